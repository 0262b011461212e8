"""How hard the decoder searches, and how it weighs what it finds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from asr.lattice.ranges import WEIGHT_RANGES
from segmul.errors import check_ranges

_RANGES = {
    **WEIGHT_RANGES,
    "silence_penalty": (0, 200),
    "beam": (1, 100),
    "max_hmms": (100, 10_000_000),
    "top_gaussians": (1, 4096),
}
_LEAST_LOG = -700  # of a double


@dataclass(frozen=True, kw_only=True)
class DecodeSettings:
    """None leaves a setting to the acoustic model's own record, or else to `DEFAULTS`."""

    language_weight: float | None = None
    insertion_penalty: float | None = None
    """Taken from a path's natural-log score for each word."""
    silence_penalty: float | None = None
    """The same for each pause."""
    beam: float | None = None
    """How far below the best a path may fall, in natural logs of the language model."""
    max_hmms: int | None = None
    """About how many phone models may be active in a frame."""
    top_gaussians: int | None = None
    """How many of a state's Gaussians are summed."""
    device: str | None = None
    """Where the model's encoder runs, if it has one: `cpu` (the default), `cuda` or `auto`."""
    vad: bool | None = None
    """Voice activity detection. By default it applies only to audio over a minute long."""
    hotwords: Path | Sequence[str] | None = None
    """A file of names and phrases to favour, or its lines."""

    def __post_init__(self) -> None:
        check_ranges(_RANGES, **self.given())

    def given(self) -> dict[str, float]:
        """The settings of the search that are not left open."""
        return {name: value for name in _RANGES if (value := getattr(self, name)) is not None}

    def completed(self, recorded: Mapping[str, float]) -> DecodeSettings:
        """With every setting filled in, from a model's `recorded` ones where it has them."""
        merged = {**DEFAULTS.given(), **recorded, **self.given()}
        return replace(self, **{name: merged[name] for name in _RANGES})  # type: ignore[arg-type]

    def weights(self) -> tuple[float, float]:
        """The language weight and the insertion penalty."""
        values = DEFAULTS.given() | self.given()
        return values["language_weight"], values["insertion_penalty"]

    def reweighted(self, weight: float, penalty: float) -> DecodeSettings:
        """With these weights, and a beam that makes the search no wider than it is."""
        values = DEFAULTS.given() | self.given()
        beam = max(1, round(values["beam"] * min(1, values["language_weight"] / weight), 2))
        return replace(self, language_weight=weight, insertion_penalty=penalty, beam=beam)

    def for_pocketsphinx(self) -> dict[str, float]:
        """The beams grow with the language weight, since language scores must fit inside them."""
        values = DEFAULTS.given() | self.given()
        weight = values["language_weight"]
        options = {
            name: math.exp(max(_LEAST_LOG, -share * values["beam"] * weight))
            for name, share in _BEAM_SHARES.items()
        }
        return options | {
            "lw": weight * _SEARCH_WEIGHT,
            "fwdflatlw": weight * _SEARCH_WEIGHT,
            "bestpathlw": weight,
            # The last pass scales this penalty up together with the language weight.
            "wip": math.exp(-values["insertion_penalty"] * _SEARCH_WEIGHT),
            "silprob": math.exp(-values["silence_penalty"]),
            "maxhmmpf": int(values["max_hmms"]),
            "topn": int(values["top_gaussians"]),
        }


DEFAULTS = DecodeSettings(
    language_weight=9.5,
    insertion_penalty=0.5,
    silence_penalty=5.3,
    beam=16,
    max_hmms=5000,
    top_gaussians=4,
)
_SEARCH_WEIGHT = 0.8
"""The first two passes weigh the language model less than the last, and so lose fewer words."""
_BEAM_SHARES = {
    "beam": 1.0,
    "pbeam": 0.72,
    "lpbeam": 0.6,
    "lponlybeam": 0.43,
    "wbeam": 0.55,
    "fwdflatbeam": 1.0,
    "fwdflatwbeam": 0.43,
}
