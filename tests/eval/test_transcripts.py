import json
import subprocess
import sys

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from segmul.transcripts.kinds import PARSERS
from segmul.transcripts.reading import read_transcripts

REFERENCES = {
    "trn": "a b c (u1)\nd e (u2)\n(u3)\n",
    "sphinxtrain": "<s> A B C </s> (u1)\n<s> D E </s> (u2)\n<s> </s> (u3)\n",
    "kaldi": "u1 a b c\nu2 d e\nu3\n",
    "tsv": "id\ttext\nu1\ta b c\nu2\td e\nu3\t\n",
    "manifest": "id\taudio\ttext\nu1\t1.wav\ta b c\nu2\t2.wav\td e\nu3\t3.wav\t\n",
    "plain": "a b c\nd e\n\n",
}
HYPOTHESES = {
    "trn": "a x c (u1)\n (u2)\nf (u3)\n",
    "sphinx": "a x(2) c (u1 -1234)\n (u2 -7)\nf (u3 -99)\n",
    "kaldi": "u1 a x c\nu2\nu3 f",
    "ctm": ";; note\nu1 1 0.9 0.1 c 0.9\nu1 1 0.1 0.2 a 1\nu1 1 0.3 .2 x 1\nu3 A 0 1.5 f\n",
    "tsv": "u1\ta x c\nu2\t\nu3\tf\n",
    "excel": '\ufeffID;Text\r\nu1;"a, x c"\r\nu2;\r\nu3;f\r\n;\r\n',
    "plain": "a x c\n\nf\n",
}


@pytest.fixture
def score(segmul, tmp_path):
    def run(*texts, flags=("--json",), command="score"):
        paths = [tmp_path / f"tệp '{number}'.txt" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text.encode())
        return segmul(command, *paths, "--lang", "generic", *flags)

    return run


@pytest.mark.parametrize("reference", REFERENCES)
@pytest.mark.parametrize("hypothesis", HYPOTHESES)
def test_every_pair_of_formats_gives_the_same_counts(score, reference, hypothesis):
    outcome = score(REFERENCES[reference], HYPOTHESES[hypothesis])
    if (reference, hypothesis) == ("plain", "ctm"):  # nothing says which utterance is silent
        assert outcome.code == 2
        return
    result = json.loads(outcome.out)
    assert len(result.pop("interval")) == 2
    assert result == {
        "error_rate": 80,
        "unit": "word",
        "reference_length": 5,
        "substitutions": 1,
        "deletions": 2,
        "insertions": 1,
    }


@pytest.mark.parametrize(
    ("reference", "hypothesis", "length"),
    [
        ("u1 a b\nu2 c\n", "u2 c\nu1 a b\n", 3),
        ("a b (alpha)\nc (beta)\n", "beta c\nalpha a b\n", 3),
        ("utt_a a b\nutt_b c\n", "utt_a a b\nutt_b c\n", 3),
        ("u1 1 2 3 4\nu2 1 5 6 7\n", "u1 1 2 3 4\nu2 1 5 6 7\n", 8),
        ("\x1b[32ma b (u1)\x1b[0m\nc (u2)\n", "u2 c\nu1 a b\n", 3),
        ("u1 a (loudly)\nu2 b\nu3 c\n", "u1 a loudly\nu2 b\nu3 c\n", 4),
        ("u1|tôi đi học\nu2|a b\n", "a b (u2)\ntôi đi học (u1)\n", 5),
        ("học_sinh\n", "học sinh\n", 2),
        ("a b\nc d\n", "a b\nc d\n\n\n", 4),
        ("1998年 到\n", "1998年 到\n", 2),
        ("a b\n", "a b(2)\n", 2),
        ("a (clip 1)\nb (clip 2)\n", "b (clip 2)\na (clip 1)\n", 2),
        ("a (an1-b)\nb (Tệp2)\n", "a (wav/f/AN1-b 17)\nb (te\u0323\u0302p2.wav -8)\n", 2),
        ("a (f/u1)\nb c (m/u1)\n", "b c (m/u1)\na (f/u1)\n", 3),
    ],
)
def test_close_cases_are_read_rightly(score, reference, hypothesis, length):
    result = json.loads(score(reference, hypothesis).out)
    assert (result["error_rate"], result["reference_length"]) == (0, length)


