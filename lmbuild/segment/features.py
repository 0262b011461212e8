"""The trained segmenter's score for every span of units as a word.

It is the sum of two parts: each unit's weights for beginning, continuing, ending or being a word,
from features of its surroundings; and weights for the span as a whole, from the known words.
Features are hashed into one table, so a change here needs a new version of the saved format.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.segment.symbols import HEAD, IDENTITY, SHAPE, TAIL
from segmul.runtime.jit import borrowing, inline, kernel, wide

BEGIN, MIDDLE, END, SINGLE = range(4)
TAGS = 4
ROW = 2 * TAGS
"""A row of the table: a weight for each tag, then room for training's sums of squares."""
UNIT_FEATURES = 24
COVER_FEATURES = 3
"""The last of the unit features, which depend on the known words."""

Line = tuple[int, int]
"""A line's first place, and the place of its line end."""
_Pairs = NDArray[np.int64]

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
    """`Text.cover`, from the matches of known words. Lengths stop at _LONG."""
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
    """32 well-mixed bits for a template's number and the three values that it looks at."""
    mixed = (np.uint64(a) + (np.uint64(template) << np.uint64(32))) * _MIX
    mixed = ((mixed ^ mixed >> np.uint64(32)) + np.uint64(b)) * _MIX
    mixed = ((mixed ^ mixed >> np.uint64(32)) + np.uint64(c)) * _MIX
    return wide(mixed >> np.uint64(32))


@kernel
def _trait(traits: NDArray[np.uint32], kind: int, place: int, line: Line) -> int:
    """One kind of trait of the symbol at `place`, or 0 outside the line."""
    return wide(traits[place, kind] if line[0] <= place < line[1] else 0)


@inline
def _templates(near: NDArray[np.int64], cover: int) -> tuple[tuple[int, int, int], ...]:
    """What each unit feature looks at. `near` has the traits of seven places, ours at 3."""
    unit, shape, head, tail = near[IDENTITY], near[SHAPE], near[HEAD], near[TAIL]
    repeats = (unit[3] == unit[2]) + 2 * (unit[3] == unit[4]) + 4 * (unit[3] == unit[1])
    repeats += 8 * (unit[3] == unit[5]) + 16 * (unit[2] == unit[4])
    return (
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


@kernel
def unit_features(text: Text, line: Line, start: int, stop: int, size: int) -> NDArray[np.int64]:
    """For each place from `start` to `stop`, where its features' rows are in a table of `size`."""
    rows, near = np.empty((stop - start, UNIT_FEATURES), np.int64), np.empty((4, 7), np.int64)
    for place in range(start, stop):
        for kind in range(4):
            for offset in range(7):
                near[kind, offset] = _trait(text.traits, kind, place + offset - 3, line)
        begins, goes_on, ends = text.cover[place]
        features = _templates(near, wide(begins << 8 | goes_on << 4 | ends))
        for template in range(UNIT_FEATURES):
            a, b, c = features[template]
            rows[place - start, template] = _hash(template, a, b, c) * ROW & size - 1
    return rows


@borrowing
def _add(found: _Pairs, count: int, span: int, features: tuple[int, ...], size: int) -> int:
    """Puts a span's hashed features after the first `count` pairs, and gives the new count."""
    for at, feature in enumerate(features, count):
        found[at, 0], found[at, 1] = span, (feature >> 2) * ROW + (feature & 3) & size - 1
    return count + len(features)


@borrowing
def _as_known(text: Text, line: Line, place: int, match: int) -> tuple[int, ...]:
    """A known word's features: how well it is known, which it is, and its neighbours."""
    end, word = wide(text.match_end[match]), wide(text.match_word[match])
    kind, length = wide(text.familiarity[match]), end - place
    return (
        _hash(100, kind, min(length, _LONG), 0),
        _hash(101, kind, _trait(text.traits, SHAPE, place, line), min(length, 2)),
        _hash(102, word, 0, 0),
        _hash(103, word, _trait(text.traits, IDENTITY, place - 1, line), 0),
        _hash(104, word, _trait(text.traits, IDENTITY, end, line), 0),
    )


@borrowing
def _as_unknown(text: Text, line: Line, place: int, length: int, outline: int) -> tuple[int, ...]:
    """A short unknown word's features: its first and last unit, and the `outline` of its shapes."""
    return (
        _hash(107, length, _trait(text.traits, IDENTITY, place, line), 0),
        _hash(108, length, _trait(text.traits, IDENTITY, place + length - 1, line), 0),
        _hash(109, outline, _trait(text.traits, SHAPE, place + length, line), 0),
    )


@borrowing
def _as_compound(text: Text, left: int, right: int, length: int) -> tuple[int, ...]:
    """The features of an unknown word that is made of two matches of known ones, as many are."""
    return (
        _hash(110, wide(text.match_word[left]), 0, 0),
        _hash(111, wide(text.match_word[right]), 0, 0),
        _hash(112, wide(text.familiarity[left]), wide(text.familiarity[right]), min(length, _LONG)),
    )


@kernel
def word_features(text: Text, line: Line, start: int, stop: int, longest: int, size: int) -> _Pairs:
    """The features of the spans of up to `longest` units that begin from `start` to `stop`.

    Each is a pair: its span, as `(place - start) * longest + length - 1`, and its weight's place in
    a table of `size`.
    """
    traits, first_match, match_end, _, familiarity, _ = text
    room, count = (stop - start) * 4 * longest, 0
    for match in range(first_match[start], first_match[stop]):
        room += 5 + 3 * (first_match[match_end[match] + 1] - first_match[match_end[match]])
    found, known = np.empty((room, 2), np.int64), np.empty(longest + 1, np.bool_)
    for place in range(start, stop):
        spans, known[:] = (place - start) * longest - 1, False
        for match in range(first_match[place], first_match[place + 1]):
            length = match_end[match] - place
            if familiarity[match] and length <= longest:
                known[length], word = True, _as_known(text, line, place, match)
                count = _add(found, count, spans + length, word, size)
        outline = _trait(traits, SHAPE, place - 1, line)
        for length in range(1, min(longest, line[1] - place) + 1):
            outline = _hash(105, outline, _trait(traits, SHAPE, place + length - 1, line), 0)
            if not known[length]:
                count = _add(found, count, spans + length, (_hash(106, length, 0, 0),), size)
                if length <= 4:
                    unknown = _as_unknown(text, line, place, length, outline)
                    count = _add(found, count, spans + length, unknown, size)
        for left in range(first_match[place], first_match[place + 1]):
            for right in range(first_match[match_end[left]], first_match[match_end[left] + 1]):
                length, both = match_end[right] - place, familiarity[left] and familiarity[right]
                if both and length <= longest and not known[length]:
                    compound = _as_compound(text, left, right, length)
                    count = _add(found, count, spans + length, compound, size)
    return found[:count]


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
