"""Corpora listed in one file: a table, JSON lines, or any transcripts that name their audio."""

from collections import Counter
from dataclasses import replace
from itertools import islice
from pathlib import Path

from asr.corpus.recordings import channel_number, recordings_named, root_of
from asr.corpus.utterance import Utterance, is_file
from segmul.errors import InputError, examples, warn
from segmul.files.reading import read_lines
from segmul.files.signatures import AUDIO_SUFFIXES
from segmul.transcripts.columns import header_of, lone_audio_header
from segmul.transcripts.entry import Entry, Source, ids_from_paths, with_ids
from segmul.transcripts.kinds import PARSERS, TOP_LINES, evident_kind, transcript_format, wrong_kind
from segmul.transcripts.lhotse import source_of
from segmul.transcripts.reading import are_pieces
from segmul.transcripts.records import json_objects

PART_NAMES = ("train", "dev", "valid", "validation", "test")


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
        if not names[0].lower().endswith((*AUDIO_SUFFIXES, "|")) and not is_file(files[0]):
            found = recordings_named(names, path)  # `recording_id` is a name, and not a path
            files = [found.get(name, file) for name, file in zip(names, files, strict=True)]
    ids = [str(entry.id) for entry in entries]
    if entries[0].audio is None and all(name.lower().endswith(AUDIO_SUFFIXES) for name in names):
        ids = ids_from_paths([Path(name) for name in names])
    channels = Counter(audio for audio, _ in {(entry.audio, entry.channel) for entry in entries})
    return [
        _utterance(entry, name, file, f"{path}:{entry.line}", channels[entry.audio] > 1, format)
        for entry, name, file in zip(entries, ids, files, strict=True)
    ]


def _entries(path: Path) -> tuple[str, list[Entry]]:
    lines = list(read_lines(path))
    kind = evident_kind(lines, str(path))
    if kind is not None and kind not in PARSERS and not lone_audio_header(lines):
        raise wrong_kind(path, kind, "a corpus")
    is_list = not kind and lone_audio_header(lines)
    format = "tsv" if is_list else transcript_format(lines, str(path)).format
    # A corpus must have ids, and the audio files will bear them out.
    entries = list(PARSERS["kaldi" if format == "plain" else format](Source(lines, str(path))))
    if format == "subtitles" or are_pieces(entries):
        entries = _in_their_recording(entries, path)
    elif format == "json" and "supervisions" in path.name:
        entries = _with_lhotses_recordings(entries, path)
    elif path.stem == "metadata":
        entries = [replace(entry, split=entry.split or _part_of(entry.audio)) for entry in entries]
    return format, with_ids(entries)


def _in_their_recording(cues: list[Entry], path: Path) -> list[Entry]:
    """`talk.srt` and `talk.vi.vtt` belong to the `talk` beside them."""
    stems = [path.name.rsplit(".", cut)[0] for cut in range(1, 4)]
    beside = {file.name.lower(): file.name for file in path.absolute().parent.iterdir()}
    names = (f"{stem}{suffix}".lower() for stem in stems for suffix in ("", *AUDIO_SUFFIXES))
    audio = next((beside[x] for x in names if x in beside and x.endswith(AUDIO_SUFFIXES)), None)
    if audio is None:
        raise InputError(
            f"{path}: holds subtitles, and no audio beside it is called '{stems[0]}'. Give the "
            "recording that name, or give a table with an 'audio' column."
        )
    if any(cue.end == cue.start for cue in cues):
        raise InputError(f"{path}: some cues have no length. Give each a later end.")
    # Two speakers' cues may start together.
    return [
        replace(cue, audio=audio, id_suffix=f"-{number:04}") for number, cue in enumerate(cues, 1)
    ]


def _with_lhotses_recordings(entries: list[Entry], path: Path) -> list[Entry]:
    """Its supervisions name their recordings, which a manifest beside them lists."""
    listing = path.with_name(path.name.replace("supervisions", "recordings"))
    if not listing.is_file():
        return entries
    recordings = {
        record.get("id"): record
        for record in json_objects(Source(read_lines(listing), str(listing)))
    }

    def placed(entry: Entry) -> Entry:
        try:
            audio, channel = source_of(recordings[entry.audio], str(int(entry.channel or 1) - 1))
        except LookupError, TypeError, AttributeError:
            raise InputError(
                f"{path}:{entry.line}: {listing.name} gives no audio for '{entry.audio}'. Add it."
            ) from None
        return replace(entry, audio=audio, channel=channel and str(int(channel) + 1))

    return list(map(placed, entries))


def _part_of(audio: str | None) -> str | None:
    """Hugging Face's audio folders may have one table for `data/train/` and `data/test/`."""
    return next((name for name in Path(audio or "").parent.parts if name in PART_NAMES), None)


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


def _utterance(
    entry: Entry, name: str, audio: Path, place: str, has_channels: bool, format: str
) -> Utterance:
    """A recording with only a first channel listed is mixed down, as any other is."""
    is_chosen = has_channels or entry.channel in ("B", "b", "2")
    is_chosen = is_chosen or (format == "json" and entry.channel not in (None, "1"))
    channel = channel_number(entry.channel, place, first=1) if is_chosen and entry.channel else None
    return Utterance(
        *(name, audio, entry.text, entry.speaker, entry.start, entry.end, place, channel),
        may_end_early=entry.may_end_early,
        stm_names=(str(entry.audio), str(entry.channel)) if format == "stm" else None,
    )
