"""What Whisper and CTC models have in common as recognisers."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from asr.fusion.settings import Defaults, FusionSettings
from asr.lattice.tuning import CountErrors
from asr.pretrained.checkpoint import open_checkpoint
from asr.recogniser import Recognise, Recogniser, Trial
from lmbuild.text.detect import language_of
from lmbuild.text.languages import get_language, language_codes
from lmbuild.text.languages.base import Language
from segmul.errors import InputError, setting
from segmul.runtime.cache import code_hash, user_cache
from segmul.runtime.workers import Workers

if TYPE_CHECKING:
    from asr.fusion.job import Job

_WEIGHT_STEP, _BONUS_STEP, _MOST_STEPS = 1.5, 1.5, 4


class Neural(Recogniser[FusionSettings]):
    settings_type = FusionSettings
    libraries = ("torch", "transformers")
    defaults: ClassVar[Mapping[str, Defaults]]
    """By language. Those for `generic` serve the languages that are not listed."""

    def __init__(self, model: Path, dictionary: Path | None = None, lang: str | None = None):
        if dictionary is not None:
            raise InputError(f"{model}: spells words by itself. Leave out the dictionary.")
        self.checkpoint = open_checkpoint(model)
        if not self.checkpoint.front_end:
            raise InputError(
                f"{self.checkpoint}: has no preprocessor_config.json. Copy it from the model that "
                "this one was fine-tuned from."
            )
        self.sample_rate = int(self.checkpoint.front_end.get("sampling_rate", 16_000))
        self.spoken = None if lang == "generic" else lang
        """The language, as the network names it. It may be one that we have no rules for."""
        super().__init__(model, None, lang if lang in (None, *language_codes()) else "generic")
        self.language = get_language(self.lang or "generic")

    @property
    def identity(self) -> object:
        code = map(code_hash, ("asr.fusion", self.__module__.rpartition(".")[0]))
        return self.kind, self.checkpoint.identity, self.spoken, *code

    def completed(self, settings: FusionSettings, lm: Path | None) -> FusionSettings:
        from asr.pretrained.loading import choose_device

        settings = replace(settings, device=choose_device(settings.device))
        if lm is None:
            settings = replace(settings, language_weight=0.0, insertion_penalty=0.0)
        return self.with_defaults(settings, self.language)

    @classmethod
    def with_defaults(cls, settings: FusionSettings, language: Language) -> FusionSettings:
        return settings.completed(cls.defaults.get(language.code, cls.defaults["generic"]))

    def prepare(
        self, lm: Path | None, settings: FusionSettings, lattices: bool, workers: Workers
    ) -> Recognise:
        from asr.fusion.job import Job
        from lmbuild.unit_scorer.scorer import load_scorer

        if lm and self.lang is None:
            raise InputError(f"{lm}: which language is it for? Give {setting('lang')}.")
        scorer = load_scorer(lm, self.language.code, workers=workers) if lm else None
        if lm and scorer:
            self._check_script(lm, scorer.units)
        with user_cache(f"{self.__module__.rpartition('.')[0]}.network") as cache:
            described = self.checkpoint, self.spoken, self.language, self.sample_rate
            return self.searcher(Job(*described, lm, scorer, settings, lattices, cache))

    def _check_script(self, lm: Path, units: list[str]) -> None:
        written = language_of(units)
        is_spaced_too = self.language.joiner and written.joiner
        if written.code != self.language.code and not is_spaced_too:
            raise InputError(
                f"{lm}: its words are not in the script of '{self.spoken or self.lang}'. Give a "
                f"model of that language, or another {setting('lang')}."
            )

    @abstractmethod
    def searcher(self, job: "Job") -> Recognise: ...

    def tune(
        self,
        attempt: Callable[[FusionSettings], Trial[FusionSettings]],
        start: FusionSettings,
        errors: CountErrors,
    ) -> Trial[FusionSettings]:
        """Climbs along the weight, with the bonus in step, and then along the bonus."""
        best = attempt(start)
        if not best.settings.language_weight:
            return best
        for move in (_heavier, _wordier):
            for direction in (1, -1):
                before = best
                for _ in range(_MOST_STEPS):
                    trial = attempt(move(best.settings, direction))
                    if trial.errors >= best.errors:
                        break
                    best = trial
                if best is not before:
                    break
        return best


def _heavier(settings: FusionSettings, direction: int) -> FusionSettings:
    return _weighted(settings, *(value * _WEIGHT_STEP**direction for value in settings.weights()))


def _wordier(settings: FusionSettings, direction: int) -> FusionSettings:
    weight, penalty = settings.weights()
    return _weighted(settings, weight, penalty - direction * _BONUS_STEP * weight)


def _weighted(settings: FusionSettings, weight: float, penalty: float) -> FusionSettings:
    weight, penalty = min(weight, 5), max(-50, min(penalty, 50))
    return replace(settings, language_weight=round(weight, 3), insertion_penalty=round(penalty, 3))
