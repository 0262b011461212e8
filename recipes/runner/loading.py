"""From a TOML file to a validated recipe."""

import copy
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import ValidationError

from recipes.runner.language import with_its_language
from recipes.runner.recipe import VERSION, Recipe
from recipes.runner.section import as_list, first_fault
from segmul.errors import InputError, nearest, refuse_newer
from segmul.files.paths import PathLike, encoded
from segmul.files.reading import read_text

SHIPPED = Path(__file__).parents[1] / "shipped"
MAX_MODELS = 1000

Tables = dict[str, Any]

_QUOTED_OR_ODD_SPACE = re.compile(
    r"""(#[^\n]*|"{3}(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*')"""
    r"|[^\S\n\t ]|[\u200b\u2060]",
    re.DOTALL,
)
_ENCODING_KEY = re.compile(r"""\s*encoding\s*=\s*["']?([\w-]*)""")
_PLACEHOLDER = re.compile(r"\{(\w+)\}")


def shipped_recipes() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED.glob("*.toml"))}


def find_recipe(name: PathLike) -> Path:
    path = Path(name)
    if path.is_file():
        return path
    if str(name) in shipped_recipes():
        return shipped_recipes()[str(name)]
    remedy = "`segmul init` writes one." if path.suffix else nearest(str(name), shipped_recipes())
    raise InputError(f"{path}: no such recipe file or shipped recipe. {remedy}")


def load_recipe(
    path: Path, overrides: Sequence[str], studies: Mapping[str, ModuleType]
) -> tuple[Recipe, Tables]:
    """The recipe, and its tables as written. `overrides` are `key.key=value`."""
    text = read_text(encoded(path, _own_encoding(path, overrides)))
    try:
        written = tomllib.loads(_with_plain_spaces(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Put text in straight quotes, and write paths with "
            "forward slashes."
        ) from None
    return recipe_of(written, path, overrides, studies), written


def recipe_of(
    written: Tables, path: Path, overrides: Sequence[str], studies: Mapping[str, ModuleType]
) -> Recipe:
    """The `overrides` are made in `written` itself."""
    for override in overrides:
        _override(written, override)
    refuse_newer(path, written.get("version"), VERSION)
    tables = _expanded({"title": path.stem, **written}, path)
    folder = encoded(path.absolute().parent, str(written.get("encoding", "")))
    context = {"folder": folder, "studies": studies}
    try:
        recipe = Recipe.model_validate(tables, context=context)
    except ValidationError as error:
        message = ": ".join([str(path), *_place(error, tables), first_fault(error)])
        raise InputError(message if message.endswith((".", "?")) else f"{message}.") from None
    return with_its_language(recipe, path)


def _with_plain_spaces(toml: str) -> str:
    """Text that is copied from a page has other spaces, which TOML allows only inside quotes."""
    return _QUOTED_OR_ODD_SPACE.sub(lambda found: found[1] or " ", toml)


def _own_encoding(path: Path, overrides: Sequence[str]) -> str | None:
    """The `encoding` of a recipe's files may be its own too, so it is needed before parsing."""
    for line in [*reversed(overrides), *path.read_bytes().decode("latin-1").splitlines()]:
        if found := _ENCODING_KEY.match(line):
            return found[1]
    return None


def _override(tables: Tables, override: str) -> None:
    key, equals, text = override.partition("=")
    *parents, last = key.strip().split(".")
    table: Any = tables
    for parent in parents:
        if isinstance(table, list):
            table = next((entry for entry in table if entry.get("name") == parent), None)
        elif isinstance(table, dict):
            table = table.setdefault(parent, {})
    if not equals or not isinstance(table, dict):
        raise InputError(
            f"--set {override}: names no key of the recipe. Write it as text.sentences=1000, or "
            "lm.NAME.order=4."
        )
    try:
        table[last] = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        # On a command line, a path is relative to where the command was typed.
        is_path = Path(text).exists() or ("/" in text and Path(text).parent.is_dir())
        table[last] = str(Path(text).absolute()) if text and is_path else text
    if not text:
        del table[last]


def _expanded(written: Tables, path: Path) -> Tables:
    """A model named `lm_{nbest}` stands for one model for each value of its `nbest`."""
    tables = copy.deepcopy(written)
    members: dict[str, list[str]] = {}
    for kind in ("lm", "am"):
        if _is_list_of_tables(tables.get(kind)):
            families = [(entry, list(_family(entry, path))) for entry in tables[kind]]
            tables[kind] = [member for _, family in families for member in family]
            for entry, family in families:
                members[str(entry.get("name"))] = [member.get("name", "") for member in family]
    if _is_list_of_tables(tables.get("table")):
        for table in tables["table"]:
            rows = as_list(table.get("rows", []))
            table["rows"] = [name for row in rows for name in members.get(str(row), [row])]
    return tables


def _family(entry: Tables, path: Path) -> Iterator[Tables]:
    name = str(entry.get("name", ""))
    keys = list(dict.fromkeys(_PLACEHOLDER.findall(name)))
    for key in keys:
        if entry.get(key, []) == []:
            raise InputError(f"{path}: the name '{name}' needs values of {key}. Add {key} = [...].")
    for count, values in enumerate(product(*(as_list(entry[key]) for key in keys))):
        if count == MAX_MODELS:
            raise InputError(f"{path}: '{name}' stands for over {MAX_MODELS} models. List fewer.")
        member = {**entry, **dict(zip(keys, values, strict=True))}
        for key in keys:
            member["name"] = str(member["name"]).replace(f"{{{key}}}", str(member[key]))
        yield member


def _is_list_of_tables(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(entry, dict) for entry in value)


def _place(error: ValidationError, tables: Tables) -> list[str]:
    """The key at fault, with the models of a list called by their names."""
    parts: list[str] = []
    for step in error.errors()[0]["loc"]:
        if isinstance(step, str):
            parts.append(step)
        elif len(parts) == 1 and _is_list_of_tables(tables.get(parts[0])):
            parts.append(str(tables[parts[0]][step].get("name", step + 1)))
    return [".".join(parts)] if parts else []
