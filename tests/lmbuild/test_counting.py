from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from lmbuild.build import count
from lmbuild.build_settings import BuildSettings
from lmbuild.count.analysis import analyse_ngrams
from lmbuild.count.keys import NO_WORD, KeyIndex, Layout
from tests.lmbuild import plain_counts as plain

SCHEMES = [
    {"counts": "nbest"},
    {"counts": "nbest", "nbest": 2},
    {"counts": "nbest", "nbest": 1000},
    {"counts": "nbest", "nbest": 7, "cutoff": 1},
    {"counts": "boosted", "nbest": 5},
    {"counts": "new", "nbest": 5},
    {"counts": "new", "nbest": 5, "cutoff": 2},
    {"counts": "pooled", "nbest": 3},
    {"counts": "pooled", "nbest": 3, "cutoff": 1},
    {"counts": "pooled", "nbest": 3, "cutoff": 1, "cutoff_after_pooling": True},
]


@pytest.mark.parametrize(("order", "size"), [(1, 5), (3, 70_000), (4, 65_536), (5, 2**22)])
def test_keys_hold_their_words_and_sort_by_context(order, size):
    draw = np.random.default_rng(order)
    rows = draw.choice([NO_WORD, 0, 1, size // 2, size - 1], (3000, order)).astype(np.int32)
    layout = Layout.of(order, size)
    index = KeyIndex(layout.width)
    ids = np.concatenate([index.add(layout.pack(part)) for part in np.split(rows, 10)])
    distinct = layout.unpack(index.keys, order)
    assert (distinct[ids] == rows).all()
    expected = sorted(set(map(tuple, rows.tolist())), key=lambda row: (row[-2::-1], row[-1]))
    assert list(map(tuple, distinct[index.in_order()[1]].tolist())) == expected


@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_every_scheme_equals_enumeration(tmp_path, order):
    text, words = plain.random_corpus(tmp_path, order)
    lines = plain.all_paths(text, words)
    assert max(map(len, lines)) > 7
    for scheme in SCHEMES:
        if order == 1 and "cutoff" in scheme:
            continue
        settings = BuildSettings("generic", words, order=order, **scheme)
        tables, rare = plain.scheme_tables(lines, settings)
        summed = sum(map(Counter, tables), Counter())
        expected = {gram: n for gram, n in summed.items() if gram not in rare}
        count(text, tmp_path / "counts", settings)
        assert plain.read_counts(tmp_path / "counts") == expected, scheme


@pytest.mark.parametrize("smoothing", ["katz", "kneser-ney"])
@pytest.mark.parametrize(("order", "scale"), [(1, 1), (2, 0), (3, 0.3), (4, 0.5)])
def test_expected_counts_equal_enumeration(tmp_path, order, scale, smoothing):
    text, words = plain.random_corpus(tmp_path, order)
    settings = BuildSettings("generic", words, counts="expected", order=order, smoothing=smoothing)
    count(text, tmp_path / "counts", replace(settings, scale=scale, floor=1e-6))
    chances = plain.chances(plain.all_paths(text, words), scale, order)
    expected = {gram: sum(events) for gram, events in chances.items()}
    assert plain.read_counts(tmp_path / "counts") == pytest.approx(expected, abs=1e-4)


def test_the_floor_applies_to_each_place(tmp_path):
    text, words = plain.random_corpus(tmp_path, 0)
    settings = BuildSettings("generic", words, counts="expected", floor=0.2)
    count(text, tmp_path / "counts", settings)
    chances = plain.chances(plain.all_paths(text, words), settings.scale, 3)
    sums = {g: sum(c for c in events if c >= 0.2) for g, events in chances.items() if len(g) == 3}
    found = {g: n for g, n in plain.read_counts(tmp_path / "counts").items() if len(g) == 3}
    assert found == pytest.approx({gram: n for gram, n in sums.items() if n}, abs=1e-4)
    assert len(found) < len(sums)


def test_a_phrase_counts_once_for_each_place(tmp_path):
    (tmp_path / "words").write_text("a\nb\nc\nd\nc d\n")
    (tmp_path / "text").write_text("a b a b c d\n")
    settings = BuildSettings("generic", tmp_path / "words", nbest=2, order=2)
    count(tmp_path / "text", tmp_path / "counts", settings)
    counts = plain.read_counts(tmp_path / "counts")
    assert (counts["a", "b"], counts["b", "c"], counts["b", "c_d"], counts["b",]) == (2, 1, 1, 2)


def test_analysis_equals_enumeration(tmp_path):
    text, words = plain.random_corpus(tmp_path, 1, lines=150)
    lines = plain.all_paths(text, words)
    single = plain.nbest_counts(lines, 1, 3)
    results = analyse_ngrams(text, BuildSettings("generic", words), [20, 2])
    assert [result.nbest for result in results] == [2, 20]
    for result in results:
        found = {True: [0] * 5, False: [0] * 5}
        for gram, n in plain.nbest_counts(lines, result.nbest, 3).items():
            found[gram in single][(n > 3) + (n > 9) + (n > 99)] += len(gram) == 3
        assert (list(result.boosted), list(result.new)) == (found[True], found[False])
        assert result.all[1] == found[True][1] + found[False][1] > 0
