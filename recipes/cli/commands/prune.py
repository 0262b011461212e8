from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console, options


@options.with_encoding
def command(
    model: Annotated[Path, Argument(metavar="LM.arpa", help="A language model.")],
    output: options.Output = None,
    threshold: Annotated[
        float | None,
        Option(metavar="T", help="Drop an n-gram if perplexity rises by a fraction under T."),
    ] = None,
    size: Annotated[
        int | None, Option(metavar="N", help="Keep this many n-grams, of all orders together.")
    ] = None,
    memory: options.ModelMemory = None,
    jobs: options.Jobs = None,
) -> None:
    """Make a language model smaller, by entropy pruning."""
    from lmbuild.prune.entropy import prune

    workers = console.workers(jobs)
    report = prune(model, output, threshold=threshold, size=size, memory=memory, workers=workers)
    for order, (before, after) in enumerate(zip(report.before, report.after, strict=True), 1):
        console.note(f"{order}-grams: {after:,} of {before:,}")
