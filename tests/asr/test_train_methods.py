"""Each numerical step against a plain calculation of the same thing."""

from itertools import product

import numpy as np
import pytest

from asr.pronounce.articulation import sound_distance
from asr.train.adaptation import maximum_a_posteriori, mllr
from asr.train.backprop import gradients
from asr.train.bootstrap import nearest_clusters
from asr.train.densities import add_to_gaussians, densities, in_blocks, score_all
from asr.train.forward_backward import States, forward_backward
from asr.train.graphs import build_graphs, fewest_frames
from asr.train.mixtures import Mixtures
from asr.train.phones import PhoneSet
from asr.train.transforms import lda_and_mllt
from asr.train.trees import grow_forest

SILENCE = 0


def random_mixtures(random, senones=12, size=3, width=5):
    shape = senones, size, width
    return Mixtures.of(
        random.uniform(0.1, 1, shape[:2]), random.normal(size=shape), random.uniform(0.5, 2, shape)
    )


def plain_densities(mixtures, frames):
    """[frame, senone, Gaussian], weights included."""
    variances = mixtures.variances.astype(float)
    exponents = (frames[:, None, None] - mixtures.means) ** 2 / variances
    return mixtures.weights * np.exp(-0.5 * (exponents + np.log(2 * np.pi * variances)).sum(axis=3))


def random_words(random):
    def pronunciation():
        return tuple(random.integers(1, 4, random.integers(1, 4)).tolist())

    count = random.integers(1, 4)
    return [sorted({pronunciation() for _ in range(random.integers(1, 3))}) for _ in range(count)]


def successors(graphs, node):
    return graphs.successors[graphs.first_arcs[node] : graphs.first_arcs[node + 1]].tolist()


@pytest.mark.parametrize("seed", range(20))
def test_a_graph_holds_each_way_to_say_the_words_once(seed):
    words = random_words(np.random.default_rng(seed))
    graphs = build_graphs([words], SILENCE)

    def paths(node):
        rests = [rest for following in successors(graphs, node) for rest in paths(following)]
        return [[tuple(graphs.triphones[node, :3].tolist()), *rest] for rest in rests or [[]]]

    pauses = [[(), (SILENCE,)]] * len(words)
    choices = [choice for pair in zip(pauses, words, strict=True) for choice in pair][1:]
    expected = []
    for parts in product(*choices):
        said = [SILENCE, SILENCE, *sum(parts, ()), SILENCE, SILENCE]
        triples = zip(said[1:], said, said[2:], strict=False)
        expected.append([triple if triple[0] else (SILENCE,) * 3 for triple in triples])
    assert sorted(paths(0)) == sorted(expected)


