"""Runs a recipe into a results folder, or shows what running it would do."""

import json
import platform
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from eval.report import check_report_folder, write_report
from eval.results import Provenance, Results
from recipes.runner.experiment import Experiment
from recipes.runner.exports import export
from recipes.runner.loading import Tables, find_recipe, load_recipe
from recipes.runner.plan import Plan
from recipes.studies import all_studies
from segmul.errors import overheard_warnings
from segmul.files.paths import PathLike
from segmul.files.writing import LISTING, check_replaceable, sole_use
from segmul.runtime.cache import Cache, Stage
from segmul.runtime.workers import ALL_CORES, Workers

_CODE = ("segmul", "lmbuild", "asr", "eval", "translation", "recipes")
_PACKAGES = ("segmul", "pocketsphinx", "ufal-kenlm", "rapidfuzz", "numpy", "numba")


def run_recipe(
    recipe: PathLike,
    output: PathLike,
    *,
    overrides: Sequence[str] = (),
    cache: PathLike | None = None,
    workers: Workers = ALL_CORES,
) -> Results:
    """Run the file `recipe`, or a shipped recipe by its name, into the folder `output`.

    `overrides` are `key.key=value`. Finished stages are kept in the folder `cache`, by default one
    in `output`.

    >>> results = run_recipe("recipe.toml", "renamed", overrides=["lm.lm_1.name=first"])
    >>> results.language_models[0].name
    'first'
    """
    folder = Path(output)
    with overheard_warnings() as warnings, ExitStack() as locks:
        experiment, written = _prepare(recipe, folder, overrides, cache, workers)
        for place in {folder.resolve(), experiment.plan.cache.folder.resolve()}:
            locks.enter_context(sole_use(place))
        experiment.plan.run()
        results = experiment.gather(_provenance(experiment, written), warnings)
        export(experiment, folder)
        write_report(results, folder)
    return results


def dry_run(
    recipe: PathLike,
    output: PathLike,
    *,
    overrides: Sequence[str] = (),
    cache: PathLike | None = None,
    workers: Workers = ALL_CORES,
) -> list[Stage]:
    """Validate the recipe and its input, warn of leaks, and write nothing."""
    with overheard_warnings():
        plan = _prepare(recipe, Path(output), overrides, cache, workers)[0].plan
        for stage, make in plan.steps.values():
            if stage.folder.name.startswith("leaks-"):
                make(stage.folder)
    return [stage for stage, _ in plan.steps.values()]


def _prepare(
    name: PathLike, folder: Path, overrides: Sequence[str], cache: PathLike | None, workers: Workers
) -> tuple[Experiment, Tables]:
    path = find_recipe(name)
    studies = all_studies()
    recipe, written = load_recipe(path, overrides, studies)
    check_report_folder(folder)
    for part in ("models", "hypotheses"):
        check_replaceable(folder / part, LISTING)
    workers = replace(
        workers, jobs=workers.jobs or recipe.jobs, cluster=workers.cluster or recipe.cluster
    )
    plan = Plan(recipe, path, Cache(Path(cache or folder / "cache"), _CODE), workers)
    return Experiment(plan, studies), written


def _provenance(experiment: Experiment, written: Tables) -> Provenance:
    corpora, cache = experiment.corpora, experiment.plan.cache
    speech = list(filter(None, [corpora.train, corpora.dev, *corpora.tests]))
    inputs = {str(path): digest for path, digest in cache.hashes.items()}
    inputs |= {f"speech: {corpus.name}": cache.digest(corpus.identity) for corpus in speech}
    used = [*_PACKAGES, *(name for row in experiment.rows for name in row.acoustic.kind.libraries)]
    versions = {"python": platform.python_version(), **{name: version(name) for name in used}}
    settings = json.loads(json.dumps(written, default=str))
    return Provenance(versions=versions, settings=settings, inputs=inputs)
