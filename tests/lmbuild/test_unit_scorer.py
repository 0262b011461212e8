import json
import math
import random
import shutil
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eval.perplexity import perplexity
from lmbuild.build import build
from lmbuild.build_settings import BuildSettings
from lmbuild.unit_scorer import layout, lookup
from lmbuild.unit_scorer.mixture import Part, write_mixture
from lmbuild.unit_scorer.scorer import load_scorer
from segmul.errors import InputError
from segmul.files.reading import read_lines
from tests.lmbuild import plain_models as plain

WORDS = ["c_c", "b", "a_b_c", "a", "đa", "b_c", "c", "a_b", "đ_đ", "đa_a"]
"""Out of order, and đ is no word by itself."""
UNITS = ["a", "b", "c", "đ", "đa"]
UNKNOWN = 1e-7
sentences = st.lists(st.sampled_from([*UNITS, "z"]), max_size=6)


def probability(model, units, whole, history=("<s>",)):
    """Of the sentence if `whole`, or else of all the sentences that begin with it."""
    if not units:
        return 10 ** plain.logprob(model, history[-4:], "</s>") if whole else 1
    total = 0
    if (units[0],) not in model:
        total += UNKNOWN * probability(model, units[1:], whole, (*history, "<unk>"))
    for word in plain.vocabulary(model):
        spelt = word.split("_")
        if units[: len(spelt)] == spelt or (not whole and spelt[: len(units)] == units):
            rest = probability(model, units[len(spelt) :], whole, (*history, word))
            total += 10 ** plain.logprob(model, history[-4:], word) * rest
    return total


def next_probabilities(model, units):
    beginnings = [probability(model, units[:at], False) for at in range(len(units) + 1)]
    return np.array([*beginnings[1:], probability(model, units, True)]) / beginnings


def scorer_for(model, folder, lang="generic"):
    return load_scorer(plain.save(model, folder / "lm.arpa"), lang)


def state_after(scorer, units):
    state = scorer.start()
    for unit in units:
        _, state = scorer.advance(state, unit)
    return state


@settings(max_examples=40)
@given(st.integers(0, 999), st.integers(1, 4), st.booleans(), sentences)
def test_every_step_equals_the_enumeration(tmp_path, seed, order, has_unk, units):
    model = plain.random_model(seed, order, WORDS + ["<unk>"] * has_unk)
    scorer = scorer_for(model, tmp_path)
    state, found = scorer.start(), []
    for unit in units:
        score, state = scorer.advance(state, unit)
        found.append(score)
    found.append(scorer.finish(state))
    assert found == pytest.approx(np.log(next_probabilities(model, units)), abs=1e-5)
    assert scorer.score(units) == pytest.approx(sum(found))


@settings(max_examples=15)
@given(st.integers(0, 999), sentences)
def test_next_units_sum_to_one_and_beginnings_to_their_units(tmp_path, seed, units):
    scorer = scorer_for(plain.random_model(seed, 3, WORDS), tmp_path)
    state = state_after(scorer, units)
    shares = {unit: math.exp(scorer.advance(state, unit)[0]) for unit in UNITS}
    assert sum(shares.values()) + math.exp(scorer.finish(state)) == pytest.approx(1, abs=1e-5)
    for beginning in (b"", b"a", b"\xc4", "đ".encode(), "đa".encode(), "đb".encode(), b"ab"):
        wanted = [unit for unit in UNITS if unit.encode().startswith(beginning)]
        found = math.exp(scorer.begun(state, beginning))
        assert found == pytest.approx(sum(map(shares.get, wanted)) + UNKNOWN, abs=2 * UNKNOWN)
        first, stop = 0, len(scorer.units)
        for depth, byte in enumerate(beginning):
            first, stop = lookup.narrow(scorer.tables, first, stop, depth, byte)
        assert scorer.units[first:stop] == wanted


@settings(max_examples=15)
@given(st.integers(0, 999), sentences)
def test_a_mixture_weighs_each_step(tmp_path, seed, units):
    models = [plain.random_model(seed, 3, WORDS), plain.random_model(seed, 2, ["z", "b_a", "a"])]
    paths = [plain.save(model, tmp_path / f"{n}.arpa") for n, model in enumerate(models)]
    write_mixture(tmp_path / "m.json", [Part(paths[0], 3), Part(paths[1], 1)])
    scorer = load_scorer(tmp_path / "m.json", "generic")
    each = [next_probabilities(model, units) for model in models]
    assert scorer.scores(units) == pytest.approx(np.log(np.dot([0.75, 0.25], each)), abs=1e-5)
    assert scorer.parts()[1].scores(units) == pytest.approx(np.log(each[1]), abs=1e-5)
    state = state_after(scorer, units)
    assert math.exp(scorer.begun(state, b"")) + math.exp(scorer.finish(state)) == pytest.approx(
        1, abs=1e-5
    )


