"""Whisper in float32 on torch, with full padding: for `exact`, and for GPUs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

from asr.neural.checkpoint import Checkpoint
from asr.neural.engines.conversion import alignment_heads
from asr.neural.loading import inference, load_front_end, load_network, network_input

Linear = Callable[[Tensor], Tensor]
_USUAL_ROWS = 16


class ExactWhisper:
    def __init__(self, checkpoint: Checkpoint, device: str) -> None:
        network = load_network(checkpoint, "WhisperForConditionalGeneration", device)
        self._encoder, self._front_end = network.model.encoder, load_front_end(checkpoint)
        decoder, config = network.model.decoder, network.config
        self.tokens, self.positions = decoder.embed_tokens.weight, decoder.embed_positions.weight
        self.layers = [_Layer(layer) for layer in decoder.layers]
        self.norm, self.logits = decoder.layer_norm, _linear(network.proj_out)
        self.heads, self.width = config.decoder_attention_heads, config.d_model
        self.alignment_heads = alignment_heads(checkpoint)

    @inference()
    def __call__(self, samples: NDArray[np.int16]) -> NDArray[np.float32]:
        mels = network_input(self._front_end, samples).to(self.tokens.device)
        return np.asarray(self._encoder(mels).last_hidden_state[0].cpu())

    @contextmanager
    def batch(self, encodings: Sequence[Any]) -> Iterator[_Batch]:
        with inference():
            yield _Batch(self, encodings)


class _Layer:
    """A layer of Transformers' decoder, with its products merged and packed."""

    def __init__(self, layer: Any) -> None:
        own, cross = layer.self_attn, layer.encoder_attn
        self.own_norm = layer.self_attn_layer_norm
        self.own_in = _linear(own.q_proj, own.k_proj, own.v_proj)
        self.own_out = _linear(own.out_proj)
        self.cross_norm = layer.encoder_attn_layer_norm
        self.cross_query = _linear(cross.q_proj)
        self.cross_memory = _linear(cross.k_proj, cross.v_proj)
        self.cross_out = _linear(cross.out_proj)
        self.last_norm, self.activation = layer.final_layer_norm, layer.activation_fn
        self.widen, self.narrow = _linear(layer.fc1), _linear(layer.fc2)


class _Batch:
    def __init__(self, decoder: ExactWhisper, encodings: Sequence[Any]) -> None:
        self.decoder, self.slots_used = decoder, 0
        self._clips = [
            [
                self._by_head(layer.cross_memory(clip)[None], 2).contiguous()
                for layer in decoder.layers
            ]
            for clip in (torch.from_numpy(each).to(decoder.tokens) for each in encodings)
        ]
        self._slots = decoder.tokens.new_empty((len(decoder.layers), 256, 3 * decoder.width))
        """By layer and slot: a key, a value, and the query that was put to the clip."""

    def step(self, tokens: list[int], pasts: list[tuple[int, ...]], rows: Sequence[int]) -> Tensor:
        decoder, width, new = self.decoder, self.decoder.width, self._take_slots(len(tokens))
        paths = [(*past, slot) for slot, past in enumerate(pasts, new.start)]
        path = torch.tensor(paths, device=self._slots.device)
        x = decoder.tokens[tokens] + decoder.positions[len(pasts[0])]
        for at, (layer, slots) in enumerate(zip(decoder.layers, self._slots, strict=True)):
            mixed = layer.own_in(layer.own_norm(x))
            slots[new, : 2 * width] = mixed[:, width:]
            past = slots[:, : 2 * width].index_select(0, path.flatten()).unflatten(0, path.shape)
            x = x + layer.own_out(self._attend(mixed[:, None, :width], self._by_head(past, 2)))
            slots[new, 2 * width :] = queries = layer.cross_query(layer.cross_norm(x))
            heard = [
                self._attend(own[None], clip[at])
                for own, clip in zip(queries.split(list(rows)), self._clips, strict=True)
                if len(own)
            ]
            x = x + layer.cross_out(torch.cat(heard))
            x = x + layer.narrow(layer.activation(layer.widen(layer.last_norm(x))))
        hidden: Tensor = decoder.norm(x)
        return hidden

    def best(
        self, hidden: Tensor, penalty: NDArray[np.float32], count: int
    ) -> tuple[list[list[float]], list[list[int]]]:
        log_probs = self.decoder.logits(hidden).log_softmax(-1)
        best, tokens = log_probs.add_(torch.from_numpy(penalty).to(log_probs)).topk(count)
        return best.tolist(), tokens.tolist()

    def attention(self, clip: int, slots: Sequence[int], frames: int) -> NDArray[np.float32]:
        decoder = self.decoder
        queries = self._slots[:, list(slots), 2 * decoder.width :].unflatten(2, (decoder.heads, -1))
        scores = [
            queries[layer, :, head] @ self._clips[clip][layer][0, 0, head, :frames].T
            for layer, head in decoder.alignment_heads
        ]
        return np.asarray((torch.stack(scores) / queries.shape[-1] ** 0.5).cpu())

    def _attend(self, queries: Tensor, memory: Tensor) -> Tensor:
        heard = functional.scaled_dot_product_attention(self._by_head(queries, 1)[0], *memory)
        return heard.transpose(1, 2).reshape(-1, self.decoder.width)

    def _by_head(self, x: Tensor, parts: int) -> Tensor:
        """From [batch, time, parts * width] to [part, batch, head, time, size]."""
        return x.unflatten(2, (parts, self.decoder.heads, -1)).permute(2, 0, 3, 1, 4)

    def _take_slots(self, count: int) -> slice:
        first, self.slots_used = self.slots_used, self.slots_used + count
        layers, room, size = self._slots.shape
        if self.slots_used > room:
            old, self._slots = self._slots, self._slots.new_empty(layers, 2 * self.slots_used, size)
            self._slots[:, :first] = old[:, :first]
        return slice(first, self.slots_used)


def _linear(*parts: Any) -> Linear:
    """Their outputs side by side. With few rows, oneDNN's packed weights are twice as fast."""
    weight = torch.cat([part.weight for part in parts]) if parts[1:] else parts[0].weight
    bias = torch.cat(
        [weight.new_zeros(len(part.weight)) if part.bias is None else part.bias for part in parts]
    )
    if weight.device.type == "cpu":
        with suppress(AttributeError, RuntimeError):  # not every build of torch has them
            packed = torch.ops.mkldnn._reorder_linear_weight(weight, _USUAL_ROWS)

            def product(x: Tensor) -> Tensor:
                return torch.ops.mkldnn._linear_pointwise(x, packed, bias, "none", [], "")

            product(weight[:1])
            return product
    return lambda x: functional.linear(x, weight, bias)
