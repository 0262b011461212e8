"""Mixtures of diagonal Gaussians: their statistics, re-estimation and growth."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from asr.features.cepstra import Floats

Moments = NDArray[np.floating]
"""Statistics that add. Along the last axis: a count, D sums, and D sums of squares."""

_MIN_VARIANCE = 1e-3
_MIN_WEIGHT = 1e-5
_MIN_FRAMES = 3
_SMOOTHING_FRAMES = 10
_SPLIT_DEVIATIONS = 0.2
_FLOOR_SHARE = 0.01


def unpack(moments: Moments) -> tuple[Moments, Moments, Moments]:
    width = moments.shape[-1] // 2
    return moments[..., :1], moments[..., 1 : 1 + width], moments[..., 1 + width :]


def mean_and_variance(moments: Moments) -> tuple[Moments, Moments]:
    counts, sums, squares = unpack(moments)
    counts = np.maximum(counts, 1e-10)
    mean = sums / counts
    return mean, np.maximum(squares / counts - mean**2, _MIN_VARIANCE)


def variance_floor(moments: Moments) -> Moments:
    total = moments.reshape(-1, moments.shape[-1]).sum(axis=0)
    return (_FLOOR_SHARE * mean_and_variance(total)[1]).clip(min=_MIN_VARIANCE)


def with_prior(moments: Moments, prior: Moments, frames: float) -> Moments:
    """`moments`, as if `frames` more frames distributed like `prior` had been seen."""
    return moments + prior * (frames / np.maximum(prior[..., :1], 1e-10))


@dataclass(frozen=True)
class Mixtures:
    """`weights` is [senone, Gaussian]; the others have the feature dimension too."""

    weights: Floats
    means: Floats
    variances: Floats

    @classmethod
    def of(cls, weights: Moments, means: Moments, variances: Moments) -> Self:
        weights = np.maximum(weights / weights.sum(axis=1, keepdims=True), _MIN_WEIGHT)
        return cls(*(np.ascontiguousarray(a, np.float32) for a in (weights, means, variances)))

    @classmethod
    def single(cls, moments: Moments) -> Self:
        """One Gaussian for each row of statistics."""
        mean, variance = mean_and_variance(moments[:, None])
        floored = np.maximum(variance, variance_floor(moments))
        return cls.of(np.ones((len(moments), 1)), mean, floored)

    @property
    def size(self) -> int:
        return int(self.weights.shape[1])

    def take(self, senones: NDArray[np.integer]) -> Mixtures:
        return Mixtures(self.weights[senones], self.means[senones], self.variances[senones])

    def reestimated(self, moments: Moments) -> Mixtures:
        """Maximum likelihood, with each variance drawn a little toward its state's."""
        counts = moments[..., :1]
        means, variances = mean_and_variance(moments)
        _, parents = mean_and_variance(moments.sum(axis=1, keepdims=True))
        variances = (counts * variances + _SMOOTHING_FRAMES * parents) / (
            counts + _SMOOTHING_FRAMES
        )
        variances = np.maximum(variances, variance_floor(moments))
        seen = counts >= _MIN_FRAMES
        return Mixtures.of(
            counts[..., 0] + self.weights,
            np.where(seen, means, self.means),
            np.where(seen, variances, self.variances),
        )

    def grown(self, size: int) -> Mixtures:
        """The heaviest Gaussian of each state is split in two until there are `size`."""
        added = ((0, 0), (0, size - self.size))
        weights = np.pad(self.weights, added)
        means, variances = (np.pad(a, (*added, (0, 0))) for a in (self.means, self.variances))
        states = np.arange(len(weights))
        random = np.random.default_rng(size)
        for new in range(self.size, size):
            heaviest = states, weights.argmax(axis=1)
            step = _SPLIT_DEVIATIONS * np.sqrt(variances[heaviest])
            step *= random.choice(np.array([-1, 1], np.float32), step.shape)
            weights[heaviest] /= 2
            weights[:, new], variances[:, new] = weights[heaviest], variances[heaviest]
            means[:, new] = means[heaviest] + step
            means[heaviest] -= step
        return Mixtures(weights, means, variances)
