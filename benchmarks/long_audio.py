"""Peak memory on an hour of speech against five minutes, each made of a corpus's clips in a row.

python benchmarks/long_audio.py CORPUS [options of segmul decode]
"""

import os
import sys
import tempfile
from itertools import cycle
from pathlib import Path

import soundfile
from measure import SEGMUL, print_ratios, take_turns, verdict

from asr.corpus import read_corpus
from asr.corpus.audio import load_audio

RATE, SHORT, LONG = 16000, "5 minutes", "60 minutes"


def main(corpus: Path, options: list[str], folder: Path) -> bool:
    os.environ["SEGMUL_CACHE"] = str(folder / "cache")
    utterances, commands = cycle(read_corpus(corpus, part="test")), {}
    for name in SHORT, LONG:
        audio = folder / f"{name}.wav"
        with soundfile.SoundFile(audio, "w", RATE, 1) as recording:
            while recording.frames < 60 * RATE * int(name.split()[0]):
                recording.write(load_audio(next(utterances), RATE))
        commands[name] = [*SEGMUL, "decode", audio, *options, "-o", audio.with_suffix(".srt")]
    results = take_turns(commands)
    print_ratios(results, SHORT)
    return verdict("memory", results[LONG].peak_bytes / results[SHORT].peak_bytes, 1.2)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(sys.argv[1]), sys.argv[2:], Path(scratch)))
