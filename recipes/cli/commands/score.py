from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from recipes.cli import console, options, scoring
from segmul.errors import InputError


@options.with_encoding
def command(
    reference: scoring.Reference,
    hypothesis: Annotated[Path, Argument(metavar="HYP", help="A recogniser's output.")],
    lang: options.Lang = None,
    alignments: scoring.Alignments = False,
    fold_scripts: scoring.FoldScripts = False,
    ref_format: scoring.RefFormat = None,
    hyp_format: scoring.HypFormat = None,
    segmentation: Annotated[
        bool, Option("--segmentation", help="Score word boundaries: REF holds the gold words.")
    ] = False,
    train: Annotated[
        Path | None,
        Option(metavar="GOLD", help="With --segmentation: the training text, for OOV recall."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Measure the error rate of one set of transcripts.

    With --segmentation, measure word precision, recall and F instead.
    """
    from eval.alignment_text import format_alignment
    from eval.error_rate import score
    from recipes.runner.references import read_references
    from segmul.transcripts.reading import read_hypotheses

    if segmentation:
        if alignments or ref_format or hyp_format:
            raise InputError("--segmentation reads plain lines and aligns nothing. Use it alone.")
        _score_segmentation(reference, hypothesis, train, as_json)
        return
    if train:
        raise InputError("--train gives the OOV recall of a segmentation. Add --segmentation.")
    references = read_references(reference, ref_format)
    hypotheses = read_hypotheses(hypothesis, references, hyp_format)
    result = score(references.texts, hypotheses, lang, fold_scripts=fold_scripts)
    if as_json:
        pairs = {"alignments": {each.id: each.alignment for each in result.utterances}}
        console.print_json(result.summary() | (pairs if alignments else {}))
        return
    for utterance in result.utterances if alignments else ():
        print(format_alignment(utterance))
    print(scoring.describe(result))


def _score_segmentation(gold: Path, segmented: Path, train: Path | None, as_json: bool) -> None:
    from eval.segmentation import score_segmentation
    from segmul.files.reading import read_text
    from segmul.transcripts.tagged import without_tags

    def lines(path: Path) -> list[str]:
        return list(without_tags(read_text(path).rstrip().split("\n"), str(path)))

    wanted, found = lines(gold), lines(segmented)
    known = " ".join(lines(train)).split() if train else None
    counts = score_segmentation(wanted, found, known, str(segmented))
    if as_json:
        console.print_json(counts.summary())
        return
    rates = {"F": counts.f, "precision": counts.precision, "recall": counts.recall}
    rates[f"recall of {counts.unknown} unknown words"] = counts.oov_recall
    shown = [f"{name} {rate:.2f}%" for name, rate in rates.items() if rate is not None]
    print(", ".join([*shown, f"gold words {counts.gold}"]))
