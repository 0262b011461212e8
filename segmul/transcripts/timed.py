"""Formats with times: NIST's STM and CTM, and subtitles."""

import html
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
CUE_TIMES = re.compile(r"(?:\d+:)?\d\d:\d\d[.,]\d+ *--> *(?:\d+:)?\d\d:\d\d[.,]\d+")
_IGNORED = re.compile("IGNORE_?TIME_?SEGMENT_?IN_?SCORING", re.IGNORECASE)
_CUE_MARKUP = re.compile(r"<rt>.*?</rt>|</?[A-Za-z\d][^<>]*>|\{\\[^{}]*\}")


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
    for number, line in source.filled():
        if not (match := CTM_LINE.fullmatch(line)):
            raise InputError(
                f"{source.name}:{number}: a CTM line holds an id, a channel, a start, a duration "
                "and a word. Correct it."
            )
        _, words = channels.setdefault((match[1], match[2]), (number, []))
        start, duration = (parse_seconds(t, f"{source.name}:{number}") for t in match.group(3, 4))
        if line[match.start(3) - 1] == "-":
            start = -start
        if match[5] != "@":  # sclite's word for no word
            words.append(TimedWord(start, start + duration / 2, match[5]))
    counts = Counter(recording for recording, _ in channels)
    for (recording, channel), (number, words) in channels.items():
        words.sort(key=attrgetter("start"))
        name = recording if counts[recording] == 1 else f"{recording}-{channel}"
        text = " ".join(word.text for word in words)
        yield Entry(number, name, text, recording, channel=channel, words=words)


def parse_subtitles(source: Source) -> Iterator[Entry]:
    """SubRip or WebVTT: an entry for each cue."""
    cues: list[tuple[int, list[str]]] = []
    is_in_cue = False
    for number, line in enumerate(map(str.strip, source.lines), 1):
        if CUE_TIMES.match(line):
            if is_in_cue and cues[-1][1] and cues[-1][1][-1].isdecimal():
                cues[-1][1].pop()  # this cue's number, with no blank line before it
            cues.append((number, []))
            is_in_cue = True
        elif not line:
            is_in_cue = is_in_cue and not cues[-1][1]
        elif is_in_cue:
            cues[-1][1].append(line)
    for number, lines in cues:
        yield Entry(number, None, html.unescape(_CUE_MARKUP.sub("", " ".join(lines))))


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
