"""Corpora listed in a table, Common Voice's among them."""

from itertools import islice
from pathlib import Path

from asr.corpus.utterance import Utterance, ids_from_paths, is_file, parse_seconds
from segmul.errors import InputError
from segmul.reading import read_lines
from segmul.table import find_header, read_table

_COLUMNS = {
    "id": ("id", "utt_id", "utterance_id"),
    "audio": ("audio", "path", "file", "wav", "audio_path", "filename", "file_name"),
    "text": ("text", "sentence", "transcript", "transcription"),
    "speaker": ("speaker", "speaker_id", "client_id"),
    "start": ("start",),
    "end": ("end",),
}
_KNOWN = [name for names in _COLUMNS.values() for name in names]


def is_manifest(path: Path) -> bool:
    """Whether the file is a table with a column of audio and one of text."""
    header = find_header(list(islice(read_lines(path), 20)), _KNOWN)
    return header is not None and all(
        set(header.names) & set(_COLUMNS[role]) for role in ("audio", "text")
    )


def read_manifest(path: Path) -> list[Utterance]:
    rows = read_table(path, _KNOWN, least=1)
    if not rows:
        return []
    column = {
        role: next((name for name in names if name in rows[0].cells), None)
        for role, names in _COLUMNS.items()
    }
    if column["audio"] is None:
        raise InputError(
            f"{path}: no 'audio' column among {', '.join(rows[0].cells)}. "
            "Name the columns id, audio, text and, if known, speaker."
        )
    records = [{role: row.cells[name] for role, name in column.items() if name} for row in rows]
    places = [f"{path}:{row.line}" for row in rows]
    for record, place in zip(records, places, strict=True):
        for role in ("id", "audio"):
            if record.get(role) == "":
                raise InputError(f"{place}: the {column[role]} cell is empty. Fill it in.")
    names = [Path(record["audio"].replace("\\", "/")) for record in records]
    root = _audio_root(path, names[0])
    return [
        Utterance(
            record.get("id", made_id + (f"-{record['start']}" if record.get("start") else "")),
            root / name,
            record.get("text"),
            record.get("speaker") or None,
            parse_seconds(record.get("start") or "0", place),
            parse_seconds(record["end"], place) if record.get("end") else None,
            place,
        )
        for record, name, made_id, place in zip(
            records, names, ids_from_paths(names), places, strict=True
        )
    ]


def _audio_root(manifest: Path, first: Path) -> Path:
    """The manifest's folder, or the clips/ in it where Common Voice keeps its audio."""
    folder = manifest.absolute().parent
    in_clips = len(first.parts) == 1 and not is_file(folder / first)
    return folder / "clips" if in_clips and (folder / "clips").is_dir() else folder
