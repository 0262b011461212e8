"""Whisper mixes the two Chinese scripts, and a language model knows one."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import islice

from lmbuild.text.languages.zh_scripts import to_simplified
from lmbuild.unit_scorer.scorer import UnitScorer
from segmul.transcripts.timed_text import Word

_SIMPLIFIED, _TRADITIONAL = "这个们来说为国", "這個們來說為國"

simplified_unit = lru_cache(maxsize=1 << 14)(to_simplified)


def is_simplified(scorer: UnitScorer) -> bool:
    """Whether it is a Chinese model that prefers Simplified characters."""
    return scorer.language.code == "zh" and scorer.score(_SIMPLIFIED) > scorer.score(_TRADITIONAL)


def simplified_words(words: Sequence[Word]) -> list[Word]:
    """Converted together, since some characters depend on their neighbours."""
    characters = iter(to_simplified("".join(word.text for word in words)))
    return [word._replace(text="".join(islice(characters, len(word.text)))) for word in words]
