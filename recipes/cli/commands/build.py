from typing import Annotated, Any, cast

from typer import Option

from lmbuild.build_settings import BuildSettings, Smoothing
from recipes.cli import building, console, options


@options.with_encoding
@building.with_counting_options
def command(
    text: options.Text,
    output: options.Output = None,
    smoothing: Annotated[
        str | None,
        Option(
            metavar="METHOD",
            help="katz or kneser-ney.  [default: by the preset; kneser-ney for expected counts]",
        ),
    ] = None,
    from_counts: Annotated[
        bool, Option("--from-counts", help="The input is SRILM count files.")
    ] = False,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    **counting: Any,
) -> None:
    """Build an ARPA language model from text."""
    method = cast(Smoothing | None, smoothing)
    settings = BuildSettings(smoothing=method, from_counts=from_counts, **counting)
    workers = console.workers(jobs, cluster)

    from lmbuild.build import build

    building.note_sizes(build(text, output, settings, workers=workers).ngrams)
