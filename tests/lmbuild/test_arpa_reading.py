import functools
import gzip
import math
import random
import re

import numpy as np
import pocketsphinx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lmbuild.arpa.check import check_arpa, plain_arpa
from lmbuild.arpa.entries import parse_entries
from lmbuild.arpa.query import load_model
from lmbuild.arpa.read import read_arpa
from segmul.errors import InputError
from segmul.files.reading import Block, read_blocks
from segmul.runtime.workers import Workers
from tests.lmbuild import plain_models as plain

MODEL = plain.random_model(1, words=["a", "b", "đi", "<unk>"])
TEXT = plain.arpa_text(MODEL)
TRIGRAM = TEXT.splitlines()[-3]


def assert_scores_equal(path, model):
    """In both of the programs that the file is meant for."""
    ours = load_model(path)
    with plain_arpa(path) as (clean, _):
        assert check_arpa(clean).quirks == ()
        sphinx = pocketsphinx.NGramModel.readfile(str(clean))
    words = [word for word in plain.vocabulary(model) if word != "<s>"]
    for first in set(words) - {"</s>"}:
        state = ours.advance(ours.start(), first)[1]
        for word in words:
            wanted = plain.logprob(model, ("<s>", first), word)
            assert ours.advance(state, word)[0] == pytest.approx(wanted, abs=1e-5)
            heard = sphinx.prob([word, first, "<s>"]) * math.log10(1.0001)
            assert heard == pytest.approx(wanted, abs=2e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [(f"iARPA\n\n{TEXT}", "IRSTLM.*compile-lm"), ('{"text": "a"}', "is JSON, not an ARPA")],
    ids=["iARPA", "JSON"],
)
def test_other_kinds_of_file_are_named(tmp_path, text, message):
    (tmp_path / "lm").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        read_arpa(tmp_path / "lm")


def test_one_decomposed_line_is_named_as_the_cause(tmp_path):
    before, _, after = TEXT.replace("đi", "tôi").rpartition("tôi")
    (tmp_path / "lm").write_text(f"{before}to\u0302i{after}", "utf-8")
    with pytest.raises(InputError, match="convert the file to NFC"):
        read_arpa(tmp_path / "lm")


def test_a_clean_file_is_used_as_it_is(tmp_path):
    path = plain.save(MODEL, tmp_path / "mô hình's.arpa")
    with plain_arpa(path) as (clean, summary):
        assert (clean, summary.order, summary.quirks) == (path, 3, ())
    assert sum(summary.counts) == len(MODEL)
    assert summary.vocabulary == plain.vocabulary(MODEL)
    assert_scores_equal(path, MODEL)


