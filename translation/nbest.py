"""The best different translations of a sentence, and their features."""

import heapq
from typing import NamedTuple

import numpy as np

from lmbuild.unit_scorer.tables import Records
from segmul.runtime.jit import kernel
from translation.corpus import Ints
from translation.features import DISTANCE, FEATURES, INTO, LANGUAGE, NO_WORD, OUT
from translation.language_model import Ngrams, after_phrase
from translation.options import Options
from translation.search import NONE, Floats, search, turn


class Candidates(NamedTuple):
    """Best first."""

    words: list[list[str]]
    features: Floats


def best_translations(
    options: Options, model: Ngrams, weights: Floats, window: int, beam: int, count: int
) -> Candidates:
    scores = (options.records["features"] * weights[:LANGUAGE]).sum(axis=1)
    estimates = scores + weights[LANGUAGE] * options.records["alone"]
    order = np.lexsort((-estimates, options.records["end"], options.records["start"]))
    records = options.records.take(order)
    records["score"], records["estimate"] = scores[order], estimates[order]
    steps = _best_paths(records, *search(records, model, weights, window, beam), count)
    ends = (np.flatnonzero(steps == len(records) - 1) + 1).tolist()
    chosen = order[steps].tolist()
    words = [options.words(chosen[start:end]) for start, end in zip([0, *ends], ends, strict=False)]
    return Candidates(words, _features(records, model, steps, len(ends)))


@kernel
def _best_paths(options: Records, found: Records, edges: Records, count: int) -> Ints:
    """The options of the best paths whose words differ, end to end. By A* from the goal back."""
    # Each step back is a hypothesis, the step that follows it, and a hash of the words after it.
    steps, queue = [(len(found) - 1, NONE, 0)], [(0.0, 0)]
    seen = {(NONE, 0): True}
    paths = [0 for _ in range(0)]
    while queue and count:
        loss, step = heapq.heappop(queue)
        at, following, words = steps[-step]
        if (at, words) in seen:
            continue
        seen[at, words] = True
        count -= at == 0
        while at == 0 and following != NONE:
            paths.append(found[steps[following][0]]["option"])
            following = steps[following][1]
        for word in options[found[at]["option"]]["words"][::-1]:
            words = words if word == NO_WORD else words * 1_000_003 + word + 1
        edge = found[at]["edge"]
        while edge != NONE:
            before = edges[edge]["before"]
            lost = found[at]["score"] - (found[before]["score"] + edges[edge]["gain"])
            heapq.heappush(queue, (loss + lost, -len(steps)))  # among ties, the latest first
            steps.append((before, -step, words))
            edge = edges[edge]["other"]
    return np.array(paths)


@kernel
def _features(options: Records, model: Ngrams, steps: Ints, paths: int) -> Floats:
    features = np.zeros((paths, FEATURES))
    path, last, history = 0, options[0], model.start
    for step in steps:
        option, row = options[step], features[path]
        for feature in range(LANGUAGE):
            row[feature] += option["features"][feature]
        logprob, history = after_phrase(model, history, option["words"])
        way = turn(last["end"], option["start"])
        row[LANGUAGE] += logprob
        row[DISTANCE] += abs(option["start"] - last["end"])
        row[INTO + way] += option["turns"][way]
        row[OUT + way] += last["turns"][3 + way]
        last = option
        if step == len(options) - 1:
            path, last, history = path + 1, options[0], model.start
    return features