def dense_forward_backward(graphs, states, emissions):
    count = len(states.stay)
    moves = np.diag(states.stay)
    first, last = np.zeros((2, count))
    first[[0, *(3 * node for node in successors(graphs, 0))]] = last[-1] = 1
    for state in range(count):
        nodes = successors(graphs, state // 3)
        for target in [state + 1] if state % 3 < 2 else [3 * node for node in nodes]:
            entry = states.entry[target] if target % 3 == 0 else 1
            moves[state, target] = (1 - states.stay[state]) * entry
        last[state] += state % 3 == 2 and count // 3 - 1 in nodes
    alphas, betas = [first * emissions[0]], [last]
    for ahead, behind in zip(emissions[1:], emissions[:0:-1], strict=True):
        alphas.append(alphas[-1] @ moves * ahead)
        betas.insert(0, moves @ (behind * betas[0]))
    total = alphas[-1] @ last
    stays = (np.array(alphas[:-1]) * states.stay * emissions[1:] * betas[1:]).sum(axis=0) / total
    return np.array(alphas) * betas / total, stays, np.log(total)


@pytest.mark.parametrize("seed", range(15))
def test_forward_backward_equals_the_dense_calculation(seed):
    random = np.random.default_rng(seed)
    mixtures, utterances = random_mixtures(random), [random_words(random) for _ in range(2)]
    lengths = [fewest_frames(words) + random.integers(0, 25) for words in utterances]
    first_frames = np.cumsum([0, *lengths], dtype=np.int32)
    frames = random.normal(size=(sum(lengths), 5)).astype(np.float32)
    graphs = build_graphs(utterances, SILENCE)
    count = 3 * len(graphs.triphones)
    states = States(
        random.integers(12, size=count, dtype=np.int32), *random.uniform(0.2, 0.8, (2, count))
    )
    arguments = densities(mixtures), in_blocks(frames), first_frames, graphs, states
    found = forward_backward(*arguments, 200.0)
    posteriors = np.zeros((len(frames), count))
    posteriors[found.times, found.states] = found.weights
    log_likelihood = 0
    for at, words in enumerate(utterances):
        times, own = slice(*first_frames[at : at + 2]), slice(*3 * graphs.first_nodes[at : at + 2])
        emissions = plain_densities(mixtures, frames[times]).sum(axis=2)[:, states.senones[own]]
        expected, stays, total = dense_forward_backward(
            build_graphs([words], SILENCE), States(*(array[own] for array in states)), emissions
        )
        assert posteriors[times, own] == pytest.approx(expected, abs=0.0101)
        assert found.occupancy[own] == pytest.approx(expected.sum(axis=0), abs=1e-3)
        assert (found.occupancy - found.visits)[own] == pytest.approx(stays, abs=1e-3)
        log_likelihood += total
    assert found.log_likelihood == pytest.approx(log_likelihood, abs=1e-2)
    assert forward_backward(*arguments, 5.0).occupancy.sum() == pytest.approx(len(frames))


@pytest.mark.parametrize(("size", "width"), [(1, 1), (3, 5), (16, 39)])
def test_densities_and_their_statistics(size, width):
    random = np.random.default_rng(size)
    mixtures = random_mixtures(random, 4, size, width)
    frames = random.normal(size=(37, width)).astype(np.float32)
    plain = plain_densities(mixtures, frames)
    model, blocks = densities(mixtures), in_blocks(frames)
    assert pytest.approx(np.log(plain.sum(axis=2)), abs=1e-3) == score_all(model, blocks)[:, :37].T

    times, senones = (random.integers(most, size=99, dtype=np.int32) for most in (37, 4))
    weights = random.uniform(size=99).astype(np.float32)
    moments = np.zeros((4, size, 1 + 2 * width), np.float32)
    add_to_gaussians(model, frames, blocks, times, senones, weights, moments.reshape(4 * size, -1))
    expected = np.zeros(moments.shape)
    for time, senone, weight in zip(times, senones, weights, strict=True):
        shares = weight * plain[time, senone] / plain[time, senone].sum()
        expected[senone] += np.outer(shares, [1, *frames[time], *frames[time] ** 2])
    assert moments == pytest.approx(expected, abs=0.03)


def test_growth_keeps_each_mixtures_mean():
    before = random_mixtures(np.random.default_rng(0))
    after = before.grown(7)
    means = [np.einsum("sg,sgd->sd", each.weights, each.means) for each in (before, after)]
    assert after.size == 7
    assert means[1] == pytest.approx(means[0], abs=1e-5)


def test_trees_find_a_tone_and_carry_it_to_unseen_phones():
    phones = PhoneSet(("A1", "A2", "B", "O1", "O2", "SIL"))
    triphones = np.array([[2, left, 5, 0] for left in (0, 1, 3)] + [[0, 5, 2, 0]], np.int32)
    means = np.array([0.0, 4.0, 0.0, 9.0])[:, None].repeat(3, axis=1)
    moments = 500 * np.stack([np.ones_like(means), means, means**2 + 1], axis=2)
    forest = grow_forest(phones, triphones, moments, leaves=9, share_tones=True)
    after_a1, after_a2, after_o1, _ = forest.tie(triphones).tolist()
    assert after_a1 == after_o1
    assert not set(after_a1) & set(after_a2)
    unseen = forest.tie(np.array([[1, 5, 2, 0], [3, 5, 5, 0]], np.int32)).tolist()
    assert unseen == [forest.tie(triphones)[3].tolist(), [9, 10, 11]]


def test_gradients_equal_finite_differences():
    random = np.random.default_rng(0)
    shapes = [(6, 8), (25, 8), (25, 8), (9, 4), (5, 3)]
    layers = [random.normal(0, 0.4, shape).astype(np.float32) for shape in shapes]
    inputs, targets = random.normal(size=(7, 5)).astype(np.float32), random.integers(3, size=7)

    def run(changed):
        return gradients(changed, inputs, targets, 0.25, np.random.default_rng(1))

    for at, gradient in enumerate(run(layers)[0]):
        step = (1e-3 * random.normal(size=gradient.shape)).astype(np.float32)
        above, below = (
            run([*layers[:at], layers[at] + sign * step, *layers[at + 1 :]])[1] for sign in (1, -1)
        )
        assert (above - below) / 2 == pytest.approx((gradient * step).sum(), rel=0.03, abs=1e-5)


def test_lda_and_mllt_undo_a_mixing():
    random = np.random.default_rng(0)
    mixing, products = random.normal(size=(4, 4)), []
    for _ in range(8):
        means, deviations = (
            random.normal(0, [5, 5, 5, 0]),
            random.uniform([0.3] * 3 + [1], [3] * 3 + [1]),
        )
        frames = np.column_stack(
            [random.normal(means, deviations, (5000, 4)) @ mixing, np.ones(5000)]
        )
        products.append(frames.T @ frames)
    recovered = np.abs(mixing @ lda_and_mllt(np.array(products), 3)[:-1])
    assert sorted(recovered.argmax(axis=0)) == [0, 1, 2]
    assert (recovered.max(axis=0) > 0.85 * recovered.sum(axis=0)).all()


def moments_at(means, variances, frames):
    return frames * np.concatenate([np.ones_like(means[..., :1]), means, variances + means**2], 2)


def test_mllr_recovers_an_affine_map_from_half_the_states():
    random = np.random.default_rng(0)
    mixtures = random_mixtures(random)
    moved = mixtures.means @ random.normal(size=(5, 5)) + random.normal(size=5)
    moments = moments_at(moved, mixtures.variances, 1e5)
    moments[6:] = 0
    assert mllr(mixtures, moments).means == pytest.approx(moved, abs=0.01)
    assert mllr(mixtures, 0 * moments).means == pytest.approx(mixtures.means, abs=1e-4)


@pytest.mark.parametrize(("frames", "share"), [(0, 0), (10, 0.5), (1e6, 1)])
def test_map_moves_with_the_amount_of_speech(frames, share):
    prior = random_mixtures(np.random.default_rng(0))
    moments = moments_at(prior.means + 1.0, prior.variances, frames)
    assert maximum_a_posteriori(prior, moments).means == pytest.approx(
        prior.means + share, abs=1e-4
    )


def test_nearest_clusters_equal_the_mean_over_all_pairs():
    random = np.random.default_rng(0)
    distances = random.uniform(size=(5, 7))
    ours, theirs = ((random.integers(n, size=(40, 4)), random.integers(9, 15, 40)) for n in (5, 7))

    def apart(our, their):
        pairs = product(ours[0][ours[1] == our], theirs[0][theirs[1] == their])
        return np.mean([distances[a[:3], b[:3]] @ [1, 0.25, 0.25] for a, b in pairs])

    for our, their in zip(*nearest_clusters(ours, theirs, distances), strict=True):
        assert apart(our, their) == min(apart(our, other) for other in set(theirs[1]))


@pytest.mark.parametrize(
    ("sound", "nearest"),
    [("ɓ", "b"), ("tʰ", "t"), ("ʂ", "ʃ"), ("ɲ", "ŋ"), ("oː", "oʊ"), ("t͡ɕ", "tʃ")],
)
def test_ipa_distance_finds_the_nearest_english_sound(sound, nearest):
    english = ["p", "b", "t", "d", "tʃ", "s", "ʃ", "m", "n", "ŋ", "w", "i", "æ", "ɑ", "oʊ"]
    assert min(english, key=lambda other: sound_distance(sound, other)) == nearest
