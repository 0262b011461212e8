"""The full bigram model of a gold text. A smaller model is a mask over its bigrams."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa.levels import Rows, parts_of
from lmbuild.arpa.read import read_arpa
from lmbuild.arpa.tree import NgramTree
from lmbuild.arpa.tree_search import ABSENT
from lmbuild.build import build
from lmbuild.build_settings import BuildSettings
from lmbuild.prune.entropy import importance, keep
from lmbuild.prune.gold import GoldSentence
from lmbuild.prune.selection import most_important
from lmbuild.segment.lexicon import Lexicon
from lmbuild.text.languages.base import Language
from segmul.files.writing import write_lines
from segmul.runtime.workers import Workers

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class FullBigrams:
    lexicon: Lexicon
    tree: NgramTree

    @classmethod
    def estimate(cls, sentences: Sequence[GoldSentence], language: Language, least: int) -> Self:
        """Katz back-off over the words seen at least `least` times."""
        counts = Counter(units for sentence in sentences for units in sentence.word_units)
        entries = {"_".join(units): units for units, count in counts.items() if count >= least}
        spellings = {units: word for word, units in entries.items()}
        lines = (" ".join(spellings.get(u, "<unk>") for u in s.word_units) for s in sentences)
        settings = BuildSettings(segmented=True, order=2, smoothing="katz")
        with TemporaryDirectory(prefix="segmul-") as folder:
            write_lines(Path(folder, "text"), [*lines, "<unk>"])
            build(Path(folder, "text"), Path(folder, "arpa"), settings, workers=Workers(1))
            return cls(Lexicon.of(language, entries), read_arpa(Path(folder, "arpa")))

    def __len__(self) -> int:
        return self.tree.counts[1]

    def model(self, kept: Mask) -> NgramTree:
        masks = (kept[rows] for rows, _ in parts_of(self.tree.levels[1]))
        return keep(self.tree, [masks]).whole()

    def word_ids(self, sentences: Sequence[GoldSentence]) -> Rows:
        """The gold words, with sentence marks."""
        ids = {word: number for number, word in enumerate(self.tree.vocabulary)}
        words = (w for s in sentences for w in ("<s>", *map("_".join, s.word_units), "</s>"))
        return np.array([ids.get(word, ids["<unk>"]) for word in words], np.int32)

    def counts(self, word_ids: Rows) -> NDArray[np.intp]:
        rows = self.tree.children(2, word_ids[:-1], word_ids[1:])
        return np.bincount(rows[rows != ABSENT], minlength=len(self))

    def perplexity(self, kept: Mask, word_ids: Rows) -> float:
        """With unknown words left out."""
        unscored = [self.tree.vocabulary.index(word) for word in ("<s>", "<unk>")]
        logprobs = self.model(kept).logprobs(word_ids)
        return float(10 ** -logprobs[~np.isin(word_ids, unscored)].mean())

    def by_relative_entropy(self, size: int, base: Mask | None = None) -> Mask:
        """The `size` bigrams of most relative entropy, after those of `base`."""
        values = np.concatenate([np.empty(0, np.float32), *importance(self.tree)[0]])
        if base is not None:
            values[base] = np.inf
        ((kept,),) = most_important([[values]], size)
        return kept


def by_count(counts: NDArray[np.intp], size: int) -> Mask:
    """The lowest count cutoff that leaves at most `size` bigrams."""
    cutoff = np.sort(counts)[-size - 1] if size < len(counts) else 0
    return counts > cutoff
