from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console, options


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where your data is.")] = Path(),
    name: Annotated[
        Path, Option("--output", "-o", help="The recipe's name in that folder.")
    ] = Path("recipe.toml"),
    lang: options.Lang = None,
    recipe: Annotated[
        str | None, Option(metavar="NAME", help="Copy a built-in recipe instead, such as paper.")
    ] = None,
) -> None:
    """Write a recipe (an experiment file) for your data."""
    from recipes.runner.starter import write_recipe

    missing = write_recipe(folder / name, lang, recipe)
    step = f"Fill in {' and '.join(missing)}, then check" if missing else "Check"
    console.note(f"Wrote {folder / name}. {step} it with: segmul run {folder / name} --dry-run")
