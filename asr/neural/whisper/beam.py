"""The beam search of one clip. It is told the network's scores, and knows nothing of torch."""

import heapq
import math
from collections.abc import Hashable, Sequence
from functools import reduce
from typing import NamedTuple

from asr.neural.scorers import Scorer, State, combined
from asr.neural.whisper.vocabulary import Vocabulary

Choices = Sequence[tuple[float, int]]
"""A hypothesis's likeliest next tokens, each after its log probability, best first."""

_LOOP_TOKENS, _LOOP_ROUNDS, _LONGEST_ROUND = 24, 4, 50
_WIDTH = 10.0
"""How far below the best, in natural logs, a search by total score keeps a hypothesis."""
_END_MARGIN = 1.5
"""By total score, a text may end only this near the likeliest token. Otherwise it would avoid
hard words by stopping short."""
_TRIES = 10
"""The most candidates that the scorers see, for each place in the beam."""


class Running(NamedTuple):
    score: float
    acoustic: float
    tokens: tuple[int, ...]
    slots: tuple[int, ...]
    """In the decoder, of the prompt and of all tokens but the last."""
    state: State


class Finished(NamedTuple):
    score: float
    acoustic: float
    language: float
    tokens: tuple[int, ...]
    slots: tuple[int, ...]
    cut: bool
    """Whether it was stopped, in a loop or at the limit."""


class Beam:
    """It ranks finished texts by their total score or, as Transformers does, `by_mean` of a token.

    A language model needs the first, since its insertion bonus already accounts for length.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        scorers: Sequence[Scorer],
        by_mean: bool,
        size: int,
        limit: int,
        prompt: tuple[int, ...],
    ) -> None:
        self._pieces, self._end = vocabulary.pieces, vocabulary.end
        self._scorer, self._by_mean = combined(scorers), by_mean
        self._size, self._limit = size, limit
        self._end_margin, self._width = (math.inf,) * 2 if by_mean else (_END_MARGIN, _WIDTH)
        self.running = [Running(0.0, 0.0, (), prompt, self._scorer.start)]
        self._finished: dict[Hashable, Finished] = {}

    @property
    def finished(self) -> list[Finished]:
        """Best first."""
        return heapq.nlargest(self._size, self._finished.values())

    def advance(self, choices: Sequence[Choices], slots: Sequence[int]) -> None:
        """Takes, for each running hypothesis, its choices and the slot of its last token."""
        candidates = sorted(
            (
                (parent.score + log_prob, log_prob, token, row)
                for row, (parent, own) in enumerate(zip(self.running, choices, strict=True))
                for log_prob, token in own
                if log_prob > (own[0][0] - self._end_margin if token == self._end else -math.inf)
            ),
            reverse=True,
        )
        parents, self.running = self.running, []
        for place, (score, log_prob, token, row, state) in enumerate(
            self._ranked(candidates, parents)
        ):
            parent = parents[row]
            tokens, path = (*parent.tokens, token), (*parent.slots, slots[row])
            child = Running(score, parent.acoustic + log_prob, tokens, path, state)
            if token == self._end:
                if place < self._size or not self._by_mean:
                    self._finish(child, len(tokens) - 1, cut=False)
            elif (kept := _without_loop(tokens)) < len(tokens) or len(tokens) >= self._limit:
                self._finish(child, kept, cut=True)
            else:
                self.running.append(child)
                if len(self.running) == self._size:
                    break
        self._drop_hopeless()

    def _ranked(
        self, candidates: list[tuple[float, float, int, int]], parents: list[Running]
    ) -> list[tuple[float, float, int, int, State]]:
        """Best first. The scorers are asked only while a candidate could still make the beam."""
        best: dict[Hashable, tuple[float, float, int, int, State]] = {}
        scorer, floor = self._scorer, -math.inf
        spare = self._size if self._by_mean else 0  # for the texts that end here
        for unscored, log_prob, token, row in candidates[: _TRIES * self._size]:
            if unscored + scorer.most_gain < floor:
                break
            before = parents[row].state
            ends = token == self._end
            state = scorer.finish(before) if ends else scorer.extend(before, self._pieces[token])
            score = unscored - before.score + state.score
            if score >= floor and (state.key not in best or score > best[state.key][0]):
                best[state.key] = score, log_prob, token, row, state
                scores = sorted([entry[0] for entry in best.values()], reverse=True)
                floor = max([scores[0] - self._width, *scores[self._size + spare :][:1]])
        kept = (entry for entry in best.values() if entry[0] >= floor)
        return sorted(kept, key=lambda entry: entry[:4], reverse=True)

    def _finish(self, child: Running, kept: int, cut: bool) -> None:
        tokens, slots = child.tokens[:kept], child.slots[-len(child.tokens) :][: kept + 1]
        state = child.state
        if cut:
            pieces = (self._pieces[token] for token in tokens)
            state = self._scorer.finish(reduce(self._scorer.extend, pieces, self._scorer.start))
        score = (child.acoustic + state.score) / (kept + 1 if self._by_mean else 1)
        if state.key not in self._finished or score > self._finished[state.key].score:
            finished = Finished(score, child.acoustic, state.log_prob, tokens, slots, cut)
            self._finished[state.key] = finished

    def _drop_hopeless(self) -> None:
        finished = self.finished
        if not (finished and self.running):
            return
        if not self._by_mean:
            self.running = [h for h in self.running if h.score > finished[0].score - _WIDTH / 2]
        elif len(finished) == self._size:
            best = self.running[0]
            if best.score / len(best.tokens) <= finished[-1].score or self._size == 1:
                self.running = []


def _without_loop(tokens: tuple[int, ...]) -> int:
    """How many tokens to keep: if they end in the same round many times, up to its first."""
    for size in range(1, min(_LONGEST_ROUND, len(tokens) // _LOOP_ROUNDS) + 1):
        if tokens[-1 - size] == tokens[-1]:
            rounds = max(_LOOP_ROUNDS, math.ceil(_LOOP_TOKENS / size))
            if tokens[-size * rounds :] == tokens[-size:] * rounds:
                return len(tokens) - size * (rounds - 1)
    return len(tokens)
