"""Subtitles: SubRip, WebVTT, SubStation Alpha, and formats with a timed line for each cue."""

import html
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice, pairwise

from segmul.errors import InputError
from segmul.transcripts.cues import Cue, said_once
from segmul.transcripts.entry import Entry, Source
from segmul.transcripts.marks import SPEAKER, SPEAKER_LABEL

# As players take them: with digits missing, and as translation tools space and respell them.
_CLOCK = r"-?\d{1,9}(?: ?[:：] ?\d{1,3}){1,3}(?: ?[.,，] ?\d{1,9})?"
_PRECISE = r"(?=-?\d+\D{1,3}\d+ ?[:：.,，] ?\d)"  # `10:30 -> 11:00` is a sentence
_ARROW = r"\s*(?:[-–—][-–— ]{0,3}(?:>|&gt;)|→)\s*"
_TIMING = re.compile(
    rf"(?:\d+\s+)?(?:{_PRECISE}|(?=\S+\s*-->))(?P<start>{_CLOCK}){_ARROW}(?P<end>{_CLOCK})"
    r"(?![A-Za-z\d:.,])(?:\s+[A-Za-z]+\d?:\S+)*(?P<text>.*)"
)
_SUBVIEWER_TIMING = re.compile(r"(?P<start>\d+:\d\d:\d\d\.\d+),(?P<end>\d+:\d\d:\d\d\.\d+)$")
_DAMAGED_TIMING = re.compile(
    r"\S*\d:\w+[:.,]\S*\s*-->|\S*\s*-->\s*\d+:\w+[:.,]|\d+:\d\d:\d\d[.,]\d{3}\s*[-–]"
)
_SECONDS = r"\d{1,9}(?:[.,]\d{1,9})?"
_TIMED_LINES = tuple(
    map(
        re.compile,
        [
            # What Whisper, whisper.cpp and faster-whisper print.
            rf"\[\s*(?P<start>{_CLOCK}|{_SECONDS})s?{_ARROW}(?P<end>{_CLOCK}|{_SECONDS})s?\s*\]"
            r"(?P<text>.*)",
            r"\[(?P<start>\d{1,4}:\d\d(?:[.:]\d{2,3}){1,2})\](?P<text>.*)",  # LRC
            r"(?P<start>\d+[.,]\d{6})\t(?P<end>\d+[.,]\d{6})(?P<text>\t.*|)",  # Audacity
        ],
    )
)
# What transcription apps export: a time before the words, or above them beside a speaker's name.
_STAMP_CLOCK = r"\d{1,2}(?::[0-5]\d){1,3}(?:[.,]\d{1,3})?"
_STAMPS = tuple(
    map(
        re.compile,
        [
            rf"[(\[]?(?P<start>{_STAMP_CLOCK}|\d{{1,5}}\.\d{{2,3}})s? ?[-–]{{1,2}} ?"
            rf"(?P<end>{_STAMP_CLOCK}|\d{{1,5}}\.\d{{2,3}})s?(?P<closed>[)\]]:?|:(?!\d)|$)"
            r"(?P<text>.*)",
            rf"(?:{SPEAKER}:? +|\D{{1,40}}  )[(\[]?(?P<start>{_STAMP_CLOCK})[)\]]?:?(?P<text>)",
            rf"[(\[]?(?P<start>{_STAMP_CLOCK})(?:[)\]]|(?=\s|$))(?P<text>.*)",
        ],
    )
)
_LATEST_FIRST_STAMP = 60
_SPEAKER_ALONE = re.compile(SPEAKER)
_DIALOGUE_DASH = re.compile(r"^[-–](?=\d)")
_LRC_HEADING = re.compile(r"\[[a-z]{2,6}:.*\]")
_ASS_SECTION = re.compile(r"\[(?:script info|v4\+? styles|events)\]", re.IGNORECASE)
_ASS_FIELDS = "layer, start, end, style, name, marginl, marginr, marginv, effect, text"
_ASS_NOT_SPOKEN = ("comment", "picture", "sound", "movie", "command")
_DRAWING = re.compile(r"\{[^{}]*\\p[1-9][^{}]*\}.*?(?:\{[^{}]*\\p0[^{}]*\}|$)")
_VTT_BLOCK = re.compile(r"(?:WEBVTT|NOTE)(?:\s|$)|(?:STYLE|REGION)$")

