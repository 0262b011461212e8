"""What the batches of one neural decode share, and the work that is the same for every kind."""

import hashlib
import secrets
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from asr.fusion.guide import Guide
from asr.fusion.scripts import is_simplified, simplified_words
from asr.fusion.settings import FusionSettings
from asr.fusion.transcript import Transcript, lattice_of
from asr.pieces.pauses import is_silent
from asr.pretrained.checkpoint import Checkpoint
from asr.recogniser import Recognition, Samples
from lmbuild.text.languages.base import Language
from lmbuild.unit_scorer.scorer import UnitScorer, load_scorer
from segmul.runtime.cache import MAX_BYTES, Cache

Model = TypeVar("Model")
Encoding = NDArray[np.float16]

NO_SPEECH = "get an empty hypothesis because the audio holds no speech"
_loading = threading.Lock()


@dataclass
class Job:
    checkpoint: Checkpoint
    spoken: str | None
    """The language, as the network names it."""
    language: Language
    rate: int
    lm: Path | None
    scorer: UnitScorer | None
    settings: FusionSettings
    lattices: bool
    cache: Cache
    _run: str = field(default_factory=secrets.token_hex)
    _stored_bytes: int = 0
    _spared: dict[int, float] = field(default_factory=dict)
    """By thread: the CPU seconds of the encodings that were found in the cache."""

    def __getstate__(self) -> dict[str, Any]:
        """A cluster's worker maps the language model from the cache, once for all its batches."""
        return vars(self) | {"scorer": None, "lm": self.lm and self.lm.absolute()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.scorer = _scorer(self.lm, self.language.code, self._run) if self.lm else None

    @property
    def guided(self) -> bool:
        return self.scorer is not None and any(self.settings.weights())

    def recognise(
        self,
        load: Callable[[Checkpoint, str, str | None], Model],
        search: Callable[["Job", Model, list[Samples]], list[Recognition]],
        batch: Sequence[Samples],
    ) -> list[Recognition]:
        """Silence never reaches the network, which would invent words for it."""
        from asr.pretrained.loading import inference

        with _loading, inference():
            model = _loaded(
                load, self.checkpoint, self.checkpoint.identity, self.settings.device, self.spoken
            )
        started = time.thread_time()
        heard = {at: clip for at, clip in enumerate(batch) if not is_silent(clip, self.rate)}
        with inference():
            results = search(self, model, list(heard.values())) if heard else []
        found = dict(zip(heard, results, strict=True))
        spent = time.thread_time() - started + self._spared.pop(threading.get_ident(), 0.0)
        return [
            replace(
                found.get(at) or self.result([], clip, NO_SPEECH), cpu_seconds=spent / len(batch)
            )
            for at, clip in enumerate(batch)
        ]

    def guide(self) -> Guide | None:
        return Guide(self.scorer, self.settings) if self.scorer and self.guided else None

    def encoded(self, samples: Samples, encode: Callable[[Samples], Encoding]) -> Encoding:
        """Through the cache, as far as a run can fill it, so a clip is encoded only once."""
        sound = hashlib.sha256(samples.tobytes()).hexdigest()
        inputs = self.checkpoint.identity, self.settings.device, self.spoken, sound
        stage = self.cache.stage("encoding", "encode a clip", *inputs)
        if stage.done:
            thread = threading.get_ident()
            self._spared[thread] = self._spared.get(thread, 0.0) + stage.facts
        elif self._stored_bytes > MAX_BYTES:
            return encode(samples)

        def make(folder: Path) -> float:
            started, made = time.thread_time(), encode(samples)
            np.save(folder / "clip.npy", made)
            self._stored_bytes += made.nbytes
            return time.thread_time() - started

        stage.run(make)
        encoding: Encoding = np.load(stage.folder / "clip.npy")
        return encoding

    def result(
        self, best_first: Sequence[Transcript], samples: Samples, fault: str | None = None
    ) -> Recognition:
        found, lattice = best_first or [Transcript([], 0.0, 0.0)], None
        if self.scorer and self.guided and is_simplified(self.scorer):
            found = [replace(each, words=simplified_words(each.words)) for each in found]
        if self.lattices:
            lattice = lattice_of(found, len(samples) / self.rate, self.language, self.settings)
        return Recognition(found[0].words, lattice, fault)


@lru_cache(maxsize=1)
def _scorer(lm: Path, lang: str, run: str) -> UnitScorer:
    return load_scorer(lm, lang)


@lru_cache(maxsize=1)
def _loaded(
    load: Any, checkpoint: Checkpoint, identity: str, device: str, spoken: str | None
) -> Any:
    return load(checkpoint, device, spoken)
