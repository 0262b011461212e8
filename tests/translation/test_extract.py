"""Phrase extraction and scoring against their definitions (Koehn, Och and Marcu 2003)."""

from collections import Counter
from itertools import combinations, product
from math import log
from statistics import mean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from translation.corpus import Side
from translation.extract import extract
from translation.features import BACK, LONGEST_PHRASE, ON, STRAIGHT
from translation.scoring import table_lines


@st.composite
def aligned_pairs(draw):
    source, target = (draw(st.text(letters, min_size=1, max_size=9)) for letters in ("abc", "xyz"))
    link = st.tuples(st.integers(0, len(source) - 1), st.integers(0, len(target) - 1))
    return source, target, draw(st.sets(link, max_size=8))


def extracted(pairs, starts=None):
    source, target = (Side.of(pair[side] for pair in pairs) for side in (0, 1))
    starts = np.ones(len(source.ids), bool) if starts is None else np.array(starts, bool)
    firsts = zip(source.joined(starts).first, target.first, strict=True)
    links = [
        (s + i, t + j) for (s, t), (*_, own) in zip(firsts, pairs, strict=False) for i, j in own
    ]
    return extract(source, starts, target, np.array(links, np.int32).reshape(-1, 2)), source, target


def lexical_weigher(pairs):
    """The log of lex(words start:end of the first side | the second side)."""
    counts = Counter()
    for own, other, links in pairs:
        counts.update((own[i], other[j]) for i, j in links)
        counts.update((word, None) for i, word in enumerate(own) if i not in dict(links))
        counts.update(
            (None, word) for j, word in enumerate(other) if j not in {j for _, j in links}
        )

    def w(word, given):
        rivals = (n for (a, b), n in counts.items() if b == given)
        return counts[word, given] / sum(rivals)

    def weigh(own, other, links, start, end):
        partners = [[other[j] for i, j in links if i == at] or [None] for at in range(start, end)]
        words = zip(own[start:end], partners, strict=True)
        return sum(log(mean(w(word, each) for each in others)) for word, others in words)

    return weigh


def turn(links, origin, goal):
    return BACK if goal < origin else ON if any(origin <= i < goal for i, _ in links) else STRAIGHT


@given(st.lists(aligned_pairs(), min_size=1, max_size=3))
def test_the_pairs_are_those_that_hold_a_link_and_that_no_link_leaves(pairs):
    found, source, target = extracted(pairs)
    longest = round(LONGEST_PHRASE * max(1, len(source.ids) / len(target.ids)))
    flipped = [(b, a, {(j, i) for i, j in links}) for a, b, links in pairs]
    forward, backward = lexical_weigher(pairs), lexical_weigher(flipped)
    wanted = {}
    for line, (a, b, links) in enumerate(pairs):
        spans = (combinations(range(len(side) + 1), 2) for side in (a, b))
        for (start, end), (left, right) in product(*spans):
            inside = {(start <= i < end, left <= j < right) for i, j in links}
            agrees = inside - {(False, False)} == {(True, True)}
            if agrees and end - start <= longest and right - left <= LONGEST_PHRASE:
                s, t = source.first[line], target.first[line]
                before = max(((j, i + 1) for i, j in links if j < left), default=(0, 0))[1]
                after = min(((j, i) for i, j in links if j >= right), default=(0, len(a)))[1]
                wanted[s + start, s + end, t + left, t + right] = [
                    forward(*pairs[line], start, end),
                    backward(*flipped[line], left, right),
                    turn(links, before, start),
                    turn(links, end, after),
                ]
    got = {(*row["source"], *row["target"]): [*row["lexical"], *row["turns"]] for row in found}
    assert len(got) == len(found) and got.keys() == wanted.keys()
    assert all(got[key] == pytest.approx(wanted[key], abs=1e-4) for key in got)


def test_segmentations_pool_their_phrases_by_units():
    coarse, source, target = extracted([("abc", "xy", {(0, 0), (1, 1)})], [1, 0, 1])
    fine, *_ = extracted([("abc", "xy", {(0, 0), (1, 1), (2, 1)})])
    phrases, reorderings = table_lines(np.concatenate([coarse, fine]), source, target, 2)
    fields = [line.split(" ||| ") for line in phrases]
    assert {(f[0], f[1]): float(f[-1].split()[-1]) for f in fields} == {
        ("a", "x"): 0.5,
        ("b c", "y"): 0.5,
        ("a b", "x"): 0.5,
        ("c", "y"): 0.5,
        ("a b c", "x y"): 1,
    }
    assert [line.split(" ||| ")[:2] for line in reorderings] == [f[:2] for f in fields]


def test_probabilities_are_discounted_relative_frequencies():
    pairs = [(a, b, {(0, 0)}) for a, b in ["ax"] * 3 + ["ay", "bx", "by", "by"]]
    phrases, reorderings = table_lines(*extracted(pairs), 1)
    # Each of a's two translations gives up 0.7, and x and y each follow half of the pairs.
    direct, inverse = (3 - 0.7 + 1.4 / 2) / 4, (1 - 0.7 + 1.4 / 2) / 3
    assert phrases[0] == f"a ||| x ||| {direct:.4g} 0.75 {direct:.4g} 0.75 ||| ||| 4 4 3"
    assert phrases[1] == f"a ||| y ||| {inverse:.4g} 0.3333 {1 - direct:.4g} 0.25 ||| ||| 3 4 1"
    assert reorderings[0] == "a ||| x ||| 0.95 0.025 0.025 0.95 0.025 0.025"
