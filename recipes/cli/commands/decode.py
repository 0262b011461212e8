from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console, options
from recipes.cli.hypotheses import InsertionPenalty, LanguageWeight


@options.with_encoding
def command(
    corpus: Annotated[Path, Argument(metavar="CORPUS", help="A corpus, or a folder of audio.")],
    model: Annotated[Path, Option("--model", metavar="MODEL", help="A Sphinx model folder.")],
    lm: Annotated[Path, Option("--lm", metavar="LM", help="An ARPA or Sphinx binary model.")],
    dictionary: Annotated[
        Path | None, Option("--dict", metavar="DIC", help="Pronunciations.  [default: the model's]")
    ] = None,
    output: options.Output = None,
    lattices: Annotated[
        Path | None, Option("--lattices", metavar="DIR", help="Also write HTK lattices there.")
    ] = None,
    language_weight: LanguageWeight = None,
    insertion_penalty: InsertionPenalty = None,
    beam: Annotated[
        float | None, Option("--beam", metavar="B", help="Width of the search.  [default: 16]")
    ] = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Recognise speech, and write the hypotheses as `words (id)`."""
    from asr.decode.harness import decode
    from asr.sphinx.settings import DecodeSettings
    from segmul.transcripts import write_trn

    settings = DecodeSettings(
        language_weight=language_weight, insertion_penalty=insertion_penalty, beam=beam
    )
    result = decode(
        corpus,
        model,
        lm,
        dictionary=dictionary,
        settings=settings,
        lattices=lattices,
        workers=console.workers(jobs, cluster),
    )
    write_trn(output, result.hypotheses.items())
    console.note(
        f"decoded {result.audio_seconds:.0f} s of audio: "
        f"real-time factor {result.real_time_factor or 0:.3f} on one core"
    )
