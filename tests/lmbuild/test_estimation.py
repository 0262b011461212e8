import random
import warnings
from dataclasses import replace

import kenlm
import pytest
from pocketsphinx import Config, LogMath, NGramModel

from lmbuild.arpa.check import check_arpa
from lmbuild.build import build, build_many
from lmbuild.build_settings import BuildSettings
from segmul.errors import SegmulWarning
from tests.lmbuild import plain_counts as plain
from tests.lmbuild import plain_models as models
from tests.lmbuild.test_counting import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore::segmul.errors.SegmulWarning")

SMOOTHINGS = ["katz", "kneser-ney"]
EXPECTED = [{"counts": "expected", "floor": 0.3}, {"counts": "expected", "cutoff": 1}]


def assert_sound(model):
    assert models.is_closed(model)
    contexts = sorted({gram[:-1] for gram in model})
    for context in random.Random(0).sample(contexts, min(len(contexts), 80)):
        assert models.total(model, context) == pytest.approx(1, abs=1e-5), context


def build_segmented(folder, text, **settings):
    (folder / "text").write_text(text)
    build(folder / "text", folder / "lm.arpa", BuildSettings(segmented=True, **settings))
    return models.load(folder / "lm.arpa")


@pytest.mark.parametrize(
    ("name", "settings"),
    [("katz", {}), ("katz-cutoff", {"cutoff": 1}), ("kneser-ney", {"smoothing": "kneser-ney"})],
)
def test_models_equal_those_of_srilm_and_lmplz(reference, tmp_path, name, settings):
    with warnings.catch_warnings(action="error"):
        ours = build_segmented(tmp_path, (reference / "train.seg.txt").read_text(), **settings)
    theirs = models.load(reference / f"{name}.arpa.xz")
    theirs["<s>",] = -99, theirs["<s>",][1]
    assert ours.keys() == theirs.keys()
    assert max(abs(a - b) for g in ours for a, b in zip(ours[g], theirs[g], strict=True)) < 1e-5


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_every_model_is_closed_and_normalised(tmp_path, order):
    text, words = plain.random_corpus(tmp_path, order)
    wanted = {
        tmp_path / f"{number}-{smoothing}.arpa": BuildSettings(
            "generic", words, order=order, smoothing=smoothing, **scheme
        )
        for number, scheme in enumerate(SCHEMES + EXPECTED)
        for smoothing in SMOOTHINGS
        if order > 1 or "cutoff" not in scheme
    }
    built = dict(build_many(text, wanted))
    assert built.keys() == wanted.keys()
    for path, report in built.items():
        assert tuple(check_arpa(path).counts) == report.ngrams
        assert_sound(models.load(path))


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("scheme", [SCHEMES[0], SCHEMES[3], SCHEMES[4], SCHEMES[5], SCHEMES[7]])
def test_kneser_ney_equals_its_definition(tmp_path, order, scheme):
    text, words = plain.random_corpus(tmp_path, order, lines=100)
    settings = BuildSettings("generic", words, order=order, **scheme)
    build(text, tmp_path / "lm.arpa", replace(settings, smoothing="kneser-ney"))
    model = models.load(tmp_path / "lm.arpa")
    tables, rare = plain.scheme_tables(plain.all_paths(text, words), settings)
    events = [{gram: [1] * n for gram, n in table.items()} for table in tables]
    expected = plain.kneser_ney(events, settings.order, models.vocabulary(model), rare)
    found = {gram: models.logprob(model, gram[:-1], gram[-1]) for gram in expected}
    assert found == pytest.approx(expected, abs=1e-5)
    assert not rare & model.keys()


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_expected_kneser_ney_equals_its_definition(tmp_path, order):
    text, words = plain.random_corpus(tmp_path, order, lines=100)
    settings = BuildSettings("generic", words, counts="expected", floor=1e-6, order=order)
    build(text, tmp_path / "lm.arpa", settings)
    model = models.load(tmp_path / "lm.arpa")
    chances = plain.chances(plain.all_paths(text, words), settings.scale, order)
    expected = plain.kneser_ney([chances], order, models.vocabulary(model))
    assert {gram: model[gram][0] for gram in expected} == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
def test_with_one_path_every_scheme_is_ordinary_counting(tmp_path, smoothing):
    text, words = plain.random_corpus(tmp_path, 0, lines=300)
    words.write_text("a\nb\nc\nd\nnever\n")
    files = set()
    for scheme in {}, {"counts": "expected"}, {"counts": "pooled", "nbest": 5}:
        build(text, tmp_path / "lm", BuildSettings("generic", words, smoothing=smoothing, **scheme))
        files.add((tmp_path / "lm").read_bytes())
    assert len(files) == 1
    assert -5 < models.load(tmp_path / "lm")["never",][0] < -1


@pytest.mark.parametrize("scheme", [SCHEMES[5], SCHEMES[8], EXPECTED[0]])
def test_kenlm_and_pocketsphinx_read_what_was_written(tmp_path, scheme):
    text, words = plain.random_corpus(tmp_path, 0)
    path = tmp_path / "lm.arpa"
    build(text, path, BuildSettings("generic", words, **scheme))
    model, ken, logs = models.load(path), kenlm.Model(str(path)), LogMath()
    sphinx = NGramModel(Config(lw=1, wip=1), logs, str(path))
    draw, known = random.Random(0), sorted(set(models.vocabulary(model)) - {"<s>", "</s>"})
    for gram in [g for g in model if len(g) == 3] + [draw.choices(known, k=3) for _ in range(200)]:
        expected = models.logprob(model, tuple(gram[:2]), gram[2])
        *_, (score, _, _) = ken.full_scores(" ".join(gram), bos=False, eos=False)
        assert score == pytest.approx(expected, abs=1e-5)
        assert logs.log_to_log10(sphinx.prob(gram[::-1])) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
@pytest.mark.parametrize(
    ("text", "cause"),
    [("a b\na c\n", "no 3-gram has count 2"), ("a b\na c d\n" * 5, "no 3-gram has count 1")],
)
def test_tiny_and_repeated_texts_get_fallback_discounts(tmp_path, smoothing, text, cause):
    with pytest.warns(SegmulWarning) as caught:
        model = build_segmented(tmp_path, text, smoothing=smoothing)
    assert any(f"order 3: {cause}" in str(warning.message) for warning in caught)
    assert_sound(model)
    assert models.logprob(model, ("a", "b"), "a") > -3


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
def test_the_order_of_lines_does_not_matter(tmp_path, smoothing):
    lines = ["r o t\n", "o a r\n", "o a t\n"]
    first, second = (
        build_segmented(tmp_path, "".join(order), order=2, smoothing=smoothing)
        for order in (lines, lines[::-1])
    )
    assert list(first.items()) == list(second.items())


def test_a_context_that_every_word_follows_is_normalised(tmp_path):
    assert_sound(build_segmented(tmp_path, "a a\na\na a a\n" * 3 + "a a a a\n"))


def test_an_order_longer_than_any_sentence_is_readable(tmp_path):
    build_segmented(tmp_path, "a\nb\n", order=5)
    assert kenlm.Model(str(tmp_path / "lm.arpa")).score("a") > -1