_RUBY = re.compile(r"<ruby\b.*?(?:</ruby>|$)", re.DOTALL | re.IGNORECASE)
_RUBY_TEXT = re.compile(r"<r[tp]\b[^<>]*>.*?(?:</r[tp]>|(?=</ruby>)|$)", re.DOTALL | re.IGNORECASE)
_LINE_BREAK = re.compile(r"\\[Nn]|<br ?/?>|\[br\]", re.IGNORECASE)
_TAG = re.compile(
    r"</?(?!unk>)[A-Za-z][^<>]*>|< ?/? ?[biu] ?>|<\d+:[\d:.]+>"
    r"|\{(?:\\|[A-Za-z]:)[^{}]*\}|\{/?[biu]\}"
)
_CHANGE_OF_SPEAKER = re.compile(rf"{SPEAKER_LABEL}|>>+")


def are_subtitles(lines: Sequence[str], is_named_so: bool) -> bool:
    """By the first filled `lines` of a file."""
    if lines[0].startswith("WEBVTT") or _ASS_SECTION.fullmatch(lines[0]):
        return True
    if _are_stamped(lines):
        return True
    timed = [_timing(line) is not None for line in lines]
    if is_named_so:
        return any(timed) or any(map(_timed_line, lines)) or any(map(_ASS_SECTION.match, lines))
    if any(timed[:3]) or 6 * sum(timed) > len(lines):
        return True
    return 3 * sum(_timed_line(line) is not None for line in lines) > len(lines)


def parse_subtitles(source: Source) -> Iterator[Entry]:
    """An entry for each cue that says something new, in the order of their times."""
    rest = ((number, line.strip()) for number, line in source.numbered())
    top = list(islice(rest, 200))
    filled = [line for _, line in Source([line for _, line in top], "").filled(quietly=True)]
    if any(_ASS_SECTION.fullmatch(line) for _, line in top):
        read = _events
    elif any(_timed_line(line) for _, line in top) and not any(_timing(line) for _, line in top):
        read = _timed_lines
    elif filled and _stamp(filled[0]) and not any(map(_timing, filled)):
        read = _stamped
    else:
        read = _blocks
    unused: list[int] = []
    cues = list(read(chain(top, rest), source.name, unused))
    source.pass_over(unused, "that belong to no cue")
    for cue in said_once(cues, source.name):
        yield Entry(cue.line, None, " ".join(cue.lines), start=cue.start, end=cue.end)


Lines = Iterator[tuple[int, str]]


def _timing(line: str) -> re.Match[str] | None:
    return _TIMING.match(line) or _SUBVIEWER_TIMING.match(line)


def _timed_line(line: str) -> re.Match[str] | None:
    return next(filter(None, (shape.fullmatch(line) for shape in _TIMED_LINES)), None)


def _stamp(line: str) -> re.Match[str] | None:
    return next(filter(None, (shape.fullmatch(line) for shape in _STAMPS)), None)


def _are_stamped(lines: Sequence[str]) -> bool:
    """Sentences may begin with times of day too, but those do not count up from about zero."""
    if not (first := _stamp(lines[0])) or any(map(_timing, lines)):
        return False
    starts = [_seconds(stamp["start"]) for stamp in map(_stamp, lines) if stamp]
    is_enough = len(starts) > 1 or first.groupdict().get("closed")
    is_rising = starts[0] < _LATEST_FIRST_STAMP and all(a <= b for a, b in pairwise(starts))
    has_words = any(not (stamp := _stamp(line)) or stamp["text"] for line in lines)
    return bool(is_enough and is_rising and has_words and 5 * len(starts) >= len(lines))


def _stamped(lines: Lines, name: str, unused: list[int]) -> Iterator[Cue]:
    """A cue's text runs to the next time."""
    cues: list[tuple[int, re.Match[str], list[str]]] = []
    for number, line in lines:
        if stamp := _stamp(line):
            cues.append((number, stamp, [stamp["text"]]))
        elif line and not cues:
            unused.append(number)
        elif line and not _SPEAKER_ALONE.fullmatch(line):
            cues[-1][2].append(line)
    # Each is a recording of its own, so that they keep their order.
    return (_cue(number, stamp, "\n".join(text), number) for number, stamp, text in cues)


def _blocks(lines: Lines, name: str, unused: list[int]) -> Iterator[Cue]:
    """SubRip, WebVTT and SubViewer. A cue's text runs to the next cue, over any blank lines."""
    opened: tuple[int, re.Match[str]] | None = None
    held: list[tuple[int, str]] = []
    is_vtt = in_comment = False
    after_blank, label, recording = True, "", 0

    def closed() -> Iterator[Cue]:
        if opened:
            text = [opened[1].groupdict().get("text", ""), *(line for _, line in held)]
            yield _cue(*opened, "\n".join(text), recording)
        else:
            unused.extend(number for number, line in held if line)

    for number, line in lines:
        if timing := _timing(line):
            before, label = label, _taken_label(held, label, is_vtt, unused)
            yield from closed()
            recording += label in ("0", "1") and before not in ("", "0")  # joined with `cat`
            opened, held, in_comment = (number, timing), [], False
        elif line.startswith("WEBVTT") and (after_blank or not opened):
            yield from closed()
            opened, held, is_vtt, in_comment, recording = None, [], True, True, recording + 1
        elif in_comment or (is_vtt and after_blank and _VTT_BLOCK.match(line)):
            in_comment = bool(line)
            held.append((number, ""))
        elif _DAMAGED_TIMING.match(line):
            raise InputError(
                f"{name}:{number}: the cue's times cannot be read. Write them as "
                "00:00:01,000 --> 00:00:02,500."
            )
        else:
            held.append((number, line))
        after_blank = not line
    yield from closed()


