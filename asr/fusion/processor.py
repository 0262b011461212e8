"""The guide as a logits processor, for the searches of Transformers itself."""

from collections.abc import Collection, Sequence
from typing import Any

import torch
import transformers

from asr.fusion.guide import Guide, Prefix
from asr.fusion.settings import FusionSettings
from lmbuild.unit_scorer.scorer import UnitScorer

_CHOICES = 32


class GuideProcessor(transformers.LogitsProcessor):  # type: ignore[misc]
    """Adds what each likely token would add to the guide's score, and bars the others.

    Only differences are added, so raw logits serve as well as log probabilities. It follows one
    call of `generate` at a time, and takes whatever it has not seen grow for a prompt.
    """

    def __init__(
        self,
        scorer: UnitScorer,
        settings: FusionSettings,
        pieces: Sequence[bytes],
        ends: Collection[int],
    ) -> None:
        self._scorer, self._settings, self._pieces, self._ends = scorer, settings, pieces, ends
        self._guide = Guide(scorer, settings)
        self._last_step: dict[tuple[int, ...], Prefix] = {}

    def __call__(self, input_ids: Any, scores: Any) -> Any:
        if not any(self._settings.weights()):
            return scores
        rows = list(map(tuple, input_ids.tolist()))
        if not any(row[:-1] in self._last_step for row in rows):
            self._guide = Guide(self._scorer, self._settings)
        self._last_step = {row: self._prefix(row) for row in rows}
        best, tokens = scores.topk(min(_CHOICES, scores.shape[1]))
        gains = [
            [self._gain(self._last_step[row], token) for token in own]
            for row, own in zip(rows, tokens.tolist(), strict=True)
        ]
        return torch.full_like(scores, -torch.inf).scatter(1, tokens, best + best.new_tensor(gains))

    def _prefix(self, row: tuple[int, ...]) -> Prefix:
        before = self._last_step.get(row[:-1])
        return self._guide.start if before is None else self._after(before, row[-1])

    def _gain(self, prefix: Prefix, token: int) -> float:
        after = self._guide.finish(prefix) if token in self._ends else self._after(prefix, token)
        return after.score - prefix.score

    def _after(self, prefix: Prefix, token: int) -> Prefix:
        piece = self._pieces[token] if token < len(self._pieces) else b""
        return self._guide.extend(prefix, piece) if piece else prefix
