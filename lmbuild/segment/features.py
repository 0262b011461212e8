"""The trained segmenter's score for every span of units as a word.

It is the sum of two parts: each unit's weights for beginning, continuing, ending or being a word,
from features of its surroundings; and weights for the span as a whole, from the known words.
Features are hashed into one table, so a change here needs a new version of the saved format.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.symbols import HEAD, IDENTITY, SHAPE, TAIL
from segmul.jit import inline, kernel

BEGIN, MIDDLE, END, SINGLE = range(4)
TAGS = 4
ROW = 2 * TAGS
"""A row of the table: a weight for each tag, then room for training's sums of squares."""
UNIT_FEATURES = 24
COVER_FEATURES = 3
"""The last of the unit features, which depend on the known words."""

wide = cast(Callable[[object], int], np.int64)
"""Makes any integer 64 bits wide, so that the kernels here are compiled for one type only."""

_MIX = np.uint64(0x9E3779B97F4A7C15)
_LONG = 6  # lengths from here on are alike


class Text(NamedTuple):
    """Lines of symbols, each with its line end, and the known words in them."""

    traits: NDArray[np.uint32]
    """A row for each place."""
    first_match: NDArray[np.int32]
    match_end: NDArray[np.int32]
    match_word: NDArray[np.int32]
    familiarity: NDArray[np.uint8]
    """For each match, a class of how well the word is known; 0 if it is not."""
    cover: NDArray[np.uint8]
    """For each place, the longest known word that begins, goes on and ends there."""


@kernel
def longest_cover(
    first_match: NDArray[np.int32], match_end: NDArray[np.int32], familiarity: NDArray[np.uint8]
) -> NDArray[np.uint8]:
    cover = np.zeros((len(first_match) - 1, 3), np.uint8)
    for start in range(len(cover)):
        for match in range(first_match[start], first_match[start + 1]):
            end = match_end[match]
            if familiarity[match]:
                for place in range(start, end):
                    part = BEGIN if place == start else END if place == end - 1 else MIDDLE
                    cover[place, part] = max(cover[place, part], min(end - start, _LONG))
    return cover


@kernel
def _hash(template: int, a: int, b: int, c: int) -> int:
    mixed = (np.uint64(a) + (np.uint64(template) << np.uint64(32))) * _MIX
    mixed = ((mixed ^ mixed >> np.uint64(32)) + np.uint64(b)) * _MIX
    mixed = ((mixed ^ mixed >> np.uint64(32)) + np.uint64(c)) * _MIX
    return wide(mixed >> np.uint64(32))


@kernel
def _trait(traits: NDArray[np.uint32], kind: int, place: int, first: int, last: int) -> int:
    return wide(traits[place, kind] if first <= place < last else 0)


@kernel
def unit_features(
    text: Text, line: tuple[int, int], start: int, stop: int, size: int
) -> NDArray[np.int64]:
    """For each place from `start` to `stop`, where its features' rows are in a table of `size`."""
    rows = np.empty((stop - start, UNIT_FEATURES), np.int64)
    near = np.empty((4, 7), np.int64)
    for place in range(start, stop):
        for kind in range(4):
            for offset in range(7):
                near[kind, offset] = _trait(text.traits, kind, place + offset - 3, line[0], line[1])
        unit, shape, head, tail = near[IDENTITY], near[SHAPE], near[HEAD], near[TAIL]
        begins, goes_on, ends = text.cover[place]
        cover = wide(begins << 8 | goes_on << 4 | ends)
        repeats = (unit[3] == unit[2]) + 2 * (unit[3] == unit[4]) + 4 * (unit[3] == unit[1])
        repeats += 8 * (unit[3] == unit[5]) + 16 * (unit[2] == unit[4])
        features = (
            (unit[1], 0, 0),
            (unit[2], 0, 0),
            (unit[3], 0, 0),
            (unit[4], 0, 0),
            (unit[5], 0, 0),
            (unit[1], unit[2], 0),
            (unit[2], unit[3], 0),
            (unit[3], unit[4], 0),
            (unit[4], unit[5], 0),
            (unit[2], unit[4], 0),
            (unit[2], unit[3], unit[4]),
            (unit[1], unit[2], unit[3]),
            (unit[3], unit[4], unit[5]),
            (shape[2], shape[3], shape[4]),
            (shape[1], shape[2], shape[3]),
            (shape[3], shape[4], shape[5]),
            (shape[2], unit[3], 0),
            (unit[3], shape[4], 0),
            (tail[2], head[3], 0),
            (tail[3], head[4], 0),
            (repeats, 0, 0),
            (cover, 0, 0),
            (cover, unit[3], 0),
            (cover, shape[3], 0),
        )
        for template in range(UNIT_FEATURES):
            a, b, c = features[template]
            rows[place - start, template] = _hash(template, a, b, c) * ROW & size - 1
    return rows


