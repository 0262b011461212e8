"""Corpora listed in one file: a table, JSON lines, or any transcripts that name their audio."""

from collections import Counter
from itertools import islice
from pathlib import Path

from asr.corpus.recordings import channel_number, recordings_named, root_of
from asr.corpus.utterance import Utterance
from segmul.errors import InputError, examples, warn
from segmul.files.reading import read_lines
from segmul.files.signatures import AUDIO_SUFFIXES
from segmul.transcripts.columns import header_of, lone_audio_header
from segmul.transcripts.entry import Entry, Source, ids_from_paths, with_ids
from segmul.transcripts.kinds import (
    PARSERS,
    TOP_LINES,
    UNSURE,
    evident_kind,
    transcript_format,
    wrong_kind,
)


def is_manifest(path: Path) -> bool:
    """Whether the file has a column, or a key, of audio and one of text."""
    top = list(islice(read_lines(path), TOP_LINES))
    format = evident_kind(top, str(path)) or ("tsv" if header_of(top) else None)
    if format not in ("tsv", "json", "fleurs"):
        return False
    lines = read_lines(path) if format == "json" else top
    first = next(PARSERS[format](Source(lines, str(path))), None)
    return first is not None and first.audio is not None and first.text is not None


def splits_of(path: Path) -> list[str]:
    """The values of a manifest's `split` column."""
    return sorted({entry.split for entry in _entries(path)[1] if entry.split})


def read_manifest(path: Path, split: str | None = None) -> list[Utterance]:
    format, entries = _entries(path)
    entries = [e for e in entries if e.is_scored and split in (None, e.split)]
    if len(splits := {entry.split for entry in entries if entry.split}) > 1:
        warn(f"{path}: its 'split' column says {examples(sorted(splits))}, and all rows are used.")
    if path.name.startswith("ss-corpus-") and (blank := [str(e.id) for e in entries if not e.text]):
        warn(f"{path}: passed over clips that nobody has transcribed yet: {examples(blank)}.")
        entries = [entry for entry in entries if entry.text]
    if not entries:
        return []
    names = [(entry.audio or entry.id or "").replace("\\", "/") for entry in entries]
    if entries[0].audio is None or format in ("stm", "ctm"):
        files = _found_by_name(names, path)
    else:
        _require_audio(entries, path)
        root = root_of(names, path.parent, path.stem)
        files = [root / name for name in names]
    ids = [str(entry.id) for entry in entries]
    if entries[0].audio is None and all(name.lower().endswith(AUDIO_SUFFIXES) for name in names):
        ids = ids_from_paths([Path(name) for name in names])
    channels = Counter(audio for audio, _ in {(entry.audio, entry.channel) for entry in entries})
    return [
        _utterance(entry, name, file, f"{path}:{entry.line}", channels[entry.audio] > 1)
        for entry, name, file in zip(entries, ids, files, strict=True)
    ]


def _entries(path: Path) -> tuple[str, list[Entry]]:
    lines = list(read_lines(path))
    kind = evident_kind(lines, str(path))
    if kind is not None and kind not in PARSERS and not lone_audio_header(lines):
        raise wrong_kind(path, kind, "a corpus")
    format = "tsv" if not kind and lone_audio_header(lines) else transcript_format(lines, str(path))
    if format == "subtitles":
        raise wrong_kind(path, format, "a corpus")
    # A corpus must have ids, and the audio files will bear them out.
    parse = PARSERS["kaldi" if format in (UNSURE, "plain") else format]
    return format, with_ids(list(parse(Source(lines, str(path)))))


def _require_audio(entries: list[Entry], path: Path) -> None:
    for entry in entries:
        if not entry.audio:
            raise InputError(f"{path}:{entry.line}: the audio cell is empty. Fill it in.")


def _found_by_name(names: list[str], path: Path) -> list[Path]:
    folder = path.absolute().parent
    root = root_of(names, folder, path.stem)
    if all(name.lower().endswith(AUDIO_SUFFIXES) for name in names) and root != folder:
        return [root / name for name in names]
    found = recordings_named(names, path)
    if not found and not names[0].lower().endswith(AUDIO_SUFFIXES):
        raise InputError(
            f"{path}: has no 'audio' column, and no audio near it is called '{names[0][:40]}'. "
            "Give a table whose header names id, audio, text and, if known, speaker."
        )
    return [found.get(name, folder / name) for name in names]


def _utterance(entry: Entry, name: str, audio: Path, place: str, has_channels: bool) -> Utterance:
    """A recording with only a first channel listed is mixed down, as any other is."""
    is_chosen = has_channels or entry.channel in ("B", "b", "2")
    channel = channel_number(entry.channel or "", place, first=1) if is_chosen else None
    return Utterance(name, audio, entry.text, entry.speaker, entry.start, entry.end, place, channel)
