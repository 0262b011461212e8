"""Whisper as a `Recogniser`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from asr.fusion.neural import Neural
from asr.fusion.settings import Defaults
from asr.pretrained.checkpoint import is_pretrained, open_checkpoint
from asr.recogniser import Recognise
from asr.whisper.vocabulary import read_vocabulary
from segmul.errors import InputError, nearest, setting

if TYPE_CHECKING:
    from asr.fusion.job import Job

DEFAULTS = {
    "generic": Defaults(0.3, 4.0, 5),
    "th": Defaults(0.25, 0.0, 5),
    "zh": Defaults(0.3, 2.5, 5),
}
_MOST_CLIPS, _BATCH_BYTES = 4, 500 << 20


class Whisper(Neural):
    kind = "whisper"
    defaults = DEFAULTS

    def __init__(self, model: Path, dictionary: Path | None = None, lang: str | None = None):
        super().__init__(model, dictionary, lang)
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
    def claims(cls, model: Path) -> bool:
        return is_pretrained(model) and open_checkpoint(model).config.get("model_type") == "whisper"

    def searcher(self, job: "Job") -> Recognise:
        from asr.whisper.network import Network
        from asr.whisper.search import search

        return partial(job.recognise, Network, search)
