import math
import random
from collections import Counter
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmbuild.discover import methods
from lmbuild.discover.entropy import LONGEST_WORD, measure_strings
from lmbuild.discover.resegment import Resegmenter
from lmbuild.discover.settings import METHODS
from lmbuild.discover.text import CutText
from lmbuild.segment.lexicon import Lexicon
from tests.lmbuild.thai_text import KNOWN, LOANWORDS, sentences

LEXICON = Lexicon.from_words(KNOWN, "th")
CLUSTERS = ["กา", "มา", "กี", "โค", "ซอ", "ๆ", " ", "12", "ok", "."]
texts = st.lists(st.lists(st.sampled_from(CLUSTERS), max_size=30).map("".join), max_size=8)


def entropy(neighbours):
    counts = [*Counter(n for n in neighbours if n).values(), *[1] * neighbours.count(None)]
    return -sum(c / len(neighbours) * math.log2(c / len(neighbours)) for c in counts)


@given(texts)
def test_entropies_equal_a_brute_force(lines):
    text = CutText.of(lines, LEXICON)
    units = [text.names[u] if ok else None for u, ok in zip(text.units, text.native, strict=True)]
    starts = np.flatnonzero(text.native)[::2]
    room = np.array([units[start:].index(None) for start in starts], int)
    strings = measure_strings(text, starts, room)
    for row, start in enumerate(starts):
        for n in range(1, min(room[row], LONGEST_WORD) + 1):
            found = [at for at in range(len(units)) if units[at : at + n] == units[start:][:n]]
            before = [units[at - 1] and units[at - 1][-1] for at in found]
            after = [units[at + n] and units[at + n][0] for at in found]
            expected = len(found), entropy(before), entropy(after)
            assert [figures[row, n] for figures in strings] == pytest.approx(expected, abs=1e-5)


def area_of(length, value):
    def table():
        return [[value() for _ in range(LONGEST_WORD + 1)] for _ in range(length)]

    return methods.Area(table(), table(), table(), [True] * length, [False] * length)


@pytest.mark.parametrize("seed", range(30))
def test_the_highest_average_equals_a_brute_force(seed):
    chance = random.Random(seed)
    area = area_of(chance.randint(1, 8), lambda: chance.choice([0, chance.random()]))

    def mean(ends):
        words = pairwise([0, *ends])
        return sum(area.left[a][b - a] + area.right[a][b - a] for a, b in words) / len(ends)

    cuts = (c for n in range(len(area)) for c in combinations(range(1, len(area)), n))
    best = max(mean([*inner, len(area)]) for inner in cuts)
    assert mean(methods.highest_average(area)) == pytest.approx(best)


@pytest.mark.parametrize(("left_of_last_four", "first_end"), [(3.0, 4), (0.5, 3)])
def test_the_papers_example_of_left_to_right(left_of_last_four, first_end):
    area = area_of(8, float)
    area.right[0][1:5] = [3.0, 1.0, 2.0, 1.5]
    area.left[3][5], area.left[4][4] = 1.0, left_of_last_four
    assert methods.left_to_right(area)[0] == first_end


@pytest.mark.parametrize(
    ("together", "apart", "ends"), [(26, 100, [2]), (25, 100, [1, 2]), (4, 4, [1, 2])]
)
def test_pieces_join_from_1_35_bits_if_they_meet_often(together, apart, ends):
    area = area_of(2, lambda: apart)
    area.count[0][2] = together
    assert methods.join_dependent(area, [1, 2], 1000) == ends


@given(texts, st.sampled_from([*METHODS]))
def test_cutting_again_loses_nothing(lines, method):
    cut = Resegmenter(CutText.of(lines, LEXICON)).resegment(method)
    units = LEXICON.language.units
    assert [units(" ".join(words)) for words in cut.lines()] == list(map(units, lines))


@pytest.fixture
def files(tmp_path):
    lines = ("".join(words) + " gps ok" for words in sentences(1500))
    (tmp_path / "text.txt").write_text("\n".join(lines), "utf-8")
    (tmp_path / "words.txt").write_text("\n".join(KNOWN), "utf-8")
    return tmp_path / "text.txt", "--words", tmp_path / "words.txt", "--lang", "th"


def test_maximal_matching_alone_breaks_the_loanwords():
    assert not CutText.of(LOANWORDS, LEXICON).words().keys() & LOANWORDS


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_loanwords(segmul, files, method):
    done = segmul("discover", *files, "--method", method)
    assert {line.split("\t")[0] for line in done.out.splitlines()} & {*LOANWORDS}


def test_the_default_finds_just_the_loanwords_and_writes_a_list_and_the_text(segmul, files):
    merged, cut = (files[0].with_name(name) for name in ("merged.txt", "cut.txt"))
    done = segmul("discover", *files, "--merged", merged, "--segmented", cut)
    counts = Counter(word for words in sentences(1500) for word in words if word in LOANWORDS)
    assert done.out.splitlines() == [f"{word}\t{n}" for word, n in counts.most_common()]
    assert merged.read_text("utf-8").split() == sorted([*KNOWN, *LOANWORDS])
    assert cut.read_text("utf-8").splitlines() == [
        " ".join([*w, "gps", "ok"]) for w in sentences(1500)
    ]


def test_an_empty_text_has_no_words_and_a_misspelt_method_is_named(segmul, files):
    files[0].write_text("")
    done = segmul("discover", *files)
    assert (done.code, done.out) == (0, "")
    assert "Did you mean 'entropy-mi'?" in segmul("discover", *files, "--method", "entropymi").err


@pytest.mark.parametrize("method", METHODS)
def test_one_long_unknown_string_is_cut_whole(method):
    line = "ฮูฮี" * 3000
    [words] = Resegmenter(CutText.of([line], LEXICON)).resegment(method).lines()
    assert "".join(words) == line
