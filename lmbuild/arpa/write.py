"""Writing ARPA files."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa.model import LOG_ZERO, Ngrams
from lmbuild.arpa.write_fields import (
    LINE_FEED,
    SLACK,
    TAB,
    put_decimal,
    put_words,
    spell,
    spelt_size,
)
from segmul.files.paths import PathLike
from segmul.files.writing import atomic_file
from segmul.runtime.jit import kernel
from segmul.runtime.workers import ALL_CORES, Workers

Piece = Callable[[], Ngrams]
"""Makes part of a section when its turn comes, on any thread."""

_NUMBERS_IN_A_LINE = len("-99.000000\t-99.000000\n")


def write_pieces(
    vocabulary: Sequence[str],
    sizes: Sequence[int],
    sections: Sequence[Sequence[Piece]],
    path: PathLike | None,
    workers: Workers = ALL_CORES,
) -> None:
    """Write a model that is never in memory as a whole. `sizes` are its n-grams per order."""
    text, starts = spell(vocabulary)

    def lines(piece: Piece) -> NDArray[np.uint8]:
        ngrams = piece()
        words = np.ascontiguousarray(ngrams.words, np.int32)
        logprob = np.clip(ngrams.logprob, LOG_ZERO, 0, dtype=np.float32)
        backoff = np.clip(ngrams.backoff, LOG_ZERO, -LOG_ZERO, dtype=np.float32)
        if np.isnan(logprob.sum() + backoff.sum()):
            raise ArithmeticError("a probability or a back-off weight is not a number")
        size = spelt_size(starts, words) + _NUMBERS_IN_A_LINE * len(words) + SLACK
        out = np.empty(size, np.uint8)
        return out[: _format(out, text, starts, words, logprob, backoff)]

    with atomic_file(path) as stream:
        header = "".join(f"ngram {order}={size}\n" for order, size in enumerate(sizes, 1))
        stream.write(f"\\data\\\n{header}".encode())
        for order, pieces in enumerate(sections, 1):
            stream.write(f"\n\\{order}-grams:\n".encode())
            for formatted in workers.map_local(lines, pieces, f"Writing {order}-grams"):
                stream.write(formatted.data)
        stream.write(b"\n\\end\\\n")


@kernel
def _format(
    out: NDArray[np.uint8],
    text: NDArray[np.uint8],
    starts: NDArray[np.int64],
    words: NDArray[np.int32],
    logprob: NDArray[np.float32],
    backoff: NDArray[np.float32],
) -> int:
    """Writes an ARPA line for each row of `words` into `out`, and gives the number of bytes.

    Word `w` is spelt, with a space after it, at `text[starts[w] : starts[w + 1]]`.
    """
    at = 0
    for row in range(len(words)):
        at = put_decimal(out, at, logprob[row]) + 1
        out[np.uint64(at - 1)] = TAB
        at = put_words(out, at, text, starts, words, row)
        if backoff[row] != 0:
            out[np.uint64(at - 1)] = TAB
            at = put_decimal(out, at, backoff[row]) + 1
        out[np.uint64(at - 1)] = LINE_FEED
    return at
