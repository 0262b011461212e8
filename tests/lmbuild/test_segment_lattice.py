import math
import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lmbuild.segment import paths
from lmbuild.segment.lattice import COST_PER_NAT
from lmbuild.segment.lexicon import Lexicon
from lmbuild.segment.nbest import best_paths, nth_best_costs
from lmbuild.segment.segmenter import Segmenter
from lmbuild.segment.trie import longest_words
from lmbuild.segment.unigram import longest_match_counts
from lmbuild.text.encode import Encoder
from lmbuild.text.languages import get_language

word_lists = st.sets(st.text("abc", min_size=1, max_size=3).map("_".join), min_size=1)
texts = st.lists(st.text("aaabbcx,", max_size=10).map(" ".join), min_size=1, max_size=3)


def prepare(words, lines):
    lexicon = Lexicon.from_words(words, "generic")
    shard = Encoder(lexicon.language, lexicon.units).encode(lines)
    segmenter = pickle.loads(pickle.dumps(Segmenter.estimate(lexicon, [shard])))
    return lexicon, shard, segmenter.lattice(shard)


def all_paths(lattice, node, goal):
    if node >= goal:
        return [()] if node == goal else []
    arcs = range(lattice.first_arc[node], lattice.first_arc[node + 1])
    return [(arc, *rest) for arc in arcs for rest in all_paths(lattice, lattice.end[arc], goal)]


def cost(lattice, path):
    return sum(int(lattice.cost[arc]) for arc in path)


def plain_segmentations(words, units):
    @cache
    def after(start):
        if start == len(units):
            return [("</s>",)]
        if units[start] == ",":
            return after(start + 1)
        matches = {end: "_".join(units[start:end]) for end in range(start + 1, len(units) + 1)}
        found = [(w, *rest) for end, w in matches.items() if w in words for rest in after(end)]
        if fewest_unknown(after(start + 1)) < fewest_unknown(found):
            found += [("<unk>", *rest) for rest in after(start + 1)]
        return found

    return after(0)


def fewest_unknown(segmentations):
    return min((words.count("<unk>") for words in segmentations), default=math.inf)


def lines_of(lattice):
    return zip(lattice.first_node, lattice.first_node[1:], strict=False)


@given(word_lists, texts)
def test_the_lattice_holds_every_segmentation(words, lines):
    lexicon, _, lattice = prepare(words, lines)
    for line, (first, goal) in zip(lines, lines_of(lattice), strict=True):
        found = all_paths(lattice, first, goal)
        spelt = [tuple(lexicon.words[lattice.word[arc]] for arc in path) for path in found]
        assert sorted(spelt) == sorted(plain_segmentations(words, line.split()))


@given(word_lists, texts)
def test_longest_match_counts(words, lines):
    lexicon, shard, _ = prepare(words, lines)
    expected = dict.fromkeys(lexicon.words, 0)
    for units in (phrase.split() for line in lines for phrase in line.split(",")):
        while units:
            length = max((n for n in (1, 2, 3) if "_".join(units[:n]) in words), default=0)
            expected["_".join(units[:length]) or "<unk>"] += 1
            units = units[length or 1 :]
    assert longest_match_counts(lexicon, [shard]).tolist() == list(expected.values())


@given(word_lists, texts, st.integers(1, 12))
def test_best_paths_and_their_costs(words, lines, count):
    _, _, lattice = prepare(words, lines)
    ranked = [
        sorted(all_paths(lattice, *line), key=lambda path: cost(lattice, path))
        for line in lines_of(lattice)
    ]
    assert paths.best_arcs(lattice).tolist() == [arc for line in ranked for arc in line[0]]
    arcs, numbers = best_paths(lattice, count)
    assert arcs.tolist() == [arc for line in ranked for path in line[:count] for arc in path]
    assert numbers.tolist() == [len(line[:count]) for line in ranked]
    ranks = [count, count + 3]
    assert nth_best_costs(lattice, np.array(ranks)).tolist() == [
        [cost(lattice, line[n - 1]) if n <= len(line) else paths.NO_PATH for n in ranks]
        for line in ranked
    ]


@given(word_lists, texts)
def test_forward_and_backward(words, lines):
    _, _, lattice = prepare(words, lines)
    from_start, to_end = paths.costs_from_start(lattice), paths.ways_to_end(lattice)[0]
    sums = paths.log_sums_to_end(lattice, 0.5)
    for first, goal in lines_of(lattice):
        for node in range(first, goal):
            before = [cost(lattice, path) for path in all_paths(lattice, first, node)]
            after = [cost(lattice, path) for path in all_paths(lattice, node, goal)]
            assert from_start[node] == min(before, default=paths.NO_PATH)
            assert to_end[node] == min(after)
            total = sum(math.exp(-0.5 * each / COST_PER_NAT) for each in after)
            assert math.exp(sums[node]) == pytest.approx(total, rel=1e-9, abs=0)


def test_equally_probable_paths_differ_in_cost_and_later_boundaries_win():
    lexicon, _, lattice = prepare(["a", "a_a"], ["a a a , " * 5])
    costs = [cost(lattice, path) for path in all_paths(lattice, 0, 16)]
    assert len(set(costs)) == len(costs) == 3**5
    best = [lexicon.words[word] for word in lattice.word[paths.best_arcs(lattice)]]
    assert best == ["a_a", "a"] * 5 + ["</s>"]


def test_longest_words_of_a_large_list_in_a_long_text():
    random = np.random.default_rng(0)
    letters = [chr(0x4E00 + n) for n in range(70)]
    words = {"".join(random.choice(letters[:-1], size)) for size in random.integers(1, 7, 3000)}
    text = "".join(random.choice([*sorted(words), *letters], 5000))
    lexicon = Lexicon.from_words(words, "zh")
    found = longest_words(lexicon.trie, Encoder(lexicon.language, lexicon.units).encode([text]))
    starts = ([text[at : at + size] for size in range(6, 0, -1)] for at in range(len(text) + 1))
    expected = [next((word for word in start if word in words), "<unk>") for start in starts]
    assert [lexicon.words[word] for word in found] == expected


def test_a_dense_lattice_gets_the_room_it_needs():
    _, _, lattice = prepare(["_".join("a" * n) for n in range(1, 21)], ["a " * 100])
    assert len(lattice.end) == sum(min(20, left) for left in range(1, 101)) + 1


@given(
    st.sampled_from(["vi", "th", "zh", "generic"]),
    st.lists(st.lists(st.sampled_from([*"aB 1_-.中文น้ำแ", "hoà", "<s>"]), max_size=5).map("".join)),
)
def test_a_list_read_by_arrays_equals_one_read_word_by_word(lang, entries):
    language = get_language(lang)
    units = [language.units(entry) for entry in entries if entry != "<s>"]
    plain = Lexicon.of(language, {language.word(each): each for each in units if each})
    fast = Lexicon.from_words(entries, lang)
    assert (fast.words, fast.units, fast.entries()) == (plain.words, plain.units, plain.entries())
