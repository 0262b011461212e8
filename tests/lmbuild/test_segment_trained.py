import json
import pickle
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from eval.segmentation import score_segmentation
from lmbuild.segment import crf, features, paths
from lmbuild.segment.lexicon import Lexicon
from lmbuild.segment.text import SegmentSettings, segment_lines
from lmbuild.segment.trained_file import load_segmenter, save_segmenter
from lmbuild.segment.training import train_segmenter
from lmbuild.text.encode import Encoder
from segmul.errors import InputError

KEEP = SegmentSettings(keep=True)
SAMPLE = Path(__file__).with_name("data") / "segmenter-v1.npz"


def sentences(count, seed):
    """A surname and any two characters make a name, so most names are new."""
    choose = random.Random(seed).choice
    deeds = ["研究 生命", "是 研究生", "在 北京 ， 研究 历史"]
    given_names = [chr(0x5000 + n) for n in range(40)]
    return [
        f"{choose('王李')}{choose(given_names)}{choose(given_names)} "
        f"{choose(deeds)} {choose(range(1900, 2000))}年 。"
        for _ in range(count)
    ]


def unspaced(lines):
    return [line.replace(" ", "") for line in lines]


@pytest.fixture(scope="module")
def model():
    return train_segmenter(sentences(100, 1), "zh")


def cuts(length, longest):
    if length == 0:
        return [[]]
    last_lengths = range(1, min(length, longest) + 1)
    return [[*cut, (length - n, n)] for n in last_lengths for cut in cuts(length - n, longest)]


@given(arrays(np.float32, (6, 4), elements=st.floats(-1, 1, width=32)))
def test_posteriors_equal_a_sum_over_all_segmentations(tags):
    weights = np.pad(tags, [(0, 0), (0, 4)]).reshape(-1)
    rows = np.arange(6).reshape(6, 1) * features.ROW
    scores = features.span_scores(weights, rows, np.empty((0, 2), np.int64), 6, 4, 1.0)
    spans, by_tag = np.zeros((6, 4)), np.zeros((6, 4))
    for cut in cuts(6, 4):
        tagged = [tag for _, n in cut for tag in ([3] if n == 1 else [0, *[1] * (n - 2), 2])]
        weight = np.exp(tags[range(6), tagged].sum())
        by_tag[range(6), tagged] += weight
        for start, length in cut:
            spans[start, length - 1] += weight
    posteriors = crf.posteriors(scores)
    np.testing.assert_allclose(posteriors, spans / spans[0].sum(), atol=1e-5)
    np.testing.assert_allclose(crf.by_tag(posteriors), by_tag / spans[0].sum(), atol=1e-5)


def test_it_finds_words_that_it_never_saw(model):
    gold = sentences(30, 2)
    assert segment_lines(unspaced(gold), model, KEEP) == gold
    plain = [line.replace(" ，", "").replace(" 。", "") for line in gold]
    for found, wanted in zip(segment_lines(unspaced(gold), model), plain, strict=True):
        figure_free = [word for word in wanted.split() if word.isalpha()]
        assert [word for word in found.split() if word in figure_free] == figure_free


def test_spaces_stay_and_empty_lines_too(model):
    assert segment_lines(["在北 京", "", " "], model, KEEP) == ["在 北 京", "", ""]


def test_a_long_line_is_cut_like_its_sentences(model):
    gold = " ".join(sentences(400, 3))
    assert segment_lines(unspaced([gold]), model, KEEP) == [gold]


def test_vietnamese_keeps_its_case_and_figures():
    gold = [f"Ông Lê_{name} có {n},5 học_sinh ." for n, name in enumerate(["An", "Ba", "Tư"] * 9)]
    trained = train_segmenter(gold, "vi", words=["sinh học"])
    found = segment_lines(["Ông Lê Nam có 7,5 học sinh."], trained, KEEP)
    assert found == ["Ông Lê_Nam có 7,5 học_sinh ."]
    assert "sinh_học" in trained.lexicon.words


def test_it_scores_the_lattice_of_a_word_list(model):
    lexicon = Lexicon.from_words([*"研究生命是", "研究", "研究生", "生命", "是" * 30], "zh")
    encoder = Encoder(lexicon.language, lexicon.units)
    shard = encoder.encode(["研究生命，是研究生" * 200, "", "是" * 30])
    segmenter = pickle.loads(pickle.dumps(model.segmenter(lexicon, encoder.units)))
    lattice = segmenter.lattice(shard)
    best = [lexicon.words[word] for word in lattice.word[paths.best_arcs(lattice)]]
    assert best[:802] == ["研究", "生命", "是", "研究生"] * 200 + ["</s>", "</s>"]
    np.testing.assert_allclose(paths.log_sums_to_end(lattice, 1.0), 0, atol=1e-5)


@given(st.lists(st.text("aB_ .1北\u200b", max_size=9), max_size=3), st.sampled_from(["vi", "zh"]))
@example(["a B_a"], "vi")
def test_any_gold_text_is_learnt_or_refused(tmp_path_factory, refusable, gold, lang):
    path = tmp_path_factory.getbasetemp() / "fuzzed-gold.npz"
    with refusable(
        valid=any(len([*filter(str.isalpha, line.replace("_", "").split())]) > 1 for line in gold)
    ):
        save_segmenter(train_segmenter(gold, lang), path)
        assert len(segment_lines(gold, load_segmenter(path), KEEP)) == len(gold)


def test_train_save_and_use(segmul, tmp_path):
    gold, text, saved = (tmp_path / name for name in ("gold.txt", "text.txt", "saved"))
    gold.write_text("\n".join(sentences(100, 1)), "utf-8")
    text.write_text("\n".join(unspaced(sentences(5, 2))), "utf-8")
    trained = segmul("segment", text, "--lang", "zh", "--train", gold, "--save", saved, "--keep")
    assert trained.out.splitlines() == sentences(5, 2)
    assert segmul("segment", text, "--segmenter", saved, "--keep").out == trained.out
    assert "--lang zh" in segmul("segment", text, "--segmenter", saved, "--lang", "th").err
    assert "several words" in segmul("segment", text, "--lang", "zh", "--train", text).err


def test_format_1_still_opens():
    gold = sentences(10, 2)
    assert segment_lines(unspaced(gold), load_segmenter(SAMPLE), KEEP) == gold


def test_a_newer_format_is_refused(tmp_path):
    header = json.dumps({"format": "segmul segmenter", "version": 2}).encode()
    np.savez(tmp_path / "new.npz", header=np.frombuffer(header, np.uint8))
    with pytest.raises(InputError, match="Upgrade segmul"):
        load_segmenter(tmp_path / "new.npz")


@given(st.data())
def test_a_damaged_file_is_refused(tmp_path_factory, data):
    whole, path = SAMPLE.read_bytes(), tmp_path_factory.getbasetemp() / "damaged.npz"
    start = data.draw(st.integers(0, len(whole) - 100))
    path.write_bytes(whole[:start] + data.draw(st.binary(max_size=9)))
    with pytest.raises(InputError, match="damaged"):
        load_segmenter(path)


def test_thai_reaches_its_target(corpora):
    train, dev, raw = (
        (corpora / "th" / name).read_text("utf-8").splitlines()
        for name in ("train.seg.txt", "dev.seg.txt", "dev.raw.txt")
    )
    assert score_segmentation(dev, segment_lines(raw, train_segmenter(train, "th"), KEEP)).f > 88
