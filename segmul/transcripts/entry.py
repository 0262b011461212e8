"""What every parser takes, and what it gives for each utterance."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import NamedTuple

from segmul.errors import InputError, examples, warn

_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d):([0-5]\d(?:\.\d*)?)")
FENCE = re.compile(r"\s*```\w*\s*")
"""Markdown's, which comes along when a file is copied from a page or a chat."""


@dataclass(frozen=True)
class Source:
    lines: Iterable[str]
    name: str
    is_hypothesis: bool = False
    """Which text to take from a file that holds both what was said and what was recognised."""
    ids: Collection[str] = ()
    """Those of the other side, if there is one."""

    def numbered(self) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(self.lines, 1):
            if "```" not in line or not FENCE.fullmatch(line):
                yield number, line

    def filled(self, strip: str | None = None, quietly: bool = False) -> Iterator[tuple[int, str]]:
        """The lines that are neither blank nor comments, with their numbers."""
        is_above = True
        for number, line in self.numbered():
            if not (text := line.strip(strip)) or text.startswith(";;"):
                continue
            if is_above := is_above and text.startswith(("# ", "// ")) and text[-1] != ")":
                self.pass_over([] if quietly else [number], "that look like comments")
            else:
                yield number, text

    def pass_over(self, numbers: Sequence[int], which: str) -> None:
        """A reader uses each line, or names it here."""
        if numbers:
            warn(f"{self.name}: passed over lines {which}: {examples([*map(str, numbers)])}.")


class TimedWord(NamedTuple):
    start: float
    middle: float
    text: str


@dataclass(frozen=True, slots=True)
class Entry:
    line: int
    id: str | None
    text: str | None
    audio: str | None = None
    """The recording's path or its name, as the file has it."""
    speaker: str | None = None
    start: float = 0.0
    end: float | None = None
    channel: str | None = None
    words: Sequence[TimedWord] | None = None
    is_scored: bool = True
    split: str | None = None
    may_end_early: bool = False
    """Whether `end` only limits a recording, which may be shorter."""
    id_suffix: str = ""
    """Tells the segments of one recording apart, where ids are made from its name."""
    cells: Mapping[str, object] | None = field(default=None, compare=False, repr=False)
    """Its whole row, in a format that has columns or keys."""


def with_ids(entries: Sequence[Entry]) -> list[Entry]:
    """Entries that have a recording and no id are named after it."""
    unnamed = [entry for entry in entries if entry.id is None and entry.audio]
    names = iter(ids_from_paths([PurePath(str(e.audio).replace("\\", "/")) for e in unnamed]))
    are_segments = len({entry.audio for entry in unnamed}) < len(unnamed)

    def named(entry: Entry) -> Entry:
        is_cut = are_segments and entry.end is not None
        suffix = entry.id_suffix or (f"-{entry.start:.10g}" if is_cut else "")
        return replace(entry, id=next(names) + suffix)

    return [named(entry) if entry.id is None and entry.audio else entry for entry in entries]


def plain_id(name: str) -> str:
    """An id that survives transcript files, where spaces and brackets delimit it."""
    return "_".join(name.replace("(", " ").replace(")", " ").split())


def ids_from_paths(paths: Sequence[PurePath]) -> list[str]:
    """File names without their suffix, led by as many folders as it takes to tell them apart."""
    names = [(*path.parent.parts, path.stem) for path in paths]
    for depth in range(1, max(map(len, names), default=0) + 1):
        ids = [plain_id("-".join(name[-depth:])) for name in names]
        if len(set(ids)) == len(set(paths)):
            return ids
    return [plain_id(path.name) for path in paths]


def parse_seconds(value: str, place: str) -> float:
    """From `12.5`, `12,5` or `00:00:12.5`."""
    written = value.replace(",", ".").replace("．", ".")
    if clock := _CLOCK.fullmatch(written):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
    try:
        seconds = float(written)
    except ValueError:
        seconds = math.nan
    if not math.isfinite(seconds):
        raise InputError(f"{place}: '{value}' is not a time. Give seconds, such as 12.5.")
    return seconds
