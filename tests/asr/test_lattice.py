import math
from collections import Counter
from dataclasses import replace

import jiwer
import numpy as np
import pytest

from asr.lattice.collection import LatticeSet
from asr.lattice.combination import CombineSettings, combine, confusion_networks, union
from asr.lattice.consensus import confusion_network
from asr.lattice.decompose import decompose, subword_table
from asr.lattice.expand import expand
from asr.lattice.graph import NULL_WORD, Lattice, single_path
from asr.lattice.oracle import oracle_text
from asr.lattice.paths import best_text, drawn_texts, n_best, posteriors, prune
from lmbuild.arpa.query import load_model
from segmul.errors import InputError, SegmulWarning
from tests.asr.arpa import random_ngrams, sentence_logprob, write_arpa
from tests.asr.lattices import (
    WORDS,
    all_paths,
    alternatives,
    assert_same_paths,
    random_lattice,
    score_of,
    scored_texts,
    words_of,
)

LATTICES = [random_lattice(seed) for seed in range(20)]


def syllables(word):
    return word.split("_")


def system(sentences):
    return LatticeSet({"u": alternatives(sentences)})


def test_posteriors_equal_sums_over_paths():
    for lattice in LATTICES:
        mass = np.zeros(len(lattice.word))
        for path in all_paths(lattice):
            mass[path] += math.exp(score_of(lattice, path))
        assert posteriors(lattice) == pytest.approx(mass / mass[lattice.source == 0].sum())


def test_texts_are_drawn_as_often_as_their_paths_are_probable():
    for lattice in LATTICES:
        mass = Counter()
        for score, text in scored_texts(lattice):
            mass[text] += math.exp(score)
        drawn = drawn_texts(lattice, 4000)
        assert drawn.keys() <= mass.keys()
        for text in mass:
            assert drawn[text] / 4000 == pytest.approx(mass[text] / mass.total(), abs=0.035)


def test_n_best_are_the_best_different_texts():
    for lattice in LATTICES:
        best_scores = {}
        for score, text in scored_texts(lattice):
            best_scores.setdefault(text, score)
        assert best_text(lattice) == next(iter(best_scores))
        for n in (3, 1000):
            found = n_best(lattice, n)
            assert [each.text for each in found] == list(best_scores)[:n]
            assert [each.score for each in found] == pytest.approx(list(best_scores.values())[:n])


def test_pruning_keeps_just_the_arcs_of_paths_within_the_beam():
    for lattice in LATTICES:
        floor = scored_texts(lattice)[0][0] - 2
        kept = {a for path in all_paths(lattice) if score_of(lattice, path) >= floor for a in path}
        assert sorted(prune(lattice, 2).acoustic) == sorted(lattice.acoustic[list(kept)])
        assert best_text(prune(lattice, 100, most_arcs=1)) == best_text(lattice)


def test_the_oracle_is_the_path_with_fewest_edits():
    def edits(reference, text):
        found = jiwer.process_words(" ".join(reference), text)
        return found.substitutions + found.deletions + found.insertions

    random = np.random.default_rng(0)
    for lattice in LATTICES:
        reference = list(random.choice([*WORDS[1:], "other"], random.integers(7)))
        texts = {text for _, text in scored_texts(lattice)}
        found = oracle_text(lattice, reference)
        assert found in texts
        assert edits(reference, found) == min(edits(reference, text) for text in texts)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("known", [WORDS[1:], ("a", "b", "cc", "a_b")], ids=["all", "some"])
def test_rescoring_gives_every_path_the_models_score(tmp_path, order, known):
    ngrams = random_ngrams(known, order)
    model = load_model(write_arpa(tmp_path / "lm.arpa", ngrams))
    before = LatticeSet({str(at): lattice for at, lattice in enumerate(LATTICES[:8])})
    for name, rescored in before.rescored(model).rescored(model).lattices.items():
        lattice, expected = before.lattices[name], []
        for path in all_paths(lattice):
            words = [
                u for w in words_of(lattice, path) for u in ([w] if w in known else syllables(w))
            ]
            rest = (lattice.acoustic[path].sum() - 1.5 * len(words)) / 4
            expected.append(
                (rest + math.log(10) * sentence_logprob(ngrams, words), " ".join(words))
            )
        assert_same_paths(scored_texts(rescored), expected, 1e-4)


def test_a_word_the_model_lacks_does_not_get_the_mass_of_unk(tmp_path):
    ngrams = {**random_ngrams(["a", "b"], 2), ("<unk>",): (-0.01, 0)}
    path = write_arpa(tmp_path / "lm.arpa", ngrams)
    with pytest.warns(SegmulWarning, match=r"lacks 1 of the lattices' 3 words \(z\)"):
        assert system({"a z": 0.9, "a b": 0.1}).rescored(path).best() == {"u": "a b"}
    with pytest.raises(InputError, match="same vocabulary and case"):
        system({"A B": 1}).rescored(path)


def test_an_expansion_without_room_keeps_the_best_paths():
    lattice = random_lattice(1, nodes=30, extra_arcs=300)
    expansion = expand(lattice, 5, 200).lattice
    assert 30 < len(expansion.word) <= 200
    for hypothesis in n_best(lattice, 3):
        assert oracle_text(expansion, hypothesis.text.split()) == hypothesis.text