@kernel
def word_features(
    text: Text, line: tuple[int, int], start: int, stop: int, longest: int, size: int
) -> NDArray[np.int64]:
    """Pairs of a span, as `(place - start) * longest + length - 1`, and a weight's place."""
    traits, first_match, match_end, match_word, familiarity, _ = text
    first, last = line
    room = (stop - start) * 4 * longest
    for match in range(first_match[start], first_match[stop]):
        room += 5 + 3 * (first_match[match_end[match] + 1] - first_match[match_end[match]])
    found = np.empty((room, 2), np.int64)
    known = np.empty(longest + 1, np.bool_)
    count = 0
    for place in range(start, stop):
        spans = (place - start) * longest - 1
        before = _trait(traits, IDENTITY, place - 1, first, last)
        known[:] = False
        for match in range(first_match[place], first_match[place + 1]):
            end, word = wide(match_end[match]), wide(match_word[match])
            if familiarity[match] and end - place <= longest:
                known[end - place] = True
                kind = wide(familiarity[match])
                for feature in (
                    _hash(100, kind, min(end - place, _LONG), 0),
                    _hash(
                        101, kind, _trait(traits, SHAPE, place, first, last), min(end - place, 2)
                    ),
                    _hash(102, word, 0, 0),
                    _hash(103, word, before, 0),
                    _hash(104, word, _trait(traits, IDENTITY, end, first, last), 0),
                ):
                    count = _add(found, count, spans + end - place, feature, size)
        outline = _trait(traits, SHAPE, place - 1, first, last)
        for length in range(1, min(longest, last - place) + 1):
            end = place + length
            outline = _hash(105, outline, _trait(traits, SHAPE, end - 1, first, last), 0)
            if not known[length]:
                count = _add(found, count, spans + length, _hash(106, length, 0, 0), size)
                if length <= 4:
                    for feature in (
                        _hash(107, length, _trait(traits, IDENTITY, place, first, last), 0),
                        _hash(108, length, _trait(traits, IDENTITY, end - 1, first, last), 0),
                        _hash(109, outline, _trait(traits, SHAPE, end, first, last), 0),
                    ):
                        count = _add(found, count, spans + length, feature, size)
        # An unknown word is often two known ones.
        for left in range(first_match[place], first_match[place + 1]):
            middle = match_end[left]
            for right in range(first_match[middle], first_match[middle + 1]):
                length = match_end[right] - place
                both_known = familiarity[left] and familiarity[right]
                if both_known and length <= longest and not known[length]:
                    for feature in (
                        _hash(110, wide(match_word[left]), 0, 0),
                        _hash(111, wide(match_word[right]), 0, 0),
                        _hash(
                            112,
                            wide(familiarity[left]),
                            wide(familiarity[right]),
                            min(length, _LONG),
                        ),
                    ):
                        count = _add(found, count, spans + length, feature, size)
    return found[:count]


@inline
def _add(found: NDArray[np.int64], count: int, span: int, feature: int, size: int) -> int:
    found[count, 0], found[count, 1] = span, (feature >> 2) * ROW + (feature & 3) & size - 1
    return count + 1


@kernel
def span_scores(
    weights: NDArray[np.float32],
    rows: NDArray[np.int64],
    words: NDArray[np.int64],
    places: int,
    longest: int,
    gain: float,
) -> NDArray[np.float64]:
    """Scores by place and length less one. Features at a negative place are left out."""
    tags = np.zeros((len(rows), TAGS), np.float32)
    for place in range(len(rows)):
        for row in rows[place]:
            if row >= 0:
                for tag in range(TAGS):
                    tags[place, tag] += weights[np.uint64(row + tag)]
    scores = np.full((places, longest), -np.inf)
    for place in range(places):
        scores[place, 0] = gain * tags[place, SINGLE]
        so_far = tags[place, BEGIN]
        for more in range(1, min(longest, len(rows) - place)):
            scores[place, more] = gain * (so_far + tags[place + more, END])
            so_far += tags[place + more, MIDDLE]
    flat = scores.reshape(-1)
    for feature in range(len(words)):
        if words[feature, 1] >= 0:
            flat[words[feature, 0]] += gain * weights[words[feature, 1]]
    return scores
