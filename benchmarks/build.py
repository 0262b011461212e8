"""segmul build against whichever of lmplz and SRILM are installed, on the vi-news corpus."""

import argparse
import filecmp
import lzma
import shutil
import sys
import tempfile
from pathlib import Path
from string import ascii_lowercase

from measure import SEGMUL, Command, corpora, measure, print_ratios, take_turns, verdict

SMALL_BUDGET_MB = 500


def write_tenfold(text: Path, tenfold: Path) -> None:
    """Each copy has its letters shifted, so it brings new words and n-grams as well as bulk."""
    letters = ascii_lowercase.encode()
    with tenfold.open("wb") as out:
        for shift in range(10):
            table = bytes.maketrans(letters, letters[shift:] + letters[:shift])
            with text.open("rb") as source:
                while chunk := source.read(1 << 20):
                    out.write(chunk.translate(table))


def peers(text: Path, model: Path) -> dict[str, Command]:
    commands: dict[str, Command] = {
        "lmplz": ["lmplz", "-o", 3, "-S", "2G", "-T", text.parent, "--text", text, "--arpa", model],
        "SRILM, Katz": ["ngram-count", "-order", 3, "-gt3min", 1, "-text", text, "-lm", model],
    }
    return {name: command for name, command in commands.items() if shutil.which(str(command[0]))}


def run(folder: Path, rounds: int) -> bool:
    raw, text, tenfold = folder / "raw.txt", folder / "words.txt", folder / "tenfold.txt"
    model, spilled = folder / "lm.arpa", folder / "spilled.arpa"
    word_list = ["--words", corpora() / "vi-words/Viet39K.txt"]
    with lzma.open(corpora() / "vi-news/train.txt.xz") as packed, raw.open("wb") as out:
        shutil.copyfileobj(packed, out)
    measure([*SEGMUL, "segment", raw, *word_list, "-o", text])
    write_tenfold(text, tenfold)

    def build(source: Path, *options: object, output: Path = model) -> Command:
        return [*SEGMUL, "build", source, *options, "-o", output]

    kneser_ney = "--segmented", "--smoothing", "kneser-ney"
    schemes = {"expected": ("--counts", "expected"), "N=1000": ("--nbest", 1000)}
    for options in *schemes.values(), kneser_ney:  # fills the cache of compiled kernels
        measure(build(corpora() / "vi-news/dev.txt", *word_list, *options))
    commands = {
        **peers(text, model),
        "Kneser-Ney": build(text, *kneser_ney),
        "Katz": build(text, "--segmented"),
        "raw, N=1": build(raw, *word_list),
        **{f"raw, {name}": build(raw, *word_list, *options) for name, options in schemes.items()},
        "Kneser-Ney, ten times the text": build(tenfold, *kneser_ney),
    }
    model.unlink()
    results = take_turns(commands, rounds, tidy=model.unlink)
    small = f"Kneser-Ney, --memory {SMALL_BUDGET_MB}M"
    results[small] = measure(
        build(text, *kneser_ney, "--memory", f"{SMALL_BUDGET_MB}M", output=spilled)
    )
    results["Kneser-Ney, --jobs 1"] = measure(build(text, *kneser_ney, "--jobs", 1))
    print_ratios(results, next(iter(results)))

    same = filecmp.cmp(model, spilled, shallow=False)
    print(f"\n- The last two runs wrote {'the same' if same else 'DIFFERENT'} bytes")
    ours, large = results["Kneser-Ney"], results["Kneser-Ney, ten times the text"]
    bounds = {
        "Time for ten times the text": (large.seconds / ours.seconds, 12.0),
        "Its memory ÷ the budget of 2G": (large.peak_bytes / 2**31, 1.0),
        "Memory ÷ the small budget": (results[small].peak_bytes / (SMALL_BUDGET_MB << 20), 1.0),
    }
    if lmplz := results.get("lmplz"):
        bounds |= {
            "Kneser-Ney, time ÷ lmplz": (ours.seconds / lmplz.seconds, 1 / 3),
            "Kneser-Ney, memory ÷ lmplz": (ours.peak_bytes / lmplz.peak_bytes, 1.5),
            "Expected counts, time ÷ lmplz": (
                results["raw, expected"].seconds / lmplz.seconds,
                1.5,
            ),
            "N=1000, time ÷ lmplz": (results["raw, N=1000"].seconds / lmplz.seconds, 4.0),
        }
    return all([same, *(verdict(target, *bound) for target, bound in bounds.items())])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--scratch", type=Path, help="a folder with 20 GB free")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as scratch:
        sys.exit(not run(Path(scratch), arguments.rounds))
