"""Cuts the speech into phrases at its pauses, and keeps those that say what the script says."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from asr.align.matching import UNPAIRED, distance, pair_units, sound_of
from asr.align.script import CLAUSE, INSIDE, SENTENCE, Script
from asr.align.speech import Speech

MAX_SECONDS = 20.0
_MARGIN, _REACH = 0.25, 0.2
"""The quiet that a clip keeps at each end, and how far a word's times may be off."""
_LEAST_PAUSE = np.array([np.inf, 0.3, 0.2, 0.12, 0.08])
"""To cut at, by the script's break there."""
_PULL = np.array([0.0, 0.0, 0.0, 0.15, 0.2])
"""In seconds: how much further a pause may be from such a break than from another word's edge."""
_LONG_PAUSE, _UNMARKED_PAUSE, _MOST_PAUSES = 1.5, 0.35, 8
_LONGEST_SENTENCE = 80
"""In units. A longer one is taken for several, with no marks between them."""
_SHORTEST_SECONDS, _FEWEST_PHONES = 0.6, 6
_EDGE_UNITS = 12
_EDGE_COSTS = np.array([1000, 10, 10, 2, 0])
"""In phones, to end a clip at each kind of break. Inside a clause, words may have been missed."""
_UNSURE_EDGE = 4
"""There, each error also leaves it open which words are in the clip."""
_CLEAR_PAUSE, _MOST_STRETCH = 0.5, 2.0
_LEAST_AGREEMENT, _ROUGH_AGREEMENT, _WORST_SLIP = 0.84, 0.5, 8


@dataclass(frozen=True)
class Phrase:
    """Speech between two pauses, and the part of the script that is nearest to it."""

    start: float
    end: float
    heard: tuple[int, int]
    written: tuple[int, int] = (0, 0)
    """Ranges of units."""
    phones: int = 0
    errors: int = 0
    worst: int = 0
    """The phones that differ: in all, and at the one place where most do."""
    edge_cost: float = 0

    @property
    def agreement(self) -> float:
        return max(1 - self.errors / self.phones, 0) if self.phones else 0

    def worth(self, least: float) -> float:
        """Positive if it agrees by more than `least`, and pays for its edges."""
        return self.phones - self.errors / (1 - least) - self.edge_cost


