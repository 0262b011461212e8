"""The LM scorer and the CTC search, against brute force. None of this needs a network."""

import math
from collections import defaultdict
from itertools import groupby, pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr import FusionSettings, decode_ctc
from asr.neural.ctc.alphabet import alphabet_of
from asr.neural.ctc.beam import beam_search
from asr.neural.fusion import LmScorer
from asr.neural.hypotheses import timed_words
from lmbuild.text.languages import get_language
from lmbuild.unit_scorer.scorer import load_scorer
from segmul.errors import InputError
from segmul.transcripts.timed_text import text_of
from tests.asr.arpa import random_ngrams, word_loop, write_arpa

WORDS = {
    "vi": ["học", "sinh", "học_sinh", "sinh_học", "hoàn", "hai", "mươi"],
    "th": ["การ", "การ์ตูน", "เรียน", "โรงเรียน", "โรง", "น้ำ", "กัน"],
    "zh": ["研究", "研究生", "生命", "命", "生", "起源"],
}
WRITTEN = {
    "vi": [" Học", " sinh", " hoàn", " 20", ",", " HAI"],
    "th": [*WORDS["th"], " ", "การ์ตูน" * 5],
    "zh": [*WORDS["zh"], "，", " ", "研究生命" * 8],
}
SETTINGS = FusionSettings(language_weight=0.5, insertion_penalty=-1)


@pytest.fixture(scope="module")
def scorers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    return {
        lang: load_scorer(write_arpa(folder / lang, random_ngrams(words, 3)), lang)
        for lang, words in WORDS.items()
    }


def fused(scorer, units):
    return 0.5 * scorer.score(units) + len(units)


def said(tokens, *frames):
    """Log probabilities, from each frame's likely tokens, with a blank after each frame."""
    chances = np.full((2 * len(frames), len(tokens)), 1e-6)
    chances[1::2, 0] = 1
    for at, frame in enumerate(frames):
        for token, chance in ({frame: 1} if isinstance(frame, str) else frame).items():
            chances[2 * at, tokens.index(token)] = chance
    return np.log(chances)


@pytest.mark.parametrize("lang", WORDS)
@given(data=st.data())
def test_a_text_scores_alike_however_tokens_cut_its_bytes(scorers, lang, data):
    text = "".join(data.draw(st.lists(st.sampled_from(WRITTEN[lang]), max_size=6)))
    written, scorer = text.encode(), scorers[lang]
    cuts = sorted({0, len(written), *data.draw(st.lists(st.integers(0, len(written))))})
    fusion = LmScorer(scorer, SETTINGS)
    prefix = fusion.start
    for start, end in pairwise(cuts):
        prefix = fusion.extend(prefix, written[start:end])
    units = [unit for phrase in text.split() for unit in scorer.language.units(phrase)]
    if all(scorer.unit_id(unit) >= 0 for unit in units):
        assert fusion.finish(prefix).score == pytest.approx(fused(scorer, units))
    whole = fusion.extend(fusion.start, written)
    assert fusion.finish(prefix).score == pytest.approx(fusion.finish(whole).score)


def test_half_a_syllable_is_priced_by_what_could_complete_it(scorers):
    fusion = LmScorer(scorers["vi"], SETTINGS)
    likely, hopeless = (fusion.extend(fusion.start, text.encode()).score for text in ("hoà", "xoà"))
    assert likely >= 0.5 * scorers["vi"].scores(["hoàn"])[0] + 1 - 1e-6
    assert hopeless < likely - 5


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("with_model", [False, True])
def test_the_ctc_search_finds_the_best_text_over_all_alignments(scorers, seed, with_model):
    tokens, scorer = ["<pad>", "研", "究", "生", "命"], scorers["zh"]
    chances = np.random.default_rng(seed).dirichlet([2] * len(tokens), 5)
    texts = defaultdict(float)
    for path in product(range(len(tokens)), repeat=len(chances)):
        text = "".join(tokens[token] for token, _ in groupby(path) if token)
        texts[text] += chances[range(len(chances)), path].prod()
    best = max(texts, key=lambda t: math.log(texts[t]) + (fused(scorer, t) if with_model else 0))
    scorers = [LmScorer(scorer, SETTINGS)] * with_model
    [found] = beam_search(
        np.log(chances), alphabet_of(tokens, 0, "|"), scorers, 999, scorer.language
    )
    assert text_of(found.words) == best
    assert found.acoustic == pytest.approx(math.log(texts[best]), abs=0.02)


def test_ctc_follows_a_word_model_through_output_without_spaces(tmp_path):
    """The two models have the same characters, so only their words can decide."""
    tokens = ["[PAD]", *"研究生命名起源"]
    sound = said(tokens, *"研究生", {"命": 0.5, "名": 0.5}, *"起源")
    for word, other in ("生命", "名"), ("生名", "命"):
        ngrams = word_loop(["研究", "研究生", "起源", word]) | {(other,): (-4, 0)}
        scorer = load_scorer(write_arpa(tmp_path / word, ngrams), "zh")
        assert decode_ctc(sound, tokens, scorer) == f"研究{word}起源"


def test_a_thai_models_own_spaces_are_kept_but_are_no_evidence(scorers):
    tokens = ["[PAD]", "|", *"โรงเีิยน"]
    sound = said(tokens, *"โร|งเร", {"ิ": 0.6, "ี": 0.4}, *"ยน")
    assert decode_ctc(sound, tokens) == "โร งเริยน"
    assert decode_ctc(sound, tokens, scorers["th"]) == "โร งเรียน"
    assert decode_ctc(sound, tokens, scorers["th"], FusionSettings(language_weight=0)) == "โร งเริยน"


def test_raw_logits_word_pieces_and_no_frames_are_decoded():
    tokens = ["_", "▁học", "▁si", "nh"]
    sound = said(tokens, *tokens[1:]) + np.arange(6)[:, None]
    assert decode_ctc(sound, tokens, blank=0) == "học sinh"
    assert decode_ctc(sound[:0], tokens, blank=0) == ""


@pytest.mark.parametrize(
    ("sound", "options", "message"),
    [
        (np.zeros((1, 4, 2)), {}, "Give one clip"),
        (np.zeros((4, 3)), {}, "each of the 2 tokens"),
        (np.full((4, 2), np.nan), {}, "not numbers"),
        (np.full((4, 2), 0.5), {}, "Give their logarithms"),
        (np.zeros((4, 2)), {}, "which is the `blank`"),
        (np.zeros((4, 2)), {"blank": 2}, "`blank` is 2"),
    ],
)
def test_what_is_not_one_clips_output_is_refused(sound, options, message):
    with pytest.raises(InputError, match=message):
        decode_ctc(sound, ["a", "b"], **options)


def test_a_word_model_that_the_tokens_cannot_write_is_refused(scorers):
    with pytest.raises(InputError, match="cannot write 'zh'"):
        decode_ctc(np.zeros((4, 2)), ["<pad>", "a"], scorers["zh"])


def test_a_character_split_between_tokens_gets_the_times_of_both():
    text = "生命。".encode()
    tokens = [(text[:2], 0.0, 1.0), (text[2:3], 1.0, 2.0), (text[3:6], 2.0, 3.0), (text[6:], 3, 9)]
    words = timed_words([*tokens, (b"\xe7", 9.0, 10.0)], get_language("zh"))
    assert words == [("生", 0, 2, False), ("命。", 2, 3, True)]
