"""Every way to translate each part of a sentence, under every segmentation."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.discover.text import is_native
from lmbuild.text.languages.base import Language
from lmbuild.unit_scorer.tables import Records
from translation.features import CUT_LOSS, CUTS, FOREIGN, OPTION, UNKNOWN
from translation.table import PhraseTable
from translation.tokens import Source

_MOST_LOSS = 20.0


class Options(NamedTuple):
    """The first stands for the start of the sentence, and the last, after its units, the end."""

    records: Records
    texts: list[str]

    def words(self, path: Sequence[int]) -> list[str]:
        return " ".join(self.texts[option] for option in path[:-1]).split()


def gather_options(
    source: Source, losses: NDArray[np.float64], table: PhraseTable, language: Language
) -> Options:
    """Phrases that begin and end where some segmentation cuts, and copies of the best one's words.

    `losses` has the loss of a cut before each unit and after the last, which is 0 in the best.
    """
    size, can_cut = len(source.units), (losses < _MOST_LOSS).tolist()
    copied = [at for at, span in enumerate(source.spans) if span in source.verbatim]
    entries = [
        (start, end, entry)
        for start in range(size)
        if can_cut[start]
        for end, entry in table.matches(source.units, start)
        if can_cut[end] and not any(start <= at < end for at in copied)
    ]
    translated = {(start, end) for start, end, _ in entries}
    for start, end in pairwise(np.flatnonzero(losses == 0).tolist()):
        native = is_native(language, source.units[start]) and source.units[start][0].isalpha()
        native = native and start not in copied
        if not native or (start, end) not in translated:
            copy = table.made_up(source.typed(start, end), UNKNOWN if native else FOREIGN)
            entries.append((start, end, copy))
    entries = [(0, 0, table.made_up("<s>")), *entries, (size, size + 1, table.made_up("</s>"))]
    records = np.frombuffer(bytearray().join(entry.options for *_, entry in entries), OPTION)
    spans = np.repeat([row[:2] for row in entries], [len(row[2].texts) for row in entries], axis=0)
    records["start"], records["end"] = spans.T
    loss = losses[records["start"]]
    records["features"][:, CUTS], records["features"][:, CUT_LOSS] = loss > 0, loss
    return Options(records, [text for *_, entry in entries for text in entry.texts])
