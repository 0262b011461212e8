"""Timing whole processes in turn, and showing them as ratios to a peer from the same run."""

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from statistics import median_low

Command = Sequence[object]

SEGMUL = (sys.executable, "-m", "recipes")


@dataclass(frozen=True)
class Measurement:
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    """Of the largest process. It is never below the caller's own, so keep the caller small."""


def corpora() -> Path:
    folder = os.environ.get("SEGMUL_CORPORA")
    if not folder or not Path(folder).is_dir():
        sys.exit("Set SEGMUL_CORPORA to the folder of corpora.")
    return Path(folder)


def measure(command: Command) -> Measurement:
    """Run a command to its end, without its standard output. A failure ends the benchmark."""
    words = [str(word) for word in command]
    with tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            sys.exit(
                f"{shlex.join(words)} failed:\n{errors.read().decode(errors='replace')[-2000:]}"
            )
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measurement(seconds, usage.ru_utime + usage.ru_stime, peak)


def take_turns(
    commands: Mapping[str, Command], rounds: int = 1, tidy: Callable[[], object] = lambda: None
) -> dict[str, Measurement]:
    """Each command's medians. Taking turns spreads the machine's ups and downs evenly."""
    runs: dict[str, list[Measurement]] = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            runs[name].append(measure(command))
            tidy()
    return {
        name: Measurement(*map(median_low, zip(*map(astuple, found), strict=True)))
        for name, found in runs.items()
    }


def rounds_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--rounds", type=int, default=3)
    return parser


def print_ratios(results: Mapping[str, Measurement], peer: str) -> None:
    """A Markdown table, with time and memory as multiples of those of the row named `peer`."""
    base = results[peer]
    print(f"| run | wall (s) | CPU (s) | peak (MB) | time ÷ {peer} | memory ÷ {peer} |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for name, run in results.items():
        print(
            f"| {name} | {run.seconds:.1f} | {run.cpu_seconds:.1f} | {run.peak_bytes >> 20} "
            f"| {run.seconds / base.seconds:.2f} | {run.peak_bytes / base.peak_bytes:.2f} |"
        )


def verdict(target: str, ratio: float, most: float) -> bool:
    """Print whether a ratio is within its bound."""
    met = ratio <= most
    print(f"- {target}: {ratio:.2f}, {'within' if met else 'MISSES'} the bound of {most:.2f}")
    return met
