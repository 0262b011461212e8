from pathlib import Path
from typing import Annotated

from typer import Option

from recipes.cli import console, options


def command(
    output: Annotated[Path, Option("--output", "-o", metavar="DIR")] = Path("demo-results"),
    jobs: options.Jobs = None,
) -> None:
    """Run a whole experiment on synthetic Vietnamese speech. Needs no data."""
    from recipes.demo.workspace import prepare_demo
    from recipes.run import run_recipe

    workers = console.workers(jobs)
    console.show_results(run_recipe(prepare_demo(output, workers), output, workers=workers), output)
