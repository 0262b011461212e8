"""Training a semi-Markov CRF (Sarawagi and Cohen, 2004) by AdaGrad, with features dropped out."""

import math

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.features import (
    BEGIN,
    COVER_FEATURES,
    END,
    MIDDLE,
    SINGLE,
    TAGS,
    UNIT_FEATURES,
    Text,
    span_scores,
    unit_features,
    word_features,
)
from segmul.runtime.jit import inline, kernel

_NEGLIGIBLE = 2e-3  # smaller gradients are skipped, which saves time and keeps the model sparse
_FAR_BELOW = -16.0


@kernel
def train_on(
    weights: NDArray[np.float32],
    text: Text,
    stretches: NDArray[np.int64],
    gold_lengths: NDArray[np.int32],
    longest: int,
    rate: float,
    dropout: float,
    margin: float,
    with_words: bool,
    seed: int,
) -> None:
    """One step for each stretch. `gold_lengths` has each word's length at its first place.

    Gold words are handicapped by `margin`, so that they learn to win by more than that.
    """
    random = np.uint64(seed)
    for stretch in range(len(stretches)):
        line = start, stop = stretches[stretch, 0], stretches[stretch, 1]
        rows = unit_features(text, line, start, stop, len(weights))
        words = word_features(text, line, start, stop, longest, len(weights))
        if not with_words:
            rows[:, UNIT_FEATURES - COVER_FEATURES :], words = -1, words[:0]
        random = _drop(rows.reshape(-1), 0, 1, dropout, random)
        random = _drop(words.reshape(-1), 1, 2, dropout, random)
        scores = span_scores(weights, rows, words, stop - start, longest, 1 / (1 - dropout))
        for place in range(stop - start):
            if gold_lengths[start + place]:
                scores[place, gold_lengths[start + place] - 1] -= margin
        errors = posteriors(scores)
        for place in range(stop - start):
            if gold_lengths[start + place]:
                errors[place, gold_lengths[start + place] - 1] -= 1
        tag_errors = by_tag(errors)
        for place in range(stop - start):
            for tag in range(TAGS):
                if abs(tag_errors[place, tag]) > _NEGLIGIBLE:
                    for row in rows[place]:
                        if row >= 0:
                            _step(weights, row + tag, tag_errors[place, tag], rate)
        flat = errors.reshape(-1)
        for feature in range(len(words)):
            if words[feature, 1] >= 0 and abs(flat[words[feature, 0]]) > _NEGLIGIBLE:
                _step(weights, words[feature, 1], flat[words[feature, 0]], rate)


@inline
def _step(weights: NDArray[np.float32], place: int, gradient: float, rate: float) -> None:
    """One AdaGrad step on the weight at `place`, whose sum of squares is TAGS further on."""
    squares = weights[np.uint64(place + TAGS)] + np.float32(gradient * gradient)
    weights[np.uint64(place + TAGS)] = squares
    weights[np.uint64(place)] -= np.float32(rate * gradient) / np.sqrt(squares + np.float32(1))


@kernel
def _drop(
    places: NDArray[np.int64], first: int, stride: int, share: float, random: np.uint64
) -> np.uint64:
    """Sets a random `share` of `places[first::stride]` to -1. Gives the generator's next state."""
    limit = np.uint64(share * 2**32)
    for feature in range(first, len(places), stride):
        random = random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        places[feature] = -1 if random >> np.uint64(32) < limit else places[feature]
    return random


@kernel
def posteriors(scores: NDArray[np.float64]) -> NDArray[np.float64]:
    """The probability of each span being a word."""
    places, longest = scores.shape
    to_end = np.zeros(places + longest)
    chances = np.zeros((places, longest))
    for place in range(places - 1, -1, -1):
        best, total = -np.inf, 0.0
        for more in range(longest):
            best = max(best, scores[place, more] + to_end[place + more + 1])
        for more in range(longest):
            below = scores[place, more] + to_end[place + more + 1] - best
            if below > _FAR_BELOW:
                chances[place, more] = math.exp(below)
                total += chances[place, more]
        to_end[place] = best + math.log(total)
        for more in range(longest):
            chances[place, more] /= total
    boundary = np.zeros(places + longest)
    boundary[0] = 1
    for place in range(places):
        for more in range(longest):
            chances[place, more] *= boundary[place]
            boundary[place + more + 1] += chances[place, more]
    return chances


@kernel
def by_tag(spans: NDArray[np.float64]) -> NDArray[np.float64]:
    """From values by place and length less one, their sums by place and the tag they give it."""
    places, longest = spans.shape
    tags = np.zeros((places, TAGS))
    for place in range(places):
        tags[place, SINGLE] = spans[place, 0]
        longer = 0.0
        for more in range(min(longest, places - place) - 1, 0, -1):
            tags[place + more, END] += spans[place, more]
            tags[place + more, MIDDLE] += longer
            longer += spans[place, more]
        tags[place, BEGIN] = longer
    return tags
