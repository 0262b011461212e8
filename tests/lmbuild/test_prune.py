import math
from itertools import chain

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lmbuild.arpa.read import read_arpa
from lmbuild.prune.entropy import importance, prune
from tests.lmbuild import plain_models as plain


def rise_in_perplexity(model, gram):
    """By dropping the n-gram, and summing the divergence of its history over all words."""
    history = gram[:-1]
    kept = {g: value for g, value in model.items() if len(g) <= len(gram) and g != gram}
    smaller = plain.with_backoffs(kept)
    divergence = 0
    for word in set(plain.vocabulary(model)) - {"<s>"}:
        before, after = (plain.logprob(m, history, word) for m in (model, smaller))
        divergence += 10**before * (before - after) * math.log(10)
    first = plain.logprob(model, (), "</s>" if history[0] == "<s>" else history[0])
    rest = sum(plain.logprob(model, history[:n], history[n]) for n in range(1, len(history)))
    return math.expm1(10 ** (first + rest) * divergence)


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(2, 4))
def test_importance_is_the_relative_entropy_or_that_of_a_dependant(tmp_path, seed, order):
    model = plain.random_model(seed, order, "abc")
    tree = read_arpa(plain.save(model, tmp_path / "lm.arpa"))
    rises = {gram: rise_in_perplexity(model, gram) for gram in model if len(gram) > 1}
    for n, values in enumerate(importance(tree), 2):
        for row, value in zip(tree.ngrams(n).words, chain(*values), strict=True):
            gram = tuple(tree.vocabulary[word] for word in row)
            holders = [g for g in rises if any(g[at : at + n] == gram for at in range(len(g)))]
            assert value == pytest.approx(max(rises[g] for g in holders), rel=1e-3, abs=1e-6)


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(1, 4), st.integers(5, 50))
def test_a_pruned_model_has_the_size_and_is_whole_and_normalised(tmp_path, seed, order, size):
    model = plain.random_model(seed, order, "abc")
    report = prune(plain.save(model, tmp_path / "lm.arpa"), tmp_path / "small.arpa", size=size)
    small = plain.load(tmp_path / "small.arpa")
    assert len(small) == sum(report.after) == min(size, len(model))
    assert plain.is_closed(small)
    assert all(small[gram][0] == pytest.approx(model[gram][0], abs=1e-5) for gram in small)
    for history in plain.histories(small, order - 1):
        assert plain.total(small, history) == pytest.approx(1, abs=1e-4)


def test_agrees_with_srilm_but_for_the_suffixes(reference, tmp_path):
    prune(reference / "katz.arpa.xz", tmp_path / "small.arpa", threshold=1e-5)
    ours = plain.load(tmp_path / "small.arpa")
    theirs = plain.load(reference / "katz-pruned.arpa.xz")
    suffixes = {gram[1:] for gram in theirs if len(gram) == 3} - theirs.keys()
    assert suffixes
    assert ours.keys() == theirs.keys() | suffixes
    changed = {suffix[0] for suffix in suffixes}
    for gram, values in theirs.items():
        count = 1 if gram[-1] in changed else 2
        assert ours[gram][:count] == pytest.approx(values[:count], abs=1e-3)


def test_command(segmul, tmp_path):
    model = plain.random_model(1)
    path = plain.save(model, tmp_path / "lm.arpa")
    assert segmul("prune", path, "-o", tmp_path / "same.arpa.gz", "--threshold", 0).code == 0
    assert plain.load(tmp_path / "same.arpa.gz").keys() == model.keys()
    assert "ngram 2=0\nngram 3=0\n" in segmul("prune", path, "--threshold", 10).out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "either --threshold"),
        (["--size", 9, "--threshold", 1], "either --threshold"),
        (["--threshold", -1], "0 or more"),
        (["--threshold", "nan"], "0 or more"),
        (["--size", 2], "the unigrams alone"),
    ],
)
def test_bad_settings(segmul, tmp_path, flags, message):
    outcome = segmul("prune", plain.save(plain.random_model(1), tmp_path / "lm.arpa"), *flags)
    assert outcome.code == 2
    assert message in outcome.err
