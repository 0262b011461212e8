"""The stages of one run, in order. Planning validates the input and writes nothing."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from recipes.runner.recipe import Recipe
from segmul.errors import InputError, nearest, warnings_about
from segmul.runtime.cache import Cache, Stage
from segmul.runtime.workers import Workers

Make = Callable[[Path], object]
COMBINE = "combine"
"""The kind of stage that reads decodes, and must follow them if failed clips are tried again."""


@dataclass
class Plan:
    recipe: Recipe
    path: Path
    cache: Cache
    workers: Workers
    is_from_flags: bool = False
    """Whether a command made the recipe, so that its user knows no keys."""
    steps: dict[Path, tuple[Stage, Make]] = field(default_factory=dict)
    subjects: dict[Path, str] = field(default_factory=dict)
    """What the warnings of each stage that decodes are about."""

    def add(
        self, kind: str, label: str, inputs: Iterable[object], make: Make, subject: str = ""
    ) -> Stage:
        """Stages with equal inputs are one stage."""
        stage = self.cache.stage(kind, label, self.recipe.lang, *inputs)
        if subject:
            self.subjects.setdefault(stage.folder, subject)
        return self.steps.setdefault(stage.folder, (stage, make))[0]

    def run(self) -> None:
        steps = list(self.steps.values())
        retries = any(has_failures(stage) for stage, _ in steps)
        for stage, make in self.workers.track(steps, "Stages"):
            if has_failures(stage) or (
                retries and stage.done and stage.folder.name.startswith(COMBINE)
            ):
                stage.forget()
            with warnings_about(self.subjects.get(stage.folder, "")):
                stage.run(make)

    @contextmanager
    def checking(self, key: str) -> Iterator[None]:
        """Names the recipe and its key in the faults found inside."""
        try:
            yield
        except InputError as error:
            if self.is_from_flags:
                raise
            raise InputError(f"{self.path}: {key}: {error}") from None


def has_failures(stage: Stage) -> bool:
    """Whether it is a decode in which clips got no answer. The next run tries those again."""
    return stage.folder.name.startswith("decode-") and stage.done and bool(stage.facts["failures"])


def require_known(name: str, known: Collection[str], what: str) -> None:
    if name not in known:
        remedy = nearest(name, known) if known else "Add it."
        raise InputError(f"there is no {what} called '{name}'. {remedy}")


def require_distinct(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the name '{name}' is used {count} times. Give each its own.")
