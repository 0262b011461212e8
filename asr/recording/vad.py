"""Voice activity detection, by Silero's model, and where a recording is best cut."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from asr.corpus.audio import Samples

Span = tuple[int, int]
"""The first frame, and the one after the last."""


FRAME_SECONDS = 0.032
_RATE, _FRAME, _CONTEXT = 16_000, 512, 64
_LEVEL, _MOST_GAIN = 0.3, 100
"""The detector misses faint speech, so the loudest samples are brought to this level."""
_BEGINS, _LASTS = 0.5, 0.25
"""Speech is a run of frames above the second probability, with some above the first."""
_SHORTEST_FRAMES, _SURE_MEAN, _SURE_PEAK = 4, 0.8, 0.97
_USUAL_SHARE, _MOST_SECONDS = 0.4, 30
"""Of a recogniser's limit. Whisper skips sentences in longer clips, and shorter lack context."""
_LONG_PAUSE_SECONDS, _MARGIN_SECONDS = 3.0, 0.4
_PAUSE_FRAMES = 13
_HELD_SECONDS = 90


def has_detector() -> bool:
    return bool(find_spec("silero_vad") and find_spec("onnxruntime"))


@dataclass(frozen=True)
class Activity:
    """Of some audio, by frame."""

    chances: NDArray[np.float32]
    """Of speech."""
    decibels: NDArray[np.float32]
    is_speech: NDArray[np.bool_]

    @classmethod
    def of(cls, samples: Samples, rate: int, detect: bool) -> Self:
        """Without `detect`, all is speech but digital silence."""
        wave = samples.astype(np.float32) / 32768
        wave = wave if rate == _RATE else soxr.resample(wave, rate, _RATE)
        frames = np.pad(wave, (0, -len(wave) % _FRAME)).reshape(-1, _FRAME)
        # An offset or a rumble hardly shows in the steps between samples.
        decibels = 10 * np.log10(1e-9 + np.square(np.diff(frames)).mean(axis=1))
        is_empty = not len(wave) or int(samples.max()) - int(samples.min()) <= 2
        if is_empty or not detect:
            is_speech = np.full(len(frames), not is_empty)
            return cls(is_speech.astype(np.float32), decibels, is_speech)
        chances, is_speech = _speech_chances(frames.ravel()), np.zeros(len(frames), bool)
        for first, stop in runs(chances > _LASTS):
            is_speech[first:stop] = (chances[first:stop] > _BEGINS).sum() >= _SHORTEST_FRAMES
        return cls(chances, decibels, is_speech)

    def __len__(self) -> int:
        return len(self.chances)

    def __getitem__(self, frames: slice) -> Activity:
        return Activity(self.chances[frames], self.decibels[frames], self.is_speech[frames])

    @property
    def is_unsure(self) -> bool:
        """As when it takes music for speech, but also with speech deep in noise."""
        own = self.chances[self.is_speech]
        return bool(len(own) and own.mean() < _SURE_MEAN and np.quantile(own, 0.95) < _SURE_PEAK)

    def stretches(self) -> list[Span]:
        """The speech between long pauses, with margins. Audio with no long pause stays whole."""
        pause, margin = in_frames(_LONG_PAUSE_SECONDS), in_frames(_MARGIN_SECONDS)
        kept = np.full(len(self), self.is_speech.any())
        for first, stop in runs(~self.is_speech):
            if stop - first > pause:
                end = stop if stop == len(self) else stop - margin
                kept[first and first + margin : end] = False
        return runs(kept)

    def pause(self) -> int:
        """The best frame to cut at, away from both ends."""
        cost = _smoothed(self.chances + self.decibels / 100, _PAUSE_FRAMES)
        place = np.linspace(-1, 1, len(self))
        return int(np.where(abs(place) < 0.7, cost + 0.1 * place**2, np.inf).argmin())

    def clips(self, span: Span, longest: float) -> Iterator[Span]:
        """Cuts a span at its best pauses, down to the usual length."""
        first, stop = span
        if stop - first > in_frames(min(_USUAL_SHARE * longest, _MOST_SECONDS)):
            cut = first + self[first:stop].pause()
            yield from self.clips((first, cut), longest)
            yield from self.clips((cut, stop), longest)
        elif self.is_speech[first:stop].any():
            yield span


def speech_clips(
    blocks: Iterable[Samples], rate: int, longest: float, detect: bool
) -> Iterator[tuple[float, Samples, Activity]]:
    """The speech of a recording of any length, each clip with its start in seconds."""
    start, held, size, rest = 0, np.zeros(0, np.int16), rate * FRAME_SECONDS, iter(blocks)
    while True:
        while len(held) < _HELD_SECONDS * rate and (block := next(rest, None)) is not None:
            held = np.concatenate([held, block])
        is_last, found = len(held) < _HELD_SECONDS * rate, Activity.of(held, rate, detect)
        spans = [span for whole in found.stretches() for span in found.clips(whole, longest)]
        # What touches the end may go on, so it waits for more audio.
        used = len(found) - in_frames(_LONG_PAUSE_SECONDS)
        while spans and not is_last and spans[-1][1] > used:
            used = min(used, spans.pop()[0])
        for first, stop in spans:
            begin, end = round(first * size), round(stop * size)
            yield (start + begin) / rate, held[begin:end], found[first:stop]
        if is_last:
            return
        start, held = start + round(used * size), held[round(used * size) :]


def in_frames(seconds: float) -> int:
    return int(seconds / FRAME_SECONDS)


def runs(mask: NDArray[np.bool_]) -> list[Span]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _smoothed(values: NDArray[np.floating], width: int) -> NDArray[np.float64]:
    weights = np.hanning(width + 2)[1:-1]
    return np.convolve(np.pad(values, width // 2, "edge"), weights / weights.sum(), "valid")


def _speech_chances(wave: NDArray[np.float32]) -> NDArray[np.float32]:
    peak = max(float(np.percentile(np.abs(wave[::7]), 99.5)), _LEVEL / _MOST_GAIN)
    frames = sliding_window_view(np.pad(wave * (_LEVEL / peak), (_CONTEXT, 0)), _CONTEXT + _FRAME)
    state = np.zeros((1, 1, 128), np.float32)
    inputs = {"input": frames[::_FRAME].copy(), "h": state, "c": state}
    chances: NDArray[np.float32] = _detector().run(["speech_probs"], inputs)[0]
    return chances


@cache
def _detector() -> Any:
    """Only the package's model is used. Importing its code would import torch."""
    from segmul.runtime.onnx_graph import session

    spec = find_spec("silero_vad")
    assert spec and spec.origin
    return session(Path(spec.origin).parent / "data" / "silero_vad_16k_sequence.onnx")
