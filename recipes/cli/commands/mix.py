from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console, options


@options.with_encoding
def command(
    models: Annotated[list[Path], Argument(metavar="LM.arpa", help="Two or more models.")],
    output: options.Output = None,
    dev: Annotated[
        Path | None, Option(metavar="TEXT", help="Learn the weights that best predict this text.")
    ] = None,
    weights: options.Weights = None,
    lang: options.Lang = None,
    segmented: Annotated[
        bool, Option("--segmented", help="The dev text is already segmented.")
    ] = False,
    memory: options.ModelMemory = None,
    jobs: options.Jobs = None,
) -> None:
    """Interpolate several language models.

    The output is one ARPA file. For models with different vocabularies, give -o NAME.json: they
    are then mixed unit by unit.
    """
    from lmbuild.mix import mix
    from segmul.transcripts.sentences import read_sentences

    report = mix(
        models,
        output,
        weights=options.numbers(weights),
        dev=read_sentences(dev) if dev else None,
        lang=lang,
        segmented=segmented,
        name=str(dev),
        memory=memory,
        workers=console.workers(jobs),
    )
    for model, weight in zip(models, report.weights, strict=True):
        console.note(f"{weight:.4f}  {model}")
    console.note(f"n-grams by order: {' / '.join(f'{count:,}' for count in report.counts)}")
