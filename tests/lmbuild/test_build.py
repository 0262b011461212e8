import gc
import gzip
import random
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from eval.perplexity import perplexity
from lmbuild import rehearsal
from lmbuild.arpa.read import read_arpa
from lmbuild.build import build, build_many, count
from lmbuild.build_settings import BuildSettings, parse_memory
from lmbuild.count import buckets, job
from lmbuild.segment.trained_file import save_segmenter
from lmbuild.segment.training import train_segmenter
from lmbuild.store import Budget, Shelf
from segmul.errors import InputError, SegmulWarning
from segmul.files.reading import read_blocks, read_lines
from segmul.runtime.workers import Workers
from tests.lmbuild import plain_counts as plain
from tests.lmbuild import plain_models as models
from tests.lmbuild.test_counting import SCHEMES
from tests.lmbuild.test_estimation import assert_sound

pytestmark = pytest.mark.filterwarnings("ignore::segmul.errors.SegmulWarning")

SEGMENTED, FROM_COUNTS = BuildSettings(segmented=True), BuildSettings(from_counts=True)


@pytest.fixture
def built(tmp_path):
    """The bytes of the model of some bytes."""

    def run(data, settings=SEGMENTED, **options):
        (tmp_path / "input").write_bytes(data)
        build(tmp_path / "input", tmp_path / "lm.arpa", settings, **options)
        return (tmp_path / "lm.arpa").read_bytes()

    return run


def test_a_budget_keeps_what_fits_and_spills_the_rest(tmp_path):
    shelf, arrays = Shelf(Budget(1000, tmp_path)), np.arange(300).reshape(3, 50, 2)
    stored = list(map(shelf.put, arrays))
    in_memory = [np.shares_memory(one.load(), one.load()) for one in stored]
    assert in_memory == [True, False, False]
    assert all(
        (one.load(3, 9) == array[3:9]).all() for one, array in zip(stored, arrays, strict=True)
    )
    del stored
    gc.collect()
    again = shelf.put(arrays[0])
    assert np.shares_memory(again.load(), again.load())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("scheme", [SCHEMES[0], SCHEMES[8], {"counts": "expected", "order": 4}])
def test_bytes_depend_on_neither_memory_nor_jobs_nor_blocks(tmp_path, built, monkeypatch, scheme):
    text, words = plain.random_corpus(tmp_path, 0, lines=400)
    settings = BuildSettings("generic", words, **scheme)
    whole = built(text.read_bytes(), settings, workers=Workers(1))
    monkeypatch.setattr(job, "sentence_blocks", lambda text, *_, **__: read_blocks(text, size=101))
    monkeypatch.setattr(buckets, "_RUN_BYTES", 2000)
    monkeypatch.setattr(buckets, "_ROWS_AT_ONCE", 50)
    monkeypatch.setattr(buckets, "_LEAST_ROWS_FOR_THREADS", 0)
    for memory, jobs in ("1M", 1), ("4G", 3), ("330M", 2):
        assert (
            built(text.read_bytes(), replace(settings, memory=memory), workers=Workers(jobs))
            == whole
        )


def test_models_built_together_equal_those_built_alone(tmp_path, built):
    text, words = plain.random_corpus(tmp_path, 0)
    schemes = [*SCHEMES, {"counts": "expected"}, {"order": 2}, {"add_units": 1}]
    wanted = {
        tmp_path / f"{number}.arpa": BuildSettings("generic", words, **scheme)
        for number, scheme in enumerate(schemes)
    }
    for path, _ in build_many(text, wanted):
        assert list(tmp_path.glob("[0-9]*.arpa")) == [path]
        assert path.read_bytes() == built(text.read_bytes(), wanted.pop(path))
        path.unlink()
    assert not wanted


