"""Checking an ARPA file before KenLM or pocketsphinx sees it: they crash on what is caught here."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from lmbuild.arpa.levels import unigram_level
from lmbuild.arpa.read import read_parted
from lmbuild.arpa.tree import PartedTree
from lmbuild.store import Budget
from segmul.files.paths import PathLike
from segmul.runtime.workers import ALL_CORES, Workers


@dataclass(frozen=True)
class ArpaSummary:
    counts: tuple[int, ...]
    """N-grams of each order, with any prefixes and suffixes that had to be added."""
    vocabulary: list[str] = field(repr=False)
    """With `<s>`, `</s>` and, if the model has it, `<unk>`."""
    quirks: tuple[str, ...]
    """Why the file needs a plain copy. Empty if other tools read it rightly as it is."""

    @property
    def order(self) -> int:
        return len(self.counts)


def check_arpa(path: PathLike, workers: Workers = ALL_CORES) -> ArpaSummary:
    """Read every entry, and raise InputError for a file that is not a whole model."""
    return _summary(*read_parted(path, Budget(), workers))


@contextmanager
def plain_arpa(path: PathLike, workers: Workers = ALL_CORES) -> Iterator[tuple[Path, ArpaSummary]]:
    """Check the file, and give it, or a temporary copy without its quirks, and its summary."""
    tree, quirks = read_parted(path, Budget(), workers)
    summary = _summary(tree, quirks)
    if not summary.quirks:
        del tree  # the caller is about to load the model again
        yield Path(path), summary
        return
    if summary.order == 1:
        nothing = np.empty(0, np.float32)
        tree = PartedTree(tree.vocabulary, [*tree.levels, unigram_level(nothing, nothing)])
    with TemporaryDirectory(prefix="segmul-") as folder:
        copy = Path(folder, "plain.arpa")
        tree.write(copy, workers)
        del tree
        yield copy, summary


def _summary(tree: PartedTree, quirks: set[str]) -> ArpaSummary:
    if len(tree.levels) == 1:
        quirks = quirks | {"no section for 2-grams"}
    return ArpaSummary(tree.counts, tree.vocabulary, tuple(sorted(quirks)))
