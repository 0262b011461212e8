"""A word model as a logits processor, for the searches of Transformers itself."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import torch
import transformers

from asr.neural.scorers import Scorer, State, combined

_CHOICES = 32


class FusionProcessor(transformers.LogitsProcessor):  # type: ignore[misc]
    """Adds what each likely token would add to the word model's score, and bars the others.

    Only differences are added, so raw logits serve as well as log probabilities. It follows one
    call of `generate` at a time, and takes whatever it has not seen grow for a prompt.
    """

    def __init__(
        self,
        scorers: Callable[[], Sequence[Scorer]],
        pieces: Sequence[bytes],
        ends: Collection[int],
    ) -> None:
        """`scorers` makes them anew, for each call of `generate`."""
        self._scorers, self._pieces, self._ends = scorers, pieces, ends
        self._lm, self._is_idle = combined(scorers()), not scorers()
        self._last_step: dict[tuple[int, ...], State] = {}

    def __call__(self, input_ids: Any, scores: Any) -> Any:
        if self._is_idle:
            return scores
        rows = list(map(tuple, input_ids.tolist()))
        if not any(row[:-1] in self._last_step for row in rows):
            self._lm = combined(self._scorers())
        self._last_step = {row: self._state(row) for row in rows}
        best, tokens = scores.topk(min(_CHOICES, scores.shape[1]))
        gains = [
            [self._gain(self._last_step[row], token) for token in own]
            for row, own in zip(rows, tokens.tolist(), strict=True)
        ]
        return torch.full_like(scores, -torch.inf).scatter(1, tokens, best + best.new_tensor(gains))

    def _state(self, row: tuple[int, ...]) -> State:
        before = self._last_step.get(row[:-1])
        return self._lm.start if before is None else self._after(before, row[-1])

    def _gain(self, state: State, token: int) -> float:
        after = self._lm.finish(state) if token in self._ends else self._after(state, token)
        return after.score - state.score

    def _after(self, state: State, token: int) -> State:
        piece = self._pieces[token] if token < len(self._pieces) else b""
        return self._lm.extend(state, piece) if piece else state
