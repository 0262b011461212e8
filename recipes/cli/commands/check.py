from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from recipes.cli import console
from recipes.cli.options import Json


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The results folder of a run.")],
    baseline: Annotated[
        Path, Option(metavar="FILE", help="A baseline file, or an earlier run's results.")
    ],
    update: Annotated[
        bool, Option("--update", help="Save this run's results as the baseline.")
    ] = False,
    ser_tolerance: Annotated[float, Option(help="Points that an error rate may rise.")] = 0.5,
    perplexity_tolerance: Annotated[float, Option(help="Percent that perplexity may rise.")] = 1.0,
    hits_tolerance: Annotated[float, Option(help="Points that trigram hits may fall.")] = 0.5,
    junit: Annotated[Path | None, Option(metavar="FILE", help="Also write JUnit XML.")] = None,
    markdown: Annotated[Path | None, Option(metavar="FILE", help="Also write Markdown.")] = None,
    as_json: Json = False,
) -> None:
    """Fail if results are worse than a baseline, for CI."""
    from dataclasses import asdict

    from eval.gate import Tolerances, check, load_baseline, save_baseline
    from eval.report.findings import findings_junit, findings_markdown, findings_text
    from eval.results import load_results
    from segmul.files.writing import write_text

    tolerances = Tolerances(ser_tolerance, perplexity_tolerance, hits_tolerance)
    results = load_results(folder)
    if update:
        save_baseline(results, baseline)
        console.note(f"Wrote the baseline {baseline}")
    findings = check(results, load_baseline(baseline), tolerances)
    for path, render in ((junit, findings_junit), (markdown, findings_markdown)):
        if path:
            write_text(path, render(findings))
    passed = not any(finding.fails for finding in findings)
    if as_json:
        console.print_json({"passed": passed, "findings": [asdict(f) for f in findings]})
    else:
        print(findings_text(findings))
    raise Exit(0 if passed else 1)
