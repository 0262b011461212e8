"""Words with their times, written as CTM, JSON lines or subtitles."""

import json
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from segmul.errors import warn
from segmul.files.writing import write_lines
from segmul.transcripts.reading import write_trn
from segmul.transcripts.records import JSONL_VERSION

_CUE_COLUMNS, _CUE_SECONDS, _CUE_PAUSE = 42, 7.0, 0.7
_SENTENCE_ENDS = tuple(".?!。？！។")
NAME_IN_PATH = "{name}"


class Word(NamedTuple):
    """A word, or a unit of a script without spaces, with its times."""

    text: str
    start: float
    end: float
    """In seconds from the start of the utterance."""
    attached: bool = False
    """Whether it follows the word before with no space, as units of Thai and Chinese do."""

    def later(self, seconds: float) -> "Word":
        return self._replace(start=self.start + seconds, end=self.end + seconds)


class Segment(NamedTuple):
    """The words up to a pause, or to the end of a sentence."""

    text: str
    start: float
    end: float
    words: Sequence[Word]


@dataclass(frozen=True)
class TimedText:
    id: str
    words: Sequence[Word]
    audio: Path
    start: float
    end: float
    """Of the utterance, in its recording."""
    channel: int | None = None
    """Counted from 0. None if all were mixed."""
    stm_names: tuple[str, str] | None = field(default=None, repr=False, kw_only=True)
    """What an STM calls the recording and the channel, if it listed the utterance."""

    @property
    def text(self) -> str:
        return text_of(self.words)

    @property
    def segments(self) -> list[Segment]:
        words = self.words
        starts = [at for at in range(len(words)) if not at or _is_break(*words[at - 1 : at + 1])]
        groups = (words[first:stop] for first, stop in pairwise([*starts, len(words)]))
        return [Segment(text_of(own), own[0].start, own[-1].end, own) for own in groups]


def _is_break(word: Word, following: Word) -> bool:
    return following.start - word.end > _CUE_PAUSE or word.text.endswith(_SENTENCE_ENDS)


def text_of(words: Iterable[Word]) -> str:
    return "".join(word.text if word.attached else f" {word.text}" for word in words).lstrip()


def write_timed(path: Path | None, texts: Sequence[TimedText]) -> None:
    """In the format that the suffix names, or else as trn.

    With `{name}` in the path, each recording gets a file, named after it.
    """
    if path is not None and NAME_IN_PATH in str(path):
        recordings = _by_recording(texts)
        stems_differ = len({audio.stem for audio in recordings}) == len(recordings)
        for audio, own in recordings.items():
            name = audio.stem if stems_differ else own[0].id.replace("/", "-")
            _write(Path(str(path).replace(NAME_IN_PATH, name)), own)
    else:
        _write(path, texts)


def _write(path: Path | None, texts: Sequence[TimedText]) -> None:
    suffixes = [s.lower() for s in path.suffixes if s not in (".gz", ".xz", ".bz2")] if path else []
    if suffixes and suffixes[-1] in _FORMATS:
        write_lines(path, _FORMATS[suffixes[-1]](texts))
    else:
        write_trn(path, ((text.id, text.text) for text in texts))


def _ctm(texts: Sequence[TimedText]) -> Iterator[str]:
    """sclite pairs a CTM with an STM by recording, channel and time, in the STM's order."""
    channels: dict[tuple[str, str], list[Word]] = {}
    for text in texts:
        words = (word.later(text.start) for word in text.words) if text.stm_names else text.words
        channels.setdefault(text.stm_names or (text.id, "1"), []).extend(words)
    for (name, channel), words in channels.items():
        for word in sorted(words, key=lambda word: word.start):
            start, end = round(word.start, 2), round(word.end, 2)
            yield f"{name} {channel} {start:.2f} {end - start:.2f} {word.text}"


def _jsonl(texts: Sequence[TimedText]) -> Iterator[str]:
    for text in texts:
        text = replace(text, words=[word.later(text.start) for word in text.words])
        record = {
            "version": JSONL_VERSION,
            "id": text.id,
            "audio": str(text.audio),
            **_times(text),
            "text": text.text,
            "words": [{"word": word.text, **_times(word)} for word in text.words],
            "segments": [{"text": each.text, **_times(each)} for each in text.segments],
        }
        yield json.dumps(record, ensure_ascii=False)


def _srt(texts: Sequence[TimedText]) -> Iterator[str]:
    for number, (times, line) in enumerate(_cues(texts), 1):
        yield f"{number}\n{times.replace('.', ',')}\n{line.replace('<', '‹').replace('>', '›')}\n"


def _vtt(texts: Sequence[TimedText]) -> Iterator[str]:
    yield "WEBVTT\n"
    for times, line in _cues(texts):
        yield f"{times}\n{escape(line, quote=False)}\n"


def _cues(texts: Sequence[TimedText]) -> Iterator[tuple[str, str]]:
    recordings, elapsed = _by_recording(texts), 0.0
    if len(recordings) > 1:
        warn(
            f"the subtitles of {len(recordings)} recordings are timed as if played one after "
            f"another. For a file each, put {NAME_IN_PATH} in the output's name."
        )
    for own in recordings.values():
        for text in sorted(own, key=lambda text: text.start):
            for cue in (line for each in text.segments for line in _lines(each.words)):
                start, end = cue[0].start, max(cue[-1].end, cue[0].start + 0.01)
                times = (_clock(elapsed + text.start + time) for time in (start, end))
                yield " --> ".join(times), text_of(cue).replace("_", " ")
        elapsed += max(text.end for text in own)


def _lines(words: Sequence[Word]) -> Iterator[list[Word]]:
    """Breaks a full line at its last space if that is late enough."""
    line: list[Word] = []
    for word in words:
        line.append(word)
        if len(line) > 1 and (
            _columns(text_of(line)) > _CUE_COLUMNS or word.end - line[0].start > _CUE_SECONDS
        ):
            spaces = [at for at in range(len(line) // 3 + 1, len(line)) if not line[at].attached]
            cut = max(spaces, default=len(line) - 1)
            yield line[:cut]
            line = line[cut:]
    if line:
        yield line


def _columns(text: str) -> int:
    visible = (c for c in text if unicodedata.category(c) != "Mn")
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)


def _by_recording(texts: Sequence[TimedText]) -> dict[Path, list[TimedText]]:
    recordings: dict[Path, list[TimedText]] = {}
    for text in texts:
        recordings.setdefault(text.audio, []).append(text)
    return recordings


def _times(span: Word | Segment | TimedText) -> dict[str, float]:
    return {"start": round(span.start, 3), "end": round(span.end, 3)}


def _clock(seconds: float) -> str:
    minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


_FORMATS: dict[str, Callable[[Sequence[TimedText]], Iterator[str]]] = {
    ".ctm": _ctm,
    ".jsonl": _jsonl,
    ".srt": _srt,
    ".vtt": _vtt,
}
