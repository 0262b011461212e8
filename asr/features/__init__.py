"""From samples to features: the decoder's cepstra, pitch, and a trained network's outputs."""

from __future__ import annotations  # or `inspect.signature` fails on the lazy imports

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from segmul.runtime.workers import one_blas_thread

if TYPE_CHECKING:
    from asr.sphinx_files import AcousticModel


def decoder_input(
    model: AcousticModel, samples: NDArray[np.int16], *, device: str | None = None
) -> NDArray[np.int16] | NDArray[np.float32]:
    """What the decoder of `model` must be fed for mono `samples` at the model's rate.

    Either the samples themselves, for `process_raw`, or rows of float32, for `process_cep`.
    `device` is where the model's encoder runs, if it has one.

    >>> import numpy as np
    >>> decoder_input(load_acoustic_model("model"), np.zeros(16000, np.int16)).dtype
    dtype('int16')
    """
    if model.card is None or not (model.card.pitch or model.card.network):
        return samples
    from asr.features.front_end import FrontEnd

    with one_blas_thread():
        return FrontEnd.of(model, device).static(samples)
