"""How unknown words are looked for."""

from dataclasses import dataclass

from segmul.errors import InputError, nearest, setting

METHODS = {
    "entropy": "L2R-ENT",
    "entropy-mi": "L2R-ENT+MI",
    "average-entropy": "MA-ENT",
    "both-edges": "Both edges",
}
"""Each with its name in tables. The first three are the paper's."""


@dataclass(frozen=True)
class DiscoverySettings:
    method: str = "both-edges"
    min_count: int = 2
    """A word found fewer times than this is not listed."""

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"unknown method '{self.method}'. {nearest(self.method, METHODS)}")
        if self.min_count < 1:
            raise InputError(f"{setting('min_count')} is {self.min_count}. Give 1 or more.")
