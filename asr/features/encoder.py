"""The pretrained encoder of a model: which it is, and its output. torch loads only on a miss."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asr.features.cepstra import Floats
from asr.features.encoded import FRAME_RATE, ClipStore, Encoded
from asr.pretrained import checkpoint as checkpoints
from asr.pretrained.checkpoint import Checkpoint, open_checkpoint
from asr.pretrained.hub import is_hub_name
from asr.sphinx_files.card import CARD, EncoderCard
from segmul.errors import InputError, setting
from segmul.runtime.cache import user_cache
from segmul.runtime.resources import free_memory, require_memory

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
_CODE = Path(checkpoints.__file__).with_name("frame_encoder.py")  # to import it would load torch
_loading = threading.Lock()


@dataclass(frozen=True)
class Encoder:
    checkpoint: Checkpoint
    layers: tuple[int, ...]
    device: str
    store: ClipStore

    def __call__(self, samples: NDArray[np.int16]) -> Encoded:
        return self.store.get(samples, lambda: self.loaded()(samples))

    def loaded(self) -> Callable[[NDArray[np.int16]], Floats]:
        with _loading:
            return _load(self.checkpoint, self.checkpoint.identity, self.layers, self.device)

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
    if device in (None, "cpu"):
        device = "cpu"
    else:
        from asr.pretrained.loading import choose_device

        device = choose_device(device)
    inputs = (checkpoint.identity, layers, device == "cpu", _CODE)
    with user_cache() as cache:
        stage = cache.stage("encoded", f"hear clips with {checkpoint}", *inputs)
        stage.run(lambda _: None)
    return Encoder(checkpoint, layers, device, ClipStore(stage.folder))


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


@lru_cache(maxsize=1)
def _load(
    checkpoint: Checkpoint, identity: str, layers: tuple[int, ...], device: str
) -> Callable[[NDArray[np.int16]], Floats]:
    from asr.pretrained.frame_encoder import FrameEncoder

    return FrameEncoder(checkpoint, layers, device)
