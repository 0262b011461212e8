"""The beam search of one clip. It is told the network's scores, and knows nothing of torch."""

import heapq
import math
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from asr.fusion.guide import Guide, Prefix
from asr.whisper.vocabulary import Vocabulary

Choices = Sequence[tuple[float, int]]
"""A hypothesis's likeliest next tokens, each after its log probability, best first."""

_LOOP_TOKENS, _LOOP_ROUNDS, _LONGEST_ROUND = 24, 4, 50
_WIDTH = 10.0
"""How far below the best, in natural logs, a guided search keeps a hypothesis."""
_END_MARGIN = 1.5
"""A guided text may end only this near the likeliest token, or it would dodge hard words by
stopping short."""
_TRIES = 10
"""The most candidates that the language model scores, for each place in the beam."""


class Hypothesis(NamedTuple):
    score: float
    acoustic: float
    tokens: tuple[int, ...]
    slots: tuple[int, ...]
    """In the decoder, of the prompt and of all tokens but the last."""
    prefix: Prefix | None


class Finished(NamedTuple):
    score: float
    acoustic: float
    language: float
    tokens: tuple[int, ...]
    slots: tuple[int, ...]
    cut: bool
    """Whether it was stopped, in a loop or at the limit."""


class Beam:
    """With no guide this is Transformers' search, which ranks by the mean score of a token."""

    def __init__(
        self,
        vocabulary: Vocabulary,
        guide: Guide | None,
        size: int,
        limit: int,
        prompt: tuple[int, ...],
    ) -> None:
        self._pieces, self._end = vocabulary.pieces, vocabulary.end
        self._guide, self._size, self._limit = guide, size, limit
        self._end_margin = _END_MARGIN if guide else math.inf
        self.running = [Hypothesis(0.0, 0.0, (), prompt, guide.start if guide else None)]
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
        for place, (score, log_prob, token, row, prefix) in enumerate(
            self._ranked(candidates, parents)
        ):
            parent = parents[row]
            tokens, path = (*parent.tokens, token), (*parent.slots, slots[row])
            child = Hypothesis(score, parent.acoustic + log_prob, tokens, path, prefix)
            if token == self._end:
                if place < self._size or self._guide:
                    self._finish(child, len(tokens) - 1, cut=False)
            elif (kept := _without_loop(tokens)) < len(tokens) or len(tokens) >= self._limit:
                self._finish(child, kept, cut=True)
            else:
                self.running.append(child)
                if len(self.running) == self._size:
                    break
        self._drop_hopeless()

    def _ranked(
        self, candidates: list[tuple[float, float, int, int]], parents: list[Hypothesis]
    ) -> Iterator[tuple[float, float, int, int, Prefix | None]]:
        """Best first. The guide is asked only while a candidate could still make the beam."""
        guide = self._guide
        if guide is None:
            yield from ((*candidate, None) for candidate in candidates)
            return
        best: dict[Hashable, tuple[float, float, int, int, Prefix]] = {}
        floor = -math.inf
        for unguided, log_prob, token, row in candidates[: _TRIES * self._size]:
            if unguided + guide.most_gain < floor:
                break
            before = parents[row].prefix
            assert before is not None
            if token == self._end:
                prefix, (guided, key, _) = before, guide.finish(before)
            else:
                prefix = guide.extend(before, self._pieces[token])
                guided, key = prefix.score, prefix.key
            score = unguided - before.score + guided
            if score >= floor and (key not in best or score > best[key][0]):
                best[key] = score, log_prob, token, row, prefix
                scores = sorted([entry[0] for entry in best.values()], reverse=True)
                floor = max([scores[0] - _WIDTH, *scores[self._size : self._size + 1]])
        yield from sorted((entry for entry in best.values() if entry[0] >= floor), reverse=True)

    def _finish(self, child: Hypothesis, kept: int, cut: bool) -> None:
        tokens, slots = child.tokens[:kept], child.slots[-len(child.tokens) :][: kept + 1]
        key: Hashable = tokens
        score, language = child.acoustic / (kept + 1), 0.0
        if self._guide:
            prefix = self._guide.start if cut else child.prefix
            assert prefix is not None
            for token in tokens if cut else ():
                prefix = self._guide.extend(prefix, self._pieces[token])
            guided, key, language = self._guide.finish(prefix)
            score = child.acoustic + guided
        if key not in self._finished or score > self._finished[key].score:
            self._finished[key] = Finished(score, child.acoustic, language, tokens, slots, cut)

    def _drop_hopeless(self) -> None:
        finished = self.finished
        if not (finished and self.running):
            return
        if self._guide:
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
