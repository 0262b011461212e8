"""Everything between a model's samples and its Gaussians."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from asr.features.cepstra import (
    Analysis,
    Floats,
    cepstra,
    power_spectra,
    subtract_mean,
    with_derivatives,
)
from asr.features.pitch import pitch_features
from asr.sphinx import AcousticModel

STANDARD = Analysis(
    lowerf=130, upperf=6800, nfilt=25, transform="dct", lifter=22, remove_noise=True
)


@dataclass(frozen=True)
class FrontEnd:
    analysis: Analysis = STANDARD
    pitch: bool = False

    @classmethod
    def of(cls, model: AcousticModel) -> Self:
        return cls(STANDARD, bool(model.card and model.card.pitch))

    def static(self, samples: NDArray[np.int16]) -> Floats:
        """What the decoder's `process_cep` takes."""
        columns = cepstra(power_spectra(samples, self.analysis), self.analysis)
        if self.pitch:
            return np.hstack([columns, pitch_features(samples, self.analysis)])
        return columns

    def complete(self, static: Floats) -> Floats:
        """The steps that the decoder then takes itself."""
        return with_derivatives(subtract_mean(static))

    def params(self) -> dict[str, str]:
        width = str(self.analysis.ncep + 2 * self.pitch)
        fixed = {"feat": "1s_c_d_dd", "agc": "none", "cmn": "batch", "varnorm": "no"}
        return {**self.analysis.params(), "ncep": width, "ceplen": width, **fixed}
