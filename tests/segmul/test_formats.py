"""Transcripts in the formats of other tools: each is read rightly, or named."""

import json
import random
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from segmul.errors import InputError, SegmulWarning
from segmul.transcripts.reading import read_hypotheses, read_transcripts
from segmul.transcripts.sentences import read_sentences, sentence_blocks
from segmul.transcripts.timed_text import TimedText, Word, write_timed

pytestmark = pytest.mark.filterwarnings("ignore:.*which is a guess")

SAID = {"u1": "tôi đi học", "u2": "hôm nay trời đẹp"}
HEARD = {"u1": "tôi đi họp", "u2": "hôm qua trời"}


def each(line):
    return lambda texts: "".join(line(name, text) + "\n" for name, text in texts.items())


def records(texts):
    return [{"id": name, "text": text} for name, text in texts.items()]


WRITERS = {
    "trn": each(lambda i, t: f"{t} ({i})"),
    "nemo": each(
        lambda i, t: json.dumps({"audio_filepath": f"/a/{i}.wav", "duration": 2, "text": t})
    ),
    "wenet": each(lambda i, t: json.dumps({"key": i, "wav": f"{i}x.wav", "txt": t})),
    "datasets": each(lambda i, t: json.dumps({"audio": {"path": f"{i}.mp3"}, "sentence": t})),
    "list": lambda texts: json.dumps(records(texts), indent=2, ensure_ascii=False),
    "wrapped": lambda texts: json.dumps({"name": "x", "data": records(texts)}),
    "jq": lambda texts: "\n".join(json.dumps(record, indent=1) for record in records(texts)),
    "by id": json.dumps,
    "speechbrain": lambda texts: json.dumps({i: {"wav": i, "wrd": t} for i, t in texts.items()}),
    "bars": each(lambda i, t: f"{i}|{t}"),
    "spaced bars": each(lambda i, t: f"wavs/{i}.wav | {t}"),
    "commas": each(lambda i, t: f"{i},{t.replace(' ', ', ', 1)}"),
    "semicolons": each(lambda i, t: f'"{i}";"{t}";'),
    "openslr": each(lambda i, t: f"{i}\t\t{t}"),
    "unknown id column": lambda texts: "Mã\tText\n" + each(lambda i, t: f"{i}\t{t}")(texts),
    "fleurs": each(lambda i, t: f"7\t{i}.wav\t{t}.\t{t}\t{' '.join(t)} |\t9600\tMALE"),
    "funasr": each(
        lambda i, t: json.dumps({"key": i, "source": "a.wav", "source_len": 90, "target": t})
    ),
    "lhotse": each(lambda i, t: json.dumps({"id": i, "supervisions": [{"id": "s", "text": t}]})),
    "whisperx": each(
        lambda i, t: json.dumps({"id": i, "segments": [{"text": word} for word in t.split()]})
    ),
    "spaced header": lambda texts: "id text\n" + each(lambda i, t: f"{i} {t}")(texts),
    "id last": each(lambda i, t: f"{t}\t{i}"),
    "stm": each(lambda i, t: f"{i} A s 0 9 <o,f0,male> {t}"),
}


@pytest.fixture
def file(tmp_path):
    def write(text, name=None):
        path = tmp_path / (name or f"file{len(list(tmp_path.iterdir()))}")
        path.write_text(text, "utf-8")
        return path

    return write


@pytest.fixture
def paired(file):
    def read(reference, hypothesis):
        references = read_transcripts(file(reference))
        hypotheses = read_hypotheses(file(hypothesis), references)
        return [(text, hypotheses[name]) for name, text in references.texts.items()]

    return read


@pytest.mark.parametrize("format", WRITERS)
def test_three_of_seven_syllables_are_wrong_in_any_format(segmul, file, format):
    for ours, theirs in ((format, format), (format, "trn"), ("trn", format)):
        heard = dict(reversed(HEARD.items()))
        outcome = segmul("score", file(WRITERS[ours](SAID)), file(WRITERS[theirs](heard)), "--json")
        assert json.loads(outcome.out)["error_rate"] == pytest.approx(300 / 7), outcome.err


