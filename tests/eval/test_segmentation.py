import json

import pytest

from eval.segmentation import WordCounts, score_segmentation
from segmul.errors import InputError


def test_a_word_is_correct_only_at_its_own_place():
    counts = score_segmentation(["我 爱 北京 ， 北 京 。"], ["我爱 北 京 ， 北京 。"])
    assert counts == WordCounts(gold=5, found=4, correct=0)


def test_rates_leave_punctuation_out():
    counts = score_segmentation(
        ["Học_sinh học sinh_học .", "đi_học , nhé"],
        ["học_sinh học_sinh học .", "đi_học , nhé"],
        known_words=["học_sinh", "học", "nhé"],
    )
    assert counts == WordCounts(gold=5, found=5, correct=3, unknown=2, unknown_correct=1)
    assert (counts.f, counts.oov_recall) == (60, 50)
    assert (counts + counts).gold == 10
    assert WordCounts().f is None


def test_other_text_is_refused():
    with pytest.raises(InputError, match=r":2: the text differs"):
        score_segmentation(["a", "b c"], ["a", "b d"])
    with pytest.raises(InputError, match="has 1 lines"):
        score_segmentation(["a", "b"], ["a"])


def test_command(segmul, tmp_path):
    for name, text in {"gold": "ab c d\n", "found": "ab cd\n\n", "train": "c d\n"}.items():
        (tmp_path / name).write_text(text)
    files = [tmp_path / "gold", tmp_path / "found", "--train", tmp_path / "train"]
    result = json.loads(segmul("score", *files, "--segmentation", "--json").out)
    assert (result["precision"], result["f"], result["oov_recall"]) == (50, 40, 100)
    assert "F 40.00%" in segmul("score", *files, "--segmentation").out
