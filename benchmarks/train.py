"""Times `segmul train --preset paper` against SphinxTrain, and as cores and audio grow.

The peer is a command that trains with SphinxTrain. It is called with three more arguments: a folder
with etc/ and wav/ in SphinxTrain's layout, the name of that corpus, and a new folder to work in.
The environment variables SENONES and GAUSSIANS tell it the size of the model.
"""

import argparse
import os
import shlex
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import soundfile
from measure import SEGMUL, Command, corpora, measure, print_ratios, take_turns, verdict

from asr.corpus import Utterance, read_corpus
from asr.corpus.audio import load_audio
from asr.pronounce.dictionary import write_dictionary
from asr.pronounce.pronouncer import Pronouncer
from asr.train.transcripts import read_words
from segmul.files.writing import write_lines

NAME = "bench"
RATE = 16000


def write_corpus(folder: Path, utterances: Sequence[Utterance], minutes: float) -> None:
    """Both trainers get the same WAV files, words and dictionary."""
    transcripts = read_words(utterances, Pronouncer(), None)
    (folder / "wav").mkdir(parents=True)
    words, seconds = {}, 0.0
    for utterance in utterances:
        if seconds < 60 * minutes and utterance.id in transcripts.words:
            samples = load_audio(utterance, RATE)
            soundfile.write(folder / "wav" / f"{utterance.id}.wav", samples, RATE)
            words[utterance.id] = transcripts.words[utterance.id]
            seconds += len(samples) / RATE
    print(f"{len(words)} utterances, {seconds / 60:.1f} minutes\n")
    dictionary = {
        word: transcripts.dictionary[word] for word in sorted(set().union(*words.values()))
    }
    phones = {phone for variants in dictionary.values() for said in variants for phone in said}
    stem = folder / "etc" / NAME
    write_dictionary(f"{stem}.dic", dictionary)
    write_lines(f"{stem}.phone", sorted({"SIL", *phones}))
    write_lines(f"{stem}.filler", (f"{word} SIL" for word in ("<s>", "</s>", "<sil>")))
    write_lines(f"{stem}_train.fileids", words)
    lines = (f"<s> {' '.join(said)} </s> ({name})" for name, said in words.items())
    write_lines(f"{stem}_train.transcription", lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=shlex.split, help="without it, only scaling is measured")
    parser.add_argument("--minutes", type=float, default=150, help="of vi-fosd to train on")
    parser.add_argument("--senones", type=int, default=600)
    options = parser.parse_args()
    os.environ.update(SENONES=str(options.senones), GAUSSIANS="16")
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Path(scratch, "corpus")
        write_corpus(corpus, read_corpus(corpora() / "vi-fosd" / "train.tsv"), options.minutes)

        def ours(jobs: int, minutes: float) -> Command:
            files = corpus / "train", "--dict", corpus / "etc" / f"{NAME}.dic", "-o", f"{scratch}/m"
            sizes = "--senones", options.senones, "--minutes", minutes
            return *SEGMUL, "train", *files, *sizes, "--jobs", jobs

        measure(ours(1, 0.2))  # compiles the kernels
        commands = {
            "a tenth of the audio": ours(1, options.minutes / 10),
            "one core": ours(1, 2 * options.minutes),
            "two cores": ours(2, 2 * options.minutes),
        }
        if options.peer:
            commands["SphinxTrain"] = [*options.peer, corpus, NAME, f"{scratch}/peer"]
        runs = take_turns(commands)
    print_ratios(runs, "SphinxTrain" if options.peer else "one core")
    print()
    tenth, one, two, *peer = runs.values()
    # By CPU time, since SphinxTrain's scripts sleep between their steps.
    met = [verdict("CPU ÷ SphinxTrain", one.cpu_seconds / run.cpu_seconds, 1 / 5) for run in peer]
    met += [
        verdict("two cores ÷ one", two.seconds / one.seconds, 1 / 1.7),
        verdict("time at ten times the audio", one.seconds / tenth.seconds, 12),
        verdict("memory at ten times the audio", one.peak_bytes / tenth.peak_bytes, 2),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
