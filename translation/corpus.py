"""One side of a parallel text, as numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Side:
    vocabulary: list[str]
    ids: Ints
    first: Ints
    """The tokens of a line are `ids[first[line] : first[line + 1]]`."""

    @classmethod
    def of(cls, lines: Iterable[Sequence[str]]) -> Self:
        numbers: dict[str, int] = {}
        ids: list[int] = []
        first = [0]
        for line in lines:
            ids += [numbers.setdefault(token, len(numbers)) for token in line]
            first.append(len(ids))
        return cls(list(numbers), np.array(ids, np.int32), np.array(first, np.int32))

    def tokens(self) -> list[str]:
        return [self.vocabulary[token] for token in self.ids.tolist()]

    def lines(self) -> list[list[str]]:
        tokens = self.tokens()
        return [tokens[start:end] for start, end in pairwise(self.first.tolist())]

    def joined(self, starts: Mask) -> Side:
        """In words, which begin at the tokens that `starts` marks."""
        tokens, edges = self.tokens(), np.append(np.flatnonzero(starts), len(starts))
        words = Side.of([[" ".join(tokens[start:end]) for start, end in pairwise(edges.tolist())]])
        first = np.searchsorted(edges, self.first).astype(np.int32)
        return Side(words.vocabulary, words.ids, first)
