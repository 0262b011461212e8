"""A mixture's or a higher order's scores for what the decoder, which uses trigrams, has found."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from asr.lattice.graph import NULL
from asr.lattice.paths import best_arcs
from asr.lattice.rescore_units import rescore_units
from asr.recogniser import Recognition, Samples, Word
from asr.sphinx.search import Job, recognise
from lmbuild.unit_scorer.scorer import UnitScorer, load_scorer


def recognise_twice(
    job: Job, lm: Path, lang: str | None, batch: Sequence[Samples]
) -> list[Recognition]:
    """Rescores the lattices of a first pass."""
    scorer = _scorer(lm, lang, job.run)
    found = [_rescored(each, scorer) for each in recognise(replace(job, lattices=True), batch)]
    return found if job.lattices else [replace(each, lattice=None) for each in found]


@lru_cache(maxsize=1)
def _scorer(lm: Path, lang: str | None, _run: str) -> UnitScorer:
    """Once in each worker for each run, since the files may change between runs."""
    return load_scorer(lm, lang)


def _rescored(found: Recognition, scorer: UnitScorer) -> Recognition:
    assert found.lattice is not None
    started = time.thread_time()
    lattice = rescore_units(found.lattice, scorer)
    path = lattice.take(best_arcs(lattice, lattice.scores()))
    columns = path.word, lattice.times[path.source], lattice.times[path.target]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    words = [Word(lattice.vocabulary[word], *times) for word, *times in rows if word != NULL]
    seconds = found.cpu_seconds + time.thread_time() - started
    return replace(found, words=words, lattice=lattice, cpu_seconds=seconds)
