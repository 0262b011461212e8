"""References, from a corpus or a file of transcripts, as every command that scores reads them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from asr.corpus import Utterance, is_corpus, read_corpus
from segmul.errors import InputError, examples
from segmul.files.paths import encoded
from segmul.transcripts.entry import Entry
from segmul.transcripts.reading import Transcripts, bare_name, read_transcripts


def read_references(path: Path, format: str | None = None) -> Transcripts:
    if format is None and is_corpus(path):
        return as_transcripts(transcribed(path), path)
    references = read_transcripts(path, format)
    if not references.texts:
        raise InputError(f"{path}: holds no utterances. Check the path.")
    return references


def transcribed(path: Path, part: str = "test") -> list[Utterance]:
    utterances = read_corpus(path, part=part)
    if silent := [each.id for each in utterances if each.text is None]:
        raise InputError(
            f"{path}: the corpus has no transcripts for {examples(silent)}. Add a 'text' column."
        )
    return utterances


def as_transcripts(utterances: Sequence[Utterance], path: Path) -> Transcripts:
    entries = [
        Entry(0, u.id, u.text, str(u.audio), start=u.start, end=u.end, channel=channel)
        for u in utterances
        for channel in [None if u.channel is None else str(u.channel + 1)]
    ]
    texts = {each.id: each.text or "" for each in utterances}
    return Transcripts(texts, str(path), "corpus", entries=entries)


def cells_of(
    utterances: Sequence[Utterance], references: Transcripts, encoding: str | None
) -> list[Mapping[str, object]]:
    """Each utterance's row. A corpus keeps none, so the table that listed it is read again."""
    entries = references.entries
    if references.format == "corpus":
        table = encoded(utterances[0].place.rpartition(":")[0], encoding)
        with suppress(InputError):  # its layout has no table
            entries = read_transcripts(table).entries
    rows = {str(at) if e.id is None else e.id: e.cells for at, e in enumerate(entries, 1)}
    by_name = {bare_name(name): cells for name, cells in rows.items()}
    return [rows.get(u.id) or by_name.get(bare_name(u.id)) or {} for u in utterances]
