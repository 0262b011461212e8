"""Several recognisers vote on each unit, and a language model settles the close votes.

Each system's result becomes a confusion network. The networks are aligned by their units and not
by time, so a system that gives only a text votes too.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, product
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from asr.lattice.consensus import confusion_network
from asr.lattice.decompose import decompose
from asr.lattice.graph import Lattice, in_pieces
from asr.lattice.paths import prune
from lmbuild.text.languages.base import Language
from lmbuild.text.languages.zh_scripts import either_script
from lmbuild.unit_scorer.scorer import UnitScorer
from segmul.transcripts.timed_text import Word

_SCALE, _BEAM, _PIECE_SECONDS = 0.7, 14.0, 30.0
_USUAL_CONFIDENCE = 0.8
"""Of a system that gives none."""
LANGUAGE_WEIGHT, _UNIT_COST = 0.4, 4.0
"""Against one vote, and what the model usually charges for a unit."""
_CHOICES, _PATHS, _LEAST_SHARE = 4, 6, 0.01
_ANCHOR_UNITS, _MOST_CELLS = 4, 40_000
"""The run that two systems must agree on, and the size of an alignment between two such runs."""
_HALF_UNIT_SECONDS = 0.15

Shares = dict[str, float]
"""Of each unit in a slot. "" is no unit. They sum to less than 1 where the system is unsure."""


class Result(NamedTuple):
    """One system's, on one utterance."""

    words: Sequence[Word]
    lattice: Lattice | None = None
    has_times: bool = True

    @property
    def confidence(self) -> float:
        return fmean(map(_confidence, self.words))


class _Column(NamedTuple):
    slots: tuple[Shares, ...]
    """One for each system."""
    time: float

    def counted(self, weights: Sequence[float] | None = None) -> Shares:
        """Its best choices, the likeliest first."""
        total: Shares = defaultdict(float)
        for at, slot in enumerate(self.slots):
            for unit, share in slot.items():
                total[unit] += share * (weights[at] if weights else 1 / len(self.slots))
        return dict(heapq.nlargest(_CHOICES, total.items(), key=lambda choice: choice[1]))


@dataclass(frozen=True)
class Poll:
    """The systems' votes on one utterance. It can be counted many times, with other weights."""

    results: Sequence[Result]
    voters: Sequence[int]
    """Those that gave any words. A system that failed must not vote for silence."""
    columns: Sequence[_Column]
    language: Language

    @classmethod
    def of(cls, results: Sequence[Result], language: Language) -> Poll:
        speaking = (at for at, result in enumerate(results) if result.words)
        voters = sorted(speaking, key=lambda at: not results[at].has_times)
        columns: list[_Column] = []
        gaps = [{"": results[at].confidence} for at in voters]
        for count, result in enumerate((results[at] for at in voters), 1):
            new, has_times = _network(result, language), result.has_times or count == 1
            columns = list(_merged(columns, new, gaps[:count], has_times))
        return cls(results, voters, columns, language)

    def winner(
        self,
        weights: Sequence[float],
        scorer: UnitScorer | None = None,
        language_weight: float = LANGUAGE_WEIGHT,
    ) -> list[Word]:
        if len(self.voters) < 2:
            return [word for result in self.results for word in result.words]
        own = [weights[at] / sum(weights[at] for at in self.voters) for at in self.voters]
        counts = [column.counted(own) for column in self.columns]
        units = _best_path(counts, scorer, language_weight / len(own))
        rows = zip(units, self.columns, counts, strict=True)
        chosen = [(unit, column.time, shares[unit]) for unit, column, shares in rows if unit]
        return _as_written(_timed(chosen), self.results, self.language)


def _confidence(word: Word) -> float:
    return _USUAL_CONFIDENCE if word.confidence is None else max(word.confidence, _LEAST_SHARE)


def _units(text: str, language: Language) -> list[str]:
    """Whisper mixes the Chinese scripts, which must not split a vote."""
    units = language.units(text)
    return list(map(either_script, units)) if language.code == "zh" else units


def _network(result: Result, language: Language) -> list[_Column]:
    """A few best hypotheses agree on much that the recogniser doubts, so no unit of them gets more
    than its own confidence."""
    best = [(unit, word) for word in result.words for unit in _units(word.text, language)]
    if result.lattice is None:
        return [_Column(({u: _confidence(w)},), (w.start + w.end) / 2) for u, w in best]
    slots, times = [], []
    for piece in in_pieces(result.lattice, _PIECE_SECONDS):
        units = decompose(prune(piece, _BEAM), lambda word: _units(word, language))
        found = confusion_network(units, _SCALE)
        for slot, time in zip(found.slots, found.times, strict=True):
            if slot.get("", 0) < 1 - _LEAST_SHARE:
                slots.append({unit: share for unit, share in slot.items() if share > 1e-4})
                times.append(time)
    tops, limits = list(map(_top, slots)), [result.confidence] * len(slots)
    for at, place in _matches(tops, [unit for unit, _ in best]):
        limits[at] = _confidence(best[place][1])
    factors = (min(1, limit / max(s.values())) for limit, s in zip(limits, slots, strict=True))
    return [
        _Column(({unit: share * factor for unit, share in slot.items()},), time)
        for slot, factor, time in zip(slots, factors, times, strict=True)
    ]


def _top(slot: Shares) -> str:
    return max(slot, key=lambda unit: slot[unit] * bool(unit))


