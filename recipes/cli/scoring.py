"""What `score` and `compare` share: their options, reading references, and wording."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from segmul.errors import InputError, examples

if TYPE_CHECKING:
    from eval.error_rate import Score
    from segmul.transcripts.reading import Transcripts

_FORMATS = "trn, sphinx, kaldi, tsv, json, stm, ctm, srt, vtt, ass or plain.  [default: detected]"

Reference = Annotated[Path, Argument(metavar="REF", help="A corpus or a transcript file.")]
RefFormat = Annotated[str | None, Option("--ref-format", metavar="F", help=_FORMATS)]
HypFormat = Annotated[str | None, Option("--hyp-format", metavar="F", help=_FORMATS)]
Alignments = Annotated[bool, Option("--alignments", help="Also print each utterance's alignment.")]
FoldScripts = Annotated[
    bool, Option("--fold-scripts", help="Count Traditional and Simplified Chinese as the same.")
]


def read_references(path: Path, format: str | None) -> "Transcripts":
    from asr.corpus import is_corpus, read_corpus
    from segmul.transcripts.entry import Entry
    from segmul.transcripts.reading import Transcripts, read_transcripts

    if format is None and is_corpus(path):
        utterances = read_corpus(path, part="test")
        texts = {each.id: each.text for each in utterances if each.text is not None}
        if silent := [each.id for each in utterances if each.text is None]:
            raise InputError(
                f"{path}: the corpus has no transcripts for {examples(silent)}. Add a 'text' "
                "column, or give a file of them as REF."
            )
        entries = [
            Entry(0, u.id, u.text, str(u.audio), start=u.start, end=u.end, channel=channel)
            for u in utterances
            for channel in [None if u.channel is None else str(u.channel + 1)]
        ]
        return Transcripts(texts, str(path), "corpus", entries=entries)
    references = read_transcripts(path, format)
    if not references.texts:
        raise InputError(f"{path}: holds no utterances. Check the path.")
    return references


def describe(result: "Score") -> str:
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
