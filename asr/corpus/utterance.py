"""One piece of recorded speech, and what is known about it."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path

from segmul.errors import InputError


@dataclass(frozen=True)
class Utterance:
    """`text` is as the corpus has it, or None without transcripts. Times are in seconds."""

    id: str
    audio: Path
    text: str | None = None
    speaker: str | None = None
    start: float = 0.0
    end: float | None = None
    place: str = field(default="", compare=False, repr=False)
    """The file and line that listed it, for messages."""
    channel: int | None = None
    """The one to take, counted from 0. None mixes them."""
    may_end_early: bool = field(default=False, compare=False, repr=False, kw_only=True)
    """Whether `end` is only a limit, as NeMo's `duration` is."""
    stm_names: tuple[str, str] | None = field(default=None, compare=False, repr=False, kw_only=True)
    """What an STM calls the recording and the channel. A CTM must call them the same."""

    def __post_init__(self) -> None:
        end = math.inf if self.end is None else self.end
        if not 0 <= self.start <= end or math.isinf(self.start):
            raise InputError(
                f"{self.place or self.id}: the segment runs from {self.start} to {self.end}. "
                "Give a start and a later end, in seconds."
            )


def is_file(path: Path) -> bool:
    """Unlike `Path.is_file`, this answers for names that no file could have."""
    return os.path.isfile(path)  # noqa: PTH113
