"""Dictionary segmentation of a large file on one core, beside rjieba and nlpo3.

Needs `pip install rjieba jieba nlpo3`; jieba only supplies the dictionary that rjieba has built
in. Each side starts, loads the same dictionary, reads the same file and writes its words.
segmul finds a large dictionary in its cache, as after any first use.
"""

import lzma
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from measure import SEGMUL, corpora, measure, print_ratios, rounds_parser, take_turns, verdict

LOOP = """
for line in open(sys.argv[1], encoding="utf-8"):
    sys.stdout.buffer.write((" ".join({}) + "\\n").encode())
"""
PEERS = {
    "rjieba": "import sys, rjieba" + LOOP.format("rjieba.cut(line[:-1], False)"),
    "nlpo3": "import sys, nlpo3\nnlpo3.load_dict(sys.argv[2], 'words')"
    + LOOP.format("nlpo3.segment(line[:-1], 'words')"),
}


def race(peer: str, lang: str, text: bytes, words: Path, megabytes: int, rounds: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large.txt"), Path(folder, "small.txt")
        copies = max(1, round((megabytes << 20) / len(text)))
        with large.open("wb") as stream:
            stream.writelines([text] * copies)
        small.write_bytes(text * max(1, copies // 4))
        ours = [*SEGMUL, "segment", "--lang", lang, "--words", words, "--jobs", 1]
        measure([*ours, small, "--keep"])  # fills the caches
        quarter = measure([*ours, small])
        commands = {
            peer: [sys.executable, "-c", PEERS[peer], large, words],
            "segmul": [*ours, large],
            "segmul --keep": [*ours, large, "--keep"],
        }
        results = take_turns(commands, rounds)
    print(f"\n{lang}: {copies} copies of the text, {copies * len(text) >> 20} MB\n")
    print_ratios(results, peer)
    theirs, own, keeping = results.values()
    quick = verdict(f"time ÷ {peer}", own.seconds / theirs.seconds, 0.7)
    kept = verdict(f"time with --keep ÷ {peer}", keeping.seconds / theirs.seconds, 1)
    flat = verdict("memory ÷ that for a quarter", own.peak_bytes / quarter.peak_bytes, 1.1)
    return quick and kept and flat


def main() -> None:
    parser = rounds_parser(__doc__)
    parser.add_argument("--megabytes", type=int, default=100)
    options = parser.parse_args()
    size = options.megabytes, options.rounds
    met = []
    if find_spec("rjieba") and (jieba := find_spec("jieba")) and jieba.origin:
        gold = lzma.decompress((corpora() / "zh-pd1998/train.seg.txt.xz").read_bytes())
        words = Path(jieba.origin).with_name("dict.txt")
        met.append(race("rjieba", "zh", gold.replace(b" ", b""), words, *size))
    if find_spec("nlpo3"):
        text = lzma.decompress((corpora() / "th/thaigov.txt.xz").read_bytes())
        met.append(race("nlpo3", "th", text, corpora() / "th/words.txt", *size))
    if not met:
        sys.exit("No peer is installed. Run: pip install rjieba jieba nlpo3")
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
