"""The networks behind `Encoder` that Transformers runs: CTC models, and layers as features."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch.nn.functional import gelu, layer_norm

from asr.neural.checkpoint import Checkpoint
from asr.neural.loading import inference, load_front_end, load_network, network_input
from segmul.runtime.onnx_graph import Floats, Graph, session

_RATE = 16_000
_MIXED_CHANNELS = 16


class CtcNetwork:
    def __init__(self, checkpoint: Checkpoint, device: str, adapter: str | None, int8: bool):
        options = {}
        if adapter:
            checkpoint.fetch(f"adapter.{adapter}.safetensors", f"adapter.{adapter}.bin")
            options = {"target_lang": adapter, "ignore_mismatched_sizes": True}
        self._network = load_network(checkpoint, "AutoModelForCTC", device, **options)
        self._front_end = load_front_end(checkpoint)
        if int8:
            _use_int8(self._network.base_model)

    @inference()
    def __call__(self, samples: NDArray[np.int16]) -> Floats:
        """Log probabilities by frame and token. A clip goes alone, so needs no padding or mask."""
        inputs = network_input(self._front_end, samples).to(self._network.device)
        return np.asarray(self._network(inputs).logits[0].log_softmax(-1).cpu())


class LayerNetwork:
    def __init__(self, checkpoint: Checkpoint, layers: Sequence[int], device: str, int8: bool):
        self._front_end, self._layers, self._device = load_front_end(checkpoint), layers, device
        if checkpoint.config["model_type"] == "whisper":
            cut = {"encoder_layers": max(layers), "decoder_layers": 0}
            self._network = load_network(checkpoint, "WhisperModel", device, **cut).encoder
            self._states = self._whisper_states
        else:
            cut = {"num_hidden_layers": max(layers)}
            self._network = load_network(checkpoint, "AutoModel", device, **cut)
            self._states, stack = self._wav2vec2_states, self._network.encoder
            if self._network.config.model_type == "wav2vec2-conformer" or getattr(
                self._network.config, "do_stable_layer_norm", False
            ):  # some versions of Transformers would apply it to the top layer's output
                stack.layer_norm = torch.nn.Identity()
            if int8:
                _use_int8(self._network)
        # Transformers sets itself up on first use, which threads must not share.
        self.features(np.zeros(_RATE // 4, np.float32))

    @inference()
    def features(self, wave: Floats) -> Floats:
        """The chosen layers' outputs side by side."""
        inputs = self._front_end(wave, sampling_rate=_RATE, padding="longest", return_tensors="pt")
        states = self._states(inputs[self._front_end.model_input_names[0]].to(self._device))
        chosen = [states[layer][0] for layer in self._layers]
        joined = torch.hstack([layer_norm(rows, rows.shape[1:]) for rows in chosen])
        return np.asarray(joined.cpu())

    def _whisper_states(self, inputs: torch.Tensor) -> list[torch.Tensor]:
        """Whisper's own forward pass insists on 30 seconds."""
        network = self._network
        rows = gelu(network.conv2(gelu(network.conv1(inputs)))).transpose(1, 2)
        states = [rows + network.embed_positions.weight[: rows.shape[1]]]
        for layer in network.layers:
            states.append(layer(states[-1], None))
        return states

    def _wav2vec2_states(self, inputs: torch.Tensor) -> list[torch.Tensor]:
        return list(self._network(inputs, output_hidden_states=True).hidden_states)


class _Int8Linear(torch.nn.Module):  # type: ignore[misc]
    """A Hadamard rotation, which the weights undo, spreads the few huge channels over others."""

    def __init__(self, linear: torch.nn.Linear) -> None:
        super().__init__()
        rotation, weight = np.ones((1, 1), np.float32), linear.weight.numpy()
        while len(rotation) < math.gcd(linear.in_features, _MIXED_CHANNELS):
            rotation = np.kron(rotation, np.array([[1, 1], [1, -1]], np.float32) / 2**0.5)
        bias = np.zeros(len(weight), np.float32) if linear.bias is None else linear.bias.numpy()
        weight, g = (weight.reshape(-1, len(rotation)) @ rotation).reshape(weight.shape), Graph()
        rows = g("MatMul", g("Reshape", g.input("rows"), [-1, len(rotation)]), rotation)
        product = g.linear(g("Reshape", rows, [-1, linear.in_features]), weight, bias, "signed")
        self._product = session(g.finish({"product": product}), arena=False)

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        [product] = self._product.run(None, {"rows": rows.contiguous().numpy()})
        return torch.from_numpy(product).reshape(*rows.shape[:-1], -1)


def _use_int8(network: Any) -> None:
    """In its encoder's layers. WavLM's attention reads its own weights, so it keeps them."""
    for module in list(getattr(network.encoder, "layers", network.encoder).modules()):
        for name, child in list(module.named_children()):
            if isinstance(child, torch.nn.Linear) and type(module).__name__ != "WavLMAttention":
                setattr(module, name, _Int8Linear(child))