QUIRKS = {
    "upper-case unk": TEXT.replace("<unk>", "<UNK>").encode(),
    "upper-case marks": TEXT.replace("s>", "S>").encode(),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "spaces": TEXT.replace("\t", "  ").encode(),
    "padding": TEXT.replace("\n", " \n ").encode(),
    "preamble": f"Made by hand; see \\data\\ below.\n\\note\n{TEXT}".encode(),
    "postscript": f"{TEXT}Thanks.\n".encode(),
    "irstlm header": re.sub(r"ngram (\d)=", r"ngram  \1=   ", TEXT).encode(),
    "no blank lines": TEXT.replace("\n\n", "\n").encode(),
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "gzip": gzip.compress(TEXT.encode()),
    "infinity": TEXT.replace("-99.0000000", "-inf").encode(),
    "back-off on a trigram": TEXT.replace(TRIGRAM, f"{TRIGRAM}\t-0.5").encode(),
    "empty order left out": TEXT.replace("\n\n\\1-", "\nngram 4=0\n\n\\1-").encode(),
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_a_quirky_file_gets_a_plain_copy(tmp_path, quirk):
    path = tmp_path / "lm.arpa"
    path.write_bytes(QUIRKS[quirk])
    with plain_arpa(path) as (clean, summary):
        assert summary.quirks
        assert plain.load(clean).keys() == MODEL.keys()
    assert not clean.exists()
    assert_scores_equal(path, MODEL)


def test_order_one_is_scored(tmp_path):
    model = plain.random_model(2, order=1)
    assert check_arpa(plain.save(model, tmp_path / "lm.arpa")).order == 1
    assert_scores_equal(tmp_path / "lm.arpa", model)


@given(st.integers(0, 999), st.integers(2, 5))
def test_missing_prefixes_and_suffixes_are_added_and_change_no_score(tmp_path, seed, order):
    draw = random.Random(seed)
    entries = list(plain.random_model(seed, order, "abc").items())
    draw.shuffle(entries)
    model = {gram: value for gram, value in entries if len(gram) == 1 or draw.random() < 0.7}
    top = max(map(len, model))
    model = {g: (p, -abs(backoff) * (len(g) < top)) for g, (p, backoff) in model.items()}
    tree = read_arpa(plain.save(model, tmp_path / "lm.arpa"))
    tree.write(tmp_path / "whole.arpa")
    assert plain.is_closed(plain.load(tmp_path / "whole.arpa"))
    text = ["<s>", *draw.choices("abc", k=60)]
    wanted = [plain.logprob(model, tuple(text[:at][-4:]), w) for at, w in enumerate(text)]
    ids = np.array([tree.vocabulary.index(word) for word in text], np.int32)
    assert tree.logprobs(ids) == pytest.approx(wanted, abs=1e-5)


TRIGRAMS = sum(len(gram) == 3 for gram in MODEL)
LAST_LINE = len(TEXT.splitlines()) - 2
FAULTS = [
    (TEXT.removesuffix("\\end\\\n"), "cut short in the 3-grams"),
    (TEXT[: TEXT.index("\\3-grams") - 14], "cut short in the 2-grams"),
    (TEXT[:12], "cut short in the header"),
    (TEXT.replace(f"3={TRIGRAMS}", "3=1"), f"promises 1 3-grams, and the file holds {TRIGRAMS}"),
    (TEXT.replace(f"3={TRIGRAMS}", "3=999"), "promises 999 3-grams"),
    (TEXT.replace(f"ngram 3={TRIGRAMS}\n", ""), "found \\3-grams: where the header"),
    (TEXT.replace(TRIGRAM, "-1\ta b zebra"), f":{LAST_LINE}: the word 'zebra' is not among"),
    (TEXT.replace(TRIGRAM, "-1\ta b"), f":{LAST_LINE}: '-1\\ta b' is not a 3-gram"),
    (TEXT.replace(TRIGRAM, "nan\ta b a"), "is not a 3-gram"),
    (TEXT.replace(TRIGRAM, "0.5\ta b a"), "is not a 3-gram"),
    (TEXT.replace(TRIGRAM, TEXT.splitlines()[-4]), "is listed twice"),
    (TEXT.replace("\tđi\t", "\ta\t", 1), "the word 'a' is listed twice"),
    (TEXT.replace("</s>", "end"), "</s> is not among the 1-grams"),
    (TEXT.replace("đi", "<UNK>"), "both <unk> and <UNK>"),
    (plain.arpa_text({("a",) * 21: (-1, 0)}), "over the limit of 20"),
    ("just some text\n", "not an ARPA model"),
    ("", "not an ARPA model"),
    ("Trie Language Model\x03\0", "a binary Sphinx model"),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_each_fault_has_its_own_message(tmp_path, text, message):
    (tmp_path / "lm.arpa").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=re.escape(message)):
        check_arpa(tmp_path / "lm.arpa")


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="no such language model"):
        check_arpa(tmp_path / "lm.arpa")
    with pytest.raises(InputError, match="is a folder"):
        check_arpa(tmp_path)


def test_a_file_cut_at_any_byte_is_called_cut_short(tmp_path):
    data = plain.arpa_text(plain.random_model(3, words="ab")).encode()
    for size in range(len("\\data\\"), len(data) - 1):
        (tmp_path / "lm.arpa").write_bytes(data[:size])
        with pytest.raises(InputError, match="cut short"):
            check_arpa(tmp_path / "lm.arpa")


@pytest.mark.parametrize("size", [1, 7, 50])
@pytest.mark.parametrize("jobs", [1, 2])
def test_the_edges_of_blocks_do_not_matter(tmp_path, monkeypatch, size, jobs):
    path = plain.save(MODEL, tmp_path / "lm.arpa")
    read_arpa(path).write(tmp_path / "whole.arpa")
    small_blocks = functools.partial(read_blocks, size=size)
    monkeypatch.setattr("lmbuild.arpa.layout.read_blocks", small_blocks)
    read_arpa(path, workers=Workers(jobs)).write(tmp_path / "pieces.arpa")
    assert (tmp_path / "pieces.arpa").read_bytes() == (tmp_path / "whole.arpa").read_bytes()
    assert check_arpa(path).quirks == ()


@given(st.floats(-90, 90), st.sampled_from(["{:f}", "{:+.3e}", "{:G}", "{!r}", "{:.30f}"]))
def test_numbers_are_read_as_python_reads_them(value, form):
    spelt = form.format(value)
    entries = parse_entries(Block(f"-1\ta\t{spelt}\n".encode(), "lm", 1), 1)
    assert entries.backoffs[0] == pytest.approx(float(spelt), rel=1e-6, abs=1e-30)


DAMAGE = [b"", b"\n", b"\t", b" ", b"\\", b"-", b"e", b"9" * 400, b"\x01", b"\xff", b"\\end\\\n"]


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, len(TEXT)), st.integers(0, 9), st.sampled_from(DAMAGE))))
def test_a_damaged_file_is_refused_or_loads(tmp_path, refusable, edits):
    data = TEXT.encode()
    for at, removed, inserted in edits[:2]:
        data = data[:at] + inserted + data[at + removed :]
    (tmp_path / "lm.arpa").write_bytes(data)
    with refusable(valid=data == TEXT.encode()):
        summary = check_arpa(tmp_path / "lm.arpa")
        try:
            assert load_model(tmp_path / "lm.arpa").counts == summary.counts
        except InputError as error:
            pytest.fail(f"KenLM refused a file that passed the check: {error}")
