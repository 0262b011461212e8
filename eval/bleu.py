"""BLEU and chrF by sacreBLEU, and whether the gap between two translations could be luck."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_TRIALS = 2000
_HAN = re.compile("[\u3400-\u9fff\uf900-\ufaff\U00020000-\U000323af]")
_OTHER_UNSPACED = re.compile("[\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff]")
"""Thai, Lao, Tibetan, Burmese, Khmer, and Japanese kana."""


def tokeniser_for(references: Sequence[str]) -> str:
    """sacreBLEU's default cuts at spaces, and so takes a whole Chinese sentence for one word."""
    text = "".join(references)
    han, other = len(_HAN.findall(text)), len(_OTHER_UNSPACED.findall(text))
    if 5 * (han + other) <= sum(map(str.isalpha, text)):
        return "13a"
    return "zh" if han > 4 * other else "char"


class Metric:
    """`BLEU` or `chrF` against one set of references."""

    def __init__(self, name: str, references: Sequence[str], lowercase: bool = False) -> None:
        from sacrebleu.metrics.bleu import BLEU
        from sacrebleu.metrics.chrf import CHRF

        self._metric: Any = (
            BLEU(lowercase, force=True, tokenize=tokeniser_for(references), references=[references])
            if name == "BLEU"
            else CHRF(lowercase=lowercase, references=[references])
        )

    @property
    def signature(self) -> str:
        return str(self._metric.get_signature())

    def counts(self, translations: Sequence[str]) -> NDArray[np.int64]:
        """A row for each sentence. Rows add."""
        return np.array(self._metric._extract_corpus_statistics(translations, None), np.int64)

    def score(self, counts: NDArray[np.int64]) -> float:
        return self._of_total(counts.sum(axis=0))

    def p_value(self, first: NDArray[np.int64], second: NDArray[np.int64]) -> float:
        """By paired randomisation (Riezler and Maxwell 2005).

        sacreBLEU's own test does not count ties, so it finds equal translations different.
        """
        gap = abs(self.score(first) - self.score(second))
        differences = (second - first)[(second != first).any(axis=1)]
        swapped = np.random.default_rng(0).integers(2, size=(_TRIALS, len(differences)))
        moved = swapped @ differences
        pairs = zip(first.sum(axis=0) + moved, second.sum(axis=0) - moved, strict=True)
        as_large = sum(abs(self._of_total(a) - self._of_total(b)) >= gap for a, b in pairs)
        return (as_large + 1) / (_TRIALS + 1)

    def _of_total(self, total: NDArray[np.int64]) -> float:
        return float(self._metric._compute_score_from_stats(total.tolist()).score)
