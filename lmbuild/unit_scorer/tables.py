"""The arrays that the scorer reads: each model's n-grams, and a trie of its words.

Words are numbered in the order of their units, and units in the order of their bytes. So all the
words that begin alike are a range, and running sums give a range's probability in two look-ups.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]

NONE = -1
UNKNOWN_UNIT, PAUSE = -1, -2
"""Stand among unit ids for a unit that no model has, and for punctuation."""

NGRAM = np.dtype([("word", "i4"), ("probability", "f4"), ("gain", "f8")])
"""`gain` is what an n-gram has over backing off, summed with that of the history's earlier ones."""

HISTORY = np.dtype(
    [("first", "i4"), ("stop", "i4"), ("shorter", "i4"), ("longer", "i4"), ("backoff", "f4")]
)
"""Its n-grams are `first:stop`. They are the histories from `longer` on, unless that is NONE."""

NODE = np.dtype(
    [
        (field, "i4")
        for field in ("unit", "first_child", "stop_child", "first_word", "stop_word", "is_word")
    ]
)
"""A string of units that words begin with. If it is a word itself, that is `first_word`."""

PART = np.dtype(
    [
        ("weight", "f8"),
        ("unknown", "f8"),
        *((field, "i4") for field in ("root", "empty", "start_word", "end_word", "unknown_word")),
        ("order", "i4"),
    ]
)
"""One model of a mixture. `unknown` is the probability of a unit that is not a word of it."""

ITEM = np.dtype([("history", "i4"), ("node", "i4"), ("weight", "f8"), ("share", "f8")])
"""An open segmentation. `weight` is the probability of its finished words, and `share` is that
times the mass of the word in progress; both are relative to all the units so far.

A state holds each part's items in turn, and after each part's an item whose history is NONE.
"""


class Tables(NamedTuple):
    parts: Records
    ngrams: Records
    histories: Records
    nodes: Records
    spellings: NDArray[np.uint8]
    """Unit `n` is spelt `spellings[starts[n] : starts[n + 1]]`."""
    starts: NDArray[np.int64]
