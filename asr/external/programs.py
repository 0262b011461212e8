"""A command that is run for each clip, and a Python function that is called in another process."""

import json
import os
import queue
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Sequence
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from asr.corpus.audio import Samples
from asr.external.recogniser import (
    MAX_ANSWER_BYTES,
    Answer,
    External,
    Failure,
    TimedOut,
    Unresponsive,
    wav_file,
)
from asr.recogniser import Clip
from segmul.errors import InputError
from segmul.transcripts.folders import clip_text

_AUDIO, _LANG = "{audio}", "{lang}"
_AUDIO_ARGUMENT = re.compile(r"(?:[\w.-]+=)?@?\{audio\}")
_SHELL_OPERATORS = {"|", "||", "&&", ";", "&", "<", ">", ">>", "2>", "2>&1", "2>/dev/null"}
_WITH_A_SHELL = "Put it in a script, or write: sh -c 'PROGRAM \"$1\" | OTHER' sh {audio}"
_LEAST_IMPORT_SECONDS = 600
_KEY_NAME, _SHORTEST_KEY = re.compile("(KEY|TOKEN|SECRET)$|^SEGMUL_KEY_"), 16


class Command(External):
    """`cmd:PROGRAM {audio}`. It prints the text, or JSON or subtitles that hold it."""

    kind, action = "cmd", "runs a command"

    def __init__(self, model: str, *, dictionary: Path | None = None, lang: str | None = None):
        super().__init__(model, dictionary=dictionary, lang=lang)
        line = model.removeprefix("cmd:")
        for name, value in os.environ.items():
            if _KEY_NAME.search(name) and len(value) >= _SHORTEST_KEY and value in line:
                raise InputError(
                    f"the command holds the value of {name}, which the results would store. Let "
                    "the program read that variable itself."
                )
        try:
            self.words = shlex.split(line.replace("\\", "\\\\") if os.name == "nt" else line)
        except ValueError:
            raise InputError(f"{model}: a quote is not closed. Close it.") from None
        takers = [word for word in self.words[1:] if _AUDIO in word]
        if not takers:
            raise InputError(f"{model}: has no {_AUDIO}. Write cmd:'PROGRAM {_AUDIO}'.")
        if _SHELL_OPERATORS & set(self.words) or not all(map(_AUDIO_ARGUMENT.fullmatch, takers)):
            raise InputError(
                f"{model}: no shell is used, and {_AUDIO} must be an argument of its own. "
                f"{_WITH_A_SHELL}"
            )

    @property
    def identity(self) -> object:
        """Its program counts, and so do the files that it names, such as a script or a model."""
        named = (self.directory / word.rpartition("=")[2] for word in self.words[1:] if word)
        stamps = [_stamp(path) for path in [Path(self._program()), *named]]
        return self.words, self.lang, stamps

    def check(self) -> None:
        self._program()

    def _program(self) -> str:
        name = os.path.expanduser(self.words[0])  # noqa: PTH111
        is_path = "/" in name or os.sep in name
        if found := shutil.which(str(self.directory / name) if is_path else name):
            return found
        raise InputError(
            f"{self.model}: '{name}' is not a program that can be run. Check its path and its "
            "rights; for a script in this folder, write ./NAME or python NAME."
        )

    def ask(self, clip: Clip, samples: Samples, timeout: float) -> Answer:
        with wav_file(clip) as audio, TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            words = [w.replace(_LANG, self.lang or "") for w in self.words[1:]]
            arguments = [self._program(), *(w.replace(_AUDIO, str(audio)) for w in words)]
            printed, log = Path(folder, "output"), Path(folder, "log")
            started = time.monotonic()
            with printed.open("wb") as stdout, log.open("wb") as stderr:
                process = _start(arguments, self.directory, subprocess.DEVNULL, stdout, stderr)
            try:
                cost = _wait(process, timeout, printed)
            finally:
                _stop(process)
            latency = time.monotonic() - started
            if process.returncode:
                cause = f"the command {_ending(process.returncode)}"
                raise Failure(cause, _last_line(log).replace(str(audio), _AUDIO))
            try:
                return Answer(clip_text(printed), latency, cost or latency)
            except InputError as error:
                detail = re.sub(rf"{re.escape(str(printed))}[:\d]*", "", str(error))
                raise Failure("the command printed no transcript", detail) from None


