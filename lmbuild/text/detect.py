"""Which language a text is in, going by its script."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, islice

from lmbuild.text.languages import get_language, language_codes
from lmbuild.text.languages.base import Language
from lmbuild.text.languages.my_zawgyi import is_zawgyi
from lmbuild.text.languages.unspaced import UnspacedLanguage
from segmul.errors import setting, warn

Lang = str | Language | None
"""A language, its code, or None for the one that the text's script tells."""

_LINES, _CHARACTERS = 500, 20_000
_LATIN = "a-zA-ZÀ-ɏḀ-ỿ"
_LATIN_WORD = re.compile(f"[{_LATIN}]+")
_VIETNAMESE_LETTER = re.compile("[àáâãèéêìíòóôõùúýăđĩũơưẠ-ỹ]")
_WORD = re.compile(r"[^\W\d_]+")
_LETTERS_IN_A_WORD = 3
_ASCII_WEIGHT = 0.05  # ids, tags and foreign names are ASCII in every language
_LEAST_SHARE = 0.2


def language_of(lines: Iterable[str], lang: Lang = None, name: str = "the text") -> Language:
    """`lang`, with a warning if the lines are plainly in another; without it, that of the lines.

    Latin letters, or no letters at all, are taken for Vietnamese.
    """
    if isinstance(lang, Language) or lang == Language.code:
        return get_language(lang)
    sample = unicodedata.normalize("NFC", _sample(lines)).lower()
    shares = _shares(sample)
    found = max(shares, key=shares.__getitem__)
    if (lang or found) == "my" and any(map(is_zawgyi, sample.split("\n"))):
        warn(
            f"{name}: some lines are in the Zawgyi encoding. They are converted to Unicode, except "
            "where text is kept as typed. For that, convert it first: `uconv -x Zawgyi-my`."
        )
    if lang is None:
        return get_language(found)
    language = get_language(lang)
    is_plain = found != "vi" or _VIETNAMESE_LETTER.search(sample)
    if is_plain and found != Language.code and shares.get(lang, 1) < _LEAST_SHARE * shares[found]:
        warn(
            f"{name}: is written in the script of '{found}', but {setting('lang')} is '{lang}'. "
            f"If that is not meant, the results will be wrong: give {found}."
        )
    return language


def with_language(
    lines: Iterable[str], lang: Lang = None, name: str = "the text"
) -> tuple[Iterator[str], Language]:
    """For lines that can be read only once."""
    rest = iter(lines)
    first = list(islice(rest, _LINES))
    return chain(first, rest), language_of(first, lang, name)


def _sample(lines: Iterable[str]) -> str:
    # A sorted list begins with its foreign words.
    spread = lines[:: len(lines) // _LINES + 1] if isinstance(lines, list) else lines
    chosen = list(islice(spread, _LINES))
    return "\n".join(line[: _CHARACTERS // len(chosen)] for line in chosen)


def _shares(text: str) -> dict[str, float]:
    """Roughly how many words each language has in the text."""
    latin = _LATIN_WORD.findall(text)
    marked = len(_VIETNAMESE_LETTER.findall(text))
    shares = {"vi": marked + _ASCII_WEIGHT * len(latin)}
    text = _LATIN_WORD.sub(" ", text)
    for code, script in _scripts().items():
        rest = script.sub("", text)
        shares[code], text = (len(text) - len(rest)) / _LETTERS_IN_A_WORD, rest
    shares[Language.code] = _ASCII_WEIGHT * 2 * len(_WORD.findall(text))
    return shares


@cache
def _scripts() -> dict[str, re.Pattern[str]]:
    languages = map(get_language, language_codes())
    unspaced = (each for each in languages if isinstance(each, UnspacedLanguage))
    return {language.code: language.script_run for language in unspaced}
