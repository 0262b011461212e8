"""From text to ARPA models and count files."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from lmbuild.build_settings import BuildSettings, parse_memory
from lmbuild.count.job import Job
from lmbuild.count.nbest import MOST_RANKS
from lmbuild.count.schemes import ranks_needed
from lmbuild.count.sources import count_source, counting_key, read_source, source_key
from lmbuild.count.tables import CountTables
from lmbuild.count.write_counts import write_counts
from lmbuild.estimate.estimator import Estimator
from lmbuild.rehearsal import rehearsed
from segmul.files.paths import PathLike, Sources, all_encoded, encoded, replacing
from segmul.runtime.workers import ALL_CORES, Workers


@dataclass(frozen=True)
class BuildReport:
    ngrams: tuple[int, ...]
    """How many were written of each order, from 1 up."""


def build(
    text: Sources,
    output: PathLike | None,
    settings: BuildSettings,
    *,
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> BuildReport:
    """Write an ARPA model of `text`, a file or folder or a list of them, to `output`.

    `settings` say how it is cut, counted and smoothed. The bytes depend on neither the memory nor
    the workers.

    >>> built = build_model("news.txt", "two.arpa", BuildSettings(words="words.txt", order=2))
    >>> len(built.ngrams)
    2
    """
    settings = replace(settings, words=encoded(settings.words, encoding))
    with replacing(output), rehearsed(settings, workers):
        [(_, report)] = build_many(all_encoded(text, encoding), {output: settings}, workers=workers)
    return report


def build_many[Output: PathLike | None](
    text: Sources,
    models: Mapping[Output, BuildSettings],
    *,
    workers: Workers = ALL_CORES,
) -> Iterator[tuple[Output, BuildReport]]:
    """The files that `build` would write, each yielded when it is done.

    Models with one vocabulary share the reading, and those of one order share the counting,
    whatever their N, scheme, cutoff and smoothing. They come in that grouping.
    """
    if not models:
        return
    memory = min(parse_memory(settings.memory) for settings in models.values())
    job = Job.within(memory, text, workers, next(iter(models)))
    for output, tables in _counted(job, models):
        sizes = Estimator(tables, models[output], job.budget, job.workers).write(output)
        del tables  # before the next ones are counted
        yield output, BuildReport(sizes)


def count(
    text: Sources,
    output: PathLike | None,
    settings: BuildSettings,
    *,
    workers: Workers = ALL_CORES,
) -> BuildReport:
    """Write the counts behind a model as an SRILM count file."""
    job = Job.within(parse_memory(settings.memory), text, workers, output)
    [(_, tables)] = _counted(job, {output: settings})
    return BuildReport(write_counts(tables, settings, output, job.workers))


def _counted[Output: PathLike | None](
    job: Job, models: Mapping[Output, BuildSettings]
) -> Iterator[tuple[Output, CountTables]]:
    plan: dict[object, dict[object, list[Output]]] = defaultdict(lambda: defaultdict(list))
    for output, settings in models.items():
        plan[source_key(settings)][counting_key(settings)].append(output)
    for countings in plan.values():
        groups = [part for outputs in countings.values() for part in _few_ranks(outputs, models)]
        source = read_source(job, models[groups[0][0]])
        for outputs in groups:
            source.shards.last_pass = outputs is groups[-1]
            ranks = sorted({rank for output in outputs for rank in ranks_needed(models[output])})
            tables = count_source(job, source, models[outputs[0]], ranks)
            for output in outputs:
                yield output, tables
            del tables


def _few_ranks[Output: PathLike | None](
    outputs: list[Output], models: Mapping[Output, BuildSettings]
) -> list[list[Output]]:
    """In parts, where one counting cannot hold all their values of N and the 1 that some need."""
    if len({rank for output in outputs for rank in ranks_needed(models[output])}) <= MOST_RANKS:
        return [outputs]
    return [outputs[at : at + MOST_RANKS - 1] for at in range(0, len(outputs), MOST_RANKS - 1)]
