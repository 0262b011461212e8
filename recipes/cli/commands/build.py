from typing import Annotated

from typer import Option

from lmbuild.build_settings import BuildSettings
from recipes.cli import building, console, options


def command(
    text: building.Text,
    output: options.Output = None,
    lang: options.Lang = "vi",
    words: building.Words = None,
    segmented: building.Segmented = False,
    from_counts: Annotated[
        bool, Option("--from-counts", help="The input is SRILM count files.")
    ] = False,
    counts: building.Counts = "nbest",
    nbest: building.Nbest = 1,
    cutoff: building.Cutoff = 0,
    cutoff_after_pooling: building.CutoffAfterPooling = False,
    scale: building.Scale = BuildSettings.scale,
    floor: building.Floor = BuildSettings.floor,
    order: building.Order = 3,
    smoothing: Annotated[
        str | None,
        Option(
            "--smoothing",
            metavar="METHOD",
            help="katz or kneser-ney.  [default: katz; kneser-ney for expected counts]",
        ),
    ] = None,
    segmenter: building.Segmenter = None,
    add_units: building.AddUnits = 0,
    add_collocations: building.AddCollocations = 0,
    top_words: building.TopWords = None,
    memory: building.Memory = BuildSettings.memory,
    encoding: options.Encoding = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Build an ARPA language model from text."""
    settings = building.settings_from(locals())
    workers = console.workers(jobs, cluster)

    from lmbuild.build import build

    report = build(text, output, settings, encoding=encoding, workers=workers)
    console.note(f"Wrote {building.describe_sizes(report.ngrams)}.")
