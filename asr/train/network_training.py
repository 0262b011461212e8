"""Teaches the network the tied state of each frame, on copies that change with every epoch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from asr.features.cepstra import Floats
from asr.features.network import INPUTS, STRIDE, Network, windows
from asr.train.augment import at_another_tempo, mask, perturbed
from asr.train.backprop import Layers, gradients
from asr.train.optimiser import Parameter
from asr.train.shards import MEASURED, Shard, Speech
from segmul.workers import Workers

_UNITS = 208
_HIDDEN_LAYERS = 6
_FEATURES = 64
_PEAK_RATE = 0.006
_WARM_UP_SHARE = 0.03
_DROPOUT = 0.1
_PARTS = 4
"""Of a batch. Fixed, so that the result does not depend on the number of cores."""
_PART_FRAMES = 1500

_Example = tuple[Floats, Floats, NDArray[np.integer]]
"""An utterance's measurements, those of its whole shard, and its tied states."""


@dataclass(frozen=True)
class Learner:
    """The parameters of all layers end to end, and the optimiser's two running means of them."""

    state: Floats
    senones: int

    @classmethod
    def untrained(cls, senones: int) -> "Learner":
        learner = cls(np.zeros((3, sum(a * b for a, b in _shapes(senones))), np.float32), senones)
        random = np.random.default_rng(0)
        for layer in learner.layers():
            layer[:-1] = random.normal(0, len(layer) ** -0.5, layer[:-1].shape)
        return learner

    def layers(self, row: int = 0) -> Layers:
        shapes = _shapes(self.senones)
        pieces = np.split(self.state[row], np.cumsum([a * b for a, b in shapes])[:-1])
        return [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]

    def network(self) -> Network:
        first, *hidden, last, _ = self.layers()
        return Network(first, np.array(hidden), last)


def learn_epoch(
    speech: Speech, epochs: int, workers: Workers, before: Learner, epoch: int
) -> Learner:
    """The shards must hold "senones"."""
    learner = Learner(before.state.copy(), before.senones)
    layers = learner.layers()
    parameters = [
        Parameter(*arrays, orthogonal=at <= _HIDDEN_LAYERS)
        for at, arrays in enumerate(zip(layers, learner.layers(1), learner.layers(2), strict=True))
    ]
    random = np.random.default_rng(epoch)
    parts = _parts(speech.shards, random)
    frames = epoch * speech.frames
    while batch := list(islice(parts, _PARTS)):
        frames += sum(len(example[0]) for part in batch for example in part)
        progress = frames / (epochs * speech.frames)
        rate = _PEAK_RATE * min(progress / _WARM_UP_SHARE, 1.01 - progress)
        tasks = zip(batch, random.spawn(len(batch)), strict=True)
        found = zip(*workers.map_local(partial(_part_gradients, layers), tasks), strict=True)
        list(workers.map_local(partial(_step, rate), zip(parameters, found, strict=True)))
    return learner


def _shapes(senones: int) -> list[tuple[int, int]]:
    hidden = [(3 * _UNITS + 1, _UNITS)] * _HIDDEN_LAYERS
    return [(INPUTS + 1, _UNITS), *hidden, (_UNITS + 1, _FEATURES), (_FEATURES + 1, senones)]


def _parts(shards: Sequence[Shard], random: Generator) -> Iterator[list[_Example]]:
    part: list[_Example] = []
    for number in random.permutation(len(shards)):
        shard = shards[number]
        measured, senones = shard.load(MEASURED), shard.load("senones")
        first_frames, _ = shard.graphs()
        for at in random.permutation(len(first_frames) - 1):
            frames = slice(first_frames[at], first_frames[at + 1])
            part.append((measured[frames], measured, senones[frames]))
            if sum(len(example[0]) for example in part) >= _PART_FRAMES:
                yield part
                part = []
    if part:
        yield part


def _part_gradients(layers: Layers, task: tuple[list[_Example], Generator]) -> Layers:
    """Utterances are simply joined: what lies past an edge is one more kind of noise."""
    part, random = task
    inputs, targets = [], []
    for measured, others, senones in part:
        sources = at_another_tempo(len(measured), random)
        frames = perturbed(measured[sources], others, random)
        mask(frames, random)
        centres = np.arange(random.integers(STRIDE), len(frames), STRIDE)
        inputs.append(windows(frames, centres))
        targets.append(senones[sources[centres]])
    return gradients(layers, np.concatenate(inputs), np.concatenate(targets), _DROPOUT, random)[0]


def _step(rate: float, task: tuple[Parameter, Sequence[Floats]]) -> None:
    parameter, parts = task
    parameter.step(sum(parts[1:], parts[0]), rate)