@pytest.mark.parametrize(
    "both",
    [
        '{"audio_filepath": "a.wav", "text": "a b", "pred_text": "a c"}\n',
        "id,hypothesis,reference\nu1,a c,a b\n",
        '{"prediction": "a c", "reference": "a b"}\n',
        '{"prediction": "a c", "target": "a b"}\n',
    ],
)
def test_a_file_with_both_texts_gives_each_side_its_own(paired, both):
    assert paired(both, both) == [("a b", "a c")]


def test_hypotheses_named_by_their_audio_find_references_with_other_ids(paired):
    manifest = "id\taudio\ttext\n1\tx/p.wav\ta\n2\tx/q.wav\tb\n"
    heard = '{"audio": "/q.wav", "text": "d"}\n{"audio": "/p.wav", "text": null}\n'
    assert paired(manifest, heard) == [("a", ""), ("b", "d")]


STM = """;; a comment
talk A ann 1 2 <o,f0,female> a (b) c
talk A bob 3 4 { x / y z / @ } d
talk A gap 5 6 IGNORE_TIME_SEGMENT_IN_SCORING
talk A ann 7 8 f
talk B cat 0 8 g
"""


def test_a_ctm_is_cut_into_the_segments_of_an_stm(paired):
    words = [(0, "early"), (1.8, "c"), (1.96, "d"), (4.5, "ignored"), (7, "f"), (9, "late")]
    ctm = "talk 2 1 1 g\n" + "".join(f"TALK.wav A {at} 0.1 {word} 0.9\n" for at, word in words)
    assert [heard for _, heard in paired(STM, ctm)] == ["early c", "d", "f late", "g"]


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs NIST's sctk")
def test_segments_get_the_words_that_sclite_gives_them(file, paired):
    rng = random.Random(1)
    stm = ctm = ""
    for channel in ("r1 A", "r1 B", "r2 A"):
        for start in sorted(rng.sample(range(300), 20)):
            text = rng.choice(["x", "x", "x", "IGNORE_TIME_SEGMENT_IN_SCORING"])
            stm += f"{channel} s {start / 10} {(start + rng.randrange(1, 25)) / 10} {text}\n"
        for start in sorted(rng.sample(range(330), 90)):
            ctm += f"{channel} {start / 10} {rng.randrange(1, 7) / 10} w{start}\n"
    sides = ["-r", file(stm), "stm", "-h", file(ctm), "ctm"]
    report = subprocess.check_output(["sctk", "sclite", *sides, "-o", "pra", "stdout"], text=True)
    theirs = [re.findall(r"w\d+", line.lower()) for line in re.findall("(?m)^HYP:.*", report)]
    assert [heard.split() for _, heard in paired(stm, ctm)] == theirs


@pytest.mark.parametrize("suffix", ["ctm", "jsonl", "srt", "vtt"])
def test_what_decode_writes_is_read_back(file, tmp_path, suffix):
    words = [Word("a&b", 0.5, 1), Word("c", 3.2, 3.4), Word("12", 7, 7.5)]
    write_timed(tmp_path / f"out.{suffix}", [TimedText("talk", words, Path("talk.wav"), 0, 9)])
    whole = read_transcripts(file("x (talk)\n"))
    assert read_hypotheses(tmp_path / f"out.{suffix}", whole) == {"talk": "a&b c 12"}
    cut = read_transcripts(file("talk 1 s 0 2.5 x\ntalk 1 s 2.5 9 y\n"))
    if suffix in ("srt", "vtt"):
        with pytest.raises(InputError, match="subtitles are scored whole"):
            read_hypotheses(tmp_path / f"out.{suffix}", cut)
    else:
        assert list(read_hypotheses(tmp_path / f"out.{suffix}", cut).values()) == ["a&b", "c 12"]


def test_subtitles_are_scored_whole_however_their_cues_fall(paired):
    srt = "1\n00:00:01,000 --> 00:00:02,000\n<i>a</i>\nb\n2\n00:00:03,000 --> 00:00:04,000\nc\n"
    vtt = "WEBVTT\n\nNOTE x\n\nname\n00:01.000 --> 00:04.000 line:0\n<v Ann>a b <00:03.000>c\n"
    assert paired(srt, vtt) == [("a b c", "a b c")]


