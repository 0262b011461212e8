"""Clips of long recordings, written as a corpus that `train` and `evaluate` read."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from segmul.files.writing import write_lines
from segmul.transcripts.timed_text import SEGMENT_SECONDS, TimedText

_MARGIN_SECONDS, _SHORTEST_SECONDS = 0.2, 0.5


class Row(NamedTuple):
    id: str
    audio: Path
    start: float
    end: float
    text: str
    confidence: float


def segment_rows(text: TimedText) -> Iterator[Row]:
    """Each segment with a little of the pauses around it. One that cannot be a clip is rated 0."""
    segments = text.segments
    for at, segment in enumerate(segments):
        earliest = (segments[at - 1].end + segment.start) / 2 if at else 0
        is_last = at + 1 == len(segments)
        latest = text.end - text.start if is_last else (segment.end + segments[at + 1].start) / 2
        margin = min(_MARGIN_SECONDS, max(SEGMENT_SECONDS - (segment.end - segment.start), 0) / 2)
        start = text.start + max(segment.start - margin, earliest)
        end = text.start + min(segment.end + margin, latest)
        has_gap = any(start < (first + last) / 2 < end for first, last in text.missed)
        is_fit = end - start >= _SHORTEST_SECONDS and not has_gap
        confidence = (segment.confidence or 0) * is_fit
        yield Row(f"{text.id}-{at + 1:05}", text.audio, start, end, segment.text, confidence)


def write_clip_table(path: Path, rows: Iterable[Row]) -> None:
    def line(row: Row) -> str:
        times = f"{row.start:.2f}", f"{row.end:.2f}"
        cells = row.id, str(row.audio), *times, row.text, f"{row.confidence:.3f}"
        return "\t".join(map(_cell, cells))

    write_lines(path, chain(["\t".join(Row._fields)], map(line, rows)))


def _cell(text: str) -> str:
    """Quoted only where a reader would otherwise lose a part of it."""
    needs_quotes = text.startswith('"') or "\t" in text or "\n" in text
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text
