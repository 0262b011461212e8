"""An open audio file, whichever library reads it."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Channels = NDArray[np.float32]
"""A row for each instant and a column for each channel."""

SLACK_SECONDS = 0.25
"""Encoders pad and trim, so a header may be out by this much in a file that is whole."""


class Sound(Protocol):
    @property
    def rate(self) -> int: ...
    @property
    def frames(self) -> int: ...
    @property
    def channels(self) -> int: ...
    @property
    def warnings(self) -> tuple[str, ...]:
        """What its user should know, in words that follow its name."""

    def blocks(self, first: int, count: int, size: int) -> Iterator[Channels]:
        """`count` frames from `first` on, about `size` at a time."""


class Damaged(Exception):
    """What is wrong with a file that is audio, in words that follow its name."""


def cut_short(held: float, promised: float) -> Damaged:
    return Damaged(f"is cut short or damaged: it holds {held:.2f} s of {promised:.2f} s")
