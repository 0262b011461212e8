"""Who wins, and the breakdowns, on runs whose answers are known."""

import numpy as np
import pytest

from eval import result_rows
from eval.ranking import Ranking, Samples
from eval.report.contents import gather
from eval.report.mistakes import wrong_words
from eval.results import System, TestSet, Utterance
from segmul.runtime.workers import Workers
from tests.eval import runs


def simulated(random, rates, size):
    """Some utterances are hard for every system, and errors come in bursts."""
    lengths, hardness = random.integers(3, 25, size), random.beta(2, 2, size) * 2
    chances = (np.clip(rate * hardness * random.gamma(2, 0.5, size), 0, 1) for rate in rates)
    errors = (random.binomial(lengths, chance) for chance in chances)
    return Ranking({f"s{at}": Samples(own, lengths) for at, own in enumerate(errors)})


@pytest.mark.parametrize(
    "rates", [[0.2] * 2, [0.2] * 5, [0.2, 0.2, 0.6, 0.7]], ids=["two", "five", "two on top"]
)
def test_equal_systems_have_a_sole_winner_in_at_most_one_run_in_twenty(rates):
    random, count = np.random.default_rng(0), 1000
    winners = sum(len(simulated(random, rates, 40).tied) == 1 for _ in range(count))
    assert winners <= 0.05 * count


def test_a_better_system_is_the_sole_winner():
    random = np.random.default_rng(0)
    assert all(simulated(random, [0.2, 0.1, 0.2], 300).tied == ["s1"] for _ in range(20))


def test_a_leader_that_is_level_with_the_runner_up_is_not_called_best():
    [answer] = gather(runs.run({"poor": 0.6, "a": 0.1, "b": 0.1})).answers
    assert answer.verdict == "noise" and "are tied for first" in answer.sentence


def test_scores_do_not_depend_on_the_cores(monkeypatch):
    results = runs.run({"a": 0.3, "b": 0.1})
    alone = results.scores(results.test_sets[0], results.systems)
    monkeypatch.setattr("eval.error_rate._LINES_AT_ONCE", 7)
    monkeypatch.setattr("eval.error_rate._WORTH_A_PROCESS", 1)
    assert results.scores(results.test_sets[0], results.systems, Workers(2)) == alone


def run_of(references, **systems):
    utterances = [Utterance(id=f"u{at}", reference=text) for at, text in enumerate(references)]
    rows = [
        System(name=name, test_set="t", hypotheses={f"u{at}": x for at, x in enumerate(texts)})
        for name, texts in systems.items()
    ]
    return runs.run({}, TestSet(name="t", utterances=utterances), systems=rows, ranked=True)


def test_keywords_are_whole_normalised_units():
    said = ["tôi ở Hà Nội", "hà nội và hà nội", "hàng nội địa", "đi huế"]
    heard = ["tôi ở hà nội.", "hà nội và hà nam", "hà nội địa", "đi huế"]
    results = run_of(said, a=heard).model_copy(update={"keywords": ["Hà Nội", "Huế", "hàn"]})
    [row] = result_rows(results)
    assert (row["keyword_recall"], row["keyword_false_alarms"]) == (75, 1)


def test_a_reference_is_doubted_only_where_systems_agree_against_it():
    said = ["trời mưa to", "giá gạo tăng", "học sinh giỏi", "người dân"]
    results = run_of(
        said,
        a=["trời mưa to", "thành phố mới", "la ma má", ""],
        b=["trời mưa to", "thành phố mới", "mà nắng nhiều", ""],
        c=["trời mưa", "thành phố mới", "học sinh giỏi", ""],
    )
    [doubts] = [sheet for sheet in gather(results).mistakes if sheet.title.startswith("Doubtful")]
    assert [row[:3] for row in doubts.rows] == [["u1", "giá gạo tăng", "thành phố mới"]]


def test_confusions_are_whole_words_in_a_script_without_spaces():
    alignment = list(zip("我们学习中文", "我们学系中文", strict=True))
    assert list(wrong_words(alignment, "zh")) == [("学习", "学系")]
