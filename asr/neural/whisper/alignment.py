"""When each token was spoken, from the decoder's attention to the audio while it wrote it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from asr.neural.encoder import FRAME_RATE
from asr.recording.vad import FRAME_SECONDS, Activity
from segmul.transcripts.timed_text import Word

_LONGEST_GAP_FRAMES = 15
_LEAST_ATTENTION, _REACH_FRAMES = 0.04, 10


def token_starts(
    scores: NDArray[np.float32], activity: Activity
) -> tuple[list[float], NDArray[np.intp]]:
    """In seconds, and the frames that they share. `scores` is by head, token and frame.

    Warping gives every frame to some token. So it gets only the speech that a token attends to,
    and a sentence that was skipped shows as a gap.
    """
    times = (np.arange(scores.shape[2]) + 0.5) / FRAME_RATE
    at = np.minimum(times // FRAME_SECONDS, len(activity) - 1).astype(int)
    attention: NDArray[np.float32] = np.exp(scores - scores.max(2, keepdims=True))
    attention /= attention.sum(2, keepdims=True)
    peaks = attention[:, :-1].mean(0).max(0, initial=0) > _LEAST_ATTENTION
    floor, peak = np.percentile(activity.decibels, [5, 100])
    is_loud = activity.decibels >= min(0.75 * floor + 0.25 * peak, peak - 30)
    is_sound = _widened(activity.is_speech[at], 5) & is_loud[at]
    frames = np.flatnonzero(is_sound & _widened(peaks, _REACH_FRAMES))
    frames = frames if len(frames) else np.arange(len(times))
    attention = attention[:, :, frames]
    attention = (attention - attention.mean(1, keepdims=True)) / (
        attention.std(1, keepdims=True) + 1e-9
    )
    return (frames[warp(attention.mean(0))] / FRAME_RATE).tolist(), frames


def without_pauses(words: Sequence[Word], frames: NDArray[np.intp]) -> list[Word]:
    """Each word is cut to its longest stretch of those frames."""
    trimmed = []
    for word in words:
        first, stop = np.searchsorted(frames, np.array([word.start, word.end]) * FRAME_RATE - 1e-6)
        own = frames[first:stop]
        if len(own):
            sound = max(
                np.split(own, np.flatnonzero(np.diff(own) > _LONGEST_GAP_FRAMES) + 1), key=len
            )
            start, end = int(sound[0]) / FRAME_RATE, int(sound[-1] + 1) / FRAME_RATE
            word = word._replace(start=start, end=min(end, word.end))
        trimmed.append(word)
    return trimmed


def warp(scores: NDArray[np.float32]) -> NDArray[np.intp]:
    """Dynamic time warping: the first frame of each token, on the path with the highest sum."""
    sums = scores.cumsum(axis=1, dtype=np.float64)
    best, entries = sums[0], []
    for own, row in zip(sums[1:], scores[1:], strict=True):
        # A token begins on the last frame of the one before it, or on the next.
        earlier = np.concatenate([[-np.inf], best[:-1]])
        gains = np.maximum(best, earlier) - own + row
        entries.append((gains, earlier >= best))
        best = own + np.maximum.accumulate(gains)
    starts, last = [], scores.shape[1] - 1
    for gains, is_next in reversed(entries):
        starts.append(int(gains[: last + 1].argmax()))
        last = starts[-1] - int(is_next[starts[-1]])
    return np.array([0, *reversed(starts)])


def _widened(mask: NDArray[np.bool_], frames: int) -> NDArray[np.bool_]:
    return np.convolve(mask, np.ones(2 * frames + 1))[frames:-frames] > 0
