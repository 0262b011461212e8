"""The seam: all that the harness, the runner and the studies know of a way to recognise speech."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from asr.lattice.tuning import CountErrors
from segmul.runtime.workers import Workers
from segmul.transcripts.timed_text import Word as Word

if TYPE_CHECKING:  # they load numba, which a plain decode does without
    from asr.lattice.collection import LatticeSet
    from asr.lattice.graph import Lattice

Settings = TypeVar("Settings")
"""A frozen dataclass whose fields all have defaults. They are keys of a recipe's `decode`."""
Item = TypeVar("Item")
Result = TypeVar("Result")
Samples = NDArray[np.int16]


@dataclass(frozen=True)
class Recognition:
    words: Sequence[Word] = ()
    lattice: "Lattice | None" = None
    """The alternatives, if they were asked for and the recogniser has any."""
    fault: str | None = None
    """What went wrong, to end the sentence "3 of 10 utterances ..."."""
    cpu_seconds: float = 0.0
    """Without the loading of models. The harness times a recogniser that does not say."""


Recognise = Callable[[Sequence[Samples]], Sequence[Recognition]]
"""From a batch of utterances to what was said in each. It must pickle."""


@dataclass(frozen=True)
class Trial(Generic[Settings]):
    """A decode of held-out speech."""

    settings: Settings
    errors: int
    lattices: "LatticeSet"


class Recogniser(ABC, Generic[Settings]):
    """A subclass in `asr/*/recogniser.py`, or in any module that has been imported, is a kind."""

    kind: ClassVar[str]
    settings_type: ClassVar[type[Any]]
    grid: ClassVar[Mapping[str, Sequence[float]]] = {}
    """The values that tuning tries for each setting."""
    libraries: ClassVar[Sequence[str]] = ()
    """The installed packages whose versions its results depend on."""
    needs_lm: ClassVar[bool] = False
    max_ngrams: ClassVar[int | None] = None
    """Of any one order of a language model."""
    sample_rate: int = 16_000
    max_seconds: float = 30.0
    """It is given longer audio in pieces, which are cut at pauses."""
    batch_size: int = 1

    def __init__(self, model: Path, dictionary: Path | None = None, lang: str | None = None):
        """Reads only what describes the model, and refuses one that is damaged."""
        self.model, self.dictionary, self.lang = model, dictionary, lang

    @classmethod
    @abstractmethod
    def claims(cls, model: Path) -> bool:
        """Whether the model is of this kind."""

    @property
    def identity(self) -> object:
        """All that its results depend on, for the cache. A path stands for its content."""
        return self.model, self.dictionary

    def check(self) -> None:
        """Refuses, before any work, a model that would load and still be of no use."""

    def completed(self, settings: Settings, lm: Path | None) -> Settings:
        """With whatever they leave to the model filled in."""
        return settings

    @abstractmethod
    def prepare(
        self, lm: Path | None, settings: Settings, lattices: bool, workers: Workers
    ) -> Recognise:
        """Does once what all utterances share. `lattices` asks for alternatives."""

    def share_out(
        self, work: Callable[[Item], Result], batches: Iterable[Item], workers: Workers
    ) -> Iterator[Result]:
        return workers.map(work, batches, "decoding")

    def tune(
        self, attempt: Callable[[Any], Trial[Settings]], start: Settings, errors: CountErrors
    ) -> Trial[Settings]:
        """Goes through `grid` a setting at a time. Each `attempt` decodes the held-out speech."""
        best = attempt(start)
        for name, values in self.grid.items():
            settings: Any = best.settings
            others = (replace(settings, **{name: v}) for v in values if v != vars(settings)[name])
            best = min([best, *map(attempt, others)], key=lambda trial: trial.errors)
        return best
