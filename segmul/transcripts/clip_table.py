"""Clips of long recordings, written as a corpus that `train` and `evaluate` read."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from segmul.files.writing import write_lines


class Row(NamedTuple):
    id: str
    audio: Path
    start: float
    end: float
    text: str
    confidence: float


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
