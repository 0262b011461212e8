"""No input or file of the user's is replaced, and a command that is stopped leaves nothing."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from lmbuild import BuildSettings, build_model, mix_models, prune_model
from segmul import InputError, decode_corpus, load_results
from segmul.files import native_paths
from segmul.files.writing import draft_beside, write_text
from tests.recipes.processes import SEGMUL, start, wait_until, workers_of

RECIPE = 'text = { train = "news.txt", words = "words.txt" }\n[[lm]]\n'
DECODE = "decode test.tsv --model model --lm lm.arpa"
on_linux = pytest.mark.skipif(not Path("/proc/thread-self/children").exists(), reason="needs /proc")


@pytest.fixture
def folder(demo_data, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo_data, tmp_path / "data"))
    return Path.cwd()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "build news.txt --words words.txt -o news.txt",
        "build news.txt --words words.txt -o model/../words.txt",
        "build link.txt --words words.txt -o news.txt",
        "build texts --words words.txt -o texts/a.txt",
        "normalize news.txt -o news.txt",
        "segment news.txt --train gold.txt --save gold.txt",
        "discover news.txt --words words.txt --merged words.txt",
        "prune lm.arpa --size 3000 -o lm.arpa",
        f"{DECODE} -o test.tsv",
        f"{DECODE} -o audio/test-001.wav",
        f"{DECODE} -o model/means",
        "train train.tsv --source model -o model",
    ],
)
def test_an_output_never_replaces_an_input(segmul, folder, command):
    Path("link.txt").symlink_to("news.txt")
    Path("texts").mkdir()
    shutil.copyfile("news.txt", "texts/a.txt")
    before = contents(folder)
    done = segmul(*command.replace(".wav", next(Path("audio").iterdir()).suffix).split())
    assert done.code == 2 and "is also an input" in done.err
    assert contents(folder) == before


def test_the_python_api_keeps_its_inputs_too(folder):
    for call in (
        lambda: build_model("news.txt", "news.txt", BuildSettings(words=Path("words.txt"))),
        lambda: prune_model("lm.arpa", "lm.arpa", size=3000),
        lambda: mix_models(["lm.arpa", "lm.arpa"], "lm.arpa", weights=[1, 1]),
    ):
        with pytest.raises(InputError, match="is also an input"):
            call()


def test_an_earlier_output_is_replaced_but_two_may_not_share_a_name(segmul, folder):
    assert segmul("build", "news.txt", "--words", "words.txt", "-o", "lm.arpa").code == 0
    twice = segmul("discover", "news.txt", "--words", "words.txt", "-o", "a", "--merged", "a")
    assert "two outputs" in twice.err


@pytest.mark.parametrize("name", ["results.md", "results.json", "report.html"])
def test_a_run_refuses_to_replace_the_users_own_report(segmul, folder, name):
    Path("r.toml").write_text(RECIPE + 'name = "a"')
    write_text(f"out/{name}", "my notes on segmul")
    for flags in ([], ["--dry-run"]):
        assert "was not written by segmul" in segmul("run", "r.toml", "-o", "out", *flags).err
    assert contents(folder / "out") == {folder / "out" / name: b"my notes on segmul"}


def test_what_the_user_put_among_our_outputs_stays(segmul, folder):
    Path("r.toml").write_text(RECIPE + 'name = "a"')
    assert segmul("run", "r.toml", "-o", "out").code == 0
    mine = [Path("out/tables/mine.csv"), Path("out/models/notes/a.txt")]
    for path in mine:
        write_text(path, "mine")
    assert segmul("run", "r.toml", "-o", "out", "--set", "lm.a.name=b").code == 0
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    assert [path.name for path in Path("out/models").glob("*.arpa")] == ["b.arpa"]


def test_any_number_of_values_of_n_is_built(segmul, folder):
    Path("news.txt").write_text("".join(Path("news.txt").read_text("utf-8").splitlines(True)[:20]))
    Path("r.toml").write_text(RECIPE + f'name = "lm_{{nbest}}"\nnbest = {[*range(1, 34)]}')
    assert segmul("run", "r.toml", "-o", "out").code == 0
    assert len(load_results("out").language_models) == 33
    build_model("news.txt", "33.arpa", BuildSettings(words=Path("words.txt"), nbest=33))
    assert Path("33.arpa").read_bytes() == Path("out/models/lm_33.arpa").read_bytes()
    many = f"text.analyse_nbest={[*range(1, 34)]}"
    assert "at most 32" in segmul("run", "r.toml", "--dry-run", "--set", many).err


def test_a_killed_writers_draft_goes_and_a_living_ones_stays(tmp_path):
    program = (
        "import os, sys, segmul.files.writing as w\nwith w.atomic_file(sys.argv[1]): os._exit(9)"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path / "lm[1]"], check=False)
    [left] = tmp_path.iterdir()
    with draft_beside(tmp_path / "lm[1]") as living:
        write_text(tmp_path / "lm[1]", "whole")
        assert living.exists() and not left.exists()
    assert [path.name for path in tmp_path.iterdir()] == ["lm[1]"]


STUCK = """
import sys, numba, recipes.cli.interrupts as interrupts, segmul.files.writing as writing
@numba.njit("f8(f8)", nogil=True)
def for_ever(x):
    while x > 0: x = x ** 0.5 + 1
    return x