OTHER_KINDS = {
    "an ARPA language model": "\n\\data\\\nngram 1=3\n",
    "an HTK lattice": "VERSION=1.0\nN=2 L=1\n",
    "a web page": "<!DOCTYPE html>\n<p>tôi đi học</p>\n",
    "an XML document": '<?xml version="1.0"?>\n<Trans>a</Trans>\n',
    "a Praat TextGrid": 'File type = "ooTextFile"\nObject class = "TextGrid"\n',
    "master label file": '#!MLF!#\n"*/u1.lab"\na\n.\n',
    "RTTM": "SPEAKER r 1 0.5 1.5 <NA> <NA> s <NA> <NA>\n",
    "a list of audio files": "u1 /data/u1.wav\nu2 sox a.mp3 -t wav - |\n",
    "a Kaldi segments file": "u1 r 0.0 1.5\n",
    "Git LFS": "version https://git-lfs.github.com/spec/v1\nsize 3\n",
    "not valid JSON": "{'text': 'a'}\n",
    ":2: not valid JSON": '{"text": "a"}\n{"text": "b\n',
    ":2: no 'text' key on this line": '{"id": 1, "text": "a"}\n{"id": 2}\n',
    ":3: no 'text' key on this line": '[\n{"id": 1, "text": "a"},\n{"id": 2}\n]',
    ":3: not valid JSON": '[\n{"text": "a"},\n{"text": "b"}',
    "no 'text' key among id, câu": '{"id": "u1", "câu": "a"}\n',
    "no 'text' column among id, câu": "id\tcâu\nu1\ta\n",
    "no 'text' column": "id\taudio\tcâu\nu1\t1.wav\ta\n",
    ":1: no tab parts an id": "The title\nu1\ta\nu2\tb\n",
    ":2: holds NUL bytes amid UTF-8": "tôi\nđi\0\nhọc\nbài\n",
    "3 columns and no header": "u1,1.wav,a\nu2,2.wav,b\n",
}


@pytest.mark.parametrize("kind", OTHER_KINDS)
def test_other_kinds_are_named_and_never_taken_for_text(segmul, file, kind):
    path, fine = file(OTHER_KINDS[kind]), file("a (u1)\n")
    for arguments in (["score", path, fine], ["score", fine, path], ["normalize", path]):
        outcome = segmul(*arguments)
        assert (outcome.code, outcome.out) == (2, "")
        assert kind in outcome.err


@pytest.mark.filterwarnings("ignore:.*its lines have ids")
@pytest.mark.parametrize("format", WRITERS)
def test_text_for_a_model_is_taken_from_any_format(file, format):
    path = file(WRITERS[format](SAID))
    assert [re.sub("[,.]", "", line) for line in read_sentences(path)] == list(SAID.values())


def test_ids_are_left_out_with_a_warning_unless_they_are_to_be_kept(file):
    path = file("u1 a b\nu2 c\n")
    with pytest.warns(SegmulWarning, match="ids"):
        assert list(read_sentences(path)) == ["a b", "c"]
    assert next(sentence_blocks(path, keep_ids=True)).lines() == ["u1 a b", "u2 c"]


@pytest.mark.parametrize(
    "text",
    [
        "U23 thắng\nF1 đua xe\n",
        "6g sáng\n10h30 tối\n",
        "ไป|ตลาด|\nกิน|ข้าว|\n",
        "ไป\tgo\nกิน\teat\n",
        "{cười} vâng\n[1] chú thích\n",
        "giá tăng từ 1.5 2.5 triệu\n",
        "anh ấy (cười)\nchị ấy (khóc)\n",
        "1,5 triệu đồng\n2,5 tỷ đồng\n3,5 nghìn\n",
        "text\nvâng, đúng\n",
    ],
)
def test_sentences_that_resemble_a_format_stay_text(file, text):
    assert list(read_sentences(file(text))) == text.splitlines()


PIECES = [
    *'{}[]:,"\n|',
    '"text"',
    '"id"',
    '"a"',
    '{"text":',
    "1",
    "null",
    '"\\ud800"',
    "r A s 0 1 ",
]


@given(st.lists(st.sampled_from(PIECES), max_size=20))
def test_only_input_errors_come_out(tmp_path, pieces):
    (tmp_path / "text").write_text("".join(pieces), "utf-8")
    with suppress(InputError):
        references = read_transcripts(tmp_path / "text")
        assert read_hypotheses(tmp_path / "text", references).keys() == references.texts.keys()


