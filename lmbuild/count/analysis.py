"""What more segmentations do to a text's trigram counts: section 4 of Abate and others (2010)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lmbuild.build_settings import BuildSettings, parse_memory
from lmbuild.count.job import Job
from lmbuild.count.sources import count_source, read_source
from lmbuild.count.tables import Table
from segmul.files.paths import Sources
from segmul.runtime.workers import ALL_CORES, Workers

COUNT_RANGES = ("1–3", "4–9", "10–99", "100–999", "≥1000")
_LEAST_OF_RANGES = np.array([1, 4, 10, 100, 1000])


@dataclass(frozen=True)
class NgramAnalysis:
    """The n-grams of the highest order in the N best, by their count there, in COUNT_RANGES."""

    nbest: int
    boosted: tuple[int, ...]
    """Those that the best segmentation has too: the paper's table 1."""
    new: tuple[int, ...]
    """The others: its figure 2. Their sum is its table 2."""

    @property
    def all(self) -> tuple[int, ...]:
        """Its figure 1."""
        return tuple(map(sum, zip(self.boosted, self.new, strict=True)))


def analyse_ngrams(
    text: Sources,
    settings: BuildSettings,
    nbest: Iterable[int] = (1, 2, 5, 10, 50, 100, 1000),
    *,
    workers: Workers = ALL_CORES,
) -> list[NgramAnalysis]:
    """One result for each N, in ascending order. `settings` give the vocabulary and the order."""
    wanted = sorted({replace(settings, nbest=n).nbest for n in nbest})
    job = Job.within(parse_memory(settings.memory), text, workers)
    ranks = sorted({1, *wanted})
    tables = count_source(job, read_source(job, settings), settings, ranks)

    def of_bucket(bucket: list[Table]) -> NDArray[np.int64]:
        return _histograms(tables.columns.load(bucket[-1]))

    found = sum(job.workers.map_local(of_bucket, tables.buckets.values(), "Analysing"))
    if settings.order == 1:
        found = _histograms(tables.unigrams)
    by_rank = dict(zip(ranks, np.asarray(found).tolist(), strict=True))
    return [NgramAnalysis(n, tuple(by_rank[n][0]), tuple(by_rank[n][1])) for n in wanted]


def _histograms(counts: NDArray[np.number]) -> NDArray[np.int64]:
    """For each column, the old and the new n-grams in each range."""
    cells = len(_LEAST_OF_RANGES) + 1
    range_of = np.searchsorted(_LEAST_OF_RANGES, np.arange(_LEAST_OF_RANGES[-1] + 1), "right")
    is_new = counts[:, 0] == 0
    ranges = (range_of.take(column.astype(np.intp), mode="clip") for column in counts.T)
    found = [np.bincount(of + is_new * cells, minlength=2 * cells) for of in ranges]
    return np.reshape(found, (-1, 2, cells))[:, :, 1:]
