"""Voting among recognisers: on made-up results, and through `decode` and recipes."""

import functools
import json
import random
import sys

import numpy as np
import pytest

from asr import Word, decode_corpus, load_recogniser, read_corpus
from asr.lattice.alternatives import Alternative, from_n_best, in_sequence
from asr.lattice.graph import in_pieces
from asr.lattice.paths import best_text
from asr.lattice.voting import Poll, Result, _aligned
from eval import load_results, score
from lmbuild import load_scorer
from lmbuild.text.languages import get_language
from segmul.transcripts.timed_text import text_of

pytestmark = pytest.mark.filterwarnings("ignore::segmul.errors.SegmulWarning")


def said(text, confidence=None, has_times=True):
    words = [Word(word, at, at + 0.3) for at, word in enumerate(text.split())]
    rated = [word.with_confidence(confidence) for word in words] if confidence else words
    return Result(rated, has_times=has_times)


def winner(*results, weights=None, scorer=None, lang="vi"):
    return Poll.of(results, get_language(lang)).winner(weights or [1] * len(results), scorer)


def test_the_majority_wins_each_unit_though_no_system_is_right():
    texts = "tôi đi họp sớm nay", "tôi học sớm", "tối đi học sớm"
    assert text_of(winner(*map(said, texts))) == "tôi đi học sớm"


def test_weights_and_confidence_decide_between_two():
    assert text_of(winner(said("đi họp"), said("đi học"), weights=[1, 2])) == "đi học"
    assert text_of(winner(said("đi họp", 0.9), said("đi học", 0.3), weights=[1, 2])) == "đi họp"


def test_the_language_model_breaks_a_tie_either_way_round(demo_data):
    scorer, pair = load_scorer(demo_data / "lm.arpa"), [said("ngày mại"), said("ngày mai")]
    assert text_of(winner(*pair, scorer=scorer)) == "ngày mai"
    assert text_of(winner(*pair[::-1], scorer=scorer)) == "ngày mai"


def test_a_second_choice_wins_if_both_systems_hold_it():
    def unsure(first):
        choices = [Alternative([first], np.log(0.55)), Alternative(["học"], np.log(0.45))]
        return Result([Word(first, 0, 1)], from_n_best(choices, 1))

    assert text_of(winner(unsure("họp"), unsure("hóc"))) == "học"


def test_a_system_with_no_words_does_not_vote():
    assert text_of(winner(said(""), said("Đi học."), said(""))) == "Đi học."
    assert winner(said(""), said("")) == []


def test_winning_words_keep_their_spelling_and_the_times_of_a_system_that_has_them():
    written = said("Có 25 con mèo, nhé!", 0.5, has_times=False)
    written = written._replace(words=[word.later(100) for word in written.words])
    words = winner(written, said("có hai_mươi lăm con chó nhé", 0.9))
    assert text_of(words) == "Có 25 con chó nhé!"
    assert [round(word.start, 2) for word in words] == [0, 1, 3, 4, 5]
    assert words[0].confidence > words[3].confidence


def test_chinese_scripts_vote_together_and_get_no_spaces():
    results = said("我們學習中文。"), said("我们学习中午"), said("窝门学习中文")
    assert text_of(winner(*results, lang="zh")) == "我們學習中文。"
    assert text_of(winner(*results, weights=[1, 5, 1], lang="zh")) == "我们学习中午"


@pytest.mark.parametrize("seed", range(20))
def test_slots_are_aligned_at_the_least_cost(seed):
    rng = random.Random(seed)

    def slot():
        share, (first, second) = rng.random(), rng.sample(["", "a", "b", "c"], 2)
        return {first: share, second: 1 - share}

    a, b = ([slot() for _ in range(rng.randint(0, 5))] for _ in range(2))

    def cost(i, j):
        x, y = ({"": 1} if at is None else side[at] for side, at in ((a, i), (b, j)))
        return 1 - sum(min(x[unit], y[unit]) for unit in x.keys() & y.keys())

    @functools.cache
    def least(i, j):
        ways = [cost(i, j) + least(i + 1, j + 1)] if i < len(a) and j < len(b) else []
        ways += [cost(i, None) + least(i + 1, j)] if i < len(a) else []
        ways += [cost(None, j) + least(i, j + 1)] if j < len(b) else []
        return min(ways, default=0)

    assert sum(cost(*pair) for pair in _aligned(a, b)) == pytest.approx(least(0, 0))