class Function(External):
    """`python:MODULE:FUNCTION`. In a process of its own, it can be stopped, and may crash."""

    kind, action = "python", "runs Python code"

    def __init__(self, model: str, *, dictionary: Path | None = None, lang: str | None = None):
        super().__init__(model, dictionary=dictionary, lang=lang)
        self.module, _, self.function = model.removeprefix("python:").rpartition(":")
        if not (self.module and self.function.isidentifier()):
            raise InputError(f"{model}: write python:MODULE:FUNCTION, or python:FILE.py:FUNCTION.")

    @property
    def identity(self) -> object:
        return self._source(), self.function, self.lang

    def check(self) -> None:
        self._source()

    def _source(self) -> Path:
        """The module's file, found without running any of it."""
        path, (top, *inner) = self.directory / self.module, self.module.split(".")
        if path.suffix == ".py" and path.is_file():
            return path
        spec = top.isidentifier() and (
            PathFinder.find_spec(top, [str(self.directory)]) or find_spec(top)
        )
        for name in inner:
            spec = spec and PathFinder.find_spec(name, [*(spec.submodule_search_locations or ())])
        if spec and spec.origin and spec.has_location:
            return Path(spec.origin)
        raise InputError(
            f"{self.model}: there is no module '{self.module}' in {self.directory} or among those "
            "installed. Check the name."
        )

    def load(self) -> None:
        super().load()
        self._idle: list[_Host] = []

    def ask(self, clip: Clip, samples: Samples, timeout: float) -> Answer:
        try:
            host = self._idle.pop()
        except IndexError:
            host = self._new_host(timeout)
        with wav_file(clip) as audio:
            started = time.monotonic()
            reply = host.exchange({"audio": str(audio), "lang": self.lang}, timeout)
        self._idle.append(host)
        if "error" in reply:
            raise Failure("the function failed", reply["error"].replace(str(audio), _AUDIO))
        return Answer(reply["text"], time.monotonic() - started, reply["cpu_seconds"])

    def _new_host(self, timeout: float) -> _Host:
        module = str(self._source()) if self.module.endswith(".py") else self.module
        task = {"module": module, "function": self.function, "path": [*map(str, sys.path)]}
        host = _Host(self.directory)
        reply = host.exchange(task, max(timeout, _LEAST_IMPORT_SECONDS))
        if "error" in reply:
            self.give_up()
            raise Unresponsive("the function could not be imported", reply["error"])
        return host


class _Host:
    """A process that runs `function_host.py`. It ends with this object."""

    def __init__(self, directory: Path) -> None:
        script = str(Path(__file__).with_name("function_host.py"))
        pipe = subprocess.PIPE
        self._process = _start([sys.executable, "-P", script], directory, pipe, pipe, None)
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._close = weakref.finalize(self, _stop, self._process)
        pipes = self._process.stdout, self._replies
        threading.Thread(target=_forward, args=pipes, daemon=True).start()

    def exchange(self, request: object, timeout: float) -> dict[str, Any]:
        assert self._process.stdin
        with suppress(OSError):  # it has died, which the reply will show
            os.write(self._process.stdin.fileno(), json.dumps(request).encode() + b"\n")
        try:
            if line := self._replies.get(timeout=timeout):
                return dict(json.loads(line))
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
        except queue.Empty:
            self._close()
            raise TimedOut("the function", timeout) from None
        self._close()
        raise Failure(f"the function's process {_ending(self._process.returncode)}")


def _forward(stream: IO[bytes], lines: queue.SimpleQueue[bytes]) -> None:
    with stream:
        for line in stream:
            lines.put(line)
    lines.put(b"")


def _start(
    arguments: Sequence[str], directory: Path, stdin: Any, stdout: Any, stderr: Any
) -> subprocess.Popen[bytes]:
    """In a session of its own, so that whatever it starts can be stopped with it."""
    environment = {"PYTHONIOENCODING": "utf-8", **os.environ}
    try:
        return subprocess.Popen(
            arguments,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            cwd=directory,
            env=environment,
            start_new_session=True,
        )
    except OSError as error:
        raise Unresponsive("the program could not be started", str(error)) from None


def _wait(process: subprocess.Popen[bytes], timeout: float, printed: Path) -> float | None:
    """Its CPU seconds, where the system tells them."""
    started, cost = time.monotonic(), None
    while process.returncode is None:
        time.sleep(min(0.002 + (time.monotonic() - started) / 100, 0.1))
        if not hasattr(os, "wait4"):
            process.poll()
        elif (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            process.returncode = os.waitstatus_to_exitcode(ended[1])
            cost = ended[2].ru_utime + ended[2].ru_stime
        if printed.stat().st_size > MAX_ANSWER_BYTES:
            raise Failure(f"the command printed over {MAX_ANSWER_BYTES >> 20} MB")
        if process.returncode is None and time.monotonic() - started > timeout:
            raise TimedOut("the command", timeout)
    return cost


def _stop(process: subprocess.Popen[bytes]) -> None:
    if process.returncode is None:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
        process.wait()
    if process.stdin:
        process.stdin.close()


def _ending(status: int) -> str:
    return f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"


def _last_line(log: Path) -> str:
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - 2000))
        return file.read().decode(errors="replace").strip().rpartition("\n")[2]


def _stamp(path: Path) -> object:
    """A file stands for its content, and a folder for its own files' sizes and times."""
    with suppress(OSError):
        if path.is_dir():
            files = ((file.name, file.stat()) for file in path.iterdir() if _is_input(file))
            return sorted((name, stat.st_size, stat.st_mtime_ns) for name, stat in files)
        return path if _is_input(path) else None
    return None


def _is_input(path: Path) -> bool:
    return path.suffix != ".log" and path.is_file()
