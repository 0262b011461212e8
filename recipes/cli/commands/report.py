from pathlib import Path
from typing import Annotated

from typer import Argument


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that holds a results.json.")],
) -> None:
    """Write a report again from its results.json."""
    from eval.report import write_report
    from eval.results import RESULTS_FILE, load_results
    from recipes.cli import console

    target = folder.parent if folder.name == RESULTS_FILE else folder
    results = load_results(target / RESULTS_FILE)
    write_report(results, target)
    console.show_results(results, target)
