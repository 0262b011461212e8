import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eval.perplexity import perplexity
from eval.unit_perplexity import UNKNOWN_UNIT
from lmbuild.arpa.query import load_model
from segmul.errors import InputError, SegmulWarning
from tests.lmbuild import plain_models as plain

WORDS = ["a", "b", "c", "a_b", "b_c", "a_b_c", "c_c"]


def segmentations(units):
    if not units:
        yield ()
    for size in range(1, len(units) + 1):
        if (word := "_".join(units[:size])) in WORDS:
            yield from ((word, *rest) for rest in segmentations(units[size:]))


def sentence_logprob(model, words):
    text = ("<s>", *words, "</s>")
    return sum(plain.logprob(model, text[:at][-3:], text[at]) for at in range(1, len(text)))


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(1, 3), st.lists(st.text("abc", min_size=1), min_size=1))
def test_unit_perplexity_sums_over_all_segmentations(tmp_path, seed, order, sentences):
    model, sentences = plain.random_model(seed, order, WORDS), [s[:8] for s in sentences]
    path = plain.save(model, tmp_path / "lm.arpa")
    sums = [sum(10 ** sentence_logprob(model, s) for s in segmentations(u)) for u in sentences]
    wanted = 10 ** (-sum(map(math.log10, sums)) / sum(len(units) + 1 for units in sentences))
    for segmented in (False, True):
        result = perplexity(path, ["", *map(" ".join, sentences)], "generic", segmented=segmented)
        assert result.unit_perplexity == pytest.approx(wanted, rel=1e-4)


@pytest.fixture
def model_file(tmp_path):
    return plain.save(plain.random_model(1, 3, WORDS), tmp_path / "lm.arpa")


def test_the_segmentation_changes_word_perplexity_alone(model_file):
    model, loaded = plain.load(model_file), load_model(model_file)
    results = []
    for words in segmentations("abc"):
        results.append(perplexity(loaded, [" ".join(words)], "generic", segmented=True))
        assert results[-1].logprob == pytest.approx(sentence_logprob(model, words), abs=1e-4)
    assert len({result.unit_perplexity for result in results}) == 1
    assert (results[0] + results[0]).perplexity == pytest.approx(results[0].perplexity)


def test_a_small_vocabulary_wins_on_words_and_loses_on_units(tmp_path):
    def uniform(words):
        model = {(word,): (-math.log10(len(words) + 1), 0) for word in (*words, "</s>")}
        path = plain.save(model | {("<s>",): (-99, 0)}, tmp_path / "lm.arpa")
        return perplexity(path, ["a b c d"], "generic")

    small, large, open_ended = uniform("abc"), uniform("abcdefg"), uniform([*"abc", "<unk>"])
    assert small.perplexity < large.perplexity
    assert small.unit_perplexity > large.unit_perplexity
    assert (small.oov_rate, small.predictions) == (25, 4)
    for result in (small, open_ended):
        assert result.unit_logprob == pytest.approx(result.logprob + UNKNOWN_UNIT)


def test_words_of_no_probability_are_left_out_with_a_warning(tmp_path):
    model = {("<s>",): (-99, 0), ("</s>",): (-1, 0), ("a",): (-1, 0), ("b",): (-99, 0)}
    with pytest.warns(SegmulWarning, match="1 known words no probability"):
        result = perplexity(plain.save(model, tmp_path / "lm.arpa"), ["a b"], segmented=True)
    assert result.perplexity == pytest.approx(10)


def test_sentence_marks_and_empty_text(model_file):
    marked, bare = (perplexity(model_file, [s], segmented=True) for s in ("<s> a b </s>", "a b"))
    assert marked == bare
    with pytest.raises(InputError, match=":2: <s> stands inside"):
        perplexity(model_file, ["a", "a <s> b"], segmented=True)
    with pytest.raises(InputError, match="holds no words"):
        perplexity(model_file, ["", "..."])


def test_only_ascii_spaces_end_a_segmented_token(tmp_path):
    model = plain.random_model(1, 2, ["a\xa0b", "c"])
    result = perplexity(plain.save(model, tmp_path / "lm.arpa"), ["a\xa0b\tc"], segmented=True)
    assert (result.words, result.oov_words) == (2, 0)


def test_command_prints_the_denominators_and_nothing_from_kenlm(segmul, model_file, tmp_path):
    (tmp_path / "dev.txt").write_text("a_b x c\n")
    outcome = segmul("perplexity", model_file, tmp_path / "dev.txt", "--segmented")
    assert "over 2 known words and 1 sentence ends" in outcome.out
    assert "over 4 units" in outcome.out
    assert not outcome.err


@pytest.mark.parametrize(
    ("name", "wanted", "trigrams"),
    [
        ("katz", 448.6732, 726),
        ("katz-cutoff", 439.0542, 432),
        ("katz-pruned", 462.3075, 220),
        ("kneser-ney", 407.9676, 726),
    ],
)
def test_equals_srilm_and_kenlm(segmul, reference, name, wanted, trigrams):
    files = [reference / f"{name}.arpa.xz", reference / "dev.seg.txt"]
    result = json.loads(segmul("perplexity", *files, "--segmented", "--json").out)
    assert result["perplexity"] == pytest.approx(wanted, rel=1e-6)
    assert result["trigram_hits"] == pytest.approx(100 * trigrams / 5966)
    assert result["oov_rate"] == pytest.approx(100 * 256 / 5922)
    assert (result["words"], result["sentences"]) == (5922, 300)
