"""Words with their times, written as CTM, JSON lines or subtitles."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from html import escape
from itertools import accumulate, islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from segmul.errors import examples, warn
from segmul.files.writing import write_lines
from segmul.transcripts.layout import Cue, SubtitleLayout, make_cues
from segmul.transcripts.reading import write_trn
from segmul.transcripts.records import JSONL_VERSION

_SEGMENT_PAUSE, SEGMENT_SECONDS = 0.7, 20.0
_OVERLAP_SECONDS = 0.3
_SENTENCE_ENDS = tuple(".?!。？！។")
NAME_IN_PATH = "{name}"
# SubRip has no escapes, so what players take for markup is replaced by its look-alike.
_NO_MARKUP = str.maketrans("<>{}\\", "‹›❴❵⧵")


class Word(NamedTuple):
    """A word, or a unit of a script without spaces, with its times."""

    text: str
    start: float
    end: float
    """In seconds from the start of the utterance."""
    attached: bool = False
    """Whether it follows the word before with no space, as units of Thai and Chinese do."""

    def later(self, seconds: float) -> Word:
        return self._replace(start=self.start + seconds, end=self.end + seconds)

    @property
    def confidence(self) -> float | None:
        """From 0 to 1, or None if the recogniser gave none. It is not a field of the tuple."""
        return None

    def with_confidence(self, confidence: float) -> Word:
        word = _RatedWord(*self)
        word.rating = min(max(float(confidence), 0.0), 1.0)
        return word


class _RatedWord(Word):
    """It unpacks and compares as the `Word` that it is."""

    rating: float | None = None

    @property
    def confidence(self) -> float | None:
        return self.rating

    def _replace(self, /, **changes: Any) -> Word:  # type: ignore[override]
        word = Word(*self)._replace(**changes)
        return word if self.rating is None else word.with_confidence(self.rating)

    def __repr__(self) -> str:
        return repr(Word(*self))


def _mean_confidence(words: Iterable[Word]) -> float | None:
    rated = [value for word in words if (value := word.confidence) is not None]
    return sum(rated) / len(rated) if rated else None


class Segment(NamedTuple):
    """The words up to a pause, or to the end of a sentence. It lasts at most 20 seconds."""

    text: str
    start: float
    end: float
    words: Sequence[Word]

    @property
    def confidence(self) -> float | None:
        """The mean of its words'."""
        return _mean_confidence(self.words)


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
    missed: Sequence[tuple[float, float]] = field(default=(), kw_only=True)
    """The start and the end, in the recording, of detected speech that got no words."""

    @property
    def text(self) -> str:
        return text_of(self.words)

    @property
    def confidence(self) -> float | None:
        return _mean_confidence(self.words)

    @property
    def segments(self) -> list[Segment]:
        words = self.words
        starts = [at for at in range(len(words)) if not at or _is_break(*words[at - 1 : at + 1])]
        groups = (words[first:stop] for first, stop in pairwise([*starts, len(words)]))
        return [segment for own in groups for segment in _segments(own)]

    def converted(self, convert: Callable[[str], str]) -> TimedText:
        """In another script, which has as many characters."""
        words = [word for each in self.segments for word in respelt(each.words, convert)]
        return replace(self, words=words)


def _segments(words: Sequence[Word]) -> list[Segment]:
    """Fast speech with no punctuation is cut at its longest pause, or else in the middle."""
    if len(words) == 1 or words[-1].end - words[0].start <= SEGMENT_SECONDS:
        return [Segment(text_of(words), words[0].start, words[-1].end, words)]

    def merit(at: int) -> tuple[float, bool, float]:
        pause = round(words[at].start - words[at - 1].end, 2)
        return pause, not words[at].attached, -abs(at - len(words) / 2)

    margin = max(1, len(words) // 5)
    cut = max(range(margin, len(words) - margin + 1), key=merit)
    return _segments(words[:cut]) + _segments(words[cut:])


def _is_break(word: Word, following: Word) -> bool:
    return following.start - word.end > _SEGMENT_PAUSE or word.text.endswith(_SENTENCE_ENDS)


def text_of(words: Iterable[Word]) -> str:
    return "".join(word.text if word.attached else f" {word.text}" for word in words).lstrip()


def respelt(words: Sequence[Word], convert: Callable[[str], str]) -> list[Word]:
    """Converted together, since some characters depend on their neighbours."""
    characters = iter(convert("".join(word.text for word in words)))
    return [word._replace(text="".join(islice(characters, len(word.text)))) for word in words]


def write_timed(
    path: Path | None,
    texts: Sequence[TimedText],
    layout: SubtitleLayout | None = None,
    vocabulary: Callable[[], Collection[str]] = tuple,
) -> None:
    """In the format that the suffix names, or else as trn.

    With `{name}` in the path, each recording gets a file, named after it. Only subtitles use
    `layout`, and call `vocabulary` for more words to keep on one line.
    """
    files = {path: texts}
    if path is not None and NAME_IN_PATH in str(path):
        recordings, files = _by_recording(texts), {}
        stems_differ = len({audio.stem for audio in recordings}) == len(recordings)
        for audio, own in recordings.items():
            name = audio.stem if stems_differ else own[0].id.replace("/", "-")
            files[Path(str(path).replace(NAME_IN_PATH, name))] = own
    if _suffix(path) in _SUBTITLES and any(map(_lacks_times, texts)):
        warn("the recogniser gives no times, so those of the subtitles are rough estimates.")
    words = cache(vocabulary)
    for file, held in files.items():
        if (suffix := _suffix(file)) in _SUBTITLES:
            cues = _cues(held, layout or SubtitleLayout(), words())
            write_lines(file, _SUBTITLES[suffix](cues))
        elif suffix in _FORMATS:
            write_lines(file, _FORMATS[suffix](held))
        else:
            write_trn(file, ((text.id, text.text) for text in held))


def _suffix(path: Path | None) -> str:
    suffixes = [s.lower() for s in path.suffixes if s not in (".gz", ".xz", ".bz2")] if path else []
    return "".join(suffixes[-1:])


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
            **_measures(text),
            "text": text.text,
            "words": [{"word": word.text, **_times(word)} for word in text.words],
            "segments": [{"text": each.text, **_measures(each)} for each in text.segments],
            "missed": [{"start": round(a, 3), "end": round(b, 3)} for a, b in text.missed],
        }
        yield json.dumps(record, ensure_ascii=False)


