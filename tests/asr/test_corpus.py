import json
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from asr.corpus import Utterance, is_corpus, read_corpus
from asr.corpus.audio import check_audio
from segmul.errors import InputError, SegmulWarning


def lay_out(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, "utf-8")


def summary(root, name="", **options):
    return [
        (u.id, u.audio.relative_to(root).as_posix(), u.text, u.speaker)
        for u in read_corpus(root / name, **options)
    ]


def test_a_manifest_saved_by_a_spreadsheet(tmp_path):
    text = 'ID;Audio;Text;Start;End\r\nu1;clips\\a.wav;"xin; chào";0,5;1,25\r\n;;;;\r\n'
    (tmp_path / "m.csv").write_text(text, "utf-16", newline="")
    expected = Utterance("u1", tmp_path / "clips/a.wav", "xin; chào", None, 0.5, 1.25)
    assert read_corpus(tmp_path / "m.csv") == [expected]


def test_a_manifest_without_text_or_ids(tmp_path):
    lay_out(tmp_path, {"m.tsv": "audio\na/1.wav\nb/1.wav\n"})
    expected = [("a-1", "a/1.wav", None, None), ("b-1", "b/1.wav", None, None)]
    assert summary(tmp_path, "m.tsv") == expected


def test_common_voice(tmp_path):
    header = "client_id\tpath\tsentence\tup_votes\n"
    parts = {"test.tsv": f'{header}s\tcv_1.mp3\t"Đi" thôi\t2\n', "train.tsv": header}
    lay_out(tmp_path, {**parts, "clips/cv_1.mp3": ""})
    assert summary(tmp_path, "test") == [("cv_1", "clips/cv_1.mp3", '"Đi" thôi', "s")]


def test_common_voice_rows_are_never_joined_by_their_quotes(tmp_path):
    rows = 's\t1.mp3\t"Đi thôi\t2\ns\t2.mp3\tVề đi"\t2\n'
    lay_out(tmp_path, {"test.tsv": f"client_id\tpath\tsentence\tup_votes\n{rows}"})
    assert [u.text for u in read_corpus(tmp_path)] == ['"Đi thôi', 'Về đi"']


def test_common_voice_spontaneous_speech(tmp_path):
    table = (
        "client_id\taudio_id\taudio_file\tduration_ms\tprompt\ttranscription\tsplit\n"
        "s\t1\ts-1.mp3\t900\tHỏi?\tmột\ttrain\ns\t2\ts-2.mp3\t900\tHỏi?\thai\ttest\n"
        "s\t3\ts-3.mp3\t900\tHỏi?\t\t\n"
    )
    others = {"ss-reported-audios-vi.tsv": "audio_file\n", "audios/s-2.mp3": ""}
    lay_out(tmp_path, {"ss-corpus-vi.tsv": table, **others})
    assert summary(tmp_path, "test") == [("s-2", "audios/s-2.mp3", "hai", "s")]
    with pytest.warns(SegmulWarning) as heard:
        assert len(summary(tmp_path, "ss-corpus-vi.tsv")) == 2
    assert "test, train" in str(heard[0].message)
    assert "transcribed yet: s-3" in str(heard[1].message)


@pytest.mark.parametrize(
    ("name", "listing", "text", "audio"),
    [
        ("test", "test.tsv", "7\tu1.wav\tx y\tx y\tx | y |\t960\tMALE\n", "audio/test/u1.wav"),
        ("test", "test.jsonl", '{"audio_filepath": "a/u1.wav", "text": "x y"}', "a/u1.wav"),
        ("d/m.json", "d/m.json", '{"audio_filepath": "a/u1.wav", "text": "x y"}', "a/u1.wav"),
        ("", "test/metadata.csv", "file_name,transcription\nu1.wav,x y\n", "test/u1.wav"),
        ("", "line_index.tsv", "u1\t\tx y\n", "wavs/u1.wav"),
        ("list.txt", "list.txt", "u1.mp3|x y\n", "mp3/u1.mp3"),
        ("said.trn", "said.trn", "x y (u1)\n", "a/b/u1.flac"),
        ("", "1/1.trans.txt", "u1 x y\n", "1/u1.flac"),
        ("", "u1.txt", "x\ny\n", "u1.wav"),
    ],
    ids=["fleurs", "nemo", "up", "datasets", "openslr", "bars", "trn", "librispeech", "beside"],
)
def test_the_audio_of_other_layouts_is_found(tmp_path, name, listing, text, audio):
    lay_out(tmp_path, {listing: text, audio: ""})
    assert summary(tmp_path, name) == [("u1", audio, "x y", None)]


