"""From timed words to subtitle cues.

All breaks, of lines and of cues, are chosen together to cost least, as TeX breaks a paragraph.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

from segmul.errors import InputError, setting
from segmul.transcripts.line_breaks import (
    INSIDE,
    SENTENCE,
    UNSPACED,
    break_costs,
    last_resorts,
    word_spaces,
)

_USUAL_WIDTH, _UNSPACED_WIDTH, _CHINESE_WIDTH = 42, 35, 16
_MOST_LINES, _MOST_WIDTH = 10, 1000
_SLIGHT_PAUSE, _CLEAR_PAUSE = 0.1, 0.3
_LONGEST_DELAY, _SHORTEST_SECONDS = 0.2, 0.1
_CUE, _RUN_ON, _UNEVEN, _TOO_BRIEF = 1.0, 8.0, 4.0, 100.0
"""Costs: of any cue, of one that runs over a sentence's end, of a short line, of a brief cue."""

_SPACES = re.compile(r"[\s\0-\x1f\x7f-\x9f_]+")

TimedWord = tuple[str, float, float, bool]
"""Its text, start and end, and whether it follows the word before with no space."""


@dataclass(frozen=True, kw_only=True)
class SubtitleLayout:
    """The limits of a subtitle cue. Durations are in seconds.

    `max_line_width` counts characters, without marks above and below them. By default it is 16
    for Chinese, 35 for Thai, Lao, Khmer and Burmese, and 42 for other scripts.

    >>> SubtitleLayout(max_line_width=20).max_line_count
    2
    """

    max_line_width: int | None = None
    max_line_count: int = 2
    min_duration: float = 5 / 6
    max_duration: float = 7.0

    def __post_init__(self) -> None:
        for name, least, most in [
            ("max_line_width", 1, _MOST_WIDTH),
            ("max_line_count", 1, _MOST_LINES),
            ("max_duration", _SHORTEST_SECONDS, 60),
            ("min_duration", 0, self.max_duration),
        ]:
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                limit = f", which is {setting('max_duration')}" * (name == "min_duration")
                raise InputError(f"{setting(name)} is {value:g}. Give {least} to {most:g}{limit}.")


class Cue(NamedTuple):
    start: float
    end: float
    lines: list[str]


class _Piece(NamedTuple):
    """What no break divides, with the space after it."""

    text: str
    start: float
    end: float
    cost: float
    """Of a break before it."""


def make_cues(
    utterances: Iterable[Sequence[TimedWord]],
    layout: SubtitleLayout,
    vocabulary: Collection[str] = (),
) -> list[Cue]:
    """For utterances that follow each other. No word of `vocabulary` is broken without need."""
    text, times, known = _characters(utterances)
    if not text:
        return []
    columns = _line_columns(text, layout)
    pieces = list(_pieces(text, times, break_costs(text, vocabulary) | known, columns))
    cues: list[Cue] = []
    for breaks in _best_breaks(pieces, columns, layout):
        lines = ["".join(p.text for p in pieces[a:b]).strip() for a, b in pairwise(breaks)]
        start = max(pieces[breaks[0]].start, cues[-1].end if cues else 0.0)
        following = pieces[breaks[-1]].start if breaks[-1] < len(pieces) else math.inf
        # A brief cue stays up through the pause after it, and may hold the next one back a little.
        held = min(start + layout.min_duration, following + _LONGEST_DELAY)
        spoken = min(pieces[breaks[-1] - 1].end, following, start + layout.max_duration)
        cues.append(Cue(start, max(spoken, held, start + _SHORTEST_SECONDS), lines))
    return cues


def _characters(
    utterances: Iterable[Sequence[TimedWord]],
) -> tuple[str, list[tuple[float, float]], dict[int, float]]:
    """The text, each character's times, and the costs of breaks that the words themselves tell."""
    letters: list[str] = []
    times: list[tuple[float, float]] = []
    costs: dict[int, float] = {}
    for words in utterances:
        first = len(letters)
        for word, start, end, is_attached in words:
            shown = _SPACES.sub(lambda gap: "_" if gap[0] == "_" else " ", word).strip(" _")
            if shown and letters and not (is_attached and len(letters) > first):
                letters.append(" ")
                times.append(times[-1])
            start = max(start, times[-1][0] if times else 0.0)
            step = max(end - start, 0) / (len(shown) or 1)
            for at, letter in enumerate(shown):
                letters.append(" " if letter == "_" else letter)
                times.append((start + at * step, start + (at + 1) * step))
                if letter == "_":
                    costs[len(letters)] = INSIDE
        if 0 < first < len(letters):
            costs[first + 1] = SENTENCE
    unwanted = {
        at
        for at in word_spaces("".join(letters))
        if at + 1 not in costs and times[at + 1][0] - times[at][1] < _CLEAR_PAUSE
    }
    kept = [at for at in range(len(letters)) if at not in unwanted]
    costs = {new: costs[old] for new, old in enumerate(kept) if old in costs}
    return "".join(letters[at] for at in kept), [times[at] for at in kept], costs


