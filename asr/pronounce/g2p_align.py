"""Which phones each letter of a dictionary stands for, learnt by expectation-maximisation."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from asr.pronounce.dictionary import Phones
from segmul.runtime.jit import kernel

Graphone = tuple[str, Phones]
"""A letter and its phones, of which there may be none."""

MOST_PHONES_A_LETTER = 8
_ROUNDS = 8
_USUAL_WIDTH = 3
_PRIOR = 0.3
"""The weight of each phone more or fewer than one, which keeps rare letters from taking many."""


def align(entries: Sequence[tuple[str, Phones]]) -> list[list[Graphone]]:
    """No entry may have more than MOST_PHONES_A_LETTER phones for each of its letters."""
    widths = [max(_USUAL_WIDTH, -(-len(phones) // len(word)) + 1) for word, phones in entries]
    chunks: dict[Phones, int] = {}
    keys = []
    for (word, phones), width in zip(entries, widths, strict=True):
        spans = (phones[at : at + n] for at in range(len(phones) + 1) for n in range(width + 1))
        chunk_ids = [chunks.setdefault(span, len(chunks)) for span in spans]
        keys.append(np.add.outer([ord(letter) << 32 for letter in word], chunk_ids).ravel())
    kinds, arcs = np.unique(np.concatenate(keys), return_inverse=True)
    shapes = np.array([(len(w), len(p), n) for (w, p), n in zip(entries, widths, strict=True)])
    sizes = np.array([len(chunk) for chunk in chunks])[kinds & 0xFFFFFFFF]
    prior = _PRIOR ** np.abs(sizes - 1.0)
    weights = prior
    for _ in range(_ROUNDS):
        counts, _ = _expect(arcs, shapes, weights, False)
        weights = prior * (counts / counts.sum() + 1e-12) * 100
    taken = iter(_expect(arcs, shapes, weights, True)[1].tolist())
    aligned = []
    for word, phones in entries:
        ends = np.cumsum([0, *(next(taken) for _ in word)]).tolist()
        aligned.append([(c, phones[ends[at] : ends[at + 1]]) for at, c in enumerate(word)])
    return aligned


@kernel
def _expect(
    arcs: NDArray[np.int64], shapes: NDArray[np.int64], weights: NDArray[np.float64], best: bool
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Each graphone's expected count; or, for the `best` path, how many phones each letter takes.

    An entry's arcs are indexed by letter, first phone and number of phones.
    """
    counts = np.zeros(len(weights))
    taken = np.zeros(shapes[:, 0].sum(), np.int64)
    first_arc = first_letter = 0
    for entry in range(len(shapes)):
        letters, phones, width = shapes[entry, 0], shapes[entry, 1], shapes[entry, 2]
        size = letters * (phones + 1) * (width + 1)
        ids = arcs[first_arc : first_arc + size].reshape(letters, phones + 1, width + 1)
        after = np.zeros((letters + 1, phones + 1))
        after[letters, phones] = 1.0
        for letter in range(letters - 1, -1, -1):
            for phone in range(phones + 1):
                for n in range(min(width, phones - phone) + 1):
                    way = weights[ids[letter, phone, n]] * after[letter + 1, phone + n]
                    so_far = after[letter, phone]
                    after[letter, phone] = max(so_far, way) if best else so_far + way
        reached = np.zeros((letters + 1, phones + 1))
        reached[0, 0] = 1.0
        for letter in range(letters):
            for phone in range(phones + 1):
                if reached[letter, phone] == 0 or after[letter, phone] == 0:
                    continue
                for n in range(min(width, phones - phone) + 1):
                    way = weights[ids[letter, phone, n]] * after[letter + 1, phone + n]
                    if best and way == after[letter, phone]:
                        taken[first_letter + letter] = n
                        reached[letter + 1, phone + n] = 1.0
                        break
                    if not best:
                        share = reached[letter, phone] * way / after[letter, phone]
                        counts[ids[letter, phone, n]] += share
                        reached[letter + 1, phone + n] += share
        first_arc += size
        first_letter += letters
    return counts, taken