def test_a_header_or_an_id_decides_before_a_shape_does(file):
    table = "id\taudio\tstart\tend\ttext\n1\ta.wav\t0.00\t2.50\tไป\n2\ta.wav\t2.75\t4.00\tมา\n"
    assert read_transcripts(file(table)).texts == {"1": "ไป", "2": "มา"}
    assert read_transcripts(file("giá 2 500 000 đồng (a)\n")).texts == {"a": "giá 2 500 000 đồng"}


def test_the_evidence_counts_in_its_order(file, recwarn):
    line = "u1 1 2 1.5 triệu\n"
    assert read_transcripts(file(line, "a.ctm"), "kaldi").texts == {"u1": "1 2 1.5 triệu"}
    assert read_transcripts(file('{"id": "u1", "text": "a"}', "a.trn")).format == "json"
    assert read_transcripts(file(line, "a.CTM")).texts == {"u1": "triệu"}
    assert read_transcripts(file("U23 thắng (cười)\n", "a.trn")).texts == {"cười": "U23 thắng"}
    assert read_transcripts(file("u1 a (b)\nu2 c\n", "b.trn")).format == "kaldi"
    assert read_transcripts(file("u1 a (b)\nu2 c (d)\n")).texts == {"u1": "a (b)", "u2": "c (d)"}
    assert not recwarn
    with pytest.warns(SegmulWarning, match="as kaldi, which is a guess. If it is plain"):
        read_transcripts(file("U23 thắng\nF1 đua xe\n"))
    with pytest.raises(InputError, match=r"ambiguous: it may be ctm .* or kaldi"):
        read_transcripts(file(line))


def test_kaldi_lines_may_mix_tabs_and_spaces(file):
    path = file("".join(f"utt{n}\ta b\n" for n in range(20)) + "utt20 c d\n")
    assert read_transcripts(path).texts["utt20"] == list(read_sentences(path))[20] == "c d"


def test_guessed_ids_must_be_on_the_other_side_too(paired):
    with pytest.raises(InputError, match="ambiguous"):
        paired("U23 thắng\n", "u hai ba thắng\n")


LINES = '{"id": "u1", "text": "tôi đi học"}\n{"id": "u2", "text": "hôm nay trời đẹp"}\n'


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (f"```json\n{LINES}```\n", None),
        (f"# made by hand\n// twice\n{LINES}", None),
        (f"The results:\n\n```\n{LINES}```\nThat is all.\n", "not JSON: 1, 7"),
        (f"```\n{WRITERS['trn'](SAID)}```\n", None),
        ("```tsv\nid\ttext\nu1\ttôi đi học\nu2\thôm nay trời đẹp\n```\n", None),
        ("# made by hand\nu1 tôi đi học\nu2 hôm nay trời đẹp\n", "comments: 1"),
    ],
)
def test_what_surrounds_a_transcript_is_passed_over(file, recwarn, text, named):
    assert read_transcripts(file(text)).texts == SAID
    assert [named in str(each.message) for each in recwarn] == [True] * bool(named)


def test_the_best_of_a_ctms_alternatives_is_scored(segmul, file):
    fields = ["0.1 0.2 a", "* * <ALT_BEGIN>", "0.4 0.4 x", "* * <ALT>", "0.4 0.2 b", "0.6 0.2 c"]
    fields += ["* * <ALT_END>", "* * <ALT_BEGIN>", "1 1 y", "* * <ALT>", "1 1 @", "* * <ALT_END>"]
    lines = [f"r A {each}\n" for each in fields]
    stm = file("r A s 0 0.9 a b c\nr A s 0.9 3 d\n")
    result = json.loads(segmul("score", stm, file("".join(lines)), "--json").out)
    assert (result["error_rate"], result["reference_length"]) == (25, 4)
    assert list(read_sentences(file("".join(lines)))) == ["a x y"]
    assert ":11: alternatives go from" in segmul("score", stm, file("".join(lines[:-1]))).err


