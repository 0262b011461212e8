"""Writing SRILM count files."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa.write_fields import (
    LINE_FEED,
    LONGEST_NUMBER,
    SLACK,
    TAB,
    Spellings,
    put_decimal,
    put_integer,
    put_words,
    spell,
    spelt_size,
)
from lmbuild.build_settings import BuildSettings
from lmbuild.count.keys import Rows
from lmbuild.count.schemes import choose
from lmbuild.count.tables import CountTables, Table
from lmbuild.count.tallies import Counts, add_rows
from lmbuild.segment.lexicon import SENTENCE_END, SENTENCE_START
from segmul.files.paths import PathLike
from segmul.files.writing import atomic_file
from segmul.runtime.jit import kernel
from segmul.runtime.workers import Workers


def write_counts(
    tables: CountTables, settings: BuildSettings, path: PathLike | None, workers: Workers
) -> tuple[int, ...]:
    """Write the scheme's counts, order by order, and return the number of lines of each."""
    spellings, sizes = spell(tables.vocabulary), []

    def lines(rows: Rows, counts: Counts) -> tuple[int, NDArray[np.uint8]]:
        held = counts[:, 0] > 0
        return int(held.sum()), _lines(spellings, rows[held], counts[held, 0])

    def bucket_lines(order: int, bucket: list[Table]) -> tuple[int, NDArray[np.uint8]]:
        rows = tables.layout.unpack(bucket[order - 2].keys.load(), order)
        return lines(rows, _bucket_counts(tables, settings, bucket, order))

    with atomic_file(path) as stream:
        words = np.arange(len(tables.vocabulary), dtype=np.int32)[:, None]
        pieces = iter([lines(words, _unigram_counts(tables, settings))])
        for order in range(1, settings.order + 1):
            if order > 1:
                write = partial(bucket_lines, order)
                pieces = workers.map_local(write, tables.buckets.values(), f"Writing {order}-grams")
            sizes.append(0)
            for size, text in pieces:
                sizes[-1] += size
                stream.write(text.data)
    return tuple(sizes)


def _lacks_extensions(settings: BuildSettings) -> bool:
    return settings.counts == "expected" and settings.kneser_ney


def _counts(tables: CountTables, settings: BuildSettings, stored: Counts, order: int) -> Counts:
    chosen = choose(settings, tables.columns, stored, order)
    summed = np.sum([counts[:, :1] for counts in chosen.counts], axis=0)
    return np.asarray(summed * chosen.listed[:, None])


def _bucket_counts(
    tables: CountTables, settings: BuildSettings, bucket: list[Table], order: int
) -> Counts:
    counts = _counts(tables, settings, tables.columns.load(bucket[order - 2]), order)
    if _lacks_extensions(settings) and order < settings.order:
        longer = _bucket_counts(tables, settings, bucket, order + 1)
        add_rows(counts, bucket[order - 1].suffixes.load(), longer)
    return counts


def _unigram_counts(tables: CountTables, settings: BuildSettings) -> Counts:
    counts = _counts(tables, settings, tables.unigrams, 1)
    if _lacks_extensions(settings):
        for bucket in tables.buckets.values():
            add_rows(counts, bucket[0].suffixes.load(), _bucket_counts(tables, settings, bucket, 2))
    counts[SENTENCE_START] = counts[SENTENCE_END]
    return counts


def _lines(spellings: Spellings, rows: Rows, counts: NDArray[np.float64]) -> NDArray[np.uint8]:
    size = spelt_size(spellings.starts, rows) + LONGEST_NUMBER * len(rows) + SLACK
    out = np.empty(size, np.uint8)
    return out[: _format(out, *spellings, rows, counts)]


@kernel
def _format(
    out: NDArray[np.uint8],
    text: NDArray[np.uint8],
    starts: NDArray[np.int64],
    rows: Rows,
    counts: NDArray[np.float64],
) -> int:
    """Writes each n-gram, a tab and its count as a line of `out`, and gives the number of bytes."""
    at = 0
    for row in range(len(rows)):
        at = put_words(out, at, text, starts, rows, row)
        out[at - 1] = TAB
        if counts[row] == int(counts[row]):
            at = put_integer(out, at, int(counts[row]))
        else:
            at = put_decimal(out, at, counts[row])
        out[at] = LINE_FEED
        at += 1
    return at
