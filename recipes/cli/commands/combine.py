from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console, options
from recipes.cli.hypotheses import InsertionPenalty, LanguageWeight, LatticeLang


@options.with_encoding
def command(
    folders: Annotated[
        list[Path], Argument(metavar="LATTICE_DIR", help="HTK lattices: one folder per system.")
    ],
    output: options.Output = None,
    normalize: Annotated[
        bool, Option("--normalize/--no-normalize", help="Give each system the same weight.")
    ] = True,
    decompose: Annotated[
        bool, Option("--decompose/--no-decompose", help="Split words into units first.")
    ] = True,
    subwords: Annotated[
        Path | None,
        Option("--subwords", metavar="DIR", help="Lattices of units, for their times and scores."),
    ] = None,
    scale: Annotated[float, Option("--scale", help="Below 1, flattens the posteriors.")] = 0.7,
    language_weight: LanguageWeight = None,
    insertion_penalty: InsertionPenalty = None,
    networks: Annotated[
        Path | None, Option("--networks", metavar="FILE", help="Also write the confusion networks.")
    ] = None,
    lang: LatticeLang = None,
    jobs: options.Jobs = None,
) -> None:
    """Combine systems' lattices by consensus decoding."""
    from functools import partial

    from asr.lattice.collection import read_lattices
    from asr.lattice.combination import CombineSettings, confusion_networks
    from asr.lattice.mesh import write_meshes
    from segmul.transcripts.reading import write_trn

    settings = CombineSettings(normalize=normalize, decompose=decompose, scale=scale)
    workers = console.workers(jobs)
    read = partial(read_lattices, lang=lang, workers=workers)
    systems = [read(folder).weighted(language_weight, insertion_penalty) for folder in folders]
    table = read(subwords) if subwords else None
    found = list(confusion_networks(systems, settings, subwords=table, workers=workers))
    if networks:
        write_meshes(networks, found)
    write_trn(output, ((name, network.consensus()) for name, network in found))
