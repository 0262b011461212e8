"""Systems scored on one test set, ranked, and tested against one of their number."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import NormalDist

import numpy as np

from eval.error_rate import ONE_CORE, Comparison, Score, compare, unit_key
from eval.groups import Subgroup, sample_numbers, subgroups, summed
from eval.keywords import KeywordCounts, Keywords
from eval.ranking import SIGNIFICANCE, Ranking, Samples
from eval.results import Results, System, TestSet
from eval.significance import holm
from lmbuild.text.languages import get_language
from segmul.runtime.workers import Workers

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
    def __init__(self, results: Results, test_set: TestSet, workers: Workers = ONE_CORE) -> None:
        self._results, self.test_set = results, test_set
        self.language = get_language(results.language_of(test_set))
        self.unit = self.language.unit if test_set.language else results.unit
        systems = [system for system in results.systems if system.test_set == test_set.name]
        self.entries = list(
            map(Entry, systems, results.scores(test_set, systems, workers), strict=True)
        )
        named = [e for e in self.entries if e.system.name == results.baseline]
        by_model = [e for e in self.entries if e.system.language_model == results.baseline != ""]
        self.has_baseline = bool(named or by_model) or not results.ranked
        first = (named or by_model or self.entries)[0]
        by_name = {entry.system.name: entry for entry in [first, *self.entries]}  # it wins a draw
        self.by_utterance = {name: _by_utterance(entry.score) for name, entry in by_name.items()}
        samples = sample_numbers(test_set.utterances)
        self.ranking = Ranking(
            {name: summed(own, slice(None), samples) for name, own in self.by_utterance.items()}
        )
        self.ranked = [by_name[name] for name in self.ranking.names]
        self.best = self.ranked[0]
        self.baseline = first if self.has_baseline else self.best
        self.challenger = next((e for e in self.ranked if e is not self.baseline), self.baseline)
        """The best system but for the baseline, if there is any other."""
        self._compare = lru_cache(maxsize=None)(lambda a, b: compare(a.score, b.score))

    @cached_property
    def groups(self) -> dict[str, list[Subgroup]]:
        utterances = self.test_set.utterances
        return {by: subgroups(utterances, by, self.by_utterance) for by in self._results.by}

    @cached_property
    def keywords(self) -> dict[str, KeywordCounts]:
        """By system. Empty if the run has no keywords."""
        terms, fold = self._results.keywords, self._results.fold_scripts
        keywords = Keywords(terms, self.language, unit_key(self.language, fold))
        return {entry.system.name: keywords.count(entry.score) for entry in self.entries if terms}

    def degraded(self, every: Sequence[Standings]) -> list[Standings]:
        return [each for each in every if each.test_set.source == self.test_set.name]

    def margins(self, entries: Sequence[Entry], reference: Entry) -> dict[Entry, Margin]:
        """Each entry against `reference`, allowing for how many such tests that makes."""
        tests = {e: self._compare(e, reference) for e in entries if e is not reference}
        adjusted = holm([test.p_value for test in tests.values()])
        return {e: Margin(tests[e], p) for e, p in zip(tests, adjusted, strict=True)}


def _by_utterance(score: Score) -> Samples:
    edits = [utterance.edits for utterance in score.utterances]
    errors, lengths = [e.errors for e in edits], [e.reference_length for e in edits]
    return Samples(np.array(errors, np.int64), np.array(lengths, np.int64))


def all_standings(results: Results, workers: Workers = ONE_CORE) -> list[Standings]:
    used = {system.test_set for system in results.systems}
    return [Standings(results, test, workers) for test in results.test_sets if test.name in used]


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