def test_an_expansion_of_nothing_but_ties_keeps_a_path():
    lattice = random_lattice(1, nodes=30, extra_arcs=300)
    zeros = np.zeros(len(lattice.word))
    tied = replace(lattice, acoustic=zeros, language=zeros, insertion_penalty=0)
    assert best_text(expand(tied, 5, 50).lattice) == best_text(tied)


@pytest.mark.parametrize("with_table", [False, True])
def test_decomposition_keeps_each_paths_score(with_table):
    table = subword_table(random_lattice(99, extra_arcs=80)) if with_table else None
    for lattice in LATTICES:
        decomposed = decompose(lattice, syllables, table)
        expected = [(score, text.replace("_", " ")) for score, text in scored_texts(lattice)]
        assert_same_paths(scored_texts(decomposed), expected)
        assert (decomposed.times[decomposed.source] < decomposed.times[decomposed.target]).all()


def chain(words, times, acoustic, language):
    nodes = np.arange(len(times), dtype=np.int32)
    arrays = (
        np.array(times),
        nodes[:-1],
        nodes[1:],
        nodes[1:],
        np.array(acoustic),
        np.array(language),
    )
    return Lattice((NULL_WORD, *words), *arrays)


def test_time_and_score_are_shared_by_graphemes_or_by_the_table():
    word = chain(["ở_nhà"], [1.0, 1.8], [-40.0], [-3.0])
    by_graphemes = decompose(word, syllables)
    assert by_graphemes.times == pytest.approx([1.0, 1.2, 1.8])
    assert by_graphemes.acoustic == pytest.approx([-10, -30])
    assert list(by_graphemes.language) == [-3, 0]

    table = subword_table(chain(["ở", "nhà"], [1.0, 1.4, 1.8], [-25.0, -13.0], [0.0, 0.0]))
    by_table = decompose(word, syllables, table)
    assert by_table.times == pytest.approx([1.0, 1.4, 1.8])
    assert by_table.acoustic == pytest.approx([-26, -14])

    elsewhere = subword_table(chain(["ở", "nhà"], [1.0, 1.4, 1.9], [-25.0, -13.0], [0.0, 0.0]))
    assert decompose(word, syllables, elsewhere).times == pytest.approx(by_graphemes.times)


def test_every_slot_sums_to_one():
    long = random_lattice(0, nodes=200, extra_arcs=1)
    untimed = replace(long, times=0 * long.times)
    for lattice in [*LATTICES, long, untimed, union([long, LATTICES[0], long], normalize=True)]:
        slots = confusion_network(lattice).slots
        assert slots
        assert [sum(slot.values()) for slot in slots] == pytest.approx([1] * len(slots))


def test_the_consensus_need_not_be_a_path():
    lattice = alternatives({"a b c": 0.4, "a d e": 0.3, "f d c": 0.3})
    network = confusion_network(lattice)
    assert (best_text(lattice), network.consensus()) == ("a b c", "a d c")
    expected = [{"a": 0.7, "f": 0.3}, {"d": 0.6, "b": 0.4}, {"c": 0.7, "e": 0.3}]
    assert network.slots == [pytest.approx(slot) for slot in expected]


def test_a_word_that_few_paths_have_gets_a_slot_that_is_mostly_empty():
    network = confusion_network(alternatives({"a b": 0.7, "a x b": 0.3}))
    assert network.slots == [pytest.approx(s) for s in ({"a": 1}, {"": 0.7, "x": 0.3}, {"b": 1})]


def test_a_long_utterance_is_aligned_within_its_band():
    words = [f"w{at}" for at in range(300)]
    texts = [" ".join([*words[:at], "x", *words[at + 1 :]]) for at in (10, 150, 290)]
    lattice = alternatives(dict(zip(texts, (0.4, 0.3, 0.3), strict=True)))
    assert confusion_network(lattice).consensus() == " ".join(words)


def test_without_normalisation_the_system_with_higher_scores_decides():
    systems = [system({"a": 0.06, "b": 0.04}), system({"a": 1e-9, "b": 9e-9})]
    [(_, network)] = confusion_networks(systems, CombineSettings(scale=1))
    assert network.slots == [pytest.approx({"b": 0.65, "a": 0.35})]
    assert combine(systems, CombineSettings(normalize=False)) == {"u": "a"}


def test_words_and_syllables_meet_only_when_decomposed():
    systems = [system({"a_b": 0.4, "c_d": 0.6}), system({"a b": 0.8, "c d": 0.2})]
    assert combine(systems) == {"u": "a b"}
    assert combine(systems[:1], CombineSettings(decompose=False)) == {"u": "c_d"}
    chinese = replace(system({"北京 人": 1}), lang="zh")
    assert combine([chinese]) == {"u": "北 京 人"}


def test_a_system_that_heard_nothing_has_no_vote():
    silent = LatticeSet({"u": single_path([], 1.0)})
    assert combine([silent, system({"a": 0.6, "b": 0.4})]) == {"u": "a"}
    assert combine([silent]) == {"u": ""}


def test_systems_must_hold_the_same_utterances():
    with pytest.raises(InputError, match=r"different utterances \(u, v\)"):
        combine([system({"a": 1}), LatticeSet({"v": single_path(["a"], 1.0)})])
