"""How a neural recogniser searches, and how much it heeds the language model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from segmul.errors import check_ranges

_RANGES = {"language_weight": (0, 5), "insertion_penalty": (-50, 50), "beam_size": (1, 1000)}


class Defaults(NamedTuple):
    language_weight: float
    unit_cost: float
    """The bonus for a unit, in language weights. It offsets what the model charges for one."""
    beam_size: int


@dataclass(frozen=True, kw_only=True)
class FusionSettings:
    """For Whisper and CTC models. None leaves a setting to the kind of model and the language.

    A text scores `ln P(text | audio) + language_weight * ln P(text) - insertion_penalty * units`.

    >>> FusionSettings(language_weight=0.3, beam_size=8).beam_size
    8
    """

    language_weight: float | None = None
    """From 0, which leaves the language model out, to 5."""
    insertion_penalty: float | None = None
    """For each unit; a bonus if negative. By default a bonus in step with the weight."""
    beam_size: int | None = None
    """How many hypotheses are kept at each step."""
    device: str | None = None
    """Where the network runs: `cpu` (the default), `cuda`, `cuda:1`, `mps` or `auto`."""
    exact: bool | None = None
    """Run in float32, and with Whisper's full padding. It is several times slower on a CPU."""
    vad: bool | None = None
    """False turns voice activity detection off."""
    hotwords: Path | Sequence[str] | None = None
    """A file of names and phrases to favour, or its lines."""

    def __post_init__(self) -> None:
        check_ranges(_RANGES, **{name: getattr(self, name) for name in _RANGES})

    def completed(self, defaults: Defaults) -> FusionSettings:
        weight, penalty = self.language_weight, self.insertion_penalty
        weight = defaults.language_weight if weight is None else weight
        return replace(
            self,
            language_weight=weight,
            insertion_penalty=round(0 - weight * defaults.unit_cost, 3)
            if penalty is None
            else penalty,
            beam_size=self.beam_size or defaults.beam_size,
            device=self.device or "cpu",
        )

    def weights(self) -> tuple[float, float]:
        """The language weight and the insertion penalty."""
        return self.language_weight or 0.0, self.insertion_penalty or 0.0
