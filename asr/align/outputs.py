"""The result of aligning one recording, and the files that are written from it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from asr.align.clips import Alignment, Phrase
from asr.align.matching import UNPAIRED
from asr.align.script import JOINED, SENTENCE
from asr.recording.vad import runs
from segmul.transcripts.clip_table import Row
from segmul.transcripts.timed_text import TimedText, Word

LEFT_OUT_HEADER = "recording\tkind\tstart\tend\tline\ttext"
_SHORTEST_SOUND = 2.0


class LeftOut(NamedTuple):
    kind: str
    """`speech`, `sound` (which got no words, as music does) or `text`."""
    start: float | None
    end: float | None
    """For text: when something like it is said, if ever."""
    line: str = ""
    text: str = ""

    def row(self, recording: str) -> str:
        times = ("" if time is None else f"{time:.2f}" for time in (self.start, self.end))
        return "\t".join([recording, self.kind, *times, self.line, self.text])


@dataclass(frozen=True)
class Aligned:
    rows: list[Row]
    left_out: list[LeftOut]
    timed: TimedText
    """The script's own words, wherever the speech is roughly the same."""
    kept_units: int
    untimed_units: int


def aligned(alignment: Alignment, found: TimedText, clips: Sequence[Phrase]) -> Aligned:
    script, placed = alignment.script, alignment.placed() if clips else []
    rows = [
        Row(
            f"{found.id}-{at:05}",
            found.audio,
            c.start,
            c.end,
            script.written(*c.written),
            c.agreement,
        )
        for at, c in enumerate(clips, 1)
    ]
    times = np.full((len(script.units), 2), np.nan)
    for phrase in [*placed, *clips]:
        times[slice(*phrase.written)] = _unit_times(alignment, phrase)
    left_out = [*_audio_left_out(alignment, found, clips), *_text_left_out(alignment, clips, times)]
    left_out += [LeftOut("speech", *span) for span in found.missed]
    left_out.sort(key=lambda each: np.inf if each.start is None else each.start)
    is_timed = ~np.isnan(times[:, 0])
    stretches = [list(_words(alignment, times, *span)) for span in _in_order(times, is_timed)]
    words = [word for own in sorted(stretches, key=lambda own: own[0].start) for word in own]
    timed = TimedText(found.id, words, found.audio, found.start, found.end)
    kept = sum(clip.written[1] - clip.written[0] for clip in clips)
    return Aligned(rows, left_out, timed, kept, int((~is_timed).sum()))


def _unit_times(alignment: Alignment, phrase: Phrase) -> np.ndarray:
    """Units that were not recognised share the time between those that were."""
    (low, high), heard = phrase.written, slice(*phrase.heard)
    places, speech = alignment.places[heard], alignment.speech
    own = np.clip(np.stack([speech.starts[heard], speech.ends[heard]], 1), phrase.start, phrase.end)
    inside = np.where((low <= places) & (places < high), places, UNPAIRED)
    is_known = inside > np.maximum.accumulate(np.append(UNPAIRED, inside[:-1]))
    edges = (2 * (places[is_known, None] - low) + [0, 1]).ravel()
    count = 2 * (high - low)
    known = [own[0, 0], *own[is_known].ravel(), own[-1, 1]]
    times: np.ndarray = np.interp(np.arange(count), [-1e-3, *edges, count - 1 + 1e-3], known)
    return times.reshape(-1, 2)


def _in_order(times: np.ndarray, is_timed: np.ndarray) -> Iterator[tuple[int, int]]:
    """The ranges of timed units, cut where a passage was spoken out of turn."""
    for first, stop in runs(is_timed):
        steps = np.diff(times[first:stop, 0])
        yield from pairwise([first, *(first + 1 + np.flatnonzero((steps < 0) | (steps > 2))), stop])


def _words(alignment: Alignment, times: np.ndarray, first: int, stop: int) -> Iterator[Word]:
    script = alignment.script
    for low, high in script.parts(first, stop, JOINED):
        start = script.spans[low, 0]
        is_attached = low > first and not script.text[start - 1].isspace()
        text = script.written(low, high)
        yield Word(text, float(times[low, 0]), float(times[high - 1, 1]), is_attached)


def _audio_left_out(
    alignment: Alignment, found: TimedText, clips: Sequence[Phrase]
) -> Iterator[LeftOut]:
    edges = [0.0, *(time for clip in clips for time in (clip.start, clip.end)), found.end]
    middles = np.maximum.accumulate(
        [(word.start + word.end) / 2 for word in found.words] or [np.inf]
    )
    quiet = alignment.speech.quiet
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        first, stop = np.searchsorted(middles, [start, end])
        said = TimedText(found.id, found.words[first:stop], found.audio, 0, 0).segments
        yield from (LeftOut("speech", s.start, s.end, text=s.text) for s in said)
        gaps = [start, *(time for each in said for time in (each.start, each.end)), end]
        for begin, finish in zip(gaps[::2], gaps[1::2], strict=True):
            if finish - begin >= _SHORTEST_SOUND:
                near = quiet[slice(*np.searchsorted(quiet[:, 0], [begin - 60, finish]))]
                if finish - begin - np.diff(near.clip(begin, finish)).sum() >= _SHORTEST_SOUND / 2:
                    yield LeftOut("sound", begin, finish)


def _text_left_out(
    alignment: Alignment, clips: Sequence[Phrase], times: np.ndarray
) -> Iterator[LeftOut]:
    script = alignment.script
    is_left = np.ones(len(script.units), bool)
    for clip in clips:
        is_left[slice(*clip.written)] = False
    for span in runs(is_left):
        for first, stop in script.parts(*span, SENTENCE):
            own = times[first:stop][~np.isnan(times[first:stop, 0])]
            start, end = (float(own.min()), float(own.max())) if len(own) else (None, None)
            yield LeftOut("text", start, end, str(script.lines[first]), script.written(first, stop))
