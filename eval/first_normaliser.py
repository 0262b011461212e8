"""Text as version 1 of the normaliser read it, so that its baselines can still be held to.

It read figures out in Vietnamese only, in one way and without their sign, and knew few marks.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import chain, starmap

import jiwer

from lmbuild.text.languages import get_language
from lmbuild.text.languages.unspaced import UnspacedLanguage

NORMALISER = 2
"""The version of today's rules. It goes up whenever a correction changes figures."""

_MARKS = re.compile(
    r"</?s>|<sil>|<eps>|\+\+\w+\+\+|[<\[](?:(?:spoken_|vocalized-)?noise|speech|laughter)[>\]]"
    r"|(?<=\w)\([2-9]\)(?!\S)",
    re.IGNORECASE,
)
_SIGN = re.compile(r"(?<![\w%])[-−–](?=\d)")
_GRAMS = re.compile(r"(?<=\d)[gG]\b")
_NOTICEABLE_SHARE = 0.01


def first_error_rate(
    references: Mapping[str, str], hypotheses: Mapping[str, str], lang: str
) -> float:
    said, heard = (
        [" ".join(_units(_MARKS.sub(" ", side[name]), lang)) for name in references]
        for side in (references, hypotheses)
    )
    return 100 * jiwer.wer(said, heard)


def is_read_otherwise(lines: Sequence[str], lang: str) -> bool:
    """Whether today's rules change enough of the lines to move a language model's figures."""
    language = get_language(lang)
    changed = sum(
        _units(line, lang) != language.units(line)
        or bool(language.repeater and f" {language.repeater}" in line)
        for line in lines
    )
    return changed > _NOTICEABLE_SHARE * len(lines)


def _units(text: str, lang: str) -> list[str]:
    language = get_language(lang)
    if isinstance(language, UnspacedLanguage):
        return list(filter(None, language.with_figures_unread.token_units(text)))
    if lang == "vi":
        text = _GRAMS.sub(" gam", _SIGN.sub(",", text))
    tokens = starmap(language.token_units, language.in_context(text.split()))
    return list(filter(None, chain.from_iterable(tokens)))
