"""Reading ARPA files, however they were written, into a model that is whole."""

from lmbuild.arpa.linking import linked_tree
from lmbuild.arpa.sections import read_sections
from lmbuild.arpa.tree import NgramTree, PartedTree
from lmbuild.store import Budget
from segmul.errors import InputError
from segmul.files.paths import PathLike
from segmul.runtime.workers import ALL_CORES, Workers


def read_arpa(path: PathLike, workers: Workers = ALL_CORES) -> NgramTree:
    return read_parted(path, Budget(), workers)[0].whole()


def read_parted(path: PathLike, budget: Budget, workers: Workers) -> tuple[PartedTree, set[str]]:
    """The model, and what was put right that KenLM or pocketsphinx would refuse or misread."""
    words, sections, quirks = read_sections(path, budget, workers)
    for mark in ("<unk>", "<s>", "</s>"):
        if mark.upper() in words and mark not in words:
            words[words.index(mark.upper())] = mark
            quirks.add(f"{mark.upper()} for {mark}")
        if mark != "<unk>" and mark not in words:
            raise InputError(
                f"{path}: {mark} is not among the 1-grams. Build the model with sentence marks."
            )
    if "<UNK>" in words:
        raise InputError(f"{path}: holds both <unk> and <UNK>, which are one word. Rename one.")
    listed = tuple(sum(map(len, section)) for section in sections)
    tree = linked_tree(words, sections, str(path), budget, workers)
    if tree.counts != listed:
        quirks.add("n-grams without their prefix or suffix")
    return tree, quirks
