import pytest

from eval.bleu import Metric

sacrebleu = pytest.importorskip("sacrebleu")

ENGLISH = [f"the {n} old cats sat on mat number {n * n}." for n in range(12)]


@pytest.mark.parametrize(
    ("right", "nearly", "tokeniser"),
    [
        ("今天北京的天气很好", "今天北京的天气不好", "zh"),
        ("请用iPhone打开这个网页", "请用iPhone打开那个网页", "zh"),
        ("วันนี้อากาศดีมาก", "วันนี้อากาศดีจัง", "char"),
        ("ខ្ញុំស្រឡាញ់អ្នកណាស់", "ខ្ញុំស្រឡាញ់អ្នក", "char"),
        ("今日は天気がいいです", "今日は天気がいいね", "char"),
        ("Beijing is written 北京 in Chinese", "Beijing is written 北京 in Japanese", "13a"),
    ],
)
def test_bleu_cuts_the_references_as_their_language_needs(right, nearly, tokeniser):
    bleu = Metric("BLEU", [right])
    assert bleu.score(bleu.counts([right])) == pytest.approx(100)
    assert 30 < bleu.score(bleu.counts([nearly])) < 95
    assert f"tok:{tokeniser}|" in bleu.signature


def test_scores_are_sacrebleus():
    found = [line.replace("old", "Old").replace("mat ", "") for line in ENGLISH]
    bleu, chrf = Metric("BLEU", ENGLISH, lowercase=True), Metric("chrF", ENGLISH)
    expected = sacrebleu.corpus_bleu(found, [ENGLISH], lowercase=True)
    assert bleu.score(bleu.counts(found)) == expected.score
    assert chrf.score(chrf.counts(found)) == sacrebleu.corpus_chrf(found, [ENGLISH]).score


@pytest.mark.parametrize("spoilt", [0, 1, 3, 12])
def test_p_is_the_chance_that_every_worse_sentence_falls_on_one_side(spoilt):
    bleu = Metric("BLEU", ENGLISH)
    worse = [line.replace("cats", "dogs") for line in ENGLISH[:spoilt]] + ENGLISH[spoilt:]
    p = bleu.p_value(bleu.counts(ENGLISH), bleu.counts(worse))
    assert p == pytest.approx(min(1, 2 / 2**spoilt), abs=0.02)
