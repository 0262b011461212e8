"""`segmul align` against `segmul decode` on one long recording, and on one several times as long.

    python benchmarks/align.py --model hf:openai/whisper-tiny --minutes 60 --times 10

The recording is clips of vi-fosd, repeated if there are too few. A tenth of its text is missing.
Each clip gets its own faint noise, so that no run finds the encoder's output in the cache.
"""

import argparse
import csv
import os
import sys
import tempfile
import wave
from itertools import cycle
from multiprocessing import get_context
from pathlib import Path

from measure import SEGMUL, corpora, measure, print_ratios, verdict

RATE = 16_000


def write_recording(stem: Path, minutes: float) -> None:
    import numpy as np

    from asr.corpus import Utterance
    from asr.corpus.audio import load_audio

    folder, lines, random = corpora() / "vi-fosd", [], np.random.default_rng(int(60 * minutes))
    with (folder / "train.tsv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))
    with wave.open(str(stem.with_suffix(".wav")), "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        for at, row in enumerate(cycle(rows)):
            if file.tell() >= 60 * minutes * RATE:
                break
            samples = load_audio(Utterance(row["id"], folder / row["audio"]), RATE)
            samples = samples ^ random.integers(0, 2, len(samples), np.int16)
            file.writeframes(samples.tobytes() + bytes(RATE // 2))
            lines += [row["text"]] * (at % 10 != 9)
    stem.with_suffix(".txt").write_text("\n".join(lines), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="hf:openai/whisper-tiny")
    parser.add_argument("--lm", help="For the decode. Sphinx needs one.")
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--times", type=int, default=10)
    parser.add_argument("--jobs", default="1")
    given = parser.parse_args()
    common = ["--model", given.model, "--lang", "vi", "--jobs", given.jobs]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        lengths = {"warm": 0.2, "short": given.minutes, "long": given.times * given.minutes}
        with get_context("spawn").Pool(1) as pool:  # so that this process stays small
            pool.starmap(write_recording, [(folder / n, length) for n, length in lengths.items()])

        def run(command: str, stem: str, *more: object):
            os.environ["SEGMUL_CACHE"] = str(folder / f"cache-{command}")
            output = folder / f"{command}-{stem}"
            return measure([*SEGMUL, command, folder / f"{stem}.wav", *common, *more, "-o", output])

        lm = ["--lm", given.lm] * bool(given.lm)
        run("decode", "warm", *lm)
        run("align", "warm")
        decoded, short, long = (
            run("decode", "short", *lm),
            run("align", "short"),
            run("align", "long"),
        )
    print_ratios({"decode": decoded, "align": short, f"align, {given.times} times": long}, "decode")
    met = [
        verdict("CPU time ÷ decode's", short.cpu_seconds / decoded.cpu_seconds, 1.5),
        verdict(
            "longer: CPU time for a minute", long.cpu_seconds / short.cpu_seconds / given.times, 1.1
        ),
        verdict("longer: memory", long.peak_bytes / short.peak_bytes, 1.25),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
