"""Commands, functions and servers that misbehave. The servers here exist only to make faults."""

import json
import shlex
import socket
import sys
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import soundfile

from asr import Utterance, decode_corpus
from asr.external import server
from segmul.errors import InputError, WorkerError

pytestmark = pytest.mark.filterwarnings("ignore::segmul.errors.SegmulWarning")
PYTHON = shlex.quote(sys.executable)
PROGRAM = """
import os, pathlib, sys, time
def transcribe(audio):
    name = pathlib.Path(audio).stem
    with open("calls", "a") as calls:
        print(name, file=calls)
    if not os.path.exists("mended"):
        if name == "hangs":
            time.sleep(60)
        if name == "dies":
            os.kill(os.getpid(), 9)
        if name == "raises":
            raise OSError("no licence")
    return "nói " + name
if __name__ == "__main__":
    print(transcribe(sys.argv[1]))
"""


@pytest.fixture
def clips(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SEGMUL_CACHE", str(tmp_path / "cache"))
    for variable in ("OPENAI_API_KEY", "OPENAI_BASE_URL"):
        monkeypatch.delenv(variable, raising=False)
    (tmp_path / "mine.py").write_text(PROGRAM, "utf-8")

    def make(*names):
        """They are decoded in this order, since the longest goes first."""
        for at, name in enumerate(names):
            soundfile.write(tmp_path / f"{name}.wav", np.full(8000 - at, 0.1), 16_000)
        return [Utterance(name, tmp_path / f"{name}.wav") for name in names]

    return make


@pytest.mark.parametrize("model", [f"cmd:{PYTHON} -S mine.py {{audio}}", "python:mine:transcribe"])
def test_a_fault_costs_one_clip_and_only_that_clip_is_asked_again(model, clips, tmp_path):
    odd = "a $HOME; 'b' & c"
    corpus = clips("hangs", odd, "dies", "raises", "last")
    found = decode_corpus(corpus, model, settings={"timeout": 1.5})
    assert [*found.hypotheses.values()] == ["", f"nói {odd}", "", "", "nói last"]
    assert "took over 1.5 s" in found.failures["hangs"]
    assert "killed by signal 9" in found.failures["dies"]
    assert "OSError: no licence" in found.failures["raises"]
    (tmp_path / "mended").touch()
    (tmp_path / "calls").unlink()
    assert not decode_corpus(corpus, model).failures
    assert (tmp_path / "calls").read_text().split() == ["hangs", "dies", "raises"]


def test_an_edited_script_is_asked_again(clips, tmp_path):
    corpus, model = clips("a"), f"cmd:{PYTHON} -S mine.py {{audio}}"
    assert decode_corpus(corpus, model).hypotheses == {"a": "nói a"}
    (tmp_path / "mine.py").write_text('print(\'{"text": "as JSON"}\')')
    assert decode_corpus(corpus, model).hypotheses == {"a": "as JSON"}


@pytest.mark.parametrize(
    "model, message",
    [
        ("cmd:echo", "has no {audio}"),
        ("cmd:echo {audio} | tee", "no shell is used"),
        ("cmd:sh -c 'echo {audio}'", "an argument of its own"),
        ("cmd:no-such-program {audio}", "not a program"),
        ("cmd:echo 0123456789abcdefgh {audio}", "holds the value of VENDOR_KEY"),
        ("python:absent:run", "no module 'absent'"),
        ("python:mine", "python:MODULE:FUNCTION"),
        ("http://me:0123456789abcdefgh@localhost/v1", "SEGMUL_KEY_LOCALHOST"),
    ],
)
def test_a_wrong_spelling_is_refused(model, message, clips, monkeypatch):
    monkeypatch.setenv("VENDOR_KEY", "0123456789abcdefgh")
    with pytest.raises(InputError, match=message) as refusal:
        decode_corpus(clips("a"), model)
    assert "0123456789" not in str(refusal.value)


class Faulty(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.requests.append((time.monotonic(), self.headers["Authorization"], len(body)))
        status, text, *headers = self.server.replies.pop(0)
        if status is None:
            self.server.ending.wait(10)
            return
        with suppress(OSError):
            self.send_response(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def faulty():
    with ThreadingHTTPServer(("127.0.0.1", 0), Faulty) as own:
        own.requests, own.ending = [], threading.Event()
        own.url = f"http://127.0.0.1:{own.server_port}/v1#model"
        threading.Thread(target=own.serve_forever, args=[0.01]).start()
        yield own
        own.ending.set()
        own.shutdown()


def said(text):
    return 200, json.dumps({"text": text})


def test_a_server_that_refuses_stalls_or_sends_junk(faulty, clips, monkeypatch, tmp_path):
    monkeypatch.setenv("SEGMUL_KEY_127_0_0_1", "sk-private")
    corpus = clips("busy", "refused", "stalled", "junk", "moved", "fine")
    faulty.replies = [
        *[(429, "", ("Retry-After", "1")), said("một")],
        (401, json.dumps({"error": {"message": "sk-private is wrong"}})),
        *[(None, ""), (200, "<html>\x1b[2J"), (307, "", ("Location", "/other")), said("hai")],
    ]
    found = decode_corpus(corpus, faulty.url, settings={"timeout": 0.5})
    assert [*found.hypotheses.values()] == ["một", "", "", "", "", "hai"]
    assert faulty.requests[1][0] - faulty.requests[0][0] >= 1
    assert {key for _, key, _ in faulty.requests} == {"Bearer sk-private"}
    assert "SEGMUL_KEY_127_0_0_1: [key] is wrong" in found.failures["refused"]
    assert "took over 0.5 s" in found.failures["stalled"]
    assert "not JSON with a text: <html> [2J" in found.failures["junk"]
    assert "answered 307" in found.failures["moved"]
    assert set(found.latencies) == {"busy", "fine"}

    faulty.replies = [said("ba")] * 4
    again = decode_corpus(corpus, faulty.url)
    assert [*again.hypotheses.values()] == ["một", *["ba"] * 4, "hai"]
    stored = (file.read_bytes() for file in (tmp_path / "cache").rglob("*") if file.is_file())
    assert not any(b"sk-private" in content for content in stored)


def test_a_server_that_refuses_everything_is_soon_left_alone(faulty, clips):
    faulty.replies = [(403, "")] * 20
    with pytest.raises(WorkerError, match="answered 403"):
        decode_corpus(clips(*map(str, range(20))), faulty.url)
    assert len(faulty.requests) == 8


def test_a_server_that_is_not_running(clips):
    with socket.socket() as deaf, pytest.raises(WorkerError, match="check that its server runs"):
        deaf.bind(("127.0.0.1", 0))
        decode_corpus(clips("a"), f"http://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_long_recording_is_sent_whole_in_pieces_under_the_limit(faulty, clips, monkeypatch):
    monkeypatch.setattr(server, "MAX_SECONDS", 2)
    [clip] = clips("long")
    soundfile.write(clip.audio, np.random.default_rng(0).uniform(-0.5, 0.5, 80_000), 16_000)
    faulty.replies = [said("a"), said("b"), said("c")]
    assert decode_corpus([clip], faulty.url).hypotheses == {"long": "a b c"}
    sizes = [size for *_, size in faulty.requests]
    assert max(sizes) < 2 * 32_000 + 500 and 160_000 < sum(sizes) < 160_000 + 3 * 500


def test_openais_key_goes_to_no_other_vendor(monkeypatch):
    monkeypatch.delenv("OPENAI_BASE_URL", raising=False)
    monkeypatch.setenv("OPENAI_API_KEY", "sk-private")
    keys = [server.Server(f"https://{host}/v1")._key() for host in ("api.openai.com", "a.example")]
    assert keys == ["sk-private", ""]
