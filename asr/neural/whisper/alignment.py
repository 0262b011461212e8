"""When each token was spoken, from where the decoder listened while it wrote it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from asr.recording.pauses import FRAMES_A_SECOND
from segmul.runtime.jit import kernel
from segmul.transcripts.timed_text import Word

_LONGEST_GAP_FRAMES = 15


def token_starts(attention: NDArray[np.float32]) -> list[float]:
    """In seconds, from attention by head, token and frame."""
    scores = (attention - attention.mean(1, keepdims=True)) / (
        attention.std(1, keepdims=True) + 1e-9
    )
    starts: list[float] = (_warp(scores.mean(0)) / FRAMES_A_SECOND).tolist()
    return starts


def without_pauses(words: Sequence[Word], loud: NDArray[np.intp]) -> list[Word]:
    """Warping gives every frame to some word, so each is cut to its longest stretch of sound."""
    trimmed = []
    for word in words:
        first, stop = np.searchsorted(loud, np.array([word.start, word.end]) * FRAMES_A_SECOND)
        own = loud[first:stop]
        if len(own):
            sound = max(
                np.split(own, np.flatnonzero(np.diff(own) > _LONGEST_GAP_FRAMES) + 1), key=len
            )
            start, end = int(sound[0]) / FRAMES_A_SECOND, int(sound[-1] + 1) / FRAMES_A_SECOND
            word = word._replace(start=start, end=min(end, word.end))
        trimmed.append(word)
    return trimmed


@kernel
def _warp(scores: NDArray[np.float32]) -> NDArray[np.int64]:
    """Dynamic time warping: the first frame of each token, on the path with the highest sum."""
    tokens, frames = scores.shape
    best = np.full((tokens + 1, frames + 1), -np.inf, np.float32)
    best[0, 0] = 0
    for token in range(tokens):
        for frame in range(frames):
            before = max(best[token, frame], best[token, frame + 1], best[token + 1, frame])
            best[token + 1, frame + 1] = before + scores[token, frame]
    starts = np.zeros(tokens, np.int64)
    token, frame = tokens - 1, frames - 1
    while token > 0 and frame >= 0:
        starts[token] = frame
        both, above, left = best[token, frame], best[token, frame + 1], best[token + 1, frame]
        if max(both, above) >= left:
            token -= 1
        if max(both, left) >= above:
            frame -= 1
    return starts
