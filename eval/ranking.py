"""Systems in the order of their error rates, with every pair tested."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from eval.significance import holm, paired_p_value

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Samples:
    """One system's errors and reference lengths, by utterance or by speaker."""

    errors: NDArray[np.int64]
    lengths: NDArray[np.int64]

    @classmethod
    def joined(cls, parts: Sequence[Samples]) -> Samples:
        errors, lengths = zip(*((part.errors, part.lengths) for part in parts), strict=True)
        return cls(np.concatenate(errors), np.concatenate(lengths))

    @cached_property
    def error_rate(self) -> float | None:
        length = int(self.lengths.sum())
        return 100 * int(self.errors.sum()) / length if length else None


class Ranking:
    """Holm's method holds the chance of any false difference, among all pairs, to 5%."""

    def __init__(self, systems: Mapping[str, Samples]) -> None:
        self.samples = systems
        self.names = sorted(systems, key=lambda name: systems[name].error_rate or 0)

    @cached_property
    def p_values(self) -> dict[tuple[str, str], float]:
        """Adjusted, for each pair. The higher in the ranking comes first."""
        pairs = list(combinations(self.names, 2))
        tests = [paired_p_value(self.differences(*pair)) for pair in pairs]
        return dict(zip(pairs, holm(tests), strict=True))

    def differences(self, first: str, second: str) -> NDArray[np.int64]:
        return self.samples[first].errors - self.samples[second].errors

    def lead(self, first: str, second: str) -> float:
        """How many points lower the first's error rate is."""
        return (self.samples[second].error_rate or 0) - (self.samples[first].error_rate or 0)

    def beats(self, first: str, second: str) -> bool:
        is_real = self.p_values.get((first, second), 1) < SIGNIFICANCE
        return is_real and bool(self.differences(first, second).sum() < 0)

    @cached_property
    def tied(self) -> list[str]:
        """The first, and those that it does not beat. With one name, that is the sole winner."""
        return [name for name in self.names if not self.beats(self.names[0], name)]

    @cached_property
    def ranks(self) -> dict[str, int]:
        """A system shares the rank of the one that leads its tier, unless that one beats it."""
        ranks: dict[str, int] = {}
        left = self.names
        while left:
            rank = len(self.names) - len(left) + 1
            ranks |= {name: rank for name in left if not self.beats(left[0], name)}
            left = [name for name in left if name not in ranks]
        return ranks
