"""The three kinds of input, each read once into integers and then counted as often as needed."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from lmbuild.build_settings import BuildSettings
from lmbuild.count.buckets import Batch
from lmbuild.count.expected import expected_events
from lmbuild.count.job import Job
from lmbuild.count.keys import NO_WORD, Layout
from lmbuild.count.nbest import MOST_RANKS, nbest_events
from lmbuild.count.read_counts import CountLines, count_line_events, read_count_lines
from lmbuild.count.sentences import Sentences, read_sentences, sentence_events
from lmbuild.count.store import Shelf, StoredList
from lmbuild.count.tables import Columns, CountTables, tabulate
from lmbuild.count.vocabulary import SeenWords
from lmbuild.errors import InputError, warn
from lmbuild.segment.lattice import Lattice
from lmbuild.segment.segmenter import Segmenter
from lmbuild.segment.trained_file import load_segmenter
from lmbuild.segment.vocabulary import VocabularySettings, fit_vocabulary
from lmbuild.segment.wordlist import read_lexicon
from lmbuild.text.encode import Encoder, Shard


class Source(Protocol):
    vocabulary: list[str]

    def events(self, layout: Layout, columns: Columns, settings: BuildSettings) -> Iterator[Batch]:
        """Every prefix of an event is an event too, or the suffix of one."""


def source_key(settings: BuildSettings) -> tuple[object, ...]:
    """Settings with the same key can be counted from one source."""
    names = "lang words segmented from_counts segmenter top_words add_units add_collocations"
    return *(
        getattr(settings, name) for name in names.split()
    ), settings.from_counts * settings.order


def read_source(job: Job, settings: BuildSettings) -> Source:
    kind = CountFiles if settings.from_counts else SegmentedText if settings.segmented else RawText
    return kind(job, settings)


def count_source(
    job: Job, source: Source, settings: BuildSettings, ranks: Sequence[int]
) -> CountTables:
    if len(ranks) > MOST_RANKS:
        raise InputError(f"{len(ranks)} values of N at once. Ask for at most {MOST_RANKS}.")
    layout, columns = Layout.of(settings.order, len(source.vocabulary)), Columns(tuple(ranks))
    events = source.events(layout, columns, settings)
    tables = tabulate(events, source.vocabulary, layout, columns, job.budget, job.workers)
    if not tables.buckets and not tables.unigrams[[0, *range(2, len(tables.unigrams))]].any():
        raise InputError(f"{job.name}: holds nothing to count. Check the file.")
    if isinstance(source, CountFiles):
        source.report_gaps(tables)
    return tables


class SegmentedText:
    def __init__(self, job: Job, settings: BuildSettings) -> None:
        self._workers, seen = job.workers, SeenWords(settings, job.encoding)
        sentences = read_sentences(job.blocks(), seen.table, job.workers)
        self._shards = StoredList(sentences, job.budget)
        self.vocabulary, self._word_ids = seen.close()

    def events(self, layout: Layout, columns: Columns, settings: BuildSettings) -> Iterator[Batch]:
        task = partial(_segmented_events, layout, self._word_ids)
        return self._workers.map(task, self._shards, "Finding n-grams")


def _segmented_events(layout: Layout, word_ids: NDArray[np.int32], shard: Sentences) -> Batch:
    return sentence_events(layout, word_ids.take(shard))


class RawText:
    def __init__(self, job: Job, settings: BuildSettings) -> None:
        self._workers = workers = job.workers
        trained = load_segmenter(settings.segmenter, settings.lang) if settings.segmenter else None
        if settings.words is not None:
            lexicon = read_lexicon(settings.words, settings.lang, job.encoding)
        else:
            assert trained is not None
            lexicon = trained.lexicon
        encoder = Encoder(lexicon.language, lexicon.units)
        self._shards = StoredList(encoder.shards(job.blocks(), workers, "Reading text"), job.budget)
        changes = VocabularySettings(
            settings.add_units, settings.add_collocations, settings.top_words
        )
        lexicon = fit_vocabulary(lexicon, self._shards, encoder.units, changes, workers)
        self._lattice = (
            Segmenter.estimate(lexicon, self._shards, workers)
            if trained is None
            else trained.segmenter(lexicon, encoder.units)
        ).lattice
        self.vocabulary = lexicon.words

    def events(self, layout: Layout, columns: Columns, settings: BuildSettings) -> Iterator[Batch]:
        if columns.expected:
            scale = 0.3 if settings.scale is None else settings.scale
            find = partial(expected_events, layout, scale, settings.floor or 0.01)
        else:
            find = partial(nbest_events, layout, columns.ranks)
        task = partial(_lattice_events, self._lattice, find)
        return self._workers.map(task, self._shards, "Finding n-grams")


def _lattice_events(
    lattice: Callable[[Shard], Lattice], find: Callable[[Lattice], Batch], shard: Shard
) -> Batch:
    return find(lattice(shard))


class CountFiles:
    def __init__(self, job: Job, settings: BuildSettings) -> None:
        self._job, seen, shelf = job, SeenWords(settings, job.encoding), Shelf(job.budget)
        self._parts, self._lines = [], np.zeros(settings.order + 1, np.int64)
        for block in job.workers.track(job.blocks(), "Reading counts"):
            rows, counts = read_count_lines(block, seen.table, settings.order)
            self._parts.append((shelf.put(rows), shelf.put(counts)))
            self._lines += np.bincount((rows != NO_WORD).sum(axis=1), minlength=len(self._lines))
        self.vocabulary, self._word_ids = seen.close()

    def events(self, layout: Layout, columns: Columns, settings: BuildSettings) -> Iterator[Batch]:
        parts = (CountLines(rows.load(), counts.load()) for rows, counts in self._parts)
        task = partial(count_line_events, layout, word_ids=self._word_ids)
        return self._job.workers.map_local(task, parts)

    def report_gaps(self, tables: CountTables) -> None:
        for order in range(2, tables.layout.order + 1):
            held = sum(len(bucket[order - 2].keys) for bucket in tables.buckets.values())
            if not held:
                warn(f"{self._job.name}: holds no {order}-grams. Give --order {order - 1}.")
                return
            if held > self._lines[order]:
                warn(
                    f"{self._job.name}: lacks {held - self._lines[order]} of the {order}-grams "
                    "that its longer n-grams begin or end with. They were added to the model."
                )
