"""What a beam search knows of anything that scores text as it grows, a few bytes at a time."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, Protocol


class State(NamedTuple):
    score: float
    """Weighted. It is added to the network's log probability."""
    key: Hashable
    """The same for texts that the scorer cannot tell apart, of which a search may keep one.
    None leaves that to the other scorers. If none has a key, all texts are kept apart."""
    memory: Any = None
    """The scorer's own."""
    log_prob: float = 0.0
    """Of a finished text under a language model, unweighted, for lattices."""
    advance: float = 0.0
    """The part of `score` that is a bonus paid in advance, and that later text may take back."""


class Scorer(Protocol):
    """It may remember what it has scored, so each clip gets its own."""

    start: State
    most_gain: float
    """An upper bound on what one `extend` or `finish` adds to a score."""
    pays_in_advance: bool
    """Whether a state may have an `advance`."""

    def extend(self, state: State, piece: bytes) -> State: ...

    def finish(self, state: State) -> State: ...

    def gain(self, state: State, piece: bytes) -> float:
        """A quick upper bound on what `piece` adds here. An empty piece stands for the end."""


def combined(scorers: Sequence[Scorer]) -> Scorer:
    return scorers[0] if len(scorers) == 1 else _Sum(scorers)


class _Sum:
    def __init__(self, scorers: Sequence[Scorer]) -> None:
        self._scorers, self.most_gain = scorers, sum([each.most_gain for each in scorers], 0.0)
        self.pays_in_advance = any(each.pays_in_advance for each in scorers)
        self.start = self._of([each.start for each in scorers])

    def extend(self, state: State, piece: bytes) -> State:
        parts = zip(self._scorers, state.memory, strict=True)
        return self._of([scorer.extend(own, piece) for scorer, own in parts])

    def finish(self, state: State) -> State:
        parts = zip(self._scorers, state.memory, strict=True)
        return self._of([scorer.finish(own) for scorer, own in parts])

    def gain(self, state: State, piece: bytes) -> float:
        parts = zip(self._scorers, state.memory, strict=True)
        return sum([scorer.gain(own, piece) for scorer, own in parts], 0.0)

    @staticmethod
    def _of(parts: list[State]) -> State:
        key = tuple(part.key for part in parts if part.key is not None) or None
        score, log_prob = sum(p.score for p in parts), sum(p.log_prob for p in parts)
        return State(score, key, parts, log_prob, sum(p.advance for p in parts))
