"""Words into sub-word units (Le et al. 2008, section 4.1)."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from asr.lattice.graph import NULL, NULL_WORD, Floats, Lattice

Split = Callable[[str], Sequence[str]]

SubwordTable = dict[tuple[str, float], dict[float, float]]
"""For a unit and its start time, the acoustic score at each end time."""


def subword_table(lattice: Lattice) -> SubwordTable:
    """From a sub-word recogniser's lattice for the same utterance."""
    table: SubwordTable = defaultdict(dict)
    columns = (lattice.times[lattice.source], lattice.times[lattice.target], lattice.acoustic)
    worst_first = np.argsort(lattice.acoustic)
    rows = zip(*(column[worst_first].tolist() for column in (lattice.word, *columns)), strict=True)
    for word, start, end, score in rows:
        table[lattice.vocabulary[word], start][end] = score
    return dict(table)


def decompose(lattice: Lattice, split: Split, table: SubwordTable | None = None) -> Lattice:
    """Each word as a chain of its units. Every path keeps its score.

    The first unit takes the word's language score and insertion penalty.
    """
    penalties = lattice.insertion_penalty / lattice.language_weight * (lattice.word != NULL)
    folded = replace(lattice, language=lattice.language - penalties, insertion_penalty=0.0)
    return split_words(folded, split, table)


def split_words(lattice: Lattice, split: Split, table: SubwordTable | None = None) -> Lattice:
    units = [[NULL_WORD], *(split(word) or [word] for word in lattice.vocabulary[1:])]
    vocabulary = tuple(dict.fromkeys(unit for word in units for unit in word))
    number = {unit: at for at, unit in enumerate(vocabulary)}
    lengths = np.array([len(word) for word in units])
    counts = lengths[lattice.word]
    # A piece is one unit of one arc. `entry` is its place in the list of all words' units.
    arc = np.repeat(np.arange(len(counts)), counts)
    first_piece = np.cumsum(counts) - counts
    rank = np.arange(len(arc)) - first_piece[arc]
    entry = (np.cumsum(lengths) - lengths)[lattice.word[arc]] + rank
    edges = [_grapheme_edges(word) for word in units]
    begins = np.array([edge for word in edges for edge in word[:-1]])[entry]
    ends = np.array([edge for word in edges for edge in word[1:]])[entry]
    start, end = lattice.times[lattice.source], lattice.times[lattice.target]
    piece_start = start[arc] + begins * (end - start)[arc]
    acoustic = lattice.acoustic[arc] * (ends - begins)
    if table:
        _look_up(lattice, units, table, first_piece, piece_start, acoustic)

    # The nodes inside an arc are numbered straight after its source.
    inner_before = np.concatenate([[0], np.cumsum(counts - 1)])
    node = np.arange(len(lattice.times)) + inner_before[lattice.first_arc[:-1]]
    inner = lattice.source[arc] + inner_before[arc] + rank
    source = np.where(rank == 0, node[lattice.source[arc]], inner).astype(np.int32)
    target = np.where(rank == counts[arc] - 1, node[lattice.target[arc]], inner + 1)
    times = np.full(node[-1] + 1, lattice.times[-1])
    times[source] = piece_start
    pieces = replace(
        lattice,
        vocabulary=vocabulary,
        times=times,
        source=source,
        target=target.astype(np.int32),
        word=np.array([number[unit] for word in units for unit in word], np.int32)[entry],
        acoustic=acoustic,
        language=np.where(rank == 0, lattice.language[arc], 0.0),
    )
    return pieces.take(np.argsort(source, kind="stable"))


def _grapheme_edges(units: Sequence[str]) -> list[float]:
    """Where each unit begins, and the last ends, as fractions of the word's letters."""
    edges = [0]
    for unit in units:
        edges.append(edges[-1] + max(1, sum(not unicodedata.combining(c) for c in unit)))
    return [edge / edges[-1] for edge in edges]


def _look_up(
    lattice: Lattice,
    units: Sequence[Sequence[str]],
    table: SubwordTable,
    first_piece: Floats,
    piece_start: Floats,
    acoustic: Floats,
) -> None:
    """Overwrites the times and scores of the words whose units the table holds end to end.

    Two runs of the decoder scale their scores differently, so what the table's scores lack of the
    word's is spread over the units by duration.
    """
    chains: dict[tuple[int, float, float], tuple[list[float], list[float]] | None] = {}
    times = lattice.times.tolist()
    for arc in np.flatnonzero(np.array([len(word) > 1 for word in units])[lattice.word]).tolist():
        word, start, end = lattice.word[arc], times[lattice.source[arc]], times[lattice.target[arc]]
        if (word, start, end) not in chains:
            chains[word, start, end] = _best_chain(table, units[word], start, end)
        if end > start and (chain := chains[word, start, end]):
            edges, scores = chain
            lack = (lattice.acoustic[arc] - sum(scores)) / (end - start)
            for rank, (begin, finish) in enumerate(pairwise(edges)):
                piece_start[first_piece[arc] + rank] = begin
                acoustic[first_piece[arc] + rank] = scores[rank] + lack * (finish - begin)


def _best_chain(
    table: SubwordTable, units: Sequence[str], start: float, end: float
) -> tuple[list[float], list[float]] | None:
    """The edges and scores of the best way through `units` from `start` to `end`."""
    chains: dict[float, tuple[list[float], list[float]]] = {start: ([start], [])}
    for unit in units:
        longer = [
            ([*edges, finish], [*scores, score])
            for begin, (edges, scores) in chains.items()
            for finish, score in table.get((unit, begin), {}).items()
        ]
        chains = {chain[0][-1]: chain for chain in sorted(longer, key=lambda c: sum(c[1]))}
    return chains.get(end)
