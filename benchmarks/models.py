"""Pruning and mixing a large trigram model, beside SRILM's `ngram`."""

import shutil
import sys
import tempfile
from pathlib import Path

from measure import SEGMUL, corpora, measure, print_ratios, rounds_parser, take_turns, verdict

BUDGET_MB = 600


def main() -> None:
    rounds, met = rounds_parser(__doc__).parse_args().rounds, []
    if not shutil.which("ngram"):
        sys.exit("SRILM's ngram is not on the PATH.")
    news, words = corpora() / "vi-news", corpora() / "vi-words/Viet39K.txt"
    with tempfile.TemporaryDirectory() as folder:
        large, small, out = (Path(folder, name) for name in ("large", "small", "out"))
        build = [*SEGMUL, "build", "--words", words]
        measure([*build, news / "train.txt.xz", "--nbest", 5, "-o", large])
        measure([*build, news / "dev.txt", "-o", small])
        with large.open(encoding="utf-8") as header:
            print(*(next(header).strip() for _ in range(4)))

        def tasks(model: Path) -> dict[str, tuple[list[object], list[object]]]:
            return {
                "prune": (
                    [model, "--threshold", 1e-7, "-o", out],
                    ["-prune", 1e-7, "-write-lm", out],
                ),
                "mix": (
                    [model, small, "--weights", "1,1", "-o", out],
                    ["-mix-lm", small, "-write-lm", out],
                ),
            }

        for name, (ours, _) in tasks(small).items():  # compiles the kernels
            measure([*SEGMUL, name, *ours])
        for name, (ours, theirs) in tasks(large).items():
            commands = {
                f"segmul {name}": [*SEGMUL, name, *ours, "--jobs", 1],
                "SRILM": ["ngram", "-lm", large, *theirs],
            }
            results = take_turns(commands, rounds)
            within = measure([*SEGMUL, name, *ours, "--memory", f"{BUDGET_MB}M"])
            print()
            print_ratios(results, "SRILM")
            own, peer = (run.peak_bytes for run in results.values())
            met += [
                verdict("memory ÷ SRILM", own / peer, 1),
                verdict(
                    f"memory ÷ --memory {BUDGET_MB}M", within.peak_bytes / (BUDGET_MB << 20), 1
                ),
            ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
