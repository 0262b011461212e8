from typing import Any

from lmbuild.build_settings import BuildSettings
from recipes.cli import building, console, options


@options.with_encoding
@building.with_counting_options
def command(
    text: options.Text,
    output: options.Output = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    **counting: Any,
) -> None:
    """Write n-gram counts in SRILM's format."""
    settings, workers = BuildSettings(**counting), console.workers(jobs, cluster)

    from lmbuild.build import count

    building.note_sizes(count(text, output, settings, workers=workers).ngrams)
