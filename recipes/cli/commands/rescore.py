from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console, options
from recipes.cli.hypotheses import InsertionPenalty, LanguageWeight, LatticeLang
from segmul.errors import InputError, warn


@options.with_encoding
def command(
    folder: Annotated[Path, Argument(metavar="LATTICE_DIR", help="A folder of HTK lattices.")],
    lm: Annotated[
        Path | None,
        Option("--lm", metavar="LM", help="ARPA model or mixture.  [default: keep the scores]"),
    ] = None,
    output: options.Output = None,
    language_weight: LanguageWeight = None,
    insertion_penalty: InsertionPenalty = None,
    lattices: Annotated[
        Path | None, Option("--lattices", metavar="DIR", help="Also write the new lattices there.")
    ] = None,
    nbest: Annotated[
        int | None, Option("--nbest", metavar="N", help="Write a table of the N best instead.")
    ] = None,
    oracle: Annotated[
        Path | None,
        Option("--oracle", metavar="REF", help="Write the paths nearest to REF instead."),
    ] = None,
    lang: LatticeLang = None,
    jobs: options.Jobs = None,
) -> None:
    """Rescore lattices with another model or other weights."""
    from asr.lattice.collection import read_lattices
    from recipes.runner.references import read_references
    from segmul.files.writing import write_lines
    from segmul.transcripts.reading import write_trn

    if nbest is not None and oracle is not None:
        raise InputError("--nbest and --oracle each replace the hypotheses. Give one of them.")
    workers = console.workers(jobs)
    references = read_references(oracle).texts if oracle else None
    found = read_lattices(folder, lang, workers=workers)
    found = found.weighted(language_weight, insertion_penalty)
    found = found.rescored(lm, workers) if lm else found
    if lm and language_weight is None and found.ignores_language:
        warn(
            f"{folder}: its language weight is 0, so {lm} changes nothing. Give --language-weight."
        )
    if lattices:
        found.write(lattices)
    if nbest is None:
        write_trn(
            output, (found.best() if references is None else found.oracle(references)).items()
        )
        return
    rows = (
        f"{name}\t{rank}\t{score:.4f}\t{text}"
        for name, hypotheses in found.n_best(nbest).items()
        for rank, (text, score) in enumerate(hypotheses, 1)
    )
    write_lines(output, ["id\trank\tscore\ttext", *rows])
