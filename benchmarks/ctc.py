"""The CTC search against pyctcdecode, on an4 with wav2vec2's output and one ARPA trigram model.

Then on synthetic output in Vietnamese, Thai and Chinese, which shows only the speed.

pip install --no-deps pyctcdecode pygtrie      (it pins an old numpy, which it does not need)
python benchmarks/ctc.py [--keep FOLDER]
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import islice, product
from pathlib import Path

import numpy as np
from measure import corpora, verdict
from numpy.typing import NDArray
from pyctcdecode import build_ctcdecoder

from asr import FusionSettings, Utterance, decode_ctc, read_corpus
from asr.corpus.audio import load_audio
from asr.neural.checkpoint import open_checkpoint
from asr.neural.encoder import Encoder
from eval import compare, score
from eval.error_rate import Score
from lmbuild import BuildSettings, build_model, get_language, load_scorer
from segmul.files.reading import read_lines
from segmul.files.writing import write_lines

MODEL = Path("hf:facebook/wav2vec2-base-960h")
WEIGHTS, BONUSES, DEV_STEP = (0.5, 1.0, 2.0), (1.5, 4.0, 8.0), 16
PEER, NARROW, OURS = "pyctcdecode", "pyctcdecode, beam 32", "segmul"
GOLD = {"vi": "vi-everyday/train.txt", "th": "th/train.seg.txt", "zh": "zh-pd1998/train.seg.txt.xz"}
TRAINING_LINES, CLIPS = 3000, 50

Frames = NDArray[np.float32]
Search = Callable[[Frames], str]


def main(folder: Path) -> bool:
    train, test = (read_corpus(corpora() / "an4" / part) for part in ("train", "test"))
    dev, lm = train[::DEV_STEP], folder / "lm.arpa"
    texts = (each.text or "" for at, each in enumerate(train) if at % DEV_STEP)
    write_lines(folder / "text.txt", map(get_language("generic").normalize, texts))
    build_model(folder / "text.txt", lm, BuildSettings(segmented=True, smoothing="kneser-ney"))
    heard = network_output(dev + test, folder / "frames.npz")
    ids = open_checkpoint(MODEL).read("vocab.json")
    tokens = [token.lower() for token in sorted(ids, key=ids.__getitem__)]
    scorer = load_scorer(lm, "generic")

    def ours(weight: float, bonus: float) -> Search:
        settings = FusionSettings(language_weight=weight, insertion_penalty=-bonus)
        return partial(decode_ctc, tokens=tokens, scorer=scorer, settings=settings)

    def peer(weight: float, bonus: float, **options: int) -> Search:
        return partial(
            build_ctcdecoder(tokens, str(lm), alpha=weight, beta=bonus).decode, **options
        )

    def run(search: Search, utterances: list[Utterance]) -> tuple[Score, float]:
        started = time.process_time()
        found = {each.id: search(heard[each.id]) for each in utterances}
        seconds = time.process_time() - started
        return score({each.id: each.text or "" for each in utterances}, found, "generic"), seconds

    searches = {"no language model": partial(decode_ctc, tokens=tokens)}
    for name, make in (PEER, peer), (NARROW, partial(peer, beam_width=32)), (OURS, ours):
        if name != NARROW:
            errors = {w: run(make(*w), dev)[0].edits.errors for w in product(WEIGHTS, BONUSES)}
            weights = min(errors, key=errors.__getitem__)
            print(f"- {name}: weight and bonus {weights}, tuned on {len(dev)} held-out utterances")
        searches[name] = make(*weights)
    for search in searches.values():
        run(search, dev[:1])  # which loads the kernels
    results = {name: run(search, test) for name, search in searches.items()}
    (theirs, their_seconds), (own, own_seconds) = results[PEER], results[OURS]
    print(f"\n| search | WER | CPU (s) | time ÷ {PEER} |\n| --- | ---: | ---: | ---: |")
    for name, (result, spent) in results.items():
        print(f"| {name} | {result.error_rate:.1f} | {spent:.2f} | {spent / their_seconds:.2f} |")
    print(f"\n- paired test of {OURS} and {PEER}: p = {compare(theirs, own).p_value:.3f}")
    return all(
        [
            verdict(f"errors ÷ {PEER}'s", own.edits.errors / theirs.edits.errors, 1),
            verdict(f"time ÷ {PEER}'s", own_seconds / their_seconds, 1 / 3),
        ]
    )


def synthetic(folder: Path) -> None:
    """Both get spaces between words, since pyctcdecode needs them. Nothing is tuned.

    We normalise each new spelling once, in Python. A second pass shows the search without that.
    """
    print(f"\n| synthetic | tokens | {PEER} (s) | {OURS} (s) | again (s) | error rates |")
    print(f"|{' --- |' * 6}")
    for lang, gold in GOLD.items():
        language, text, lm = get_language(lang), folder / f"{lang}.txt", folder / f"{lang}.arpa"
        lines = [
            " ".join(filter(None, map(language.normalize, line.split())))
            for line in islice(read_lines(corpora() / gold), TRAINING_LINES)
        ]
        said = [line for line in lines[::10] if 20 < len(line) < 150][:CLIPS]
        write_lines(text, (line for at, line in enumerate(lines) if at % 10))
        build_model(text, lm, BuildSettings(lang=lang, segmented=True, smoothing="kneser-ney"))
        tokens, clips = synthetic_output("".join(lines), said)
        ours = partial(decode_ctc, tokens=tokens, scorer=load_scorer(lm, lang))
        peer = build_ctcdecoder(["", *tokens[1:]], str(lm), alpha=0.5, beta=1.5).decode
        seconds, rates = [], []
        for search in peer, ours, ours:
            search(clips[0][:9])  # which loads the kernels
            started = time.process_time()
            found = list(map(search, clips))
            seconds.append(time.process_time() - started)
            texts = ({str(at): line for at, line in enumerate(each)} for each in (said, found))
            rates.append(f"{score(*texts, lang).error_rate:.1f}")
        times = " | ".join(f"{each:.2f}" for each in seconds)
        print(f"| {lang} | {len(tokens)} | {times} | {rates[0]} and {rates[1]} |")


def synthetic_output(text: str, lines: list[str]) -> tuple[list[str], list[Frames]]:
    """Three frames for each character. In the first, four others are its rivals."""
    tokens, random, clips = ["<pad>", *sorted(set(text))], np.random.default_rng(0), []
    ids = {token: at for at, token in enumerate(tokens)}
    common = np.array([ids[character] for character in text])
    for line in lines:
        logits = random.normal(-10 - np.log(len(tokens)), 1.5, (3 * len(line), len(tokens)))
        frames, logits[:, 0] = 3 * np.arange(len(line)), 0
        for rival in (0, *random.choice(common, (4, len(line)))):
            logits[frames, rival] = random.normal(-6, 2.5, len(line))
        logits[frames, [ids[character] for character in line]] = 0
        clips.append((logits - np.log(np.exp(logits).sum(1, keepdims=True))).astype(np.float32))
    return tokens, clips


def network_output(utterances: list[Utterance], kept: Path) -> dict[str, Frames]:
    if not kept.exists():
        encoder = Encoder(open_checkpoint(MODEL))
        np.savez(kept, **{u.id: encoder(load_audio(u, 16000)).levels for u in utterances})
    return {name: frames.astype(np.float32) for name, frames in np.load(kept).items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="Keeps the network's output for the next run.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = parser.parse_args().keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        is_met = main(folder)
        synthetic(folder)
        sys.exit(not is_met)
