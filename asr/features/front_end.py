"""Everything between a model's samples and its Gaussians."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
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
from asr.features.network import Network, measure, normalised
from asr.features.pitch import pitch_features
from asr.neural.encoder import Encoder, recorded_encoder
from asr.sphinx_files import AcousticModel
from asr.sphinx_files.arrays import damaged, read_array
from asr.sphinx_files.card import EncoderCard
from asr.sphinx_files.model import NETWORK, TRANSFORM
from segmul.errors import InputError

STANDARD = Analysis(
    lowerf=130, upperf=6800, nfilt=25, transform="dct", lifter=22, remove_noise=True
)

_PITCH_COLUMNS = 2
_FIXED = {"feat": "1s_c_d_dd", "agc": "none", "varnorm": "no"}
_UNUSED = ("doublebw", "remove_dc", "logspec", "smoothspec", "svspec", "warp_params", "ldadim")


@dataclass(frozen=True)
class FrontEnd:
    analysis: Analysis = STANDARD
    pitch: bool = False
    network: Network | None = None
    """Takes the place of the cepstra and their derivatives."""
    transform: Floats | None = None
    encoder: Encoder | None = None
    """Feeds the network, beside the mel energies and the pitch."""

    @classmethod
    def of(cls, model: AcousticModel, device: str | None = None) -> Self:
        """Refuses the few front ends that only the decoder can compute."""
        if model.card and model.card.network:
            changed = (model.path / NETWORK).stat().st_mtime_ns
            network, encoder = _network(model.path, changed, model.card.encoder, device)
            return cls(pitch=True, network=network, encoder=encoder)
        params, pitch = dict(model.front_end), bool(model.card and model.card.pitch)
        unknown = [name for name, value in _FIXED.items() if params.get(name, value) != value]
        unknown += [name for name in _UNUSED if params.get(name, "no") not in ("no", "false", "0")]
        if unknown or params.get("cmn") == "none":
            name = [*unknown, "cmn"][0]
            raise InputError(
                f"{model.path}: its features use -{name} {params[name]}, which segmul can decode "
                "but not train with. Use a model with plain cepstra and their derivatives."
            )
        if pitch:
            params["ncep"] = str(STANDARD.ncep)
        try:
            analysis = Analysis.parse(params)
        except (ValueError, OverflowError) as error:
            raise damaged(model.path / "feat.params", str(error)) from None
        path = model.path / TRANSFORM
        return cls(analysis, pitch, None, read_array(path)[0] if path.exists() else None)

    def static(self, samples: NDArray[np.int16]) -> Floats:
        """What the decoder's `process_cep` takes."""
        if self.network:
            encoded = self.encoder(samples) if self.encoder and len(samples) else None
            return self.network(normalised(measure(samples)), encoded)
        columns = cepstra(power_spectra(samples, self.analysis), self.analysis)
        if self.pitch:
            return np.hstack([columns, pitch_features(samples, self.analysis)])
        return columns

    def features(self, samples: NDArray[np.int16]) -> Floats:
        """The same, after the steps that the decoder takes itself."""
        if self.network:
            return self.static(samples)
        features = with_derivatives(subtract_mean(self.static(samples)))
        return features if self.transform is None else features @ self.transform.T

    def params(self) -> dict[str, str]:
        """The lines of feat.params."""
        steps, width = {"cmn": "batch"}, self.analysis.ncep + _PITCH_COLUMNS * self.pitch
        if self.network:
            steps, width = {"feat": "1s_c", "cmn": "none"}, self.network.width
        return self.analysis.params() | _FIXED | steps | {"ncep": str(width), "ceplen": str(width)}


@lru_cache(maxsize=1)
def _network(
    folder: Path, changed: int, card: EncoderCard | None, device: str | None
) -> tuple[Network, Encoder | None]:
    encoder = recorded_encoder(card, folder, device) if card else None
    return Network.read(folder / NETWORK, encoder.width if encoder else 0), encoder
