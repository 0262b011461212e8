"""From a flat start to tied triphones with full mixtures, each stage kept for a later resume."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from asr.train.baum_welch import Hmm, own_states, reestimate, triphone_moments
from asr.train.graphs import STATES
from asr.train.mixtures import Mixtures, Moments, with_prior
from asr.train.questions import sum_by
from asr.train.shards import Speech
from asr.train.trees import Forest, grow_forest
from asr.train.workspace import Workspace
from segmul.runtime.workers import Workers

_FLAT_STAY = 0.7
_SAMPLE_SHARDS = 8
_PARENT_FRAMES = 5
_PASSES_WITHOUT_PAUSES = 3


@dataclass(frozen=True)
class Tied:
    forest: Forest
    hmm: Hmm


@dataclass(frozen=True)
class Stages:
    speech: Speech
    workspace: Workspace
    workers: Workers

    def monophones(self) -> Hmm:
        """Toneless, and from part of a large corpus: they only have to give a first alignment."""
        few = replace(self, speech=replace(self.speech, shards=self.speech.shards[:_SAMPLE_SHARDS]))
        hmm = few.passes(
            "Flat start", few._flat_model(), _PASSES_WITHOUT_PAUSES, partial(few.step, pauses=False)
        )
        hmm = few.passes("Monophones", hmm, 5, few.step)
        return few.mixtures("Monophones", hmm, 4, 2)

    def tied(self, name: str, aligner: Hmm, leaves: int, share_tones: bool) -> Tied:
        """New trees with one Gaussian a state, from the alignment that `aligner` gives."""

        def compute() -> Tied:
            speech = self.speech
            moments = triphone_moments(speech, aligner, speech.shards[0].features, self.workers)
            forest = grow_forest(speech.phones, speech.triphones, moments, leaves, share_tones)
            return Tied(forest, self.first_model(forest, moments, aligner))

        (tied,) = self.workers.track(
            (self.workspace.stage(n, Tied, compute) for n in [name]), name, 1
        )
        return tied

    def first_model(self, forest: Forest, moments: Moments, aligner: Hmm) -> Hmm:
        """A phone that was never heard takes after its other tones, or after all speech."""
        phones, triphones = self.speech.phones, self.speech.triphones
        by_phone = sum_by(triphones[:, 0], moments, len(phones))
        by_family = sum_by(phones.families, by_phone, len(phones))
        by_family = with_prior(by_family, by_phone.sum(axis=(0, 1)), _PARENT_FRAMES)
        own = with_prior(by_phone, by_family[phones.families], _PARENT_FRAMES)
        own, senones = own.reshape(-1, own.shape[-1]), forest.tie(triphones)
        tied = sum_by(senones.ravel(), moments.reshape(senones.size, -1), forest.senone_count)
        parents = np.arange(len(tied))
        parents[senones] = own_states(triphones[:, 0])
        tied = with_prior(tied, own[parents], _PARENT_FRAMES)
        tied[: len(own)] = own
        return Hmm(Mixtures.single(tied), aligner.stay, senones)

    def mixtures(
        self, name: str, hmm: Hmm, gaussians: int, passes: int, monophones: bool = False
    ) -> Hmm:
        """Doubles the Gaussians until there are enough, with `passes` after each time."""
        while hmm.mixtures.size < gaussians:
            hmm = replace(hmm, mixtures=hmm.mixtures.grown(min(2 * hmm.mixtures.size, gaussians)))
            label = f"{name}, {hmm.mixtures.size} Gaussians"
            hmm = self.passes(label, hmm, passes, partial(self.step, monophones=monophones))
        return hmm

    def passes(self, name: str, hmm: Hmm, count: int, step: Callable[[Hmm], Hmm]) -> Hmm:
        return self.workspace.repeat(name, hmm, count, lambda last, _: step(last), self.workers)

    def step(self, hmm: Hmm, **how: bool) -> Hmm:
        return reestimate(self.speech, hmm, self.workers, **how)

    def _flat_model(self) -> Hmm:
        phones, shard = self.speech.phones, self.speech.shards[0]
        frames = shard.load(shard.features).astype(np.float64)
        moments = np.concatenate([[len(frames)], frames.sum(axis=0), (frames**2).sum(axis=0)])
        mixtures = Mixtures.single(np.tile(moments, (STATES * (int(phones.families.max()) + 1), 1)))
        senones = own_states(phones.families[self.speech.triphones[:, 0]])
        return Hmm(mixtures, np.full((len(phones), STATES), _FLAT_STAY), senones)
