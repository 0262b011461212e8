"""The stages that recognise the test sets: tuning, decoding, rescoring and consensus."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from asr.decode.harness import decode
from asr.decode.tuning import tune, tune_weights
from asr.lattice.collection import LatticeSet, read_lattices
from asr.lattice.combination import combine
from asr.sphinx.language_model import MAX_NGRAMS
from asr.sphinx.settings import DecodeSettings
from eval.error_rate import score
from eval.results import Scoring, System
from lmbuild.prune.entropy import prune
from recipes.runner.acoustic_models import Acoustic
from recipes.runner.cache import Stage
from recipes.runner.language_models import Arpa, LanguageModels
from recipes.runner.plan import Plan, require_known
from recipes.runner.speech import Corpora, Corpus

_LATTICES = "lattices"


@dataclass(frozen=True)
class Row:
    """One system on one test set. Its stage's facts are the other fields of a `System`."""

    name: str
    test_set: str
    acoustic_model: str
    language_model: str
    scoring: Scoring
    stage: Stage

    def system(self) -> System:
        names = {name: value for name, value in vars(self).items() if name != "stage"}
        return System(**names, **self.stage.facts)


class Systems:
    """Plans the grid of acoustic by language models."""

    def __init__(
        self, plan: Plan, corpora: Corpora, models: LanguageModels, acoustics: list[Acoustic]
    ) -> None:
        self._plan, self._corpora, self._models = plan, corpora, models
        self._acoustics = acoustics
        self._choices = choices = plan.recipe.decode
        self._read_lattices = cache(partial(read_lattices, lang=plan.recipe.lang))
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
            for test in self._corpora.tests:
                place = test.name, acoustic.name, lm
                if mode != "rescore":
                    yield Row(name, *place, "decoded", self._decoded(acoustic, lm, test))
                if mode != "decode":
                    suffix = " (rescored)" if mode == "both" else ""
                    yield Row(name + suffix, *place, "rescored", self._rescored(acoustic, lm, test))
                if mode != "rescore" and self._choices.consensus:
                    stage = self._consensus(acoustic, lm, test)
                    yield Row(f"{name} (consensus)", *place, "consensus", stage)

    def _tuned(self, acoustic: Acoustic, lm: str) -> Stage | None:
        plan, dev = self._plan, self._corpora.dev
        if dev is None or acoustic.tune == "off":
            return None
        arpa = self._models.by_name[lm]

        def make(folder: Path) -> object:
            tuning = tune(
                dev.utterances,
                acoustic.path,
                self._within_limit(arpa)[0],
                partial(self._count_errors, dev),
                dictionary=acoustic.dictionary,
                settings=acoustic.settings,
                encoding=plan.recipe.encoding,
                workers=plan.workers,
            )
            tuning.lattices.write(folder / _LATTICES)
            return {"settings": tuning.settings.given(), "errors": tuning.errors}

        inputs = [acoustic.identity, acoustic.settings, arpa.stage, dev.identity]
        return plan.add("tune", f"tune {acoustic.name} with {lm} on dev", inputs, make)

    def _decoded(self, acoustic: Acoustic, lm: str, test: Corpus) -> Stage:
        plan, arpa, choices = self._plan, self._models.by_name[lm], self._choices
        tuning = self._tuned(acoustic, lm if acoustic.tune == "each" else self._anchor)
        rescoring = lm == self._anchor and set(self._modes.values()) != {"decode"}
        keep_lattices = rescoring or choices.consensus

        def make(folder: Path) -> object:
            path, note = self._within_limit(arpa)
            decoding = decode(
                test.utterances,
                acoustic.path,
                path,
                dictionary=acoustic.dictionary,
                settings=DecodeSettings(**tuning.facts["settings"])
                if tuning
                else acoustic.settings,
                lattices=folder / _LATTICES if keep_lattices else None,
                encoding=plan.recipe.encoding,
                workers=plan.workers,
            )
            return {
                "hypotheses": decoding.hypotheses,
                "settings": decoding.settings.given(),
                "real_time_factor": decoding.real_time_factor,
                "note": note,
            }

        settings = tuning or acoustic.settings
        inputs = [acoustic.identity, settings, arpa.stage, test.audio_hash, keep_lattices]
        return plan.add("decode", f"decode {test.name} with {acoustic.name} and {lm}", inputs, make)

    def _rescored(self, acoustic: Acoustic, lm: str, test: Corpus) -> Stage:
        arpa, dev = self._models.by_name[lm], self._corpora.dev
        first_pass = self._decoded(acoustic, self._anchor, test)
        tuning = self._tuned(acoustic, self._anchor) if acoustic.tune == "each" else None

        def rescored(stage: Stage) -> LatticeSet:
            lattices = self._read_lattices(stage.folder / _LATTICES)
            return lattices.rescored(self._models.loaded(arpa), self._plan.workers)

        def make(_: Path) -> object:
            settings = first_pass.facts["settings"]
            weights = settings["language_weight"], settings["insertion_penalty"]
            if tuning and dev:
                weights = tune_weights(rescored(tuning), partial(self._count_errors, dev))
            settings["language_weight"], settings["insertion_penalty"] = weights
            hypotheses = rescored(first_pass).weighted(*weights).best()
            return {"hypotheses": hypotheses, "settings": settings}

        label = f"rescore {test.name} with {acoustic.name} and {lm}"
        return self._plan.add("rescore", label, [first_pass, tuning, arpa.stage], make)

    def _consensus(self, acoustic: Acoustic, lm: str, test: Corpus) -> Stage:
        plan, decoded = self._plan, self._decoded(acoustic, lm, test)

        def make(_: Path) -> object:
            lattices = read_lattices(decoded.folder / _LATTICES, plan.recipe.lang)
            hypotheses = combine([lattices], workers=plan.workers)
            return {"hypotheses": hypotheses, "settings": decoded.facts["settings"]}

        label = f"find the consensus on {test.name} of {acoustic.name} and {lm}"
        return plan.add("consensus", label, [decoded], make)

    def _within_limit(self, arpa: Arpa) -> tuple[Path, str]:
        """The model, or a pruned copy and a note if it is too large for the decoder."""
        if max(arpa.stage.facts["ngrams"]) < MAX_NGRAMS:
            return arpa.path, ""
        stage = self._plan.cache.stage("lm", "prune for the decoder", arpa.stage, MAX_NGRAMS)
        path, workers = stage.folder / "lm.arpa", self._plan.workers
        sizes = stage.run(
            lambda _: prune(arpa.path, path, size=MAX_NGRAMS - 1, workers=workers).after
        )
        return path, f"pruned to {sum(sizes):,} n-grams to fit the decoder"

    def _count_errors(self, corpus: Corpus, hypotheses: Mapping[str, str]) -> int:
        return score(corpus.references, hypotheses, self._plan.recipe.lang).edits.errors
