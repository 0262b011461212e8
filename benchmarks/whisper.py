"""Whisper against faster-whisper with int8, as whole processes with no cached encodings.

python benchmarks/whisper.py LM [--model NAME] [--only clips|recording|start|hour ...]
    [--clips N] [--sphinx MODEL]

LM is a Vietnamese language model. Both sides use a beam of 5. With a Sphinx model, the clips
are also decoded by the combination of the two.
"""

import argparse
import os
import shutil
import sys
import tempfile
from itertools import cycle
from pathlib import Path

import soundfile
from measure import SEGMUL, Command, corpora, measure, print_ratios, take_turns, verdict

from asr.corpus import read_corpus
from asr.corpus.audio import load_audio

PEER, OURS, FUSED, RATE = "faster-whisper", "segmul", "segmul --lm", 16_000
COMBINED = "segmul --lm, with Sphinx"
CASES = ("clips", "recording", "start", "hour")
PEERS_CODE = """
import sys, soundfile, soxr
from faster_whisper import BatchedInferencePipeline, WhisperModel

folder, cores, how, *files = sys.argv[1:]
model = WhisperModel(folder, compute_type="int8", cpu_threads=int(cores))
model = BatchedInferencePipeline(model) if how == "batched" else model
for file in files:
    # Its own reader fails with PyAV 19.
    audio = soxr.resample(*soundfile.read(file, dtype="float32"), 16_000)
    print(*(segment.text for segment in model.transcribe(audio, language="vi", beam_size=5)[0]))
"""


class Race:
    def __init__(self, model: str, lm: Path, folder: Path, clips: int, sphinx: Path | None) -> None:
        self.model, self.lm, self.folder, self.sphinx = model, lm, folder, sphinx
        self.utterances = read_corpus(corpora() / "vi-other-speakers/test.tsv")
        self.files, self.corpus = [u.audio for u in self.utterances[:clips]], folder / "clips.tsv"
        self.corpus.write_text("\n".join(map(str, ["audio", *self.files])), "utf-8")
        self.cores = sorted(os.sched_getaffinity(0))
        os.environ["SEGMUL_CACHE"] = str(folder / "cache")
        converter = sys.executable, "-m", "ctranslate2.converters.transformers", "--model", model
        files = "--copy_files", "tokenizer.json", "preprocessor_config.json"
        measure([*converter, "--output_dir", folder / "peer", "--quantization", "int8", *files])
        measure(self.ours(self.utterances[0].audio, "--lm", lm))  # converts, and compiles
        if sphinx:
            measure(self.ours(self.utterances[0].audio, "--lm", lm, "--model", sphinx))
        self.forget()

    def ours(self, audio: Path, *options: object) -> Command:
        return [*SEGMUL, "decode", audio, "--model", f"hf:{self.model}", "--lang", "vi", *options]

    def peers(self, how: str, *files: Path) -> Command:
        cores = len(os.sched_getaffinity(0))
        return [sys.executable, "-c", PEERS_CODE, self.folder / "peer", cores, how, *files]

    def forget(self) -> None:
        for encodings in self.folder.glob("cache/encoded-*"):
            shutil.rmtree(encodings)

    def joined(self, seconds: int) -> Path:
        path, utterances = self.folder / f"{seconds}.wav", cycle(self.utterances)
        with soundfile.SoundFile(path, "w", RATE, 1) as recording:
            while (missing := seconds * RATE - recording.frames) > 0:
                # Shifted a little, so that a clip that comes again is not found in the cache.
                samples = load_audio(next(utterances), RATE)[recording.frames % 97 :]
                recording.write(samples[:missing])
        return path

    def against_peer(
        self, title: str, commands: dict[str, Command], most: float, rounds: int = 1
    ) -> bool:
        print(f"\n{title}\n")
        runs = take_turns(commands, rounds, self.forget)
        print_ratios(runs, PEER)
        met = [
            verdict("time", runs[OURS].seconds / runs[PEER].seconds, most),
            verdict("memory", runs[OURS].peak_bytes / runs[PEER].peak_bytes, 1.25),
        ]
        if FUSED in runs:
            met.append(verdict("time with --lm", runs[FUSED].seconds / runs[OURS].seconds, 1.15))
        if COMBINED in runs:
            met.append(verdict("time with Sphinx", runs[COMBINED].seconds / runs[PEER].seconds, 1))
        return all(met)

    def clips(self) -> bool:
        met = []
        for count in (1, 2):
            os.sched_setaffinity(0, self.cores[:count])
            commands = {
                PEER: self.peers("plain", *self.files),
                OURS: self.ours(self.corpus),
                FUSED: self.ours(self.corpus, "--lm", self.lm),
            }
            if self.sphinx and count == 2:
                commands[COMBINED] = [*commands[FUSED], "--model", self.sphinx]
            title = f"{len(self.files)} clips, cores: {count}"
            met.append(self.against_peer(title, commands, 1 / 4))
        os.sched_setaffinity(0, self.cores)
        return all(met)

    def recording(self) -> bool:
        audio = self.joined(600)
        commands = {PEER: self.peers("batched", audio), OURS: self.ours(audio)}
        return self.against_peer("Ten minutes, against the batched pipeline", commands, 1 / 1.3)

    def start(self) -> bool:
        audio = self.joined(5)
        commands = {PEER: self.peers("plain", audio), OURS: self.ours(audio)}
        return self.against_peer("One clip of five seconds", commands, 1, rounds=3)

    def hour(self) -> bool:
        commands = {
            f"{minutes} minutes": self.ours(self.joined(60 * minutes)) for minutes in (5, 60)
        }
        runs = take_turns(commands, tidy=self.forget)
        print_ratios(runs, "5 minutes")
        return verdict("memory", runs["60 minutes"].peak_bytes / runs["5 minutes"].peak_bytes, 1.2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lm", type=Path)
    parser.add_argument("--model", default="openai/whisper-small")
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--clips", type=int, default=100)
    parser.add_argument("--sphinx", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        race = Race(given.model, given.lm, Path(scratch), given.clips, given.sphinx)
        results = [getattr(race, case)() for case in given.only]
    sys.exit(not all(results))
