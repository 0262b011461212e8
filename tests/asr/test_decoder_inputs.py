"""What is done to the language model and the dictionary before the decoder sees them."""

import math
from dataclasses import replace
from itertools import product

import pocketsphinx
import pytest

from asr.pronounce.pronouncer import Pronouncer
from asr.sphinx.language_model import binary_model
from asr.sphinx.vocabulary import search_dictionary
from asr.sphinx_files import load_model
from asr.sphinx_files.card import ModelCard
from segmul.errors import InputError, SegmulWarning
from segmul.runtime.cache import Cache
from segmul.runtime.workers import ALL_CORES
from tests.asr.arpa import logprob, random_ngrams, write_arpa

WORDS = ["a", "b", "c", "đi", "e_f", "g"]
ENGLISH = load_model(pocketsphinx.get_model_path("en-us/en-us"))


def convert(lm):
    return binary_model(lm, Cache(lm.parent / "cache", []), ALL_CORES)[0]


def assert_scores(path, ngrams):
    model = pocketsphinx.NGramModel.readfile(str(path))
    for ngram in [*product(["<s>", *WORDS], repeat=2), *product(["<s>", *WORDS], WORDS, WORDS)]:
        found = model.prob(ngram[::-1]) * math.log10(1.0001)
        assert found == pytest.approx(logprob(ngrams, ngram), abs=3e-4)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_decoder_reads_our_binary_model_rightly(tmp_path, order):
    ngrams = random_ngrams(WORDS, order)
    assert_scores(convert(write_arpa(tmp_path / "lm", ngrams)), ngrams)


def test_higher_orders_are_left_out_with_a_warning(tmp_path):
    ngrams = random_ngrams(WORDS, 5)
    with pytest.warns(SegmulWarning, match="order 5.*segmul rescore"):
        assert_scores(convert(write_arpa(tmp_path / "lm", ngrams)), ngrams)


def test_missing_suffixes_and_zero_probabilities_keep_their_scores(tmp_path):
    ngrams = random_ngrams(WORDS, 3)
    trigrams = [ngram for ngram in ngrams if len(ngram) == 3]
    for trigram in trigrams[::9]:
        ngrams.pop(trigram[1:], None)
    ngrams[trigrams[0]] = (-99, 0)
    assert_scores(convert(write_arpa(tmp_path / "lm", ngrams)), ngrams)


def test_an_empty_trigram_section(tmp_path):
    ngrams = random_ngrams(WORDS, 2)
    lm = write_arpa(tmp_path / "lm", ngrams)
    text = lm.read_text("utf-8").replace("\n\n\\1", "\nngram 3=0\n\n\\1")
    lm.write_text(text.replace("\\end", "\\3-grams:\n\n\\end"), "utf-8")
    assert_scores(convert(lm), ngrams)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\end\\", "", "cut short"),
        ("ngram 1=8", "ngram 1=7", "header promises"),
        ("\t<s> a", "\t<s> z", "not among the 1-grams"),
        ("ngram 3=", "ngram 3=360000", r"at most 33,554,430 .*segmul prune"),
    ],
)
def test_files_that_would_crash_the_decoder_never_reach_it(tmp_path, old, new, message):
    lm = write_arpa(tmp_path / "lm", random_ngrams(WORDS, 3))
    lm.write_text(lm.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message):
        convert(lm)
    assert not list(tmp_path.glob("cache/*/lm.bin"))


def test_a_model_is_converted_once_for_its_content(tmp_path):
    ngrams = random_ngrams(WORDS, 3)
    first = convert(write_arpa(tmp_path / "one", ngrams))
    inode = first.stat().st_ino
    assert convert(write_arpa(tmp_path / "two", ngrams)).stat().st_ino == inode
    assert convert(write_arpa(tmp_path / "one", random_ngrams(WORDS, 3, seed=1))) != first
    first.write_bytes(first.read_bytes()[:-9])
    with pytest.warns(SegmulWarning, match="made again"):
        assert_scores(convert(tmp_path / "two"), ngrams)


def test_a_cut_binary_model_is_refused(tmp_path):
    whole = convert(write_arpa(tmp_path / "lm", random_ngrams(WORDS, 3))).read_bytes()
    for size in (19, 20, 25, 1000, len(whole) - 1):
        (tmp_path / "cut.bin").write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"cut.bin: .*cut short"):
            convert(tmp_path / "cut.bin")


def dictionary_for(tmp_path, vocabulary, text):
    (tmp_path / "words.dic").write_text(text, "utf-8")
    return search_dictionary(["<s>", "</s>", *vocabulary], ENGLISH, tmp_path / "words.dic")


def test_words_that_cannot_be_recognised_are_listed(tmp_path):
    text = "a(2) EY\na AH\nb B IY\nc S XX\nđé D EY\n<s> SIL\n"
    vocabulary = ["a", "b", "a_b", "đe\u0301", "c", "d", "a(b)", "<unk>", "[NOISE]"]
    report = r"4 of .* 7 words.*2 have no pronunciation \(d, a\(b\)\).*words: c; phones: XX"
    with pytest.warns(SegmulWarning, match=report):
        words, _ = dictionary_for(tmp_path, vocabulary, text)
    assert words == {
        "a": [("EY",), ("AH",)],
        "b": [("B", "IY")],
        "a_b": [("EY", "B", "IY")],
        "đe\u0301": [("D", "EY")],
    }


@pytest.mark.parametrize(
    ("vocabulary", "text", "message"),
    [
        (["A", "B", "7"], "a AH\nb B IY\n7 S EH V\n", r"\(A, B\).*upper and lower case"),
        (["a", "b"], "a A1\nb B E1\n", "phones: A1, E1.*was trained with"),
        (["x", "y"], "a AH\n", "belong together"),
    ],
)
def test_a_useless_dictionary_is_refused(tmp_path, vocabulary, text, message):
    with pytest.raises(InputError, match=message):
        dictionary_for(tmp_path, vocabulary, text)


def test_a_model_of_ours_pronounces_new_words_by_its_rules():
    expected = Pronouncer("vi", "southern").pronounce("vui_vẻ")
    model = replace(ENGLISH, phones=expected[0], card=ModelCard("vi", "southern"))
    assert search_dictionary(["vui_vẻ"], model, None)[0] == {"vui_vẻ": expected}


def test_a_model_trained_with_a_dictionary_guesses_new_words_from_it(tmp_path):
    (tmp_path / "words.dic").write_text("ba B AA\nbi B IY\nma M AA\nam AA M\nib IY B\n")
    card = ModelCard("generic", rules=False)
    model = replace(ENGLISH, card=card, dictionary=tmp_path / "words.dic")
    with pytest.warns(SegmulWarning, match=r"lacks 1 .*\(mi\)"):
        assert search_dictionary(["ba", "mi"], model, None)[0]["mi"] == [("M", "IY")]
