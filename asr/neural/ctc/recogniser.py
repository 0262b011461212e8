"""A CTC model as a `Recogniser`."""

import re
from collections.abc import Sequence
from pathlib import Path

from asr.hotwords.entries import Entry, letters
from asr.neural.checkpoint import is_pretrained, open_checkpoint
from asr.neural.ctc.alphabet import Alphabet, read_alphabet
from asr.neural.encoder import Encoder, Floats
from asr.neural.recogniser import Neural
from asr.neural.settings import Defaults
from asr.recogniser import Clip, Recognition
from lmbuild.text.languages import get_language
from segmul.errors import InputError, examples, setting, warn

DEFAULTS = {"generic": Defaults(0.5, 3.0, 32)}
_ALTERNATIVES = 10
_CLASS = re.compile(r"(Wav2Vec2|Hubert|WavLM|Data2Vec|UniSpeech|SEW)\w*ForCTC")


class Ctc(Neural):
    kind = "ctc"
    defaults = DEFAULTS

    def __init__(self, model: str, *, dictionary: Path | None = None, lang: str | None = None):
        super().__init__(model, dictionary=dictionary, lang=lang)
        self._alphabet = alphabet = read_alphabet(self.checkpoint, self.spoken)
        if self.spoken not in (None, "en", alphabet.name):
            get_language(str(self.spoken))  # nothing else could show that it is misspelt
        if not alphabet.can_write(self.language):
            raise InputError(
                f"{setting('lang')} is '{lang}', a language that {self.checkpoint} lacks the "
                "letters for. Give a model that was trained on it."
            )

    @classmethod
    def claims(cls, model: str) -> bool:
        classes = is_pretrained(model) and open_checkpoint(model).config.get("architectures")
        return any(_CLASS.fullmatch(str(name)) for name in classes or ())

    def open_encoder(self, device: str, int8: bool) -> Encoder:
        return Encoder(self.checkpoint, device=device, adapter=self._alphabet.adapter, int8=int8)

    def read_hotwords(self, source: Path | Sequence[str]) -> list[Entry]:
        known = set(letters(b" ".join(self._alphabet.pieces).decode()))
        entries = super().read_hotwords(source)
        if lacking := [e.spelling for e in entries if not known.issuperset(letters(e.spelling))]:
            warn(
                f"{len(lacking)} hotwords have letters that {self.checkpoint} cannot write, so "
                f"only their sound can match: {examples(lacking, 10)}."
            )
        return entries

    def recognise(self, clips: Sequence[Clip]) -> list[Recognition]:
        return [searched(self, self._alphabet, self.encoder(c.samples).levels, c) for c in clips]


def searched(owner: Neural, alphabet: Alphabet, log_probs: Floats, clip: Clip) -> Recognition:
    from asr.neural.ctc.beam import beam_search  # which loads numba

    size, most = owner.settings.beam_size or 1, _ALTERNATIVES if owner.lattices else 1
    frame = len(clip.samples) / clip.rate / len(log_probs)
    found = beam_search(
        log_probs, alphabet, owner.scorers(), size, owner.language, frame, most, with_doubts=True
    )
    return owner.result(owner.with_bonuses(found), clip)
