"""What a training or adaptation run tells its caller."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class TrainReport:
    utterances: int
    """Those that were used."""
    seconds: float
    skipped: Mapping[str, str]
    """Why each of the others could not be, by id."""
    phones: int
    senones: int
    """All states of the model, the context-independent ones included."""
    gaussians: int
    log_likelihood: float
    """Per frame of the training speech, in the last pass."""

    def __str__(self) -> str:
        return (
            f"{self.phones} phones, {self.senones} states of {self.gaussians} Gaussians, from "
            f"{self.utterances} utterances ({self.seconds / 60:.1f} minutes); "
            f"{len(self.skipped)} left out"
        )
