"""Whisper in int8 on ONNX Runtime, with its padding thinned. It needs no torch."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from asr.neural.checkpoint import Checkpoint
from asr.neural.engines.conversion import MOST_CLIPS, alignment_heads, convert
from asr.neural.engines.padding import CLUSTERS, SOUND_FRAMES, Padding, States, probe, write_padding
from segmul.runtime.cache import user_cache
from segmul.runtime.onnx_graph import Floats, session

_MARGIN_FRAMES = 10
"""Of real padding, after a clip."""
_HOP, _WINDOW, _FRAME = 160, 400, 320
_MORE_PLACES = 16


def can_convert(checkpoint: Checkpoint) -> bool:
    usual = {"activation_function": "gelu", "hop_length": _HOP, "n_fft": _WINDOW}
    given = checkpoint.config | checkpoint.front_end
    return all(given.get(key, value) == value for key, value in usual.items())


class FastWhisper:
    def __init__(self, checkpoint: Checkpoint, layers: Sequence[int], threads: int) -> None:
        self.config = checkpoint.config
        self._total = self.config.get("max_source_positions", 1500)
        self._depth = max(layers, default=self.config["encoder_layers"])

        def prepare(folder: Path) -> None:
            convert(checkpoint, layers, folder)
            if not layers:
                self._study_padding(folder, threads)

        with user_cache("asr.neural.engines", "segmul.runtime.onnx_graph") as kept:
            stage = kept.stage("int8", f"convert {checkpoint}", checkpoint.identity, list(layers))
            stage.run(prepare)
        self._encoder = session(stage.folder / "encoder.onnx", threads)
        if not layers:
            self.memory, self.step, self.output = (
                session(stage.folder / f"{name}.onnx", threads)
                for name in ("memory", "step", "output")
            )
            self.tokens = np.load(stage.folder / "tokens.npy", mmap_mode="r")
            self.positions = np.load(stage.folder / "positions.npy").astype(np.float32)
            self._padding, self.alignment_heads = Padding(stage.folder), alignment_heads(checkpoint)

    def __call__(self, samples: NDArray[np.int16]) -> Floats:
        """A row for each frame of the clip and its margin, and then those of the padding."""
        kept = min(max(-(-len(samples) // _FRAME) + _MARGIN_FRAMES, SOUND_FRAMES), self._total)
        places, bias = self._padding.places(kept), self._padding.bias(kept)
        # With one more frame, the convolutions give all the padding alike, but for the very last.
        count = min(kept + 1, self._total)
        frames = np.where(places == self._total - 1, count - 1, kept - 1)
        frames[:kept] = places[:kept]
        thinned = {"frames": frames, "places": places, "bias": bias}
        inputs = self._inputs(self._wave(samples, count), self._padding.corrections(kept)) | thinned
        return np.asarray(self._encoder.run(None, inputs)[0])

    def features(self, wave: Floats) -> Floats:
        """The chosen layers' outputs side by side, with no padding."""
        return np.asarray(self._encoder.run(None, self._inputs(wave))[0])

    @contextmanager
    def batch(self, encodings: Sequence[Floats]) -> Iterator[_Batch]:
        biases = [self._padding.bias(len(rows) - CLUSTERS) for rows in encodings]
        yield _Batch(self, encodings, biases)

    def _wave(self, samples: NDArray[np.int16], frames: int) -> Floats:
        wave = np.zeros(frames * _FRAME, np.float32)
        wave[: len(samples)] = samples[: len(wave)] / 32768
        return wave

    def _inputs(self, wave: Floats, corrections: Iterable[Floats] | None = None) -> dict[str, Any]:
        """Those that take every frame of `wave` as it is."""
        frames, zero = np.arange(len(wave) // _FRAME), np.zeros(1, np.float32)
        mels = log_mel(wave, self.config.get("num_mel_bins", 80))
        added = enumerate([zero] * self._depth if corrections is None else corrections)
        inputs = {"mels": mels, "frames": frames, "places": frames, "bias": zero, "keep": zero + 1}
        return inputs | {f"correction{at}": rows for at, rows in added}

    def _study_padding(self, folder: Path, threads: int) -> None:
        network = session(folder / "states.onnx", threads, arena=False)
        wave = self._wave(probe(), self._total)

        def run(inputs: dict[str, Any]) -> States:
            found = network.run(None, inputs)
            return States(found[::2], found[1::2])

        def each_layer(streams: Sequence[Floats], bias: Floats) -> States:
            replacing = {"bias": bias, "keep": np.zeros(1, np.float32)}
            return run(self._inputs(wave, streams) | replacing)

        write_padding(folder, run(self._inputs(wave)), each_layer)


class _Clip:
    """Its keys and values: of the audio, and of the tokens that a hypothesis still holds."""

    def __init__(self, network: FastWhisper, number: int, memory: list[Floats], bias: Floats):
        self.memory, depth = memory, network.config["decoder_layers"]
        self._names = [f"{part}{layer}_{number}" for layer in range(depth) for part in "kv"]
        self.inputs = dict(zip(self._names, memory, strict=True)) | {f"bias_{number}": bias}
        heads, _, size = memory[1].shape
        self.past = np.zeros((2 * depth, heads, 0, size), np.float32)
        """By key or value of each layer, head, place and channel."""
        self._mask = f"mask_{number}"
        self._grow(1)
        self.open(np.zeros((0, 0), np.intp))

    def open(self, paths: NDArray[np.intp]) -> NDArray[np.intp]:
        """Shows each row the places on its path, and itself. Gives a free place for each."""
        rows, is_free = len(paths), np.ones(self.past.shape[2], bool)
        is_free[paths] = False
        if is_free.sum() < rows:
            self._grow(max(rows, _MORE_PLACES))
            return self.open(paths)
        mask = np.full((rows, len(is_free) + rows), -np.inf, np.float32)
        mask[np.arange(rows)[:, None], paths] = 0
        np.fill_diagonal(mask[:, len(is_free) :], 0)
        self.inputs[self._mask] = mask
        return np.flatnonzero(is_free)[:rows]

    def _grow(self, places: int) -> None:
        self.past = np.pad(self.past, [(0, 0), (0, 0), (0, places), (0, 0)])
        self.inputs |= {f"past_{n}": past for n, past in zip(self._names, self.past, strict=True)}


class _Batch:
    """A `Batch` whose clips each get the result that they would get alone."""

    def __init__(self, network: FastWhisper, encodings: Sequence[Floats], biases: list[Floats]):
        self._network, self.slots_used = network, 0
        memories = [network.memory.run(None, {"rows": e.astype(np.float32)}) for e in encodings]
        unused = [part.copy() for part in (memories[0][0][:, :, :1], memories[0][1][:, :1])]
        unused *= network.config["decoder_layers"]
        spare = MOST_CLIPS - len(memories)
        sources = zip(memories + [unused] * spare, biases + [biases[0][:1]] * spare, strict=True)
        self._clips = [_Clip(network, at, *source) for at, source in enumerate(sources)]
        self._places = np.zeros(0, np.intp)
        """By slot, in its clip's `past`."""
        self._queries: list[Floats] = []

    def step(self, tokens: list[int], pasts: list[tuple[int, ...]], rows: Sequence[int]) -> Floats:
        network, counts = self._network, np.zeros(MOST_CLIPS, np.int64)
        counts[: len(rows)] = rows
        paths, ends = self._places[np.array(pasts, np.intp)], list(accumulate(rows))
        inputs = {"stream": network.tokens[tokens] + network.positions[len(pasts[0])]}
        owns = [slice(end - count, end) for count, end in zip(rows, ends, strict=True)]
        places = [clip.open(paths[own]) for clip, own in zip(self._clips, owns, strict=False)]
        for clip in self._clips:
            inputs |= clip.inputs
        hidden, new, queries = network.step.run(None, inputs | {"counts": counts})
        new = new.reshape(len(self._clips[0].past), -1, *new.shape[1:])
        for clip, own, free in zip(self._clips, owns, places, strict=False):
            clip.past[:, :, free] = new[:, :, own]
        self._places = np.concatenate([self._places, *places])
        self._queries += list(queries.swapaxes(0, 1).copy())
        self.slots_used += len(tokens)
        return np.asarray(hidden)

    def best(
        self, hidden: Floats, penalty: Floats, count: int
    ) -> tuple[list[list[float]], list[list[int]]]:
        inputs = {"hidden": hidden, "penalty": penalty, "count": np.array([count], np.int64)}
        best, tokens = self._network.output.run(None, inputs)
        return best.tolist(), tokens.tolist()

    def attention(self, clip: int, slots: Sequence[int], frames: int) -> Floats:
        memory, heads = self._clips[clip].memory, self._network.alignment_heads
        keys = np.stack(
            [memory[2 * layer][head, :, :frames] for layer, head in heads], dtype=np.float32
        )
        scores: Floats = np.stack([self._queries[slot] for slot in slots], axis=1) @ keys
        return scores


def log_mel(wave: Floats, bins: int) -> Floats:
    """Whisper's input, by frame and bin."""
    frames = sliding_window_view(np.pad(wave, _WINDOW // 2, "reflect"), _WINDOW)[:-1:_HOP]
    spectra = np.fft.rfft(frames * np.hanning(_WINDOW + 1)[:-1].astype(np.float32))
    levels = np.log10(np.maximum((spectra.real**2 + spectra.imag**2) @ _filters(bins), 1e-10))
    scaled: Floats = (np.maximum(levels, levels.max() - 8) + 4) / 4
    return scaled


@cache
def _filters(bins: int) -> Floats:
    """Triangles of equal area on Slaney's mel scale, which is linear up to 1 kHz (15 mels)."""
    growth = math.log(6.4) / 27
    mels = np.linspace(0, 15 + math.log(8) / growth, bins + 2)
    corners = np.where(mels < 15, mels * 1000 / 15, 1000 * np.exp((mels - 15) * growth))
    hertz = np.linspace(0, 8000, _WINDOW // 2 + 1)
    triangles = [
        np.interp(hertz, own, [0, 2 / (own[2] - own[0]), 0])
        for own in sliding_window_view(corners, 3)
    ]
    return np.array(triangles, np.float32).T
