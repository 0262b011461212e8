"""What the scripts written without word spaces have in common."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import groupby, pairwise, zip_longest
from types import MappingProxyType

from lmbuild.text.languages.base import BREAK, Language, fold

INVISIBLE = "\xad\u200b\u200c\u200d\u200e\u200f\u2060\ufe0e\ufe0f\ufeff"

_MARKS = "".join(c for c in map(chr, range(0x300, 0x3100)) if unicodedata.category(c)[0] == "M")
_NUMBER = r"\d+(?:,\d{3}(?!\d))*(?:\.\d+)*"
_ENTITY = r"&#?[0-9A-Za-z]{2,10};"


class UnspacedLanguage(Language):
    """A unit is a cluster of the script, a number, or a run of foreign letters.

    A space is a pause here, so no word crosses one. The character classes are as in `re`.
    """

    joiner = ""
    script = ""
    """The class of the script's letters and signs, without its digits and punctuation."""
    cluster = ""
    """The pattern of one unit. It must match at every character of `script`."""
    variants: Mapping[int, int | None] = MappingProxyType({})
    """Characters that stand for another, or for nothing."""
    joins_unknown = True
    """Whether neighbouring clusters that no word fits are shown as one word."""

    # Large texts are first cut where a cluster is sure to begin, since the pieces repeat and
    # phrases do not. These classes say where; leaving a character out only costs speed.
    starters = ""
    """A cluster begins here, unless a holder came since the last starter."""
    holders = ""
    """The next starter may belong to this cluster."""
    signs = ""
    """These belong to what they follow, and do not change where it ends."""
    retractors = ""
    """These may join their cluster to the one before it."""

    def respell(self, text: str) -> str:
        """One step towards the one spelling. It is repeated until nothing changes."""
        return text

    def token_units(self, token: str, context: int = 0) -> tuple[str, ...]:
        text = fold(token.replace("\u200b", "")).translate(self._variants).lower()
        while (respelt := self.respell(unicodedata.normalize("NFC", text))) != text:
            text = respelt
        return tuple(self._unit_or_break.findall(text.replace("’", "'")))

    def spans(self, text: str) -> list[tuple[int, int]]:
        folded = [fold(character.translate(self._variants)) for character in text]
        places = [place for place, character in enumerate(folded) if character] + [len(text)]
        visible = "".join(folded).replace("’", "'")
        return [(places[m.start()], places[m.end()]) for m in self._span.finditer(visible)]

    def marked_units(self, line: str) -> list[str]:
        return list(self.token_units(line))

    def normalize(self, line: str) -> str:
        phrases = groupby(self.token_units(line), key=BREAK.__ne__)
        return " ".join("".join(units) for is_phrase, units in phrases if is_phrase)

    def word(self, units: Sequence[str]) -> str:
        spelling = "".join(units)
        if self.in_script(spelling):
            return spelling
        gaps = ("_" if len(self.units(a + b)) == 1 else "" for a, b in pairwise(units))
        return "".join(unit + gap for unit, gap in zip_longest(units, gaps, fillvalue=""))

    def joins_plainly(self, unit: str) -> bool:
        return self.in_script(unit)

    def in_script(self, text: str) -> bool:
        return self.script_run.fullmatch(text) is not None

    @cached_property
    def _variants(self) -> dict[int, int | None]:
        return {**dict.fromkeys(map(ord, INVISIBLE)), **self.variants}

    @cached_property
    def script_run(self) -> re.Pattern[str]:
        return re.compile(f"[{self.script}]+")

    @cached_property
    def _unit(self) -> str:
        letter = rf"(?![{self.script}])(?:[^\W\d_]|[{_MARKS}])"
        return rf"{self.cluster}|{_NUMBER}|[%‰]|(?:{letter})+(?:'(?:{letter})+)*"

    @cached_property
    def _unit_or_break(self) -> re.Pattern[str]:
        return re.compile(f"({self._unit})|.", re.DOTALL)

    @cached_property
    def _span(self) -> re.Pattern[str]:
        return re.compile(rf"{self._unit}|{_ENTITY}|\S")
