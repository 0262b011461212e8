"""The stages of one run, in order. Planning validates the input and writes nothing."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from recipes.runner.cache import Cache, Stage
from recipes.runner.recipe import AcousticModel, LanguageModel, Recipe
from segmul.errors import InputError, nearest
from segmul.workers import Workers

Make = Callable[[Path], object]

_FLAG = re.compile(r"(?<![^ (])--([a-z-]+)(?: [A-Z]+\b)?")
_KEYS = {key for table in (Recipe, LanguageModel, AcousticModel) for key in table.known_keys()}


@dataclass
class Plan:
    recipe: Recipe
    path: Path
    cache: Cache
    workers: Workers
    steps: dict[Path, tuple[Stage, Make]] = field(default_factory=dict)

    def add(self, kind: str, label: str, inputs: Iterable[object], make: Make) -> Stage:
        """Stages with equal inputs are one stage."""
        recipe = self.recipe
        stage = self.cache.stage(kind, label, recipe.lang, recipe.encoding, *inputs)
        return self.steps.setdefault(stage.folder, (stage, make))[0]

    def run(self) -> None:
        steps = list(self.steps.values())
        for stage, make in self.workers.track(steps, "Stages"):
            stage.run(make)

    @contextmanager
    def checking(self, key: str) -> Iterator[None]:
        """Names the recipe and its key in the faults found inside, and keys in place of flags."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}: {key}: {_FLAG.sub(_as_key, str(error))}") from None


def _as_key(flag: re.Match[str]) -> str:
    key = "dictionary" if flag[1] == "dict" else flag[1].replace("-", "_")
    return f"`{key}`" if key in _KEYS else flag[0]


def require_known(name: str, known: Collection[str], what: str) -> None:
    if name not in known:
        remedy = nearest(name, known) if known else "Add it."
        raise InputError(f"there is no {what} called '{name}'. {remedy}")


def require_distinct(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the name '{name}' is used {count} times. Give each its own.")
