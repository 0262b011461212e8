"""The grid of systems on the test sets: decoded, rescored, or by consensus."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from asr.lattice.collection import LatticeSet
from asr.lattice.combination import combine
from asr.lattice.tuning import tune_weights
from eval.results import Scoring, System
from recipes.runner.acoustic_models import Acoustic
from recipes.runner.language_models import Arpa, LanguageModels
from recipes.runner.plan import Plan, require_known
from recipes.runner.recognition import (
    count_errors,
    expected_errors,
    lattices_of,
    plan_decoding,
    plan_tuning,
)
from recipes.runner.speech import Corpora, Corpus
from segmul.runtime.cache import Stage


@dataclass(frozen=True)
class Row:
    """One system on one test set. Its stage's facts are the other fields of a `System`."""

    name: str
    test_set: str
    acoustic: Acoustic | None
    language_model: str
    scoring: Scoring
    stage: Stage
    expected_errors: Stage | None = None
    note: str = ""
    decode: Callable[[Corpus], Stage] | None = None
    """Plans the same system on other speech, if it is a plain decode."""
    lm: Arpa | None = None

    @property
    def acoustic_name(self) -> str:
        return self.acoustic.name if self.acoustic else ""

    def system(self) -> System:
        facts = self.stage.facts
        note = ", ".join(filter(None, [self.note, facts.get("note")]))
        return System(
            name=self.name,
            test_set=self.test_set,
            acoustic_model=self.acoustic_name,
            language_model=self.language_model,
            scoring=self.scoring,
            recogniser=self.acoustic.kind.kind if self.acoustic else "combination",
            seconds=round(self.stage.seconds, 3),
            expected_errors=self.expected_errors.facts if self.expected_errors else {},
            **facts | {"note": note},
        )


class Systems:
    """Plans the grid of acoustic by language models."""

    def __init__(
        self, plan: Plan, corpora: Corpora, models: LanguageModels, acoustics: list[Acoustic]
    ) -> None:
        self._plan, self._corpora, self._models = plan, corpora, models
        self._acoustics = acoustics
        self._choices = choices = plan.recipe.decode
        self._lattices = cache(partial(lattices_of, plan))
        usual = "rescore" if choices.rescore_from else "decode"
        self._modes = {lm.name: lm.speech or usual for lm in plan.recipe.lm if lm.speech != "off"}
        if choices.rescore_from:
            with plan.checking("decode.rescore_from"):
                require_known(choices.rescore_from, self._modes, "language model for speech")
        leaders = [choices.rescore_from, plan.recipe.baseline, *self._modes]
        self._anchor = next((name for name in leaders if name in self._modes), "") or ""
        """Weights are tuned with this model, and its lattices are the ones rescored."""
        if self._anchor:
            self._modes[self._anchor] = "decode"

    def rows(self, lm: str) -> Iterator[Row]:
        """Plans the systems that use the language model `lm`."""
        mode = self._modes.get(lm)
        for acoustic in self._acoustics if mode else []:
            name = lm if len(self._acoustics) == 1 else f"{acoustic.name} / {lm}"
            for test in self._corpora.scored:
                place = test.name, acoustic, lm
                if mode != "rescore":
                    decode, arpa = partial(self._decoded, acoustic, lm), self._models.by_name[lm]
                    expected = self._expected(name, stage := decode(test), test)
                    yield Row(name, *place, "decoded", stage, expected, decode=decode, lm=arpa)
                if mode != "decode":
                    suffix = " (rescored)" if mode == "both" else ""
                    yield Row(name + suffix, *place, "rescored", self._rescored(acoustic, lm, test))
                if mode != "rescore" and self._choices.consensus:
                    stage = self._consensus(acoustic, lm, test)
                    yield Row(f"{name} (consensus)", *place, "consensus", stage)

    def rows_alone(self) -> Iterator[Row]:
        """Plans the systems that use no language model, of the recognisers that need none."""
        for acoustic in (each for each in self._acoustics if not each.kind.needs_lm):
            tuning = self._tuned(acoustic, "") if acoustic.kind.grid else None
            decode = partial(plan_decoding, self._plan, acoustic, None, tuning=tuning)
            for test in self._corpora.scored:
                place = f"{acoustic.name} alone", test.name, acoustic, ""
                yield Row(*place, "decoded", decode(test), decode=decode)

    def _tuned(self, acoustic: Acoustic, lm: str) -> Stage | None:
        if self._corpora.dev is None or acoustic.tune == "off":
            return None
        return plan_tuning(self._plan, acoustic, self._models.by_name.get(lm), self._corpora.dev)

    def _decoded(self, acoustic: Acoustic, lm: str, test: Corpus) -> Stage:
        tuning = self._tuned(acoustic, lm if acoustic.tune == "each" else self._anchor)
        rescoring = lm == self._anchor and set(self._modes.values()) != {"decode"}
        keep_lattices = rescoring or self._choices.consensus or self._choices.expected_errors
        arpa = self._models.by_name[lm]
        return plan_decoding(self._plan, acoustic, arpa, test, tuning, keep_lattices)

    def _expected(self, name: str, decoded: Stage, test: Corpus) -> Stage | None:
        if not self._choices.expected_errors:
            return None
        plan, label = self._plan, f"find the expected errors on {test.name} of {name}"

        def make(_: Path) -> object:
            return expected_errors(plan, test, lattices_of(plan, decoded))

        return plan.add("expected", label, [decoded, test.identity, plan.recipe.fold_scripts], make)

    def _rescored(self, acoustic: Acoustic, lm: str, test: Corpus) -> Stage:
        plan, arpa, dev = self._plan, self._models.by_name[lm], self._corpora.dev
        first_pass = self._decoded(acoustic, self._anchor, test)
        tuning = self._tuned(acoustic, self._anchor) if acoustic.tune == "each" else None

        def rescored(stage: Stage) -> LatticeSet:
            return self._lattices(stage).rescored(self._models.loaded(arpa), plan.workers)

        def make(_: Path) -> object:
            settings, lattices = first_pass.facts["settings"], rescored(first_pass)
            if tuning and dev:
                weights = tune_weights(rescored(tuning), partial(count_errors, plan, dev))
                settings["language_weight"], settings["insertion_penalty"] = weights
                lattices = lattices.weighted(*weights)
            return {"hypotheses": lattices.best(), "settings": settings}

        label = f"rescore {test.name} with {acoustic.name} and {lm}"
        return plan.add("rescore", label, [first_pass, tuning, arpa.stage], make)

    def _consensus(self, acoustic: Acoustic, lm: str, test: Corpus) -> Stage:
        plan, decoded = self._plan, self._decoded(acoustic, lm, test)

        def make(_: Path) -> object:
            hypotheses = combine([lattices_of(plan, decoded)], workers=plan.workers)
            return {"hypotheses": hypotheses, "settings": decoded.facts["settings"]}

        label = f"find the consensus on {test.name} of {acoustic.name} and {lm}"
        return plan.add("consensus", label, [decoded], make)
