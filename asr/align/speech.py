"""What was recognised in a recording, as units with times, and the pauses between them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby

import numpy as np
from numpy.typing import NDArray

from asr.align.script import units_of
from asr.corpus.audio import Samples
from asr.recording.vad import runs
from lmbuild.text.languages.base import Language
from segmul.transcripts.timed_text import TimedText

Floats = NDArray[np.float64]

_FRAME_SECONDS, _SHORTEST_QUIET = 0.01, 0.08
_WINDOW_FRAMES, _STEP_FRAMES = 400, 50
_BELOW_PEAK, _ABOVE_FLOOR = 30.0, 0.25
"""Quiet is so many decibels below the speech around it, or in this lowest share of the range."""


@dataclass(frozen=True)
class Speech:
    units: list[str]
    starts: Floats
    ends: Floats
    words: NDArray[np.int64]
    """The word that each unit is from."""
    quiet: Floats
    """The start and the end of each stretch of quiet."""
    missed: Sequence[tuple[float, float]]
    """Detected speech that got no words."""
    seconds: float


def speech_of(found: TimedText, language: Language, quiet: Floats) -> Speech:
    units: list[str] = []
    times, words, first = [np.zeros((0, 2))], [np.zeros(0, np.int64)], 0
    for segment in found.segments:
        written = [" " * (not word.attached) + word.text for word in segment.words]
        ends = accumulate(map(len, written))
        spans = [(end - len(word.text), end) for end, word in zip(ends, segment.words, strict=True)]
        own, owners = units_of("".join(written), spans, language)
        shares: list[tuple[float, float]] = []
        for at, group in groupby(owners):
            _, start, end, _ = segment.words[at]
            count = len(list(group))
            step = (end - start) / count
            shares += [(start + step * part, start + step * (part + 1)) for part in range(count)]
        units += own
        times.append(np.reshape(shares, (-1, 2)))
        words.append(first + np.array(owners, np.int64))
        first += len(segment.words)
    starts, finishes = np.maximum.accumulate(np.concatenate(times).ravel()).reshape(-1, 2).T
    return Speech(units, starts, finishes, np.concatenate(words), quiet, found.missed, found.end)


def quiet_stretches(blocks: Iterable[Samples], rate: int) -> Floats:
    """By the level around them, so that they are found under music and as speakers change."""
    is_quiet = np.concatenate([np.zeros(0, bool), *map(_is_quiet, _levels(blocks, rate))])
    spans = np.reshape(runs(is_quiet), (-1, 2)) * round(rate * _FRAME_SECONDS) / rate
    return np.compress(spans[:, 1] - spans[:, 0] >= _SHORTEST_QUIET, spans, axis=0)


def _levels(blocks: Iterable[Samples], rate: int) -> Iterator[Floats]:
    size, held = round(rate * _FRAME_SECONDS), np.zeros(0, np.float32)
    for block in blocks:
        held = np.concatenate([held, block])
        if used := len(held) // size * size:
            yield 10 * np.log10(1e-3 + held[:used].reshape(-1, size).var(axis=1, dtype=np.float64))
            held = held[used:]


def _is_quiet(levels: Floats) -> NDArray[np.bool_]:
    centres: Sequence[int] = range(0, len(levels), _STEP_FRAMES)
    padded = np.pad(levels, _WINDOW_FRAMES // 2, "symmetric")
    windows = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW_FRAMES)[centres]
    floor, peak = np.percentile(windows, [5, 95], axis=1)
    limit = np.maximum(peak - _BELOW_PEAK, floor + _ABOVE_FLOOR * (peak - floor))
    smooth = np.convolve(np.pad(levels, 1, "edge"), np.ones(3) / 3, "valid")
    is_quiet: NDArray[np.bool_] = smooth < np.interp(np.arange(len(levels)), centres, limit)
    return is_quiet
