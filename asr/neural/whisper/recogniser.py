"""Whisper as a `Recogniser`."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from statistics import mean

from asr.coverage import NO_SPEECH, Checked, joined
from asr.neural.checkpoint import is_pretrained, open_checkpoint
from asr.neural.encoder import FRAME_RATE, Encoder
from asr.neural.engines.conversion import MOST_CLIPS
from asr.neural.hypotheses import Hypothesis, timed_words, word_doubts
from asr.neural.recogniser import Neural
from asr.neural.settings import Defaults
from asr.neural.whisper.alignment import token_starts, without_pauses
from asr.neural.whisper.beam import Beam
from asr.neural.whisper.search import Batch, search
from asr.neural.whisper.vocabulary import Vocabulary, read_vocabulary
from asr.recogniser import Clip, Recognition, Word
from lmbuild.text.detect import language_of
from segmul.errors import InputError, nearest, setting

DEFAULTS = {
    "generic": Defaults(0.3, 4.0, 5),
    "th": Defaults(0.25, 0.0, 5),
    "zh": Defaults(0.3, 2.5, 5),
}

_EXACT_CLIPS, _EXACT_BYTES, _FAST_BYTES = 4, 500 << 20, 80 << 20
"""Of a batch's keys and values."""
_CUT = "had a repetition loop or ran past the token limit, which was cut, so words may be missing"
_TOKENS_A_SECOND, _SPARE_TOKENS = 45, 24
"""More than the fastest speech needs in Khmer, where a letter costs two."""
_PHRASE_WORDS, _MOST_WORDS_A_SECOND = 4, 20
_SHORTEST_TO_HALVE = 8.0
_NO_SPEECH_CHANCE, _DOUBTFUL_LOG_PROB = 0.6, -1.0
"""Whisper's test of silence (Radford and others, 2022). A detector drops less speech."""
_UNSURE_NO_SPEECH_CHANCE = 0.35
"""That, or a loop, decides where the voice activity detector is unsure."""
_SCORED_CHOICES = 32


