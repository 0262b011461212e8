"""The one encoder, and the one cache of its output. Its network loads only when it is needed."""

import math
import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, Self
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from asr.neural.checkpoint import Checkpoint, is_hub_name, open_checkpoint
from asr.neural.engines.fast import FastWhisper, can_convert
from asr.sphinx_files.card import CARD, EncoderCard
from segmul.errors import InputError, setting, warn
from segmul.runtime.array_cache import ArrayCache, Arrays
from segmul.runtime.cache import code_hash
from segmul.runtime.resources import free_memory, require_memory

Floats = NDArray[np.float32]

FRAME_RATE = 50
_FAMILIES = (
    "whisper",
    "wav2vec2",
    "wav2vec2-conformer",
    "hubert",
    "wavlm",
    "data2vec-audio",
    "unispeech",
    "unispeech-sat",
)
_HEIGHTS = (7 / 12, 10 / 12)
"""Of the layers to take. Lower ones know less of phones, and higher ones serve their own task."""
_RATE = 16_000
_TORCH_BYTES = 600 << 20
_HOP, _LEVEL, _PADDING = 320, 0.08, 3200
_WINDOW_FRAMES, _CONTEXT_FRAMES = 750, 50
_loading, _device_lock = threading.Lock(), threading.Lock()
_in_use: WeakValueDictionary[tuple[Encoder, str], Any] = WeakValueDictionary()


