"""A trained model as the files of a Sphinx model folder."""

from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from asr.features.front_end import FrontEnd
from asr.sphinx_files.arrays import write_array, write_gaussians
from asr.sphinx_files.card import CARD
from asr.sphinx_files.mdef import SILENCE, Definition, Ints, write_definition
from asr.sphinx_files.model import DICTIONARY, NETWORK, TRANSFORM
from asr.train.baum_welch import Hmm, own_states
from asr.train.graphs import STATES
from asr.train.mixtures import Mixtures
from asr.train.phones import PhoneSet
from asr.train.selection import SKIPPED
from asr.train.stages import Tied
from asr.train.trees import Forest
from segmul.files.paths import PathLike
from segmul.files.writing import atomic_folder


def model_folder(path: PathLike) -> AbstractContextManager[Path]:
    return atomic_folder(path, CARD, NETWORK, TRANSFORM, SKIPPED, DICTIONARY)


def write_model(
    folder: Path, phones: PhoneSet, triphones: Ints, tied: Tied, front_end: FrontEnd
) -> None:
    _write_structure(folder, phones, triphones, tied.forest)
    write_mixtures(folder, tied.hmm.mixtures)
    _write_transitions(folder, tied.hmm)
    _write_front_end(folder, front_end)


def _write_structure(folder: Path, phones: PhoneSet, triphones: Ints, forest: Forest) -> None:
    """Those of `triphones` whose phone has no tree are left out: the decoder falls back on it."""
    triphones = triphones[(forest.roots[triphones[:, 0]] >= 0).any(axis=1)]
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


def _write_front_end(folder: Path, front_end: FrontEnd) -> None:
    lines = "".join(f"-{name} {value}\n" for name, value in front_end.params().items())
    (folder / "feat.params").write_bytes(lines.encode())
    if front_end.network:
        front_end.network.write(folder / NETWORK)
    if front_end.transform is not None:
        write_array(folder / TRANSFORM, front_end.transform[None], "0.1")


def write_mixtures(folder: Path, mixtures: Mixtures) -> None:
    write_gaussians(folder / "means", mixtures.means)
    write_gaussians(folder / "variances", mixtures.variances)
    write_array(folder / "mixture_weights", mixtures.weights[:, None])


def _write_transitions(folder: Path, hmm: Hmm) -> None:
    stay = hmm.stay[:, :, None]
    matrices = stay * np.eye(STATES, STATES + 1) + (1 - stay) * np.eye(STATES, STATES + 1, 1)
    write_array(folder / "transition_matrices", matrices.astype(np.float32))
