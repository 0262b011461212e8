"""A CTC model as a `Recogniser`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from asr.ctc.alphabet import read_alphabet
from asr.fusion.neural import Neural
from asr.fusion.settings import Defaults
from asr.pretrained.checkpoint import is_pretrained, open_checkpoint
from asr.recogniser import Recognise, Recognition, Samples
from lmbuild.text.languages import get_language
from segmul.errors import InputError, setting

if TYPE_CHECKING:
    from asr.ctc.network import Network
    from asr.fusion.job import Job

DEFAULTS = {"generic": Defaults(0.5, 3.0, 32)}
_ALTERNATIVES = 10


class Ctc(Neural):
    kind = "ctc"
    defaults = DEFAULTS

    def __init__(self, model: Path, dictionary: Path | None = None, lang: str | None = None):
        super().__init__(model, dictionary, lang)
        alphabet = read_alphabet(self.checkpoint, self.spoken)
        if self.spoken not in (None, "en") and not alphabet.adapter:
            get_language(str(self.spoken))  # nothing else could show that it is misspelt
        if not alphabet.can_write(self.language):
            raise InputError(
                f"{setting('lang')} is '{lang}', a language that {self.checkpoint} lacks the "
                "letters for. Give a model that was trained on it."
            )

    @classmethod
    def claims(cls, model: Path) -> bool:
        classes = is_pretrained(model) and open_checkpoint(model).config.get("architectures")
        return any(str(name).endswith("ForCTC") for name in classes or ())

    def searcher(self, job: "Job") -> Recognise:
        from asr.ctc.network import Network

        return partial(job.recognise, Network, _search)


def _search(job: "Job", network: "Network", clips: list[Samples]) -> list[Recognition]:
    from asr.ctc.beam import beam_search

    results = []
    for clip in clips:
        log_probs, size = job.encoded(clip, network.encode), job.settings.beam_size or 1
        frame, most = len(clip) / job.rate / len(log_probs), _ALTERNATIVES if job.lattices else 1
        found = beam_search(
            log_probs, network.alphabet, job.guide(), size, job.language, frame, most
        )
        results.append(job.result(found, clip))
    return results
