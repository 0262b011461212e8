"""Whisper's weights as int8 graphs for ONNX Runtime.

A few huge channels would leave the others no bits. So the residual stream is rotated, which the
weights on both sides undo (Ashkboos and others, 2024). The rotation keeps a row's mean and
variance, so a layer norm then gives nearly normal values, and one fixed scale suits them all.
"""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asr.neural.checkpoint import Checkpoint, reading
from segmul.errors import InputError
from segmul.runtime.onnx_graph import Floats, Graph, Spread

_FLOAT, _FLOAT16 = 1, 10  # ONNX's numbers for them
MOST_CLIPS = 8
"""In one step of the decoder."""


def convert(checkpoint: Checkpoint, layers: Sequence[int], folder: Path) -> None:
    """With `layers`, it writes only an encoder that gives their outputs."""
    weights = _Weights(checkpoint)
    _encoder(_Builder(folder / "encoder.onnx", weights, "encoder"), layers)
    if not layers:
        _memory(_Builder(folder / "memory.onnx", weights, "decoder"))
        _step(_Builder(folder / "step.onnx", weights, "decoder"), alignment_heads(checkpoint))
        _output(_Builder(folder / "output.onnx", weights, "decoder"))
        for name in ("tokens", "positions"):
            rows = _rotate(weights(f"decoder.embed_{name}.weight"))
            np.save(folder / name, rows.astype(np.float16))