def test_aishell(tmp_path):
    clips = dict.fromkeys(["wav/dev/S1/B1.wav", "wav/test/S2/B2.wav", "wav/test/S2/B3.wav"], "")
    lay_out(tmp_path, {"transcript/aishell_transcript_v0.8.txt": "B1 你 好\nB2 再见\n", **clips})
    assert summary(tmp_path, "dev") == [("B1", "wav/dev/S1/B1.wav", "你 好", "S1")]
    with pytest.warns(SegmulWarning, match="no line for: B3.wav"):
        assert summary(tmp_path, "wav/test") == [("B2", "wav/test/S2/B2.wav", "再见", "S2")]


def test_segments_in_json_lines_and_in_stm(tmp_path):
    line = '{"audio_filepath": "sph/r.sph", "offset": %s, "duration": 1.5, "text": "x"}\n'
    stm = "r A s 0 1.5 x\nr A s 2 3 ignore_time_segment_in_scoring\nr B t 4 5.5 x\n"
    lay_out(tmp_path, {"m.jsonl": line % 0 + line % 4, "stm/r.stm": stm, "sph/r.sph": ""})
    audio = tmp_path / "sph/r.sph"
    assert read_corpus(tmp_path / "m.jsonl") == [
        Utterance("r-0", audio, "x", None, 0, 1.5),
        Utterance("r-4", audio, "x", None, 4, 5.5),
    ]
    assert read_corpus(tmp_path / "stm/r.stm") == [
        Utterance("r-A-0000000", audio, "x", "s", 0, 1.5, channel=0),
        Utterance("r-B-0000400", audio, "x", "t", 4, 5.5, channel=1),
    ]


def test_nemo_reads_no_further_than_the_duration(tmp_path):
    line = '{"id": "%s", "audio_filepath": "a.wav", "duration": %s, "text": "x"}\n'
    lay_out(tmp_path, {"m.json": "".join(line % (s, s) for s in (0.5, 100000, 0))})
    soundfile.write(tmp_path / "a.wav", np.zeros(32000), 16000)
    assert check_audio(read_corpus(tmp_path / "m.json"), 16000) == [0.5, 2, 2]


def test_funasr(tmp_path):
    line = '{"key": "k", "source": "a.wav", "source_len": 90, "target": "x", "target_len": 1}'
    lay_out(tmp_path, {"m.jsonl": line})
    assert summary(tmp_path, "m.jsonl") == [("k", "a.wav", "x", None)]


def test_lhotse(tmp_path):
    sources = [{"channels": [0, 1], "source": "a.wav"}, {"channels": [2], "source": "b.wav"}]
    recording = {"id": "r", "sources": sources, "sampling_rate": 8000}

    def said(name, start, channel):
        times = {"start": start, "duration": 1.5}
        return {"id": name, "recording_id": "r", **times, "channel": channel, "text": "x"}

    cuts = [
        {"id": "c", "start": 2, "supervisions": [said("u1", 0, 0), said("u2", 1, 1)]},
        {"id": "u3", "start": 5, "supervisions": [said("s", 0, 2)]},
    ]
    manifests = {
        "a/x_cuts_test.jsonl": [cut | {"recording": recording} for cut in cuts],
        "b/x_supervisions_test.jsonl": [said("u1", 2, 0), said("u2", 3, 1), said("u3", 5, 2)],
        "b/x_recordings_test.jsonl": [recording],
        "c/supervisions.jsonl": [said("u1", 2, 0)],
    }
    lay_out(tmp_path, {name: "\n".join(map(json.dumps, x)) for name, x in manifests.items()})
    lay_out(tmp_path, {"a.wav": "", "c/audio/r.flac": ""})
    expected = [
        Utterance("u1", tmp_path / "a.wav", "x", None, 2, 3.5, channel=0),
        Utterance("u2", tmp_path / "a.wav", "x", None, 3, 4.5, channel=1),
        Utterance("u3", tmp_path / "b.wav", "x", None, 5, 6.5),
    ]
    assert read_corpus(tmp_path / "a/test") == read_corpus(tmp_path / "b/test") == expected
    assert summary(tmp_path, "c/supervisions.jsonl") == [("u1", "c/audio/r.flac", "x", None)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("talk.tsv", "start\tend\ttext\n0\t1500\ta\n2000\t61000\tb\n"),
        ("talk.wav.csv", 'start,end,text\n0,1500," a"\n2000,61000," b"\n'),
        ("talk.csv", "start,end,text\n0,1.5,a\n2,61,b\n"),
        ("talk.vi.vtt", "WEBVTT\n\n00:00.000 --> 00:01.500\na\n\n00:02.000 --> 01:01.000\nb\n"),
    ],
)
def test_timed_text_is_a_corpus_of_the_recording_beside_it(tmp_path, name, text):
    lay_out(tmp_path, {name: text, "talk.wav": ""})
    assert read_corpus(tmp_path / name) == [
        Utterance("talk-0001", tmp_path / "talk.wav", "a", None, 0, 1.5),
        Utterance("talk-0002", tmp_path / "talk.wav", "b", None, 2, 61),
    ]


