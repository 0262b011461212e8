"""Recognisers whose vocabularies run from the units alone to all the words, and their lattices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

from asr.lattice.collection import LatticeSet
from asr.lattice.combination import CombineSettings, combine
from asr.lattice.tuning import tune_weights
from eval.error_rate import Score, score
from recipes.runner.plan import Plan
from recipes.runner.recognition import lattices_of
from recipes.runner.speech import Corpus
from segmul.runtime.cache import Stage

Decodes = Mapping[tuple[str, str], Stage]
"""By the name of a vocabulary, smallest first, and dev or test."""

_CHOICES = {"scale": (1.0, 0.7, 0.5), "weight": (0.85, 1.0, 1.2), "penalty": (-0.8, -0.4, 0.0, 0.4)}


@dataclass(frozen=True)
class Voting:
    """How lattices become a consensus."""

    scale: float = 1.0
    weight: float = 1.0
    """A factor on each system's own language weight."""
    penalty: float = 0.0
    """Added to each system's own insertion penalty, in language weights."""
    normalize: bool = True
    decompose: bool = True
    table: bool = False

    def __str__(self) -> str:
        return (
            f"scale {self.scale:g}, language weights × {self.weight:g}, insertion penalties "
            f"{self.penalty:+g} language weights"
        )


class Hybrids:
    """All tuning is done on the lattices."""

    def __init__(self, plan: Plan, speech: Mapping[str, Corpus], decodes: Decodes) -> None:
        self._plan, self._speech = plan, speech
        self.names = [name for name, part in decodes if part == "test"]
        self._lattices = cache(lambda name, part: lattices_of(plan, decodes[name, part]))
        self._tuned_weights = cache(self._tune_weights)
        self._tuned_voting = cache(self._tune_voting)

    def tuned_with(self, name: str) -> str:
        """Only the two ends are tuned, and the hybrids follow the words."""
        return name if name == self.names[0] else self.names[-1]

    def best(self, name: str, part: str) -> Score:
        return self._score(part, self._weighted(name, part, Voting()).best())

    def oracle(self, name: str) -> Score:
        lattices = self._lattices(name, "test")
        return self._score("test", lattices.oracle(self._speech["test"].references))

    def consensus(self, names: Sequence[str], part: str, voting: Voting) -> Score:
        systems = [self._weighted(name, part, voting) for name in names]
        units = self._lattices(self.names[0], part) if voting.table else None
        settings = CombineSettings(
            normalize=voting.normalize, decompose=voting.decompose, scale=voting.scale
        )
        workers = self._plan.workers
        return self._score(part, combine(systems, settings, subwords=units, workers=workers))

    def voting(self, names: Sequence[str]) -> Voting:
        """The best on dev for these systems together."""
        return self._tuned_voting(tuple(names))

    def _tune_voting(self, names: tuple[str, ...]) -> Voting:
        errors = cache(lambda voting: self.consensus(names, "dev", voting).edits.errors)
        best = Voting()
        for key, values in _CHOICES.items():
            best = min([best, *(replace(best, **{key: v}) for v in values)], key=errors)  # type: ignore[arg-type]
        return best

    def _tune_weights(self, name: str) -> tuple[float, float]:
        dev = self._lattices(name, "dev")
        return tune_weights(dev, lambda found: self._score("dev", found).edits.errors)

    def _weighted(self, name: str, part: str, voting: Voting) -> LatticeSet:
        weight, penalty = self._tuned_weights(self.tuned_with(name))
        penalty = min(max(penalty + weight * voting.penalty, -50), 50)
        return self._lattices(name, part).weighted(min(weight * voting.weight, 100), penalty)

    def _score(self, part: str, hypotheses: Mapping[str, str]) -> Score:
        return score(self._speech[part].references, hypotheses, self._plan.recipe.lang)
