"""The areas around unknown strings, cut again by the statistics of the raw text."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lmbuild.discover import methods
from lmbuild.discover.entropy import Numbers, measure_strings
from lmbuild.discover.settings import DiscoverySettings
from lmbuild.discover.text import CutText
from lmbuild.segment.lexicon import Lexicon
from segmul.files.paths import Sources
from segmul.runtime.workers import ALL_CORES, Workers


@dataclass(frozen=True)
class Discovery:
    words: dict[str, int]
    """Those that the word list lacks, with their counts, the most frequent first."""
    text: CutText


def discover(
    text: Sources,
    lexicon: Lexicon,
    settings: DiscoverySettings = DiscoverySettings(),  # noqa: B008 (it is frozen)
    *,
    workers: Workers = ALL_CORES,
) -> Discovery:
    """Cut `text` by maximal matching, cut it again around what is unknown, and list new words."""
    matched = CutText.read(text, lexicon, workers)
    cut = Resegmenter(matched).resegment(settings.method, workers)
    known = set(lexicon.words)
    counts = cut.words().most_common()
    return Discovery({w: n for w, n in counts if n >= settings.min_count and w not in known}, cut)


class Resegmenter:
    """Measures a text's areas once, for any of the methods. Equal areas are cut alike."""

    def __init__(self, text: CutText) -> None:
        self._text = text
        self._text_length = int(text.native.sum())
        occurrences: dict[bytes, list[int]] = {}
        for start, end in _areas(text).tolist():
            occurrences.setdefault(text.units[start:end].tobytes(), []).append(start)
        self._places = list(occurrences.values())
        firsts = np.array([places[0] for places in self._places], np.int64)
        lengths = np.array([len(key) // text.units.itemsize for key in occurrences], np.int64)
        self._edges = np.append(0, lengths.cumsum())
        offsets = np.arange(self._edges[-1]) - self._edges[:-1].repeat(lengths)
        starts, room = firsts.repeat(lengths) + offsets, lengths.repeat(lengths) - offsets
        self._figures = [
            *measure_strings(text, starts, room),
            text.starts[starts],
            text.unknown[starts],
        ]

    def resegment(self, method: str, workers: Workers = ALL_CORES) -> CutText:
        starts = self._text.starts.copy()
        every_places = workers.track(self._places, "Cutting again")
        for places, (first, last) in zip(every_places, pairwise(self._edges), strict=True):
            area = methods.Area(*(figures[first:last].tolist() for figures in self._figures))
            pattern = np.zeros(len(area), bool)
            pattern[[0, *self._cut(area, method)[:-1]]] = True
            starts[np.add.outer(places, np.arange(len(area)))] = pattern
        return replace(self._text, starts=starts)

    def _cut(self, area: methods.Area, method: str) -> list[int]:
        if method == "entropy-mi":
            return methods.join_dependent(area, methods.left_to_right(area), self._text_length)
        return {
            "entropy": methods.left_to_right,
            "average-entropy": methods.highest_average,
            "both-edges": methods.both_edges,
        }[method](area)


def _areas(text: CutText) -> Numbers:
    """The start and end of each run of unknown strings and the words next to them."""
    firsts = np.flatnonzero(text.starts)
    unknown = np.pad(text.unknown[firsts], 1)
    inside = text.native[firsts] & (unknown[:-2] | unknown[1:-1] | unknown[2:])
    return firsts[np.flatnonzero(np.diff(inside, prepend=False))].reshape(-1, 2)