def _srt(cues: Sequence[Cue]) -> Iterator[str]:
    """ffmpeg refuses an empty file, so silence gets one cue without text."""
    for number, cue in enumerate(cues or [Cue(0, 0.001, [])], 1):
        yield from (str(number), _timing(cue).replace(".", ","))
        yield from (*(line.translate(_NO_MARKUP) for line in cue.lines), "")


def _vtt(cues: Sequence[Cue]) -> Iterator[str]:
    yield "WEBVTT\n"
    for cue in cues:
        yield from (_timing(cue), *(escape(line, quote=False) for line in cue.lines), "")


def _cues(
    texts: Sequence[TimedText], layout: SubtitleLayout, vocabulary: Collection[str]
) -> list[Cue]:
    cues = sorted(cue for track in _tracks(texts) for cue in make_cues(track, layout, vocabulary))
    if brief := [_clock(c.start) for c in cues if c.end - c.start < layout.min_duration - 0.001]:
        warn(
            f"{len(brief)} of {len(cues)} subtitles last under {layout.min_duration:.2f} s, since "
            f"the next words follow too soon: at {examples(brief)}."
        )
    return cues


def _tracks(texts: Sequence[TimedText]) -> list[list[list[Word]]]:
    """The utterances' words, timed as they are played. Speakers who overlap get a track each."""
    recordings, elapsed = _by_recording(texts), 0.0
    if len(recordings) > 1:
        warn(
            f"the subtitles of {len(recordings)} recordings are timed as if played one after "
            f"another. For a file each, put {NAME_IN_PATH} in the output's name."
        )
    tracks: list[list[list[Word]]] = []
    for own in recordings.values():
        timed = ([word.later(elapsed + text.start) for word in _with_times(text)] for text in own)
        for words in sorted(filter(None, timed), key=lambda words: words[0].start):
            free = (t for t in tracks if t[-1][-1].end <= words[0].start + _OVERLAP_SECONDS)
            if track := next(free, None):
                track.append(words)
            else:
                tracks.append([words])
        elapsed += max(text.end for text in own)
    return tracks


def _lacks_times(text: TimedText) -> bool:
    return bool(text.words) and not text.words[-1].end


def _with_times(text: TimedText) -> Sequence[Word]:
    """Words that came without times are spread over their utterance, by their length."""
    if not _lacks_times(text):
        return text.words
    edges = list(accumulate((len(word.text) + 1 for word in text.words), initial=0))
    spans = pairwise((text.end - text.start) * edge / edges[-1] for edge in edges)
    return [w._replace(start=a, end=b) for w, (a, b) in zip(text.words, spans, strict=True)]


def _by_recording(texts: Sequence[TimedText]) -> dict[Path, list[TimedText]]:
    recordings: dict[Path, list[TimedText]] = {}
    for text in texts:
        recordings.setdefault(text.audio, []).append(text)
    return recordings


def _times(span: Word | Segment | TimedText) -> dict[str, float]:
    return {"start": round(span.start, 3), "end": round(span.end, 3)}


def _measures(span: Segment | TimedText) -> dict[str, float | None]:
    confidence = span.confidence
    return {**_times(span), "confidence": confidence and round(confidence, 3)}


def _timing(cue: Cue) -> str:
    return f"{_clock(cue.start)} --> {_clock(cue.end)}"


def _clock(seconds: float) -> str:
    minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


_FORMATS = {".ctm": _ctm, ".jsonl": _jsonl}
_SUBTITLES = {".srt": _srt, ".vtt": _vtt}