def test_a_vocabulary_too_large_for_one_machine_word(tmp_path, built):
    draw = np.random.default_rng(0)
    lines = [
        [f"w{n}" * (1 + n % 9) for n in draw.integers(0, [3, 3, 3, *[10**6] * 7])]
        for _ in range(600)
    ]
    built(
        "\n".join(map(" ".join, lines)).encode(),
        replace(SEGMENTED, order=5, smoothing="kneser-ney"),
    )
    model = models.load(tmp_path / "lm.arpa")
    paths = [[(0, list(enumerate(["<s>", *line, "</s>"])))] for line in lines]
    events = {gram: [1] * n for gram, n in plain.nbest_counts(paths, 1, 5).items()}
    expected = plain.kneser_ney([events], 5, models.vocabulary(model))
    assert len(models.vocabulary(model)) > 2**12
    assert max(abs(model[gram][0] - value) for gram, value in expected.items()) < 1e-5
    assert model.keys() - expected.keys() == {("<s>",), ("<unk>",)}


@pytest.mark.parametrize(
    "saved",
    [
        b"<s> a b </s>\n<s> a c\n",
        b"\xef\xbb\xbfa\tb \r\n\r\n \xef\xbb\xbfa  c",
        "a b\na c\n".encode("utf-16"),
        gzip.compress(b"a b\n<s> </s>\na c\n", mtime=0),
    ],
)
def test_text_is_read_however_it_was_saved(built, saved):
    assert built(saved) == built(b"a b\na c\n")


def test_a_mark_across_two_reads_is_removed(built):
    padding = b" " * (2**20 - 3)
    assert built(b"a" + padding + b"\n\xef\xbb\xbfb\n") == built(b"a\nb\n")


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (b"a b\n\na <s> b\n", SEGMENTED, "input:3: <s> or </s> stands inside"),
        (b"a b\nh\xf2a\n", SEGMENTED, "input:2: not valid UTF-8 .*`encoding`"),
        (b"a b\na\0b\n", SEGMENTED, "input:2: holds NUL"),
        (b"", SEGMENTED, "holds nothing to count"),
        (b"\n \n", replace(SEGMENTED, order=1), "holds nothing to count"),
        (b"<s>\t4\n", FROM_COUNTS, "holds nothing to count"),
        (b"a\t1\na b c\n", FROM_COUNTS, "input:2: 'a b c' is not an n-gram followed by"),
        (b"a\t-0.5\n", FROM_COUNTS, "input:1: .* followed by a count"),
        (b"a\tnan\n", FROM_COUNTS, "input:1: .* followed by a count"),
        (b"a\t1e999\n", FROM_COUNTS, "input:1: .* followed by a count"),
        (b"a\t1\n</s> a\t1\n", FROM_COUNTS, "input:2: .* inside it"),
    ],
)
def test_bad_input_is_refused_by_line(tmp_path, built, data, settings, message):
    with pytest.raises(InputError, match=message):
        built(data, settings)
    assert [path.name for path in tmp_path.iterdir()] == ["input"]


def test_a_word_list_closes_the_vocabulary_of_segmented_text(tmp_path, built):
    (tmp_path / "words").write_text("học sinh\nHà Nội\nHoà\nunseen\n", "utf-8")
    built(
        "học_sinh Hà_Nội hòa other <UNK>\n".encode(), replace(SEGMENTED, words=tmp_path / "words")
    )
    model = models.load(tmp_path / "lm.arpa")
    assert models.vocabulary(model)[3:] == ["Hà_Nội", "hòa", "học_sinh", "unseen"]
    assert ("hòa", "<unk>", "<unk>") in model
    assert_sound(model)


@pytest.mark.parametrize("word", ["a\u00a0b", "ye\u0302\u0301u"])
def test_odd_spellings_are_kept_and_warned_of(built, word):
    with pytest.warns(SegmulWarning, match="Unicode space or are not in NFC"):
        assert f"\t{word}\t".encode() in built(f"c {word}\n".encode())


def test_a_word_list_that_does_not_fit_is_warned_of(tmp_path, built):
    _, words = plain.random_corpus(tmp_path, 0)
    with pytest.warns(SegmulWarning, match="mostly unknown words"):
        built(b"x y a z\n", BuildSettings("generic", words))


@pytest.mark.parametrize("scheme", [{"nbest": 1000}, {"counts": "expected"}])
def test_one_very_long_line(tmp_path, built, scheme):
    (tmp_path / "words").write_text("ด้าน\nหน้า\nด้านหน้า\n", "utf-8")
    built("ด้านหน้า".encode() * 5000, BuildSettings("th", tmp_path / "words", **scheme))
    model = models.load(tmp_path / "lm.arpa")
    assert {("ด้านหน้า", "ด้านหน้า"), ("ด้าน", "หน้า")} <= model.keys()
    assert_sound(model)


