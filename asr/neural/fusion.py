"""Shallow fusion: what a recogniser needs of a word model. It loads numba only if there is one."""

from typing import TYPE_CHECKING

from asr.neural.scorers import Scorer
from asr.neural.settings import FusionSettings

if TYPE_CHECKING:
    from lmbuild.unit_scorer.scorer import UnitScorer

SIMPLIFIED, _TRADITIONAL = "这个们来说为国", "這個們來說為國"


def scorers_for(model: UnitScorer | None, settings: FusionSettings) -> list[Scorer]:
    if model is None or not any(settings.weights()):
        return []
    from asr.neural.lm_scorer import LmScorer

    return [LmScorer(model, settings, is_simplified(model))]


def is_simplified(scorer: UnitScorer) -> bool:
    """Whether it is a Chinese model that prefers Simplified characters. Whisper mixes both."""
    return scorer.language.code == "zh" and scorer.score(SIMPLIFIED) > scorer.score(_TRADITIONAL)