def test_a_long_recording_loses_nothing():
    rng = random.Random(0)
    truth = ["".join(rng.choices("abcdefg", k=4)) for _ in range(3000)]
    parts = [
        (at, from_n_best([Alternative(truth[at : at + 10], 0), Alternative(["x"], -9)], 10))
        for at in range(0, 3000, 10)
    ]
    whole = in_sequence(parts)
    assert " ".join(map(best_text, in_pieces(whole, 30))).split() == truth
    assert len(list(in_pieces(whole, 30))) == 100
    others = (["x" if at % 7 == k else word for at, word in enumerate(truth)] for k in (1, 4))
    results = [said(" ".join(truth))._replace(lattice=whole), *(said(" ".join(o)) for o in others)]
    results[1] = results[1]._replace(words=results[1].words[300:])
    assert text_of(winner(*results, weights=[1.1, 1, 1], lang="generic")).split() == truth


@pytest.fixture
def oracle(demo_data, tmp_path):
    """A command that knows what is said."""
    texts = {clip.audio.stem: clip.text for clip in read_corpus(demo_data / "test.tsv")}
    (tmp_path / "oracle.py").write_text(
        f"import pathlib, sys\nsys.stdout.buffer.write({texts!a}[pathlib.Path(sys.argv[1]).stem]"
        ".encode())"
    )
    return f"cmd:{sys.executable} {tmp_path / 'oracle.py'} {{audio}}"


def test_decode_combines_sphinx_with_a_command(segmul, demo_data, oracle, tmp_path):
    test, model, lm = (demo_data / name for name in ("test.tsv", "model", "lm.arpa"))
    truth = {clip.id: clip.text for clip in read_corpus(test)}

    def errors(weights):
        flags = "--lm", lm, "--beam", 14, "--weights", weights, "-o", tmp_path / "out.jsonl"
        done = segmul("decode", test, "--model", model, "--model", oracle, *flags)
        assert done.code == 0, done.err
        rows = map(json.loads, (tmp_path / "out.jsonl").read_text("utf-8").splitlines())
        return score(truth, {row["id"]: row["text"] for row in rows}).edits.errors

    assert errors("1,100") == 0 < errors("1,1") < errors("100,1")
    clips = read_corpus(test)[:1]
    loaded = load_recogniser([model, oracle], lm=lm).transcribe(clips[0].audio)
    assert loaded.words == decode_corpus(clips, [model, oracle], lm).words[clips[0].id]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--weights", "1"], "--weights is 1. Give one number above 0 for each system, 2 in all"),
        (["--weights", "1,0"], "--weights is 1,0"),
        (["--beam-size", "3"], "--beam-size does not apply"),
        (["--lattices", "lattices"], "--lattices is for one model"),
    ],
)
def test_bad_flags_are_refused(segmul, demo_data, oracle, flags, message):
    models = "--model", oracle, "--model", demo_data / "model", "--lm", demo_data / "lm.arpa"
    done = segmul("decode", demo_data / "test.tsv", *models, *flags)
    assert done.code == 2 and message in done.err and "decoding" not in done.err


RECIPE = """
speech = {{ dev = "{data}/dev.tsv", test = "{data}/test.tsv" }}
am = [{{ name = "sphinx", path = "{data}/model", decode = {{ tune = "off" }} }}]
lm = [{{ name = "news", path = "{data}/lm.arpa" }}]
system = [
    {{ name = "vendor", transcripts = "{vendor}" }},
    {{ name = "both", combine = ["news", "vendor"] }},
    {{ name = "even", combine = ["news", "vendor"], weights = [1, 1] }},
]
"""


def test_a_recipe_learns_on_dev_whom_to_trust(segmul, demo_data, tmp_path):
    for part in ("dev", "test"):
        clips = read_corpus(demo_data / f"{part}.tsv")
        lines = (f"{clips[at - 1].text} ({clip.id})\n" for at, clip in enumerate(clips))
        (tmp_path / f"{part}.trn").write_text("".join(lines), "utf-8")

    def run(vendor):
        (tmp_path / "r.toml").write_text(RECIPE.format(data=demo_data, vendor=vendor), "utf-8")
        return segmul("run", tmp_path / "r.toml", "-o", tmp_path / "out")

    assert "needs the transcripts of vendor on dev" in run("test.trn").err
    done = run("{test}.trn")
    assert done.code == 0, done.err
    results = load_results(tmp_path / "out")
    rows = {system.name: system for system in results.systems}
    truth = results.test_sets[0].references
    errors = {name: score(truth, row.hypotheses).edits.errors for name, row in rows.items()}
    assert errors["both"] < errors["even"] < errors["vendor"]
    assert rows["both"].scoring == "combined" and rows["both"].settings["weights"][0] > 0.5
