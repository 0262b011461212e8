"""The folder layouts of other toolkits and corpora: Kaldi, SphinxTrain, VIVOS, loose audio."""

from collections.abc import Iterator
from pathlib import Path

from asr.corpus.utterance import Utterance, ids_from_paths, is_file, parse_seconds
from segmul.errors import InputError, examples, warn
from segmul.reading import list_files, read_lines
from segmul.signatures import AUDIO_SUFFIXES, is_audio
from segmul.transcript_formats import split_trn

_SPHINX_MARKS = {"<s>", "</s>", "<sil>"}

Keyed = dict[str, tuple[str, str]]
"""For each id, the rest of its line and the line's place."""


def read_kaldi(folder: Path) -> list[Utterance]:
    recordings = _keyed(folder / "wav.scp")
    root = _kaldi_root(folder, [audio for audio, _ in recordings.values()])
    texts, speakers, segments = (
        _keyed(folder / name) if (folder / name).is_file() else None
        for name in ("text", "utt2spk", "segments")
    )
    listed = recordings if segments is None else segments
    if texts is not None and (unmatched := sorted(texts.keys() ^ listed.keys())):
        raise InputError(
            f"{folder}: text and {'wav.scp' if segments is None else 'segments'} list different "
            f"utterances ({examples(unmatched)}). Give each a line in both."
        )
    utterances = []
    for name, (rest, place) in listed.items():
        recording, start, end = (name, 0.0, None) if segments is None else _segment(rest, place)
        if recording not in recordings:
            raise InputError(f"{place}: the recording '{recording}' is not in wav.scp. Add it.")
        text = None if texts is None else texts[name][0]
        speaker = speakers[name][0] if speakers and name in speakers else None
        audio = root / recordings[recording][0]
        utterances.append(Utterance(name, audio, text, speaker, start, end, place))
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
    """An audio file, or those in a folder at any depth, with no transcripts."""
    found = {file: is_audio(file) for file in list_files(path)}
    files = [file for file in found if found[file]]
    if files and (others := [file.name for file in found if not found[file]]):
        warn(f"{path}: passed over {len(others)} file(s) that are not audio: {examples(others)}.")
    return [
        Utterance(name, file.absolute(), place=str(path))
        for name, file in zip(ids_from_paths(files), files, strict=True)
    ]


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


def _kaldi_root(folder: Path, audio: list[str]) -> Path:
    """Kaldi's relative paths start where its scripts run: usually two folders up."""
    folder = folder.absolute()
    relative = [name for name in audio if not Path(name).is_absolute()][:20]
    for root in (folder, *folder.resolve().parents[:3], Path.cwd()):
        if any(is_file(root / name) for name in relative):
            return root
    return folder


def _segment(rest: str, place: str) -> tuple[str, float, float | None]:
    fields = rest.split()
    if len(fields) != 3:
        raise InputError(f"{place}: expected an utterance, a recording, a start and an end.")
    start, end = (parse_seconds(value, place) for value in fields[1:])
    return fields[0], start, None if end == -1 else end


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
