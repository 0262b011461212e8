"""MLLR (Leggetter and Woodland 1995) and MAP (Gauvain and Lee 1994)."""

from functools import partial

import numpy as np

from asr.train.baum_welch import Hmm, gather
from asr.train.mixtures import Mixtures, Moments, mean_and_variance, unpack
from asr.train.stages import Stages
from segmul.errors import InputError, nearest

METHODS = ("both", "mllr", "map")

_IDENTITY_FRAMES = 100
_PRIOR_FRAMES = 10
_MLLR_PASSES = 2


def check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"unknown method '{method}'. {nearest(method, METHODS)}")


def mllr(mixtures: Mixtures, moments: Moments) -> Mixtures:
    """Moves every mean by one affine map. With little speech, that stays near the identity."""
    width = mixtures.means.shape[2]
    counts, sums, _ = unpack(moments.reshape(-1, moments.shape[2]))
    means = mixtures.means.reshape(-1, width).astype(np.float64)
    unmoved = _IDENTITY_FRAMES / len(mixtures.weights) * mixtures.weights.reshape(-1, 1)
    counts, sums = counts + unmoved, sums + unmoved * means
    extended = np.column_stack([means, np.ones(len(means))])
    moved = np.empty_like(means)
    for at, variances in enumerate(mixtures.variances.reshape(-1, width).T):
        weighted = extended.T / variances
        row = np.linalg.lstsq(weighted @ (counts * extended), weighted @ sums[:, at])[0]
        moved[:, at] = extended @ row
    return Mixtures.of(mixtures.weights, moved.reshape(mixtures.means.shape), mixtures.variances)


def maximum_a_posteriori(prior: Mixtures, moments: Moments) -> Mixtures:
    """As if each Gaussian had also seen a few frames drawn from the prior."""
    means = prior.means.astype(np.float64)
    drawn = np.concatenate([np.ones_like(means[..., :1]), means, prior.variances + means**2], 2)
    weights = moments[..., 0] + _PRIOR_FRAMES * prior.size * prior.weights
    return Mixtures.of(weights, *mean_and_variance(moments + _PRIOR_FRAMES * drawn))


def adapted(
    stages: Stages, name: str, hmm: Hmm, method: str, map_passes: int, guide: Hmm | None = None
) -> Hmm:
    def step(prior: Mixtures | None, current: Hmm) -> Hmm:
        statistics = gather(stages.speech, current, stages.workers, guide=guide)
        if prior is None:
            return statistics.updated(current, mllr(current.mixtures, statistics.moments))
        return statistics.updated(current, maximum_a_posteriori(prior, statistics.moments))

    if method != "map":
        hmm = stages.passes(f"{name}, MLLR", hmm, _MLLR_PASSES, partial(step, None))
    if method != "mllr":
        hmm = stages.passes(f"{name}, MAP", hmm, map_passes, partial(step, hmm.mixtures))
    return hmm