@pytest.mark.parametrize(
    "tagged",
    [
        "我/r 爱/v 北京/ns 1/2/m 。/w",
        "19980101-01-001-001/m 我/r [爱/v 北京/ns]nt 1/2/m 。/w",
        "我/pron 爱/v|北京/n 1/2/num 。/punc",
        "我_PN 爱_VV 北京_NR 1/2_CD 。_PU",
    ],
)
def test_tags_are_left_out_of_gold_text(segmul, file, tagged):
    gold, words = file(f"{tagged}\n" * 5), "我 爱 北京 1/2 。"
    with pytest.warns(SegmulWarning, match="its words have tags"):
        assert list(read_sentences(gold)) == [words] * 5
    outcome = segmul("score", gold, file(f"{words}\n" * 5), "--segmentation", "--train", gold)
    assert "F 100.00%" in outcome.out
    assert "unknown" not in outcome.out


def test_marks_in_capitals_are_marks(segmul, file, tmp_path):
    counts = "<s> 2\n</s> 2\na 3\n<s> a 2\na a 1\na </s> 2\n"
    for flag, text in (("--from-counts", counts), ("--segmented", "<s> a a </s>\n<s> a </s>\n")):
        models = [
            segmul("build", flag, file(spelt), "--order", 2, "--lang", "generic").out
            for spelt in (text, text.replace("s>", "S>"))
        ]
        assert "\t<s> a" in models[0]
        assert models[0] == models[1]


def best(text):
    return {"alternatives": [{"transcript": text}, {"transcript": "x"}]}


@pytest.mark.parametrize(
    "answer",
    [
        {"metadata": {"request_id": "r"}, "results": {"channels": [best("a"), best("b")]}},
        {"results": [best("a"), {"alternatives": [{}]}, best("b")]},
        {"jobName": "j", "results": {"transcripts": [{"transcript": "a b"}], "items": []}},
        {"DisplayText": "a b", "Offset": 1800000, "Duration": 32100000},
        {"NBest": [{"Display": "a b"}, {"Display": "x"}]},
        {"combinedPhrases": [{"text": "a b"}], "phrases": [{"text": "a"}, {"text": "b"}]},
        {"body": [{"from": 0, "to": 1, "content": "a"}, {"from": 1, "to": 2, "content": "b"}]},
    ],
)
def test_a_speech_services_answer_is_one_utterance(file, answer):
    assert read_transcripts(file(json.dumps(answer, indent=1))).texts == {"1": "a b"}
    assert read_transcripts(file(json.dumps({"id": "u1"} | answer))).texts == {"u1": "a b"}


def test_a_saved_error_is_named(file):
    with pytest.raises(InputError, match="holds an error and no transcript: 'no credit'"):
        read_transcripts(file('{"error": {"message": "no credit", "code": 429}}'))


@pytest.mark.filterwarnings("error")
def test_hypotheses_in_an_unknown_column_are_named(file):
    references = read_transcripts(file(WRITERS["trn"](SAID)))
    table = "id,text,region,whisper\n" + each(lambda i, t: f"{i},{t},bắc,{HEARD[i]}")(SAID)
    with pytest.warns(SegmulWarning, match="equals the references.* in 'whisper'"):
        read_hypotheses(file(table), references)
    assert read_hypotheses(file(table.replace("whisper", "hypothesis")), references) == HEARD
    assert read_hypotheses(file(re.sub(",[^,\n]*\n", "\n", table)), references) == SAID


@pytest.mark.parametrize("text", ["trời đẹp", "ไปตลาด", "ភាសា", "中文", "ພາສາ", "စကား"])
def test_garbled_text_is_named(file, text):
    for garbled in json.dumps(text), text.encode():
        with pytest.warns(SegmulWarning, match=":1: the text has escapes"):
            read_transcripts(file(f"{garbled} (u1)\n"))
    with pytest.warns(SegmulWarning, match=":1: the text is UTF-8 that was read as Latin-1"):
        read_transcripts(file(f"{text.encode().decode('latin-1')} (u1)\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "holds no transcript"), ("id\nu1\nu2\n", "no 'text'"), ("start,end\n0,1\n", "no 'text'")],
)
def test_a_table_without_words_is_named(file, tmp_path, text, cause):
    (tmp_path / "out.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match=cause):
        read_hypotheses(tmp_path / "out.csv", read_transcripts(file(WRITERS["trn"](SAID))))
