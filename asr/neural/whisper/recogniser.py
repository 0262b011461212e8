"""Whisper as a `Recogniser`."""

from collections.abc import Sequence
from pathlib import Path
from statistics import mean
from typing import TYPE_CHECKING, Any

from asr.neural.checkpoint import is_pretrained, open_checkpoint
from asr.neural.encoder import FRAME_RATE, Encoder
from asr.neural.hypotheses import Hypothesis, timed_words
from asr.neural.recogniser import NO_SPEECH, Neural
from asr.neural.settings import Defaults
from asr.neural.whisper.beam import Beam, Finished
from asr.neural.whisper.vocabulary import read_vocabulary
from asr.recogniser import Clip, Recognition
from asr.recording.pauses import joined, loud_frames, quietest
from lmbuild.text.detect import language_of
from segmul.errors import InputError, nearest, setting

if TYPE_CHECKING:
    from asr.neural.whisper.decoder import Batch

DEFAULTS = {
    "generic": Defaults(0.3, 4.0, 5),
    "th": Defaults(0.25, 0.0, 5),
    "zh": Defaults(0.3, 2.5, 5),
}
_MOST_CLIPS, _BATCH_BYTES = 4, 500 << 20
_CUT = "had a repetition loop or ran past the token limit, which was cut, so words may be missing"
_TOKENS_A_SECOND, _SPARE_TOKENS = 45, 24
"""More than the fastest speech needs in Khmer, where a letter costs two."""
_SHORTEST_TO_HALVE = 8.0
_NO_SPEECH_CHANCE, _DOUBTFUL_LOG_PROB = 0.6, -1.0
"""Whisper's own test of silence (Radford and others, 2022)."""
_SCORED_CHOICES = 32


class Whisper(Neural):
    kind = "whisper"
    defaults = DEFAULTS

    def __init__(self, model: str, *, dictionary: Path | None = None, lang: str | None = None):
        super().__init__(model, dictionary=dictionary, lang=lang)
        known = sorted(read_vocabulary(self.checkpoint).languages) or ["en"]
        if self.spoken not in (None, *known):
            remedy = nearest(str(lang), known) if known[1:] else "It knows only English (en)."
            raise InputError(
                f"{setting('lang')} is '{lang}', a language that {self.checkpoint} lacks. {remedy}"
            )
        config = self.checkpoint.config
        self.max_seconds = self.checkpoint.front_end.get("chunk_length", 30)
        keys_and_values = 8 * 1500 * config.get("decoder_layers", 4) * config.get("d_model", 384)
        self.batch_size = max(1, min(_MOST_CLIPS, _BATCH_BYTES // keys_and_values))

    @classmethod
    def claims(cls, model: str) -> bool:
        return is_pretrained(model) and open_checkpoint(model).config.get("model_type") == "whisper"

    def open_encoder(self, device: str) -> Encoder:
        return Encoder(self.checkpoint, device=device)

    def load(self) -> None:
        from asr.neural.whisper.decoder import Decoder

        super().load()
        network: Any = self.encoder.network()
        heads = self.checkpoint.read("generation_config.json").get("alignment_heads")
        self._decoder = Decoder(network.whole, heads or [])
        self._vocabulary = read_vocabulary(self.checkpoint)

    def search(self, clips: Sequence[Clip]) -> list[Recognition]:
        from asr.neural.loading import inference
        from asr.neural.whisper.decoder import Batch
        from asr.neural.whisper.search import search

        size, fused = self.settings.beam_size or 1, bool(self.scorers())

        def new_beam(at: int, prompt: tuple[int, ...]) -> Beam:
            room = len(self._decoder.positions) - len(prompt) - 1
            limit = min(room, _SPARE_TOKENS + int(_TOKENS_A_SECOND * clips[at].seconds))
            return Beam(self._vocabulary, self.scorers(), not fused, size, limit, prompt)

        with inference():
            batch = Batch(self._decoder, [self.encoder(clip.samples).levels for clip in clips])
            wanted = max(2 * size, _SCORED_CHOICES * fused)
            found = zip(
                clips, *search(batch, self._vocabulary, self.spoken, new_beam, wanted), strict=True
            )
            return [self._checked(batch, at, *each) for at, each in enumerate(found)]

    def _checked(
        self, batch: "Batch", at: int, clip: Clip, beam: Beam, no_speech: float
    ) -> Recognition:
        best = beam.finished[0]
        doubtful = best.cut or best.acoustic / (len(best.tokens) + 1) < _DOUBTFUL_LOG_PROB
        if no_speech > _NO_SPEECH_CHANCE and doubtful:
            return self.result([], clip, NO_SPEECH)
        if best.cut and clip.seconds > _SHORTEST_TO_HALVE:  # a loop seldom comes back
            cut = quietest(clip.samples, clip.rate, 0.3, 0.7)
            halves = clip._part(0, clip.samples[:cut]), clip._part(0, clip.samples[cut:])
            return joined(list(zip((0.0, cut / clip.rate), self.search(halves), strict=True)))
        hypotheses = self._hypotheses(batch, at, clip, beam.finished)
        return self.result(hypotheses, clip, _CUT if best.cut else None)

    def _hypotheses(
        self, batch: "Batch", at: int, clip: Clip, found: list[Finished]
    ) -> list[Hypothesis]:
        from asr.neural.whisper.alignment import token_starts, without_pauses

        loud = loud_frames(clip.samples, clip.rate)
        usual_length = mean(len(each.tokens) + 1 for each in found)
        hypotheses = []
        for each in found if self.lattices else found[:1]:
            attention = batch.attention(at, each.slots, int(clip.seconds * FRAME_RATE))
            starts = [*token_starts(attention.cpu().numpy()), clip.seconds]
            pieces = [self._vocabulary.pieces[token] for token in each.tokens]
            text = b"".join(pieces).decode(errors="ignore")
            language = self.language if self.spoken else language_of([text])
            words = timed_words(list(zip(pieces, starts, starts[1:], strict=False)), language)
            # Alone, the order is by the mean score, and a lattice must have the same best path.
            acoustic = each.acoustic if self._word_model else each.score * usual_length
            hypotheses.append(Hypothesis(without_pauses(words, loud), acoustic, each.language))
        return hypotheses
