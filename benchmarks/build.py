"""segmul build against lmplz, and SRILM if it is installed, on Vietnamese, Thai and Chinese."""

import filecmp
import lzma
import shutil
import sys
import tempfile
from pathlib import Path
from string import ascii_lowercase

from measure import (
    SEGMUL,
    Command,
    Measurement,
    corpora,
    measure,
    print_ratios,
    rounds_parser,
    take_turns,
    verdict,
)

from segmul.runtime.workers import Workers

KNESER_NEY = "--segmented", "--smoothing", "kneser-ney"
EXPECTED, MANY, BEST = ("--counts", "expected"), ("--nbest", 1000), ("--preset", "best")

Bounds = dict[str, tuple[float, float]]
"""For each target, the ratio and the most that it may be."""


def write_tenfold(text: Path, tenfold: Path) -> None:
    """Each copy has its letters shifted, so it brings new words and n-grams as well as bulk."""
    letters = ascii_lowercase.encode()
    with tenfold.open("wb") as out:
        for shift in range(10):
            table = bytes.maketrans(letters, letters[shift:] + letters[:shift])
            with text.open("rb") as source:
                while chunk := source.read(1 << 20):
                    out.write(chunk.translate(table))


class Bench:
    """A corpus, raw and segmented, with the kernels compiled."""

    def __init__(self, folder: Path, corpus: str, words: Path) -> None:
        self.raw, self.text, self.model = (folder / name for name in ("raw", "words", "lm.arpa"))
        self.words = "--words", words
        with lzma.open(corpora() / corpus) as packed, self.raw.open("wb") as out:
            shutil.copyfileobj(packed, out)
        print(f"\n{corpus}, {self.raw.stat().st_size >> 20} MB\n")
        measure([*SEGMUL, "segment", self.raw, *self.words, "-o", self.text])
        with self.raw.open("rb") as raw:
            (folder / "start").write_bytes(b"".join(raw.readlines(1 << 18)))
        for options in (), EXPECTED, MANY, BEST, KNESER_NEY:
            measure(self.build(folder / "start", *self.words, *options))
        self.model.unlink()

    def build(self, source: Path, *options: object) -> Command:
        return [*SEGMUL, "build", source, "-o", self.model, *options]

    def race(self, commands: dict[str, Command], rounds: int) -> dict[str, Measurement]:
        folder = self.model.parent
        lmplz = ["lmplz", "-o", 3, "-S", "2G", "-T", folder, "--text", self.text]
        commands = {"lmplz": [*lmplz, "--arpa", self.model], **commands}
        results = take_turns(commands, rounds, tidy=self.model.unlink)
        print_ratios(results, "lmplz")
        return results

    def spilling_changes_nothing(self) -> bool:
        measure(self.build(self.text, *KNESER_NEY, "--memory", "500M"))
        spilled = self.model.rename(self.model.with_name("spilled.arpa"))
        measure(self.build(self.text, *KNESER_NEY, "--jobs", 1))
        same = filecmp.cmp(self.model, spilled, shallow=False)
        print(f"- --memory 500M and --jobs 1 wrote {'the same' if same else 'DIFFERENT'} bytes")
        return same


def chinese_words(folder: Path) -> Path:
    """The corpora have no Chinese list, so it is the words of the People's Daily."""
    with lzma.open(corpora() / "zh-pd1998/train.seg.txt.xz", "rt", encoding="utf-8") as gold:
        words = {word for line in gold for word in line.split() if word.isalpha()}
    (folder / "zh-words").write_text("\n".join(sorted(words)), "utf-8")
    return folder / "zh-words"


def usual(bench: Bench, rounds: int) -> Bounds:
    commands = {
        "segmented": bench.build(bench.text, *KNESER_NEY),
        "raw, N=1": bench.build(bench.raw, *bench.words),
        "raw, N=1, one core": bench.build(bench.raw, *bench.words, "--jobs", 1),
        "raw, expected": bench.build(bench.raw, *bench.words, *EXPECTED),
        "raw, --preset best": bench.build(bench.raw, *bench.words, *BEST),
    }
    lmplz, segmented, raw, one_core, expected, best = bench.race(commands, rounds).values()
    cores, speed_up = Workers().cores, one_core.seconds / raw.seconds
    if cores > 1:
        serial = (cores / speed_up - 1) / (cores - 1)  # Amdahl's law, solved for the share
        print(f"\n- {cores} cores are {speed_up:.2f} times as fast as one: {serial:.0%} is serial")
        print(f"- So 16 would be {1 / (serial + (1 - serial) / 16):.1f} times as fast")
    return {
        "Segmented, time ÷ lmplz": (segmented.seconds / lmplz.seconds, 1 / 3),
        "Segmented, memory ÷ lmplz": (segmented.peak_bytes / lmplz.peak_bytes, 1.5),
        "Raw, time ÷ that on one core": (1 / speed_up, 1 / 1.7),
        "Raw, time ÷ lmplz": (raw.seconds / lmplz.seconds, 0.25),
        "Expected counts, time ÷ lmplz": (expected.seconds / lmplz.seconds, 0.4),
        "Expected counts, memory ÷ lmplz": (expected.peak_bytes / lmplz.peak_bytes, 1.0),
        "The best preset, time ÷ lmplz": (best.seconds / lmplz.seconds, 1.2),
    }


def heavy(bench: Bench, rounds: int) -> Bounds:
    tenfold = bench.text.with_name("tenfold")
    write_tenfold(bench.text, tenfold)
    commands = {
        "raw, N=1000": bench.build(bench.raw, *bench.words, *MANY),
        "segmented": bench.build(bench.text, *KNESER_NEY),
        "segmented, --memory 500M": bench.build(bench.text, *KNESER_NEY, "--memory", "500M"),
        "segmented, ten times the text": bench.build(tenfold, *KNESER_NEY),
    }
    if shutil.which("ngram-count"):
        files = "-text", bench.text, "-lm", bench.model
        commands["SRILM, Katz"] = ["ngram-count", "-order", 3, "-gt3min", 1, *files]
    lmplz, many, once, small, large, *_ = bench.race(commands, rounds).values()
    return {
        "N=1000, time ÷ lmplz": (many.seconds / lmplz.seconds, 4.0),
        "Memory ÷ the budget of 500M": (small.peak_bytes / (500 << 20), 1.0),
        "Time for ten times the text": (large.seconds / once.seconds, 12.0),
        "Its memory ÷ the budget of 2G": (large.peak_bytes / 2**31, 1.0),
    }


if __name__ == "__main__":
    parser = rounds_parser(__doc__)
    parser.add_argument("--heavy", action="store_true", help="the costlier rows instead")
    parser.add_argument("--scratch", type=Path, help="a folder with 20 GB free")
    arguments = parser.parse_args()
    if not shutil.which("lmplz"):
        sys.exit("KenLM's lmplz is not on the PATH.")
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as scratch:
        folder = Path(scratch)
        bench = Bench(folder, "vi-news/train.txt.xz", corpora() / "vi-words/Viet39K.txt")
        bounds = (heavy if arguments.heavy else usual)(bench, arguments.rounds)
        same = bench.spilling_changes_nothing()
        if not arguments.heavy:  # these have no bounds: start-up is much of their time
            usual(Bench(folder, "th/thaigov.txt.xz", corpora() / "th/words.txt"), arguments.rounds)
            usual(Bench(folder, "zh-wiki/train.txt.xz", chinese_words(folder)), arguments.rounds)
    print()
    met = [verdict(target, *bound) for target, bound in bounds.items()]
    sys.exit(not all([same, *met]))
