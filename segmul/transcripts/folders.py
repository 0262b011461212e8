"""A recogniser's output as a folder, with a text, JSON or subtitle file for each recording."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path, PurePath

from segmul.errors import InputError, examples, warn
from segmul.files.reading import list_files, read_lines
from segmul.transcripts.entry import Entry
from segmul.transcripts.kinds import evident_kind
from segmul.transcripts.reading import Transcripts, bare_name, read_hypotheses, read_transcripts

_SUFFIXES = (".txt", ".json", ".jsonl", ".srt", ".vtt", ".ass", ".tsv", ".ctm", ".lab")
"""Where a clip has several files, as Whisper writes them, the first of these is read."""
_PLAIN = (".txt", ".lab")


def clip_text(path: Path) -> str:
    """All the words of a file that is about one clip. So no first word is taken for an id."""
    lines = list(read_lines(path))
    kind = evident_kind(lines, str(path))
    is_plain = path.suffix.lower() in ("", *_PLAIN) and kind not in ("json", "subtitles")
    if not is_plain and "".join(lines).strip():
        lines = list(read_transcripts(path, is_hypothesis=True).texts.values())
    return " ".join(" ".join(lines).split())


def read_folder(folder: Path, references: Transcripts) -> tuple[dict[str, str], dict[str, str]]:
    """The hypotheses by id, and the fault of each clip whose file cannot be read.

    A file is named after an utterance's id, or after its recording.
    """
    named, files, strays = _entries_by_name(references), defaultdict(list), []
    for file in (each for each in list_files(folder) if each.suffix.lower() in _SUFFIXES):
        names = _names(file.relative_to(folder).with_suffix(""))
        if name := next((name for name in names if name in named), None):
            files[name].append(file)
        else:
            strays.append(file.name)
    if not files:
        raise InputError(
            f"{folder}: is not a model, and has no transcript that is named after a clip, such as "
            f"{next(iter(references.texts))}.txt. Name the files after the clips' ids or audio."
        )
    if strays:
        warn(
            f"{folder}: these files are named after no clip, and are not read: {examples(strays)}."
        )
    texts: dict[str, str] = {}
    faults: dict[str, str] = {}
    for name, own in files.items():
        ids = [str(entry.id) for entry in named[name] if entry.id in references.texts]
        file = _chosen(own, is_cut=len(ids) > 1)
        try:
            if len(ids) > 1:  # the references are segments of the recording
                said = {each: references.texts[each] for each in ids}
                texts |= read_hypotheses(file, replace(references, texts=said, entries=named[name]))
            else:
                texts |= dict.fromkeys(ids, clip_text(file))
        except InputError as fault:
            faults |= dict.fromkeys(ids, str(fault))
    return texts, faults


def _entries_by_name(references: Transcripts) -> dict[str, list[Entry]]:
    """A recording's name counts only if no other has it, and an id counts above it."""
    recordings: dict[str, list[Entry]] = defaultdict(list)
    for entry in references.entries:
        for name in _names(PurePath(entry.audio.replace("\\", "/"))) if entry.audio else ():
            recordings[name].append(entry)
    named = {name: own for name, own in recordings.items() if len({e.audio for e in own}) == 1}
    for each in references.texts:
        named[bare_name(each.replace("/", "-"))] = [Entry(0, each, "")]
    return named


def _names(path: PurePath) -> list[str]:
    """With its last folders, and then with fewer: `a-b-clip`, `b-clip`, `clip`."""
    parts = path.parts[-3:]
    return [bare_name("-".join(parts[first:])) for first in range(len(parts))]


def _chosen(files: list[Path], is_cut: bool) -> Path:
    def preference(file: Path) -> tuple[bool, int]:
        return is_cut and file.suffix.lower() in _PLAIN, _SUFFIXES.index(file.suffix.lower())

    first, *others = sorted(files, key=preference)
    if others and preference(others[0]) == preference(first):
        raise InputError(f"{first} and {others[0]} are named after the same clip. Keep one.")
    return first
