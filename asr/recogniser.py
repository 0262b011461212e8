"""The interface to any way of recognising speech, and the registry of its kinds."""

from __future__ import annotations  # or `inspect.signature` fails on the lazy imports

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from asr.corpus.audio import Samples
from asr.recording.vad import FRAME_SECONDS, Activity
from segmul.errors import warn
from segmul.runtime.workers import Workers
from segmul.transcripts.timed_text import Word as Word

if TYPE_CHECKING:  # they load numba, which a plain decode does without
    from asr.lattice.collection import LatticeSet
    from asr.lattice.graph import Lattice
    from asr.lattice.tuning import CountErrors

ENTRY_POINTS = "segmul.recognisers"


@dataclass(frozen=True, kw_only=True)
class Clip:
    """Audio that a `Recogniser` receives: an utterance, or a part of a long one."""

    id: str
    """The utterance's."""
    path: Path | None
    """None if the audio came as an array."""
    offset: float
    """Where it starts in that file, in seconds."""
    seconds: float
    rate: int
    channel: int | None = None
    """Of that file, counted from 0. None mixes them."""
    _blocks: Callable[[], Iterable[Samples]] = field(repr=False)
    _detects: bool = False
    """Whether voice activity detection applies to it."""
    _is_part: bool = False

    @cached_property
    def samples(self) -> Samples:
        """One channel of 16-bit samples, at `rate`. They are read on first use."""
        return np.concatenate([np.zeros(0, np.int16), *self._blocks()])

    @cached_property
    def _activity(self) -> Activity:
        return Activity.of(self.samples, self.rate, self._detects)

    def _part(self, start: float, samples: Samples, activity: Activity) -> Clip:
        seconds, blocks = len(samples) / self.rate, [samples.copy()].copy
        part = replace(
            self, offset=self.offset + start, seconds=seconds, _blocks=blocks, _is_part=True
        )
        vars(part)["_activity"] = activity
        return part

    def _between(self, first: int, stop: int) -> Clip:
        """In frames of its activity."""
        if stop - first == len(self._activity):
            return self
        begin, end = (round(frame * FRAME_SECONDS * self.rate) for frame in (first, stop))
        return self._part(begin / self.rate, self.samples[begin:end], self._activity[first:stop])

    def _halves(self) -> list[Clip]:
        """Those that hold speech."""
        cut = self._activity.pause()
        halves = self._between(0, cut), self._between(cut, len(self._activity))
        return [half for half in halves if half._activity.is_speech.any()]


@dataclass(frozen=True)
class Recognition:
    """What was said in a clip. Times are in seconds from the clip's start."""

    words: Sequence[Word] = ()
    _: KW_ONLY
    fault: str | None = None
    """What went wrong, to end the warning "3 of 10 utterances ..."."""
    failed: bool = False
    """Whether `fault` left it with no answer. Such a result is never cached."""
    latency: float | None = None
    """The seconds that another program took to answer, by the clock."""
    lattice: Lattice | None = None


@dataclass(frozen=True)
class Trial:
    """A decode of held-out speech."""

    settings: Any
    errors: int
    lattices: LatticeSet


@dataclass(frozen=True)
class NoSettings:
    pass


class Recogniser(ABC):
    """A kind of recogniser. Name a subclass under the entry-point group `segmul.recognisers`.

    Only `kind` and `recognise` are required. It must pickle until `load` is called.
    """

    kind: ClassVar[str]
    """The name of its entry point. It runs the models named `KIND:ANYTHING`."""
    settings_type: ClassVar[type[Any]] = NoSettings
    """A frozen dataclass whose fields all have defaults. They are keys of a recipe's `decode`."""
    grid: ClassVar[Mapping[str, Sequence[float]]] = {}
    """The values that tuning tries for each setting."""
    libraries: ClassVar[Sequence[str]] = ()
    """The installed packages whose versions its results depend on."""
    needs_lm: ClassVar[bool] = False
    max_ngrams: ClassVar[int | None] = None
    """Of any one order of a language model."""
    isolated: ClassVar[bool] = False
    """Whether it runs in processes and not threads: it holds the interpreter lock, or may crash."""
    has_times: bool = True
    """False if its words only share out the clip. `align` then refuses it."""
    sample_rate: int = 16_000
    max_seconds: float | None = None
    """Of a longer recording it gets only the speech, cut at pauses. None means no limit."""
    batch_size: int = 1
    batch_seconds: float = math.inf
    """The most clips, and the most audio, for one call of `recognise`."""
    threads: int = 1
    """The cores that one call may use, set before `prepare`. It is 1 if there is much audio."""
    max_jobs: int | None = None
    """How many batches it can work on at once."""

    def __init__(self, model: str, *, dictionary: Path | None = None, lang: str | None = None):
        """Reads only what describes the model, and refuses one that is damaged."""
        self.model, self.dictionary, self.lang = model, dictionary, lang

    @classmethod
    def claims(cls, model: str) -> bool:
        """Whether a model with no prefix, such as a folder, is of this kind."""
        return False

    @property
    def identity(self) -> object:
        """All that its results depend on, for the cache. A path stands for its content."""
        return self.model, self.dictionary, self.lang

    def check(self) -> None:  # noqa: B027
        """Refuses, before any work, a model that would load and still be of no use."""

    def prepare(self, lm: Path | None, settings: Any, lattices: bool, workers: Workers) -> None:
        """Once for a run, in the caller's process. It may fill in what `settings` leave open."""
        self.lm, self.settings, self.lattices = lm, settings, lattices

    def load(self) -> None:  # noqa: B027
        """Once for a run in each process that decodes, after `prepare`."""

    @abstractmethod
    def recognise(self, clips: Sequence[Clip]) -> Sequence[Recognition]:
        """A result for each clip. Several threads may call it at once."""

    def tune(self, attempt: Callable[[Any], Trial], start: Any, errors: CountErrors) -> Trial:
        """Goes through `grid` a setting at a time. Each `attempt` decodes the held-out speech."""
        best = attempt(start)
        for name, values in self.grid.items():
            settings = best.settings
            others = (replace(settings, **{name: v}) for v in values if v != vars(settings)[name])
            best = min([best, *map(attempt, others)], key=lambda trial: trial.errors)
        return best


def kinds(model: str = "") -> Iterator[type[Recogniser]]:
    """Imports them one by one: the kind that `model` names in its prefix, ours, then plug-ins."""
    points = entry_points(group=ENTRY_POINTS)
    named = [point for point in points if model.startswith(f"{point.name}:")]
    for point in named or sorted(points, key=lambda point: not point.value.startswith("asr.")):
        try:
            kind = point.load()
        except Exception as error:
            warn(f"the recogniser '{point.name}' cannot be imported ({error}). Install it again.")
        else:
            yield kind
