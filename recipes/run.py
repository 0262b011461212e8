"""Runs a recipe into a results folder, or shows what running it would do."""

import json
import platform
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from eval.report import check_report_folder, write_report
from eval.report.contents import Contents
from eval.results import Provenance, Results
from recipes.runner.experiment import Experiment
from recipes.runner.exports import export
from recipes.runner.loading import Tables, find_recipe, load_recipe
from recipes.runner.plan import Plan
from recipes.runner.recipe import Recipe
from recipes.runner.section import is_program
from recipes.studies import all_studies
from segmul.errors import InputError, overheard_warnings, setting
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
    allow_external: bool = False,
    workers: Workers = ALL_CORES,
) -> Results:
    """Run the file `recipe`, or a shipped recipe by its name, into the folder `output`.

    `overrides` are `key.key=value`. Finished stages are kept in the folder `cache`, by default one
    in `output`. Only with `allow_external` may it run a command or Python code, or upload audio.

    >>> results = run_recipe("recipe.toml", "renamed", overrides=["lm.lm_1.name=first"])
    >>> results.language_models[0].name
    'first'
    """
    with overheard_warnings() as warnings:
        plan, written = _load(recipe, Path(output), overrides, cache, allow_external, workers)
        return run_experiment(
            Experiment(plan, all_studies()), written, Path(output), warnings
        ).results


def dry_run(
    recipe: PathLike,
    output: PathLike,
    *,
    overrides: Sequence[str] = (),
    cache: PathLike | None = None,
    allow_external: bool = False,
    workers: Workers = ALL_CORES,
) -> list[Stage]:
    """Validate the recipe and its input, warn of leaks, and write nothing."""
    with overheard_warnings():
        plan = _load(recipe, Path(output), overrides, cache, allow_external, workers)[0]
        Experiment(plan, all_studies())
        for stage, make in plan.steps.values():
            if stage.folder.name.startswith("leaks-"):
                make(stage.folder)
    return [stage for stage, _ in plan.steps.values()]


def empty_plan(
    recipe: Recipe, path: Path, folder: Path, cache: PathLike | None, workers: Workers
) -> Plan:
    check_report_folder(folder)
    for part in ("models", "hypotheses"):
        check_replaceable(folder / part, LISTING)
    replaced = [(folder / part).resolve() for part in ("hypotheses", "tables")]
    for given in [*recipe.speech.test.values(), *(each.transcripts for each in recipe.system)]:
        if given and any(map(given.is_relative_to, replaced)):
            raise InputError(
                f"{given}: is an input, and this run would replace the folder that it is in. Give "
                "the output another name."
            )
    workers = replace(
        workers, jobs=workers.jobs or recipe.jobs, cluster=workers.cluster or recipe.cluster
    )
    return Plan(recipe, path, Cache(Path(cache or folder / "cache"), _CODE), workers)


def run_experiment(
    experiment: Experiment,
    written: Tables,
    folder: Path,
    warnings: list[str],
    first: Callable[[], object] = lambda: None,
) -> Contents:
    """`first` is called once no other run can use the folder."""
    with ExitStack() as locks:
        for place in {folder.resolve(), experiment.plan.cache.folder.resolve()}:
            locks.enter_context(sole_use(place))
        first()
        experiment.plan.run()
        results = experiment.gather(_provenance(experiment, written), warnings)
        export(experiment, results, folder)
        return write_report(results, folder, experiment.plan.workers)


def _load(
    name: PathLike,
    folder: Path,
    overrides: Sequence[str],
    cache: PathLike | None,
    allow_external: bool,
    workers: Workers,
) -> tuple[Plan, Tables]:
    path = find_recipe(name)
    recipe, written = load_recipe(path, overrides, all_studies())
    programs = [repr(each.model) for each in recipe.system if is_program(each.model or "")]
    if programs and not allow_external:
        raise InputError(
            f"{path}: would run programs or upload audio: {', '.join(programs)}. If you trust the "
            f"recipe, give {setting('allow_external')}."
        )
    return empty_plan(recipe, path, folder, cache, workers), written


def _provenance(experiment: Experiment, written: Tables) -> Provenance:
    corpora, cache = experiment.corpora, experiment.plan.cache
    speech = list(filter(None, [corpora.train, corpora.dev, *corpora.tests]))
    inputs = {str(path): digest for path, digest in cache.hashes.items()}
    inputs |= {f"speech: {corpus.name}": cache.digest(corpus.identity) for corpus in speech}
    kinds = (row.acoustic.kind for row in experiment.rows if row.acoustic)
    used = [*_PACKAGES, *(name for kind in kinds for name in kind.libraries)]
    versions = {"python": platform.python_version(), **{name: version(name) for name in used}}
    settings = json.loads(json.dumps(written, default=str))
    return Provenance(versions=versions, settings=settings, inputs=inputs)
