"""A word model's opinion of text that is still being written: shallow fusion, on bytes."""

from bisect import bisect_left
from collections.abc import Hashable
from typing import Any, NamedTuple

from asr.fusion.reading import read
from asr.fusion.scripts import is_simplified, simplified_unit
from asr.fusion.settings import FusionSettings
from lmbuild.unit_scorer.scorer import UnitScorer

_LETTER_COST = 1.0
"""For each letter of an unknown unit, or a long run of nonsense would cost no more than a slip."""


class _Units:
    """A sequence of whole units. Each is scored once, however many spellings lead to it."""

    __slots__ = ("begun", "count", "following", "log_prob", "state")

    def __init__(self, state: Any, log_prob: float, count: int) -> None:
        self.state, self.log_prob, self.count = state, log_prob, count
        self.following: dict[str, _Units] = {}
        self.begun: dict[str, float] = {}


class Prefix(NamedTuple):
    score: float
    """Weighted, with the penalties, and with the look-ahead for a unit in progress."""
    key: Hashable
    """The same for texts that differ only in case, punctuation or spelling."""
    settled: _Units
    context: int
    pending: bytes


class Ending(NamedTuple):
    score: float
    key: Hashable
    log_prob: float
    """The language model's own."""


class Guide:
    """It remembers all that it has scored, so make one for each utterance."""

    def __init__(self, scorer: UnitScorer, settings: FusionSettings) -> None:
        self._scorer, self._language = scorer, scorer.language
        self._spelt = simplified_unit if is_simplified(scorer) else str
        self._weight, self._penalty = settings.weights()
        self.start = Prefix(0.0, None, _Units(scorer.start(), 0.0, 0), 0, b"")
        self.most_gain = max(0.0, -self._penalty)
        """What one more unit can add to a score."""

    def extend(self, prefix: Prefix, piece: bytes) -> Prefix:
        reading = read(self._language, prefix.context, prefix.pending + piece)
        settled = self._after(prefix.settled, reading.settled)
        units = self._after(settled, reading.closed)
        log_prob, count = units.log_prob, units.count
        spellings = tuple(map(self._spelt, reading.open))
        if spellings:
            log_prob += max([self._begun(units, spelling) for spelling in spellings])
            count += 1
        score = self._weight * log_prob - self._penalty * count
        key = units, spellings[:1], reading.fragment
        return Prefix(score, key, settled, reading.context, reading.pending)

    def finish(self, prefix: Prefix) -> Ending:
        units = self.extend(prefix, b" ").settled
        log_prob = units.log_prob + self._scorer.finish(units.state)
        return Ending(self._weight * log_prob - self._penalty * units.count, units, log_prob)

    def _after(self, units: _Units, more: tuple[str, ...]) -> _Units:
        for unit in map(self._spelt, more):
            if unit not in units.following:
                log_prob, state = self._scorer.advance(units.state, unit)
                if self._scorer.unit_id(unit) < 0:
                    log_prob -= _LETTER_COST * len(unit)
                units.following[unit] = _Units(state, units.log_prob + log_prob, units.count + 1)
            units = units.following[unit]
        return units

    def _begun(self, units: _Units, spelling: str) -> float:
        if spelling not in units.begun:
            log_prob = self._scorer.begun(units.state, spelling.encode())
            if not self._begins_a_unit(spelling):
                log_prob -= _LETTER_COST * len(spelling)
            units.begun[spelling] = log_prob
        return units.begun[spelling]

    def _begins_a_unit(self, spelling: str) -> bool:
        known = self._scorer.units
        at = bisect_left(known, spelling)
        return at < len(known) and known[at].startswith(spelling)
