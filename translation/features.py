"""What a translation is scored by. Its score is the sum of its features, each times a weight."""

import numpy as np

LONGEST_PHRASE = 6
"""In target words."""
NO_WORD = -1

STRAIGHT, ON, BACK = range(3)
"""The turns from a phrase to the next: to the source that follows, further on, or back."""

FIRST_WEIGHTS = {
    # Of each phrase pair. The first four are logarithms.
    "source given target": 0.2,
    "lexical source given target": 0.2,
    "target given source": 0.3,
    "lexical target given source": 0.2,
    "rarity": -0.2,
    "phrases": 0.0,
    "words": 1.0,
    "copied unknown words": -3.0,
    "copied foreign strings": 0.0,
    "other cuts": 0.0,
    "loss of cuts": -0.1,
    # Of their order.
    "language model": 0.5,
    "distance": -0.05,
    "straight into": 0.3,
    "on into": 0.3,
    "back into": 0.3,
    "straight out": 0.3,
    "on out": 0.3,
    "back out": 0.3,
}
"""Where tuning starts."""

NAMES = list(FIRST_WEIGHTS)
FEATURES = len(NAMES)
RARITY, PHRASES, WORDS, UNKNOWN, FOREIGN, CUTS, CUT_LOSS, LANGUAGE, DISTANCE, INTO = range(4, 14)
OUT = INTO + 3

OPTION = np.dtype(
    [
        ("start", "i4"),
        ("end", "i4"),
        ("words", "i4", LONGEST_PHRASE),
        ("features", "f4", LANGUAGE),
        ("turns", "f4", 6),
        ("alone", "f4"),
        ("score", "f8"),
        ("estimate", "f8"),
    ],
    align=True,
)
"""One way to translate the units `start:end`. `words` are the language model's, and then NO_WORD;
`alone` is their log probability with no history. `turns` holds the log probability of each turn
into it, then of each out of it. `score` weighs `features`, and `estimate` adds `alone` to that."""
