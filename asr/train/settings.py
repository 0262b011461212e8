"""What a user can choose about training. Recipe keys have the same names."""

import math
from dataclasses import dataclass
from pathlib import Path

from asr.pronounce.pronouncer import Pronouncer
from segmul.errors import InputError, nearest, setting

PRESETS = ("paper", "best", "pretrained")
DEFAULT_ENCODER = Path("hf:openai/whisper-small")
DISTANCES = ("ipa", "confusion")
MAX_GAUSSIANS = 128
MAX_TIED_STATES = 30_000


@dataclass(frozen=True, kw_only=True)
class TrainSettings:
    lang: str | None = None
    """By default the one that the transcripts' script tells."""
    preset: str = "paper"
    dictionary: Path | None = None
    """Pronunciations to use instead of the language's rules."""
    dialect: str | None = None
    """Of the Vietnamese rules. By default northern for the paper preset, and otherwise written."""
    gaussians: int = 16
    senones: int | None = None
    """Tied triphone states. By default their number follows the amount of speech."""
    pitch: bool = False
    """Add pitch and voicing to the cepstra. The other presets always do."""
    triphones: bool = True
    """False gives a context-independent model."""
    minutes: float | None = None
    """Train on only this much of the corpus, drawn evenly from all of it."""
    source: Path | None = None
    """A model of another language, whose Gaussians are borrowed and then adapted."""
    distance: str = "ipa"
    """How the source's phones are matched to ours."""
    encoder: Path | None = None
    """For the pretrained preset: a folder or `hf:NAME`. By default `hf:openai/whisper-small`."""
    device: str | None = None
    """Where the encoder runs: `cpu` (the default), `cuda`, `cuda:1`, `mps` or `auto`."""

    def __post_init__(self) -> None:
        self.pronouncer()
        for name, valid in (("preset", PRESETS), ("distance", DISTANCES)):
            if (value := getattr(self, name)) not in valid:
                raise InputError(f"unknown {name} '{value}'. {nearest(value, valid)}")
        for name, most in (("gaussians", MAX_GAUSSIANS), ("senones", MAX_TIED_STATES)):
            if (value := getattr(self, name)) is not None and not 1 <= value <= most:
                raise InputError(f"{name} is {value}. Give a number from 1 to {most}.")
        if self.minutes is not None and not 0 < self.minutes < math.inf:
            raise InputError(f"minutes is {self.minutes}. Give more than 0, or leave it out.")
        if self.source is not None and (self.pitch or self.preset != "paper"):
            raise InputError(
                "a model borrowed from a source keeps the source's features. Leave out pitch "
                "and the preset, or the source."
            )
        if self.preset != "pretrained" and (self.encoder or (self.device and not self.source)):
            raise InputError(
                f"{setting('encoder' if self.encoder else 'device')} is for the preset "
                f"'pretrained', and {setting('preset')} is '{self.preset}'. Change one of them."
            )

    def encoder_name(self) -> Path | None:
        return Path(self.encoder or DEFAULT_ENCODER) if self.preset == "pretrained" else None

    def pronouncer(self) -> Pronouncer:
        usual = "northern" if self.preset == "paper" else "written"
        return Pronouncer.usual(self.lang or "vi", self.dialect or usual)
