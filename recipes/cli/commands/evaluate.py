from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console, options, scoring
from segmul.errors import WorkerError


def command(
    reference: Annotated[
        str, Argument(metavar="REF", help="A corpus, or a transcript file if nothing is decoded.")
    ],
    systems: Annotated[list[str], Argument(metavar="[NAME=]SYSTEM...", help="See above.")],
    output: options.ResultsFolder = Path("results"),
    by: Annotated[
        list[str] | None,
        Option(metavar="COLUMNS", help="Group errors by speaker, duration or columns of REF."),
    ] = None,
    keywords: Annotated[
        Path | None, Option(metavar="FILE", help="Measure recall of these terms, one per line.")
    ] = None,
    conditions: Annotated[
        list[str] | None,
        Option(metavar="LIST", help="Also decode degraded audio: telephone,noise:10,reverb."),
    ] = None,
    tests: Annotated[
        list[str] | None, Option("--test", metavar="[NAME=]REF", help="Another test set.")
    ] = None,
    lm: Annotated[
        Path | None,
        Option("--lm", metavar="LM", help="A language model, for every system that takes one."),
    ] = None,
    lang: options.Lang = None,
    fold_scripts: scoring.FoldScripts = False,
    timeout: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="Time limit per clip for external systems.  [default: 120 + 10 × its length]",
        ),
    ] = None,
    overrides: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Change a recipe key, as in decode.device=cuda."),
    ] = None,
    as_json: options.Json = False,
    encoding: options.Encoding = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Rank recognisers on your audio, and write a report.

    \b
    A SYSTEM is one of:
      a transcript file, or a folder with a file for each clip
      a model's folder, or hf:NAME
      cmd:'PROGRAM {audio}'
      python:MODULE:FUNCTION
      the URL of an OpenAI-compatible server, as http://localhost:8000/v1#MODEL
      KIND:MODEL, for an installed plug-in
    """
    from eval.report.markdown import summary_markdown
    from eval.report.summary import summary
    from recipes.evaluation import recipe_tables, run_tables

    decode = {} if timeout is None else {"timeout": timeout}
    keys = {"lang": lang, "fold_scripts": fold_scripts, "encoding": encoding, "decode": decode}
    references = [reference, *(tests or [])]
    tables = recipe_tables(
        references, systems, output, by or [], keywords, conditions or [], lm, keys
    )
    contents = run_tables(tables, output, overrides or [], console.workers(jobs, cluster))
    if as_json:
        console.print_json(summary(contents))
    else:
        print(summary_markdown(contents))
    console.note(f"The report is {output / 'report.html'}")
    if all(len(each.failures) == len(each.hypotheses) for each in contents.results.systems):
        raise WorkerError("no system gave an answer for any clip. The warnings above say why.")
