"""Formats with times: NIST's STM and CTM."""

import math
import re
from array import array
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import attrgetter

from segmul.errors import InputError
from segmul.transcripts.entry import Entry, Source, TimedWord, parse_seconds
from segmul.transcripts.marks import mark_optional

_TIME = r"(\d{1,9}(?:[.,]\d*)?(?:[eE][-+]?\d\d?)?|\.\d+)"
CTM_LINE = re.compile(rf"(\S+)\s+(\S+)\s+-?{_TIME}\s+{_TIME}\s+(\S+)(?:\s+\S+){{0,3}}")
STM_LINE = re.compile(rf"(\S+)\s+(\S+)\s+(\S+)\s+{_TIME}\s+{_TIME}(?:\s+<\S*>)?(?:\s+(.*))?")
CTM_ALTERNATIVE = re.compile(r"(\S+)\s+(\S+)\s+\*\s+\*\s+<(?i:ALT(_BEGIN|_END)?)>(?:\s+\S+)?")
_IGNORED = re.compile("IGNORE_?TIME_?SEGMENT_?IN_?SCORING", re.IGNORECASE)


def parse_stm(source: Source) -> Iterator[Entry]:
    """`recording channel speaker start end [<labels>] words`."""
    entries = []
    for number, line in source.filled():
        place = f"{source.name}:{number}"
        if not (match := STM_LINE.fullmatch(line)):
            raise InputError(
                f"{place}: an STM line holds a recording, a channel, a speaker, a start, an end "
                "and the words. Correct it."
            )
        recording, channel, speaker, *times, text = match.groups("")
        start, end = (parse_seconds(time, place) for time in times)
        if end < start:
            raise InputError(f"{place}: the segment ends before it starts. Give a later end.")
        said = text if source.is_hypothesis else mark_optional(text)
        is_scored = not _IGNORED.search(text)
        entries.append(
            Entry(number, None, said, recording, speaker, start, end, channel, is_scored=is_scored)
        )
    segments = Counter(entry.audio for entry in entries)
    starts = Counter(map(_segment_id, entries))
    for entry in entries:
        name = entry.audio if segments[entry.audio] == 1 else _segment_id(entry)
        yield replace(entry, id=f"{name}-{entry.speaker}" if starts[str(name)] > 1 else name)


def parse_ctm(source: Source) -> Iterator[Entry]:
    """`recording channel start duration word [confidence]`, in any order."""
    channels: dict[tuple[str, str], tuple[int, list[TimedWord]]] = {}
    options: list[list[TimedWord]] = []
    for number, line in source.filled():
        place = f"{source.name}:{number}"
        if options and line.split()[2:] == ["*", "*", "@"]:
            continue
        if not (match := CTM_LINE.fullmatch(line) or CTM_ALTERNATIVE.fullmatch(line)):
            raise InputError(
                f"{place}: a CTM line holds an id, a channel, a start, a duration and a word. "
                "Correct it."
            )
        _, words = channels.setdefault((match[1], match[2]), (number, []))
        if match.re is CTM_ALTERNATIVE:
            mark = (match[3] or "").upper()
            if bool(options) == (mark == "_BEGIN"):
                raise _unpaired(place)
            if mark == "_END":
                words += _choice(options)
            options = [] if mark == "_END" else [*options, []]
            continue
        start, duration = (parse_seconds(time, place) for time in match.group(3, 4))
        if line[match.start(3) - 1] == "-":
            start = -start
        if match[5] != "@":  # sclite's word for no word
            word = TimedWord(start, start + duration / 2, match[5])
            (options[-1] if options else words).append(word)
    if options:
        raise _unpaired(place)
    counts = Counter(recording for recording, _ in channels)
    for (recording, channel), (number, words) in channels.items():
        words.sort(key=attrgetter("start"))
        name = recording if counts[recording] == 1 else f"{recording}-{channel}"
        text = " ".join(word.text for word in words)
        yield Entry(number, name, text, recording, channel=channel, words=words)


def _choice(options: Sequence[Sequence[TimedWord]]) -> list[TimedWord]:
    """Alternatives as one word, `{ a / b c / @ }`, of which scoring takes the best."""
    words = [word for option in options for word in option]
    text = " / ".join(" ".join(word.text for word in option) or "@" for option in options)
    return [min(words)._replace(text=f"{{ {text} }}")] if words else []


def _unpaired(place: str) -> InputError:
    return InputError(
        f"{place}: alternatives go from <ALT_BEGIN> to <ALT_END>, and do not nest. Add the "
        "missing line."
    )


def _segment_id(entry: Entry) -> str:
    return f"{entry.audio}-{entry.channel}-{round(100 * entry.start):07}"


def words_by_segment(segments: Sequence[Entry], words: Sequence[TimedWord]) -> dict[str, str]:
    """A word goes to the first segment that ends after its middle, or else to the last.

    So a word in a pause is an insertion in the next segment. Ignored segments swallow theirs.
    """
    left = deque(sorted(words, key=attrgetter("start")))
    ordered = sorted(segments, key=attrgetter("start"))
    texts = {}
    for segment in ordered:
        end = math.inf if segment is ordered[-1] or segment.end is None else segment.end
        end = array("f", [end])[0]  # as in sclite, which matters to a middle that falls on it
        own = []
        while left and left[0].middle < end:
            own.append(left.popleft().text)
        if segment.is_scored:
            texts[str(segment.id)] = " ".join(own)
    return texts