@pytest.mark.parametrize(
    ("reference", "hypothesis", "message"),
    [
        ("a (u1)\nb (u2)\n", "a (u1)\nb (u3)\n", "no hypothesis for u2; no reference for u3"),
        ("u1 a\nu2 b\n", "u1 a\nu3 b\n", "no hypothesis for u2; no reference for u3"),
        ("a (u1)\nb (u2)\n", "a (u1)\nb (u1)\n", ":2: the id 'u1' is also on line 1"),
        ("a (u1)\nb (u2)\n", "a (u1)\nb (u\n", ":2: no (id)"),
        ("a\nb\nc\n", "a\nc\n", "has 2 lines"),
        ("12 a\n7 b\n", "12 a\n7 b\n", "--ref-format"),
        ("alpha a\nbeta b\n", "beta b\nalpha a\n", "--ref-format"),
        ("alpha a\nbeta b\n", "a (alpha)\nb (beta)\n", "--ref-format"),
        ("u1\t1.wav\ta\n", "a (u1)\n", "3 columns and no header"),
        ("a (u1)\n", "u1 A 0.0 1.0 a\nu1 B 0.0 1.0 a\n", "two channels"),
        ("", "", "no utterances"),
    ],
)
def test_doubtful_input_is_refused(score, reference, hypothesis, message):
    outcome = score(reference, hypothesis)
    assert outcome.code == 2
    assert message in outcome.err


@pytest.mark.parametrize(("format", "length"), [("kaldi", 2), ("plain", 4)])
def test_a_named_format_settles_the_doubt(score, format, length):
    flags = ["--json", "--ref-format", format, "--hyp-format", format]
    result = json.loads(score("12 a\n7 b\n", "12 a\n7 b\n", flags=flags).out)
    assert result["reference_length"] == length


def test_a_corpus_folder_is_a_reference_without_its_audio(segmul, tmp_path):
    (tmp_path / "wav.scp").write_text("u1 gone.wav\n")
    (tmp_path / "text").write_text("u1 a b\n")
    (tmp_path / "hyp.trn").write_text("a (u1)\n")
    outcome = segmul("score", tmp_path, tmp_path / "hyp.trn", "--lang", "generic", "--alignments")
    assert "REF   a b\nHYP   a *\n        D\n" in outcome.out
    assert "word error rate 50.00%" in outcome.out


def test_compare(score):
    texts = ["".join(f"{words} (u{i})\n" for i in range(10)) for words in ("a b", "a", "a b")]
    result = json.loads(score(*texts, command="compare").out)
    assert list(result) == ["difference", "interval", "p_value"]
    assert result["difference"] == 50
    assert "B is better" in score(*texts, command="compare", flags=["--alignments"]).out


@pytest.mark.parametrize("command", ["score", "compare"])
@pytest.mark.parametrize("lang", ["vi", "zh"])
def test_the_scorer_loads_neither_numba_nor_the_decoder(tmp_path, command, lang):
    (tmp_path / "ref.tsv").write_text(REFERENCES["manifest"])
    (tmp_path / "hyp").write_text(HYPOTHESES["trn"])
    files = ["ref.tsv", "hyp", "hyp"][: 2 if command == "score" else 3]
    python = [sys.executable, "-X", "importtime", "-m", "recipes", command, *files, "--lang", lang]
    log = subprocess.run(python, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert "rapidfuzz" in log
    assert not [name for name in ("numba", "pocketsphinx", "soundfile") if name in log]


PIECES = ["u1", "id", "text", "a", " ", "\t", "\n", "(", ")", '"', ";;", "0.5", "-1", "²", ","]


@given(st.lists(st.sampled_from(PIECES), max_size=30), st.sampled_from([None, *PARSERS]))
@example(["a", " ", "(", "u1", ")"], None)
def test_only_input_errors_come_out(tmp_path, refusable, pieces, format):
    (tmp_path / "text").write_text("".join(pieces), encoding="utf-8")
    with refusable(valid=("".join(pieces), format) == ("a (u1)", None)):
        assert all(read_transcripts(tmp_path / "text", format).texts)


def test_ids_may_hold_spaces_and_brackets(segmul, tmp_path):
    (tmp_path / "ref.tsv").write_text("id\ttext\nclip (1)\ta b\nclip 2\tc d\n")
    (tmp_path / "hyp.trn").write_text("a b (clip (1))\nc (clip 2)\n")
    outcome = segmul("score", tmp_path / "ref.tsv", tmp_path / "hyp.trn", "--json")
    assert '"error_rate": 25.0' in outcome.out
