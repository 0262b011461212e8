from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console, options


@options.with_encoding
def command(
    model: Annotated[Path, Argument(metavar="LM", help="An ARPA model or a mixture.")],
    text: Annotated[Path, Argument(metavar="TEXT", help="Held-out text, one sentence per line.")],
    lang: options.Lang = None,
    segmented: Annotated[
        bool, Option("--segmented", help="The text is already segmented.")
    ] = False,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
) -> None:
    """Measure a language model's perplexity and OOV rate."""
    from eval.perplexity import perplexity
    from segmul.transcripts.sentences import read_sentences

    lines, workers = read_sentences(text), console.workers(jobs)
    result = perplexity(model, lines, lang, segmented=segmented, name=str(text), workers=workers)
    if as_json:
        console.print_json(result.summary())
        return
    ends = f"{result.sentences} sentence ends"
    if result.predictions:
        scored = f"{result.predictions - result.sentences} known words and {ends}"
        print(f"word perplexity  {result.perplexity:.2f} over {scored}")
        print(f"trigram hits     {result.trigram_hits:.2f}% of the same")
    if result.words:
        print(f"OOV rate         {result.oov_rate:.2f}% of {result.words} words")
    print(f"unit perplexity  {result.unit_perplexity:.2f} over {result.units} units and {ends}")
