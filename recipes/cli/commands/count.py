from lmbuild.build_settings import BuildSettings
from recipes.cli import building, console, options


def command(
    text: building.Text,
    output: options.Output = None,
    lang: options.Lang = "vi",
    words: building.Words = None,
    segmented: building.Segmented = False,
    counts: building.Counts = "nbest",
    nbest: building.Nbest = 1,
    cutoff: building.Cutoff = 0,
    cutoff_after_pooling: building.CutoffAfterPooling = False,
    scale: building.Scale = BuildSettings.scale,
    floor: building.Floor = BuildSettings.floor,
    order: building.Order = 3,
    segmenter: building.Segmenter = None,
    add_units: building.AddUnits = 0,
    add_collocations: building.AddCollocations = 0,
    top_words: building.TopWords = None,
    memory: building.Memory = BuildSettings.memory,
    encoding: options.Encoding = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Write the n-gram counts of text as an SRILM count file."""
    settings = building.settings_from(locals())
    workers = console.workers(jobs, cluster)

    from lmbuild.build import count

    report = count(text, output, settings, encoding=encoding, workers=workers)
    console.note(f"Wrote {building.describe_sizes(report.ngrams)}.")
