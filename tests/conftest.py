import gc
import os
import pkgutil
import signal
import threading
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from asr.train.settings import TrainSettings
from asr.train.trainer import train
from lmbuild.build import build
from lmbuild.build_settings import BuildSettings
from recipes.cli import main
from recipes.demo import write_demo_data
from segmul.errors import InputError

gc.set_threshold(100_000, 20, 100)  # as in the command's own process; compiling gains most

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Hypothesis also draws on the constants of whichever of our modules are loaded. With all of them
# loaded, a test's examples do not depend on which tests ran before it.
for package in map(import_module, ("segmul", "lmbuild", "asr", "eval", "translation", "recipes")):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        with suppress(InputError):  # an extra is not installed
            import_module(module.name)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEGMUL_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session", autouse=True)
def interruptible_children():
    """A shell starts a background job with Ctrl-C ignored, which commands would inherit."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.default_int_handler)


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


@pytest.fixture
def refusable():
    """For a fuzz test: input may be refused unless it is known to be `valid`, and some must be."""
    seen = set()

    def unless(valid):
        seen.add(bool(valid))
        return nullcontext() if valid else suppress(InputError)

    yield unless
    assert True in seen, "no valid input was tried, so refusing everything would pass"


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
    folder = tmp_path_factory.mktemp("dữ liệu's")
    write_demo_data(folder, size=0.1)
    train(folder / "train.tsv", folder / "model", TrainSettings(gaussians=2))
    build(folder / "news.txt", folder / "lm.arpa", BuildSettings(words=folder / "words.txt"))
    return folder
