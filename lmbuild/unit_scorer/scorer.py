"""The unit scorer as Python sees it, and its loading."""

import functools
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray

from lmbuild.text.detect import Lang
from lmbuild.text.languages import get_language
from lmbuild.text.languages.base import BREAK, Language
from lmbuild.unit_scorer import steps
from lmbuild.unit_scorer.layout import lay_out
from lmbuild.unit_scorer.mixture import Part, read_parts
from lmbuild.unit_scorer.tables import ITEM, PAUSE, UNKNOWN_UNIT, Records, Tables
from segmul.errors import check_ranges
from segmul.files.paths import PathLike, encoded
from segmul.runtime.cache import user_cache
from segmul.runtime.workers import ALL_CORES, Workers

UNKNOWN_LOG10 = -7.0
"""log10 P of a unit that no word covers. It is the same in every model: leaving such units out
would reward a small vocabulary, and P(<unk>) is the mass of all of them, not of one."""

_CODE = (
    "lmbuild.arpa",
    "lmbuild.segment.lexicon",
    "lmbuild.text.languages",
    "lmbuild.unit_scorer.layout",
    "lmbuild.unit_scorer.tables",
)

State = Records


class UnitScorer:
    """P(next unit | units so far), summed over every segmentation, in natural logarithms.

    `load_scorer` makes one. It never changes, and a state is a value, so threads may share both.
    """

    def __init__(self, tables: Tables, language: Language) -> None:
        self.tables, self.language = tables, language
        text = tables.spellings.tobytes()
        self._spellings = [text[a:b] for a, b in pairwise(tables.starts.tolist())]
        self.units = [spelling.decode() for spelling in self._spellings]
        """Those of all its words, sorted. A unit's place here is its id."""
        self._ids = {unit: at for at, unit in enumerate(self.units)} | {BREAK: PAUSE}

    @property
    def order(self) -> int:
        return int(self.tables.parts["order"].max())

    @property
    def counts(self) -> tuple[int, ...]:
        """The n-grams of each order, over all the models of a mixture."""
        histories, counts = self.tables.histories, [0] * self.order
        for part in self.tables.parts:
            first, size = part["empty"], 1
            for order in range(part["order"]):
                size = int(histories[first + size - 1]["stop"] - histories[first]["first"])
                first, counts[order] = histories[first]["longer"], counts[order] + size
                if not size:
                    break
        return tuple(counts)

    def start(self) -> State:
        """The state at the start of a sentence."""
        state = np.zeros(2 * len(self.tables.parts), ITEM)
        steps.start(self.tables, state)
        return state

    def advance(self, state: State, unit: str) -> tuple[float, State]:
        """The score of `unit`, spelt as the language normalises it, and the state after it.

        The empty unit is punctuation, which no word may cross.
        """
        return steps.advance_exactly(self.tables, state, self._ids.get(unit, UNKNOWN_UNIT))

    def finish(self, state: State) -> float:
        """The score of ending the sentence."""
        return steps.finish(self.tables, state)

    def begun(self, state: State, beginning: bytes) -> float:
        """The score of a unit of which only these first bytes of UTF-8 are known."""
        first = bisect_left(self._spellings, beginning)
        stop = bisect_left(self._spellings, beginning + b"\xff", first)
        return steps.mass(self.tables, state, first, stop)

    def score(self, units: Iterable[str]) -> float:
        """Of a whole sentence, with its end."""
        return float(self.scores(units).sum())

    def scores(self, units: Iterable[str]) -> NDArray[np.float64]:
        """Of each unit of a sentence, and last of its end."""
        ids = np.array([*map(self.unit_id, units)], np.int64)
        return steps.score_units(self.tables, self.start(), ids)

    def unit_id(self, unit: str) -> int:
        return self._ids.get(unit, UNKNOWN_UNIT)

    def with_unknown(self, unknown: float) -> UnitScorer:
        """With another log10 probability for a unit that no word covers."""
        check_ranges({"unknown": (-30, 0)}, unknown=unknown)
        parts = self.tables.parts.copy()
        parts["unknown"] = 10.0**unknown
        return UnitScorer(self.tables._replace(parts=parts), self.language)

    def parts(self) -> list[UnitScorer]:
        """Each model of a mixture by itself."""
        alone = self.tables.parts.copy()
        alone["weight"] = 1
        tables = (self.tables._replace(parts=part) for part in np.split(alone, len(alone)))
        return [UnitScorer(each, self.language) for each in tables]


def load_scorer(
    model: PathLike,
    lang: Lang = None,
    *,
    unknown: float = UNKNOWN_LOG10,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> UnitScorer:
    """The unit scorer of `model`, an ARPA file or a mixture. It is parsed once, and then cached.

    `unknown` is the log10 probability of a unit that no word covers.

    >>> scorer = load_scorer("lm.arpa")
    >>> scorer.score(["ngày", "mai"]) > scorer.score(["mai", "ngày"])
    True
    """
    return scorer_of(read_parts(encoded(model, encoding)), lang, workers).with_unknown(unknown)


def scorer_of(parts: Sequence[Part], lang: Lang, workers: Workers) -> UnitScorer:
    paths = [part.path for part in parts]
    # A pipe can be read only once, and the reader explains whatever else is no file.
    load = _cached if all(path.is_file() for path in paths) else lay_out
    tables, language = load(paths, lang, workers)
    for array in tables:
        array.flags.writeable = False  # as mapped arrays are, so that kernels are compiled once
    weighted = tables.parts.copy()
    weighted["weight"], weighted["unknown"] = [part.weight for part in parts], 10**UNKNOWN_LOG10
    return UnitScorer(tables._replace(parts=weighted), language)


def _cached(paths: Sequence[Path], lang: Lang, workers: Workers) -> tuple[Tables, Language]:
    laid_out = functools.cache(lambda: lay_out(paths, lang, workers))

    def save(folder: Path) -> str:
        tables, language = laid_out()
        for name, array in tables._asdict().items():
            # Given a real file, numpy writes it in C, and does not say that the disk is full.
            with (folder / f"{name}.npy").open("wb") as stream:
                np.save(SimpleNamespace(write=stream.write), array)
        return language.code

    given = get_language(lang) if lang else None
    with user_cache(*_CODE) as cache:
        stage = cache.stage("scorer", paths[0].name, paths, given and given.code)
        if not stage.run_if_room(save):
            return laid_out()
        files = (stage.folder / f"{name}.npy" for name in Tables._fields)
        tables = Tables(*(np.asarray(np.load(file, mmap_mode="r")) for file in files))
        return tables, given or get_language(stage.facts)
