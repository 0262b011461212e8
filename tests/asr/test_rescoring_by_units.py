"""Lattices under the unit scorer: mixtures, and what a recogniser without a word list spelt."""

import json
import math

import numpy as np
import pytest

from asr.lattice.alternatives import Alternative, from_n_best
from asr.lattice.collection import LatticeSet, read_lattices
from asr.lattice.combination import combine
from asr.lattice.rescore_units import rescore_units
from asr.lattice.tuning import tune_weights
from lmbuild.unit_scorer.mixture import Part, write_mixture
from lmbuild.unit_scorer.scorer import load_scorer
from tests.asr.lattices import all_paths, alternatives, random_lattice, words_of
from tests.lmbuild import plain_models as plain

WORDS = ["a", "b", "cc", "a_b", "cc_a_b", "b_b"]


def open_set(*heard, weight=0.0):
    return LatticeSet({"u": from_n_best(heard, 1.0, weight)}, "generic", open_vocabulary=True)


def language_scores(lattice):
    return [(words_of(lattice, p), lattice.language[p].sum()) for p in all_paths(lattice)]


@pytest.fixture
def likes_a_b(tmp_path):
    shares = {"a_b": 0.5, "a": 0.01, "b": 0.01, "cc": 0.08, "</s>": 0.4}
    model = {(word,): (math.log10(share), 0) for word, share in shares.items()}
    return plain.save(model | {("<s>",): (-99, 0)}, tmp_path / "lm.arpa")


@pytest.mark.parametrize("order", [1, 3, 4])
def test_an_n_best_list_is_scored_exactly_with_its_unknown_units(tmp_path, order):
    path = plain.save(plain.random_model(order, order, WORDS), tmp_path / "lm.arpa")
    scorer, draw = load_scorer(path, "generic"), np.random.default_rng(order)
    heard = [
        Alternative([*draw.choice(["a", "b", "cc", "x", "y", "z", "w"], n), "a", "b"], -n, -1.0)
        for n in range(9)
    ]
    found = language_scores(open_set(*heard, Alternative([], -9)).rescored(path).lattices["u"])
    assert len(found) == 10
    assert all(total == pytest.approx(scorer.score(units)) for units, total in found)


@pytest.mark.parametrize("seed", range(5))
def test_a_mixture_of_unit_models_scores_every_path_of_a_lattice(tmp_path, seed):
    """Such models remember no more than the lattice's nodes do, so nothing is approximate."""
    models = [plain.random_model(seed, order, ["a", "b", "cc"]) for order in (2, 4)]
    parts = [Part(plain.save(m, tmp_path / f"{n}.arpa"), n + 1) for n, m in enumerate(models)]
    write_mixture(tmp_path / "m.json", parts)
    scorer, lattice = load_scorer(tmp_path / "m.json", "generic"), random_lattice(seed)
    found = language_scores(rescore_units(lattice, scorer))
    assert len(found) == len(all_paths(lattice))
    for words, total in found:
        assert total == pytest.approx(scorer.score("_".join(words).split("_") if words else []))


def test_rescore_finds_the_word_in_units_without_spaces(segmul, tmp_path, likes_a_b):
    open_set(Alternative(["a", "cc"], -1), Alternative(["a", "b"], -2)).write(tmp_path / "l")
    assert json.loads((tmp_path / "l/lattices.json").read_text())["open_vocabulary"]
    unweighted = segmul("rescore", tmp_path / "l", "--lm", likes_a_b)
    assert unweighted.out == "a cc (u)\n"
    assert "Give --language-weight" in unweighted.err
    flags = "--lm", likes_a_b, "--language-weight", 0.5, "--lattices", tmp_path / "again"
    assert segmul("rescore", tmp_path / "l", *flags).out == "a b (u)\n"
    assert read_lattices(tmp_path / "again").open_vocabulary
    (tmp_path / "ref.trn").write_text("a b (u)\n")
    assert segmul("rescore", tmp_path / "l", "--oracle", tmp_path / "ref.trn").out == "a b (u)\n"


def test_tuning_leaves_a_weight_of_zero(likes_a_b):
    heard = open_set(Alternative(["a", "cc"], -1), Alternative(["a", "b"], -2)).rescored(likes_a_b)
    weights = tune_weights(heard, lambda found: found["u"] != "a b")
    assert heard.best() == {"u": "a cc"}
    assert heard.weighted(*weights).best() == {"u": "a b"}


def test_words_with_times_vote_with_units_that_have_none():
    sphinx = LatticeSet({"u": alternatives({"A_B X D": 0.6, "A_B C D": 0.4}, 3.0)}, "generic")
    neural = open_set(Alternative(list("abce"), math.log(0.6)), Alternative(list("abcd"), -0.92))
    assert "a b c d" not in [system.best()["u"].lower() for system in (sphinx, neural)]
    assert combine([sphinx, neural]) == {"u": "a b c d"}
