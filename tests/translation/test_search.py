"""The decoder against a list of every derivation, with KenLM for the language model."""

import math
import random
from itertools import pairwise

import kenlm
import numpy as np
import pytest

from lmbuild import BuildSettings, Workers, build_model, get_language
from translation.features import DISTANCE, FEATURES, INTO, LANGUAGE, OUT
from translation.language_model import LanguageModel
from translation.nbest import best_translations
from translation.options import gather_options
from translation.table import PhraseTable
from translation.tokens import SourceReader

GENERIC = get_language("generic")


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder, chance = tmp_path_factory.mktemp("lm"), random.Random(0)
    lines = (" ".join(chance.choices("wxyz", [8, 4, 2, 1], k=4)) for _ in range(60))
    (folder / "text").write_text("\n".join(lines))
    settings = BuildSettings(lang="generic", segmented=True, order=4, smoothing="kneser-ney")
    build_model(folder / "text", folder / "lm", settings)
    return LanguageModel.read(folder / "lm", Workers(1)), kenlm.Model(str(folder / "lm"))


def random_options(chance, model, size):
    def some(letters, most):
        return " ".join(chance.choices(letters, k=chance.randint(1, most)))

    def figures(count):
        return " ".join(f"{chance.uniform(0.05, 1):.3f}" for _ in range(count))

    pairs = sorted({f"{some('ab', 3)} ||| {some('wxyz', 2)} |||" for _ in range(10)})
    phrases = sorted(f"{pair} {figures(4)} ||| ||| {figures(3)}" for pair in pairs)
    table = PhraseTable(phrases, [f"{pair} {figures(6)}" for pair in pairs], model)
    source = SourceReader(GENERIC, False)(" ".join(chance.choices("aaabbbc", k=size)))
    source = source._replace(text=source.text.replace(" ", "-"))  # so that a copy is one word
    losses = np.array([0, *chance.choices([0, 0, 0, 1.5, np.inf], k=size - 1), 0], float)
    options = gather_options(source, losses, table, GENERIC)
    listed = [
        (start, end, pair.split(" ||| ")[1][:-4])
        for start in range(size)
        for end in range(start + 1, size + 1)
        for pair in pairs
        if pair.startswith(" ".join(source.units[start:end]) + " |||")
        and losses[start] + losses[end] < np.inf
    ]
    records = options.records
    got = zip(records["start"], records["end"], options.texts, strict=True)
    assert [option for option in got if option[2][0] in "wxyz"] == listed
    return options


def derivations(records, window, left, path=()):
    if not left:
        yield [0, *path, len(records) - 1]
    for at in range(1, len(records) - 1) if left else ():
        span = set(range(records[at]["start"], records[at]["end"]))
        if span <= left and (min(span) == min(left) or max(span) < min(left) + window):
            yield from derivations(records, window, left - span, (*path, at))


def known(words):
    return tuple(word if word in "wxyz" else "?" for word in words)


def features_of(options, path, lm):
    features, steps = np.zeros(FEATURES), options.records[path]
    features[:LANGUAGE] = steps["features"].sum(axis=0)
    features[LANGUAGE] = lm.score(" ".join(known(options.words(path[1:])))) * math.log(10)
    for last, step in pairwise(steps):
        jump = int(step["start"] - last["end"])
        way = 0 if jump == 0 else 1 if jump > 0 else 2
        features[DISTANCE] += abs(jump)
        features[INTO + way] += step["turns"][way]
        features[OUT + way] += last["turns"][3 + way]
    return features


@pytest.mark.parametrize("seed", range(40))
def test_a_wide_beam_finds_the_best_of_all_derivations(models, seed):
    chance, (model, lm) = random.Random(seed), models
    size, window = chance.randint(1, 5), chance.randint(0, 5)
    options = random_options(chance, model, size)
    weights = np.array([chance.uniform(-1, 1) for _ in range(FEATURES)])
    best = {}
    for path in derivations(options.records, window, set(range(size))):
        words = known(options.words(path[1:]))
        best[words] = max(best.get(words, -np.inf), features_of(options, path, lm) @ weights)
    found = best_translations(options, model.tables, weights, window, 20_000, 8)
    scores = found.features @ weights
    assert scores == pytest.approx(sorted(best.values(), reverse=True)[:8], abs=1e-3)
    for words, score in zip(found.words, scores, strict=True):
        assert best[known(words)] == pytest.approx(score, abs=1e-3)


@pytest.mark.parametrize("window", [0, 7, 60])
def test_the_narrowest_beam_translates_each_unit_of_a_long_sentence_once(models, window):
    units = [f"u{number}" for number in range(150)]
    losses = np.array([0.0] * 40 + [np.inf] * 80 + [0.0] * 31)
    source = SourceReader(GENERIC, False)(" ".join(units))
    options = gather_options(source, losses, PhraseTable([], [], models[0]), GENERIC)
    weights = np.ones(FEATURES)  # which reward jumping about
    [words] = best_translations(options, models[0].tables, weights, window, 1, 1).words
    assert sorted(words) == sorted(units) and (words == units) == (window == 0)
