"""A model for a new language from another's Gaussians (Le et al. 2008, section 3)."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from asr.adapt.distances import confusion_distances, ipa_distances
from asr.adapt.estimates import adapted
from asr.adapt.source import Source
from asr.sphinx.mdef import Ints
from asr.train.baum_welch import Hmm, own_states
from asr.train.forward_backward import Doubles
from asr.train.graphs import STATES
from asr.train.stages import Stages, Tied

_CONTEXT_WEIGHTS = (1.0, 0.25, 0.25)
"""The alphas of equation 4, for the phone itself and its two neighbours."""
_MAP_PASSES = 5


def bootstrap(stages: Stages, source: Source, distance: str, leaves: int) -> Tied:
    speech, theirs = stages.speech, source.definition
    if distance == "ipa":
        distances = ipa_distances(speech.phones.names, source)
    else:
        distances = confusion_distances(speech, stages.monophones(), source, stages.workers)
    nearest = distances.argmin(axis=1)  # equation 2
    borrowed = source.mixtures.take(theirs.senones[nearest].ravel())
    monophones = Hmm(borrowed, source.stay[nearest], own_states(speech.triphones[:, 0]))
    monophones = adapted(stages, "Monophones", monophones, "both", _MAP_PASSES)
    tied = stages.tied("Trees", monophones, leaves, share_tones=False)
    if not leaves:
        return Tied(tied.forest, monophones)
    triphones, senones = theirs.triphones, theirs.senones[len(theirs.phones) :]
    if not len(triphones):  # a context-independent source: each phone stands between silences
        silence = theirs.phones.index(speech.phones.names[speech.phones.silence])
        triphones = np.full((len(theirs.phones), 4), silence, np.int32)
        triphones[:, 0], senones = np.arange(len(triphones)), theirs.senones
    chosen = np.resize(theirs.senones[nearest].ravel(), tied.forest.senone_count)
    for state in range(STATES):
        ours, found = nearest_clusters(
            (speech.triphones, tied.hmm.senones[:, state]),
            (triphones, senones[:, state]),
            distances,
        )
        chosen[ours] = found
    own = theirs.senones[nearest].size
    chosen[:own] = theirs.senones[nearest].ravel()
    hmm = replace(tied.hmm, mixtures=source.mixtures.take(chosen))
    hmm = adapted(stages, "Triphones", hmm, "both", _MAP_PASSES)
    for array in ("weights", "means", "variances"):  # the decoder looks ahead with monophones
        getattr(hmm.mixtures, array)[:own] = getattr(monophones.mixtures, array)
    return Tied(tied.forest, hmm)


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
