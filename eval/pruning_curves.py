"""Segmentation F and perplexity against model size, for each way of choosing bigrams."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eval.segmentation import WordCounts, score_segmentation
from eval.significance import paired_p_value
from lmbuild.prune.bigrams import FullBigrams, Mask, by_count
from lmbuild.prune.discriminative import GrowingModel
from lmbuild.prune.gold import GoldSentence
from lmbuild.prune.viterbi import BigramSegmenter


@dataclass(frozen=True)
class Point:
    """One model on the held-out text."""

    bigrams: int
    perplexity: float
    words: WordCounts
    errors: list[int]
    """For each sentence, the words missed plus the words wrongly found."""

    @property
    def f(self) -> float:
        return self.words.f or 0.0

    def p_value(self, other: Point) -> float:
        return paired_p_value([a - b for a, b in zip(self.errors, other.errors, strict=True)])


class Experiment:
    def __init__(
        self, full: FullBigrams, train: Sequence[GoldSentence], dev: Sequence[GoldSentence]
    ) -> None:
        self.full = full
        self._training, self._dev = BigramSegmenter(full, train), BigramSegmenter(full, dev)
        self._counts, self._dev_words = full.counts(full.word_ids(train)), full.word_ids(dev)
        known = set(full.lexicon.words)
        self._unknown = [
            {
                w
                for w, units in zip(s.words, s.word_units, strict=True)
                if "_".join(units) not in known
            }
            for s in dev
        ]
        self._scored: dict[tuple[int, str], WordCounts] = {}

    def measure(self, kept: Mask) -> Point:
        lines = self._dev.lines(self._dev.segment(kept))
        counts = [self._score(number, line) for number, line in enumerate(lines)]
        return Point(
            int(np.count_nonzero(kept)),
            self.full.perplexity(kept, self._dev_words),
            sum(counts, WordCounts()),
            [each.gold + each.found - 2 * each.correct for each in counts],
        )

    def cutoff(self, sizes: Sequence[int]) -> Iterator[Mask]:
        return (by_count(self._counts, size) for size in sizes)

    def relative_entropy(self, sizes: Sequence[int], base: Mask | None = None) -> Iterator[Mask]:
        return (self.full.by_relative_entropy(size, base) for size in sizes)

    def one_step(self, sizes: Sequence[int]) -> Iterator[Mask]:
        """Smaller than asked where too few bigrams have any importance."""
        return map(GrowingModel(self._training).with_more, sizes)

    def step_by_step(self, sizes: Sequence[int], step: int) -> list[Mask]:
        """A model for each size, as far as it can be reached, and last the saturated one."""
        model, models = GrowingModel(self._training), []
        for size in sizes:
            while len(model) + step <= size and model.grow(step):
                pass
            models.append(model.with_more(size - len(model)))
        while model.grow(step):
            pass
        return [*models, model.kept]

    def _score(self, number: int, line: str) -> WordCounts:
        # Most sentences are cut alike by most models.
        if (number, line) not in self._scored:
            words = self._dev.sentences[number].words
            known = set(words) - self._unknown[number]
            self._scored[number, line] = score_segmentation([" ".join(words)], [line], known)
        return self._scored[number, line]


def size_at(curve: Sequence[Point], f: float) -> int | None:
    """Where a curve first reaches `f`, by linear interpolation; None if it never does."""
    if curve[0].f >= f:
        return curve[0].bigrams
    for low, high in pairwise(curve):
        if high.f >= f:
            return round(np.interp(f, [low.f, high.f], [low.bigrams, high.bigrams]))
    return None


def correlation(points: Sequence[Point]) -> float | None:
    """Pearson's, between perplexity and F."""
    perplexities, scores = [p.perplexity for p in points], [p.f for p in points]
    if len(points) < 3 or len(set(perplexities)) == 1 or len(set(scores)) == 1:
        return None
    return float(np.corrcoef(perplexities, scores)[0, 1])
