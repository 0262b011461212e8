"""The beam search of one clip. It is told the network's scores, and knows nothing of torch."""

import heapq
import math
import zlib
from collections.abc import Hashable, Sequence
from functools import reduce
from typing import NamedTuple

from asr.neural.scorers import Scorer, State, combined
from asr.neural.whisper.vocabulary import Vocabulary

Choices = Sequence[tuple[float, int]]
"""A hypothesis's likeliest next tokens, each after its log probability, best first."""

_LOOP_TOKENS, _LOOP_ROUNDS, _LONGEST_ROUND = 24, 4, 50

_LOOP_WINDOW, _LOOP_RATIO = 96, 2.2
"""Of the last tokens, whose compression shows a loop even if its rounds differ."""
_PHRASE_TOKENS = 4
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
    log_probs: tuple[float, ...] = ()
    """The network's, of each token."""


class Finished(NamedTuple):
    score: float
    acoustic: float
    language: float
    tokens: tuple[int, ...]
    slots: tuple[int, ...]
    cut: bool
    """Whether it was stopped, in a loop or at the limit."""
    log_probs: tuple[float, ...]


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
        repeats: bool = True,
    ) -> None:
        """Without `repeats`, no phrase comes twice."""
        self._pieces, self._end = vocabulary.pieces, vocabulary.end
        self._scorer, self.by_mean = combined(scorers), by_mean
        self._size, self._limit = size, limit
        self._end_margin = math.inf if by_mean else _END_MARGIN
        self.repeats, self._width = repeats, math.inf if by_mean else _WIDTH
        self.running = [Running(0.0, 0.0, (), prompt, self._scorer.start)]
        self._finished: dict[Hashable, Finished] = {}
        self.looped = False
        """Whether its best hypothesis ran into a loop. The others then hold shorter ones."""

    @property
    def finished(self) -> list[Finished]:
        """Best first."""
        return heapq.nlargest(self._size, self._finished.values())

    def advance(self, choices: Sequence[Choices], slots: Sequence[int]) -> None:
        """Takes, for each running hypothesis, its choices and the slot of its last token."""
        if not self.repeats:
            choices = [_fresh(h.tokens, own) for h, own in zip(self.running, choices, strict=True)]
        gain = self._scorer.gain
        candidates = sorted(
            (
                (
                    parent.score + log_prob + gain(parent.state, self._pieces[token]),
                    log_prob,
                    token,
                    row,
                )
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
            log_probs = (*parent.log_probs, log_prob)
            child = Running(score, parent.acoustic + log_prob, tokens, path, state, log_probs)
            if token == self._end:
                if place < self._size or not self.by_mean:
                    self._finish(child, len(tokens) - 1, cut=False)
            elif (kept := self._without_loop(tokens)) < len(tokens) or len(tokens) >= self._limit:
                is_best = all(each.score <= self._rank(child) for each in self.finished)
                self._finish(child, kept, cut=True)
                if self.repeats and is_best and not place:
                    self.looped, self.running = True, []
                    break
            else:
                self.running.append(child)
                if len(self.running) == self._size:
                    break
        self.running.sort(key=lambda hypothesis: -hypothesis.score)
        self._drop_hopeless()

    def _ranked(
        self, candidates: list[tuple[float, float, int, int]], parents: list[Running]
    ) -> list[tuple[float, float, int, int, State]]:
        """Best first. The scorers are asked only while a candidate could still make the beam.

        False starts of hotwords could fill it, so the best without their advances come before all.
        """
        best: dict[Hashable, tuple[float, float, int, int, State]] = {}
        scorer, floor = self._scorer, -math.inf
        spare = self._size if self.by_mean else 0  # for the texts that end here
        plain = [parent.score - parent.state.advance for parent in parents]
        reserved = self._size // 2 if scorer.pays_in_advance else 0
        safe = heapq.nlargest(reserved, candidates, key=lambda c: plain[c[3]] + c[1])
        for at, (bound, log_prob, token, row) in enumerate(
            safe + candidates[: _TRIES * self._size]
        ):
            if bound < floor and at >= len(safe):
                break
            before = parents[row].state
            ends = token == self._end
            state = scorer.finish(before) if ends else scorer.extend(before, self._pieces[token])
            score = parents[row].score + log_prob - before.score + state.score
            key = (row, token) if state.key is None else state.key
            if (score >= floor or at < len(safe)) and (key not in best or score > best[key][0]):
                best[key] = score, log_prob, token, row, state
                scores = sorted([entry[0] for entry in best.values()], reverse=True)
                floor = max([scores[0] - self._width, *scores[self._size + spare :][:1]])
        first = heapq.nlargest(reserved, best.values(), key=lambda e: e[0] - e[4].advance)
        kept = (entry for entry in best.values() if entry[0] >= floor and entry not in first)
        return first + sorted(kept, key=lambda entry: entry[:4], reverse=True)

    def _finish(self, child: Running, kept: int, cut: bool) -> None:
        tokens, slots = child.tokens[:kept], child.slots[-len(child.tokens) :][: kept + 1]
        state = child.state
        if cut:
            pieces = (self._pieces[token] for token in tokens)
            state = self._scorer.finish(reduce(self._scorer.extend, pieces, self._scorer.start))
        score = (child.acoustic + state.score) / (kept + 1 if self.by_mean else 1)
        key = child.tokens if state.key is None else state.key
        if key not in self._finished or score > self._finished[key].score:
            self._finished[key] = Finished(
                score, child.acoustic, state.log_prob, tokens, slots, cut, child.log_probs[:kept]
            )

    def _rank(self, running: Running) -> float:
        return running.score / (len(running.tokens) if self.by_mean else 1)

    def _drop_hopeless(self) -> None:
        finished = self.finished
        if not (finished and self.running):
            return
        if not self.by_mean:
            self.running = [h for h in self.running if h.score > finished[0].score - _WIDTH / 2]
        elif len(finished) == self._size and (
            self._size == 1 or self._rank(self.running[0]) <= finished[-1].score
        ):
            self.running = []

    def _without_loop(self, tokens: tuple[int, ...]) -> int:
        """How many tokens to keep: if they end in a loop, up to about its first round."""
        for size in range(1, min(_LONGEST_ROUND, len(tokens) // _LOOP_ROUNDS) + 1):
            if tokens[-1 - size] == tokens[-1]:
                rounds = max(_LOOP_ROUNDS, math.ceil(_LOOP_TOKENS / size))
                if tokens[-size * rounds :] == tokens[-size:] * rounds:
                    return len(tokens) - size * (rounds - 1)
        if len(tokens) >= _LOOP_TOKENS and not len(tokens) % 4:
            last = tokens[-_LOOP_WINDOW:]
            ratio = compression_ratio(b"".join([self._pieces[token] for token in last]))
            if ratio > _LOOP_RATIO:
                return len(tokens) - len(last) + int(len(last) / ratio)
        return len(tokens)


def compression_ratio(text: bytes) -> float:
    """With a byte for each character, or any Thai text would look like a loop."""
    letters = text.decode(errors="ignore").encode("utf-32-le")[::4]
    return len(letters) / len(zlib.compress(letters, wbits=-9))


def _fresh(tokens: tuple[int, ...], choices: Choices) -> Choices:
    """Those that would not repeat a phrase, unless all would."""
    last = tokens[1 - _PHRASE_TOKENS :]
    places = range(len(last), len(tokens))
    used = {tokens[at] for at in places if tokens[at - len(last) : at] == last}
    return [choice for choice in choices if choice[1] not in used] or choices
