"""Subtitles that we write: their breaks, their limits and their times."""

import random
import re
import shutil
import subprocess
import unicodedata
from itertools import accumulate, chain, pairwise
from pathlib import Path

import av
import pytest

from lmbuild.text.languages import get_language
from segmul.errors import InputError, SegmulWarning
from segmul.transcripts.layout import SubtitleLayout, make_cues
from segmul.transcripts.sentences import read_sentences
from segmul.transcripts.timed_text import TimedText, Word, write_timed


def spoken(text, lang="generic", step=0.2, start=0):
    """As Whisper gives it: a word for each unit, at an even pace. `|` is a pause of 0.5 s."""
    language, words = get_language(lang), []
    for gap, phrase in re.findall(r"([ |]*)([^ |]+)", text):
        start += 0.5 * gap.count("|")
        cuts = [] if language.joiner else [at for at, _ in language.spans(phrase)[1:]]
        for first, stop in pairwise([0, *cuts, len(phrase)]):
            words.append(Word(phrase[first:stop], start, start + step, first > 0 or "|" in gap))
            start += step
    return words


def lines(words, vocabulary=(), **limits):
    return [cue.lines for cue in make_cues([words], SubtitleLayout(**limits), vocabulary)]


def width(line):
    return sum(unicodedata.category(letter) != "Mn" for letter in line)


@pytest.mark.parametrize(
    ("lang", "text"),
    [
        ("zh", "我们 明天 上午 要 去 北京 参加 一个 非常 重要 的 国际 会议 然后 坐 飞机 回来"),
        ("th", "พรุ่งนี้ เรา จะ ไป ประชุม ที่ ตลาด และ กลับ บ้าน ด้วย รถ"),
        ("lo", "ມື້ອື່ນ ພວກເຮົາ ຈະ ໄປ ຕະຫຼາດ ແລະ ຊື້ ອາຫານ ໃຫ້ ຄອບຄົວ"),
        ("km", "ថ្ងៃស្អែក យើង នឹង ទៅ សាលារៀន ហើយ ទិញ សៀវភៅ សម្រាប់ គ្រួសារ"),
        ("my", "ကျောင်းသား များ နှင့် ဆရာ တို့ သည် စာအုပ် ကို ဖတ် ကြ သည်"),
    ],
)
def test_lines_break_between_words(lang, text):
    words = text.split()
    for most in range(5 if lang == "zh" else 11, 17):
        shown = [*chain(*lines(spoken("".join(words), lang), max_line_width=most))]
        assert set(accumulate(map(len, shown))) <= set(accumulate(map(len, words)))
        assert "".join(shown) == "".join(words)
        assert max(map(width, shown)) <= most


def test_punctuation_and_pauses_come_first():
    first, second = "今天上午我们参观了工厂", "下午大家一起讨论问题"
    assert lines(spoken(f"{first}，{second}", "zh")) == [[f"{first}，", second]]
    assert lines(spoken(f"{first}。{second}", "zh")) == [[f"{first}。"], [second]]
    assert lines(spoken(f"{first}|{second}", "zh")) == [[first], [second]]
    assert lines(spoken("tôi sống ở TP. Huế đã lâu")) == [["tôi sống ở TP. Huế đã lâu"]]


def test_a_pause_inside_a_word_moves_to_its_edge():
    for text in ("今天参观工厂他|们讨论问题", "今天参观工|厂 他们讨论问题"):
        assert lines(spoken(text, "zh")) == [["今天参观工厂"], ["他们讨论问题"]]


def test_words_without_times_are_spread_over_their_utterance(tmp_path):
    words = [Word(text, 0, 0) for text in ("Một.", "Hai.")]
    with pytest.warns(SegmulWarning, match="gives no times"):
        write_timed(tmp_path / "a.vtt", [TimedText("u", words, Path("a"), 10, 14)])
    assert "00:00:12.000 --> 00:00:14.000\nHai." in (tmp_path / "a.vtt").read_text("utf-8")


def test_vietnamese_words_are_known_from_the_language_model():
    text, limits = "ba mươi học sinh giỏi toán", {"max_line_width": 17}
    assert lines(spoken(text), **limits) == [["ba mươi học", "sinh giỏi toán"]]
    kept = [["ba mươi học sinh", "giỏi toán"]]
    assert lines(spoken(text), {"học_sinh"}, **limits) == kept
    assert lines(spoken(text.replace("học ", "học_")), **limits) == kept


def test_spaces_after_every_word_go_and_those_between_phrases_stay():
    assert lines(spoken("เรา จะ ไป ตลาด 2 วัน")) == [["เราจะไปตลาด 2 วัน"]]
    assert lines(spoken("明 天 见 吧")) == [["明天见吧"]]
    assert lines(spoken("เราจะไป ตลาดนี้ พรุ่งนี้เช้า")) == [["เราจะไป ตลาดนี้ พรุ่งนี้เช้า"]]