@pytest.mark.parametrize(
    "tables",
    [
        {"data/train/metadata.csv": "a.wav,x", "data/test/metadata.csv": "b.wav,y"},
        {"metadata.csv": "data/train/a.wav,x\ndata/test/b.wav,y"},
        {"data/train/metadata.csv": "a.wav,x"},
    ],
)
def test_an_audio_folder_has_parts(tmp_path, tables):
    lay_out(tmp_path, {name: f"file_name,text\n{rows}\n" for name, rows in tables.items()})
    lay_out(tmp_path, {"data/train/a.wav": "", "data/test/b.wav": ""})
    assert summary(tmp_path, "train") == [("a", "data/train/a.wav", "x", None)]
    text = "y" if "b.wav" in str(tables) else None
    assert summary(tmp_path, "test") == [("b", "data/test/b.wav", text, None)]
    with pytest.raises(InputError, match="several parts"):
        read_corpus(tmp_path)


def test_kaldi_with_a_channel_or_with_empty_segments(tmp_path):
    lay_out(tmp_path, {"wav.scp": "r a.wav\n", "segments": "u r 0 1 1\n"})
    assert read_corpus(tmp_path) == [Utterance("u", tmp_path / "a.wav", end=1, channel=1)]
    lay_out(tmp_path, {"segments": "\n", "text": "r x\n"})
    assert read_corpus(tmp_path) == [Utterance("r", tmp_path / "a.wav", "x")]


def test_a_place_in_a_kaldi_archive_is_named(tmp_path):
    lay_out(tmp_path, {"wav.scp": "u a.ark:123\n"})
    with pytest.raises(InputError, match="inside a Kaldi archive"):
        check_audio(read_corpus(tmp_path), 16000)


def test_vivos(tmp_path):
    lay_out(tmp_path, {"test/prompts.txt": "VIVOSDEV01_R001 XIN CHÀO\n"})
    audio = "test/waves/VIVOSDEV01/VIVOSDEV01_R001.wav"
    assert summary(tmp_path) == [("VIVOSDEV01_R001", audio, "XIN CHÀO", "VIVOSDEV01")]


def test_kaldi_with_segments(tmp_path):
    files = {
        "wav.scp": "r1 audio/r 1.wav\n",
        "segments": "u1 r1 0 1.5\nu2 r1 1.5 -1\n",
        "text": "u2\nu1 xin chào\n",
        "utt2spk": "u1 s\nu2 s\n",
    }
    lay_out(tmp_path, {"audio/r 1.wav": "", **{f"data/dev/{n}": t for n, t in files.items()}})
    assert read_corpus(tmp_path / "data/dev") == [
        Utterance("u1", tmp_path / "audio/r 1.wav", "xin chào", "s", 0, 1.5),
        Utterance("u2", tmp_path / "audio/r 1.wav", "", "s", 1.5, None),
    ]


def test_a_command_in_wav_scp_is_never_run(tmp_path):
    lay_out(tmp_path, {"wav.scp": f"u1 touch {tmp_path}/ran |\n", "text": "u1 a\n"})
    utterances = read_corpus(tmp_path)
    assert utterances[0].text == "a"
    with pytest.raises(InputError, match=r"wav.scp:1: .*command, which segmul never runs"):
        check_audio(utterances, 16000)
    assert not (tmp_path / "ran").exists()


