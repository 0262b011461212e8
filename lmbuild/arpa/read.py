"""Reading ARPA files, however they were written, into a model that is whole."""

from lmbuild.arpa.sections import read_sections
from lmbuild.arpa.tree import NgramTree, build_tree
from segmul.errors import InputError
from segmul.paths import PathLike
from segmul.workers import ALL_CORES, Workers


def read_arpa(path: PathLike, workers: Workers = ALL_CORES) -> NgramTree:
    return read_with_quirks(path, workers)[0]


def read_with_quirks(path: PathLike, workers: Workers) -> tuple[NgramTree, set[str]]:
    """The model, and what was put right that KenLM or pocketsphinx would refuse or misread."""
    model, quirks = read_sections(path, workers)
    words = model.vocabulary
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
    if model.orders[-1].backoff.any():
        quirks.add("back-off weights at the highest order")
    tree = build_tree(model, str(path))
    if tree.counts != tuple(map(len, model.orders)):
        quirks.add("n-grams without their prefix or suffix")
    return tree, quirks
