from itertools import product
from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eval.alignment_text import format_alignment
from eval.error_rate import Edits, compare, score
from eval.significance import bootstrap_interval, paired_p_value
from segmul.errors import InputError

sentences = st.lists(st.sampled_from("abcd"), max_size=8)


def edit_distance(first, second):
    row = list(range(len(second) + 1))
    for i, a in enumerate(first, 1):
        above, row = row, [i]
        for j, b in enumerate(second):
            row.append(min(above[j] + (a != b), above[j + 1] + 1, row[j] + 1))
    return row[-1]


def one(reference, hypothesis, lang="generic"):
    return score({"u": reference}, {"u": hypothesis}, lang)


@given(sentences, sentences)
def test_edits_are_the_edit_distance_and_the_alignment_holds_both_sides(said, heard):
    (utterance,) = one(" ".join(said), " ".join(heard)).utterances
    assert utterance.edits.errors == edit_distance(said, heard)
    assert utterance.edits.errors == sum(a != b for a, b in utterance.alignment)
    assert [a for a, _ in utterance.alignment if a] == said
    assert [b for _, b in utterance.alignment if b] == heard


@given(st.lists(st.tuples(sentences, sentences), min_size=1, max_size=6))
def test_totals_equal_jiwers(pairs):
    import jiwer

    said, heard = ([" ".join(pair[side]) for pair in pairs] for side in (0, 1))
    theirs = jiwer.process_words(said, heard)
    ours = score(dict(enumerate(said)), dict(enumerate(heard)), "generic").edits
    assert ours == Edits(theirs.hits, theirs.substitutions, theirs.deletions, theirs.insertions)


def test_empty_sides_are_counted():
    result = score({"u1": "", "u2": "x y z"}, {"u1": "a b", "u2": ""}, "generic")
    assert result.edits == Edits(deletions=3, insertions=2)
    assert one("", "a b").error_rate is None
    assert score(["", ""], ["a", "b"], "generic").interval is None


def test_one_utterance_has_no_interval():
    assert one("a b", "a c").interval is None
    assert compare(one("a b", "a c"), one("a b", "a b")).interval is None
    assert score(["a b", "a b"], ["a c", "a b"], "generic").interval == (0, 50)


@pytest.mark.parametrize(
    ("lang", "reference", "hypothesis", "rate", "unit"),
    [
        ("vi", "học_sinh", "học sinh", 0, "syllable"),
        ("vi", "Hoà bình, ye\u0302\u0301u.", "hòa_bình yếu", 0, "syllable"),
        ("zh", "我爱北京", "我爱南京", 25, "character"),
        ("generic", "<s> the end </s>", "<sil> the(2) ++NOISE++ end [NOISE]", 0, "word"),
        ("generic", "the end", "the <unk>", 50, "word"),
    ],
)
def test_both_sides_are_normalised_to_units(lang, reference, hypothesis, rate, unit):
    result = one(reference, hypothesis, lang)
    assert (result.error_rate, result.unit) == (rate, unit)


def test_different_ids_are_named():
    with pytest.raises(InputError, match="no hypothesis for u2; no reference for u3"):
        score({"u1": "a", "u2": "b"}, {"u1": "a", "u3": "b"}, "generic")


def test_comparison_is_the_first_minus_the_second():
    references = {f"u{i}": "a b c d" for i in range(8)}
    worse = score(references, dict.fromkeys(references, "a b c"), "generic")
    better = score(references, references, "generic")
    result = compare(worse, better)
    assert (result.difference, result.interval) == (25, (25, 25))
    assert result.p_value == pytest.approx(2 / 2**8, rel=0.1)
    assert compare(worse, worse).p_value == 1
    with pytest.raises(InputError, match="different references"):
        compare(worse, one("a", "a"))


@given(st.lists(st.integers(-40, 40), max_size=11))
def test_p_is_the_share_of_all_choices_of_signs(differences):
    totals = [abs(sum(signed)) for signed in product(*((d, -d) for d in differences))]
    wanted = np.mean(np.array(totals) >= abs(sum(differences)))
    assert paired_p_value(differences) == pytest.approx(wanted, abs=1e-11)


def test_p_of_many_samples_is_the_binomial_tail():
    wanted = 2 * sum(comb(1000, k) for k in range(560, 1001)) / 2**1000
    assert paired_p_value([3] * 560 + [-3] * 440) == pytest.approx(wanted, rel=1e-6)
    assert 0 < paired_p_value([1] * 1000) < 1e-9


def simulate(random, systems, utterances=200):
    """Utterances differ in length and in difficulty; the systems are equally good."""
    lengths = random.integers(3, 20, utterances)
    return lengths, random.binomial(lengths, random.beta(2, 3, utterances), (systems, utterances))


def test_equal_systems_are_told_apart_at_the_stated_rate():
    random = np.random.default_rng(1)
    trials = (simulate(random, 2)[1] for _ in range(2000))
    rejected = np.mean([paired_p_value((a - b).tolist()) < 0.05 for a, b in trials])
    assert 0.035 < rejected < 0.062


def test_the_interval_covers_the_true_rate_at_the_stated_rate(monkeypatch):
    monkeypatch.setattr("eval.significance._RESAMPLES", 500)
    random = np.random.default_rng(2)
    trials = (simulate(random, 1, 100) for _ in range(400))
    intervals = [bootstrap_interval(errors[0].tolist(), n.tolist()) for n, errors in trials]
    assert 0.915 < np.mean([low < 40 < high for low, high in intervals]) < 0.975


def test_results_do_not_depend_on_the_order_of_utterances():
    lengths, (a, b) = simulate(np.random.default_rng(3), 2)
    assert bootstrap_interval(a, lengths) == bootstrap_interval(a[::-1], lengths[::-1])
    assert paired_p_value(a - b) == paired_p_value((a - b)[::-1])


def test_alignments_line_up_in_columns():
    (utterance,) = one("học 北京 rất giỏi", "học x giỏi lắm thay").utterances
    title, reference, hypothesis, marks = format_alignment(utterance).splitlines()
    assert title.startswith("u: S=")
    assert [unit for unit in reference.split()[1:] if "*" not in unit][1] == "北京"
    assert reference.index("rất") + 2 in {at + 1 for at, c in enumerate(hypothesis) if c == " "}
    assert len(marks.split()) == utterance.edits.errors
