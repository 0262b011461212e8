"""Whatever stops a run, running it again gives what an undisturbed run gives."""

import os
import resource
import signal
from pathlib import Path

import pytest

from eval.results import load_results
from recipes.run import run_recipe
from segmul.files.writing import sole_use
from tests.recipes.processes import start, wait_until, workers_of

RECIPE = """
text = { train = "news.txt", dev = "dev.txt", words = "words.txt" }
speech = { train = "train.tsv", dev = "dev.tsv", test = "test.tsv" }
decode = { rescore_from = "lm_1", beam = 13 }
am = [{ name = "small", gaussians = 2 }]
lm = [{ name = "lm_{nbest}", nbest = [1, 2] }]
"""
TIMES = {"real_time_factor", "seconds"}


@pytest.fixture(scope="module")
def recipe(demo_data):
    (demo_data / "faults.toml").write_text(RECIPE)
    return demo_data / "faults.toml"


def outcome(folder):
    results = load_results(folder).model_dump(exclude={"systems": {"__all__": TIMES}})
    files = ["lm_1.arpa", "lm_2.arpa", "small/means", "small/mdef"]
    return results, [(folder / "models" / name).read_bytes() for name in files]


@pytest.fixture(scope="module")
def undisturbed(recipe, tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    run_recipe(recipe, folder)
    return outcome(folder)


def test_a_kill_in_every_stage(recipe, undisturbed, tmp_path):
    seen = set()

    def new_stages():
        return set(tmp_path.glob("cache/[!.]*")) - seen

    kills = 0
    while True:
        with start("run", recipe, "-o", tmp_path) as run:
            wait_until(lambda run=run: run.poll() is not None or new_stages())
            seen |= new_stages()
            run.kill()
            if run.wait() != -signal.SIGKILL:
                assert run.returncode == 0, run.stderr.read()
                break
        kills += 1
    assert kills >= 5
    assert outcome(tmp_path) == undisturbed


def test_a_full_disk(recipe, undisturbed, tmp_path):
    """A limit on file size makes writes fail part-way, as a full disk does."""
    for limit in (50_000, 400_000):

        def restrict(limit=limit):
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

        run = start("run", recipe, "-o", tmp_path, preexec_fn=restrict)
        message = run.communicate()[1]
        assert run.returncode == 2, message
        assert "free space" in message
        assert "Traceback" not in message
        assert not (tmp_path / "results.json").exists()
    run_recipe(recipe, tmp_path)
    assert outcome(tmp_path) == undisturbed


@pytest.mark.skipif(not Path("/proc/thread-self/children").exists(), reason="needs Linux's /proc")
def test_a_decoder_that_dies(recipe, undisturbed, tmp_path):
    run = start("run", recipe, "-o", tmp_path, "--jobs", 1)
    os.kill(wait_until(lambda: workers_of(run))[0], signal.SIGSEGV)
    message = run.communicate()[1]
    assert run.returncode == 2
    assert "worker process died" in message
    assert not (tmp_path / "results.json").exists()
    run_recipe(recipe, tmp_path)
    assert outcome(tmp_path) == undisturbed


def test_two_runs_on_one_folder(recipe, undisturbed, tmp_path):
    with sole_use(tmp_path):
        refused = start("run", recipe, "-o", tmp_path)
        assert "another run is using this folder" in refused.communicate()[1]
    runs = [start("run", recipe, "-o", tmp_path) for _ in range(2)]
    messages = [run.communicate()[1] for run in runs]
    assert {run.returncode for run in runs} in ({0}, {0, 2}), messages
    assert outcome(tmp_path) == undisturbed
