import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from recipes.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEGMUL_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


def pytest_collection_modifyitems(items):
    for item in items:
        if "corpora" in item.fixturenames:
            item.add_marker(pytest.mark.corpora)


@pytest.fixture(scope="session")
def corpora():
    folder = os.environ.get("SEGMUL_CORPORA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SEGMUL_CORPORA does not name a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def reference(corpora):
    """What SRILM, lmplz and SphinxTrain made, in a folder beside the corpora."""
    folder = corpora.parent / "reference"
    if not folder.is_dir():
        pytest.skip("no reference folder beside SEGMUL_CORPORA")
    return folder


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def segmul(capfd):
    """Runs the command line in this process."""

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture(scope="session")
def demo_data(tmp_path_factory):
    """A tenth of the demo's speech, with all its text, a trained `model` and an `lm.arpa`."""
    from asr.train.settings import TrainSettings
    from asr.train.trainer import train
    from lmbuild.build import build
    from lmbuild.build_settings import BuildSettings
    from recipes.demo import write_demo_data

    folder = tmp_path_factory.mktemp("dữ liệu's")
    write_demo_data(folder, size=0.1)
    train(folder / "train.tsv", folder / "model", TrainSettings(gaussians=2))
    build(folder / "news.txt", folder / "lm.arpa", BuildSettings(words=folder / "words.txt"))
    return folder
