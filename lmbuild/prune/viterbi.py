"""A bigram Viterbi segmenter that is run on one text many times, under changing models."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.arpa.levels import Rows
from lmbuild.arpa.tree_search import ABSENT
from lmbuild.prune.bigrams import FullBigrams, Mask
from lmbuild.prune.gold import GoldSentence
from lmbuild.segment.lattice import build_lattice
from lmbuild.segment.lexicon import SENTENCE_END, SENTENCE_START, UNKNOWN
from lmbuild.text.encode import LINE_END
from segmul.runtime.jit import kernel


class Steps(NamedTuple):
    """Every pair of neighbouring arcs in a text's lattice, with its bigram looked up once.

    A sentence's start is the `</s>` arc of the sentence before it.
    """

    first: Rows
    """The steps of a sentence are `first[sentence] : first[sentence + 1]`."""
    source: Rows
    target: Rows
    bigram: Rows
    """The row in the full model, or ABSENT."""
    history: Rows
    """For each arc, its word as a history."""
    unigram: NDArray[np.float64]
    emission: NDArray[np.float64]
    """For each arc, log10 P(units | word). A class costs every path the same, so it is 0."""
    node: Rows
    """Where each arc starts."""
    first_node: Rows
    gold_starts: Mask


class Paths(NamedTuple):
    """The best path through each sentence."""

    starts: Mask
    """For each node, whether a word starts there."""
    bigram: Rows
    """For each node, the bigram that ends in the word that starts there, or ABSENT."""
    correct: Mask
    margin: NDArray[np.float64]
    """For each sentence, how far behind the second-best path is."""


class BigramSegmenter:
    def __init__(self, full: FullBigrams, sentences: Sequence[GoldSentence]) -> None:
        self.full, self.sentences = full, sentences
        self.steps = _steps(full, sentences)

    def segment(self, kept: Mask) -> Paths:
        nodes, count = len(self.steps.gold_starts), len(self.sentences)
        paths = Paths(
            np.zeros(nodes, bool),
            np.full(nodes, ABSENT, np.int32),
            np.zeros(count, bool),
            np.zeros(count),
        )
        self.resegment(kept, self.full.model(kept).levels[0].backoff, paths, np.arange(count))
        return paths

    def resegment(
        self, kept: Mask, backoff: NDArray[np.float32], paths: Paths, sentences: NDArray[np.intp]
    ) -> None:
        _viterbi(self.steps, self.full.tree.levels[1].logprob, kept, backoff, sentences, paths)

    def lines(self, paths: Paths) -> list[str]:
        """The sentences as written, with spaces between the words found."""
        joiner, starts = self.full.lexicon.language.joiner, paths.starts.tolist()
        return [
            "".join(
                (" " if starts[node] else joiner) + piece
                for node, piece in enumerate(sentence.pieces, first)
            ).lstrip()
            for sentence, first in zip(self.sentences, self.steps.first_node.tolist(), strict=False)
        ]


def _steps(full: FullBigrams, sentences: Sequence[GoldSentence]) -> Steps:
    lexicon, tree = full.lexicon, full.tree
    unit_ids = {unit: number for number, unit in enumerate(lexicon.units)}
    shard, gold_starts = [LINE_END], [True]
    for sentence in sentences:
        shard += [*(unit_ids.get(unit, len(unit_ids)) for unit in sentence.units), LINE_END]
        gold_starts += [*sentence.starts, not sentence.cuts_a_unit]
    lattice = build_lattice(lexicon, np.array(shard, np.int32))
    model_ids = {word: number for number, word in enumerate(tree.vocabulary)}
    in_model = np.array([model_ids[word] for word in lexicon.words], np.int32)
    word = in_model[lattice.word]
    history = np.where(lattice.word == SENTENCE_END, in_model[SENTENCE_START], word)

    arcs_out = np.diff(lattice.first_arc)
    followers = arcs_out[lattice.end[:-1]]
    first_step = np.concatenate([[0], np.cumsum(followers)])
    source = np.repeat(np.arange(len(followers), dtype=np.int32), followers)
    target = lattice.first_arc[lattice.end[source]] + np.arange(len(source)) - first_step[source]
    return Steps(
        first_step[lattice.first_arc[lattice.first_node[1:]] - 1].astype(np.int32),
        source,
        target.astype(np.int32),
        tree.children(2, history[source], word[target]),
        history,
        tree.levels[0].logprob[word].astype(np.float64),
        np.where(lattice.word == UNKNOWN, -math.log10(len(unit_ids)), 0.0),
        np.repeat(np.arange(len(arcs_out), dtype=np.int32), arcs_out),
        lattice.first_node[1:],
        np.array(gold_starts),
    )


@kernel
def _viterbi(
    steps: Steps,
    logprob: NDArray[np.float32],
    kept: Mask,
    backoff: NDArray[np.float32],
    sentences: NDArray[np.intp],
    paths: Paths,
) -> None:
    """Cuts `sentences` under the model of the `kept` bigrams, and updates their part of `paths`:
    the best path, its margin over the second best, and whether it is the gold one.
    """
    arcs = len(steps.node)
    best, second, best_step = np.empty(arcs), np.empty(arcs), np.empty(arcs, np.int32)
    for sentence in sentences:
        first, last = steps.first[sentence], steps.first[sentence + 1] - 1
        start, end = steps.source[first], steps.target[last]
        for arc in range(start, end + 1):
            best[arc] = second[arc] = -np.inf
        best[start] = 0.0
        for step in range(first, last + 1):
            source, target, bigram = steps.source[step], steps.target[step], steps.bigram[step]
            score = steps.emission[target]
            if bigram != ABSENT and kept[bigram]:
                score += logprob[bigram]
            else:
                score += backoff[steps.history[source]] + steps.unigram[target]
            if best[source] + score > best[target]:
                second[target] = max(best[target], second[source] + score)
                best[target], best_step[target] = best[source] + score, step
            else:
                second[target] = max(second[target], best[source] + score)
        paths.margin[sentence] = best[end] - second[end]

        nodes = range(steps.first_node[sentence], steps.first_node[sentence + 1])
        for node in nodes:
            paths.starts[node], paths.bigram[node] = False, ABSENT
        while end != start:
            node, step = steps.node[end], best_step[end]
            paths.starts[node], paths.bigram[node] = True, steps.bigram[step]
            end = steps.source[step]
        paths.correct[sentence] = True
        for node in nodes:
            paths.correct[sentence] &= paths.starts[node] == steps.gold_starts[node]
