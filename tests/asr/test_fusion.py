"""The LM scorer and the CTC search, against brute force. None of this needs a network."""

import math
from collections import defaultdict
from functools import reduce
from itertools import groupby, pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr import FusionSettings, decode_ctc
from asr.neural.ctc.alphabet import alphabet_of
from asr.neural.ctc.beam import beam_search
from asr.neural.hypotheses import timed_words
from asr.neural.lm_scorer import LmScorer
from lmbuild.text.languages import get_language
from lmbuild.text.languages.base import is_word_character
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
LETTERS = {"vi": "hoàn 2.", "th": "กรนเโัิ่้์าำยอๆ2a", "zh": "生命第年2%.a"}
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


def plain_score(scorer, text, ended):
    """Reads the whole text afresh."""
    language, tokens = scorer.language, text.split()
    contexts = [0, *map(language.context, tokens)]
    units = [u for each in zip(tokens, contexts, strict=False) for u in language.token_units(*each)]
    units, begun = list(filter(None, units)), []
    if not ended and units and is_word_character(text[-1]) and not text[-1].isdecimal():
        begun = [units.pop()]
        is_alone = len(language.token_units(tokens[-1], contexts[-2])) == 1
        if language.joiner and tokens[-1].isalpha() and is_alone:
            begun.append(tokens[-1].lower())
    state, log_prob = scorer.start(), 0.0
    for unit in units:
        own, state = scorer.advance(state, unit)
        log_prob += own - len(unit) * (unit not in scorer.units)
    ahead = [
        scorer.begun(state, start.encode())
        - len(start) * (not any(unit.startswith(start) for unit in scorer.units))
        for start in begun
    ]
    log_prob += scorer.finish(state) if ended else max(ahead, default=0)
    return 0.5 * log_prob + len(units) + bool(begun)


@pytest.mark.parametrize("lang", WORDS)
@given(data=st.data())
def test_a_text_scores_as_if_read_afresh_however_tokens_cut_its_bytes(scorers, lang, data):
    parts = st.sampled_from(WRITTEN[lang]) | st.sampled_from(LETTERS[lang])
    text = "".join(data.draw(st.lists(parts, max_size=8)))
    written, scorer = text.encode(), scorers[lang]
    ends = [len(text[:at].encode()) for at in range(len(text) + 1)]
    places = st.sampled_from(ends) | st.integers(0, len(written))
    cuts = sorted({0, len(written), *data.draw(st.just(ends) | st.lists(places))})
    fusion = LmScorer(scorer, SETTINGS)
    prefix = fusion.start
    for start, end in pairwise(cuts):
        prefix = fusion.extend(prefix, written[start:end])
        if end in ends:
            assert prefix.score == pytest.approx(plain_score(scorer, written[:end].decode(), False))
    assert fusion.finish(prefix).score == pytest.approx(plain_score(scorer, text, True))


def test_a_long_text_outgrows_the_scorers_tables(scorers):
    letters = np.random.default_rng(0).choice([chr(0x4E00 + at) for at in range(9000)], 6000)
    fusion = LmScorer(scorers["zh"], SETTINGS)
    end = fusion.finish(reduce(fusion.extend, map(str.encode, letters), fusion.start))
    assert end.score == pytest.approx(plain_score(scorers["zh"], "".join(letters), True))


def test_half_a_syllable_is_priced_by_what_could_complete_it(scorers):
    fusion = LmScorer(scorers["vi"], SETTINGS)
    likely, hopeless = (fusion.extend(fusion.start, text.encode()).score for text in ("hoà", "xoà"))
    assert likely >= 0.5 * scorers["vi"].scores(["hoàn"])[0] + 1 - 1e-6
    assert hopeless < likely - 5


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("models", [0, 1, 2])
def test_the_ctc_search_finds_the_best_text_over_all_alignments(scorers, seed, models):
    """The search runs the first scorer itself, and calls the second."""
    tokens, scorer = ["<pad>", "研", "究", "生", "命"], scorers["zh"]
    chances = np.random.default_rng(seed).dirichlet([2] * len(tokens), 5)
    texts = defaultdict(float)
    for path in product(range(len(tokens)), repeat=len(chances)):
        text = "".join(tokens[token] for token, _ in groupby(path) if token)
        texts[text] += chances[range(len(chances)), path].prod()
    best = max(texts, key=lambda t: math.log(texts[t]) + models * fused(scorer, t))
    scorers = [LmScorer(scorer, SETTINGS) for _ in range(models)]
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


def test_whole_syllables_as_tokens_are_spaced_and_scored(scorers):
    tokens = ["<blk>", "học", "hóc", "sinh", "si", "##nh"]
    sound = said(tokens, "sinh", {"hóc": 0.6, "học": 0.4}, "si", "##nh")
    assert decode_ctc(sound, tokens) == "sinh hóc sinh"
    assert decode_ctc(sound, tokens, scorers["vi"]) == "sinh học sinh"
    clusters = ["<blk>", "โรง", "เรียน"]
    assert decode_ctc(said(clusters, *clusters[1:]), clusters) == "โรงเรียน"


def test_letters_with_no_space_among_them_are_named(scorers):
    tokens = ["<blk>", "_", *"hai"]
    sound = said(tokens, *"hai_hai")
    with pytest.raises(InputError, match="`delimiter`"):
        decode_ctc(sound, tokens, scorers["vi"])
    assert decode_ctc(sound, tokens, scorers["vi"], delimiter="_") == "hai hai"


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
