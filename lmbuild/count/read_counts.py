"""Reading SRILM count files: on each line an n-gram, then its count."""

import re
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from lmbuild.count.buckets import Batch, make_batch
from lmbuild.count.keys import NO_WORD, Layout
from lmbuild.count.sentences import with_usual_marks
from lmbuild.segment.lexicon import SENTENCE_END, SENTENCE_START
from lmbuild.text.tokens import TokenTable, intern_block
from segmul.errors import InputError
from segmul.files.reading import Block

_COUNT = re.compile(rb"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_MOST = 1e15  # past it, a float skips whole numbers

CountLines = NDArray[np.float64]
"""On each row an n-gram's word ids, padded in front with NO_WORD, and then its count."""


def read_count_lines(block: Block, table: TokenTable, order: int) -> CountLines:
    """The n-grams up to `order`, in the ids of `table`, which begins with the special words."""
    tokens, listing = intern_block(block)
    spellings, sizes = listing.split(b"\n")[:-1], np.diff(tokens.offsets)
    lines = np.flatnonzero(sizes)
    lengths, count_places = sizes[lines] - 1, tokens.offsets[lines + 1] - 1

    def refuse(bad: NDArray[np.bool_], fault: str) -> None:
        if bad.any():
            line = lines[bad.argmax()]
            shown = " ".join(block.lines()[line].split())[:60]
            raise InputError(f"{block.name}:{block.first_line + line}: '{shown}' {fault}")

    numbers, count_tokens = np.zeros(len(spellings)), tokens.ids[count_places]
    for token in np.flatnonzero(np.bincount(count_tokens)).tolist():
        numbers[token] = float(spellings[token]) if _COUNT.fullmatch(spellings[token]) else _MOST
    counts = numbers[count_tokens]
    refuse(
        (counts >= _MOST) | (lengths == 0),
        "is not an n-gram followed by a count. Give a count file, as `segmul count` writes.",
    )
    is_word = np.bincount(np.delete(tokens.ids, count_places), minlength=len(spellings)) > 0
    word_ids = np.zeros(len(spellings), np.int32)
    words = b" ".join(compress(spellings, is_word.tolist()))
    word_ids[is_word], _ = table.add(with_usual_marks(words))

    wanted = (lengths <= order) & (counts > 0)
    lines, behind = lines[wanted], np.arange(order, 0, -1)
    places = np.maximum(count_places[wanted, None] - behind, 0)
    rows = np.where(behind <= lengths[wanted, None], word_ids[tokens.ids[places]], NO_WORD)
    late_start = (rows[:, 1:] == SENTENCE_START) & (rows[:, :-1] != NO_WORD)
    refuse(
        (late_start | (rows[:, :-1] == SENTENCE_END)).any(axis=1),
        "has <s> or </s> inside it. Count each sentence by itself, with one <s> and one </s>.",
    )
    return np.column_stack([rows, counts[wanted]])


def count_line_events(layout: Layout, word_ids: NDArray[np.int32], lines: CountLines) -> Batch:
    """The lines, and a count of 0 for each of their prefixes in case the file lacks it."""
    rows = [np.append(word_ids, np.int32(NO_WORD))[lines[:, :-1].astype(np.intp)]]
    for _ in range(layout.order - 2):
        longer = rows[-1][rows[-1][:, -3] != NO_WORD]
        rows.append(np.pad(longer[:, :-1], [(0, 0), (1, 0)], constant_values=NO_WORD))
    counts = np.zeros(sum(map(len, rows)))
    counts[: len(lines)] = lines[:, -1]
    return make_batch(layout, np.concatenate(rows), counts)
