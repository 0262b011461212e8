"""OpenBLAS rounds by its number of threads, which must never show in a result."""

import os
import platform
import subprocess
import sys

from threadpoolctl import threadpool_info, threadpool_limits

from segmul.runtime.workers import Workers

PROGRAM = """
import sys, threadpoolctl, numpy, segmul
for threads in (1, 3):
    with threadpoolctl.threadpool_limits(threads):
        settings = segmul.TrainSettings(gaussians=2, pitch=True)
        segmul.train_model(sys.argv[1], f"{sys.argv[2]}/{threads}", settings)
"""


def test_a_model_is_the_same_for_any_number_of_threads(demo_data, tmp_path):
    kernel = {"OPENBLAS_CORETYPE": "Haswell"} if platform.machine() == "x86_64" else {}
    command = [sys.executable, "-c", PROGRAM, demo_data / "train.tsv", tmp_path]
    subprocess.run(command, env={**os.environ, **kernel}, check=True)
    assert (tmp_path / "1/means").read_bytes() == (tmp_path / "3/means").read_bytes()


def test_the_callers_threads_come_back():
    def threads(_=None):
        return {pool["num_threads"] for pool in threadpool_info() if "numpy" in pool["filepath"]}

    with threadpool_limits(3):
        before = threads()
        assert all(inside <= {1} for inside in Workers(2).map(threads, range(6)))
        assert threads() == before
