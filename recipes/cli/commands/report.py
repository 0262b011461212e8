from pathlib import Path
from typing import Annotated

from typer import Argument


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that holds a results.json.")],
) -> None:
    """Draw a run's report, tables and figures again from its results.json."""
    from eval.report import write_report
    from eval.results import load_results, results_file
    from recipes.cli import console

    target = results_file(folder).parent
    print(write_report(load_results(folder), target))
    console.note(f"The report is {target / 'report.html'}")
