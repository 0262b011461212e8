"""A model for a new language from another's Gaussians (Le et al. 2008, section 3)."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from asr.sphinx_files.mdef import SILENCE, Definition, Ints
from asr.train.adaptation import adapted
from asr.train.baum_welch import Hmm, own_states
from asr.train.distances import confusion_distances, ipa_distances
from asr.train.forward_backward import Doubles
from asr.train.graphs import STATES
from asr.train.source import Source
from asr.train.stages import Stages, Tied

_CONTEXT_WEIGHTS = (1.0, 0.25, 0.25)
"""The alphas of equation 4, for the phone itself and its two neighbours."""
_MAP_PASSES = 3


def bootstrap(stages: Stages, source: Source, distance: str, leaves: int) -> Tied:
    speech, theirs = stages.speech, source.definition
    # Borrowed mixtures that align the speech themselves settle on their own first mistakes.
    guide = stages.monophones()
    if distance == "ipa":
        distances = ipa_distances(speech.phones.names, source)
    else:
        distances = confusion_distances(speech, guide, source, stages.workers)
    nearest = distances.argmin(axis=1).astype(np.int32)  # equation 2
    monophones = _monophones(stages, source, nearest, guide)
    tied = stages.tied("Trees", monophones, leaves, share_tones=False)
    if not leaves:
        return Tied(tied.forest, monophones)
    own = theirs.senones[nearest].ravel()
    chosen = np.resize(own, tied.forest.senone_count)
    triphones, senones = _triphones_of(theirs)
    for state in range(STATES):
        ours, found = nearest_clusters(
            (speech.triphones, tied.hmm.senones[:, state]),
            (triphones, senones[:, state]),
            distances,
        )
        chosen[ours] = found
    chosen[: len(own)] = own
    hmm = replace(tied.hmm, mixtures=source.mixtures.take(chosen))
    hmm = adapted(stages, "Borrowed triphones", hmm, "both", _MAP_PASSES, monophones)
    hmm = adapted(stages, "Triphones", hmm, "map", _MAP_PASSES)
    for array in ("weights", "means", "variances"):  # the decoder looks ahead with monophones
        getattr(hmm.mixtures, array)[: len(own)] = getattr(monophones.mixtures, array)
    return Tied(tied.forest, hmm)


def _triphones_of(source: Definition) -> tuple[Ints, Ints]:
    """With their senones. In a context-independent source, each phone stands between silences."""
    if len(source.triphones):
        return source.triphones, source.senones[len(source.phones) :]
    triphones = np.full((len(source.phones), 4), source.phones.index(SILENCE), np.int32)
    triphones[:, 0] = np.arange(len(triphones))
    return triphones, source.senones


def _monophones(stages: Stages, source: Source, nearest: Ints, guide: Hmm) -> Hmm:
    """All the tones of a vowel adapt its borrowed Gaussians together, and then each its own."""
    speech, families = stages.speech, stages.speech.phones.families
    lenders = nearest[np.unique(families, return_index=True)[1]]
    borrowed = source.mixtures.take(source.definition.senones[lenders].ravel())
    toneless = Hmm(borrowed, source.stay[nearest], guide.senones)
    toneless = adapted(stages, "Borrowed monophones", toneless, "both", _MAP_PASSES, guide)
    mixtures = toneless.mixtures.take(own_states(families).ravel())
    toned = Hmm(mixtures, toneless.stay, own_states(speech.triphones[:, 0]))
    return adapted(stages, "Tones", toned, "map", _MAP_PASSES)


def nearest_clusters(
    ours: tuple[Ints, Ints], theirs: tuple[Ints, Ints], distances: Doubles
) -> tuple[Ints, Ints]:
    """Equations 3 to 5, for triphones and their senones: our senones, and the nearest to each.

    The mean over all pairs of triphones needs only each cluster's share of each phone.
    """
    our_senones, our_shares = _phone_shares(*ours, distances.shape[0])
    their_senones, their_shares = _phone_shares(*theirs, distances.shape[1])
    apart = np.tensordot(_CONTEXT_WEIGHTS, our_shares @ distances @ their_shares.mT, 1)
    return our_senones, their_senones[apart.argmin(axis=1)]


def _phone_shares(triphones: Ints, senones: Ints, phones: int) -> tuple[Ints, NDArray[np.float64]]:
    """The distinct senones, and [slot, senone, phone] shares."""
    distinct, clusters = np.unique(senones, return_inverse=True)
    counts = np.zeros((len(_CONTEXT_WEIGHTS), len(distinct), phones))
    for slot, slot_counts in enumerate(counts):
        np.add.at(slot_counts, (clusters, triphones[:, slot]), 1)
    return distinct, counts / counts.sum(axis=2, keepdims=True)
