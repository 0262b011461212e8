"""Gates the models in a run's folder by their frame accuracy on held-out speech.

    python frames.py RESULTS CORPUS [--update]

Each model aligns the transcripts to the speech. A frame is right if the state that scores it best
belongs to the aligned phone. Silence is left out.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from asr.corpus import read_corpus
from asr.pronounce.pronouncer import Pronouncer
from asr.train.baum_welch import Aligner, Hmm, save_senones
from asr.train.phones import PhoneSet
from asr.train.selection import select
from asr.train.shards import MEASURED, Extractor
from asr.train.source import read_source
from asr.train.transcripts import read_words
from segmul.runtime.workers import ALL_CORES, one_blas_thread

BASELINE = Path(__file__).with_name("frames.json")
TOLERANCE = 2.0
"""In points. Another processor trains another model, which moved the accuracy by up to 0.9."""


def log_densities(mixtures, frames):
    """Of each frame in each state. Plain NumPy, so that a fault in the kernels cannot hide."""
    means, precisions = mixtures.means.astype(float), 1 / mixtures.variances.astype(float)
    constants = np.log(mixtures.weights) + (np.log(precisions) - means**2 * precisions).sum(2) / 2
    slopes = np.concatenate([means * precisions, -precisions / 2], axis=2)
    terms = np.tensordot(np.hstack([frames, frames**2]), slopes, (1, 2)) + constants
    peak = terms.max(axis=2)
    return peak + np.log(np.exp(terms - peak[..., None]).sum(axis=2))


@one_blas_thread()
def frame_accuracy(model, utterances):
    source = read_source(model)
    card, definition, front_end = source.model.card, source.definition, source.front_end
    transcripts = read_words(utterances, Pronouncer(card.lang, card.dialect), None)
    extractor = Extractor(front_end.analysis, front_end.features)
    selection = select(utterances, transcripts, PhoneSet(definition.phones), extractor)
    # Tones of a vowel may share a state.
    bases = np.r_[np.arange(len(definition.phones)), definition.triphones[:, 0]]
    phones_of = np.zeros((definition.senone_count, len(definition.phones)), bool)
    phones_of[definition.senones, bases[:, None]] = True
    right = []
    with (
        tempfile.TemporaryDirectory() as scratch,
        selection.prepared(Path(scratch, "model"), None, ALL_CORES) as (speech, _),
    ):
        senones = definition.senones[definition.rows(speech.triphones)]
        aligner = Aligner.of(speech, Hmm(source.mixtures, source.stay, senones))
        for shard in speech.shards:
            save_senones(aligner, shard)
            clips = zip(shard.utterances(MEASURED), shard.utterances("senones"), strict=True)
            for frames, aligned in clips:
                spoken = ~phones_of[aligned, speech.phones.silence]
                best = log_densities(source.mixtures, frames[spoken]).argmax(axis=1)
                right += list((phones_of[best] & phones_of[aligned[spoken]]).any(axis=1))
    return round(100 * float(np.mean(right)), 2)


def main(results, corpus, *flags):
    utterances, baseline = read_corpus(corpus)[::2], json.loads(BASELINE.read_text())
    found = {name: frame_accuracy(Path(results, "models", name), utterances) for name in baseline}
    if "--update" in flags:
        BASELINE.write_text(json.dumps(baseline := found, indent=1) + "\n")
    for name, stored in baseline.items():
        print(f"{name}: frame accuracy {found[name]:.2f}%, baseline {stored:.2f}%")
    if worse := [name for name in baseline if not found[name] >= baseline[name] - TOLERANCE]:
        sys.exit(f"Frame accuracy fell by over {TOLERANCE} points: {', '.join(worse)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