class Whisper(Neural):
    kind = "whisper"
    defaults = DEFAULTS

    def __init__(self, model: str, *, dictionary: Path | None = None, lang: str | None = None):
        super().__init__(model, dictionary=dictionary, lang=lang or _saved_language(model))
        known = sorted(self._vocabulary.languages) or ["en"]
        if self.spoken not in (None, *known):
            remedy = nearest(str(lang), known) if known[1:] else "It knows only English (en)."
            raise InputError(
                f"{setting('lang')} is '{lang}', a language that {self.checkpoint} lacks. {remedy}"
            )
        self.max_seconds = self.checkpoint.front_end.get("chunk_length", 30)

    @cached_property
    def _vocabulary(self) -> Vocabulary:
        return read_vocabulary(self.checkpoint)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_vocabulary"}

    @classmethod
    def claims(cls, model: str) -> bool:
        return is_pretrained(model) and open_checkpoint(model).config.get("model_type") == "whisper"

    def open_encoder(self, device: str, int8: bool) -> Encoder:
        config = self.checkpoint.config
        frame_bytes = 8 * config.get("decoder_layers", 4) * config.get("d_model", 384)
        if int8:
            self.batch_size = MOST_CLIPS
            self.batch_seconds = max(30, min(100, 2 * _FAST_BYTES / frame_bytes / FRAME_RATE))
        else:
            self.batch_size = max(1, min(_EXACT_CLIPS, _EXACT_BYTES // (1500 * frame_bytes)))
        threads = self.threads if int8 else 1  # torch's sums round by their number
        return Encoder(self.checkpoint, device=device, int8=int8, threads=threads)

    def recognise(self, clips: Sequence[Clip]) -> list[Recognition]:
        """What loops is decoded again: in halves if it is long, or else with no phrase repeated."""
        found = self._search(clips, repeats=True)
        for at, clip in enumerate(clips):
            if found[at].fault == _CUT and clip.seconds > _SHORTEST_TO_HALVE:
                halves = clip._halves()
                results = map(
                    Checked, [half.offset for half in halves], self.recognise(halves), strict=True
                )
                found[at] = joined(clip.offset, list(results)).result
            elif found[at].fault == _CUT:
                [found[at]] = self._search([clip], repeats=False)
        return found

    def _search(self, clips: Sequence[Clip], repeats: bool) -> list[Recognition]:
        size, fused = self.settings.beam_size or 1, bool(self.word_model)

        def new_beam(at: int, prompt: tuple[int, ...]) -> Beam:
            room = len(self.network.positions) - len(prompt) - 1
            limit = min(room, _SPARE_TOKENS + int(_TOKENS_A_SECOND * clips[at].seconds))
            by_mean = repeats and not fused
            return Beam(self._vocabulary, self.scorers(), by_mean, size, limit, prompt, repeats)

        encodings = [self.encoder(clip.samples).levels for clip in clips]
        with self.network.batch(encodings) as batch:
            wanted = max(2 * size, _SCORED_CHOICES * bool(self.scorers() or not repeats))
            found = search(batch, len(clips), self._vocabulary, self.spoken, new_beam, wanted)
            return [
                self._result(batch, at, *each)
                for at, each in enumerate(zip(clips, *found, strict=True))
            ]

    def _result(
        self, batch: Batch, at: int, clip: Clip, beam: Beam, no_speech: float
    ) -> Recognition:
        found = beam.finished
        best, activity = found[0], clip._activity
        usual_length, hypotheses = mean(len(each.tokens) + 1 for each in found), []
        for each in found if self.lattices else found[:1]:
            frames = max(1, int(len(clip.samples) / clip.rate * FRAME_RATE))
            starts, spoken = token_starts(batch.attention(at, each.slots, frames), activity)
            pieces = [self._vocabulary.pieces[token] for token in each.tokens]
            text = b"".join(pieces).decode(errors="ignore")
            language = self.language if self.spoken else language_of([text])
            ends = [*starts[1 : len(pieces)], (spoken[-1] + 1) / FRAME_RATE]
            words = timed_words(list(zip(pieces, starts, ends, strict=False)), language)
            # By the mean score, a lattice must still have the same best path.
            acoustic = each.score * usual_length if beam.by_mean else each.acoustic
            doubts = word_doubts(pieces, each.log_probs, language)
            words = without_pauses(words, spoken)
            hypotheses.append(Hypothesis(words, acoustic, each.language, doubts))
        looped = (
            best.cut or beam.looped or (beam.repeats and _repeats_too_fast(hypotheses[0].words))
        )
        if clip._detects:
            is_noise = activity.is_unsure and (looped or no_speech > _UNSURE_NO_SPEECH_CHANCE)
        else:
            doubtful = looped or best.acoustic / (len(best.tokens) + 1) < _DOUBTFUL_LOG_PROB
            is_noise = doubtful and no_speech > _NO_SPEECH_CHANCE
        if is_noise:
            return self.result([], clip, NO_SPEECH)
        scored = hypotheses if beam.by_mean else self.with_bonuses(hypotheses)
        return self.result(scored, clip, _CUT if looped else None)


def _repeats_too_fast(words: Sequence[Word]) -> bool:
    """A phrase that was said once and written twice leaves one of its copies no time."""
    starts = range(len(words) - _PHRASE_WORDS + 1)
    phrases = [tuple(word.text.lower() for word in words[at : at + _PHRASE_WORDS]) for at in starts]
    return any(
        words[at + _PHRASE_WORDS - 1].end - words[at].start < _PHRASE_WORDS / _MOST_WORDS_A_SECOND
        and phrases.count(phrases[at]) > 1
        for at in starts
    )


def _saved_language(model: str) -> str | None:
    """That of a fine-tuned model, as Transformers takes it: a code, a token or an English name."""
    saved = open_checkpoint(model).read("generation_config.json").get("language")
    if not isinstance(saved, str) or (
        len(name := saved.lower().strip("<|>")) <= 3 and name != "lao"
    ):
        return name if isinstance(saved, str) else None
    from transformers.models.whisper.tokenization_whisper import TO_LANGUAGE_CODE

    return str(TO_LANGUAGE_CODE.get(name, name))