class Alignment:
    def __init__(self, speech: Speech, script: Script, lang: str) -> None:
        self.speech, self.script = speech, script
        self._heard = [sound_of(unit, lang) for unit in speech.units]
        self._written = [sound_of(unit, lang) for unit in script.units]
        self.places = pair_units(self._heard, self._written)
        self._breaks = self._script_breaks()
        self._before, self._after = self._pauses()
        # One unit alone is often paired by chance.
        follows = (np.diff(self.places) == 1) & (self.places[:-1] != UNPAIRED)
        self._is_sure = np.zeros(len(self.places), bool)
        self._is_sure[1:] |= follows
        self._is_sure[:-1] |= follows
        self._is_taken = np.zeros(len(script.units), bool)
        self._is_taken[self.places[self._is_sure]] = True
        sizes = np.diff(np.flatnonzero(script.breaks == SENTENCE))
        self._is_unmarked = np.repeat(sizes > _LONGEST_SENTENCE, sizes)
        self._cuts = [0, *(stop for _, stop in self._ranges())]
        self._choices = [list(self._ending_at(at)) for at in range(len(self._cuts))]

    def clips(self) -> list[Phrase]:
        """Those that are fit to train on."""
        missed = np.sort(np.mean(np.reshape(self.speech.missed, (-1, 2)), axis=1))

        def worth(phrase: Phrase) -> float:
            first, stop = np.searchsorted(missed, [phrase.start, phrase.end])
            is_fit = (
                first == stop
                and _SHORTEST_SECONDS <= phrase.end - phrase.start <= MAX_SECONDS
                and phrase.phones >= _FEWEST_PHONES
                and phrase.worst <= _WORST_SLIP
                and phrase.worth(_LEAST_AGREEMENT) > 0
            )
            return phrase.worth(_ROUGH_AGREEMENT) if is_fit else 0

        return self._best(worth)

    def placed(self) -> list[Phrase]:
        """Those whose text is near enough to be shown at that time, as in a subtitle."""
        found = self._best(lambda phrase: phrase.worth(_ROUGH_AGREEMENT))
        seconds = sum(phrase.end - phrase.start for phrase in found)
        units = sum(phrase.written[1] - phrase.written[0] for phrase in found)
        is_placed = np.zeros(len(self._written), bool)
        for phrase in found:
            is_placed[slice(*phrase.written)] = True
        # Speech that was misheard is known by its neighbours, if it is about as long as its text.
        for before, after in list(pairwise(found)):
            heard = before.heard[1], after.heard[0]
            low, high = before.written[1], after.written[0]
            if heard[0] < heard[1] and low < high and not is_placed[low:high].any():
                start, end = self._times(*heard)
                pace = (end - start) / (high - low) / (seconds / units)
                if end - start <= MAX_SECONDS and 1 / _MOST_STRETCH < pace < _MOST_STRETCH:
                    found.append(Phrase(start, end, heard, (low, high)))
        return found

    def _best(self, worth: Callable[[Phrase], float]) -> list[Phrase]:
        """The phrases with the highest total, of which no two share speech or text."""
        totals, last = [0.0], list[tuple[int, Phrase | None]]([(0, None)])
        for at, choices in enumerate(self._choices[1:], 1):
            totals.append(totals[-1])
            last.append((at - 1, None))
            for origin, phrase in choices:
                if (total := totals[origin] + worth(phrase)) > totals[at]:
                    totals[at], last[at] = total, (origin, phrase)
        chosen, at = [], len(last) - 1
        while at:
            at, found = last[at]
            chosen += [found] if found else []
        kept, is_used = [], np.zeros(len(self._written), bool)
        for phrase in sorted(chosen, key=lambda phrase: -phrase.agreement):
            if not (own := is_used[slice(*phrase.written)]).any():
                own[:] = True
                kept.append(phrase)
        return sorted(kept, key=lambda phrase: phrase.start)

    def _ending_at(self, at: int) -> Iterator[tuple[int, Phrase]]:
        """Each with the cut that it starts at. A good sentence must not carry a bad one."""
        stop = self._cuts[at]
        for origin in reversed(range(max(at - _MOST_PAUSES, 0), at)):
            first = self._cuts[origin]
            start, end = self._times(first, stop)
            if end - start > MAX_SECONDS and origin < at - 1:
                return
            if phrase := self._phrase(first, stop):
                yield origin, phrase
            if self._ends_sentence(first):
                return

    def _ends_sentence(self, at: int) -> bool:
        """Where the script marks no sentences, the pauses must tell."""
        pause, kind = self._after[at] - self._before[at], self._breaks[at]
        near = self.places[max(at - _EDGE_UNITS, 0) : at + _EDGE_UNITS]
        if self._is_unmarked[near[near != UNPAIRED]].any():
            return bool(pause >= _UNMARKED_PAUSE or kind >= CLAUSE)
        return bool(pause > _LONG_PAUSE or kind == SENTENCE)

    def _script_breaks(self) -> np.ndarray:
        """What the script has at each edge of a recognised unit."""
        is_paired, breaks = self.places != UNPAIRED, self.script.breaks
        before = np.append(np.where(is_paired, breaks[self.places], -1), -1)
        after = np.append(-1, np.where(is_paired, breaks[self.places + 1], -1))
        found: np.ndarray = np.maximum(before, after)
        found[found < 0] = CLAUSE - 1
        found[1:-1][np.diff(self.speech.words) == 0] = INSIDE
        found[[0, -1]] = SENTENCE
        return found

    def _pauses(self) -> tuple[np.ndarray, np.ndarray]:
        """For each edge of a unit, when the speech before it ends and the speech after it starts.

        A recogniser's times are rough, so a quiet stretch goes to the likeliest edge near it.
        """
        speech = self.speech
        ends, starts = np.append(0, speech.ends), np.append(speech.starts, speech.seconds)
        before, after, is_heard = ends.copy(), starts.copy(), np.zeros(len(ends), bool)
        for start, end in speech.quiet:
            near = np.arange(
                np.searchsorted(starts, start - _REACH), np.searchsorted(ends, end + _REACH)
            )
            if len(near):
                middle = (start + end) / 2
                away = np.maximum(ends[near] - middle, middle - starts[near]).clip(0)
                at = near[(away - _PULL[self._breaks[near]]).argmin()]
                if starts[at] - ends[at] < _REACH and not is_heard[at]:
                    before[at], after[at] = start, end
                else:
                    before[at], after[at] = min(before[at], start), max(after[at], end)
                is_heard[at] = True
        return before, after

    def _ranges(self) -> Iterator[tuple[int, int]]:
        pauses = self._after - self._before
        cuts = 1 + np.flatnonzero((pauses >= _LEAST_PAUSE[self._breaks])[1:-1])
        waiting = list(pairwise([0, *cuts.tolist(), len(self.places)]))[::-1]
        merits = pauses + _PULL[self._breaks] - 100 * (self._breaks == INSIDE)
        while waiting and len(self.places):
            first, stop = waiting.pop()
            start, end = self._times(first, stop)
            if end - start > MAX_SECONDS and (margin := (stop - first) // 5):
                cut = first + margin + int(merits[first + margin : stop - margin].argmax())
                waiting += [(cut, stop), (first, cut)]
            else:
                yield first, stop

    def _times(self, first: int, stop: int) -> tuple[float, float]:
        before, after = self._before, self._after
        earliest = (before[first] + after[first]) / 2 if first else 0
        latest = (before[stop] + after[stop]) / 2 if stop < len(self.places) else after[stop]
        return float(max(after[first] - _MARGIN, earliest)), float(
            min(before[stop] + _MARGIN, latest)
        )

    def _phrase(self, first: int, stop: int) -> Phrase | None:
        paired = first + np.flatnonzero(self._is_sure[first:stop])
        if not len(paired):
            return None
        # Of units that were paired with different passages, the most count.
        steps = np.diff(self.places[paired])
        is_jump = (steps < 1) | (steps - np.diff(paired) > _EDGE_UNITS // 2)
        core = max(np.split(paired, 1 + np.flatnonzero(is_jump)), key=len)
        pairs = list(zip(core.tolist(), self.places[core].tolist(), strict=True))
        errors = [
            distance(self._heard[a + 1 : b], self._written[c + 1 : d])
            for (a, c), (b, d) in pairwise(pairs)
            if (b - a, d - c) != (1, 1)
        ]
        low_cost, opening, low = self._edge(first, pairs[0][0], pairs[0][1], -1)
        high_cost, closing, high = self._edge(pairs[-1][0] + 1, stop, pairs[-1][1] + 1, 1)
        errors += [opening, closing]
        return Phrase(
            *self._times(first, stop),
            heard=(first, stop),
            written=(low, high),
            phones=sum(map(len, self._written[low:high])),
            errors=sum(errors),
            worst=max(errors),
            edge_cost=low_cost + high_cost,
        )

    def _edge(self, first: int, stop: int, place: int, step: int) -> tuple[float, int, int]:
        """Fits the unpaired units at one end of a phrase: the cost, the errors, the text's end."""
        choices, heard, cut = [], self._heard[first:stop], first if step < 0 else stop
        pause = float(self._after[cut] - self._before[cut])
        for edge in range(place, place + step * (_EDGE_UNITS + min(len(heard), _EDGE_UNITS)), step):
            errors = distance(heard, self._written[min(edge, place) : max(edge, place)])
            cost = float(_EDGE_COSTS[self.script.breaks[edge]])
            if self.script.breaks[edge] < CLAUSE:
                is_guess = edge != place and not heard
                cost *= np.inf if is_guess else self._doubt(edge, step, pause)
                cost += _UNSURE_EDGE * errors
            choices.append((cost, errors, edge))
            if self._is_claimed(min(edge, edge + step)):
                break
        return min(choices, key=lambda choice: choice[0] + choice[1])

    def _is_claimed(self, place: int) -> bool:
        return not 0 <= place < len(self._written) or bool(self._is_taken[place])

    def _doubt(self, edge: int, step: int, pause: float) -> float:
        """A factor on the cost of ending inside a clause. A word left over was probably missed."""
        beyond = min(edge, edge + step)
        if self.script.breaks[edge - 1 : edge + 2].max() >= CLAUSE:
            return np.inf
        if self._is_claimed(beyond):  # nothing was missed, but a word may be cut
            return 1 - 0.8 * min(pause / _CLEAR_PAUSE, 1)
        return np.inf if self._is_claimed(beyond + step) else 1
