"""What the lines of a file show of its format, when no header, signature or suffix does."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from segmul.files.signatures import AUDIO_SUFFIXES
from segmul.transcripts.ids import Likeness, likeness, most
from segmul.transcripts.lines import SPHINX_SCORE, split_trn
from segmul.transcripts.records import first_delimiter
from segmul.transcripts.timed import CTM_ALTERNATIVE, CTM_LINE, STM_LINE


class Verdict(NamedTuple):
    format: str
    rival: str | None = None
    """Another format that fits the lines, which makes this one a guess."""
    is_tied: bool = False
    """Whether the rival is as likely, so that the user must choose."""


_SECOND_PRONUNCIATION = re.compile(r"\S\([2-9]\)$")
_CONFIDENCE = re.compile(r"(?:(?:[-+]?[\d.,]+(?:[eE][-+]?\d+)?|<?NA>?|nan)(?:\s+[!-~]+){0,2})?")
_GROUP_OF_DIGITS = re.compile(r"0\d+")
_USUAL_CHANNELS = set("012AB")
_MACHINE_TIME = re.compile(r"0\.\d+|\d+\.\d\d")
_MANY_LINES = 3


def timed_format(lines: Sequence[str]) -> Verdict | None:
    """STM or CTM. An id and a sentence that is rich in numbers can have the same shape."""
    ctm = [found for line in lines if (found := _ctm_fields(line))]
    stm = [found for line in lines if (found := _stm_fields(line))]
    marks = sum(bool(CTM_ALTERNATIVE.fullmatch(line)) for line in lines if "*" in line)
    if marks and ctm:
        return Verdict("ctm")
    # A CTM of spoken digits is also an STM, whose speakers would be called 0.5 and 1.2.
    is_ctm = len(ctm) > len(stm) or (len(ctm) == len(stm) and any("." in row[2] for row in ctm))
    format, rows = ("ctm", ctm) if is_ctm else ("stm", stm)
    names, channels = {row[0] for row in rows}, {row[1] for row in rows}
    repeats = len(names) < len(rows)  # which ids never do
    if len(rows) <= len(lines) * (0.5 if repeats else 0.8):
        return None
    times = [time for row in rows for time in row[2:4]]
    has_fractions = any("." in time for time in times) or all("," in time for time in times)
    has_channels = all(len(channel) == 1 and channel.isascii() for channel in channels)
    has_names = all(name.isascii() or any(map(str.isdigit, name)) for name in names)
    has_words = not most(row[4].isdecimal() for row in rows)
    if has_fractions and len(rows) > 1 and (repeats or len(rows) >= _MANY_LINES):
        has_few_channels = len(channels) <= 2 or channels == names
        is_sure = has_channels or (has_few_channels and (has_names or is_ctm))
        return Verdict(format) if is_sure else None
    if not has_names or not (has_fractions or has_words):
        return None
    if repeats:
        return Verdict(format) if has_channels else None
    if all(map(_MACHINE_TIME.fullmatch, times)) and (len(rows) > 1 or has_channels):
        return Verdict(format, None if len(rows) > 1 else "kaldi")
    if not channels <= _USUAL_CHANNELS:
        return None
    if (channels <= {"A", "B"} and (has_fractions or not is_ctm)) or (
        not is_ctm and has_words and all(float(row[2].replace(",", ".")) == 0 for row in rows)
    ):
        return Verdict(format, None if len(rows) > 1 else "kaldi")
    if not has_fractions:
        return Verdict("kaldi", format)
    return Verdict(format, "kaldi", is_tied=not all(row[2].startswith("0") for row in rows))


def _ctm_fields(line: str) -> tuple[str, ...] | None:
    """The recording, the channel, two times and the word."""
    found = CTM_LINE.fullmatch(line)
    if not found or not _CONFIDENCE.fullmatch(line[found.end(5) :].strip()):
        return None
    return None if any(map(_GROUP_OF_DIGITS.fullmatch, found.group(3, 4))) else found.groups()


def _stm_fields(line: str) -> tuple[str, ...] | None:
    """The recording, the channel, two times and the speaker."""
    found = STM_LINE.fullmatch(line)
    if not found or any(map(_GROUP_OF_DIGITS.fullmatch, found.group(4, 5))):
        return None
    start, end = (float(time.replace(",", ".")) for time in found.group(4, 5))
    return found.group(1, 2, 4, 5, 3) if start <= end else None


def line_format(lines: Sequence[str], ids: Collection[str]) -> Verdict:
    """By where the lines have something like an id. `ids` are those of the other side."""
    leading, first = "tsv", _as_a_table(lines, ids)
    words = [line.split(None, 1)[0] for line in lines]
    if not first or (first < Likeness.KNOWN and ids and most(word in ids for word in words)):
        leading, first = "kaldi", likeness(words, ids)
    bracketed, last, held = "trn", Likeness.NONE, in_last_brackets(lines)
    if 2 * len(held) >= len(lines):
        if (bracketed := trn_or_sphinx(held, ids)) == "sphinx":
            held = [SPHINX_SCORE.sub("", name) for name in held]
        last = likeness(held, ids)
    if len(held) < len(lines):
        if last >= Likeness.LIKELY > first:
            return Verdict(bracketed)  # damaged, and its parser names the line
        last = Likeness.NONE
    if last and first == Likeness.DOUBTFUL and len(set(words)) < len(words):
        first = Likeness.NONE
    if last > first or (last == first > Likeness.NONE and leading == "kaldi"):
        if last >= Likeness.SURE and last > first:
            return Verdict(bracketed)
        if first >= Likeness.LIKELY or held == words:
            return Verdict(bracketed, leading, is_tied=True)
        are_names = all(name.isascii() or any(map(str.isdigit, name)) for name in held)
        return Verdict(bracketed, "plain", is_tied=not are_names)
    if first >= Likeness.SURE:
        return Verdict(leading, bracketed if last == first else None, is_tied=last == first)
    if last:
        return Verdict(leading, bracketed)
    if first == Likeness.LIKELY or (leading == "tsv" and first_delimiter(lines) in "\t|"):
        is_tabbed = leading == "tsv" and first > Likeness.WORDS
        return Verdict(leading, None if is_tabbed else "plain")
    if first == Likeness.DOUBTFUL and len(lines) > 1:
        return Verdict(leading, "plain", is_tied=True)
    return Verdict("plain")


def in_last_brackets(lines: Iterable[str]) -> list[str]:
    ended = (line for line in lines if not _SECOND_PRONUNCIATION.search(line[-4:]))
    return [parts[1] for parts in map(split_trn, ended) if parts]


def trn_or_sphinx(held: Sequence[str], ids: Collection[str]) -> str:
    """Whether brackets hold `id score`, or an id such as `clip 12`."""
    if not most(text not in ids and bool(SPHINX_SCORE.search(text)) for text in held):
        return "trn"
    named = [SPHINX_SCORE.sub("", text) for text in held]
    return "sphinx" if len(set(named)) == len(named) or most(" -" in x for x in held) else "trn"


def _as_a_table(lines: Sequence[str], ids: Collection[str]) -> Likeness:
    """Of the cells that a delimiter parts from the text."""
    mark = first_delimiter(lines)
    rows = [line.partition(mark) for line in lines if line.strip(f" {mark}")]
    if not rows or not most(bool(row[1]) for row in rows):
        return Likeness.NONE
    cells = [row[0].strip('" ') for row in rows]
    if all(cell.lower().endswith(AUDIO_SUFFIXES) for cell in cells):
        return max(likeness(cells, ids), Likeness.SURE)
    found = likeness(cells, ids)
    if mark == "\t":
        if strays := [row[0].split()[0] for row in rows if not row[1] and " " in row[0]]:
            # A title or a broken line, which the parser names; or Kaldi's, with tabs and spaces.
            tabbed = likeness([row[0] for row in rows if row[1]], ids)
            is_damaged = tabbed >= Likeness.SURE and likeness(strays, ids) <= Likeness.WORDS
            return tabbed if is_damaged else Likeness.NONE
        return max(found, likeness([row[2].strip('" ') for row in rows], ids), Likeness.WORDS)
    if found == Likeness.KNOWN:
        return found
    if any(" " in cell for cell in cells):
        return Likeness.NONE
    if mark == "," and all(row[0].isdecimal() and row[2][:1].isdecimal() for row in rows):
        return Likeness.NONE  # 1,5 triệu
    if found >= Likeness.DOUBTFUL:
        return found
    # Segmented Thai has bars too, but no Latin name before them.
    are_names = all(cell.isascii() or any(map(str.isdigit, cell)) for cell in cells)
    is_barred = mark == "|" and are_names and all(mark not in row[2] for row in rows)
    return max(found, Likeness.WORDS) if is_barred else Likeness.NONE
