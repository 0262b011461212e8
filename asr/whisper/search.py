"""Decodes a batch of clips with Whisper, and guards against what it invents or leaves out."""

from collections.abc import Sequence
from itertools import islice
from statistics import mean

import torch

from asr.fusion.job import NO_SPEECH, Job
from asr.fusion.transcript import Transcript, timed_words
from asr.pieces.joining import joined
from asr.pieces.pauses import FRAMES_A_SECOND, loud_frames, quietest
from asr.recogniser import Recognition, Samples
from asr.whisper.alignment import token_starts, without_pauses
from asr.whisper.beam import Beam, Choices, Finished
from asr.whisper.decoder import Batch
from asr.whisper.network import Network
from lmbuild.text.detect import language_of

_CUT = "had a repetition loop or ran past the token limit, which was cut, so words may be missing"
_TOKENS_A_SECOND, _SPARE_TOKENS = 45, 24
"""More than the fastest speech needs in Khmer, where a letter costs two."""
_SHORTEST_TO_HALVE = 8.0
_NO_SPEECH_CHANCE, _DOUBTFUL_LOG_PROB = 0.6, -1.0
"""Whisper's own test of silence (Radford and others, 2022)."""
_GUIDED_CHOICES = 32


def search(job: Job, network: Network, clips: list[Samples]) -> list[Recognition]:
    encodings = (torch.from_numpy(job.encoded(clip, network.encode)) for clip in clips)
    batch = Batch(network.decoder, [each.to(network.device, torch.float32) for each in encodings])
    beams, no_speech = _search(job, network, batch, [len(clip) / job.rate for clip in clips])
    results = []
    for at, (clip, beam) in enumerate(zip(clips, beams, strict=True)):
        found = beam.finished
        best = found[0]
        doubtful = best.cut or best.acoustic / (len(best.tokens) + 1) < _DOUBTFUL_LOG_PROB
        if no_speech[at] > _NO_SPEECH_CHANCE and doubtful:
            results.append(job.result([], clip, NO_SPEECH))
        elif best.cut and len(clip) > _SHORTEST_TO_HALVE * job.rate:
            results.append(_by_halves(job, network, clip))
        else:
            transcripts = _transcripts(job, network, batch, at, clip, found)
            results.append(job.result(transcripts, clip, _CUT if best.cut else None))
    return results


def _by_halves(job: Job, network: Network, clip: Samples) -> Recognition:
    """Each half has fewer tokens to write, and a loop seldom comes back."""
    cut = quietest(clip, job.rate, 0.3, 0.7)
    first, second = search(job, network, [clip[:cut], clip[cut:]])
    return joined([(0.0, first), (cut / job.rate, second)])


def _search(
    job: Job, network: Network, batch: Batch, seconds: Sequence[float]
) -> tuple[list[Beam], list[float]]:
    """The finished beams, and Whisper's probability that each clip holds no speech."""
    vocabulary, count, size = network.vocabulary, len(seconds), job.settings.beam_size or 1
    tokens, pasts, no_speech = _prompt(job, network, batch, count)
    room = len(network.decoder.positions) - len(pasts[0]) - 1
    limits = [min(room, _SPARE_TOKENS + int(_TOKENS_A_SECOND * length)) for length in seconds]
    beams = [Beam(vocabulary, job.guide(), size, *own) for own in zip(limits, pasts, strict=True)]
    wanted = min(max(2 * size, _GUIDED_CHOICES if job.guided else 0), len(vocabulary.pieces))
    barred = vocabulary.suppressed_first
    while tokens:
        rows = [len(beam.running) for beam in beams]
        slots = iter(range(batch.slots_used, batch.slots_used + len(tokens)))
        choices = iter(_choices(network, batch.step(tokens, pasts, rows), barred, wanted))
        for beam, own in zip(beams, rows, strict=True):
            beam.advance(list(islice(choices, own)), list(islice(slots, own)))
        running = [hypothesis for beam in beams for hypothesis in beam.running]
        tokens, pasts, barred = [h.tokens[-1] for h in running], [h.slots for h in running], []
    return beams, no_speech


def _prompt(
    job: Job, network: Network, batch: Batch, count: int
) -> tuple[list[int], list[tuple[int, ...]], list[float]]:
    """Feeds all of the prompt but its last token, which it returns with the slots before it."""
    vocabulary, rows = network.vocabulary, [1] * count
    hidden = batch.step([vocabulary.start] * count, [()] * count, rows)
    chances = network.decoder.logits(hidden).softmax(-1)
    no_speech = chances[:, vocabulary.no_speech].tolist() if vocabulary.no_speech else [0.0] * count
    prompt = [[token] * count for token in vocabulary.task]
    if known := vocabulary.languages:
        allowed = [known[job.spoken]] if job.spoken else list(known.values())
        prompt.insert(0, [allowed[at] for at in chances[:, allowed].argmax(-1).tolist()])

    def pasts() -> list[tuple[int, ...]]:
        return [tuple(range(clip, batch.slots_used, count)) for clip in range(count)]

    for tokens in prompt[:-1]:
        batch.step(tokens, pasts(), rows)
    return prompt[-1], pasts(), no_speech


def _choices(
    network: Network, hidden: torch.Tensor, barred: list[int], count: int
) -> list[Choices]:
    log_probs = network.decoder.logits(hidden).log_softmax(-1)
    log_probs.index_fill_(1, network.suppressed, -torch.inf)
    log_probs[:, barred] = -torch.inf
    best, tokens = log_probs.topk(count)
    return [
        list(zip(*row, strict=True)) for row in zip(best.tolist(), tokens.tolist(), strict=True)
    ]


def _transcripts(
    job: Job, network: Network, batch: Batch, at: int, clip: Samples, found: list[Finished]
) -> list[Transcript]:
    seconds, loud = len(clip) / job.rate, loud_frames(clip, job.rate)
    usual_length = mean(len(each.tokens) + 1 for each in found)
    transcripts = []
    for each in found if job.lattices else found[:1]:
        attention = batch.attention(at, each.slots, int(seconds * FRAMES_A_SECOND))
        starts = [*token_starts(attention.cpu().numpy()), seconds]
        pieces = [network.vocabulary.pieces[token] for token in each.tokens]
        text = b"".join(pieces).decode(errors="ignore")
        language = job.language if job.spoken else language_of([text])
        words = timed_words(list(zip(pieces, starts, starts[1:], strict=False)), language)
        # Unguided, the order is by the mean score, and a lattice must have the same best path.
        acoustic = each.acoustic if job.guided else each.score * usual_length
        transcripts.append(Transcript(without_pauses(words, loud), acoustic, each.language))
    return transcripts
