"""The networks behind `Encoder`, in torch."""

import math
import warnings
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch.nn.functional import gelu, layer_norm

from asr.neural.checkpoint import Checkpoint
from asr.neural.loading import inference, load_front_end, load_network

_RATE = 16_000
_HOP = 320
_LEVEL = 0.08
_PADDING = 3200
_WINDOW_FRAMES = 750
_CONTEXT_FRAMES = 50
_MIXED_CHANNELS = 16


class WhisperNetwork:
    def __init__(self, checkpoint: Checkpoint, device: str) -> None:
        self.whole = load_network(checkpoint, "WhisperForConditionalGeneration", device)
        self._front_end = load_front_end(checkpoint)

    @inference()
    def __call__(self, samples: NDArray[np.int16]) -> NDArray[np.float32]:
        mels = _inputs(self._front_end, samples).to(self.whole.device)
        return np.asarray(self.whole.model.encoder(mels).last_hidden_state[0].cpu())


class CtcNetwork:
    def __init__(self, checkpoint: Checkpoint, device: str, adapter: str | None) -> None:
        options = {}
        if adapter:
            checkpoint.fetch(f"adapter.{adapter}.safetensors", f"adapter.{adapter}.bin")
            options = {"target_lang": adapter, "ignore_mismatched_sizes": True}
        self._network = load_network(checkpoint, "AutoModelForCTC", device, **options)
        self._front_end = load_front_end(checkpoint)

    @inference()
    def __call__(self, samples: NDArray[np.int16]) -> NDArray[np.float32]:
        """Log probabilities by frame and token. A clip goes alone, so needs no padding or mask."""
        inputs = _inputs(self._front_end, samples).to(self._network.device)
        return np.asarray(self._network(inputs).logits[0].log_softmax(-1).cpu())


def _inputs(front_end: Any, samples: NDArray[np.int16]) -> Any:
    sound = samples.astype(np.float32) / 32768
    inputs = front_end(sound, sampling_rate=front_end.sampling_rate, return_tensors="pt")
    return inputs[front_end.model_input_names[0]]


class FrameEncoder:
    """Gives a row for every 20 ms: the outputs of `layers`, counted from 1, side by side."""

    def __init__(self, checkpoint: Checkpoint, layers: Sequence[int], device: str) -> None:
        self._front_end, self._layers, self._device = load_front_end(checkpoint), layers, device
        family = checkpoint.config["model_type"]
        self._states = self._whisper_states if family == "whisper" else self._wav2vec2_states
        if family == "whisper":
            cut = {"encoder_layers": max(layers), "decoder_layers": 0}
            self._network = load_network(checkpoint, "WhisperModel", device, **cut).encoder
            stack = self._network.layers
        else:
            cut = {"num_hidden_layers": max(layers)}
            self._network = load_network(checkpoint, "AutoModel", device, **cut)
            stack = self._network.encoder.layers
        if device == "cpu" and family != "wavlm":  # whose attention reads the weights itself
            _use_8_bits(stack)
        with inference():  # Transformers sets itself up on first use, which threads must not share
            self._window(np.zeros(_HOP, np.float32))

    @inference()
    def __call__(self, samples: NDArray[np.int16]) -> NDArray[np.float32]:
        """A long clip is heard in windows, each with a second of its neighbours."""
        wave = np.pad(samples.astype(np.float32), (0, -len(samples) % _HOP))
        wave *= _LEVEL / max(float(wave.std()), 1.0)
        frames = len(wave) // _HOP
        edges = np.linspace(0, frames, 1 - (-frames // _WINDOW_FRAMES)).astype(int)
        rows = []
        for start, end in pairwise(edges):
            first = max(start - _CONTEXT_FRAMES, 0)
            heard = self._window(wave[first * _HOP : (end + _CONTEXT_FRAMES) * _HOP])
            rows.append(heard[start - first : end - first])
        return np.concatenate(rows)

    def _window(self, wave: NDArray[np.float32]) -> NDArray[np.float32]:
        inputs = self._front_end(
            np.pad(wave, (0, _PADDING)), sampling_rate=_RATE, padding="longest", return_tensors="pt"
        )
        states = self._states(inputs[self._front_end.model_input_names[0]].to(self._device))
        chosen = [states[layer][0] for layer in self._layers]
        joined = torch.hstack([layer_norm(rows, rows.shape[1:]) for rows in chosen])
        return np.asarray(joined.cpu())

    def _whisper_states(self, mels: torch.Tensor) -> list[torch.Tensor]:
        """Whisper's own forward pass insists on 30 seconds."""
        network = self._network
        rows = gelu(network.conv2(gelu(network.conv1(mels)))).transpose(1, 2)
        states = [rows + network.embed_positions.weight[: rows.shape[1]]]
        for layer in network.layers:
            states.append(layer(states[-1], None))
        return states

    def _wav2vec2_states(self, inputs: torch.Tensor) -> list[torch.Tensor]:
        return list(self._network(inputs, output_hidden_states=True).hidden_states)


class _EightBitLinear(torch.nn.Module):  # type: ignore[misc]
    """A few huge channels and frames would leave the rest no bits. So channels are mixed by a
    Hadamard rotation (Ashkboos et al. 2024), which the weights undo, and each frame is scaled."""

    def __init__(self, linear: torch.nn.Linear, quantised: Callable[[Any], Any]) -> None:
        super().__init__()
        self.rotation = torch.ones(1, 1)
        while len(self.rotation) < math.gcd(linear.in_features, _MIXED_CHANNELS):
            self.rotation = torch.kron(self.rotation, torch.tensor([[1, 1], [1, -1]]) / 2**0.5)
        linear.weight.data = self._rotated(linear.weight.data)
        self.offset, linear.bias = linear.bias, None
        self.product = quantised(torch.nn.Sequential(linear))

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        rows = self._rotated(rows)
        sizes = rows.abs().amax(-1, keepdim=True).clamp_min(1e-12)
        result: torch.Tensor = self.product(rows.div_(sizes)).mul_(sizes)
        return result if self.offset is None else result.add_(self.offset)

    def _rotated(self, rows: torch.Tensor) -> torch.Tensor:
        return (rows.reshape(-1, len(self.rotation)) @ self.rotation).reshape(rows.shape)


def _use_8_bits(stack: torch.nn.Module) -> None:
    """Where torch has kernels for it. It plans to move them to another package."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            from torch.ao.quantization import per_channel_dynamic_qconfig, quantize_dynamic
        except ImportError:
            return
        if torch.backends.quantized.engine not in ("x86", "fbgemm"):
            return

        def quantised(module: torch.nn.Module) -> Any:
            kinds = {torch.nn.Linear: per_channel_dynamic_qconfig}
            return quantize_dynamic(module, kinds, inplace=True)

        for module in list(stack.modules()):
            for name, child in list(module.named_children()):
                if isinstance(child, torch.nn.Linear):
                    setattr(module, name, _EightBitLinear(child, quantised))
