"""An existing model, read whole so that it can be adapted or borrowed from."""

from dataclasses import dataclass

import numpy as np

from asr.features.front_end import FrontEnd
from asr.sphinx_files import AcousticModel, load_model
from asr.sphinx_files.arrays import read_array, read_gaussians
from asr.sphinx_files.mdef import Definition, read_definition
from asr.train.forward_backward import Doubles
from asr.train.graphs import STATES
from asr.train.mixtures import Mixtures
from segmul.errors import InputError
from segmul.files.paths import PathLike

_DECODER_FLOOR = 1e-4


@dataclass(frozen=True)
class Source:
    model: AcousticModel
    definition: Definition
    front_end: FrontEnd
    mixtures: Mixtures
    stay: Doubles
    """The self-loop probability of each phone's states."""

    def stamp(self) -> list[tuple[str, int]]:
        """Changes when the model does."""
        return [(path.name, path.stat().st_mtime_ns) for path in sorted(self.model.path.iterdir())]


def read_source(path: PathLike, device: str | None = None) -> Source:
    model = load_model(path)
    folder = model.path
    definition = read_definition(folder / "mdef")
    states = definition.senones.shape[1]
    if model.kind != "continuous" or states != STATES or (folder / "sendump").exists():
        raise InputError(
            f"{folder}: is a {model.kind} model with {states} states a phone. It can decode, "
            f"but only continuous models with {STATES} states can be adapted or borrowed from."
        )
    mixtures = Mixtures.of(
        read_array(folder / "mixture_weights")[:, 0].clip(min=1e-30),
        read_gaussians(folder / "means"),
        read_gaussians(folder / "variances").clip(min=_DECODER_FLOOR),
    )
    matrices = read_array(folder / "transition_matrices")[definition.matrices[: len(model.phones)]]
    floored = matrices.astype(np.float64).clip(min=0) + _DECODER_FLOOR
    stay = np.diagonal(floored, axis1=1, axis2=2) / floored.sum(axis=2)
    return Source(model, definition, FrontEnd.of(model, device), mixtures, stay)
