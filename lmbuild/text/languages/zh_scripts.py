"""Simplified and Traditional Chinese, by OpenCC's tables."""

from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from segmul.errors import InputError, setting

if TYPE_CHECKING:
    from opencc import OpenCC

# OpenCC leaves these, since Simplified text has them too in some words.
_ALSO_FOLDED = {"著": "着", "妳": "你", "祂": "他", "牠": "它"}


def to_simplified(text: str) -> str:
    """Word by word, so that 乾燥 becomes 干燥 while 乾隆 stays."""
    return "\0".join(map(_converter().convert, text.split("\0")))


def script_converter(script: str) -> Callable[[str], str]:
    """For text that people read, in either script or in both. Each character gives one."""
    if script.lower() == "traditional":  # with Taiwan's forms, since OpenCC's own are archaic
        return lambda text: _converter("s2tw").convert(to_simplified(text))
    if script.lower() == "simplified":  # 著 is 着 only if the text is Traditional
        return lambda text: (
            text if to_simplified(text) == text else _converter("tw2s").convert(text)
        )
    raise InputError(f"{setting('script')} is '{script}'. Give simplified or traditional.")


@lru_cache(maxsize=1 << 14)
def either_script(character: str) -> str:
    """What a character is compared as. Its neighbours, which may be errors, have no say."""
    simplified = to_simplified(character)
    return _ALSO_FOLDED.get(simplified, simplified)


def differ_in_script(pairs: Iterable[tuple[str, str]]) -> int:
    """How many pairs are one character in two scripts."""
    return sum(a != b and to_simplified(a) == to_simplified(b) for a, b in pairs if a and b)


@cache
def _converter(tables: str = "t2s") -> OpenCC:
    from opencc import OpenCC

    return OpenCC(tables)
