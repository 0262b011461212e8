"""Runs Whisper's decoder on a batch of clips, with a beam search for each."""

from collections.abc import Callable, Sequence
from itertools import islice

import torch

from asr.neural.whisper.beam import Beam, Choices
from asr.neural.whisper.decoder import Batch
from asr.neural.whisper.vocabulary import Vocabulary


def search(
    batch: Batch,
    vocabulary: Vocabulary,
    spoken: str | None,
    new_beam: Callable[[int, tuple[int, ...]], Beam],
    wanted: int,
) -> tuple[list[Beam], list[float]]:
    """The finished beams, and Whisper's probability that each clip holds no speech."""
    tokens, pasts, no_speech = _prompt(batch, vocabulary, spoken)
    beams = [new_beam(at, past) for at, past in enumerate(pasts)]
    suppressed = torch.tensor(vocabulary.suppressed, device=batch.decoder.tokens.device)
    barred = vocabulary.suppressed_first
    while tokens:
        rows = [len(beam.running) for beam in beams]
        slots = iter(range(batch.slots_used, batch.slots_used + len(tokens)))
        log_probs = batch.decoder.logits(batch.step(tokens, pasts, rows)).log_softmax(-1)
        log_probs.index_fill_(1, suppressed, -torch.inf)[:, barred] = -torch.inf
        choices = iter(_choices(log_probs, wanted))
        for beam, own in zip(beams, rows, strict=True):
            beam.advance(list(islice(choices, own)), list(islice(slots, own)))
        running = [hypothesis for beam in beams for hypothesis in beam.running]
        tokens, pasts, barred = [h.tokens[-1] for h in running], [h.slots for h in running], []
    return beams, no_speech


def _prompt(
    batch: Batch, vocabulary: Vocabulary, spoken: str | None
) -> tuple[list[int], list[tuple[int, ...]], list[float]]:
    """Feeds all of the prompt but its last token, which it returns with the slots before it."""
    count, rows = len(batch.clips), [1] * len(batch.clips)
    hidden = batch.step([vocabulary.start] * count, [()] * count, rows)
    chances = batch.decoder.logits(hidden).softmax(-1)
    no_speech = chances[:, vocabulary.no_speech].tolist() if vocabulary.no_speech else [0.0] * count
    prompt = [[token] * count for token in vocabulary.task]
    if known := vocabulary.languages:
        allowed = [known[spoken]] if spoken else list(known.values())
        prompt.insert(0, [allowed[at] for at in chances[:, allowed].argmax(-1).tolist()])

    def pasts() -> list[tuple[int, ...]]:
        return [tuple(range(clip, batch.slots_used, count)) for clip in range(count)]

    for tokens in prompt[:-1]:
        batch.step(tokens, pasts(), rows)
    return prompt[-1], pasts(), no_speech


def _choices(log_probs: torch.Tensor, count: int) -> Sequence[Choices]:
    best, tokens = log_probs.topk(min(count, log_probs.shape[1]))
    rows = zip(best.tolist(), tokens.tolist(), strict=True)
    return [list(zip(*row, strict=True)) for row in rows]
