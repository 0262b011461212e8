"""Times `--preset pretrained`: its training against `--preset best`, and its decoding against
the Whisper whose encoder it uses, as Transformers runs it. Every run starts with no clip cached.
"""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path

from measure import SEGMUL, Command, corpora, measure, print_ratios, take_turns, verdict

from asr.corpus import read_corpus
from asr.neural.checkpoint import open_checkpoint
from segmul.files.writing import write_lines

WHISPER = """
import sys, torch, transformers
from asr.corpus import read_corpus
from asr.corpus.audio import load_audio

folder, corpus, jobs = sys.argv[1:]
torch.set_num_threads(int(jobs))
network = transformers.WhisperForConditionalGeneration.from_pretrained(folder, dtype=torch.float32)
front_end = transformers.WhisperFeatureExtractor.from_pretrained(folder)
clips = [load_audio(utterance, 16000) / 32768 for utterance in read_corpus(corpus)]
for at in range(0, len(clips), 8):
    inputs = front_end(clips[at : at + 8], sampling_rate=16000, return_tensors="pt")
    network.generate(inputs.input_features, language="vi", num_beams=1, max_new_tokens=80)
"""
"""At its fastest: a greedy search, in batches, with a limit on loops."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lm", help="a Vietnamese ARPA model")
    parser.add_argument("--encoder", type=Path, default="hf:openai/whisper-small")
    parser.add_argument("--minutes", type=float, default=156, help="of vi-fosd to train on")
    parser.add_argument("--utterances", type=int, default=100, help="of vi-other-speakers")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    whisper = open_checkpoint(options.encoder).weights[0].parent
    with tempfile.TemporaryDirectory() as scratch:
        cache = Path(scratch, "cache")
        os.environ["SEGMUL_CACHE"] = str(cache)

        def forget_clips() -> None:
            for folder in cache.glob("encoded-*"):
                shutil.rmtree(folder)

        def train(preset: str, minutes: float) -> Command:
            files = corpora() / "vi-fosd" / "train.tsv", "-o", f"{scratch}/{preset}"
            encoder = ["--encoder", options.encoder] if preset == "pretrained" else []
            how = "--preset", preset, *encoder, "--minutes", minutes, "--jobs", options.jobs
            return *SEGMUL, "train", *files, *how

        def clips(count: int) -> str:
            chosen = read_corpus(corpora() / "vi-other-speakers" / "test.tsv")[:count]
            rows = (f"{each.id}\t{each.audio.absolute()}\t{each.text}" for each in chosen)
            write_lines(f"{scratch}/{count}.tsv", ["id\taudio\ttext", *rows])
            return f"{scratch}/{count}.tsv"

        def decode(count: int) -> Command:
            files = "--model", f"{scratch}/pretrained", "--lm", options.lm, "-o", f"{scratch}/h.trn"
            return *SEGMUL, "decode", clips(count), *files, "--jobs", options.jobs

        measure(train("best", 0.2))  # compiles the kernels
        commands = {
            "best": train("best", options.minutes),
            "pretrained, a tenth of the audio": train("pretrained", options.minutes / 10),
            "pretrained": train("pretrained", options.minutes),
        }
        training = take_turns(commands, tidy=forget_clips)
        print_ratios(training, "best")
        print(flush=True)
        measure(decode(1))  # converts the language model
        forget_clips()
        peer = sys.executable, "-c", WHISPER, whisper, clips(options.utterances), options.jobs
        decoding = take_turns({"Transformers": peer, "segmul": decode(options.utterances)})
    print_ratios(decoding, "Transformers")
    print()
    (best, tenth, whole), (theirs, ours) = training.values(), decoding.values()
    met = [
        verdict("training ÷ best", whole.seconds / best.seconds, 2),
        verdict("memory in GB", whole.peak_bytes / 1e9, 4),
        verdict("memory at ten times the audio", whole.peak_bytes / tenth.peak_bytes, 1.25),
        verdict("decoding ÷ Transformers", ours.seconds / theirs.seconds, 1 / 2),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
