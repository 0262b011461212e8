"""A word list's entries to distinct spellings and unit ids, by whole arrays: lists can be long."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.text.encode import LINE_END, MARKS, PUNCTUATION, Encoder, Shard
from lmbuild.text.languages.base import Language


class Sequences(NamedTuple):
    """The unit ids of some words, end to end."""

    ids: NDArray[np.int32]
    lengths: NDArray[np.int32]


def distinct_words(
    entries: Iterable[str], language: Language, reserved: Collection[str], with_parts: bool
) -> tuple[list[str], list[str], Sequences]:
    """The sorted spellings, the names of their units, and their sequences of those."""
    encoder = Encoder(language)
    lines = encoder.encode([entry for entry in entries if entry.lower() not in reserved])
    lines = np.append(lines[lines != PUNCTUATION], _parts(lines) if with_parts else lines[:0])
    ends = np.flatnonzero(lines == LINE_END)
    lengths = np.diff(ends, prepend=-1) - 1
    places = dict(zip(_spellings(lines, ends, encoder), range(len(ends)), strict=True))
    places.pop("", None)
    spellings = sorted(places)
    chosen = np.fromiter(map(places.__getitem__, spellings), np.intp, len(spellings))
    lengths = lengths[chosen]
    ids = lines[np.arange(lengths.sum()) + (ends[chosen] - lengths.cumsum()).repeat(lengths)]
    # Units are numbered as the sorted words meet them, so the list's own order changes nothing.
    present, first_places = np.unique(ids, return_index=True)
    in_order = np.concatenate([np.arange(len(MARKS)), present[first_places.argsort()]])
    numbers = np.zeros(len(encoder.units), np.int32)
    numbers[in_order] = np.arange(len(in_order))
    units = [encoder.units[unit] for unit in in_order.tolist()]
    return spellings, units, Sequences(numbers[ids], lengths.astype(np.int32))


def _parts(lines: Shard) -> Shard:
    """Of the entries that hold a break, which no word crosses in a text, each part as a line."""
    is_end = lines == LINE_END
    line = is_end.cumsum() - is_end
    parts = lines[np.isin(line, line[lines == PUNCTUATION])]
    parts[parts == PUNCTUATION] = LINE_END
    return parts


def _spellings(lines: Shard, ends: NDArray[np.intp], encoder: Encoder) -> list[str]:
    language, units = encoder.language, np.array(encoder.units, object)
    text = f"\n{language.joiner}{language.joiner.join(units[lines].tolist())}"
    if language.joiner:
        text = text.replace(f"{language.joiner}\n", "\n").replace(f"\n{language.joiner}", "\n")
    spellings = text.split("\n")[1:-1]
    is_plain = np.array([unit in MARKS or language.joins_plainly(unit) for unit in encoder.units])
    for line in np.unique(ends.searchsorted(np.flatnonzero(~is_plain[lines]))).tolist():
        start = ends[line - 1] + 1 if line else 0
        spellings[line] = language.word(units[lines[start : ends[line]]].tolist())
    return spellings
