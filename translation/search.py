"""Stack decoding (Koehn 2004), each stack filled best first (Huang and Chiang 2007).

A stack holds the hypotheses that cover the same number of source units. Units are the one measure
that all segmentations share, so hypotheses that cut the source differently compete in it.
"""

import heapq

import numpy as np
from numpy.typing import NDArray

from lmbuild.unit_scorer.tables import Records
from segmul.runtime.jit import inline, kernel
from translation.corpus import Ints
from translation.features import BACK, DISTANCE, INTO, LANGUAGE, ON, OUT, STRAIGHT
from translation.language_model import Ngrams, after_phrase

Floats = NDArray[np.float64]

NONE = -1
WIDEST_WINDOW = 60

HYPOTHESIS = np.dtype(
    [(name, "i8") for name in ("gap", "beyond", "history", "option", "edge")] + [("score", "f8")]
)
"""`gap` is the first unit that it leaves out, and bit `n` of `beyond` says whether it covers unit
`gap + n`. `option` is its last, `edge` the latest way to it, and `score` that of the best way."""

EDGE = np.dtype([("before", "i8"), ("other", "i8"), ("gain", "f8")])
"""A way to a hypothesis from the one `before`. `other` is an earlier way to the same one."""


@kernel
def search(
    options: Records, model: Ngrams, weights: Floats, window: int, beam: int
) -> tuple[Records, Records]:
    """The hypotheses, of which the last is the goal, and their edges.

    Options are sorted by span, then best first. One that does not begin at the first gap must end
    within `window` units of it. Each stack takes at most `beam` edges.
    """
    size = options[-1]["start"]
    future, spans = _future_scores(options, size), _first_of_each_span(options)
    found, edges = np.zeros((size + 1) * beam + 1, HYPOTHESIS), np.empty((size + 1) * beam, EDGE)
    found[0]["history"], found[0]["edge"] = model.start, NONE
    first = np.ones(size + 3, np.int64)  # of each stack
    first[0], count, edge = 0, 1, 0
    for covered in range(1, size + 2):
        queue = _candidates(options, spans, found, first, covered, future, weights, window)
        states = {(0, 0, 0, 0): 0}
        for _ in range(beam):
            if not queue:
                break
            _, before, option, rest = heapq.heappop(queue)
            old, new = found[before], options[option]
            logprob, history = after_phrase(model, old["history"], new["words"])
            gain = _move(options, old["option"], option, weights) + new["score"]
            gain += weights[LANGUAGE] * logprob
            gap, beyond = _covering(old["gap"], old["beyond"], new["start"], new["end"])
            history *= covered <= size  # so that all ways end in one goal
            at = states.setdefault((gap, beyond, history, option), count)
            same = found[at]
            if at == count:
                same["gap"], same["beyond"], same["history"] = gap, beyond, history
                same["option"], same["edge"], same["score"] = option, NONE, -np.inf
                count += 1
            edges[edge]["before"], edges[edge]["gain"] = before, gain
            edges[edge]["other"], same["edge"] = same["edge"], edge
            same["score"] = max(same["score"], old["score"] + gain)
            edge += 1
            if _span_goes_on(options, option):
                cost = _cost(options, old, option + 1, rest, weights)
                heapq.heappush(queue, (cost, before, option + 1, rest))
        first[covered + 1] = count
    return found[:count], edges[:edge]


@kernel
def _candidates(
    options: Records,
    spans: Ints,
    found: Records,
    first: NDArray[np.int64],
    covered: int,
    future: Floats,
    weights: Floats,
    window: int,
) -> list[tuple[float, int, int, float]]:
    """A heap of each hypothesis with the best option of each span that brings it to `covered`."""
    queue = [(0.0, 0, 0, 0.0) for _ in range(0)]
    size = len(future) - 2
    for option in spans:
        start, end = options[option]["start"], options[option]["end"]
        stack = covered - (end - start)
        if stack < 0 or (start == size) != (stack == size):
            continue
        for before in range(first[stack], first[stack + 1]):
            gap, beyond = found[before]["gap"], found[before]["beyond"]
            if start < gap or (start > gap and end > gap + window):
                continue
            if beyond & _bits(start - gap, end - gap):
                continue
            gap, beyond = _covering(gap, beyond, start, end)
            rest = _rest(future, gap, beyond) + weights[DISTANCE] * abs(end - gap)
            if rest > -np.inf:
                cost = _cost(options, found[before], option, rest, weights)
                queue.append((cost, before, np.int64(option), rest))  # type: ignore[arg-type]
    heapq.heapify(queue)
    return queue


@inline
def turn(origin: int, goal: int) -> int:
    return STRAIGHT if goal == origin else ON if goal > origin else BACK


@inline
def _move(options: Records, last: int, option: int, weights: Floats) -> float:
    origin, goal = options[last]["end"], options[option]["start"]
    way = turn(origin, goal)
    score: float = weights[DISTANCE] * abs(goal - origin)
    score += weights[INTO + way] * options[option]["turns"][way]
    score += weights[OUT + way] * options[last]["turns"][3 + way]
    return float(score)


@inline
def _cost(options: Records, old: Records, option: int, rest: float, weights: Floats) -> float:
    score = old["score"] + _move(options, old["option"], option, weights)  # type: ignore[arg-type]
    return -(score + options[option]["estimate"] + rest)  # type: ignore[no-any-return]


@inline
def _bits(start: int, end: int) -> int:
    return (1 << min(end, WIDEST_WINDOW + 1)) - (1 << start)


@inline
def _covering(gap: int, beyond: int, start: int, end: int) -> tuple[int, int]:
    if start > gap:
        return gap, beyond | _bits(start - gap, end - gap)
    gap, beyond = end, beyond >> min(end - gap, WIDEST_WINDOW + 1)
    while beyond & 1:
        gap, beyond = gap + 1, beyond >> 1
    return gap, beyond


@inline
def _rest(future: Floats, gap: int, beyond: int) -> float:
    """The estimate for all that is not covered."""
    total, start = 0.0, gap
    while beyond:
        if beyond & 1:
            total, start = total + future[start, gap], gap + 1
        gap, beyond = gap + 1, beyond >> 1
    return total + future[start, -1]  # type: ignore[no-any-return]


@kernel
def _future_scores(options: Records, size: int) -> Floats:
    """For each span, the best sum of estimates of options that fill it."""
    future = np.full((size + 2, size + 2), -np.inf)
    for place in range(size + 2):
        future[place, place] = 0
    for option in options[:0:-1]:
        start, end = option["start"], option["end"]
        for stop in range(end, size + 2):
            future[start, stop] = max(future[start, stop], option["estimate"] + future[end, stop])
    return future


@inline
def _span_goes_on(options: Records, option: int) -> bool:
    this, following = options[option], options[min(option + 1, len(options) - 1)]
    is_same = this["start"] == following["start"] and this["end"] == following["end"]
    return bool(is_same and option + 1 < len(options))


@kernel
def _first_of_each_span(options: Records) -> Ints:
    return np.array([at for at in range(1, len(options)) if not _span_goes_on(options, at - 1)])
