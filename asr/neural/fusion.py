"""Shallow fusion: what a recogniser needs of a word model. It loads numba only if there is one."""

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING

from asr.neural.scorers import Scorer
from asr.neural.settings import FusionSettings
from lmbuild.text.languages.zh_scripts import to_simplified
from segmul.transcripts.timed_text import Word

if TYPE_CHECKING:
    from lmbuild.unit_scorer.scorer import UnitScorer

_SIMPLIFIED, _TRADITIONAL = "这个们来说为国", "這個們來說為國"


def scorers_for(model: "UnitScorer | None", settings: FusionSettings) -> list[Scorer]:
    if model is None or not any(settings.weights()):
        return []
    from asr.neural.lm_scorer import LmScorer

    return [LmScorer(model, settings, is_simplified(model))]


def is_simplified(scorer: "UnitScorer") -> bool:
    """Whether it is a Chinese model that prefers Simplified characters. Whisper mixes both."""
    return scorer.language.code == "zh" and scorer.score(_SIMPLIFIED) > scorer.score(_TRADITIONAL)


def simplified_words(words: Sequence[Word]) -> list[Word]:
    """Converted together, since some characters depend on their neighbours."""
    characters = iter(to_simplified("".join(word.text for word in words)))
    return [word._replace(text="".join(islice(characters, len(word.text)))) for word in words]
