"""Loose audio, and others' layouts: Kaldi, SphinxTrain, VIVOS, AISHELL."""

import re
from collections.abc import Iterator
from pathlib import Path

from asr.corpus.recordings import channel_number, root_of
from asr.corpus.utterance import Utterance, is_file
from segmul.errors import InputError, examples, warn
from segmul.files.reading import list_files, read_lines, read_text
from segmul.files.signatures import AUDIO_SUFFIXES, is_audio
from segmul.transcripts.entry import ids_from_paths, parse_seconds
from segmul.transcripts.lines import split_trn

_TIMED_LABEL = re.compile(r"\s*(?:0|\d+\.\d+|\d{4,})\s+(?:\d+\.\d+|\d{4,})\s")
_SPHINX_MARKS = {"<s>", "</s>", "<sil>"}

Keyed = dict[str, tuple[str, str]]
"""For each id, the rest of its line and the line's place."""


def read_kaldi(folder: Path) -> list[Utterance]:
    recordings = _keyed(folder / "wav.scp")
    root = root_of([audio for audio, _ in recordings.values()], folder)
    texts, speakers, segments = (
        next((_keyed(folder / name) for name in names if (folder / name).is_file()), None) or None
        for names in (("text", "trans.txt"), ("utt2spk",), ("segments",))  # AISHELL-2: trans.txt
    )
    listed = recordings if segments is None else segments
    if texts is not None and (unmatched := sorted(texts.keys() ^ listed.keys())):
        raise InputError(
            f"{folder}: text and {'wav.scp' if segments is None else 'segments'} list different "
            f"utterances ({examples(unmatched)}). Give each a line in both."
        )
    utterances = []
    for name, (rest, place) in listed.items():
        whole = (name, 0.0, None, None)
        recording, start, end, channel = whole if segments is None else _segment(rest, place)
        if recording not in recordings:
            raise InputError(f"{place}: the recording '{recording}' is not in wav.scp. Add it.")
        text = None if texts is None else texts[name][0]
        speaker = speakers[name][0] if speakers and name in speakers else None
        audio = root / recordings[recording][0]
        utterances.append(Utterance(name, audio, text, speaker, start, end, place, channel))
    return utterances


def read_vivos(folder: Path) -> list[Utterance]:
    utterances = []
    for name, (text, place) in _keyed(folder / "prompts.txt").items():
        speaker = name.partition("_")[0]
        audio = folder / "waves" / speaker / f"{name}.wav"
        utterances.append(Utterance(name, audio, text, speaker, place=place))
    return utterances


def read_sphinxtrain(path: Path) -> list[Utterance]:
    """From either of a part's two files in etc/. The audio is under wav/, beside etc/."""
    fileids, transcription = path.with_suffix(".fileids"), path.with_suffix(".transcription")
    listed = [(Path(line.replace("\\", "/")), place) for line, place in _lines(fileids)]
    texts: list[str | None] = [None] * len(listed)
    if transcription.is_file():
        lines = list(_lines(transcription))
        if len(lines) != len(listed):
            raise InputError(
                f"{transcription}: has {len(lines)} lines and {fileids.name} has {len(listed)}. "
                "They must list the same utterances in the same order."
            )
        texts = [_sphinx_text(*line, name) for line, (name, _) in zip(lines, listed, strict=True)]
    root = path.absolute().parent.parent / "wav"
    audio = [_with_audio_suffix(root / name) for name, _ in listed]
    return [
        Utterance(name, file, text, relative.parent.name or None, place=place)
        for name, file, text, (relative, place) in zip(
            ids_from_paths(audio), audio, texts, listed, strict=True
        )
    ]


def read_loose_audio(path: Path) -> list[Utterance]:
    """An audio file, or those in a folder at any depth, with any transcripts that lie beside."""
    found = {file: is_audio(file) for file in list_files(path)}
    files = [file for file in found if found[file]]
    lists = [file for file in found if file.name.endswith(".trans.txt")]  # LibriSpeech's
    listed = {name: text for file in lists for name, (text, _) in _keyed(file).items()}
    beside = {file: own for file in files for own in _sidecars(file) if own in found}
    used = {*files, *lists, *beside.values()}
    if files and (others := [file.name for file in found if file not in used]):
        warn(f"{path}: passed over {len(others)} file(s) that are not audio: {examples(others)}.")
    texts = [_sidecar_text(beside[f]) if f in beside else listed.get(f.stem) for f in files]
    return [
        Utterance(name, file.absolute(), text, place=str(path))
        for name, file, text in zip(ids_from_paths(files), files, texts, strict=True)
    ]


def aishell_transcripts(folder: Path) -> Path | None:
    """The one file for all parts, if `folder` is one, such as data_aishell/wav/train."""
    above = folder.absolute().parent
    return (
        min(above.parent.glob("transcript/aishell*.txt"), default=None)
        if above.name == "wav"
        else None
    )


def read_aishell(folder: Path, transcripts: Path) -> list[Utterance]:
    texts = _keyed(transcripts)
    files = [file.absolute() for file in list_files(folder) if is_audio(file)]
    if untranscribed := [file.name for file in files if file.stem not in texts]:
        warn(
            f"{transcripts}: passed over clips that it has no line for: {examples(untranscribed)}."
        )
    return [
        Utterance(file.stem, file, texts[file.stem][0], file.parent.name, place=texts[file.stem][1])
        for file in files
        if file.stem in texts
    ]


def _sidecars(audio: Path) -> list[Path]:
    return [audio.with_suffix(".txt"), audio.with_suffix(".lab")]


def _sidecar_text(path: Path) -> str | None:
    """None for labels with times, which share those suffixes, and for a file that is unreadable."""
    try:
        text = read_text(path)
    except InputError as fault:  # decoding does not need it
        warn(fault.args[0])
        return None
    return None if _TIMED_LABEL.match(text) else " ".join(text.split())


def _lines(path: Path) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(read_lines(path), 1):
        if line.strip():
            yield line.strip(), f"{path}:{number}"


def _keyed(path: Path) -> Keyed:
    found: Keyed = {}
    for line, place in _lines(path):
        name, *rest = line.split(maxsplit=1)
        if name in found:
            raise InputError(f"{place}: '{name}' is also at {found[name][1]}. List it once.")
        found[name] = ("".join(rest), place)
    return found


def _segment(rest: str, place: str) -> tuple[str, float, float | None, int | None]:
    fields = rest.split()
    if len(fields) not in (3, 4):
        raise InputError(
            f"{place}: expected an utterance, a recording, a start, an end and perhaps a channel."
        )
    start, end = (parse_seconds(value, place) for value in fields[1:3])
    channel = channel_number(fields[3], place, first=0) if fields[3:] else None
    return fields[0], start, None if end == -1 else end, channel


def _sphinx_text(line: str, place: str, fileid: Path) -> str:
    if parts := split_trn(line):
        line, name = parts
        if Path(name).name.lower() != fileid.name.lower():
            raise InputError(
                f"{place}: the id is '{name}', where the .fileids file has '{fileid.name}'. "
                "The two files must list the same utterances in the same order."
            )
    return " ".join(word for word in line.split() if word not in _SPHINX_MARKS)


def _with_audio_suffix(stem: Path) -> Path:
    suffixes = (*AUDIO_SUFFIXES, ".WAV")
    found = (name for suffix in suffixes if is_file(name := Path(f"{stem}{suffix}")))
    return next(found, Path(f"{stem}.wav"))