def test_a_saved_segmenter_scores_the_lattice(tmp_path, built):
    save_segmenter(train_segmenter(["a_b c", "b_c", "a"] * 20, "generic"), tmp_path / "saved")
    settings = BuildSettings("generic", segmenter=tmp_path / "saved")
    built(b"a b c\n" + b"b c\na\n" * 9, settings)
    assert ("<s>", "a_b", "c") in models.load(tmp_path / "lm.arpa")
    built(b"a b c\n", replace(settings, counts="expected", scale=0))
    assert ("<s>", "a", "b_c") in models.load(tmp_path / "lm.arpa")


@pytest.mark.parametrize("smoothing", ["katz", "kneser-ney"])
def test_a_model_from_counts_is_the_model_of_their_text(tmp_path, built, smoothing):
    text, words = plain.random_corpus(tmp_path, 0)
    settings = BuildSettings("generic", words, nbest=4, smoothing=smoothing)
    count(text, tmp_path / "counts", replace(settings, order=4))
    from_counts = replace(settings, nbest=1, from_counts=True)
    assert built((tmp_path / "counts").read_bytes(), from_counts) == built(
        text.read_bytes(), settings
    )


@pytest.mark.parametrize("smoothing", ["katz", "kneser-ney"])
def test_expected_counts_are_read_back(tmp_path, built, demo_data, smoothing):
    text, dev = demo_data / "news.txt", [*read_lines(demo_data / "dev.txt")]
    settings = BuildSettings(words=demo_data / "words.txt", counts="expected", smoothing=smoothing)
    count(text, tmp_path / "counts", settings)
    assert re.search(rb"\t0\.[0-9]{6}\n", (tmp_path / "counts").read_bytes())
    build(text, tmp_path / "direct.arpa", settings)
    built((tmp_path / "counts").read_bytes(), replace(settings, counts="nbest", from_counts=True))
    paths = tmp_path / "lm.arpa", tmp_path / "direct.arpa"
    assert models.load(paths[0]).keys() == models.load(paths[1]).keys()
    read_back, direct = (perplexity(path, dev).unit_perplexity for path in paths)
    assert read_back == pytest.approx(direct, rel=0.03)


def test_counts_that_are_nearly_whole_give_nearly_the_ordinary_model(tmp_path, built):
    text, words = plain.random_corpus(tmp_path, 0)
    count(text, tmp_path / "counts", BuildSettings("generic", words))
    whole, found = (tmp_path / "counts").read_bytes(), []
    for data in whole, whole.replace(b"\n", b".000001\n"):
        built(data, replace(FROM_COUNTS, smoothing="kneser-ney"))
        found.append(models.load(tmp_path / "lm.arpa"))
    assert found[1] == {gram: pytest.approx(values, abs=1e-3) for gram, values in found[0].items()}


@pytest.mark.parametrize("scheme", [{}, {"preset": "best"}, {"nbest": 3, "order": 1}])
def test_the_rehearsal_of_a_first_build_runs(scheme):
    """Its faults are silent in the process where it usually runs."""
    with warnings.catch_warnings():
        assert rehearsal.rehearse(BuildSettings(**scheme))[0] >= 3


def test_count_lines_are_added_up(built):
    halves = b"7 2\n</s>\t1\n7 </s>\t1\n\n7\t3\n7 7\t4\n"
    settings = replace(FROM_COUNTS, order=2)
    assert built(halves, settings) == built(b"7\t5\n</s>\t1\n7 7\t4\n7 </s>\t1\n", settings)


@pytest.mark.parametrize("smoothing", ["katz", "kneser-ney"])
def test_gaps_in_a_count_file_are_repaired(tmp_path, built, smoothing):
    with pytest.warns(SegmulWarning, match="lacks 2 of the 2-grams"):
        built(b"a\t2\na b c\t2\n", replace(FROM_COUNTS, smoothing=smoothing))
    model = models.load(tmp_path / "lm.arpa")
    assert {("a", "b"), ("b", "c"), ("a", "b", "c")} <= model.keys()
    assert_sound(model)


