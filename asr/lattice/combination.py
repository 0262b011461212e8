"""Several systems' lattices as one confusion network (Le et al. 2008, section 4.2)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asr.lattice.collection import LatticeSet
from asr.lattice.consensus import ConfusionNetwork, confusion_network
from asr.lattice.decompose import decompose, subword_table
from asr.lattice.graph import NULL, NULL_WORD, Lattice
from asr.lattice.paths import prune, to_end
from lmbuild.text.languages import get_language
from segmul.errors import InputError, check_ranges, examples
from segmul.runtime.workers import ALL_CORES, Workers

_BEAM = 10.0
"""Paths further than this below the best have too little probability to change a slot."""
_ROUGH_TIMES = 0.1
"""Times count this much where a system's are guesses, as a neural model's often are."""


@dataclass(frozen=True, kw_only=True)
class CombineSettings:
    normalize: bool = True
    """Whether each system's posteriors sum to one before the systems are joined."""
    decompose: bool = True
    """Whether words are cut into units first."""
    scale: float = 0.7
    """Multiplies the paths' scores. Below 1 it flattens the posteriors."""

    def __post_init__(self) -> None:
        check_ranges({"scale": (0.01, 100)}, scale=self.scale)


def combine(
    systems: Sequence[LatticeSet],
    settings: CombineSettings | None = None,
    *,
    subwords: LatticeSet | None = None,
    workers: Workers = ALL_CORES,
) -> dict[str, str]:
    """Each utterance's consensus hypothesis, from the lattices of one or more `systems`.

    `settings` weigh the systems, and `subwords` gives the sub-word information tables.

    >>> lattices = read_lattices("lattices")
    >>> combine([lattices, lattices]) == combine([lattices])
    True
    """
    networks = confusion_networks(systems, settings, subwords=subwords, workers=workers)
    return {name: network.consensus() for name, network in networks}


def confusion_networks(
    systems: Sequence[LatticeSet],
    settings: CombineSettings | None = None,
    *,
    subwords: LatticeSet | None = None,
    workers: Workers = ALL_CORES,
) -> Iterator[tuple[str, ConfusionNetwork]]:
    chosen = settings or CombineSettings()
    ids = _shared_ids([*systems, *([subwords] if subwords else [])] if systems else [])
    any_open = any(system.open_vocabulary for system in systems)
    # Units that a neural model spelt are normalised, so the others' must be, to match them.
    splits = [get_language(s.lang).units if any_open else s.split for s in systems]

    def network(name: str) -> tuple[str, ConfusionNetwork]:
        table = subword_table(subwords.lattices[name]) if subwords else None
        lattices = []
        for system, split in zip(systems, splits, strict=True):
            lattice = prune(system.lattices[name], _BEAM / chosen.scale)
            lattices.append(decompose(lattice, split, table) if chosen.decompose else lattice)
        # A system that failed on this utterance must not outvote the others with its silence.
        lattices = [lattice for lattice in lattices if lattice.word.any()] or lattices
        joined = union(lattices, chosen.normalize, chosen.scale)
        if any_open:
            joined = replace(joined, times=_ROUGH_TIMES * joined.times)
        return name, confusion_network(joined)

    return workers.map_local(network, ids, "combining")


def union(lattices: Sequence[Lattice], normalize: bool, scale: float = 1.0) -> Lattice:
    """The lattices side by side between a new start and a new end, with their weights applied."""
    vocabulary = tuple(dict.fromkeys([NULL_WORD, *(w for x in lattices for w in x.vocabulary)]))
    number = {word: at for at, word in enumerate(vocabulary)}
    firsts = np.cumsum([1, *(len(lattice.times) for lattice in lattices)])
    columns = []
    for lattice, first in zip(lattices, firsts, strict=False):
        scores = scale * lattice.scores()
        entry = -to_end(lattice, scores, summed=True)[0] if normalize else 0.0  # equation 6
        words = np.array([number[word] for word in lattice.vocabulary])[lattice.word]
        columns.append(
            (
                np.concatenate([[0], lattice.source + first, [first + len(lattice.times) - 1]]),
                np.concatenate([[first], lattice.target + first, [firsts[-1]]]),
                np.concatenate([[NULL], words, [NULL]]),
                np.concatenate([[entry], scores, [0.0]]),
            )
        )
    source, target, word, score = map(np.concatenate, zip(*columns, strict=True))
    times = np.concatenate([lattice.times for lattice in lattices])
    joined = Lattice(
        vocabulary,
        np.concatenate([[times.min()], times, [times.max()]]),
        source.astype(np.int32),
        target.astype(np.int32),
        word.astype(np.int32),
        np.zeros(len(score)),
        score,
    )
    return joined.take(np.argsort(source, kind="stable"))


def _shared_ids(systems: Sequence[LatticeSet]) -> list[str]:
    if not systems:
        raise InputError("no lattices to combine. Give at least one folder of them.")
    for number, system in enumerate(systems[1:], 2):
        if differing := sorted(system.lattices.keys() ^ systems[0].lattices.keys()):
            raise InputError(
                f"lattice folders 1 and {number} hold different utterances "
                f"({examples(differing)}). Decode the same corpus for each."
            )
    return list(systems[0].lattices)
