import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eval.perplexity import perplexity
from lmbuild.mix import mix
from segmul.errors import InputError
from tests.lmbuild import plain_models as plain

parts = st.tuples(st.integers(0, 999), st.integers(1, 4), st.sampled_from(["ab", "abc", "dcb"]))


def saved(models, folder):
    return [plain.save(model, folder / f"{number}.arpa") for number, model in enumerate(models)]


def mixed(models, weights, history, word):
    pairs = zip(models, weights, strict=True)
    return sum(weight * 10 ** plain.logprob(model, history, word) for model, weight in pairs)


@settings(max_examples=30)
@given(st.lists(parts, min_size=2, max_size=3))
def test_every_ngram_has_its_mixed_probability_and_the_model_is_normalised(tmp_path, shapes):
    models = [plain.random_model(*shape) for shape in shapes]
    report = mix(saved(models, tmp_path), tmp_path / "mix.arpa", weights=[1, 2, 5][: len(models)])
    mixture = plain.load(tmp_path / "mix.arpa")
    assert mixture.keys() == set().union(*models)
    for gram, (value, _) in mixture.items():
        if gram != ("<s>",):
            wanted = mixed(models, report.weights, gram[:-1], gram[-1])
            assert value == pytest.approx(math.log10(wanted), abs=1e-4)
    for history in plain.histories(mixture, max(map(len, mixture)) - 1):
        assert plain.total(mixture, history) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("segmented", [True, False])
def test_learnt_weights_are_the_best_on_a_grid(tmp_path, segmented):
    models = [plain.random_model(1, 3, "abc"), plain.random_model(2, 2, "bcd")]
    dev = ["a b c a", "", "d b unheard c", "c c a", "b d"]

    def likelihood(first):
        sentences = [("<s>", *line.split(), "</s>") for line in dev if line]
        events = [(s[:at][-2:], s[at]) for s in sentences for at in range(1, len(s))]
        return math.prod(mixed(models, [first, 1 - first], *event) or 1 for event in events)

    paths = saved(models, tmp_path)
    report = mix(paths, tmp_path / "mix.arpa", dev=dev, lang="generic", segmented=segmented)
    best = max((step / 200 for step in range(1, 200)), key=likelihood)
    assert report.weights == pytest.approx((best, 1 - best), abs=0.005)


def test_a_start_mark_of_probability_one_takes_no_mass(tmp_path):
    model = plain.random_model(1)
    as_lmplz_writes = model | {("<s>",): (0, model["<s>",][1])}
    mix(saved([model, as_lmplz_writes], tmp_path), tmp_path / "mix.arpa", weights=[1, 1])
    for gram, values in plain.load(tmp_path / "mix.arpa").items():
        assert values == pytest.approx(model[gram], abs=1e-4)


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        (["--weights", "3,1"], 0, "0.7500"),
        (["--dev", "dev.txt", "--lang", "generic"], 0, "n-grams by order"),
        (["--dev", "other.txt"], 2, "no model knows any of its words"),
        ([], 2, "either --dev"),
        (["--weights", "1"], 2, "for 2 models"),
        (["--weights", "1,-1"], 2, "above 0"),
        (["--weights", "half"], 2, "Give numbers"),
    ],
)
def test_command(segmul, tmp_path, monkeypatch, flags, code, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dev.txt").write_text("A b, c.\n")
    (tmp_path / "other.txt").write_text("xin chao\n")
    paths = saved([plain.random_model(1), plain.random_model(2)], tmp_path)
    outcome = segmul("mix", *paths, "-o", "mix.arpa", *flags)
    assert (outcome.code, (tmp_path / "mix.arpa").exists()) == (code, code == 0)
    assert message in outcome.err


def test_a_mixture_by_units_has_the_best_weights_and_moves_with_its_models(tmp_path):
    folder = tmp_path / "models"
    folder.mkdir()
    paths = saved(
        [plain.random_model(1, 3, "abc"), plain.random_model(2, 2, ["a_b", *"ab"])], folder
    )
    dev = ["a b c", "a b a b", "b a b", "c a", "a b"]

    def measured(**how):
        report = mix(paths, folder / "m.json", lang="generic", **how)
        return report, perplexity(folder / "m.json", dev, "generic").unit_perplexity

    on_grid = [measured(weights=[share, 20 - share])[1] for share in range(1, 20)]
    report, best = measured(dev=dev)
    assert min(on_grid) * 0.99 < best <= min(on_grid) < min(on_grid[0], on_grid[-1])
    assert report.counts[0] == 10
    moved = folder.rename(tmp_path / "moved")
    assert perplexity(moved / "m.json", dev, "generic").unit_perplexity == best
    with pytest.raises(InputError, match="is a mixture itself"):
        mix([moved / "m.json", moved / paths[0].name], tmp_path / "n.arpa", weights=[1, 1])
    with pytest.raises(InputError, match="no model knows any of its units"):
        mix([moved / path.name for path in paths], tmp_path / "n.json", dev=["x y"])
