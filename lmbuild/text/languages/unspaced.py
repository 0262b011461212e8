"""What the scripts written without word spaces have in common."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import groupby, pairwise, zip_longest
from types import MappingProxyType

from lmbuild.text.languages.base import BREAK, Language, fold
from lmbuild.text.languages.choices import CHOICE_MARKS, CLOSE, OPEN, OR
from lmbuild.text.languages.figures import NUMBER, Figures, plain_figures
from segmul.transcripts.marks import without_marks

INVISIBLE = "\xad\u200b\u200c\u200d\u200e\u200f\u2060\ufe0e\ufe0f\ufeff"

_MARKS = "".join(c for c in map(chr, range(0x300, 0x3100)) if unicodedata.category(c)[0] == "M")
_TIME_OR_DATE = r"\d+(?:(?::\d\d){1,2}|(?:/\d+){1,2}|-\d\d?-\d+)(?!\d|[.,]\d)"
_DIGIT = re.compile(r"\d")
_AS_PUNCTUATION = re.compile("[{|}]")
_LONGEST_REPEAT = 8
_ENTITY = r"&#?[0-9A-Za-z]{2,10};"


class UnspacedLanguage(Language):
    """A unit is a cluster of the script, a run of foreign letters, or a number that is not read.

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
    figures: Figures | None = None
    """How figures are read out. Without it, each number is a unit."""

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

    def __init__(self, reads_figures: bool = True) -> None:
        super().__init__()
        self._figures = self.figures if reads_figures else None

    def __reduce__(self) -> tuple[type[Language], tuple[bool, ...]]:
        return type(self), (self._figures is not None,)

    def respell(self, text: str) -> str:
        """One step towards the one spelling. It is repeated until nothing changes."""
        return text

    def with_abbreviations(self, transcript: str) -> str:
        """With a choice of readings for each, in the notation of `choices`."""
        return transcript

    def token_units(self, token: str, context: int = 0) -> tuple[str, ...]:
        text = self._spelt(_folded(token))
        if self._figures and _DIGIT.search(text):
            text = self._respelt(self._figures.read_out(text))
        return tuple(self._unit_or_break.findall(text))

    def choices(self, transcript: str) -> list[str]:
        text = _AS_PUNCTUATION.sub(",", _folded(without_marks(transcript)))
        text = self._spelt(self.with_abbreviations(plain_figures(text)))
        # A recogniser may write a space after every letter.
        text = self._respelt(self._space_in_script.sub("", text))
        if self._figures and _DIGIT.search(text):
            text = self._respelt(self._figures.read_out(text, every_way=True))
        units: list[str] = self._unit_or_choice.findall(text)
        return self._with_repeats(units) if self.repeater and self.repeater in text else units

    def for_vocabulary(self, words: Iterable[str]) -> Language:
        return self.with_figures_unread if any(map(str.isdecimal, words)) else self

    def spans(self, text: str) -> list[tuple[int, int]]:
        folded = [fold(character.translate(self._variants)) for character in text]
        places = [place for place, character in enumerate(folded) if character] + [len(text)]
        visible = "".join(folded).replace("’", "'")
        return [(places[m.start()], places[m.end()]) for m in self._span.finditer(visible)]

    def marked_units(self, line: str) -> list[str]:
        units: list[str] = []
        for unit in self.token_units(without_marks(line)):
            while unit and unit == self.repeater and units[-1:] == [BREAK]:
                units.pop()
            units.append(unit)
        return units

    def normalize(self, line: str) -> str:
        phrases = groupby(self.marked_units(line), key=BREAK.__ne__)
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

    def _spelt(self, text: str) -> str:
        if self._variant.search(text):
            text = text.translate(self._variants)
        return self._respelt(text.lower().replace("’", "'"))

    def _respelt(self, text: str) -> str:
        while (respelt := self.respell(unicodedata.normalize("NFC", text))) != text:
            text = respelt
        return text

    def _with_repeats(self, units: list[str]) -> list[str]:
        """Where the word that is said twice begins is not written, so any place will do."""
        said: list[str] = []
        for at, unit in enumerate(units):
            if unit != self.repeater:
                said.append(unit)
                continue
            said += [OPEN, unit]
            for start in reversed(range(max(at - _LONGEST_REPEAT, 0), at)):
                if units[start] in (*CHOICE_MARKS, self.repeater):
                    break
                if self.may_be_a_word(units[start:at]):
                    said += [OR, *units[start:at]]
            said.append(CLOSE)
        return said

    def may_be_a_word(self, units: Sequence[str]) -> bool:
        return len("".join(units)) > 1

    @cached_property
    def with_figures_unread(self) -> Language:
        return type(self)(reads_figures=False)

    @cached_property
    def _variant(self) -> re.Pattern[str]:
        return re.compile(f"[{''.join(map(chr, self._variants))}]")

    @cached_property
    def _space_in_script(self) -> re.Pattern[str]:
        return re.compile(rf"(?<=[{self.script}])[\s_▁]+(?=[{self.script}])")

    @cached_property
    def _variants(self) -> dict[int, int | None]:
        return {**dict.fromkeys(map(ord, INVISIBLE)), **self.variants}

    @cached_property
    def script_run(self) -> re.Pattern[str]:
        return re.compile(f"[{self.script}]+")

    @cached_property
    def _unit(self) -> str:
        letter = rf"(?![{self.script}])(?:[^\W\d_]|[{_MARKS}])"
        return rf"{self.cluster}|{NUMBER}|[%‰]|(?:{letter})+(?:'(?:{letter})+)*"

    @cached_property
    def _unit_or_break(self) -> re.Pattern[str]:
        return re.compile(f"({self._unit})|.", re.DOTALL)

    @cached_property
    def _unit_or_choice(self) -> re.Pattern[str]:
        return re.compile(f"[{{|}}]|{self._unit}")

    @cached_property
    def _span(self) -> re.Pattern[str]:
        return re.compile(rf"{_TIME_OR_DATE}|{self._unit}|{_ENTITY}|\S")


def _folded(text: str) -> str:
    return fold(text.replace("\u200b", ""))
