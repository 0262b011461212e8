import math
import random
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from lmbuild.prune.bigrams import FullBigrams, by_count
from lmbuild.prune.discriminative import GrowingModel
from lmbuild.prune.gold import gold_sentences
from lmbuild.prune.viterbi import BigramSegmenter
from lmbuild.text.languages import get_language

pytestmark = pytest.mark.filterwarnings("ignore::segmul.errors.SegmulWarning")

CHINESE = get_language("zh")
WORDS = [
    "这",
    "样",
    "才",
    "能",
    "更",
    "方",
    "便",
    "这样",
    "才能",
    "能更",
    "方便",
    "样才",
    "更方",
    "便这",
    "才能更",
]


def gold_lines(seed, count=400):
    """Each word favours a few followers, so that bigrams settle what unigrams cannot."""
    draw = random.Random(seed)
    weights = {word: [draw.random() ** 6 for _ in WORDS] for word in WORDS}
    lines = []
    for _ in range(count):
        words = [draw.choice(WORDS)]
        while len(words) < 5 and draw.random() < 0.85:
            words += draw.choices(WORDS, weights[words[-1]])
        lines.append(" ".join(words))
    return lines


@pytest.fixture(scope="module", params=[1, 2])
def training(request):
    sentences = gold_sentences(gold_lines(request.param), CHINESE)
    return BigramSegmenter(FullBigrams.estimate(sentences, CHINESE, 1), sentences)


def cuts(text):
    if not text:
        yield ()
    for word in filter(text.startswith, WORDS):
        yield from ((word, *rest) for rest in cuts(text[len(word) :]))


def scorer(tree):
    ids = {word.replace("_", ""): number for number, word in enumerate(tree.vocabulary)}
    return {
        (x, y): tree.logprobs(np.array([ids[x], ids[y]], np.int32))[1] for x in ids for y in ids
    }


def bigrams(words):
    return list(pairwise(("<s>", *words, "</s>")))


def ranked(scores, sentence):
    paths = cuts("".join(sentence.words))
    return sorted(((sum(map(scores.get, bigrams(p))), p) for p in paths), reverse=True)


def test_viterbi_finds_the_best_path_and_its_margin(training):
    kept = np.random.default_rng(0).random(len(training.full)) < 0.5
    scores, paths = scorer(training.full.model(kept)), training.segment(kept)
    for number, line in enumerate(training.lines(paths)):
        sentence = training.sentences[number]
        (best, _), (second, _), *_ = [*ranked(scores, sentence), (-math.inf, ())]
        assert sum(map(scores.get, bigrams(line.split()))) == pytest.approx(best, abs=1e-4)
        assert paths.margin[number] == pytest.approx(best - second, abs=1e-4)
        assert paths.correct[number] == (line.split() == sentence.words)


def test_importance_is_the_papers_sum_over_sentences(training):
    model, tree = GrowingModel(training), training.full.tree
    model.grow(3)
    full, base = scorer(tree), scorer(training.full.model(model.kept))
    by_full = training.lines(training.segment(np.ones_like(model.kept)))
    wanted, signs = Counter(), set()
    for sentence, *lines in zip(
        training.sentences, by_full, training.lines(model.paths), strict=True
    ):
        first, second = (line.split() for line in lines)
        signs.add(sign := (first == sentence.words) - (second == sentence.words))
        for pair in {*bigrams(first), *bigrams(second)}:
            difference = bigrams(first).count(pair) - bigrams(second).count(pair)
            wanted[pair] += sign * difference * (full[pair] - base[pair])
    assert signs == {-1, 0, 1}
    spelt = [word.replace("_", "") for word in tree.vocabulary]
    pairs = [(spelt[x], spelt[y]) for x, y in tree.ngrams(2).words]
    assert model.importance() == pytest.approx([wanted[pair] for pair in pairs], abs=1e-3)


def test_resegmenting_only_the_doubtful_equals_segmenting_everything(training, monkeypatch):
    model, steps, doubtful, resegment = GrowingModel(training), 0, [], training.resegment
    spy = lambda *given: doubtful.extend(given[-1]) or resegment(*given)  # noqa: E731
    monkeypatch.setattr(type(training), "resegment", staticmethod(spy))
    right_at_first = model.paths.correct.sum()
    while model.grow(2):
        steps += 1
        afresh = training.segment(model.kept)
        del doubtful[-len(training.sentences) :]
        assert (model.paths.bigram == afresh.bigram).all()
        assert (model.paths.starts == afresh.starts).all()
        assert (model.paths.margin <= afresh.margin + 1e-9).all()
    assert 0 < len(doubtful) < steps * len(training.sentences) / 4
    assert model.paths.correct.sum() > right_at_first
    assert model.importance().max() <= 0 < len(model) < len(training.full)
    combined = training.full.by_relative_entropy(len(model) + 5, model.kept)
    assert (combined.sum(), combined[model.kept].all()) == (len(model) + 5, True)


def test_a_count_cutoff_keeps_all_the_bigrams_of_a_count_or_none():
    counts = np.array([1, 5, 2, 2, 9])
    assert [by_count(counts, size).sum() for size in range(1, 7)] == [1, 2, 2, 4, 5, 5]


def test_classes_cover_unseen_numbers_and_foreign_strings():
    train = gold_sentences(["１９９８年 的 ＧＤＰ 。 增长 ３．５％ 。"], CHINESE)
    assert len(train) == 2
    dev = BigramSegmenter(
        FullBigrams.estimate(train, CHINESE, 1), gold_sentences(["2031年的WTO涨12%"], CHINESE)
    )
    assert dev.lines(dev.segment(np.ones(len(dev.full), bool))) == ["2031年 的 WTO 涨 12%"]
