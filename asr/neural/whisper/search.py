"""Runs Whisper's decoder on a batch of clips, with a beam search for each."""

import math
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from asr.neural.whisper.beam import Beam
from asr.neural.whisper.vocabulary import Vocabulary


class Batch(Protocol):
    """The decoder at work on some clips.

    Each token fed gets a slot, and a hypothesis is the list of its tokens' slots. So hypotheses
    share their common past and their clip, and reordering the beam copies nothing.
    """

    slots_used: int

    def step(self, tokens: list[int], pasts: list[tuple[int, ...]], rows: Sequence[int]) -> Any:
        """Feeds each token after its past, in the next free slots. `rows` counts them by clip."""

    def best(
        self, hidden: Any, penalty: NDArray[np.float32], count: int
    ) -> tuple[list[list[float]], list[list[int]]]:
        """For each row: the highest log probabilities plus `penalty`, and their tokens."""

    def attention(self, clip: int, slots: Sequence[int], frames: int) -> NDArray[np.float32]:
        """Scores before the softmax, by alignment head, token and frame."""


def search(
    batch: Batch,
    clips: int,
    vocabulary: Vocabulary,
    spoken: str | None,
    new_beam: Callable[[int, tuple[int, ...]], Beam],
    wanted: int,
) -> tuple[list[Beam], list[float]]:
    """The finished beams, and Whisper's probability that each clip holds no speech."""
    tokens, pasts, no_speech = _prompt(batch, clips, vocabulary, spoken)
    beams = [new_beam(at, past) for at, past in enumerate(pasts)]
    usual = np.zeros(len(vocabulary.pieces), np.float32)
    usual[vocabulary.suppressed] = -np.inf
    penalty = usual.copy()
    penalty[vocabulary.suppressed_first] = -np.inf
    while tokens:
        rows = [len(beam.running) for beam in beams]
        slots = iter(range(batch.slots_used, batch.slots_used + len(tokens)))
        best = batch.best(batch.step(tokens, pasts, rows), penalty, min(wanted, len(usual)))
        choices = (list(zip(*row, strict=True)) for row in zip(*best, strict=True))
        for beam, own in zip(beams, rows, strict=True):
            beam.advance(list(islice(choices, own)), list(islice(slots, own)))
        running = [hypothesis for beam in beams for hypothesis in beam.running]
        tokens, pasts, penalty = [h.tokens[-1] for h in running], [h.slots for h in running], usual
    return beams, no_speech


def _prompt(
    batch: Batch, count: int, vocabulary: Vocabulary, spoken: str | None
) -> tuple[list[int], list[tuple[int, ...]], list[float]]:
    """Feeds all of the prompt but its last token, which it returns with the slots before it."""
    rows, known, silence = [1] * count, vocabulary.languages, vocabulary.no_speech
    allowed = [known[spoken]] if known and spoken else list(known.values())
    asked = [*allowed, silence or vocabulary.end]
    penalty = np.full(len(vocabulary.pieces), -np.inf, np.float32)
    penalty[asked] = 0
    best = batch.best(
        batch.step([vocabulary.start] * count, [()] * count, rows), penalty, len(asked)
    )
    scores = [dict(zip(tokens, own, strict=True)) for own, tokens in zip(*best, strict=True)]
    no_speech = [math.exp(own.get(silence or -1, -math.inf)) for own in scores]
    prompt = [[token] * count for token in vocabulary.task]
    if allowed:
        prompt.insert(0, [max(allowed, key=own.__getitem__) for own in scores])

    def pasts() -> list[tuple[int, ...]]:
        return [tuple(range(clip, batch.slots_used, count)) for clip in range(count)]

    for tokens in prompt[:-1]:
        batch.step(tokens, pasts(), rows)
    return prompt[-1], pasts(), no_speech