def alignment_heads(checkpoint: Checkpoint) -> list[tuple[int, int]]:
    """By layer and head. A distilled model may list the heads of its teacher."""
    depth, heads = (checkpoint.config[f"decoder_{key}"] for key in ("layers", "attention_heads"))
    listed = checkpoint.read("generation_config.json").get("alignment_heads") or []
    if listed and all(layer < depth and head < heads for layer, head in listed):
        return [(layer, head) for layer, head in listed]
    return [(layer, head) for layer in range(depth // 2, depth) for head in range(heads)]


class _Weights:
    """Reads one tensor at a time, so that the whole model is never in memory."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint = checkpoint
        with reading(checkpoint):
            self.readers = {
                name.removeprefix("model."): (name, read)
                for names, read in map(_open, checkpoint.weights)
                for name in names
            }

    def __call__(self, name: str) -> Floats:
        if name not in self.readers:
            raise InputError(
                f"{self.checkpoint}: lacks the weights {name}. Give a model that was trained to "
                "recognise speech."
            )
        stored, read = self.readers[name]
        with reading(self.checkpoint):
            return read(stored)


def _open(file: Path) -> tuple[list[str], Callable[[str], Floats]]:
    """Only pickled weights and bfloat16 need torch."""
    if file.suffix != ".safetensors":
        import torch

        tensors = torch.load(file, "cpu", weights_only=True)
        return list(tensors), lambda name: np.array(tensors[name].float().numpy())
    from safetensors import safe_open

    def read(name: str) -> Floats:
        with safe_open(file, "numpy") as stored:
            if stored.get_slice(name).get_dtype() != "BF16":
                return np.require(stored.get_tensor(name), np.float32, "W")
        with safe_open(file, "pt") as stored:
            return np.array(stored.get_tensor(name).float().numpy())

    with safe_open(file, "numpy") as stored:
        return list(stored.keys()), read


def _rotate(rows: Floats) -> Floats:
    """In place. Turning each frequency's phase is orthogonal, and leaves the mean alone."""
    for part in np.array_split(np.atleast_2d(rows), 1 + rows.size // 200_000):
        part[:] = np.fft.irfft(np.fft.rfft(part) * _phases(part.shape[1]), part.shape[1])
    return rows


@cache
def _phases(width: int) -> NDArray[np.complex64]:
    turns = np.random.default_rng(0).random(width // 2 + 1)
    turns[[0, -1]] = 0
    return np.array(np.exp(2j * np.pi * turns), np.complex64)


class _Builder(Graph):
    """For the encoder or the decoder, whose weights it names without that prefix."""

    def __init__(self, path: Path, weights: _Weights, side: str) -> None:
        super().__init__(path)
        config, self.weights, self._side = weights.checkpoint.config, weights, side
        self.depth, self.heads = config[f"{side}_layers"], config[f"{side}_attention_heads"]
        self.width: int = config["d_model"]

    def parameters(self, name: str) -> tuple[Floats, Floats]:
        """A weight and its bias. Those of a query include the scale of attention."""
        weight = self.weights(f"{self._side}.{name}.weight")
        if name.endswith("k_proj"):
            return weight, np.zeros(len(weight), np.float32)
        scale = (self.heads / self.width) ** 0.5 if name.endswith("q_proj") else 1
        return weight * scale, self.weights(f"{self._side}.{name}.bias") * scale

    def norm(self, stream: str) -> str:
        return self("LayerNormalization", stream, np.ones(self.width, np.float32), epsilon=1e-5)

    def read(self, normal: str, norm: tuple[Floats, Floats], weight: Floats, bias: Floats) -> str:
        """A product that also applies the gain and the offset of the norm before it."""
        bias = bias + weight @ norm[1]
        weight *= norm[0]
        return self.linear(normal, _rotate(weight), bias, "normal")

    def read_stream(self, stream: str, norm: str, *names: str) -> str:
        weight, bias = map(np.concatenate, zip(*map(self.parameters, names), strict=True))
        return self.read(self.norm(stream), self.parameters(norm), weight, bias)

    def add_to_stream(self, stream: str, rows: str, name: str, spread: Spread) -> str:
        weight, bias = self.parameters(name)
        weight = _rotate(np.ascontiguousarray(weight.T)).T
        return self("Add", stream, self.linear(rows, weight, _rotate(bias), spread))

    def feed_forward(self, stream: str, layer: str) -> str:
        wide = self("Gelu", self.read_stream(stream, f"{layer}.final_layer_norm", f"{layer}.fc1"))
        return self.add_to_stream(stream, wide, f"{layer}.fc2", "gelu")

    def self_attention_inputs(self, stream: str, layer: str) -> str:
        names = (f"{layer}.self_attn.{part}_proj" for part in "qkv")
        return self.read_stream(stream, f"{layer}.self_attn_layer_norm", *names)

    def attend(self, query: str, keys: str, values: str, bias: str, turned: bool = False) -> str:
        scores = self("FusedMatMul", query, keys, transB=int(not turned))
        return self("MatMul", self("Softmax", self("Add", scores, bias), axis=-1), values)

    def by_head(self, rows: str, order: Sequence[int] = (1, 0, 2)) -> str:
        return self(
            "Transpose", self("Reshape", rows, [0, -1, self.width // self.heads]), perm=order
        )

    def convolve(self, rows: str, name: str, stride: int) -> str:
        padded, (weight, bias) = self("Pad", rows, [1, 0, 1, 0]), self.parameters(name)
        ends = -2, -1, np.iinfo(np.int64).max
        taps = [self("Slice", padded, [at], [end], [0], [stride]) for at, end in enumerate(ends)]
        windows, weight = self("Concat", *taps, axis=1), weight.swapaxes(1, 2)
        weight = weight.reshape(len(weight), -1)
        if stride == 1:  # the first is small, and sees the finest detail
            return self("Gelu", self("Gemm", windows, weight, bias, transB=1))
        return self("Gelu", self.linear(windows, weight, bias, "gelu"))


def _encoder(g: _Builder, layers: Sequence[int]) -> None:
    """It takes `frames` of the convolutions, at their `places`, with a `bias` in attention.

    After each layer the stream is multiplied by `keep`, and that layer's `correction` is added.
    """
    frames, places = (g.input(name, np.int64) for name in ("frames", "places"))
    bias, keep = g.input("bias"), g.input("keep")
    rotation = _rotate(np.eye(g.width, dtype=np.float32))
    rows = g.convolve(g.convolve(g.input("mels"), "conv1", 1), "conv2", 2)
    positions = g("Gather", _rotate(g.weights("encoder.embed_positions.weight")), places)
    stream = g("Add", g("MatMul", g("Gather", rows, frames), rotation), positions)
    features, states = [], dict[str, str]()
    for at in range(max(layers, default=g.depth)):
        layer = f"layers.{at}"
        mixed = g.self_attention_inputs(stream, layer)
        asking, asked = g.several(2, "Split", mixed, [g.width, 2 * g.width], axis=1)
        # A head at a time, its scores stay in the processor's cache.
        queries = g.several(g.heads, "Split", asking, axis=1)
        parts = g.several(2 * g.heads, "Split", asked, axis=1)
        heads = [g.attend(queries[h], parts[h], parts[g.heads + h], bias) for h in range(g.heads)]
        mixed = g("Concat", *heads, axis=1)
        stream = g.add_to_stream(stream, mixed, f"{layer}.self_attn.out_proj", "signed")
        stream = g.feed_forward(stream, layer)
        states |= {f"asked{at}": asked, f"stream{at}": stream}
        stream = g("Add", g("Mul", stream, keep), g.input(f"correction{at}"))
        if at + 1 in layers:
            features.append(g("MatMul", g.norm(stream), rotation.T))
    g.finish({"rows": g("Concat", *features, axis=1) if layers else g.norm(stream)})
    g.finish(states, "states.onnx")


def _memory(g: _Builder) -> None:
    """From the encoder's output to each decoder layer's keys, which are transposed, and values."""
    rows, outputs = g.input("rows"), {}
    norm = g.weights("encoder.layer_norm.weight"), g.weights("encoder.layer_norm.bias")
    for at in range(g.depth):
        for part, order in ("k", (1, 2, 0)), ("v", (1, 0, 2)):
            product = g.read(rows, norm, *g.parameters(f"layers.{at}.encoder_attn.{part}_proj"))
            outputs[f"{part}{at}"] = g.by_head(g("Cast", product, to=_FLOAT16), order)
    g.finish(outputs)


def _step(g: _Builder, aligning: Sequence[tuple[int, int]]) -> None:
    """One token for each row. The products serve all rows, and attention goes clip by clip."""
    stream, counts, clips = g.input("stream"), g.input("counts", np.int64), range(MOST_CLIPS)
    masks, biases = ([g.input(f"{name}_{clip}") for clip in clips] for name in ("mask", "bias"))
    news, queries = [], []

    def by_clip(rows: str) -> list[str]:
        return g.several(MOST_CLIPS, "Split", rows, counts, axis=1)

    def as_rows(parts: list[str]) -> str:
        return g("Flatten", g("Transpose", g("Concat", *parts, axis=1), perm=(1, 0, 2)))

    for at in range(g.depth):
        layer, attended = f"layers.{at}", []
        mixed = g.by_head(g.self_attention_inputs(stream, layer))
        query, *new = g.several(3, "Split", mixed, axis=0)
        news += new
        for clip, (own, *added) in enumerate(zip(*map(by_clip, (query, *new)), strict=True)):
            past = (g.input(f"past_{part}{at}_{clip}") for part in "kv")
            keys, values = (g("Concat", *pair, axis=1) for pair in zip(past, added, strict=True))
            attended.append(g.attend(own, keys, values, masks[clip]))
        stream = g.add_to_stream(stream, as_rows(attended), f"{layer}.self_attn.out_proj", "signed")
        names = f"{layer}.encoder_attn_layer_norm", f"{layer}.encoder_attn.q_proj"
        queries.append(g.by_head(g.read_stream(stream, *names)))
        attended = []
        for clip, own in enumerate(by_clip(queries[-1])):
            stored = (g.input(f"{part}{at}_{clip}", np.float16) for part in "kv")
            keys, values = (g("Cast", each, to=_FLOAT) for each in stored)
            attended.append(g.attend(own, keys, values, biases[clip], turned=True))
        stream = g.add_to_stream(
            stream, as_rows(attended), f"{layer}.encoder_attn.out_proj", "signed"
        )
        stream = g.feed_forward(stream, layer)
    chosen = [layer * g.heads + head for layer, head in aligning]
    outputs = {"hidden": g.norm(stream), "new": g("Concat", *news, axis=0)}
    g.finish(outputs | {"queries": g("Gather", g("Concat", *queries, axis=0), chosen)})


def _output(g: _Builder) -> None:
    """The likeliest tokens, once `penalty` is added to their log probabilities."""
    is_tied = g.weights.checkpoint.config.get("tie_word_embeddings", True)
    weight = g.weights("decoder.embed_tokens.weight" if is_tied else "proj_out.weight")
    weight -= weight.mean(axis=0)  # a softmax ignores it, and it would use up bits
    norm, bias = g.parameters("layer_norm"), np.zeros(len(weight), np.float32)
    log_probs = g("LogSoftmax", g.read(g.input("hidden"), norm, weight, bias), axis=-1)
    scores = g("Add", log_probs, g.input("penalty"))
    best, tokens = g.several(2, "TopK", scores, g.input("count", np.int64))
    g.finish({"best": best, "tokens": tokens})
