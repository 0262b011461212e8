"""A real Dask scheduler and two workers on loopback give what one machine gives."""

import json
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from asr.corpus import read_corpus
from asr.decode import decode
from asr.sphinx_files.arrays import read_gaussians
from asr.train.settings import TrainSettings
from asr.train.trainer import train
from lmbuild.build import build
from lmbuild.build_settings import BuildSettings
from segmul.runtime.workers import Workers
from tests.asr.toy_speech import write_corpus
from tests.recipes.processes import wait_until

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self._start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        self.address = wait_until(self._read_address)
        self.client = distributed.Client(self.address, set_as_default=False)

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        with (self.folder / "log").open("ab") as log:
            self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=log))

    def _read_address(self):
        try:
            return json.loads((self.folder / "scheduler.json").read_text())["address"]
        except OSError, ValueError:
            return None

    def top_up(self):
        while sum(process.poll() is None for process in self.processes) < 3:
            self._start("worker", self.address, "--no-nanny", "--nthreads", "2")
        wait_until(lambda: len(self.client.nthreads()) == 2)

    def workers(self, killing_at=None):
        """A worker is killed after the first step of the work labelled `killing_at`."""
        self.top_up()
        victim = self.processes[-1]

        def kill(label, done, _total):
            if label == killing_at and done:
                victim.kill()
                victim.wait()

        return Workers(cluster=self.address, progress=kill), victim

    def tasks_run(self):
        return self.client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.client.close()
    for process in cluster.processes:
        process.kill()
        process.wait()


@pytest.fixture(params=["whole", "a worker killed"])
def on_cluster(request, cluster):
    def run(work, label):
        killing = request.param != "whole"
        workers, victim = cluster.workers(label if killing else None)
        before = cluster.tasks_run()
        result = work(workers)
        assert cluster.tasks_run() > before + 1
        assert (victim.poll() is not None) == killing
        return result

    return run


@pytest.mark.parametrize("scheme", [{"counts": "pooled", "nbest": 5}, {"counts": "expected"}])
def test_language_model(on_cluster, demo_data, tmp_path, scheme):
    text = tmp_path / "text.txt"
    text.write_bytes((demo_data / "news.txt").read_bytes() * 200)
    settings = replace(BuildSettings(words=demo_data / "words.txt"), **scheme)
    build(text, tmp_path / "local.arpa", settings)
    on_cluster(lambda w: build(text, tmp_path / "far.arpa", settings, workers=w), "Finding n-grams")
    assert (tmp_path / "far.arpa").read_bytes() == (tmp_path / "local.arpa").read_bytes()


def test_training(on_cluster, demo_data, tmp_path):
    job = demo_data / "train.tsv", tmp_path / "model", TrainSettings(gaussians=2)
    on_cluster(lambda workers: train(*job, workers=workers), "Monophones")
    assert (tmp_path / "model/mdef").read_bytes() == (demo_data / "model/mdef").read_bytes()
    for name in ("means", "variances"):
        far, local = (read_gaussians(folder / "model" / name) for folder in (tmp_path, demo_data))
        np.testing.assert_allclose(far, local, rtol=1e-4, atol=1e-5)


def test_decoding(on_cluster, demo_data, monkeypatch):
    monkeypatch.chdir(demo_data)  # the workers are elsewhere
    job = "test.tsv", "model", "lm.arpa"
    far = on_cluster(lambda workers: decode(*job, workers=workers), "decoding")
    assert far.hypotheses == decode(*job).hypotheses
    assert any(far.hypotheses.values())


def test_whisper_and_the_encoder(cluster, demo_data, tmp_path, monkeypatch):
    pytest.importorskip("torch")
    from tests.asr.checkpoints import WHISPER_TINY, random_wav2vec2

    corpus = write_corpus(tmp_path / "speech", 12, seed=1)[0]
    few, lm = read_corpus(demo_data / "test.tsv")[:3], demo_data / "lm.arpa"
    encoder = random_wav2vec2(tmp_path / "encoder")
    settings = TrainSettings(
        lang="generic", gaussians=1, senones=20, preset="pretrained", encoder=encoder
    )

    def results(name, workers):
        monkeypatch.setenv("SEGMUL_CACHE", str(tmp_path / f"{name} cache"))
        options = {"lang": "vi", "settings": {"beam_size": 1}}
        heard = decode(few, WHISPER_TINY, lm, **options, workers=workers).hypotheses
        yield {name: text for name, text in heard.items() if text}
        train(corpus, tmp_path / name, settings, workers=workers)
        clips = (tmp_path / f"{name} cache").glob("encoded-*/*.npz")
        yield {clip.name: np.load(clip)["levels"].tobytes() for clip in clips}

    far = results("far", cluster.workers()[0])
    for local in list(results("local", Workers(1))):
        before = cluster.tasks_run()
        assert next(far) == local != {}
        assert cluster.tasks_run() > before


def test_the_flag_and_the_recipe_key(cluster, demo_data, segmul, tmp_path):
    cluster.top_up()
    text, words = demo_data / "news.txt", demo_data / "words.txt"
    (tmp_path / "r.toml").write_text(
        f'cluster = "{cluster.address}"\nlm = [{{ name = "a" }}]\n'
        f'text = {{ train = "{text}", words = "{words}" }}',
        "utf-8",
    )
    for command in (
        ("build", text, "--words", words, "-o", tmp_path / "a.arpa", "--cluster", cluster.address),
        ("run", tmp_path / "r.toml", "-o", tmp_path / "out"),
    ):
        before = cluster.tasks_run()
        assert segmul(*command).code == 0
        assert cluster.tasks_run() > before
    assert (tmp_path / "a.arpa").read_bytes() == (demo_data / "lm.arpa").read_bytes()


def test_a_worker_that_joins_late_gets_work(cluster):
    cluster.top_up()
    cluster.processes[-1].kill()
    cluster.processes[-1].wait()
    wait_until(lambda: len(cluster.client.nthreads()) == 1)
    time.sleep(1.1)  # the cluster's size is asked once a second, and the last test may have asked
    taken = []
    results = Workers(cluster=cluster.address).map(abs, (taken.append(n) or n for n in range(50)))
    with closing(results):  # or a failure would keep BLAS held for later tests
        next(results)
        ahead = len(taken) - 1
        cluster.top_up()
        time.sleep(1.1)
        next(results)
    assert len(taken) - 2 == 2 * ahead
