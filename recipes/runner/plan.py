"""The stages of one run, in order. Planning validates the input and writes nothing."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from recipes.runner.recipe import Recipe
from segmul.errors import InputError, nearest
from segmul.runtime.cache import Cache, Stage
from segmul.runtime.workers import Workers

Make = Callable[[Path], object]


@dataclass
class Plan:
    recipe: Recipe
    path: Path
    cache: Cache
    workers: Workers
    steps: dict[Path, tuple[Stage, Make]] = field(default_factory=dict)

    def add(self, kind: str, label: str, inputs: Iterable[object], make: Make) -> Stage:
        """Stages with equal inputs are one stage."""
        stage = self.cache.stage(kind, label, self.recipe.lang, *inputs)
        return self.steps.setdefault(stage.folder, (stage, make))[0]

    def run(self) -> None:
        steps = list(self.steps.values())
        for stage, make in self.workers.track(steps, "Stages"):
            stage.run(make)

    @contextmanager
    def checking(self, key: str) -> Iterator[None]:
        """Names the recipe and its key in the faults found inside."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}: {key}: {error}") from None


def require_known(name: str, known: Collection[str], what: str) -> None:
    if name not in known:
        remedy = nearest(name, known) if known else "Add it."
        raise InputError(f"there is no {what} called '{name}'. {remedy}")


def require_distinct(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the name '{name}' is used {count} times. Give each its own.")
