"""Transcript files from any recogniser, read as mappings from utterance id to text."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from segmul.errors import InputError, examples, nearest, warn
from segmul.paths import PathLike
from segmul.reading import read_lines
from segmul.transcript_formats import NAME_THE_FORMAT, PARSERS, detect_format, unsure_of_ids
from segmul.writing import write_lines

_TOO_MANY_FOR_CHANCE = 50
_FOLDERS_AND_SUFFIX = re.compile(r"^.*[/\\]|\.(?:wav|flac|opus|mp3|ogg|sph|raw)$")
_ALTERNATIVES = re.compile(r"\{[^{}/]*/[^{}]*\}")


@dataclass(frozen=True)
class Transcripts:
    """Text by utterance id, in the file's order. Plain lines have their numbers as ids."""

    texts: dict[str, str]
    name: str
    format: str
    detected: bool = False


def read_transcripts(
    path: PathLike,
    format: str | None = None,
    ids: Collection[str] = (),
) -> Transcripts:
    """Read trn, sphinx, kaldi, ctm, tsv or plain. The expected `ids` help to detect the format."""
    if format is not None and format not in PARSERS:
        raise InputError(f"unknown transcript format '{format}'. {nearest(format, PARSERS)}")
    if Path(path).is_dir():
        raise InputError(f"{path}: is a folder. Give the file that holds the transcripts.")
    lines = list(read_lines(path))
    chosen = format or detect_format(lines, str(path), ids)
    texts: dict[str, str] = {}
    first_lines: dict[str, int] = {}
    for number, utterance, text in PARSERS[chosen](lines, str(path)):
        if not utterance:
            raise InputError(f"{path}:{number}: the id is empty. Give every utterance one.")
        if first_lines.setdefault(utterance, number) != number:
            raise InputError(
                f"{path}:{number}: the id '{utterance}' is also on line {first_lines[utterance]}. "
                f"List it once or, if the file is not {chosen}, {NAME_THE_FORMAT}."
            )
        texts[utterance] = text
    if unsure := [utterance for utterance, text in texts.items() if _ALTERNATIVES.search(text)]:
        warn(f"{path}: every word in sclite's {{ a / b }} is counted, in {examples(unsure)}.")
    return Transcripts(texts, str(path), chosen, detected=format is None)


def read_hypotheses(
    path: PathLike, references: Transcripts, format: str | None = None
) -> dict[str, str]:
    """A hypothesis for each of the references, under the same ids."""
    has_ids = references.format != "plain"
    hypotheses = read_transcripts(path, format, references.texts if has_ids else ())
    if not has_ids or hypotheses.format == "plain":
        return _paired_by_line(references, hypotheses)
    texts = _under_ids_of(references.texts, hypotheses.texts)
    if hypotheses.format == "ctm" and (silent := [i for i in references.texts if i not in texts]):
        texts = dict.fromkeys(silent, "") | texts
        if len(texts) == len(references.texts):
            warn(f"{path}: no words for {examples(silent)}. They are scored as empty hypotheses.")
    require_same_ids(references.texts, texts, str(path))
    return texts


def require_same_ids(
    references: Mapping[str, str], hypotheses: Mapping[str, str], place: str = "the hypotheses"
) -> None:
    faults = []
    if missing := [name for name in references if name not in hypotheses]:
        faults.append(f"no hypothesis for {examples(missing)}")
    if extra := [name for name in hypotheses if name not in references]:
        faults.append(f"no reference for {examples(extra)}")
    if faults:
        raise InputError(
            f"{place}: the ids differ from the references': {'; '.join(faults)}. "
            "Give every utterance a line on both sides, even an empty one."
        )


def write_trn(path: PathLike | None, hypotheses: Iterable[tuple[str, str]]) -> None:
    """As sclite reads them: `words (id)`."""
    write_lines(path, (f"{text} ({name})".lstrip() for name, text in hypotheses))


def _under_ids_of(references: Collection[str], texts: dict[str, str]) -> dict[str, str]:
    """Recognisers often name an utterance by its audio file, and some change the case."""

    def bare(utterance: str) -> str:
        return _FOLDERS_AND_SUFFIX.sub("", unicodedata.normalize("NFC", utterance).casefold())

    ids = {bare(utterance): utterance for utterance in references}
    renamed = {ids.get(bare(utterance), utterance): text for utterance, text in texts.items()}
    return renamed if len(ids) == len(references) and len(renamed) == len(texts) else texts


def _paired_by_line(references: Transcripts, hypotheses: Transcripts) -> dict[str, str]:
    if references.format != hypotheses.format:
        plain, other = sorted((references, hypotheses), key=lambda side: side.format != "plain")
        if plain.detected and not other.texts.keys().isdisjoint(_first_words(plain)):
            raise unsure_of_ids(plain.name)
        if plain.detected and len(plain.texts) >= len(other.texts):
            warn(f"{plain.name}: has no utterance ids, so it is paired with {other.name} in order.")
    elif references.detected and hypotheses.detected and _share_ids(references, hypotheses):
        raise unsure_of_ids(references.name)
    lines = list(hypotheses.texts.values())
    wanted = len(references.texts)
    if len(lines) > wanted and not "".join(lines[wanted:]).strip():
        del lines[wanted:]
    unmatched = "".join([*references.texts.values()][len(lines) :])
    if hypotheses.format != "ctm" and not unmatched.strip():  # CTM hides which lines are silent
        lines += [""] * (wanted - len(lines))
    if len(lines) != wanted:
        raise InputError(
            f"{hypotheses.name}: has {len(lines)} lines, and {references.name} has {wanted}. "
            "Lines without ids are paired in order, so an empty hypothesis needs an empty line."
        )
    return dict(zip(references.texts, lines, strict=True))


def _share_ids(references: Transcripts, hypotheses: Transcripts) -> bool:
    """Whether the lines' first words behave like ids, although they look like words."""
    ours, theirs = _first_words(references), _first_words(hypotheses)
    if len(set(ours)) < len(ours) or sorted(ours) != sorted(theirs):
        return False
    return ours != theirs or len(ours) >= _TOO_MANY_FOR_CHANCE


def _first_words(transcripts: Transcripts) -> list[str]:
    return [text.split()[0] for text in transcripts.texts.values() if text.strip()]
