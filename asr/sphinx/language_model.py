"""A language model made ready for the decoder, which only ever sees a checked binary file."""

import struct
from collections.abc import Sequence
from pathlib import Path

from asr.sphinx.trie_layout import BINS, MAGIC, MAX_NGRAMS, SEARCH_ORDER, packed_bytes
from lmbuild.arpa.layout import declared_counts
from segmul.errors import InputError, warn
from segmul.files.writing import atomic_file
from segmul.runtime.cache import Cache
from segmul.runtime.workers import Workers


def binary_model(
    lm: Path, cache: Cache, workers: Workers, rescored: bool = False
) -> tuple[Path, list[str]]:
    """The file and its words. `lm` is an ARPA file, converted once, or a Sphinx binary file."""
    if not lm.is_file():
        raise InputError(f"{lm}: no such file. Give an ARPA file; `segmul build` makes one.")
    with lm.open("rb") as stream:
        is_binary = stream.read(len(MAGIC)) == MAGIC
    if not is_binary:
        _check_header(lm, rescored)

    def convert(path: Path) -> None:
        with atomic_file(path) as output:
            if is_binary:  # copied, as the decoder hands names such as *.gz to a shell
                read_vocabulary(lm)
                output.write(lm.read_bytes())
                return
            from asr.sphinx.trie import write_trie
            from lmbuild.arpa.read import read_arpa
            from lmbuild.arpa.tree import NgramTree

            tree = read_arpa(lm, workers)
            _check_size(lm, tree.counts[:SEARCH_ORDER])
            write_trie(NgramTree(tree.vocabulary, tree.levels[:SEARCH_ORDER]), output)

    path = cache.file("binary", "lm.bin", [lm], convert)
    return path, read_vocabulary(path)


def arpa_counts(lm: Path) -> list[int]:
    """Of each order. Empty for any other file, which is told what is wrong when it is read."""
    try:
        return declared_counts(lm)
    except InputError:
        return []


def _check_header(lm: Path, rescored: bool) -> None:
    """Before time is spent on the rest."""
    counts = arpa_counts(lm)
    _check_size(lm, counts[:SEARCH_ORDER])
    if len(counts) > SEARCH_ORDER and not rescored:
        warn(
            f"{lm}: has order {len(counts)}, and the decoder uses trigrams at most. To use the "
            "rest, write --lattices and give them to `segmul rescore`."
        )


def _check_size(lm: Path, counts: Sequence[int]) -> None:
    for order, count in enumerate(counts, 1):
        if count > MAX_NGRAMS:
            raise InputError(
                f"{lm}: has {count:,} {order}-grams, and the decoder holds at most "
                f"{MAX_NGRAMS:,} (33.5 M) of an order. Make it smaller with `segmul prune --size`, "
                "or decode with a smaller model and apply this one with `segmul rescore`."
            )


def read_vocabulary(path: Path) -> list[str]:
    """The words that end a binary model, which are in their place only if the file is whole."""
    try:
        with path.open("rb") as stream:
            order = stream.read(len(MAGIC) + 1)[-1]
            counts = struct.unpack(f"<{order}I", stream.read(4 * order))
            tables = 4 + 4 * BINS * (2 * order - 3) if order > 1 else 0
            ngrams = sum(packed_bytes(counts, n) for n in range(2, order + 1))
            stream.seek(tables + 12 * (counts[0] + 1) + ngrams, 1)
            (size,) = struct.unpack("<i", stream.read(4))
            spellings = stream.read()
        words = spellings.decode().split("\0")[:-1]
        whole = len(spellings) == size and len(words) == counts[0] and order <= 5
    except struct.error, IndexError, UnicodeDecodeError:
        whole = False
    if not whole or not {"<s>", "</s>"} <= set(words):
        raise InputError(f"{path}: the binary model is damaged or cut short. Give its ARPA file.")
    _check_size(path, counts)
    return words
