import os
import subprocess
import sys

import pytest

from segmul.errors import WorkerError
from segmul.runtime.workers import Workers


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize("kind", ["map", "map_local", "map_isolated"])
def test_order_is_kept_and_progress_completes(jobs, kind):
    steps = []
    workers = Workers(jobs, progress=lambda *step: steps.append(step))
    assert list(getattr(workers, kind)(abs, iter(range(0, -20, -1)), "sum")) == list(range(20))
    assert steps[-1] == ("sum", 20, 20)


def test_only_a_few_items_are_taken_ahead():
    items = iter(range(1000))
    next(Workers(2).map(abs, items))
    assert next(items) < 10


def test_a_dead_process_gives_a_message():
    with pytest.raises(WorkerError, match="worker process died"):
        list(Workers(1).map_isolated(os._exit, [1]))


def test_a_script_needs_no_main_guard_and_no_dask(tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys\nfrom segmul.runtime.workers import Workers\n"
        "print(*Workers(2).map_isolated(abs, [-1, -2]), 'dask' in sys.modules)\n"
    )
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"]) == b"1 2 False\n"
