"""What external recognisers share: cached answers, and failures that cost only their own clip."""

import io
import wave
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import ClassVar, NamedTuple

import numpy as np

from asr.corpus.audio import Samples
from asr.recogniser import Clip, Recogniser, Recognition, Word
from segmul.errors import InputError, check_ranges, setting
from segmul.runtime.array_cache import ArrayCache, Arrays, add_to_clock
from segmul.runtime.cache import ANSWERS
from segmul.runtime.workers import Workers

MAX_ANSWER_BYTES = 16 << 20
_BASE_TIMEOUT, _TIMEOUT_FOR_A_SECOND = 120, 10
_PATIENCE_AT_FIRST, _PATIENCE = 8, 25  # clips in a row on which it does not respond
_CLIPS_FOR_A_TIMEOUT = 3  # it counts as several, since each takes minutes
_MOST_DETAILS = 5


@dataclass(frozen=True, kw_only=True)
class ExternalSettings:
    timeout: float | None = None
    """Seconds to wait for one clip. By default two minutes, and ten times the clip's length."""
    revision: int | str = ""
    """Any label. A new one sets the cached answers aside, as after an upgrade of the system."""
    concurrency: int = 1
    """Clips in progress at once, up to the number of jobs. More may lengthen its latency."""

    def __post_init__(self) -> None:
        ranges = {"timeout": (0.01, 1_000_000), "concurrency": (1, 1000)}
        check_ranges(ranges, timeout=self.timeout, concurrency=self.concurrency)


class Answer(NamedTuple):
    text: str
    latency: float
    cost: float
    """The seconds that count towards the real-time factor."""


class Failure(Exception):
    """A clip got no answer. `detail` is what the other program said about that."""

    def __init__(self, cause: str, detail: str = "") -> None:
        super().__init__(cause)
        printable = "".join(c if c.isprintable() else " " for c in detail[:2000])
        self.cause, self.detail = cause, " ".join(printable.split())[:300]


class Unresponsive(Failure):
    """The next clip is likely to fail in the same way."""


class TimedOut(Unresponsive):
    def __init__(self, who: str, seconds: float) -> None:
        super().__init__(f"{who} took over {seconds:g} s; if it is only slow, raise the timeout")


class External(Recogniser):
    settings_type = ExternalSettings
    settings: ExternalSettings
    has_times = False
    action: ClassVar[str]
    directory: Path
    """Where its relative paths start."""

    def __init__(self, model: str, *, dictionary: Path | None = None, lang: str | None = None):
        if dictionary is not None:
            raise InputError(f"a system that {self.action} takes no dictionary. Leave it out.")
        super().__init__(model, lang=None if lang == "generic" else lang)
        self.directory = Path.cwd()

    def prepare(
        self, lm: Path | None, settings: ExternalSettings, lattices: bool, workers: Workers
    ) -> None:
        if lm is not None:
            raise InputError(f"a system that {self.action} takes no {setting('lm')}. Leave it out.")
        self.check()
        self.max_jobs = settings.concurrency
        super().prepare(lm, settings, lattices, workers)

    def load(self) -> None:
        self._answers = ArrayCache(ANSWERS, self.identity, self.settings.revision)
        self._patience, self._last_cause, self._faults = _PATIENCE_AT_FIRST, "", set[str]()

    def recognise(self, clips: Sequence[Clip]) -> list[Recognition]:
        return list(map(self._recognition, clips))

    def _recognition(self, clip: Clip) -> Recognition:
        answers = []
        try:
            for samples in self.pieces(clip):
                key = self.cache_key(clip) + samples.tobytes()
                answers.append(self._answers.get(key, partial(self._asked, clip, samples)))
        except Failure as failure:
            return Recognition(fault=self._fault(failure), failed=True)
        self._patience = _PATIENCE
        text = " ".join(str(answer["text"]) for answer in answers)
        latency = sum(float(answer["latency"]) for answer in answers)
        return Recognition(_spread(text, clip.seconds), latency=latency if answers else None)

    def _asked(self, clip: Clip, samples: Samples) -> Arrays:
        if self._patience <= 0:
            raise Failure(f"not tried, since on earlier clips {self._last_cause}")
        usual = round(_BASE_TIMEOUT + _TIMEOUT_FOR_A_SECOND * len(samples) / clip.rate, -1)
        try:
            answer = self.ask(clip, samples, self.settings.timeout or usual)
        except Unresponsive as failure:
            self._patience -= _CLIPS_FOR_A_TIMEOUT if isinstance(failure, TimedOut) else 1
            self._last_cause = failure.cause
            raise
        add_to_clock(answer.cost)
        text = answer.text.encode(errors="replace").decode()  # JSON may hold half a character
        return {"text": np.array(text), "latency": np.array(answer.latency)}

    def _fault(self, failure: Failure) -> str:
        """Each distinct fault becomes a warning, so only the first few keep their details."""
        whole = ": ".join(filter(None, [failure.cause, failure.detail]))
        if len(self._faults) < _MOST_DETAILS:
            self._faults.add(whole)
        return f"got no answer ({whole if whole in self._faults else failure.cause})"

    def give_up(self) -> None:
        """Before an `Unresponsive` that is sure to recur."""
        self._patience = 0

    def pieces(self, clip: Clip) -> Iterator[Samples]:
        """Each is one question. An empty clip needs none."""
        if len(clip.samples):
            yield clip.samples

    def cache_key(self, clip: Clip) -> bytes:
        """What an answer depends on, besides the samples."""
        return ascii(wav_name(clip)).encode()

    @abstractmethod
    def ask(self, clip: Clip, samples: Samples, timeout: float) -> Answer:
        """Raises `Failure` if there is no answer."""


def wav_name(clip: Clip) -> str:
    return f"{clip.path.stem if clip.path else 'audio'}.wav"


def wav_bytes(samples: Samples, rate: int) -> bytes:
    data = io.BytesIO()
    with wave.open(data, "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        file.writeframes(samples.tobytes())
    return data.getvalue()


@contextmanager
def wav_file(clip: Clip) -> Iterator[Path]:
    """The clip's own file if that is mono 16-bit WAV at its rate, or else a copy that is."""
    found = None
    with suppress(wave.Error, EOFError, OSError), wave.open(str(clip.path), "rb") as file:
        found = file.getparams()[:4]
    if clip.path and found == (1, 2, clip.rate, len(clip.samples)):
        yield clip.path.absolute()
        return
    with TemporaryDirectory(prefix="segmul-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, wav_name(clip))
        path.write_bytes(wav_bytes(clip.samples, clip.rate))
        yield path


def _spread(text: str, seconds: float) -> list[Word]:
    """An answer has no times, so its words share the clip by their lengths."""
    words = text.split()
    ends = [0, *accumulate(map(len, words))]
    times = [seconds * end / max(ends[-1], 1) for end in ends]
    return [Word(word, times[at], times[at + 1]) for at, word in enumerate(words)]
