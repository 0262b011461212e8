"""The three kinds of input, each read once into integers and then counted as often as needed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from operator import attrgetter
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from lmbuild.build_settings import BuildSettings
from lmbuild.count.buckets import Batch
from lmbuild.count.expected import expected_events
from lmbuild.count.job import Job
from lmbuild.count.keys import NO_WORD, Layout
from lmbuild.count.nbest import nbest_events
from lmbuild.count.read_counts import CountLines, count_line_events, read_count_lines
from lmbuild.count.sentences import Sentences, read_sentences, sentence_events
from lmbuild.count.tables import Columns, CountTables, tabulate
from lmbuild.count.vocabulary import SeenWords
from lmbuild.segment.lattice import Lattice
from lmbuild.segment.lexicon import SENTENCE_END, SENTENCE_START, UNKNOWN, Lexicon
from lmbuild.segment.paths import best_arcs
from lmbuild.segment.segmenter import Segmenter
from lmbuild.segment.trained_file import load_segmenter
from lmbuild.segment.unigram import counted_matches, unigram_costs
from lmbuild.segment.vocabulary import VocabularySettings, fit_vocabulary
from lmbuild.segment.wordlist import read_lexicon
from lmbuild.store import StoredList
from lmbuild.text.detect import language_of
from lmbuild.text.encode import Encoder, Shard
from segmul.errors import InputError, setting, warn


class Source(Protocol):
    vocabulary: list[str]
    shards: StoredList

    def events(self, layout: Layout, columns: Columns, settings: BuildSettings) -> Iterator[Batch]:
        """Every prefix of an event is an event too, or the suffix of one."""


def source_key(settings: BuildSettings) -> tuple[object, ...]:
    """Settings with the same key can be counted from one source."""
    names = "lang words segmented from_counts segmenter top_words add_collocations"
    names += " units_to_add learns_words"
    longest_read = settings.order if settings.from_counts else None
    return attrgetter(*names.split())(settings), longest_read


def counting_key(settings: BuildSettings) -> tuple[object, ...]:
    """Settings of one source that also have this key in common can share their count tables."""
    if settings.counts == "expected":
        return settings.order, settings.scale, settings.floor, settings.kneser_ney
    return (settings.order,)


def read_source(job: Job, settings: BuildSettings) -> Source:
    kind = CountFiles if settings.from_counts else SegmentedText if settings.segmented else RawText
    return kind(job, settings)


def count_source(
    job: Job, source: Source, settings: BuildSettings, ranks: Sequence[int]
) -> CountTables:
    layout = Layout.of(settings.order, len(source.vocabulary))
    fractional = isinstance(source, CountFiles) and source.fractional
    columns = columns_for(settings, ranks, fractional)
    events = source.events(layout, columns, settings)
    tables = tabulate(events, source.vocabulary, layout, columns, job.budget, job.workers)
    if not tables.buckets and not np.delete(tables.unigrams, SENTENCE_START, 0).any():
        raise InputError(f"{job.name}: holds nothing to count. Check the file.")
    if isinstance(source, CountFiles):
        source.report_gaps(tables)
    return tables


def columns_for(settings: BuildSettings, ranks: Sequence[int], fractional: bool = False) -> Columns:
    # Kneser-Ney needs P(c = r) up to r = 4, and Good-Turing up to 8.
    return Columns(tuple(ranks), 5 if settings.kneser_ney else 9, fractional)


def lattice_counter(
    layout: Layout, columns: Columns, settings: BuildSettings
) -> Callable[[Lattice], Batch]:
    if not columns.expected:
        return partial(nbest_events, layout, columns.ranks)
    every_order = not settings.kneser_ney  # which derives the lower orders itself
    return partial(expected_events, layout, float(settings.scale), settings.floor, every_order)


class SegmentedText:
    def __init__(self, job: Job, settings: BuildSettings) -> None:
        self._workers, seen = job.workers, SeenWords(settings)
        sentences = read_sentences(job.blocks(), seen.table, job.workers)
        self.shards = StoredList(sentences, job.budget)
        self.vocabulary, self._word_ids = seen.close()

    def events(self, layout: Layout, columns: Columns, settings: BuildSettings) -> Iterator[Batch]:
        task = partial(_segmented_events, layout, self._word_ids)
        return self._workers.map(task, self.shards, "Finding n-grams")


def _segmented_events(layout: Layout, word_ids: NDArray[np.int32], shard: Sentences) -> Batch:
    return sentence_events(layout, word_ids.take(shard))


class RawText:
    def __init__(self, job: Job, settings: BuildSettings) -> None:
        self._workers = workers = job.workers
        trained = load_segmenter(settings.segmenter, settings.lang) if settings.segmenter else None
        blocks = job.blocks()
        if settings.words is not None:
            lexicon = read_lexicon(settings.words, trained.language if trained else settings.lang)
        elif trained is not None:
            lexicon = trained.lexicon
        else:
            first = list(islice(blocks, 1))
            lines = [line for b in first for line in b.data.decode(errors="ignore").splitlines()]
            lexicon = Lexicon.of(language_of(lines, settings.lang, job.name), {})
            blocks = chain(first, blocks)
        encoder = Encoder(lexicon.language, lexicon.units)
        shards: Iterable[Shard] = encoder.shards(blocks, workers, "Reading text")
        changes = VocabularySettings(
            settings.units_to_add,
            settings.add_collocations,
            settings.learns_words,
            settings.top_words,
        )
        if trained is not None or changes != VocabularySettings():
            shards = self.shards = StoredList(shards, job.budget)
            lexicon = fit_vocabulary(lexicon, shards, encoder.units, changes, workers)
            shards.last_pass = trained is None
        self._lattice: Callable[[Shard], Lattice]
        if trained is None:
            # If the word list is final, this pass keeps the cores busy while the text is read.
            counts = np.zeros(len(lexicon.words), np.int64)
            self.shards = StoredList(counted_matches(lexicon, shards, counts, workers), job.budget)
            self._lattice = Segmenter(lexicon, unigram_costs(counts)).lattice_of_matches
        else:
            self._lattice = trained.segmenter(lexicon, encoder.units).lattice
        self.vocabulary = lexicon.words
        if len(self.shards) and _mostly_unknown(self._lattice(next(iter(self.shards)))):
            warn(
                f"{job.name}: begins with mostly unknown words. Check {setting('lang')} and the "
                "word list."
            )

    def events(self, layout: Layout, columns: Columns, settings: BuildSettings) -> Iterator[Batch]:
        task = partial(_lattice_events, self._lattice, lattice_counter(layout, columns, settings))
        return self._workers.map(task, self.shards, "Finding n-grams")


def _mostly_unknown(lattice: Lattice) -> bool:
    words = lattice.word[best_arcs(lattice)]
    return bool((words == UNKNOWN).sum() > (words > SENTENCE_END).sum())


def _lattice_events(
    lattice: Callable[[Shard], Lattice], find: Callable[[Lattice], Batch], shard: Shard
) -> Batch:
    return find(lattice(shard))


class CountFiles:
    def __init__(self, job: Job, settings: BuildSettings) -> None:
        self._job, seen = job, SeenWords(settings)
        self._lines = np.zeros(settings.order + 1, np.int64)
        self.fractional = False
        self.shards = StoredList(self._read(seen, settings.order), job.budget)
        self.vocabulary, self._word_ids = seen.close()

    def _read(self, seen: SeenWords, order: int) -> Iterator[CountLines]:
        for block in self._job.workers.track(self._job.blocks(), "Reading counts"):
            lines = read_count_lines(block, seen.table, order)
            self._lines += np.bincount((lines[:, :-1] != NO_WORD).sum(axis=1), minlength=order + 1)
            self.fractional |= bool((lines[:, -1] % 1).any())
            yield lines

    def events(self, layout: Layout, columns: Columns, settings: BuildSettings) -> Iterator[Batch]:
        task = partial(count_line_events, layout, self._word_ids)
        return self._job.workers.map_local(task, self.shards, "Finding n-grams")

    def report_gaps(self, tables: CountTables) -> None:
        for order in range(2, tables.layout.order + 1):
            held = sum(len(bucket[order - 2].keys) for bucket in tables.buckets.values())
            if not held:
                warn(
                    f"{self._job.name}: holds no {order}-grams. Give {setting('order')} "
                    f"{order - 1}."
                )
                return
            if held > self._lines[order]:
                warn(
                    f"{self._job.name}: lacks {held - self._lines[order]} of the {order}-grams "
                    "that its longer n-grams begin or end with. They were added to the model."
                )
