"""A trained model as the files of a Sphinx model folder."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from asr.sphinx.arrays import write_array, write_gaussians
from asr.sphinx.mdef import SILENCE, Definition, Ints, write_definition
from asr.train.baum_welch import Hmm, own_states
from asr.train.graphs import STATES
from asr.train.mixtures import Mixtures
from asr.train.phones import PhoneSet
from asr.train.trees import Forest


def write_structure(folder: Path, phones: PhoneSet, triphones: Ints, forest: Forest) -> None:
    """Those of `triphones` whose phone has no tree are left out: the decoder falls back on it."""
    triphones = triphones[(forest.roots >= 0).any(axis=1)[triphones[:, 0]]]
    own = np.arange(len(phones), dtype=np.int32)
    definition = Definition(
        phones.names,
        frozenset([SILENCE]),
        triphones,
        np.concatenate([own_states(own), forest.tie(triphones)]),
        np.concatenate([own, triphones[:, 0]]),
        forest.senone_count,
    )
    write_definition(folder / "mdef", definition)
    fillers = "".join(f"{word} {SILENCE}\n" for word in ("<s>", "</s>", "<sil>"))
    (folder / "noisedict").write_bytes(fillers.encode())


def write_front_end(folder: Path, params: Mapping[str, str]) -> None:
    lines = "".join(f"-{name} {value}\n" for name, value in params.items())
    (folder / "feat.params").write_bytes(lines.encode())


def write_mixtures(folder: Path, mixtures: Mixtures) -> None:
    write_gaussians(folder / "means", mixtures.means)
    write_gaussians(folder / "variances", mixtures.variances)
    write_array(folder / "mixture_weights", mixtures.weights[:, None])


def write_transitions(folder: Path, hmm: Hmm) -> None:
    stay = hmm.stay[:, :, None]
    matrices = stay * np.eye(STATES, STATES + 1) + (1 - stay) * np.eye(STATES, STATES + 1, 1)
    write_array(folder / "transition_matrices", matrices.astype(np.float32))
