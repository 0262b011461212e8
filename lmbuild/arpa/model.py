"""N-grams with their values, as an ARPA file lists them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

LOG_ZERO = -99.0


@dataclass(frozen=True)
class Ngrams:
    """N-grams of one order, in any sequence. Values are log10, and a missing back-off is 0."""

    words: NDArray[np.int32]
    """One row of word ids for each n-gram, oldest word first."""
    logprob: NDArray[np.float32]
    backoff: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.logprob)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.integer]) -> Ngrams:
        return Ngrams(self.words[rows], self.logprob[rows], self.backoff[rows])