with interrupts.prompt_interrupts(lambda: None), writing.atomic_file(sys.argv[1]):
    print(flush=True)
    for_ever(2.0)
"""


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_kernel_that_never_returns_is_interrupted(tmp_path, sent, status):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", STUCK, tmp_path / "out"], **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(0.2)
            process.send_signal(sent)
            assert (process.wait(60), process.stderr.read()) == (status, b"")
        finally:
            process.kill()
    assert not list(tmp_path.iterdir())


@on_linux
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_no_decoder_outlives_its_command(folder, sent):
    command = DECODE.replace("test.tsv", "train.tsv").split()
    with start(*command, "--lattices", "out", "-j", 1, start_new_session=True) as process:
        [worker] = wait_until(lambda: workers_of(process))
        if sent == signal.SIGINT:
            os.killpg(process.pid, sent)  # as a terminal does, while the worker is still starting
            assert (process.wait(60), process.stderr.read()) == (130, "")
            assert not list(folder.glob("*out*"))
        else:
            wait_until(lambda: list(folder.glob(".out*/*.slf")))
            process.kill()

        def ended():
            try:
                return Path(f"/proc/{worker}/stat").read_text().rpartition(") ")[2][0] == "Z"
            except OSError:
                return True

        wait_until(ended, 30)


def test_libraries_in_c_are_given_only_ascii_paths_where_they_need_them(
    demo_data, tmp_path, monkeypatch
):
    home = tmp_path / "Nguyễn"
    home.mkdir()
    monkeypatch.setattr(native_paths, "ASCII_ONLY", True)
    monkeypatch.setattr("tempfile.tempdir", str(home))
    monkeypatch.setenv("PUBLIC", str(tmp_path))
    with native_paths.native_path(demo_data / "model") as twin:
        assert twin.isascii()
        assert Path(twin, "means").read_bytes() == (demo_data / "model/means").read_bytes()
    assert not Path(twin).exists()
    monkeypatch.setattr("asr.sphinx.recogniser.Sphinx.isolated", False)
    monkeypatch.setattr("segmul.runtime.workers.Workers.cores", 1)
    files = (demo_data / name for name in ("dev.tsv", "model", "lm.arpa"))
    assert any(decode_corpus(*files, lattices=home / "lattices").hypotheses.values())
    monkeypatch.delenv("PUBLIC")
    with pytest.raises(InputError, match="Set TEMP"):
        native_paths.native_folder()


@pytest.mark.skipif(sys.platform == "win32", reason="has no SIGPIPE")
@pytest.mark.parametrize("command", ["normalize news.txt", "cache", "--help"])
def test_a_closed_pipe_ends_a_command_as_it_ends_other_tools(demo_data, monkeypatch, command):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        arguments = [*SEGMUL, *command.split()]
        done = subprocess.run(arguments, stdout=pipe, stderr=subprocess.PIPE, cwd=demo_data)
    assert (done.returncode, done.stderr) == (128 + signal.SIGPIPE, b"")
