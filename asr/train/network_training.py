"""Teaches the network the tied state of each frame, on copies that change with every epoch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from asr.features.cepstra import Floats
from asr.features.network import INPUTS, STRIDE, Network, windows
from asr.neural.encoder import Encoded
from asr.train.augment import at_another_tempo, mask, masked_encoding, perturbed
from asr.train.backprop import Layers, gradients
from asr.train.optimiser import Parameter
from asr.train.shards import MEASURED, Shard, Speech
from segmul.runtime.workers import Workers

_FEATURES = 64
_PEAK_RATE = 0.006
_WARM_UP_SHARE = 0.03
_DROPOUT = 0.1
_PARTS = 4
"""Of a batch. Fixed, so that the result does not depend on the number of cores."""
_PART_FRAMES = 1500
_ENCODER_DEVIATION = 0.5


@dataclass(frozen=True)
class Design:
    units: int
    hidden_layers: int
    epochs: int


class _Example(NamedTuple):
    measured: Floats
    encoded: Encoded | None
    senones: Floats
    others: Floats
    """The measurements of its whole shard."""


@dataclass(frozen=True)
class Learner:
    state: Floats
    """The parameters of all layers end to end, and the optimiser's two running means of them."""
    design: Design
    senones: int
    scaling: Floats
    """The shift and the scale that standardise each channel of the encoder, if there is one."""

    @classmethod
    def untrained(cls, speech: Speech, design: Design, senones: int) -> Learner:
        empty = cls(np.zeros(0, np.float32), design, senones, _scaling(speech.shards[0]))
        size = sum(a * b for a, b in empty.shapes())
        learner = replace(empty, state=np.zeros((3, size), np.float32))
        random = np.random.default_rng(0)
        for layer in learner.layers():
            layer[:-1] = random.normal(0, len(layer) ** -0.5, layer[:-1].shape)
        return learner

    def shapes(self) -> list[tuple[int, int]]:
        units = self.design.units
        first = (INPUTS + self.scaling.shape[1] + 1, units)
        hidden = [(3 * units + 1, units)] * self.design.hidden_layers
        return [first, *hidden, (units + 1, _FEATURES), (_FEATURES + 1, self.senones)]

    def layers(self, row: int = 0) -> Layers:
        shapes = self.shapes()
        pieces = np.split(self.state[row], np.cumsum([a * b for a, b in shapes])[:-1])
        return [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]

    def network(self) -> Network:
        first, *hidden, last, _ = self.layers()
        return Network(first, np.array(hidden), last).after(*self.scaling)


def learn_epoch(speech: Speech, workers: Workers, before: Learner, epoch: int) -> Learner:
    """The shards must hold "senones"."""
    learner = replace(before, state=before.state.copy())
    layers = learner.layers()
    parameters = [
        Parameter(*arrays, orthogonal=at <= learner.design.hidden_layers)
        for at, arrays in enumerate(zip(layers, learner.layers(1), learner.layers(2), strict=True))
    ]
    random = np.random.default_rng(epoch)
    parts = _parts(speech.shards, learner.scaling, random)
    frames = epoch * speech.frames
    while batch := list(islice(parts, _PARTS)):
        frames += sum(len(example.measured) for part in batch for example in part)
        progress = frames / (int(learner.design.epochs) * speech.frames)
        rate = _PEAK_RATE * min(progress / _WARM_UP_SHARE, 1.01 - progress)
        tasks = zip(batch, random.spawn(len(batch)), strict=True)
        found = zip(*workers.map_local(partial(_part_gradients, layers), tasks), strict=True)
        list(workers.map_local(partial(_step, rate), zip(parameters, found, strict=True)))
    return learner


def _scaling(shard: Shard) -> Floats:
    clips = [clip.levels * clip.step + clip.low for clip in shard.encoded() if clip]
    if not clips:
        return np.zeros((2, 0), np.float32)
    rows = np.concatenate(clips)
    return np.array([rows.mean(axis=0), _ENCODER_DEVIATION / (rows.std(axis=0) + 1e-3)])


def _parts(shards: Sequence[Shard], scaling: Floats, random: Generator) -> Iterator[list[_Example]]:
    part: list[_Example] = []
    for number in random.permutation(len(shards)):
        shard = shards[number]
        measured, senones, encoded = shard.load(MEASURED), shard.load("senones"), shard.encoded()
        first_frames, _ = shard.graphs()
        for at in random.permutation(len(first_frames) - 1):
            frames, clip = slice(first_frames[at], first_frames[at + 1]), encoded[at]
            clip = clip and clip.mapped(*scaling)
            part.append(_Example(measured[frames], clip, senones[frames], measured))
            if sum(len(example.measured) for example in part) >= _PART_FRAMES:
                yield part
                part = []
    if part:
        yield part


def _part_gradients(layers: Layers, task: tuple[list[_Example], Generator]) -> Layers:
    """Utterances are simply joined: what lies past an edge is one more kind of noise."""
    part, random = task
    inputs, targets = [], []
    for measured, encoded, senones, others in part:
        sources = at_another_tempo(len(measured), random)
        frames = perturbed(measured[sources], others, random)
        mask(frames, random)
        centres = np.arange(random.integers(STRIDE), len(frames), STRIDE)
        rows = windows(frames, centres)
        if encoded:
            heard = masked_encoding(encoded, sources[centres], len(measured), random)
            rows = np.hstack([rows, heard])
        inputs.append(rows)
        targets.append(senones[sources[centres]])
    return gradients(layers, np.concatenate(inputs), np.concatenate(targets), _DROPOUT, random)[0]


def _step(rate: float, task: tuple[Parameter, Sequence[Floats]]) -> None:
    parameter, parts = task
    parameter.step(sum(parts[1:], parts[0]), rate)
