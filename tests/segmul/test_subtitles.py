"""Subtitles as players and real files have them: each word that was said is read once."""

import json
import random

import pytest

from segmul.errors import InputError, SegmulWarning
from segmul.transcripts.reading import read_hypotheses, read_transcripts
from segmul.transcripts.sentences import read_sentences

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*the captions roll")


@pytest.fixture
def file(tmp_path):
    def write(text, name="captions"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


def srt(*cues):
    """A cue is its text, which lasts two seconds, or its text and its length."""
    blocks, start = [], 0
    for number, cue in enumerate(cues, 1):
        text, seconds = (cue, 2) if isinstance(cue, str) else cue
        clocks = [f"00:{int(t // 60):02}:{t % 60:06.3f}" for t in (start, start + seconds)]
        blocks.append(f"{number}\n{' --> '.join(clocks).replace('.', ',')}\n{text}\n")
        start += seconds
    return "\n".join(blocks)


def vtt(*cues):
    return "WEBVTT\nKind: captions\n\n" + srt(*cues).replace(",", ".")


ASS = r"""[Script Info]
Title: a test
[V4+ Styles]
Format: Name, Fontname
Style: Default,Arial
[Events]
Format: Layer, Start, End, Style, Text
Dialogue: 0,0:00:03.00,0:00:04.00,Default,c,\hd{a note}
Comment: 0,0:00:01.00,0:00:02.00,Default,not said
Dialogue: 0,0:00:01.00,0:00:02.00,Default,{\i1}a{\i0}\Nb
Dialogue: 1,0:00:01.00,0:00:02.00,Glow,{\blur3}a\Nb
Dialogue: 0,0:00:01.00,0:00:02.00,Sign,{\p1}m 0 0 l 9 9{\p0}
"""
TIMES = "00:00:01,000 --> 00:00:02,000"
CASES = {
    "youtube": (
        vtt(" \na<00:00:01.000><c> b</c>", ("a b\n ", 0.01), "a b\nc", ("c\n ", 0.01), "c\nc"),
        ["a b", "c", "c"],
    ),
    "rolling": (srt("a", "a\nb", "b\nc"), ["a", "b", "c"]),
    "rolling on one line": (srt("a", ("a", 0.01), "a b", ("b", 0.01), "b c"), ["a", "b", "c"]),
    "typed": (srt("ไป", "ไปตลาด", "ไปตลาดกัน", "มา"), ["ไปตลาดกัน", "มา"]),
    "highlight": (srt("<u>明</u>天见", "明天见", "明<u>天</u>见", "明天<u>见</u>"), ["明天见"]),
    "highlight, said twice": (srt(*["<u>a</u> b", "a <u>b</u>"] * 2), ["a b", "a b"]),
    "said twice": (srt("không", "không", "<i>không</i>"), ["không"] * 3),
    "an echo": (srt("a\nb", "b\nc", "d", "e", "f"), ["a b", "b c", "d", "e", "f"]),
    "blank lines": (srt("a\n\nb", "\nc\n\n\nd"), ["a b", "c d"]),
    "blank lines in WebVTT": (vtt("a\n\nb", "c"), ["a b", "c"]),
    "double spacing": (srt("a", "12", "b").replace("\n", "\n\n"), ["a", "12", "b"]),
    "no blank lines": (srt("a", "12", "b").replace("\n\n", "\n"), ["a", "12", "b"]),
    "a number last": (srt("năm\n2024", "năm\n2025"), ["năm 2024", "năm 2025"]),
    "no numbers": (f"{TIMES}\n7\n00:00:03,000 --> 00:00:04,000\nb\n", ["7", "b"]),
    "a short time": (srt("a", "b").replace("00:00:02,000 -", "00:00:2,500 -"), ["a", "b"]),
    "translated": (srt("a", "b").replace(":", ": ").replace("-->", "->"), ["a", "b"]),
    "out of order": (f"00:00:05,000 --> 00:00:06,000\nb\n\n{TIMES}\na\n", ["a", "b"]),
    "joined": (srt("a", "b") + "\n" + srt("c", "d"), ["a", "b", "c", "d"]),
    "a dialogue": (srt("-a\n-2 b", "-2 b"), ["-a - 2 b", "-2 b"]),
    "times above": ("0:00\na\n0:03\nb\nc\n1:02:03\nb c\n", ["a", "b c", "b c"]),
    "times and names above": ("Lê An  0:01\na\n\nSpeaker 2 0:03\nb\n", ["a", "b"]),
    "frames above": (
        "00:00:00:00 - 00:00:02:10\nSpeaker 1\na\n00:00:02:10 - 00:00:03:00\nb",
        [*"ab"],
    ),
    "times before": ("00:00:00 a\n00:00:03 5 b\n", ["a", "5 b"]),
    "times in brackets": ("(0:00 - 0:02) a\n[00:03]b\n", ["a", "b"]),
    "seconds before": ("0.000 -- 2.000: a\n", ["a"]),
    "settings": (f"1\n{TIMES} X1:10 X2:20\n{{\\an8}}a<br>b\n", ["a b"]),
    "tabs": (vtt("a", "b").replace(" --> ", "\t-->\t"), ["a", "b"]),
    "a note": (vtt("\nNOTE not\nsaid", "a\n\nSTYLE\n::cue {}"), ["a"]),
    "ruby": (vtt("<ruby>明<rt>míng</ruby>天<ruby>见<rt>jiàn</rt></ruby>"), ["明天见"]),
    "rt without ruby": (vtt("明<rt>天见"), ["明天见"]),
    "signs": (srt("a < b &amp; c <3"), ["a < b & c <3"]),
    "speakers": (srt("[SPEAKER_00]: a", "&gt;&gt; b", "Speaker 2: c"), ["a", "b", "c"]),
    "whisper.cpp": ("\n[00:00:00.000 --> 00:00:02.000]  (speaker 0) cảm ơn\n", ["cảm ơn"]),
    "whisper": ("[00:00.000 --> 00:02.000] a\n[00:02.000 --> 00:03.000] b\n", ["a", "b"]),
    "colours": ("\x1b[2m[00:00.000 --> 00:02.000]\x1b[0m a\n", ["a"]),
    "faster-whisper": ("[0.00s -> 2.00s] a\n[2.00s -> 3.00s] b\n", ["a", "b"]),
    "subviewer": ("0:00:00.000,0:00:02.000\na\n\n0:00:02.000,0:00:03.000\nb\n", ["a", "b"]),
    "lrc": ("[ti:x]\n[00:01.00][00:09.00]a\n[00:05.00]b\n", ["a", "b", "a"]),
    "audacity": ("0.000000\t1.500000\ta\n2.000000\t3.000000\tb\n", ["a", "b"]),
    "ass": (ASS, ["a b", "c, d"]),
}


@pytest.mark.parametrize("case", CASES)
def test_each_word_is_read_once(file, case):
    text, said = CASES[case]
    assert list(read_sentences(file(text))) == said
    assert read_transcripts(file(text)).texts == {"1": " ".join(said)}


@pytest.mark.parametrize("shown", [2, 3])
@pytest.mark.parametrize("flashes", [True, False])
def test_random_lines_come_back_from_rolling_captions(file, shown, flashes):
    rng = random.Random(0)
    for _ in range(100):
        lines = [" ".join(rng.choices("abc", k=3)) for _ in range(rng.randint(2, 9))]
        cues = []
        for end in range(1, len(lines) + 1):
            window = lines[max(0, end - shown) : end]
            cues += ["\n".join(window), *[("\n".join(window[1 - shown :]), 0.01)] * flashes]
        with pytest.warns(SegmulWarning, match="the captions roll"):
            assert list(read_sentences(file(srt(*cues)))) == lines


@pytest.mark.parametrize(
    "text", ["8:00 họp\n9:30 ăn", "0:30 ngủ\n0:15 dậy", "0:10\n0:20", "0:10 a"]
)
def test_times_of_day_stay_speech(file, text):
    assert list(read_sentences(file(text))) == text.split("\n")


def test_a_line_is_used_or_named(file):
    with pytest.warns(SegmulWarning, match="belong to no cue: 1"):
        assert list(read_sentences(file("A title\n\n" + srt("a", "b")))) == ["a", "b"]
    with pytest.warns(SegmulWarning, match="belong to no cue: 1"):
        assert list(read_sentences(file("Detected language: Thai\n[00:00.0 --> 00:02.0] a\n")))
    with pytest.raises(InputError, match=":6: the cue's times cannot be read"):
        read_transcripts(file(srt("a", "b").replace("00:00:04,000", "soon")))
    with pytest.raises(InputError, match=":13: the line lacks the fields"):
        read_transcripts(file(ASS + "Dialogue: 0,0:00:05.00\n"))


@pytest.mark.parametrize(
    "heard",
    [
        "[00:00:00.000 --> 00:00:02.000]  cảm ơn\n",
        "(speaker 0) cảm ơn\n",
        '{"text": "[00:00.000 --> 00:02.000] [SPEAKER_01]: cảm ơn"}\n',
        "start\tend\ttext\n0\t1000\tcảm\n1000\t2000\tơn\n",
        '[{"text": "cảm", "start": 0, "duration": 2}, {"text": "ơn", "start": 1, "duration": 1}]',
        '{"model": {}, "transcription": [{"offsets": {}, "text": " cảm"}, {"text": " ơn"}]}',
    ],
)
def test_times_and_speakers_are_not_speech(segmul, file, heard):
    sides = file("cảm ơn\n", "said"), file(heard)
    for pair in (sides, sides[::-1]):
        result = json.loads(segmul("score", *pair, "--json").out)
        assert (result["error_rate"], result["reference_length"]) == (0, 2)


def test_lines_are_joined_to_be_scored_against_subtitles(file):
    references = read_transcripts(file(srt("a b", "c")))
    assert read_hypotheses(file("a\nb\nc\n", "heard"), references) == {"1": "a b c"}


def test_whispers_table_is_dealt_among_the_segments_of_a_reference(file):
    references = read_transcripts(file("r 1 s 0 2.5 x\nr 1 s 2.5 9 y\n", "r.stm"))
    table = "start\tend\ttext\n0\t2400\ta\n2400\t5000\tb\n5000\t9000\tc\n"
    assert list(read_hypotheses(file(table), references).values()) == ["a", "b c"]
    with pytest.raises(InputError, match="scored whole"):
        read_hypotheses(file(table.replace("2400", "4000")), references)
