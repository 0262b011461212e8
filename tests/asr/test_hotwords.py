"""Hotwords: the list, the scorer against a brute force, and the spelling. No network is needed."""

from functools import cache, reduce
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr.hotwords.entries import read_entries
from asr.hotwords.spelling import Speller
from asr.neural.ctc.alphabet import alphabet_of
from asr.neural.ctc.beam import beam_search
from asr.neural.hotword_scorer import HotwordScorer
from asr.neural.hypotheses import timed_words
from lmbuild.text.languages import get_language
from segmul.errors import InputError, SegmulWarning
from segmul.transcripts.timed_text import text_of

LISTS = {
    "vi": (["Ba Lan", "Lan Anh :3", "Ba Lan Anh Ba", "Thanh"], ["ba", "LAN", "anh", "thanh", "an"]),
    "zh": (["北京", "北京大学", "大学生 :2", "京大学大"], ["北京", "大学", *"北京大学生學"]),
    "th": (["สมชาย", "ชายมา :2", "มามาก"], ["สม", "ชาย", "มา", "ก", "กิ", "ชายา"]),
}


def scorer_of(lines, lang):
    return HotwordScorer(read_entries(lines), get_language(lang))


def respelt(text, lines, lang, doubt=None):
    language = get_language(lang)
    words = timed_words([(text.encode(), 0.0, 9.0)], language)
    doubts = [] if doubt is None else [doubt] * len(words)
    found = Speller(read_entries(lines), language)(words, doubts)
    assert all(a.start < a.end <= b.start + 1e-9 for a, b in pairwise(found))
    return text_of(found)


def test_a_list_is_read_with_its_weights(tmp_path):
    path = tmp_path / "names.txt"
    lines = (
        "Hà Nội :3\n\n语 音 识 别 :0.75\niPhone 15\nGiăng 3:16\n百度：3\nĐà Lạt\t3\nhà  nội\n???\n"
    )
    path.write_text(lines, "utf-16")
    with pytest.warns(SegmulWarning, match=r"no letters.*\?\?\?"):
        assert dict(read_entries(path)) == {
            "Hà Nội": 2,
            "语音识别": 0.5,
            "iPhone 15": 1,
            "Giăng 3:16": 1,
            "百度": 2,
            "Đà Lạt": 2,
        }


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["a", "b :0"], ":2: the weight is 0"),
        (["b :-2"], "the weight is -2"),
        (["b :20"], "up to 10"),
        (["", " "], "holds no hotword"),
        (["word " * 50], "running text"),
    ],
)
def test_a_bad_list_is_refused(lines, message):
    with pytest.raises(InputError, match=message):
        read_entries(lines)


@pytest.mark.parametrize("lang", LISTS)
@given(data=st.data())
def test_a_text_scores_its_best_entries_that_do_not_overlap(lang, data):
    (lines, parts), language = LISTS[lang], get_language(lang)
    scorer = scorer_of(lines, lang)
    spellings = [entry.spelling for entry in read_entries(lines)]
    bonuses = {tuple(language.units(each)): scorer.score(each) for each in spellings}
    assert min(bonuses.values()) > 0
    chosen = data.draw(st.lists(st.sampled_from(parts + spellings), max_size=8))
    text = (" " if language.joiner else "").join(chosen)
    units = tuple(language.units(text.replace("學", "学")))

    @cache
    def best(stop):
        ends = (best(at) + bonuses.get(units[at:stop], 0) for at in range(stop))
        return max(ends, default=0)

    written, state = text.encode(), scorer.start
    cuts = sorted({0, len(written), *data.draw(st.lists(st.integers(0, len(written))))})
    for piece in (written[start:end] for start, end in pairwise(cuts)):
        bound, state = state.score + scorer.gain(state, piece), scorer.extend(state, piece)
        assert state.score == pytest.approx(bound)
    assert scorer.finish(state).score == pytest.approx(best(len(units)))


def test_a_begun_entry_gives_its_bonus_back():
    scorer = scorer_of(["Nguyễn Trãi"], "vi")
    begun = reduce(scorer.extend, map(str.encode, [" Nguy", "ễn", " Tr"]), scorer.start)
    assert begun.score == begun.advance > 0
    assert scorer.extend(begun, b"ung").score == scorer.finish(begun).score == 0


def test_the_ctc_search_takes_a_name_that_the_sound_allows():
    tokens, language = ["<pad>", *"张章伟来了"], get_language("zh")
    chances = np.full((4, len(tokens)), 1e-6)
    chances[0, 1:3], chances[[1, 2, 3], [3, 4, 5]] = (0.9, 0.1), 1

    def text(*lines):
        scorers = [scorer_of(lines, "zh")]
        [found] = beam_search(np.log(chances), alphabet_of(tokens, 0, "|"), scorers, 8, language)
        assert found.doubts[0] == pytest.approx(-np.log(0.9 if "张" in found.words[0] else 0.1))
        return text_of(found.words)

    assert text("章伟") == "章伟来了"
    assert text("章伟了") == text("章伟 :0.5") == "张伟来了"


@pytest.mark.parametrize(
    ("text", "entry", "lang", "expected"),
    [
        ('ở "hà nội", nhé', "Hà Nội", "vi", 'ở "Hà Nội", nhé'),
        ("tỉnh Hoà Bình.", "HÒA BÌNH", "vi", "tỉnh HÒA BÌNH."),
        ("mua i phone", "iPhone", "vi", "mua iPhone"),
        ("at I B M", "IBM", "generic", "at IBM"),
        ("A N N A", "Anna", "generic", "A N N A"),
        ("lên hà. Nội đi", "Hà Nội", "vi", "lên hà. Nội đi"),
        ("vào yahoo!", "Yahoo!", "vi", "vào Yahoo!"),
        ("去臺灣大學。", "台湾大学", "zh", "去台湾大学。"),
        ("คุณสมชายใจดีมา", "สมชาย ใจดี", "th", "คุณสมชาย ใจดีมา"),
    ],
)
def test_an_entry_gets_the_users_spelling(text, entry, lang, expected):
    assert respelt(text, [entry], lang) == expected


@pytest.mark.parametrize(
    ("heard", "entry", "lang"),
    [("章伟", "张伟", "zh"), ("chần dung", "Trần Dũng", "vi"), ("สุพัน", "สุพรรณ", "th")],
)
def test_a_homophone_is_replaced_only_if_the_network_doubted_it(heard, entry, lang):
    assert respelt(f"{heard}, ok", [entry], lang, 1.0) == f"{entry}, ok"
    assert respelt(f"{heard}, ok", [entry], lang, 0.001) == f"{heard}, ok"


def test_other_sounds_and_other_entries_are_left_alone():
    assert respelt("李明来了", ["张伟"], "zh", 5.0) == "李明来了"
    assert respelt("章伟来了", ["张伟", "章伟"], "zh", 5.0) == "章伟来了"
    assert respelt("脊髓严", ["脊髓", "脊髓炎"], "zh", 1.0) == "脊髓炎"
