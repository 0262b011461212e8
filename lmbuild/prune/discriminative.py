"""Discriminative pruning (Li, Wang, Ren and Li 2006): a unigram model grows by the bigrams that
most help it to segment the training text as the gold words are."""

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa.levels import Rows
from lmbuild.arpa.tree_search import ABSENT, first_children
from lmbuild.prune.bigrams import Mask
from lmbuild.prune.viterbi import BigramSegmenter, Paths
from segmul.runtime.jit import kernel

_ROUNDING = 1e-9


class GrowingModel:
    """The paper's base model. One call of `grow` is its figure 2; repeated calls, its figure 4."""

    def __init__(self, training: BigramSegmenter) -> None:
        self._training = training
        full, steps = training.full, training.steps
        self.kept = np.zeros(len(full), bool)
        self.paths = training.segment(self.kept)
        self._full_paths = training.segment(~self.kept)
        self._backoff = np.zeros(full.tree.counts[0], np.float32)
        sentence = np.repeat(np.arange(len(steps.first) - 1, dtype=np.int32), np.diff(steps.first))
        listed = steps.bigram != ABSENT
        self._by_bigram = _index(steps.bigram[listed], sentence[listed], len(full))
        arcs = np.flatnonzero(np.diff(steps.source, prepend=-1))
        histories = steps.history[steps.source[arcs]]
        self._by_history = _index(histories, sentence[arcs], len(self._backoff))

    def __len__(self) -> int:
        return int(np.count_nonzero(self.kept))

    def importance(self) -> NDArray[np.float64]:
        """Equations 13 to 16, for the bigrams that the model lacks:
        ± [n(W_F, xy) - n(W_B, xy)] [log P_F(y|x) - log P_B(y) - log α_B(x)], over all sentences."""
        importance = np.zeros(len(self.kept))
        _count_differences(
            self._full_paths, self.paths, self._training.steps.first_node, importance
        )
        importance[self.kept] = 0
        rows = np.flatnonzero(importance)
        importance[rows] *= self._gain(rows)
        return importance

    def with_more(self, count: int) -> Mask:
        """The bigrams that the model would have after `grow(count)`."""
        kept = self.kept.copy()
        kept[self._most_important(count)] = True
        return kept

    def grow(self, count: int) -> int:
        """Add up to `count` bigrams, and say how many. None are added to a saturated model."""
        added = self._most_important(count)
        gain, before = self._gain(added), self._backoff.astype(np.float64)
        self.kept[added] = True
        self._backoff = self._training.full.model(self.kept).levels[0].backoff
        # No path can overtake the best until the changes to a sentence's scores use up its margin.
        changed = np.flatnonzero(self._backoff != before)
        _charge(*self._by_history, changed, (self._backoff - before)[changed], self.paths.margin)
        _charge(*self._by_bigram, added, gain, self.paths.margin)
        in_doubt = np.flatnonzero(self.paths.margin < _ROUNDING)
        self._training.resegment(self.kept, self._backoff, self.paths, in_doubt)
        return len(added)

    def _most_important(self, count: int) -> NDArray[np.intp]:
        importance = self.importance()
        useful = np.flatnonzero(importance > 0)
        return useful[np.argsort(-importance[useful], kind="stable")[:count]]

    def _gain(self, rows: NDArray[np.intp]) -> NDArray[np.float64]:
        unigrams, bigrams = self._training.full.tree.levels
        own = bigrams.logprob[rows].astype(np.float64)
        return own - unigrams.logprob[bigrams.word[rows]] - self._backoff[bigrams.prefix[rows]]


def _index(keys: Rows, sentences: Rows, key_count: int) -> tuple[Rows, Rows]:
    """The sentences that hold a key are `sentences[first[key] : first[key + 1]]`, with repeats."""
    return first_children(keys, key_count), sentences[np.argsort(keys)]


@kernel
def _charge(
    first: Rows,
    sentences: Rows,
    keys: NDArray[np.intp],
    changes: NDArray[np.float64],
    margin: NDArray[np.float64],
) -> None:
    """Takes the size of each key's change from the `margin` of every sentence that holds it.

    Those of key `k` are `sentences[first[k] : first[k + 1]]`.
    """
    for place in range(len(keys)):
        for holder in range(first[keys[place]], first[keys[place] + 1]):
            margin[sentences[holder]] -= abs(changes[place])


@kernel
def _count_differences(
    full: Paths, base: Paths, first_node: Rows, counts: NDArray[np.float64]
) -> None:
    """Adds to `counts`, for the sentences that just one model cuts correctly, each bigram's uses on
    the correct path less its uses on the wrong one.
    """
    for sentence in range(len(full.correct)):
        if full.correct[sentence] != base.correct[sentence]:
            sign = 1 if full.correct[sentence] else -1
            for node in range(first_node[sentence], first_node[sentence + 1]):
                if full.bigram[node] != ABSENT:
                    counts[full.bigram[node]] += sign
                if base.bigram[node] != ABSENT:
                    counts[base.bigram[node]] -= sign