def _columns(text: str) -> int:
    visible = (c for c in text if unicodedata.category(c) not in ("Mn", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)


def _line_columns(text: str, layout: SubtitleLayout) -> int:
    """By the main script. A Chinese character fills two columns."""
    unspaced = "".join(re.findall(UNSPACED, text))
    if 3 * _columns(unspaced) < _columns(text):
        return layout.max_line_width or _USUAL_WIDTH
    if _columns(unspaced) > 1.5 * len(unspaced):
        return 2 * (layout.max_line_width or _CHINESE_WIDTH)
    return layout.max_line_width or _UNSPACED_WIDTH


def _pieces(
    text: str, times: Sequence[tuple[float, float]], costs: dict[int, float], columns: int
) -> Iterator[_Piece]:
    for first, stop in pairwise([0, *sorted(costs), len(text)]):
        word = text[first:stop]
        cuts = last_resorts(word) if _columns(word.rstrip()) > columns else []
        for a, b in pairwise([first, *(first + cut for cut in cuts), stop]):
            yield _Piece(text[a:b], *_span(text[a:b], times[a:b]), costs.get(a, INSIDE))


def _span(word: str, times: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """A pause inside a word is mistimed. Most often its first letter was put too early."""
    for at in range(1, len(word)):
        if times[at][0] - times[at - 1][1] >= _CLEAR_PAUSE and " " not in word[at - 1 : at + 1]:
            before, after = _columns(word[:at]), _columns(word[at:].rstrip(" .?!,。？！，"))
            if before + word.endswith(tuple(" .?!。？！")) > after:
                return times[0][0], times[at - 1][1]
            return times[at][0], times[-1][1]
    return times[0][0], times[-1][1]


def _best_breaks(pieces: Sequence[_Piece], columns: int, layout: SubtitleLayout) -> list[list[int]]:
    """For each cue, the first piece of each line, and then the piece after the cue."""
    count = len(pieces)
    edges = [0, *accumulate(_columns(piece.text) for piece in pieces)]
    ends = [edge - piece.text.endswith(" ") for edge, piece in zip(edges[1:], pieces, strict=True)]
    starts = [*(piece.start for piece in pieces), math.inf]
    joints = [_joint(*pair) for pair in pairwise(pieces)]
    breaking = [0.0, *(cost for cost, _ in joints), 0.0]
    running = [0.0, *accumulate(cost for _, cost in joints)]
    best: list[tuple[float, list[int]]] = [(0.0, []), *[(math.inf, [])] * count]
    for first in range(count):
        # The cheapest way to each place, with one more line in each round.
        reached = {first: (0.0, [first])}
        for line in range(layout.max_line_count):
            earlier, reached = reached, {}
            for begin, (so_far, breaks) in earlier.items():
                for stop in range(begin + 1, count + 1):
                    width = ends[stop - 1] - edges[begin]
                    seconds = pieces[stop - 1].end - starts[first]
                    if stop > first + 1 and (width > columns or seconds > layout.max_duration):
                        break
                    cost = so_far + breaking[stop] + _UNEVEN * (1 - width / columns) ** 2
                    if stop not in reached or cost < reached[stop][0]:
                        reached[stop] = cost, [*breaks, stop]
            for stop, (cost, breaks) in reached.items():
                cost += best[first][0] + _CUE + breaking[stop] / 2 + line / 2
                cost += running[stop - 1] - running[first]
                if (lacking := layout.min_duration - (starts[stop] - starts[first])) > 0:
                    cost += _TOO_BRIEF * lacking / layout.min_duration
                if cost < best[stop][0]:
                    best[stop] = cost, breaks
    cues = [best[count][1]]
    while cues[-1][0]:
        cues.append(best[cues[-1][0]][1])
    return cues[::-1]


def _joint(before: _Piece, after: _Piece) -> tuple[float, float]:
    """The costs of a break between them, and of showing both in one cue."""
    pause = max(after.start - before.end - _SLIGHT_PAUSE, 0) / (_CLEAR_PAUSE - _SLIGHT_PAUSE)
    breaking = after.cost * max(1 - pause, 0) if after.cost < INSIDE else INSIDE
    return breaking, _RUN_ON * (pause**2 + (after.cost == SENTENCE))