@pytest.mark.parametrize(("word", "most"), [("研究", 16), ("เรา", 35), ("a ", 42)])
def test_each_script_has_its_line_length(word, most):
    shown = lines([Word(word * 200, 0, 60)], max_line_count=1)
    assert most - 4 < max(width(line) for [line] in shown) <= most


def test_a_brief_word_is_held_or_joined():
    words = [Word("Ừ.", 1, 1.06), Word("Vâng.", 5, 5.06), *spoken("Tôi đi đây.", start=5.1)]
    cues = make_cues([words], SubtitleLayout(min_duration=1))
    assert cues == [(1, 2, ["Ừ."]), (5, 6, ["Vâng. Tôi đi đây."])]


def test_cues_that_cannot_last_are_named(tmp_path):
    text = TimedText("u", spoken("một hai ba bốn"), Path("a"), 0, 9)
    with pytest.warns(SegmulWarning, match=r"3 of 4 subtitles last under 0\.83 s"):
        write_timed(tmp_path / "a.srt", [text], SubtitleLayout(max_line_width=3, max_line_count=1))


def test_speakers_who_overlap_keep_their_own_cues(tmp_path):
    said = {0: "một hai ba bốn năm", 0.5: "sáu bảy tám"}
    texts = [TimedText("u", spoken(text), Path("a"), start, 9) for start, text in said.items()]
    write_timed(tmp_path / "a.srt", texts)
    assert (tmp_path / "a.srt").read_text("utf-8").split("\n")[1::4][:2] == [
        "00:00:00,000 --> 00:00:01,000",
        "00:00:00,500 --> 00:00:01,333",
    ]


@pytest.mark.parametrize(
    "limits",
    [{"max_line_width": 0}, {"max_line_count": 99}, {"min_duration": 8}, {"max_duration": 1e999}],
)
def test_a_limit_that_makes_no_sense_is_refused(limits):
    with pytest.raises(InputError, match=next(iter(limits))):
        SubtitleLayout(**limits)


PIECES = [
    *["a", "học_sinh", "x" * 50, "12", "-->", "<i>", "{\\an8}", "\\N", "&amp;", "NOTE", "_", ""],
    *["明天", "。", "“", "ที่", "เ", "ๆ", "ខ្មែរ", "နှင့်", "😀", ".", "a\n\nb", "a_ b", "\0", "\u2028"],
]


def random_words(rng):
    words, start = [], 0
    for text in rng.choices(PIECES, k=rng.randrange(60)):
        start = max(0, start + rng.choice([0, 0, 0.2, 0.2, 0.5, 3, -0.3]))
        words.append(Word(text, start, start + rng.choice([0, 0.2, 0.2, 9]), rng.random() < 0.5))
    return words


@pytest.mark.parametrize("seed", range(4))
def test_any_words_give_cues_that_lose_nothing_and_keep_the_limits(seed):
    rng = random.Random(seed)
    for _ in range(100):
        utterances = [random_words(rng), random_words(rng)]
        most, count = rng.choice([2, 10, 42]), rng.randint(1, 3)
        layout = SubtitleLayout(max_line_width=most, max_line_count=count, max_duration=5)
        cues = make_cues(utterances, layout)
        shown = [line for cue in cues for line in cue.lines]
        said = "".join(word.text for words in utterances for word in words)
        assert "".join(shown).replace(" ", "") == re.sub(r"[\s_\0]", "", said)
        for line in shown:
            assert line == line.strip()
            assert 0 < width(line) <= 2 * most  # narrow letters count half in Chinese
        assert all(0.099 < c.end - c.start < 5.001 and len(c.lines) <= count for c in cues)
        assert all(a.end <= b.start for a, b in pairwise(cues))


@pytest.mark.filterwarnings("ignore:.*subtitles last under")
@pytest.mark.parametrize("suffix", ["srt", "vtt"])
def test_ffmpeg_reads_every_cue(tmp_path, suffix):
    rng, path = random.Random(0), tmp_path / f"a.{suffix}"
    for words in [*(random_words(rng) for _ in range(30)), []]:
        write_timed(path, [TimedText("u", words, Path("a"), 0, 9)])
        with av.open(path) as file:
            read = [float(p.pts * p.time_base) for p in file.demux() if p.size]
        starts = [cue.start for cue in make_cues([words], SubtitleLayout())]
        assert read == pytest.approx(starts, abs=0.001)
    assert not list(read_sentences(path))
    if shutil.which("ffmpeg"):
        subprocess.run(["ffmpeg", "-v", "error", "-i", path, tmp_path / "a.ass"], check=True)


@pytest.mark.corpora
@pytest.mark.parametrize(("lang", "folder"), [("th", "th"), ("zh", "zh-pd1998")])
def test_few_breaks_fall_inside_a_gold_word(corpora, lang, folder):
    gold = [line.split() for line in (corpora / folder / "dev.seg.txt").open(encoding="utf-8")]
    ends = set(accumulate(len(word) for sentence in gold for word in sentence))
    shown = [*chain(*lines(spoken("".join(map("".join, gold)), lang)))]  # with no space or pause
    assert sum(at not in ends for at in accumulate(map(len, shown))) < 0.03 * len(shown)
