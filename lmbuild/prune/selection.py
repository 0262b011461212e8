"""Choosing n-grams by their values, which come in parts and need not fit in memory."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

Values = Iterable[NDArray[np.float32]]
"""Of one order, an array for each of its parts. It is gone through several times."""
Masks = Iterable[NDArray[np.bool_]]

_DIGITS = 1 << 16


def at_least(values: Sequence[Values], least: float) -> Iterator[Masks]:
    return ((part >= least for part in order) for order in values)


def most_important(values: Sequence[Values], count: int) -> Iterator[Masks]:
    """Exactly `count` n-grams, if there are as many. Ties go to the first. Read them in order."""
    least, ties = 0, count
    for shift in (16, 0):  # the least key that stays, half its bits at a time
        sizes = np.zeros(_DIGITS, np.int64)
        for keys in map(_keys, chain.from_iterable(values)):
            digits = keys >> 16 if shift else keys[keys >> 16 == least >> 16] & _DIGITS - 1
            sizes += np.bincount(digits, minlength=_DIGITS)
        above = sizes.sum() - np.cumsum(sizes)
        digit = int(np.argmax(above <= ties))
        least, ties = least | digit << shift, ties - int(above[digit])

    def mask(part: NDArray[np.float32]) -> NDArray[np.bool_]:
        nonlocal ties
        keys = _keys(part)
        kept, tied = keys > least, np.flatnonzero(keys == least)[:ties]
        kept[tied] = True
        ties -= len(tied)
        return kept

    return (map(mask, order) for order in values)


def _keys(values: NDArray[np.float32]) -> NDArray[np.uint32]:
    """Integers that sort as the values do."""
    bits = (values + np.float32(0)).view(np.int32)  # which makes -0.0 the same as 0.0
    return (bits ^ (bits >> 31 | np.int32(-(1 << 31)))).view(np.uint32)
