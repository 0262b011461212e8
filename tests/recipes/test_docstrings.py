"""Every public function explains its arguments, with an example that runs on the demo's data."""

import doctest
import inspect
import shutil

import pytest

import segmul as api
from tests.translation import toy

PUBLIC = {name: getattr(api, name) for name in api.__all__}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(inspect.unwrap(value))]
EXPLAINED_IN_THE_MANUAL = {"encoding", "lang", "workers"}


@pytest.fixture(scope="module")
def folder(demo_data, tmp_path_factory):
    folder = shutil.copytree(demo_data, tmp_path_factory.mktemp("examples") / "data")
    recipe = 'text = { train = "news.txt", words = "words.txt" }\n[[lm]]\nname = "lm_1"'
    (folder / "recipe.toml").write_text(recipe)
    api.run_recipe(folder / "recipe.toml", folder / "results")
    files = (folder / name for name in ("test.tsv", "model", "lm.arpa"))
    api.decode_corpus(*files, lattices=folder / "lattices")
    gold = (folder / "gold.txt").read_text("utf-8").splitlines()
    api.save_segmenter(api.train_segmenter(gold[:100]), folder / "segmenter.npz")
    api.train_translator(*toy.write_pairs(folder, "pairs", toy.pairs(200)), folder / "translator")
    return folder


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_explained(name):
    arguments = inspect.signature(PUBLIC[name]).parameters.keys() - EXPLAINED_IN_THE_MANUAL
    assert not [each for each in arguments if f"`{each}`" not in PUBLIC[name].__doc__]


@pytest.mark.filterwarnings("ignore::segmul.errors.SegmulWarning")
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_gives_what_it_shows(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {**PUBLIC}, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted and not outcome.failed
