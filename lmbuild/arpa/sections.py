"""The sections of an ARPA file, read into tables of word ids and values."""

from collections import deque
from unicodedata import normalize

import numpy as np

from lmbuild.arpa.entries import Entries, parse_entries
from lmbuild.arpa.layout import MAX_ORDER, entry_blocks
from lmbuild.arpa.levels import Rows
from lmbuild.arpa.sorting import packed
from lmbuild.store import Budget, Shelf, Stored
from lmbuild.text.tokens import TokenTable
from segmul.errors import InputError
from segmul.files.paths import PathLike
from segmul.files.reading import Block
from segmul.runtime.workers import Workers

Section = list[Stored]
"""The entries of one order, as tables of their words, log probability and back-off weight."""


def read_sections(
    path: PathLike, budget: Budget, workers: Workers
) -> tuple[list[str], list[Section], set[str]]:
    """The words, the entries as they stand, and the quirks that KenLM or pocketsphinx trip on."""
    table = TokenTable()
    quirks: set[str] = set()
    promised: list[int] = []
    pieces = entry_blocks(path, promised, quirks)
    sections: list[Section] = [[] for _ in range(MAX_ORDER)]
    shelf = Shelf(budget)
    try:
        for order, entries in workers.map_local(_parse, pieces, "Reading the model"):
            words = _numbered(entries, order, table)
            sections[order - 1].append(
                shelf.put(packed(words, entries.log_probs, entries.backoffs))
            )
            if not entries.regular:
                quirks.add("irregular separators or numbers")
            if order == len(promised) and entries.backoffs.any():
                quirks.add("back-off weights at the highest order")
    except InputError:
        deque(pieces, maxlen=0)  # if the file was cut in mid-line, say that instead
        raise
    for order, count in enumerate(promised, 1):
        if (held := sum(map(len, sections[order - 1]))) != count:
            raise InputError(
                f"{path}: the header promises {count} {order}-grams, and the file holds "
                f"{held}. Correct the line 'ngram {order}={count}'."
            )
    return table.spellings(), sections[: len(promised)], quirks


def _parse(piece: tuple[int, Block]) -> tuple[int, Entries]:
    return piece[0], parse_entries(piece[1], piece[0])


def _numbered(entries: Entries, order: int, table: TokenTable) -> Rows:
    known = len(table)
    ids, _ = table.add(entries.words)
    if order == 1 and len(table) != known + len(ids):
        entry = int(np.argmax(ids != np.arange(known, known + len(ids))))
        raise InputError(
            f"{entries.place(entry)}: the word '{table.spellings()[ids[entry]]}' is listed twice. "
            "Remove one of its lines."
        )
    if order > 1 and len(table) > known:
        place = entries.place(int(np.argmax(ids >= known)) // order)
        word, remedy = table.spellings(known)[0], "Add it, or rebuild the model."
        if normalize("NFC", word) in (normalize("NFC", w) for w in table.spellings()[:known]):
            remedy = "It is there with its accents composed otherwise: convert the file to NFC."
        raise InputError(f"{place}: the word '{word}' is not among the 1-grams. {remedy}")
    return ids.reshape(-1, order)