_TOKENS = st.sampled_from(["a", "b", "c", "<s>", "</s>", "<unk>", "0", "1", "9" * 15, "-1", "\x1c"])


@given(
    st.lists(
        st.tuples(st.lists(_TOKENS, max_size=4), st.sampled_from([*"1127 ", ".5", "3e-2"])),
        max_size=6,
    ),
    st.binary(max_size=1),
    st.integers(1, 4),
    st.sampled_from(["katz", "kneser-ney"]),
)
@example([(["<unk>", "a"], "1")], b"", 2, "katz")
@example([(["a", "<unk>"], "1")], b"", 2, "katz")
@example([(["a"], "2"), (["a", "b"], "1")], b"", 2, "katz")
def test_any_count_file_is_refused_or_gives_a_sound_model(
    tmp_path, refusable, built, lines, tail, order, smoothing
):
    data = "\n".join(" ".join([*words, last]) for words, last in lines).encode() + tail
    with refusable(valid=data == b"a 2\na b 1" and order == 2):
        built(data, replace(FROM_COUNTS, order=order, smoothing=smoothing))
        assert_sound(models.load(tmp_path / "lm.arpa"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"preset": "bets"}, "Did you mean 'best'?"),
        ({"order": 6}, "`order` is 6"),
        ({"nbest": 0}, "`nbest` is 0"),
        ({"counts": "poled"}, "Did you mean 'pooled'?"),
        ({"segmented": True, "nbest": 2}, "`nbest` needs raw text"),
        ({"scale": 0.5}, "`scale` needs `counts` expected"),
        ({"counts": "expected", "scale": float("nan")}, "`scale` is nan"),
        ({"cutoff_after_pooling": True}, "needs `counts` pooled"),
        ({"memory": "2"}, "`memory` is '2'"),
    ],
)
def test_settings_are_checked(settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        BuildSettings(**{"words": "list", **settings})


def test_memory_sizes():
    assert list(map(parse_memory, ["1.5G", "64mb", "2 GiB"])) == [3 << 29, 64 << 20, 2 << 30]


def test_the_commands(segmul, tmp_path):
    text, words = plain.random_corpus(tmp_path, 0)
    options = "--lang", "generic", "--words", words, "--order", 2
    direct = segmul("build", text, *options, "--nbest", 3)
    assert (direct.code, direct.out[:7]) == (0, "\\data\\\n")
    assert "2-grams" in direct.err
    assert segmul("count", text, *options, "--nbest", 3, "-o", tmp_path / "c.gz").code == 0
    assert segmul("build", tmp_path / "c.gz", *options, "--from-counts").out == direct.out
    assert segmul("build", text, "--order", 6).code == 2


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, ("nbest", 3, False)),
        ({"preset": "best"}, ("expected", 4, True)),
        ({"preset": "best", "order": 3, "nbest": 2}, ("nbest", 3, True)),
        ({"preset": "best", "segmented": True, "smoothing": "katz"}, ("nbest", 4, False)),
    ],
)
def test_a_preset_gives_only_what_is_left_open(given, expected):
    settings = replace(BuildSettings(**given), memory="1G")
    assert (settings.counts, settings.order, settings.kneser_ney) == expected


def test_without_a_list_words_are_learnt_from_the_text(tmp_path):
    words = ["北京", "学生", "图书馆", "天气", "吃饭", "电脑", "朋友", "飞机", "苹果", "医院"]
    words += ["咖啡", "音乐", "足球", "银行", "睡觉", "工作", "的", "了", "在", "我"]
    chance = random.Random(0)
    lines = ("".join(chance.choices(words, k=8)) for _ in range(500))
    (tmp_path / "text").write_text("\n".join(lines), "utf-8")
    build(tmp_path / "text", tmp_path / "lm.arpa", BuildSettings())
    learnt = {word for word in read_arpa(tmp_path / "lm.arpa").vocabulary if word[1:].isalpha()}
    assert learnt == {word[:2] for word in words if word[1:]}  # none has over two characters
