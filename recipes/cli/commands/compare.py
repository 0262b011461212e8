from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument

from recipes.cli import console, options, scoring


@options.with_encoding
def command(
    reference: scoring.Reference,
    first: Annotated[Path, Argument(metavar="HYP_A", help="One system's output.")],
    second: Annotated[Path, Argument(metavar="HYP_B", help="A second system's output.")],
    lang: options.Lang = None,
    alignments: scoring.Alignments = False,
    fold_scripts: scoring.FoldScripts = False,
    ref_format: scoring.RefFormat = None,
    hyp_format: scoring.HypFormat = None,
    as_json: options.Json = False,
) -> None:
    """Test whether two error rates differ significantly."""
    from eval.alignment_text import format_alignment
    from eval.error_rate import compare, score
    from recipes.runner.references import read_references
    from segmul.transcripts.reading import read_hypotheses

    references = read_references(reference, ref_format)
    heard = [read_hypotheses(path, references, hyp_format) for path in (first, second)]
    a, b = (score(references.texts, each, lang, fold_scripts=fold_scripts) for each in heard)
    result = compare(a, b)
    both = zip(a.utterances, b.utterances, strict=True)
    differing = [(x, y) for x, y in both if alignments and x != y]
    if as_json:
        pairs = {"alignments": {x.id: [x.alignment, y.alignment] for x, y in differing}}
        console.print_json(asdict(result) | (pairs if alignments else {}))
        return
    for x, y in differing:
        print(f"A {format_alignment(x)}B {format_alignment(y)}")
    print(f"A: {first}\n{scoring.describe(a)}\n\nB: {second}\n{scoring.describe(b)}\n")
    if result.difference is not None:
        gap = f"{result.difference:+.2f} points{scoring.describe_interval(result.interval)}"
        print(f"A minus B: {gap}, p = {result.p_value:.2g}")
    if result.p_value >= 0.05:
        print("The difference could be chance.")
    else:
        print(f"{'A' if a.edits.errors < b.edits.errors else 'B'} is better, beyond chance.")