def _matches(a: Sequence[str], b: Sequence[str]) -> Iterator[tuple[int, int]]:
    for at, place, size in Levenshtein.editops(a, b).as_matching_blocks():
        yield from zip(range(at, at + size), range(place, place + size), strict=True)


def _merged(
    columns: Sequence[_Column], new: Sequence[_Column], gaps: Sequence[Shares], has_times: bool
) -> Iterator[_Column]:
    """With one more system. `gaps` are each one's vote where it has no slot."""
    time = 0.0
    for old, added in _pairs([c.counted() for c in columns], [c.counted() for c in new]):
        if old is not None:
            time = columns[old].time
        elif added is not None and has_times:
            time = new[added].time
        before = gaps[:-1] if old is None else columns[old].slots
        yield _Column((*before, gaps[-1] if added is None else new[added].slots[0]), time)


def _pairs(a: Sequence[Shares], b: Sequence[Shares]) -> Iterator[tuple[int | None, int | None]]:
    """Runs in which the likeliest units agree are paired first, so the time stays linear."""
    blocks = Levenshtein.editops([*map(_top, a)], [*map(_top, b)]).as_matching_blocks()
    i = j = 0
    for first, other, size in (block for block in blocks if not 0 < block.size < _ANCHOR_UNITS):
        for x, y in _aligned(a[i:first], b[j:other]):
            yield None if x is None else i + x, None if y is None else j + y
        i, j = first + size, other + size
        yield from zip(range(first, i), range(other, j), strict=True)


def _aligned(a: Sequence[Shares], b: Sequence[Shares]) -> list[tuple[int | None, int | None]]:
    """By edit distance, where two slots cost the probability that they do not share."""
    if len(a) * len(b) > _MOST_CELLS:
        i, j = len(a) // 2, len(b) // 2
        later = _aligned(a[i:], b[j:])
        rest = [(x if x is None else i + x, y if y is None else j + y) for x, y in later]
        return _aligned(a[:i], b[:j]) + rest
    best: dict[tuple[int, int], tuple[float, int, int]] = {(0, 0): (0.0, 0, 0)}
    for i, j in list(np.ndindex(len(a) + 1, len(b) + 1))[1:]:
        steps = []
        for di, dj in (1, 1), (1, 0), (0, 1):
            if i >= di and j >= dj:
                x, y = a[i - 1] if di else {"": 1.0}, b[j - 1] if dj else {"": 1.0}
                shared = sum(min(share, y.get(unit, 0)) for unit, share in x.items())
                steps.append((best[i - di, j - dj][0] + 1 - shared, di, dj))
        best[i, j] = min(steps, key=lambda step: step[0])
    pairs, i, j = [], len(a), len(b)
    while i or j:
        _, di, dj = best[i, j]
        i, j = i - di, j - dj
        pairs.append((i if di else None, j if dj else None))
    return pairs[::-1]


def _best_path(counts: Sequence[Shares], scorer: UnitScorer | None, weight: float) -> list[str]:
    if scorer is None:
        return [next(iter(shares)) for shares in counts]
    beam: list[tuple[float, Any, Any]] = [(0.0, scorer.start(), None)]
    for shares in counts:
        longer = []
        for (total, state, path), (unit, share) in product(beam, shares.items()):
            log_prob, after = scorer.advance(state, unit) if unit else (-_UNIT_COST, state)
            longer.append((total + math.log(share) + weight * log_prob, after, (path, unit)))
        beam = heapq.nlargest(_PATHS, longer, key=lambda each: each[0])
    path, units = max(beam, key=lambda each: each[0] + weight * scorer.finish(each[1]))[2], []
    while path:
        path, unit = path
        units.append(unit)
    return units[::-1]


def _timed(chosen: Sequence[tuple[str, float, float]]) -> list[Word]:
    """Each unit comes with its middle and its confidence, and reaches half way to the next."""
    middles = list(accumulate((time for _, time, _ in chosen), max))
    edges = [0.0, *((a + b) / 2 for a, b in pairwise(middles)), math.inf]
    return [
        Word(
            unit, max(start, middle - _HALF_UNIT_SECONDS), min(end, middle + _HALF_UNIT_SECONDS)
        ).with_confidence(confidence)
        for (unit, _, confidence), middle, (start, end) in zip(
            chosen, middles, pairwise(edges), strict=False
        )
    ]


def _as_written(units: Sequence[Word], results: Sequence[Result], language: Language) -> list[Word]:
    """A word whose units all won keeps its case, punctuation and digits.

    They come from the system that writes most of those.
    """

    def marks(result: Result) -> int:
        return sum(_units(word.text, language) != word.text.split("_") for word in result.words)

    written = max(results, key=marks).words
    spelt = [_units(word.text, language) for word in written]
    flat = [unit for own in spelt for unit in own]
    places = np.full(len(flat), -1)
    for at, place in _matches(flat, [unit.text for unit in units]):
        places[at] = place
    words: list[Word | None] = [
        unit._replace(attached=at > 0 and not language.joiner and not unit.text.isascii())
        for at, unit in enumerate(units)
    ]
    spans = pairwise([0, *accumulate(map(len, spelt))])
    for word, (first, stop) in zip(written, spans, strict=True):
        own = places[first:stop]
        if len(own) and own[0] >= 0 and (np.diff(own) == 1).all() and "_" not in word.text:
            whole = units[own[0]]._replace(text=word.text, attached=word.attached)
            words[own[0] : own[-1] + 1] = [None] * len(own)
            words[own[0]] = whole._replace(end=units[own[-1]].end)
    return [word for word in words if word]
