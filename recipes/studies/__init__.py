"""Experiments that do not fit the grid of acoustic by language models.

The recipe table `[study.NAME]` runs the module NAME of this package, which defines
`Settings`, a `Section`, and `run(settings, context) -> Outcome`. The outcome is cached by the
content of the settings' paths.
"""

from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel

from eval.results import Figure, Table
from recipes.runner.cache import Cache
from segmul.workers import Workers


@dataclass(frozen=True)
class Context:
    lang: str
    encoding: str | None
    workers: Workers
    folder: Path
    """The study's own, for files worth keeping."""
    cache: Cache
    """For long steps that a killed or changed run should not repeat."""


class Outcome(BaseModel):
    exhibits: list[Table | Figure]
    notes: list[str] = []
