from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from recipes.cli import console, options


def command(
    recipe: Annotated[
        Path, Argument(metavar="RECIPE", help="A TOML file, or the name of a built-in recipe.")
    ],
    output: options.ResultsFolder = Path("results"),
    overrides: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Change a key, as in text.sentences=1000."),
    ] = None,
    dry: Annotated[
        bool, Option("--dry-run", help="Only check the inputs and list the stages.")
    ] = False,
    cache: Annotated[
        Path | None, Option(metavar="DIR", help="Where stages are kept.  [default: in the output]")
    ] = None,
    allow_external: Annotated[
        bool,
        Option("--allow-external", help="Let the recipe run code or upload audio."),
    ] = False,
    encoding: options.Encoding = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Run a recipe: build, train, decode, score and report."""
    from recipes.run import dry_run, run_recipe
    from recipes.runner.plan import has_failures

    workers = console.workers(jobs, cluster)
    changes = [*(overrides or []), *([f"encoding={encoding!r}"] if encoding else [])]
    given: dict[str, Any] = {"overrides": changes, "cache": cache, "allow_external": allow_external}
    if dry:
        for stage in dry_run(recipe, output, **given, workers=workers):
            is_cached = stage.done and not has_failures(stage)
            print(f"{'cached' if is_cached else 'to run'}  {stage.label}")
    else:
        console.show_results(run_recipe(recipe, output, **given, workers=workers), output)
