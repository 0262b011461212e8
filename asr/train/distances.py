"""Distances from our phones to a source model's (Le et al. 2008, equation 1)."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from asr.pronounce import vi
from asr.pronounce.articulation import is_ipa, sound_distance
from asr.pronounce.tones import split_tone
from asr.sphinx_files.mdef import SILENCE
from asr.train.baum_welch import Aligner, Hmm
from asr.train.densities import Densities, densities, score_all
from asr.train.forward_backward import Doubles
from asr.train.graphs import STATES
from asr.train.questions import sum_by
from asr.train.shards import Shard, Speech
from asr.train.source import Source
from segmul.errors import InputError, examples, setting
from segmul.runtime.workers import Workers

_ARPABET_TEXT = """
    AA:ɑ AE:æ AH:ʌ AO:ɔ AW:aʊ AX:ə AXR:ɚ AY:aɪ B:b CH:tʃ D:d DH:ð DX:ɾ EH:ɛ ER:ɝ EY:eɪ F:f G:g HH:h
    IH:ɪ IX:ɨ IY:i JH:dʒ K:k L:l M:m N:n NG:ŋ OW:oʊ OY:ɔɪ P:p R:ɹ S:s SH:ʃ T:t TH:θ UH:ʊ UW:u V:v
    W:w Y:j Z:z ZH:ʒ
"""
_ARPABET = dict(entry.split(":") for entry in _ARPABET_TEXT.split())
_FAR = 2.0


def ipa_distances(phones: Sequence[str], source: Source) -> Doubles:
    """[our phone, source phone]. Tone plays no part."""
    theirs = source.definition.phones
    our_sounds, their_sounds = (
        _sounds(phones, {SILENCE}),
        _sounds(theirs, source.definition.fillers),
    )
    distances = np.full((len(phones), len(theirs)), _FAR)
    for row, ours in our_sounds.items():
        for column, sound in their_sounds.items():
            distances[row, column] = sound_distance(ours, sound)
    distances[phones.index(SILENCE), theirs.index(SILENCE)] = 0
    return distances


def confusion_distances(speech: Speech, hmm: Hmm, source: Source, workers: Workers) -> Doubles:
    """How seldom the source hears each of its phones in the frames that `hmm` gives to ours."""
    theirs = source.definition.phones
    monophones = source.mixtures.take(source.definition.senones[: len(theirs)].ravel())
    task = partial(_confusions, Aligner.of(speech, hmm), densities(monophones))
    families = speech.phones.families
    counts = sum_by(families, sum(workers.map(task, speech.shards), np.zeros(1)), len(families))
    counts = counts[families] + 1e-3
    counts /= np.sqrt(counts.sum(axis=0))  # or phones that are heard everywhere would always win
    fillers = [theirs.index(filler) for filler in source.definition.fillers]
    counts[:, fillers] = 0
    distances: Doubles = 1 - counts / counts.max(axis=1, keepdims=True)
    distances[:, fillers] = distances[speech.phones.silence] = _FAR
    distances[speech.phones.silence, theirs.index(SILENCE)] = 0
    return distances


def _confusions(aligner: Aligner, listener: Densities, shard: Shard) -> Doubles:
    aligned = aligner.align(shard)
    found = aligned.posteriors
    heard = score_all(listener, aligned.blocks).argmax(axis=0) // STATES
    counts = np.zeros((len(aligner.stay), len(listener.constants) // STATES))
    said = aligned.phone_states[found.states] // STATES
    np.add.at(counts, (said, heard[found.times]), found.weights)
    return counts


def _sounds(phones: Sequence[str], fillers: set[str] | frozenset[str]) -> dict[int, str]:
    """By phone number. The names are ARPAbet, those of our Vietnamese rules, or IPA itself."""
    names = {at: split_tone(phone)[0] for at, phone in enumerate(phones) if phone not in fillers}
    for table in (_ARPABET, vi.IPA):
        if table.keys() >= {name.upper() for name in names.values()}:
            return {at: table[name.upper()] for at, name in names.items()}
    unknown = [n for n in names.values() if not is_ipa(n.lower()) or (n.isupper() and len(n) > 1)]
    if unknown:
        raise InputError(
            f"the phones {examples(dict.fromkeys(unknown))} are not IPA, ARPAbet or those of the "
            f"Vietnamese rules. Match them by ear instead, with {setting('distance')} confusion."
        )
    return {at: name.lower() for at, name in names.items()}
