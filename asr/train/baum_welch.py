"""Passes over the speech: align every shard, and add up what each one gathers."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from asr.features.cepstra import Floats
from asr.sphinx_files.mdef import Ints, triphone_keys
from asr.train.densities import Densities, add_to_gaussians, add_to_rows, densities, in_blocks
from asr.train.forward_backward import Doubles, Posteriors, States, forward_backward
from asr.train.graphs import STATES
from asr.train.mixtures import Mixtures, Moments
from asr.train.shards import Shard, Speech
from segmul.runtime.workers import Workers

_BEAM = 80.0
_PAUSE_WEIGHT = 0.05
_NO_PAUSE_WEIGHT = 1e-12
_STAY_RANGE = (0.05, 0.98)


@dataclass(frozen=True)
class Hmm:
    mixtures: Mixtures
    stay: Doubles
    """The self-loop probability of each phone's states."""
    senones: Ints
    """Of each of the speech's triphones."""
    log_likelihood: float = 0.0


@dataclass(frozen=True)
class Statistics:
    moments: Moments
    """[senone, Gaussian, moment]."""
    occupancy: Doubles
    """[phone, state]."""
    visits: Doubles
    log_likelihood: float

    def __add__(self, other: Statistics) -> Statistics:
        return Statistics(
            np.add(self.moments, other.moments, dtype=np.float64),
            self.occupancy + other.occupancy,
            self.visits + other.visits,
            self.log_likelihood + other.log_likelihood,
        )

    def updated(self, hmm: Hmm, mixtures: Mixtures) -> Hmm:
        """`hmm` with these mixtures and with re-estimated transitions."""
        prior = 5  # frames; keeps the transitions of rare phones near what they were
        stay = (self.occupancy - self.visits + prior * hmm.stay) / (self.occupancy + prior)
        per_frame = self.log_likelihood / self.occupancy.sum()
        return Hmm(mixtures, stay.clip(*_STAY_RANGE), hmm.senones, per_frame)


@dataclass(frozen=True)
class Alignment:
    frames: Floats
    blocks: Floats
    posteriors: Posteriors
    triphone_states: Ints
    """For each state of the graphs: STATES * its triphone's number + its place in the phone."""
    phone_states: Ints


@dataclass(frozen=True)
class Aligner:
    """All that a task needs to align a shard."""

    model: Densities
    stay: Doubles
    senones: Ints
    keys: NDArray[np.int64]
    silence: int
    pause_weight: float

    @classmethod
    def of(cls, speech: Speech, hmm: Hmm, pauses: bool = True) -> Aligner:
        weight = _PAUSE_WEIGHT if pauses else _NO_PAUSE_WEIGHT
        model = densities(hmm.mixtures)
        return cls(model, hmm.stay, hmm.senones, speech.keys, speech.phones.silence, weight)

    def align(self, shard: Shard) -> Alignment:
        first_frames, graphs = shard.graphs()
        frames = shard.load(shard.features)
        numbers = np.searchsorted(self.keys, triphone_keys(graphs.triphones))
        phones = graphs.triphones[:, 0]
        inner_pauses = (phones == self.silence) & (graphs.phones_left > 0)
        entry = np.where(inner_pauses, self.pause_weight, 1.0).repeat(STATES)
        states = States(self.senones[numbers].ravel(), self.stay[phones].ravel(), entry)
        blocks = in_blocks(frames)
        posteriors = forward_backward(self.model, blocks, first_frames, graphs, states, _BEAM)
        return Alignment(
            frames, blocks, posteriors, *(own_states(n).ravel() for n in (numbers, phones))
        )


def own_states(numbers: NDArray[np.integer]) -> Ints:
    """The states of phones or triphones that share none."""
    return (STATES * numbers[:, None] + np.arange(STATES)).astype(np.int32)


def gather(
    speech: Speech,
    hmm: Hmm,
    workers: Workers,
    *,
    pauses: bool = True,
    monophones: bool = False,
    guide: Hmm | None = None,
) -> Statistics:
    """With `monophones`, the frames of triphones also count for their base phones' own senones.

    A `guide` aligns the speech in place of `hmm`.
    """
    own = Aligner.of(speech, hmm, pauses)
    aligner = own if guide is None else Aligner.of(speech, guide, pauses)
    task = partial(_gather_shard, aligner, own.model, own.senones, monophones)
    parts = workers.map(task, speech.shards)
    return sum(parts, next(parts))


def reestimate(
    speech: Speech, hmm: Hmm, workers: Workers, *, pauses: bool = True, monophones: bool = False
) -> Hmm:
    statistics = gather(speech, hmm, workers, pauses=pauses, monophones=monophones)
    return statistics.updated(hmm, hmm.mixtures.reestimated(statistics.moments))


def triphone_moments(speech: Speech, hmm: Hmm, features: str, workers: Workers) -> Moments:
    """[triphone, state, moment] of the shards' array `features`, as `hmm` aligns them."""
    task = partial(_triphone_moments, Aligner.of(speech, hmm), features)
    total = np.zeros(0)
    for rows, moments in workers.map(task, speech.shards):
        if not total.size:
            total = np.zeros((len(speech.triphones) * STATES, moments.shape[1]))
        total[rows] += moments
    return total.reshape(len(speech.triphones), STATES, -1)


def _gather_shard(
    aligner: Aligner, model: Densities, tying: Ints, monophones: bool, shard: Shard
) -> Statistics:
    aligned = aligner.align(shard)
    found = aligned.posteriors
    count, size, width = model.scales.shape
    moments = np.zeros((count * size, 1 + 2 * width), np.float32)
    add = partial(add_to_gaussians, model, aligned.frames, aligned.blocks)
    senones = tying.ravel()[aligned.triphone_states][found.states]
    add(found.times, senones, found.weights, moments)
    if monophones:
        own = aligned.phone_states[found.states]
        other = own != senones
        add(found.times[other], own[other], found.weights[other], moments)
    occupancy, visits = (
        np.bincount(aligned.phone_states, counts, aligner.stay.size)
        .astype(float)
        .reshape(-1, STATES)
        for counts in (found.occupancy, found.visits)
    )
    return Statistics(moments.reshape(count, size, -1), occupancy, visits, found.log_likelihood)


def _triphone_moments(aligner: Aligner, features: str, shard: Shard) -> tuple[Ints, Floats]:
    aligned = aligner.align(shard)
    found = aligned.posteriors
    frames = aligned.frames if features == shard.features else shard.load(features)
    states, rows = np.unique(aligned.triphone_states, return_inverse=True)
    moments = np.zeros((len(states), 1 + 2 * frames.shape[1]), np.float32)
    add_to_rows(frames, found.times, rows.astype(np.int32)[found.states], found.weights, moments)
    return states, moments


def save_senones(aligner: Aligner, shard: Shard) -> None:
    """Keeps each frame's likeliest senone as the shard's "senones"."""
    aligned = aligner.align(shard)
    found = aligned.posteriors
    rising = np.argsort(found.weights, kind="stable")
    states = np.zeros(len(aligned.frames), np.int32)
    np.put(states, found.times[rising], found.states[rising])
    shard.save("senones", aligner.senones.ravel()[aligned.triphone_states[states]])
