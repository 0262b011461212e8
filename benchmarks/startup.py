"""The wait for a first model, with no kernel compiled, and for a small error rate."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from measure import SEGMUL, corpora, measure, print_ratios, rounds_parser, take_turns, verdict

PEER = "importing NumPy and jiwer"


def main() -> None:
    rounds = rounds_parser(__doc__).parse_args().rounds
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # pip compiles what it installs
    with tempfile.TemporaryDirectory() as folder:
        kernels, said = Path(folder, "kernels"), Path(folder, "said.trn")
        os.environ["NUMBA_CACHE_DIR"] = str(kernels)
        said.write_text("".join(f"xin chào các bạn (u{n})\n" for n in range(100)), "utf-8")
        text, words = corpora() / "vi-news/dev.txt", corpora() / "vi-words/Viet39K.txt"
        build = [*SEGMUL, "build", text, "--words", words]
        commands = {
            PEER: [sys.executable, "-c", "import numpy, jiwer"],
            "score": [*SEGMUL, "score", said, said],
            "first build": build,
            "first build, --preset best": [*build, "--preset", "best"],
        }
        measure(commands["score"])
        results = take_turns(commands, rounds, lambda: shutil.rmtree(kernels, ignore_errors=True))
    print_ratios(results, PEER)
    met = [
        verdict("first build, in seconds", results["first build"].seconds, 20),
        verdict("score, in seconds", results["score"].seconds, 0.5),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
