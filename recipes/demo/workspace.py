"""Lays out the demo's folder: its data and a recipe to experiment with."""

from pathlib import Path

from recipes.demo import write_demo_data
from segmul.files.writing import atomic_folder
from segmul.runtime.workers import Workers

_RECIPE = "demo.toml"


def prepare_demo(folder: Path, workers: Workers) -> Path:
    """The recipe's path. Data from an earlier run is kept, with any edits to it."""
    recipe = folder / "data" / _RECIPE
    if not recipe.exists():
        with atomic_folder(recipe.parent, _RECIPE) as draft:
            write_demo_data(draft, workers=workers)
            (draft / _RECIPE).write_bytes(Path(__file__).with_name(_RECIPE).read_bytes())
    return recipe
