from pathlib import Path
from typing import Annotated

from typer import Option

from recipes.cli import console, options


def command(
    output: options.ResultsFolder = Path("demo-results"),
    data_only: Annotated[
        bool, Option("--data-only", help="Only write the sample text and speech, to DIR/data.")
    ] = False,
    jobs: options.Jobs = None,
) -> None:
    """Run a whole experiment on synthetic Vietnamese speech."""
    from recipes.demo.workspace import prepare_demo
    from recipes.run import run_recipe

    workers = console.workers(jobs)
    recipe = prepare_demo(output, workers)
    if data_only:
        console.note(f"The sample data is in {recipe.parent}. Its speech is synthetic.")
    else:
        console.show_results(run_recipe(recipe, output, workers=workers), output)
