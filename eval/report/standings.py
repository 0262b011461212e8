"""Systems scored on one test set, and tested against one of their number."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

from eval.error_rate import Comparison, Score, compare
from eval.results import Results, System, TestSet
from eval.significance import holm

SIGNIFICANCE = 0.05
POWER = 0.8


@dataclass(frozen=True, eq=False)
class Entry:
    system: System
    score: Score


@dataclass(frozen=True)
class Margin:
    """A system against the one it is compared with. A negative difference is a gain."""

    comparison: Comparison
    adjusted_p: float

    @property
    def is_real(self) -> bool:
        return self.adjusted_p < SIGNIFICANCE


class Standings:
    def __init__(self, results: Results, test_set: TestSet) -> None:
        self.test_set = test_set
        self.entries = [
            Entry(system, results.scored(system))
            for system in results.systems
            if system.test_set == test_set.name
        ]
        named = [e for e in self.entries if e.system.name == results.baseline]
        by_model = [e for e in self.entries if e.system.language_model == results.baseline != ""]
        self.baseline = (named or by_model or self.entries)[0]
        self._compare = lru_cache(maxsize=None)(lambda a, b: compare(a.score, b.score))

    @property
    def best(self) -> Entry:
        """The baseline, unless another system makes fewer errors."""
        return min([self.baseline, *self.entries], key=lambda entry: entry.score.edits.errors)

    @property
    def challenger(self) -> Entry:
        """The best system but for the baseline, if there is any other."""
        others = [entry for entry in self.entries if entry is not self.baseline]
        return min(others, key=lambda entry: entry.score.edits.errors, default=self.baseline)

    def margins(self, entries: Sequence[Entry], reference: Entry) -> dict[Entry, Margin]:
        """Each entry against `reference`, allowing for how many such tests that makes."""
        tests = {e: self._compare(e, reference) for e in entries if e is not reference}
        adjusted = holm([test.p_value for test in tests.values()])
        return {e: Margin(tests[e], p) for e, p in zip(tests, adjusted, strict=True)}


def all_standings(results: Results) -> list[Standings]:
    used = {system.test_set for system in results.systems}
    return [Standings(results, test) for test in results.test_sets if test.name in used]


def growth_needed(differences: Sequence[int], tests: int) -> float | None:
    """How many times larger a test set must be to confirm, with `POWER`, the margin seen here.

    `differences` are two systems' errors on each sample. Their total grows with the size of
    the set, and its noise with the root of that. None if there is no margin.
    """
    if not sum(differences):
        return None
    return (detectable_errors(differences, tests) / sum(differences)) ** 2


def detectable_errors(differences: Sequence[int], tests: int) -> float:
    """The smallest margin that a test set as noisy as this one would confirm with `POWER`."""
    normal = NormalDist()
    deviations = normal.inv_cdf(1 - SIGNIFICANCE / (2 * tests)) + normal.inv_cdf(POWER)
    return deviations * math.hypot(*differences)
