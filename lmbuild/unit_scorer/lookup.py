"""Searches in the scorer's tables."""

from lmbuild.unit_scorer.tables import NONE, Records, Tables
from segmul.runtime.jit import inline, kernel


@inline
def _first_row(ngrams: Records, history: Records, row: int, word: int) -> int:
    """The history's first n-gram from `row` on whose word is not below `word`."""
    if history["shorter"] == NONE:
        return int(history["first"] + max(word, 0))
    stop = int(history["stop"])
    while row < stop:
        middle = (row + stop) >> 1
        if ngrams[middle]["word"] < word:
            row = middle + 1
        else:
            stop = middle
    return row


@kernel
def after_word(ngrams: Records, histories: Records, at: int, word: int) -> tuple[float, int]:
    """P(word | history), and the longest history after it that makes a difference."""
    probability, scale, following = -1.0, 1.0, NONE
    while True:
        history = histories[at]
        row = _first_row(ngrams, history, int(history["first"]), word)
        if row < history["stop"] and ngrams[row]["word"] == word:
            if probability < 0:
                probability = scale * ngrams[row]["probability"]
            if history["longer"] != NONE:
                following = history["longer"] + row - history["first"]
                longer = histories[following]
                if longer["first"] < longer["stop"] or longer["backoff"] != 1:
                    return probability, following
        if history["shorter"] == NONE:
            return max(probability, 0.0), at
        scale, at = scale * history["backoff"], history["shorter"]


@kernel
def mass_of_words(ngrams: Records, histories: Records, at: int, first: int, stop: int) -> float:
    """P(one of the words `first:stop` | history)."""
    total, scale = 0.0, 1.0
    while at != NONE:
        history = histories[at]
        low = _first_row(ngrams, history, int(history["first"]), first)
        high = _first_row(ngrams, history, low, stop)
        if low < high:
            before = ngrams[low - 1]["gain"] if low > history["first"] else 0.0
            total += scale * (ngrams[high - 1]["gain"] - before)
        scale, at = scale * history["backoff"], history["shorter"]
    return max(total, 0.0)


@kernel
def first_child(nodes: Records, node: int, unit: int) -> int:
    """The node's first child whose unit is not below `unit`, or else its `stop_child`."""
    child, stop = int(nodes[node]["first_child"]), int(nodes[node]["stop_child"])
    while child < stop:
        middle = (child + stop) >> 1
        if nodes[middle]["unit"] < unit:
            child = middle + 1
        else:
            stop = middle
    return child


@inline
def _first_unit(tables: Tables, first: int, stop: int, depth: int, byte: int) -> int:
    while first < stop:
        middle = (first + stop) >> 1
        place = tables.starts[middle] + depth
        if place >= tables.starts[middle + 1] or tables.spellings[place] < byte:
            first = middle + 1
        else:
            stop = middle
    return first


@kernel
def narrow(tables: Tables, first: int, stop: int, depth: int, byte: int) -> tuple[int, int]:
    """Of the units `first:stop`, which share `depth` bytes, those whose next is `byte`."""
    first = _first_unit(tables, first, stop, depth, byte)
    return first, _first_unit(tables, first, stop, depth, byte + 1)
