"""Times training a translator on th-en and translating with it, on the text and on a part."""

import argparse
import sys
import tempfile
from itertools import cycle, islice
from pathlib import Path

from measure import SEGMUL, Command, corpora, measure, print_ratios, take_turns, verdict

from segmul.files.reading import read_lines
from segmul.files.writing import write_lines

SENTENCES = 5000


def main(folder: Path, times: float) -> bool:
    data = corpora() / "th-en"

    def resized(name: str, count: int) -> Path:
        write_lines(folder / f"{count}.{name}", islice(cycle(read_lines(data / name)), count))
        return folder / f"{count}.{name}"

    def train(count: int) -> Command:
        pairs = (resized(name, count) for name in ("train.th", "train.en"))
        how = "--words", corpora() / "th/words.txt", "--dev", data / "dev.th", data / "dev.en"
        return *SEGMUL, "train-translator", *pairs, "-o", folder / str(count), *how

    size = sum(1 for _ in read_lines(data / "train.th"))
    measure(train(100))  # compiles the kernels
    test = resized("test.th", SENTENCES)
    results = take_turns(
        {
            "train": train(size),
            f"train on {times:g} times the text": train(round(size * times)),
            f"translate {SENTENCES}": (*SEGMUL, "translate", test, "--model", folder / str(size)),
        }
    )
    print_ratios(results, "train")
    whole, other, translating = results.values()
    less, more = (other, whole) if times < 1 else (whole, other)
    growth = max(times, 1 / times)
    return all(
        [
            verdict("training, in minutes", whole.seconds / 60, 5),
            verdict("seconds for 100 sentences", 100 * translating.seconds / SENTENCES, 1),
            verdict("growth of time", more.seconds / less.seconds, growth),
            verdict("growth of memory", more.peak_bytes / less.peak_bytes, growth),
        ]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=float, default=10, help="Above 1, the text is repeated.")
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch), parser.parse_args().times))
