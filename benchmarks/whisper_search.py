"""Our Whisper search against Transformers' `generate`, and with a word model against without.

python benchmarks/whisper_search.py CORPUS LM --lang L [--model hf:NAME] [--utterances N]
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import transformers
from measure import verdict

from asr import load_recogniser, read_corpus
from asr.corpus.audio import load_audio
from asr.decode import open_recogniser
from asr.neural.checkpoint import open_checkpoint
from asr.neural.loading import inference, load_front_end, load_network
from asr.recogniser import Samples
from eval import score
from segmul.runtime.workers import Workers

PEER, OURS, SEARCH, GUIDED = "generate", "segmul", "its search alone", "its search with the model"

Run = Callable[[Sequence[Samples]], list[str]]


def main(given: argparse.Namespace, cache: str) -> bool:
    utterances = read_corpus(given.corpus, part="test")[: given.utterances]
    clips = [load_audio(utterance, 16000) for utterance in utterances]
    recogniser = open_recogniser(given.model, lang=given.lang)

    def ours(lm: Path | None) -> Run:
        loaded = load_recogniser(given.model, lang=given.lang, lm=lm, workers=Workers(1))
        return lambda batch: [loaded.transcribe(clip).text for clip in batch]

    os.environ["SEGMUL_CACHE"] = cache
    # Our first run fills the cache of encodings, so the later ones are only the search.
    runs = {PEER: generate(given.model, given.lang), OURS: ours(None)}
    runs |= {SEARCH: runs[OURS], GUIDED: ours(given.lm)}
    runs[GUIDED]([clips[0][1:]])  # loads the network and the kernels
    seconds, texts = dict.fromkeys(runs, 0.0), {name: list[str]() for name in runs}
    for first in range(0, len(clips), recogniser.batch_size):
        for name, run in runs.items():
            started = time.process_time()
            texts[name] += run(clips[first : first + recogniser.batch_size])
            seconds[name] += time.process_time() - started
    references = {utterance.id: utterance.text or "" for utterance in utterances}
    scored = partial(score, references, lang=recogniser.lang, fold_scripts=True)
    print(f"| run | error rate | CPU (s) | time ÷ {PEER} |\n| --- | ---: | ---: | ---: |")
    for name, spent in seconds.items():
        rate = scored(dict(zip(references, texts[name], strict=True))).error_rate
        print(f"| {name} | {rate:.1f} | {spent:.1f} | {spent / seconds[PEER]:.2f} |")
    same = sum(a.split() == b.split() for a, b in zip(texts[PEER], texts[OURS], strict=True))
    print(f"\n- {same} of {len(clips)} transcripts are those of {PEER}, letter for letter")
    return all(
        [
            verdict(f"{OURS} ÷ {PEER}", seconds[OURS] / seconds[PEER], 1),
            verdict("search with the model ÷ without", seconds[GUIDED] / seconds[SEARCH], 1.2),
        ]
    )


def generate(model: Path, lang: str) -> Run:
    checkpoint = open_checkpoint(model)
    network = load_network(checkpoint, "WhisperForConditionalGeneration")
    front_end = load_front_end(checkpoint)
    tokenizer = transformers.AutoTokenizer.from_pretrained(checkpoint.folder)
    transformers.logging.set_verbosity_error()

    @inference()
    def run(batch: Sequence[Samples]) -> list[str]:
        mels = front_end([clip / 32768 for clip in batch], sampling_rate=16000, return_tensors="pt")
        tokens = network.generate(**mels, language=lang, task="transcribe", num_beams=5)
        return list(tokenizer.batch_decode(tokens, skip_special_tokens=True))

    return run


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("lm", type=Path)
    parser.add_argument("--lang", required=True)
    parser.add_argument("--model", type=Path, default=Path("hf:openai/whisper-base"))
    parser.add_argument("--utterances", type=int, help="Decode only the first so many.")
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(parser.parse_args(), scratch))