@dataclass(frozen=True)
class Encoded:
    levels: NDArray[Any]
    """[frame, channel]: bytes for features, and otherwise the values themselves, as float16."""
    low: Floats
    step: Floats
    """A channel's value is its `low`, plus its `step` for each level."""

    @classmethod
    def of(cls, rows: Floats) -> Self:
        low = rows.min(axis=0)
        step = (rows.max(axis=0) - low) / 255 + np.float32(1e-9)
        return cls(np.rint((rows - low) / step).astype(np.uint8), low, step)

    def at(self, times: NDArray[np.integer], length: int) -> Floats:
        """The rows at `times`, on a clock by which the clip lasts `length`."""
        rows: Floats = self.levels[(2 * times + 1) * len(self.levels) // (2 * length)] * self.step
        rows += self.low
        return rows

    def mapped(self, shift: Floats, scale: Floats) -> Encoded:
        """Each channel less its `shift`, times its `scale`."""
        return Encoded(self.levels, (self.low - shift) * scale, self.step * scale)


@dataclass(frozen=True)
class Encoder:
    checkpoint: Checkpoint
    layers: tuple[int, ...] = ()
    """Those to take as features, counted from 1. With none, the output is what the model's own
    search reads: Whisper's last layer, or a CTC model's log probabilities."""
    device: str = "cpu"
    adapter: str | None = None
    """Which of its languages a multilingual (MMS) model is set to."""
    int8: bool = True
    """Whether it runs fast on the CPU: in int8, and with Whisper's padding thinned."""
    threads: int = 1
    """For one clip. Results do not depend on them."""
    cache: ArrayCache = field(init=False, compare=False)
    """Chosen here, so that a cluster's workers use the caller's."""

    def __post_init__(self) -> None:
        settings = vars(self) | {"checkpoint": self.checkpoint.identity, "threads": None}
        object.__setattr__(self, "cache", ArrayCache("encoded", settings, code_hash("asr.neural")))

    def __call__(self, samples: NDArray[np.int16]) -> Encoded:
        def encode() -> Arrays:
            with nullcontext() if self.device == "cpu" else _device_lock:
                if self.layers:
                    return vars(Encoded.of(in_windows(self.network().features, samples)))
                rows, one = self.network()(samples).astype(np.float16), np.ones(1, np.float32)
            return vars(Encoded(rows, 0 * one, one))

        return Encoded(**self.cache.get(samples.tobytes(), encode))

    def network(self) -> Any:
        """The last one loaded stays in memory, and so does any other that a caller holds."""
        with _loading:
            return _load(self, self.checkpoint.identity)

    @property
    def width(self) -> int:
        return len(self.layers) * _sizes(self.checkpoint)[1]

    @property
    def card(self) -> EncoderCard:
        source = self.checkpoint
        name = str(source) if source.revision else source.folder.as_posix()
        return EncoderCard(name, source.revision, source.weights_hash, self.layers)

    def check(self, copies: int = 1) -> None:
        """Refuses one without weights, or without room. Each process that runs it holds a copy."""
        fewer = f"fewer {setting('jobs')}, " if copies > 1 else ""
        require_memory(
            copies * self._bytes,
            str(self.checkpoint),
            f"Use {fewer}a smaller encoder, or a larger machine.",
        )
        _ = self.checkpoint.weights

    def copies_that_fit(self) -> int | None:
        return (free := free_memory()) and free // self._bytes

    @property
    def _bytes(self) -> int:
        """At the peak, when its weights are held both as loaded and in 8 bits."""
        weights = 12 * max(self.layers) * _sizes(self.checkpoint)[1] ** 2
        return _TORCH_BYTES + 6 * weights


def open_encoder(name: Path, device: str | None, layers: tuple[int, ...] = ()) -> Encoder:
    """Downloads it if need be, and refuses what is no speech encoder."""
    checkpoint = open_checkpoint(name)
    depth, _ = _sizes(checkpoint)
    layers = layers or tuple(sorted({math.ceil(height * depth) for height in _HEIGHTS}))
    if max(layers) > depth:
        raise InputError(f"{checkpoint}: has {depth} layers, so it is not the model's encoder.")
    device = usable_device(device)
    return Encoder(checkpoint, layers, device, int8=runs_int8(checkpoint, device))


def runs_int8(checkpoint: Checkpoint, device: str) -> bool:
    if (
        device == "cpu"
        and checkpoint.config["model_type"] == "whisper"
        and not can_convert(checkpoint)
    ):
        warn(
            f"{checkpoint}: has an unusual activation function or spectrogram, so it runs in "
            "float32, which is several times slower."
        )
        return False
    return device == "cpu"


def usable_device(name: str | None) -> str:
    if name in (None, "cpu"):
        return "cpu"
    from asr.neural.loading import choose_device

    return choose_device(name)


def recorded_encoder(card: EncoderCard, model: Path, device: str | None) -> Encoder:
    """The very encoder that `model` was trained on."""
    remedy = f"If the right one is elsewhere, put its folder as the name in {model / CARD}."
    name = model / card.name
    if is_hub_name(card.name):
        name = Path(f"{card.name.partition('@')[0]}@{card.revision or 'main'}")
    elif not name.is_dir():
        raise InputError(f"{model}: needs its encoder, and {name} is not there. {remedy}")
    encoder = open_encoder(name, device, card.layers)
    if encoder.checkpoint.weights_hash != card.weights_hash:
        raise InputError(
            f"{model}: was trained on an encoder with other weights than those of {name}. {remedy}"
        )
    return encoder


def _sizes(checkpoint: Checkpoint) -> tuple[int, int]:
    """Its number of layers, and their width."""
    config = checkpoint.config
    family = config.get("model_type")
    keys = (
        ("encoder_layers", "d_model")
        if family == "whisper"
        else ("num_hidden_layers", "hidden_size")
    )
    depth, width = map(config.get, keys)
    if family not in _FAMILIES or not (isinstance(depth, int) and isinstance(width, int)):
        raise InputError(
            f"{checkpoint}: is not a speech encoder that segmul can use (its type is {family}). "
            "Give one of the Whisper or wav2vec2 families, such as hf:openai/whisper-small."
        )
    rate = checkpoint.front_end.get("sampling_rate", _RATE)
    if rate != _RATE or math.prod(config.get("conv_stride", [320])) * FRAME_RATE != _RATE:
        raise InputError(
            f"{checkpoint}: does not turn {_RATE} samples a second into {FRAME_RATE} frames, as "
            "Whisper and wav2vec2 do. Give one of those."
        )
    return depth, width


def in_windows(features: Callable[[Floats], Floats], samples: NDArray[np.int16]) -> Floats:
    """A row for every 20 ms. Each window of a long clip has a second of its neighbours."""
    wave = np.pad(samples.astype(np.float32), (0, -len(samples) % _HOP))
    wave *= _LEVEL / max(float(wave.std()), 1.0)
    frames, rows = len(wave) // _HOP, []
    for start, end in pairwise(np.linspace(0, frames, 1 - (-frames // _WINDOW_FRAMES)).astype(int)):
        first = max(start - _CONTEXT_FRAMES, 0)
        window = np.pad(wave[first * _HOP : (end + _CONTEXT_FRAMES) * _HOP], (0, _PADDING))
        rows.append(features(window)[start - first : end - first])
    return np.concatenate(rows)


@lru_cache(maxsize=1)
def _load(encoder: Encoder, identity: str) -> Any:
    key = encoder, identity
    return _in_use.get(key) or _in_use.setdefault(key, _new_network(encoder))


def _new_network(encoder: Encoder) -> Any:
    checkpoint, device = encoder.checkpoint, encoder.device
    is_whisper = checkpoint.config["model_type"] == "whisper"
    if is_whisper and encoder.int8:
        return FastWhisper(checkpoint, encoder.layers, encoder.threads)
    from asr.neural.engines.exact import ExactWhisper
    from asr.neural.networks import CtcNetwork, LayerNetwork

    if encoder.layers:
        return LayerNetwork(checkpoint, encoder.layers, device, encoder.int8)
    if is_whisper:
        return ExactWhisper(checkpoint, device)
    return CtcNetwork(checkpoint, device, encoder.adapter, encoder.int8)
