"""N-gram events from text that has one segmentation."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from lmbuild.count.buckets import Batch, make_batch
from lmbuild.count.keys import NO_WORD, Layout, Rows
from lmbuild.segment.lexicon import SENTENCE_END, SENTENCE_START
from lmbuild.text.tokens import TokenTable, intern_block
from segmul.errors import InputError
from segmul.files.reading import Block
from segmul.runtime.jit import kernel
from segmul.runtime.workers import Workers

_CAPITAL_MARK = re.compile(rb"<(?<!\S<)(?:/?S|UNK)>(?!\S)")

Sentences = NDArray[np.int32]
"""Word ids, with SENTENCE_END after each sentence."""


def with_usual_marks(tokens: bytes) -> bytes:
    """Google's n-grams, and text in capitals, spell them `<S>`, `</S>` and `<UNK>`."""
    return _CAPITAL_MARK.sub(lambda mark: mark[0].lower(), tokens) if b"<" in tokens else tokens


def read_sentences(
    blocks: Iterable[Block], table: TokenTable, workers: Workers
) -> Iterator[Sentences]:
    """In the ids of `table`, which begins with the special words."""
    for tokens, listing in workers.map_local(intern_block, blocks, "Reading text"):
        sentences = np.empty(len(tokens.ids) + len(tokens.offsets) - 1, np.int32)
        word_ids, _ = table.add(with_usual_marks(listing))
        size, bad_line = _end_sentences(tokens.ids, tokens.offsets, word_ids, sentences)
        if bad_line >= 0:
            raise InputError(
                f"{tokens.block.name}:{tokens.block.first_line + bad_line}: <s> or </s> stands "
                "inside a sentence. Remove it, or put each sentence on its own line."
            )
        yield sentences[:size]


def sentence_events(layout: Layout, sentences: Sentences) -> Batch:
    """Each word with as much context as it has. Empty sentences are passed over."""
    return make_batch(layout, _windows(sentences, layout.order))


@kernel
def _end_sentences(
    tokens: NDArray[np.int32],
    offsets: NDArray[np.int64],
    word_ids: NDArray[np.int32],
    sentences: Sentences,
) -> tuple[int, int]:
    """Fills `sentences` with the word ids of each line's tokens, and `</s>` after each line.

    Outer marks are stripped. Gives the size, and the first line with a mark inside it, or -1.
    """
    size = 0
    for line in range(len(offsets) - 1):
        start, stop = offsets[line], offsets[line + 1]
        start += start < stop and word_ids[tokens[start]] == SENTENCE_START
        stop -= start < stop and word_ids[tokens[stop - 1]] == SENTENCE_END
        for place in range(np.uint64(start), np.uint64(stop)):
            word = sentences[np.uint64(size)] = word_ids[np.uint32(tokens[place])]
            size += 1
            if word == SENTENCE_START or word == SENTENCE_END:  # noqa: SIM109
                return size, line
        sentences[size] = SENTENCE_END
        size += 1
    return size, -1


@kernel
def _windows(sentences: Sentences, order: int) -> Rows:
    """The n-gram that ends at each word, padded with `<s>` and NO_WORD. Empty lines give none."""
    words, places = np.empty_like(sentences), np.empty_like(sentences)
    size = place = 0
    for word in sentences:
        words[np.uint64(size)], places[np.uint64(size)] = word, place
        size += (word != SENTENCE_END) | (place > 0)
        place = (place + 1) * (word != SENTENCE_END)
    rows = np.empty((size, order), np.int32)
    for column in range(order):
        back = order - 1 - column
        for row in range(size):
            word, place = words[np.uint64(max(row - back, 0))], places[row]
            padding = SENTENCE_START if place + 1 == back else NO_WORD
            rows[row, column] = word if place >= back else padding
    return rows
