"""What `score` and `compare` share: their options, and wording."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from eval.error_rate import Score

_FORMATS = "trn, sphinx, kaldi, tsv, json, stm, ctm, srt, vtt, ass or plain.  [default: detected]"

Reference = Annotated[Path, Argument(metavar="REF", help="A corpus or a transcript file.")]
RefFormat = Annotated[str | None, Option("--ref-format", metavar="F", help=_FORMATS)]
HypFormat = Annotated[str | None, Option("--hyp-format", metavar="F", help=_FORMATS)]
Alignments = Annotated[bool, Option("--alignments", help="Also print each utterance's alignment.")]
FoldScripts = Annotated[
    bool, Option("--fold-scripts", help="Count Traditional and Simplified Chinese as the same.")
]


def describe(result: Score) -> str:
    edits = result.edits
    rate = "undefined" if result.error_rate is None else f"{result.error_rate:.2f}%"
    return (
        f"{result.unit} error rate {rate}{describe_interval(result.interval)}\n"
        f"substitutions {edits.substitutions}, deletions {edits.deletions}, "
        f"insertions {edits.insertions}; reference {result.unit}s {edits.reference_length}, "
        f"utterances {len(result.utterances)}"
    )


def describe_interval(interval: tuple[float, float] | None) -> str:
    return f" (95% interval {interval[0]:.2f} to {interval[1]:.2f})" if interval else ""
