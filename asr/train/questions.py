"""The sets of phones that trees may ask about, found by clustering the phones' own statistics."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from asr.pronounce.tones import split_tone
from asr.train.graphs import STATES
from asr.train.mixtures import Moments, mean_and_variance, with_prior
from asr.train.phones import PhoneSet

Members = NDArray[np.bool_]

_MOST_TONES_IN_A_SET = 3


def fit(moments: Moments, floor: Moments) -> Moments:
    """The log likelihood of frames under their own Gaussian, less a constant for each frame."""
    variances = mean_and_variance(moments)[1] + floor
    return np.asarray(-0.5 * moments[..., 0] * np.log(variances).sum(axis=-1))


def sum_by(groups: NDArray[np.integer], moments: Moments, count: int) -> Moments:
    """Adds up the rows of each group."""
    order = np.argsort(groups, kind="stable")
    present, starts = np.unique(groups[order], return_index=True)
    sums = np.zeros((count, *moments.shape[1:]))
    sums[present] = np.add.reduceat(moments[order], starts)
    return sums


def make_questions(phones: PhoneSet, moments: Moments, floor: Moments) -> Members:
    """[question, phone], from [phone, state, moment]."""
    families = phones.families
    by_family = sum_by(families, moments, int(families.max()) + 1)
    # Equal weights, or rare phones would be the first to join whatever they sound like.
    by_family = with_prior(np.zeros_like(by_family), by_family, 1)
    sets = [
        cluster[families]
        for states in (*([state] for state in range(STATES)), list(range(STATES)))
        for cluster in _clusters(by_family[:, states], floor)
    ]
    tones = np.array([split_tone(name)[1] for name in phones.names])
    marked = sorted(set(tones) - {""})
    for size in range(1, _MOST_TONES_IN_A_SET + 1 if len(marked) <= 9 else 2):
        sets += [np.isin(tones, chosen) for chosen in combinations(marked, size)]
    return np.unique([*sets, tones != ""], axis=0)


def _clusters(moments: Moments, floor: Moments) -> list[Members]:
    """Every cluster that arises as the two most alike are joined, again and again."""
    live = list(np.eye(len(moments), dtype=bool))
    found = list(live)
    while len(live) > 2:
        alone = fit(moments, floor).sum(axis=1)
        loss = alone[:, None] + alone - fit(moments[:, None] + moments, floor).sum(axis=2)
        loss[np.tril_indices(len(live))] = np.inf
        first, second = divmod(int(loss.argmin()), len(live))
        live[first] = live[first] | live.pop(second)
        found.append(live[first])
        moments[first] += moments[second]
        moments = np.delete(moments, second, axis=0)
    return found