@pytest.mark.filterwarnings("ignore:.*discounts cannot be estimated")
@pytest.mark.parametrize("smoothing", ["katz", "kneser-ney"])
def test_agrees_with_kenlm_on_covered_text(tmp_path, smoothing):
    draw = random.Random(1)
    words = ["".join(w) for n in (1, 2, 3) for w in product("天地人和山水", repeat=n)]
    words = words[:6] + draw.sample(words[6:], 60)
    lines = ["".join(draw.choices([*words, "，"], k=draw.randint(2, 9))) + "天" for _ in range(600)]
    (tmp_path / "words").write_text("\n".join(words))
    (tmp_path / "text").write_text("\n".join(lines[:500]))
    choices = BuildSettings(lang="zh", words=tmp_path / "words", order=5, smoothing=smoothing)
    build(tmp_path / "text", tmp_path / "lm.arpa", choices)
    scorer = load_scorer(tmp_path / "lm.arpa", "zh")
    total = sum(scorer.score(scorer.language.marked_units(line)) for line in lines[400:])
    wanted = perplexity(tmp_path / "lm.arpa", lines[400:], "zh").unit_logprob
    assert total / math.log(10) == pytest.approx(wanted, rel=1e-6)


def test_agrees_with_kenlm_on_a_model_of_srilm(reference):
    scorer = load_scorer(reference / "katz-pruned.arpa.xz")
    lines = list(read_lines(reference / "dev.seg.txt"))
    total = sum(scorer.score(scorer.language.marked_units(line)) for line in lines)
    wanted = perplexity(reference / "katz-pruned.arpa.xz", lines).unit_logprob
    assert total / math.log(10) == pytest.approx(wanted, rel=1e-4)


def test_no_text_is_impossible(tmp_path):
    long_word = "_".join("x" * 60)
    model = {("<s>",): (-99, 0), ("</s>",): (-0.5, 0), (long_word,): (-0.5, 0), ("b",): (-99, 0)}
    scorer = scorer_for(model, tmp_path)
    assert scorer.score("b") == scorer.score("z") == pytest.approx(math.log(10) * -7.5)
    assert scorer.with_unknown(-3).score("z") == pytest.approx(math.log(10) * -3.5)
    assert scorer.score("x" * 60) == pytest.approx(math.log(10) * -1)
    for units in ("x" * 59, [*"x" * 59, "z"], [*"x" * 59, "", "x"]):
        assert -math.inf < scorer.score(units) < math.log(UNKNOWN)


def test_threads_share_a_scorer_and_states_stay_small(tmp_path):
    scorer = scorer_for(plain.random_model(1, 3, WORDS), tmp_path)
    texts = [random.Random(seed).choices(UNITS, k=3000) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(scorer.score, texts)) == list(map(scorer.score, texts))
    assert len(state_after(scorer, texts[0])) < 20


def test_a_model_is_parsed_once_and_again_when_it_changes(tmp_path, monkeypatch):
    reads, read = [], layout.read_arpa
    monkeypatch.setattr(layout, "read_arpa", lambda *given: reads.append(1) or read(*given))
    scores = [
        scorer_for(plain.random_model(seed, 2, WORDS), tmp_path).score("ab")
        for seed in (1001, 1001, 1002)
    ]
    assert len(reads) == 2
    assert scores[0] == scores[1] != scores[2]


@pytest.mark.parametrize(("words", "lang"), [("天地", "th"), ("天地", "vi"), ("ab", "zh")])
def test_a_model_in_another_script_is_refused(tmp_path, words, lang):
    with pytest.raises(InputError, match=f"not in the script of '{lang}'"):
        scorer_for(plain.random_model(1, 2, words), tmp_path, lang)


def mixture(*models, **more):
    listed = [{"path": path, "weight": weight} for path, weight in models]
    return json.dumps({"format": "segmul mixture", "version": 1, "models": listed} | more)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a mixture"),
        ("[]", "not a mixture"),
        (mixture(), "not a mixture"),
        (mixture(("lm.arpa", 0)), "weight above 0"),
        (mixture(("lm.arpa", 1), ("lm.arpa", math.nan)), "weight above 0"),
        (mixture((3, 1)), "not a mixture"),
        (mixture(("gone.arpa", 1)), "gone.arpa is missing"),
        (mixture(("m.json", 1)), "a mixture itself"),
        (mixture(version=2), "Upgrade segmul"),
    ],
)
def test_a_bad_mixture_is_refused(tmp_path, text, message):
    plain.save(plain.random_model(1), tmp_path / "lm.arpa")
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scorer(tmp_path / "m.json")


def test_an_order_beyond_kenlm_is_scored_by_units(tmp_path):
    model = {("a",) * n: (-0.3, 0) for n in range(1, 9)} | {("a",) * 9: (-0.01, 0)}
    path = plain.save(model | {("<s>",): (-99, 0), ("</s>",): (-0.5, 0)}, tmp_path / "lm.arpa")
    found = perplexity(path, [" ".join("a" * 10)], "generic")
    assert found.unit_logprob == pytest.approx(8 * -0.3 + 2 * -0.01 - 0.5, abs=1e-5)
    assert found.perplexity is None


def test_the_language_is_told_by_the_script(tmp_path):
    scorer = scorer_for(plain.random_model(1, 2, ["天地", "人"]), tmp_path, None)
    assert (scorer.language.code, set(scorer.units)) == ("zh", set("天地人"))


def test_a_mixture_of_version_1_opens(tmp_path):
    for name, seed in ("words.arpa", 1), ("units.arpa", 2):
        plain.save(plain.random_model(seed), tmp_path / name)
    stored = shutil.copy(Path(__file__).parent / "data" / "mixture-v1.json", tmp_path)
    assert load_scorer(stored).tables.parts["weight"].tolist() == [0.75, 0.25]