def _taken_label(held: list[tuple[int, str]], before: str, is_vtt: bool, unused: list[int]) -> str:
    """Takes the next cue's number or name, if it has one, off the end of the lines above it."""
    at = max((at for at, (_, line) in enumerate(held) if line), default=None)
    if at is None:
        return ""
    number, line = held[at]
    is_adjacent, is_apart = at == len(held) - 1, at > 0 and not held[at - 1][1]
    is_first = number <= at + 1
    if line.isdecimal() and len(line) < 10:
        is_next = before.isdecimal() and int(line) == int(before) + 1
        is_label = is_first or (is_adjacent and (is_apart or bool(before))) or is_next
    else:
        is_label = is_adjacent and is_apart
        if is_label and not is_vtt:
            unused.append(number)
    if is_label:
        del held[at:]
    return line if is_label else ""


def _timed_lines(lines: Lines, name: str, unused: list[int]) -> Iterator[Cue]:
    for number, line in lines:
        if timing := _timed_line(line):
            timings = [timing]
            while again := _timed_line(timings[-1]["text"]):  # LRC lists a chorus once
                timings.append(again)
            # A recogniser's log goes back in time only when it begins another recording.
            recording = number if "end" in timing.groupdict() else 0
            yield from (_cue(number, each, timings[-1]["text"], recording) for each in timings)
        elif line and not _LRC_HEADING.fullmatch(line):
            unused.append(number)


def _events(lines: Lines, name: str, unused: list[int]) -> Iterator[Cue]:
    """SubStation Alpha. Whatever stands in braces is a style or a comment."""
    fields, in_events = _ASS_FIELDS.split(", "), False
    for number, line in lines:
        kind, _, rest = line.partition(":")
        kind = kind.strip().lower()
        if line.startswith("[") and line.endswith("]"):
            in_events = line.lower() == "[events]"
        elif kind == "dialogue":
            event = dict(zip(fields, rest.split(",", len(fields) - 1), strict=False))
            timing = _TIMING.match(f"{event.get('start', '').strip()} --> {event.get('end')}")
            if timing is None or "text" not in event:
                raise InputError(
                    f"{name}:{number}: the line lacks the fields {', '.join(fields)}. Correct it."
                )
            text = re.sub(r"\{[^{}]*\}", r"{\\}", _DRAWING.sub("", event["text"]))
            yield _cue(number, timing, text, 0)
        elif in_events and kind == "format":
            fields = [field.strip() for field in rest.lower().split(",")[:-1]] + ["text"]
        elif in_events and line and line[0] != ";" and kind not in _ASS_NOT_SPOKEN:
            unused.append(number)


def _cue(number: int, timing: re.Match[str], marked: str, recording: int) -> Cue:
    marked = _RUBY.sub(lambda ruby: _RUBY_TEXT.sub("", ruby[0]), marked)
    pieces = _TAG.split(_LINE_BREAK.sub("\n", marked).replace("\\h", " ").strip())
    text = _CHANGE_OF_SPEAKER.sub(" ", html.unescape("".join(pieces)))
    lines = [" ".join(words) for words in map(str.split, text.split("\n")) if words]
    if any(line[0] in "-–" and not line[1:2].isdecimal() for line in lines):
        lines = [_DIALOGUE_DASH.sub("- ", line) for line in lines]  # two speakers, and no minus
    start = _seconds(timing["start"])
    end = _seconds(timing.groupdict().get("end") or timing["start"])
    return Cue(number, start, end, lines, tuple(accumulate(map(len, pieces))), recording)


def _seconds(clock: str) -> float:
    whole, *fraction = re.split("[.,，]", clock.replace(" ", ""))
    fields = re.split("[:：]", whole)
    if len(fields) == 4 or (len(fields) == 3 and len(fields[2]) == 3 and not fraction):
        fraction = [fields.pop()]  # 00:00:01:500
    if whole.startswith("-"):
        return 0.0
    seconds = sum(int(field) * 60**power for power, field in enumerate(reversed(fields)))
    return float(f"{seconds}.{''.join(fraction)}")