def test_sphinxtrain_and_the_naming_of_parts(tmp_path):
    files = {
        "etc/db_train.fileids": "s/u1\n",
        "etc/db_train.transcription": "<s> YES </s> (u1)\n",
        "etc/db_test.fileids": "s/u2\n",
        "wav/s/u1.flac": "",
    }
    lay_out(tmp_path, files)
    train = [("u1", "wav/s/u1.flac", "YES", "s")]
    assert summary(tmp_path, "train") == summary(tmp_path, "etc/db_train.fileids") == train
    assert summary(tmp_path, "test") == [("u2", "wav/s/u2.wav", None, "s")]
    with pytest.warns(SegmulWarning, match="db_train.fileids is used"):
        assert summary(tmp_path, part="train") == train
    with pytest.raises(InputError, match=r"several parts \(test, train\)"):
        read_corpus(tmp_path)
    with pytest.raises(InputError, match="Did you mean 'train'"):
        read_corpus(tmp_path / "trian")


def test_a_folder_of_audio(tmp_path):
    lay_out(tmp_path, {"b (2).WAV": "", "a/c.mp3": "", "notes.txt": "", "._b.wav": ""})
    with pytest.warns(SegmulWarning, match=r"1 file.* not audio: notes.txt"):
        found = summary(tmp_path)
    assert found == [("c", "a/c.mp3", None, None), ("b_2", "b (2).WAV", None, None)]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"m.tsv": "id\taudio\nu\ta\nu\tb\n"}, r"m.tsv:3: the id 'u' is also used at .*m.tsv:2"),
        ({"m.tsv": "id\taudio\nu\t\n"}, "m.tsv:2: the audio cell is empty"),
        ({"m.tsv": "id\ttext\nu\ta\n"}, "no 'audio' column"),
        ({"m.tsv": "audio\tstart\tend\na\t2\t1\n"}, "m.tsv:2: the segment runs from 2.0 to 1.0"),
        ({"m.tsv": "audio\tstart\na\t0:02\n"}, "'0:02' is not a time"),
        ({"m.tsv": "id\taudio\n"}, "holds no utterances"),
        ({"wav.scp": "u a\nv b\n", "text": "u x\n"}, r"different utterances \(v\)"),
        ({"wav.scp": "r a\n", "segments": "u q 0 1\n"}, "'q' is not in wav.scp"),
        ({"x.fileids": "u\nv\n", "x.transcription": "b (v)\na (u)\n"}, "the same order"),
    ],
)
def test_faults_are_named(tmp_path, files, message):
    lay_out(tmp_path, files)
    with pytest.raises(InputError, match=message):
        read_corpus(tmp_path)


PIECES = ["audio", "id", "start", "end", "r", "1", "-1", "inf", ".", "/", "\0", "x" * 300]
VALID = {"m.tsv": "a\t0\n", "wav.scp": "r a\n", "segments": "u r 0 0.1\n"}


@given(
    st.sampled_from(list(VALID.items()))
    | st.tuples(
        st.sampled_from([*VALID, "x.fileids"]),
        st.lists(st.sampled_from([*PIECES, *'\t\t\n\n  ",(']), max_size=20).map("".join),
    )
)
def test_only_input_errors_come_from_mangled_corpora(tmp_path_factory, refusable, file):
    name, text = file
    folder = tmp_path_factory.mktemp("corpus")
    lay_out(folder, {"wav.scp": "r a\n", name: "audio\tstart\n" * (name == "m.tsv") + text})
    soundfile.write(folder / "a", np.zeros(4000), 16000, format="wav")
    with refusable(valid=file in VALID.items()):
        assert check_audio(read_corpus(folder / name.replace("segments", "wav.scp")), 16000)


def test_transcript_files_are_not_corpora(tmp_path):
    lay_out(
        tmp_path, {"a.tsv": "id\ttext\nu\ta\n", "b.tsv": "path\tsentence\na\tb\n", "c": "audio\n"}
    )
    found = [is_corpus(tmp_path / name) for name in ("a.tsv", "b.tsv", "c", "")]
    assert found == [False, True, False, True]


def test_reading_loads_no_numerical_code():
    code = "import sys, asr.corpus; print({'numpy', 'numba', 'soundfile'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_an4(corpora):
    assert [len(read_corpus(corpora / "an4" / part)) for part in ("train", "test")] == [948, 130]


def test_quotes_in_two_rows_of_common_voice_do_not_join_them(tmp_path):
    rows = 'client_id\tpath\tsentence\nc\ta.mp3\t"xin chào\nc\tb.mp3\ttạm biệt"\n'
    (tmp_path / "test.tsv").write_text(rows, "utf-8")
    assert [each.text for each in read_corpus(tmp_path / "test.tsv")] == ['"xin chào', 'tạm biệt"']
