"""The first build on a machine compiles its later kernels on a second core, by a tiny build."""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from lmbuild.build_settings import BuildSettings
from lmbuild.count.keys import Layout
from lmbuild.count.schemes import ranks_needed
from lmbuild.count.sources import columns_for, lattice_counter
from lmbuild.count.tables import tabulate
from lmbuild.estimate.estimator import Estimator
from lmbuild.segment.lattice import Lattice
from lmbuild.segment.lexicon import SENTENCE_END, SPECIAL_WORDS
from lmbuild.store import Budget
from segmul.runtime.compiling import on_first_compile
from segmul.runtime.processes import aside, may_have_children
from segmul.runtime.workers import Workers


@contextmanager
def rehearsed(settings: BuildSettings, workers: Workers) -> Iterator[None]:
    is_raw = not (settings.segmented or settings.from_counts)
    with ExitStack() as stack:
        if is_raw and workers.cores > 1 and may_have_children():
            start = on_first_compile(lambda: stack.enter_context(aside(rehearse, settings)))
            stack.enter_context(start)
        yield


def rehearse(settings: BuildSettings) -> tuple[int, ...]:
    warnings.simplefilter("ignore")
    vocabulary = [*SPECIAL_WORDS, "word"]
    first_arc, ends, words, first_node, units = (
        np.array(values, np.int32)
        for values in ([0, 1, 2], [1, 2], [len(SPECIAL_WORDS), SENTENCE_END], [0, 2], [2, 0])
    )
    one_word = Lattice(first_arc, ends, words, np.zeros(2, np.int64), first_node, units)
    layout, workers = Layout.of(settings.order, len(vocabulary)), Workers(1)
    columns = columns_for(settings, sorted(ranks_needed(settings)))
    events = lattice_counter(layout, columns, settings)(one_word)
    tables = tabulate([events], vocabulary, layout, columns, Budget(), workers)
    return Estimator(tables, settings, Budget(), workers).write(os.devnull)
