"""whisper-tiny behind a real server, and in faster-whisper through the example plug-in."""

import json
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from segmul import load_results, read_corpus
from tests.asr.arpa import word_loop, write_arpa

EXAMPLE = Path(__file__).parents[2] / "examples" / "faster-whisper"
TINY = "openai/whisper-tiny"


@pytest.fixture
def server(tmp_path):
    """It starts while the test prepares. Calling it waits, and gives its URL and its process."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    command = [Path(sys.executable).with_name("transformers"), "serve", TINY, "--device", "cpu"]
    command += ["--host", address[0], "--port", str(address[1])]
    log = tmp_path / "server.log"
    with log.open("w") as out, subprocess.Popen(command, stdout=out, stderr=out) as process:

        def ready():
            deadline = time.monotonic() + 300
            while True:
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                with socket.socket() as probe:
                    if not probe.connect_ex(address):
                        return f"http://{address[0]}:{address[1]}/v1#{TINY}", process
                time.sleep(0.1)

        yield ready
        process.terminate()


def test_both_are_ranked_and_a_second_run_asks_neither(
    corpora, server, segmul, tmp_path, monkeypatch
):
    from ctranslate2.converters import TransformersConverter

    monkeypatch.chdir(tmp_path)
    assert len((EXAMPLE / "segmul_faster_whisper.py").read_text().splitlines()) < 30
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", "site"]
    subprocess.run([*install, shutil.copytree(EXAMPLE, tmp_path / "plug-in")], check=True)
    monkeypatch.syspath_prepend(tmp_path / "site")
    TransformersConverter(TINY, copy_files=["tokenizer.json"]).convert("ct2", quantization="int8")
    clips = read_corpus(corpora / "zh-speech" / "dev.tsv")[:2]
    rows = "".join(f"{clip.id}\t{clip.audio}\t{clip.text}\n" for clip in clips)
    Path("two.tsv").write_text(f"id\taudio\ttext\n{rows}", "utf-8")

    url, process = server()
    arguments = "two.tsv", f"server={url}", "faster-whisper:ct2", "--fold-scripts", "--json"
    done = segmul("evaluate", *arguments, "--lm", write_arpa(tmp_path / "lm", word_loop(["你好"])))
    assert done.code == 0 and "none of these systems takes a language model" in done.err, done.err
    systems = {system["name"]: system for system in json.loads(done.out)["systems"]}
    assert systems.keys() == {"server", "faster-whisper"}
    assert all(s["error_rate"] < 60 and not s["failed"] for s in systems.values()), systems
    assert systems["server"]["latency_median"] > 0

    process.terminate()
    process.wait()
    first = load_results("results").systems
    assert segmul("evaluate", *arguments).code == 0
    assert load_results("results").systems == first  # to the seconds that each took
    shutil.rmtree("results")
    assert segmul("evaluate", "two.tsv", url).code == 0
    assert load_results("results").systems[0].hypotheses == first[0].hypotheses
