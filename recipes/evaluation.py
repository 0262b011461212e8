"""Ranks any recognisers on a test set, by writing a recipe and running it."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from asr.corpus.conditions import Condition
from asr.ensemble import takes_lm
from asr.neural.checkpoint import is_hub_name, is_pretrained
from asr.recogniser import kinds
from eval.report.contents import Contents
from eval.results import Results
from lmbuild.text.languages import get_language
from recipes.run import empty_plan, run_experiment
from recipes.runner.experiment import Experiment
from recipes.runner.loading import Tables, recipe_of
from recipes.runner.plan import require_distinct
from recipes.runner.recipe import VERSION
from recipes.runner.section import as_list, is_program
from recipes.runner.single_systems import TEST
from segmul.errors import InputError, overheard_warnings, warn
from segmul.files.paths import PathLike
from segmul.files.writing import write_text
from segmul.runtime.workers import ALL_CORES, Workers

Named = PathLike | Sequence[PathLike] | Mapping[str, PathLike]

_RECIPE = "recipe.toml"
_HEAD = "# Written by `segmul evaluate`, which replaces it. Run a copy with `segmul run`.\n"
_NAMED = re.compile(r"([^=:/\\]+)=(.+)", re.DOTALL)
_INTERPRETER = re.compile(r"(python[\d.]*|py|sh|bash|node|env|uv|run)(\.exe)?|-.*")


def evaluate(
    references: Named,
    systems: Named,
    output: PathLike,
    *,
    by: str | Sequence[str] = (),
    keywords: PathLike | None = None,
    conditions: str | Sequence[str] = (),
    lm: PathLike | None = None,
    lang: str | None = None,
    fold_scripts: bool = False,
    overrides: Sequence[str] = (),
    encoding: str | None = None,
    workers: Workers = ALL_CORES,
) -> Results:
    """Rank `systems` on `references`, and write the report to the folder `output`.

    Each is one, a list, or a mapping by name. `by`, `keywords`, `conditions`, `lm` and
    `fold_scripts` are the flags of `segmul evaluate`, and `overrides` are those of `--set`.

    >>> results = evaluate("test.tsv", {"sphinx": "model"}, "ranking", lm="lm.arpa")
    >>> [system.name for system in results.systems]
    ['sphinx']
    """
    flags = {"lang": lang, "fold_scripts": fold_scripts, "encoding": encoding}
    tables = recipe_tables(references, systems, Path(output), by, keywords, conditions, lm, flags)
    return run_tables(tables, Path(output), overrides, workers).results


def recipe_tables(
    references: Named,
    systems: Named,
    folder: Path,
    by: str | Sequence[str],
    keywords: PathLike | None,
    conditions: str | Sequence[str],
    lm: PathLike | None,
    keys: Mapping[str, Any],
) -> Tables:
    """Its paths are relative to `folder`, so that the data and the results can move together."""

    def place(path: PathLike, must_exist: bool = True) -> str:
        if must_exist and not Path(path).exists():
            raise InputError(f"{path}: no such file or folder. Check the path.")
        if Path(path).is_fifo() or str(path) == "-":
            raise InputError(f"{path}: is a pipe, which a recipe cannot name. Save it as a file.")
        try:
            return Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
        except ValueError:  # on another drive
            return Path(path).resolve().as_posix()

    def with_lm(model: str) -> Tables:
        own = (k for k in kinds(model) if model.startswith(f"{k.kind}:") or k.claims(model))
        takes_one = lm and any(map(takes_lm, own))
        return {"lm": place(lm)} if lm and takes_one else {}

    def system(name: str, given: str) -> Tables:
        if given.startswith(("http:", "https:")):
            return {"name": name, "model": given}
        if given.startswith(("cmd:", "python:")):
            return {"name": name, "model": given, "directory": place(".")}
        if is_program(given) or is_hub_name(given):
            return {"name": name, "model": given, **with_lm(given)}
        if TEST not in given and not os.path.lexists(given) and given != "-":
            raise InputError(
                f"{given}: no such file or folder. Other systems are written as hf:NAME, "
                "cmd:'PROGRAM {audio}', python:MODULE:FUNCTION, a URL, or KIND:MODEL for a "
                "plug-in that is installed."
            )
        if is_pretrained(given) or any(kind.claims(given) for kind in kinds()):
            return {"name": name, "model": place(given), **with_lm(given)}
        return {"name": name, "transcripts": place(given, False)}

    if keys.get("lang"):
        get_language(keys["lang"])
    tests = {name: place(path, False) for name, path in _by_name(references, "test set").items()}
    entries = [system(*pair) for pair in _by_name(systems, "system").items()]
    if lm and not any("lm" in entry for entry in entries):
        warn(f"{lm}: is not used, since none of these systems takes a language model.")
    parsed = map(Condition.parse, _listed(conditions))
    spelt = [each.spelt(place(each.sounds) if each.sounds else "") for each in parsed]
    tables = {"version": VERSION, "title": f"Recognisers on {', '.join(tests)}", **keys}
    tables |= {"by": _listed(by), "keywords": keywords and place(keywords), "system": entries}
    tables["speech"] = {"test": tests} | ({"conditions": spelt} if spelt else {})
    return {key: value for key, value in tables.items() if value}


def run_tables(
    tables: Tables, folder: Path, overrides: Sequence[str], workers: Workers
) -> Contents:
    """Nothing is written until all the input has been checked."""
    path = folder / _RECIPE
    if path.exists() and not path.read_bytes().startswith(_HEAD.encode()):
        raise InputError(
            f"{path}: was not written by `segmul evaluate`, and would be replaced. Choose another "
            "folder."
        )
    with overheard_warnings() as warnings:
        plan = empty_plan(recipe_of(tables, path, overrides, {}), path, folder, None, workers)
        plan.is_from_flags = True
        save = partial(write_text, path, _HEAD + tomli_w.dumps(tables))
        return run_experiment(Experiment(plan, {}), tables, folder, warnings, save)


def _listed(given: str | Sequence[str]) -> list[str]:
    return [part.strip() for each in as_list(given) for part in each.split(",") if part.strip()]


def _by_name(given: Named, what: str) -> dict[str, str]:
    """From `[NAME=]VALUE`. Where names that we choose would clash, they get longer."""
    if isinstance(given, Mapping):
        pairs = [(name, os.fspath(value)) for name, value in given.items()]
    else:
        pairs = list(map(_split, map(os.fspath, as_list(given))))
    if not pairs:
        raise InputError(f"no {what} was given. Give at least one.")
    require_distinct(name for name, _ in pairs if name)
    choices = [[name] if name else _possible_names(value) for name, value in pairs]
    uses = Counter(name for own in choices for name in set(own))
    named: dict[str, str] = {}
    for number, (own, (name, value)) in enumerate(zip(choices, pairs, strict=True), 1):
        free = (each for each in own if uses[each] == 1)
        named[name or next(free, f"{own[0]} ({number})")] = value
    return named


def _split(given: str) -> tuple[str, str]:
    found = None if os.path.lexists(given) else _NAMED.fullmatch(given)
    if not found:
        return "", given
    is_home = found[2].startswith("~/")  # which not every shell expands after a sign
    return found[1], str(Path(found[2]).expanduser()) if is_home else found[2]


def _possible_names(value: str) -> list[str]:
    """The shortest first."""
    kind, _, rest = value.partition(":")
    if kind in ("http", "https"):
        host = re.split("[/?#]", rest.lstrip("/"))[0].rpartition("@")[2]
        model = value.partition("#")[2]
        names = [f"{host} {model}".strip()]
    elif kind == "cmd":
        words = (Path(word.strip("'\"")) for word in rest.split())
        names = [next((w.stem for w in words if not _INTERPRETER.fullmatch(w.name)), kind)]
    elif kind == "python":
        module, _, function = rest.rpartition(":")
        names = [stem := Path(module).name.removesuffix(".py"), f"{stem}.{function}"]
    elif is_hub_name(value):
        names = [rest.rpartition("/")[2], rest]
    elif is_program(value):
        names = [kind, f"{kind} {Path(rest).name}"]
    else:
        path = Path(os.path.abspath(value))  # noqa: PTH100
        whole = path.name if path.is_dir() else path.stem
        stem = whole.replace(TEST, "").strip("-_. ") or path.parent.name
        names = [stem, f"{path.parent.name}-{stem}", path.name]
    return [name[:90] or kind for name in names]
