"""What Whisper and CTC models have in common as recognisers."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from asr.hotwords.entries import Entry, language_of_entries, read_entries
from asr.lattice.tuning import CountErrors
from asr.neural.checkpoint import LIBRARIES, open_checkpoint
from asr.neural.encoder import Encoder, runs_int8, usable_device
from asr.neural.fusion import is_simplified, scorers_for
from asr.neural.hotword_scorer import HotwordScorer
from asr.neural.hypotheses import Hypothesis, lattice_of
from asr.neural.scorers import Scorer
from asr.neural.settings import Defaults, FusionSettings
from asr.recogniser import Clip, Recogniser, Recognition, Trial
from lmbuild.text.detect import language_of
from lmbuild.text.languages import get_language, language_codes
from lmbuild.text.languages.base import Language
from lmbuild.text.languages.zh_scripts import to_simplified
from segmul.errors import InputError, setting
from segmul.runtime.resources import free_memory
from segmul.runtime.workers import Workers
from segmul.transcripts.timed_text import respelt, text_of

_BATCH_BYTES = 1 << 30
"""Of free memory, for each batch at work. Threads share the weights."""
_WEIGHT_STEP, _BONUS_STEP, _MOST_STEPS = 1.5, 1.5, 4


class Neural(Recogniser):
    settings_type = FusionSettings
    settings: FusionSettings
    max_seconds = 30.0
    libraries = LIBRARIES
    defaults: ClassVar[Mapping[str, Defaults]]
    """By language. Those for `generic` serve the languages that are not listed."""

    def __init__(self, model: str, *, dictionary: Path | None = None, lang: str | None = None):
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
        super().__init__(model, lang=lang if lang in (None, *language_codes()) else "generic")
        self.language = get_language(self.lang or "generic")

    @property
    def identity(self) -> object:
        return self.kind, self.checkpoint.identity, self.spoken

    @classmethod
    def with_defaults(cls, settings: FusionSettings, language: Language) -> FusionSettings:
        return settings.completed(cls.defaults.get(language.code, cls.defaults["generic"]))

    def prepare(
        self, lm: Path | None, settings: FusionSettings, lattices: bool, workers: Workers
    ) -> None:
        device = usable_device(settings.device)
        int8 = not settings.exact and runs_int8(self.checkpoint, device)
        self.encoder = self.open_encoder(device, int8)
        settings = replace(settings, device=device, exact=not int8)
        cores = workers.cores // self.encoder.threads if device == "cpu" else 1
        self.max_jobs = max(1, min(cores, (free_memory() or 1 << 60) // _BATCH_BYTES))
        if lm is None:
            settings = replace(settings, language_weight=0.0, insertion_penalty=0.0)
        elif self.lang is None:
            raise InputError(f"{lm}: which language is it for? Give {setting('lang')}.")
        else:
            from lmbuild.unit_scorer.scorer import load_scorer

            self._check_script(lm, load_scorer(lm, self.lang, workers=workers).units)
        self._entries = self.read_hotwords(settings.hotwords) if settings.hotwords else []
        settings = self.with_defaults(settings, self.language)
        super().prepare(lm and lm.absolute(), settings, lattices, workers)

    def read_hotwords(self, source: Path | Sequence[str]) -> list[Entry]:
        return read_entries(source)

    def load(self) -> None:
        self.hotwords = self._speller = None
        if self._entries:
            from asr.hotwords.spelling import Speller

            language = self.language if self.spoken else language_of_entries(self._entries)
            self.hotwords = HotwordScorer(self._entries, language)
            self._speller = Speller(self._entries, language)
        self.network = self.encoder.network()
        self.word_model = None
        if self.lm and any(self.settings.weights()):
            from lmbuild.unit_scorer.scorer import load_scorer

            self.word_model = load_scorer(self.lm, self.lang)

    def scorers(self) -> list[Scorer]:
        return [*scorers_for(self.word_model, self.settings), *filter(None, [self.hotwords])]

    def with_bonuses(self, found: Sequence[Hypothesis]) -> Sequence[Hypothesis]:
        """The hotwords' count as acoustic, so that a lattice has the same best path."""
        if not self.hotwords:
            return found
        score = self.hotwords.score
        return [replace(h, acoustic=h.acoustic + score(text_of(h.words))) for h in found]

    def result(
        self, best_first: Sequence[Hypothesis], clip: Clip, fault: str | None = None
    ) -> Recognition:
        found, lattice = best_first or [Hypothesis([], 0.0, 0.0)], None
        found = [each.rated() for each in found]
        if self.word_model and is_simplified(self.word_model):
            found = [replace(each, words=respelt(each.words, to_simplified)) for each in found]
        if speller := self._speller:
            found = [replace(each, words=speller(each.words, each.doubts)) for each in found]
        if self.lattices:
            lattice = lattice_of(found, clip.seconds, self.language, self.settings)
        return Recognition(found[0].words, lattice=lattice, fault=fault)

    def _check_script(self, lm: Path, units: list[str]) -> None:
        written = language_of(units)
        is_spaced_too = self.language.joiner and written.joiner
        if written.code != self.language.code and not is_spaced_too:
            raise InputError(
                f"{lm}: its words are not in the script of '{self.spoken or self.lang}'. Give a "
                f"model of that language, or another {setting('lang')}."
            )

    @abstractmethod
    def open_encoder(self, device: str, int8: bool) -> Encoder: ...

    def tune(
        self, attempt: Callable[[FusionSettings], Trial], start: FusionSettings, errors: CountErrors
    ) -> Trial:
        """Climbs along the weight, with the bonus in step, and then along the bonus."""
        best = attempt(start)
        if not best.settings.language_weight:
            return best
        for move in (_heavier, _with_more_bonus):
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


def _with_more_bonus(settings: FusionSettings, direction: int) -> FusionSettings:
    weight, penalty = settings.weights()
    return _weighted(settings, weight, penalty - direction * _BONUS_STEP * weight)


def _weighted(settings: FusionSettings, weight: float, penalty: float) -> FusionSettings:
    weight, penalty = min(weight, 5), max(-50, min(penalty, 50))
    return replace(settings, language_weight=round(weight, 3), insertion_penalty=round(penalty, 3))
