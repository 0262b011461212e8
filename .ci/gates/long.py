"""Fails if a long recording loses speech that its sentences, given one by one, do not lose.

python .ci/gates/long.py FOLDER
"""

import lzma
import os
import sys
import warnings
from itertools import islice
from pathlib import Path

import numpy as np
import soundfile

import segmul
from asr.corpus.audio import load_audio

CORPORA, RATE, MODEL = Path(os.environ["SEGMUL_CORPORA"]), 16_000, "hf:openai/whisper-tiny"
TEXTS = {"th": "th/thaigov.txt.xz", "zh": "zh-wiki/train.txt.xz"}
MOST_DELETIONS, MOST_ERRORS = 3, 5
"""In points above the sentences'. One lost sentence is about 3, and a changed cut moves errors."""


def levelled(utterance: segmul.Utterance) -> np.ndarray:
    samples = load_audio(utterance, RATE)
    return samples * (0.05 / samples.std())


def holds(lang: str, folder: Path) -> bool:
    with lzma.open(CORPORA / TEXTS[lang], "rt", encoding="utf-8") as lines:
        (folder / "text.txt").write_text("".join(islice(lines, 3000)), "utf-8")
    lm, audio = folder / f"{lang}.arpa", folder / f"{lang}.wav"
    segmul.build_model(folder / "text.txt", lm, segmul.BuildSettings(lang=lang, preset="best"))
    sentences = segmul.read_corpus(CORPORA / f"{lang}-speech/dev.tsv")
    parts = [levelled(each) for each in sentences]
    [music] = segmul.read_corpus(CORPORA / "sounds/music/vibe-ace.ogg")
    parts.insert(len(parts) // 2, levelled(music)[: 15 * RATE])
    soundfile.write(audio, np.concatenate(parts).clip(-1, 1), RATE)

    def rates(corpus: object) -> tuple[float, float]:
        heard = segmul.decode_corpus(corpus, MODEL, lm, lang=lang).hypotheses.values()
        said = (each.text for each in sentences)
        found = segmul.score([" ".join(said)], [" ".join(heard)], lang, fold_scripts=True)
        return found.error_rate, 100 * found.edits.deletions / found.edits.reference_length

    (errors, deletions), (usual_errors, usual_deletions) = rates(audio), rates(sentences)
    print(
        f"{lang}, whole and by sentence: {errors:.1f}% and {usual_errors:.1f}% errors, "
        f"{deletions:.1f}% and {usual_deletions:.1f}% deletions"
    )
    return errors <= usual_errors + MOST_ERRORS and deletions <= usual_deletions + MOST_DELETIONS


if __name__ == "__main__":
    warnings.simplefilter("ignore", segmul.SegmulWarning)
    results = [holds(lang, Path(sys.argv[1])) for lang in TEXTS]
    sys.exit(not all(results))
