"""Small random lattices, and their paths spelt out."""

import numpy as np

from asr.lattice.graph import NULL, NULL_WORD, Lattice, arranged

WORDS = (NULL_WORD, "a", "b", "cc", "a_b", "cc_a_b")


def random_lattice(seed, nodes=7, extra_arcs=9):
    random = np.random.default_rng(seed)
    extra = np.sort([random.choice(nodes, 2, replace=False) for _ in range(extra_arcs)])
    source, target = np.concatenate([[(n, n + 1) for n in range(nodes - 1)], extra]).T
    loose = Lattice(
        WORDS,
        np.arange(nodes) * 0.3,
        source.astype(np.int32),
        target.astype(np.int32),
        random.integers(len(WORDS), size=len(source), dtype=np.int32),
        -random.uniform(3, 9, len(source)) * (target - source),
        -random.uniform(0, 2, len(source)),
        language_weight=4.0,
        insertion_penalty=1.5,
    )
    return arranged(loose, 0, nodes - 1)


def alternatives(sentences, seconds_a_word=0.3):
    """One separate path for each sentence, with the probability given."""
    vocabulary = tuple(dict.fromkeys([NULL_WORD, *" ".join(sentences).split()]))
    length = seconds_a_word * max(len(text.split()) for text in sentences)
    times, arcs = [0.0, length], []
    for text, probability in sentences.items():
        words, node = text.split() or [NULL_WORD], 0
        for at, word in enumerate(words, 1):
            times.append(length * at / len(words))
            score = np.log(probability) * (at == 1)
            arcs.append((node, len(times) - 1, vocabulary.index(word), score))
            node = len(times) - 1
        arcs.append((node, 1, NULL, 0))
    *numbers, scores = np.array(arcs).T
    numbers = (column.astype(np.int32) for column in numbers)
    return arranged(Lattice(vocabulary, np.array(times), *numbers, 0 * scores, scores), 0, 1)


def all_paths(lattice, node=0):
    if node == len(lattice.times) - 1:
        return [[]]
    arcs = np.flatnonzero(lattice.source == node)
    return [[arc, *rest] for arc in arcs for rest in all_paths(lattice, lattice.target[arc])]


def words_of(lattice, path):
    return [lattice.vocabulary[word] for word in lattice.word[path] if word != NULL]


def score_of(lattice, path):
    total = lattice.acoustic[path].sum() + lattice.language_weight * lattice.language[path].sum()
    penalty = lattice.insertion_penalty * len(words_of(lattice, path))
    return (total - penalty) / lattice.language_weight


def scored_texts(lattice):
    """(score, text) of every path, the best first."""
    found = ((score_of(lattice, p), " ".join(words_of(lattice, p))) for p in all_paths(lattice))
    return sorted(found, reverse=True)


def assert_same_paths(found, expected, tolerance=1e-6):
    found, expected = (sorted((text, score) for score, text in x) for x in (found, expected))
    assert [text for text, _ in found] == [text for text, _ in expected]
    assert np.allclose([s for _, s in found], [s for _, s in expected], rtol=0, atol=tolerance)
