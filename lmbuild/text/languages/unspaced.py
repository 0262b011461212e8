"""What the scripts written without word spaces have in common."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import groupby, pairwise, zip_longest
from types import MappingProxyType

from lmbuild.text.languages.base import (
    BREAK,
    COMBINING,
    CURRENCIES,
    INVISIBLE,
    Language,
    fold,
    with_leading_zeros,
)
from lmbuild.text.languages.choices import CHOICE_MARK, CHOICE_MARKS, CLOSE, OPEN, OR
from lmbuild.text.languages.figures import NUMBER, Figures
from lmbuild.text.languages.paraphrases import Paraphrases
from segmul.transcripts.marks import without_marks

UNSEEN = f"{INVISIBLE}\u200b"

_TIME_OR_DATE = r"\d+(?:(?::\d\d){1,2}|(?:/\d+){1,2}|-\d\d?-\d+)(?!\d|[.,]\d)"
_DIGIT = re.compile(r"\d")
_DASHES = "-–－﹣"
_ONE_SIGN_MEASURE = re.compile("[㎅-㏄℉]")
_LAST_UNIT = re.compile(r"\d ?(\D{1,12})\Z")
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
    paraphrases: Paraphrases | None = None
    numbered_names = "(?!)"
    """A pattern for the words after which a dash is no minus sign, as in COVID-19."""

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

    def prepared(self, lines: str) -> str:
        """With what takes more than one cluster to decide, such as which dash is a minus sign."""
        lines = with_leading_zeros(lines)
        if not any(dash in lines for dash in _DASHES):
            return lines
        return self._dash_after_word.sub(self._minus_or_hyphen, lines)

    def _minus_or_hyphen(self, dash: re.Match[str]) -> str:
        text, at = dash.string, dash.start()
        before = text[max(at - 16, 0) : at].rpartition("\n")[2].replace("\u200b", "")
        if self._numbered_name.search(before):
            return f"{dash[0]} " if before[-1] == " " else dash[0]
        unit = _LAST_UNIT.search(before)
        is_range = unit and text[dash.end(1) : dash.end(1) + 13].lstrip(" ").startswith(unit[1])
        return dash[0] if is_range or before[-1:] in ("", " ") else "−"

    def token_units(self, token: str, context: int = 0) -> tuple[str, ...]:
        text = self._spelt(_folded(token))
        if self._figures and _DIGIT.search(text):
            text = self._respelt(self._figures.read_out(text))
        return tuple(self._unit_or_break.findall(text))

    def choices(self, transcript: str) -> list[str]:
        text = CHOICE_MARK.sub(",", _folded(self.prepared(without_marks(transcript))))
        return self.plain_choices(self.paraphrases.added_to(text) if self.paraphrases else text)

    def plain_choices(self, text: str) -> list[str]:
        text = self._spelt(self.with_abbreviations(text))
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
        for unit in self.token_units(self.prepared(without_marks(line))):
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
    def _dash_after_word(self) -> re.Pattern[str]:
        dash, letter = f"[{_DASHES}]", f"[{self.script}]"
        after_word = rf"(?:(?<={letter}.)|(?<={letter}[ \u200b].))"
        return re.compile(rf"{dash}{after_word}(?=([{CURRENCIES}￥]?\d[\d.,]*+)(?![:：-]\d))")

    @cached_property
    def _numbered_name(self) -> re.Pattern[str]:
        return re.compile(rf"(?:{self.numbered_names}) ?\Z")

    @cached_property
    def _space_in_script(self) -> re.Pattern[str]:
        return re.compile(rf"(?<=[{self.script}])[\s_▁]+(?=[{self.script}])")

    @cached_property
    def _variants(self) -> dict[int, int | None]:
        return {**dict.fromkeys(map(ord, UNSEEN)), **self.variants}

    @cached_property
    def script_run(self) -> re.Pattern[str]:
        return re.compile(f"[{self.script}]+")

    @cached_property
    def _unit(self) -> str:
        letter = rf"(?![{self.script}])(?:[^\W\d_]|[{COMBINING}])"
        return rf"{self.cluster}|{NUMBER}|[%‰]|(?:{letter})+(?:'(?:{letter})+)*"

    @cached_property
    def _unit_or_break(self) -> re.Pattern[str]:
        return re.compile(f"({self._unit})|.", re.DOTALL)

    @cached_property
    def _unit_or_choice(self) -> re.Pattern[str]:
        return re.compile(f"[{''.join(CHOICE_MARKS)}]|{self._unit}")

    @cached_property
    def _span(self) -> re.Pattern[str]:
        return re.compile(rf"{_TIME_OR_DATE}|{self._unit}|{_ENTITY}|\S")


def _folded(text: str) -> str:
    text = fold(text.replace("\u200b", ""))
    return _ONE_SIGN_MEASURE.sub(lambda sign: unicodedata.normalize("NFKC", sign[0]), text)
