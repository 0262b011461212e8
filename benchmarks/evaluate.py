"""`segmul evaluate` on ten transcript files: its time and memory, their growth, and its page.

The references are random lines of real text, and each system is a copy with random errors.
"""

import argparse
import random
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

from benchmarks.measure import SEGMUL, Measurement, corpora, measure, print_ratios, verdict
from segmul.files.reading import read_lines
from tests.eval.chromium import chromium

SYSTEMS = 10
TEXTS = {"vi": "vi-news/train.txt.xz", "zh": "zh-wiki/train.txt.xz"}
JIWER = """
import sys, jiwer
def texts(path):
    return [line.split("\\t")[1] for line in open(path, encoding="utf-8")][1:]
count = jiwer.wer if sys.argv[1] == "vi" else jiwer.cer
for path in sys.argv[3:]:
    count(texts(sys.argv[2]), texts(path))
"""


def write_inputs(folder: Path, lang: str, size: int) -> list[Path]:
    """The references first."""
    chance, joiner = random.Random(0), " " * (lang == "vi")
    lines = islice(read_lines(corpora() / TEXTS[lang]), 50_000)
    said = [units[:15] for x in lines if (units := x.split() if joiner else [*"".join(x.split())])]
    files = [folder / f"{name}.tsv" for name in ["ref", *range(SYSTEMS)]]
    streams = [file.open("w", encoding="utf-8") for file in files]
    for stream in streams:
        stream.write("id\ttext\tspeaker\tgender\tduration\n")
    for number in range(size):
        units, speaker = chance.choice(said), number // 40
        for at, stream in enumerate(streams):
            rate = at and 0.05 + 0.02 * at
            heard = (
                chance.choice(chance.choice(said)) if chance.random() < rate else u for u in units
            )
            text = joiner.join(heard).replace('"', "")
            stream.write(f"u{number}\t{text}\ts{speaker}\t{'fm'[speaker % 2]}\t{len(units) / 2}\n")
    for stream in streams:
        stream.close()
    terms = (joiner.join(units[2:4]) for units in said[:200])
    (folder / "terms.txt").write_text("\n".join(terms), "utf-8")
    return files


def evaluated(folder: Path, files: list[Path]) -> Measurement:
    flags = ["--by", "gender,duration", "--keywords", folder / "terms.txt", "-o", folder / "out"]
    return measure([*SEGMUL, "evaluate", *files, *flags])


def page_seconds(folder: Path) -> tuple[float, float]:
    """To open the report, and to filter its utterances."""
    with chromium(folder / "profile") as tab:
        painted = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
        start = time.perf_counter()
        tab.open(folder / "out" / "report.html")
        tab.run(painted)
        opened = time.perf_counter()
        tab.enter("filter", "u1")
        tab.run(painted)
        return opened - start, time.perf_counter() - opened


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--utterances", type=int, default=20_000)
    parser.add_argument("--times", type=int, default=10, help="the larger run's size; 1 skips it")
    parser.add_argument("--lang", choices=TEXTS, default="vi")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        files = write_inputs(folder, given.lang, given.utterances)
        runs = {"jiwer": measure([sys.executable, "-c", JIWER, given.lang, *files])}
        runs["segmul"] = usual = large = evaluated(folder, files)
        opening, filtering = page_seconds(folder)
        if given.times > 1:
            files = write_inputs(folder, given.lang, given.utterances * given.times)
            runs[f"segmul, {given.times} times the input"] = large = evaluated(folder, files)
    print_ratios(runs, "jiwer")
    met = [
        verdict("minutes", usual.seconds / 60, 1),
        verdict("gigabytes", usual.peak_bytes / 1e9, 1),
        verdict("seconds to open the page", opening, 5),
        verdict("seconds to filter it", filtering, 1),
    ]
    if given.times > 1:
        met.append(
            verdict("growth in CPU time", large.cpu_seconds / usual.cpu_seconds, given.times)
        )
        met.append(verdict("growth in memory", large.peak_bytes / usual.peak_bytes, given.times))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
