"""The ways to cut one area. Each gives the ends of its words."""

import math
from dataclasses import dataclass
from itertools import pairwise

from lmbuild.discover.entropy import LONGEST_WORD

_DEPENDENT_BITS = 1.35
_FEWEST_TO_JOIN = 5
"""Any two pieces that meet once or twice in a large text look dependent."""


@dataclass(frozen=True)
class Area:
    count: list[list[int]]
    """Of each string, by its start and its length; and so are the entropies."""
    left: list[list[float]]
    right: list[list[float]]
    starts: list[bool]
    """Where maximal matching began a word."""
    unknown: list[bool]

    def __len__(self) -> int:
        return len(self.count)

    def lengths(self, start: int) -> range:
        return range(1, min(LONGEST_WORD, len(self) - start) + 1)


def left_to_right(area: Area) -> list[int]:
    """Section 3.2: a word ends where its right entropy first rises, or one unit later."""

    def rest(start: int) -> float:
        return area.left[start][area.lengths(start)[-1]] if start < len(area) else 0.0

    ends = [0]
    while (start := ends[-1]) < len(area):
        right, lengths = area.right[start], area.lengths(start)
        rise = next((n for n in lengths[1:] if right[n] > right[n - 1]), lengths[-1])
        scores = {n: right[n] + rest(start + n) for n in lengths[rise - 1 : rise + 1]}
        ends.append(start + max(scores, key=scores.__getitem__))
    return ends[1:]


def join_dependent(area: Area, ends: list[int], text_length: int) -> list[int]:
    """Section 3.3: join neighbours of high mutual information (equation 3)."""
    kept = [0]
    for middle, end in pairwise(ends):
        start = kept[-1]
        together = area.count[start][end - start] if end - start <= LONGEST_WORD else 1
        apart = area.count[start][middle - start] * area.count[middle][end - middle]
        information = math.log2(together * text_length / apart)
        if together < _FEWEST_TO_JOIN or information < _DEPENDENT_BITS:
            kept.append(middle)
    return [*kept[1:], len(area)]


def highest_average(area: Area) -> list[int]:
    """Section 3.4: the words whose mean of left plus right entropy is highest (equation 4).

    Each word is charged the best mean so far, until no cut shows a profit (Dinkelbach 1967).
    """
    ends, profit = _most_profitable(area, 0.0)
    mean = profit / len(ends)
    while True:
        better, profit = _most_profitable(area, mean)
        if profit < 1e-9:
            return ends
        ends, mean = better, mean + profit / len(better)


def _most_profitable(area: Area, charge: float) -> tuple[list[int], float]:
    profits, lengths = [0.0] * (len(area) + 1), [0] * len(area)
    for start in reversed(range(len(area))):
        left, right = area.left[start], area.right[start]
        profits[start], lengths[start] = max(
            (left[n] + right[n] - charge + profits[start + n], n) for n in area.lengths(start)
        )
    ends = [lengths[0]]
    while ends[-1] < len(area):
        ends.append(ends[-1] + lengths[ends[-1]])
    return ends, profits[0]


def both_edges(area: Area) -> list[int]:
    """Cover each unknown unit with the string whose lower entropy, left or right, is highest.

    A word is free on both sides, and a piece of one is not. Short strings are freer by chance,
    which the root of the length makes up for. The rest of the area keeps its words.
    """
    starts = [*area.starts, True]
    done = 0
    for place in range(len(area)):
        if area.unknown[place] and place >= done:
            _, length, start = max(
                (min(area.left[start][n], area.right[start][n]) * math.sqrt(n), n, start)
                for start in range(max(done, place - LONGEST_WORD + 1), place + 1)
                for n in area.lengths(start)[place - start :]
            )
            done = start + length
            starts[start : done + 1] = [True, *[False] * (length - 1), True]
    return [place for place in range(1, len(starts)) if starts[place]]
