"""What toolkits and corpora call the columns of a table, or the keys of a JSON object."""

import re
from collections.abc import Collection, Sequence

from segmul.files.table import Header, column_name, find_header
from segmul.transcripts.ids import are_surely_ids

_SAID = (
    *("text", "sentence", "transcript", "transcription", "ref", "reference", "txt", "wrd"),
    *("raw_transcription", "normalized_text", "raw_text", "ground_truth", "transcripts"),
    *("ref_text", "reference_text", "target_text"),
)
_RECOGNISED = (
    *("hypothesis", "hyp", "pred_text", "prediction", "pred", "predicted_text", "hyp_text"),
    *("predictions", "predicted"),
)
_SAID_BESIDE_RECOGNISED = ("target", "label", "labels", "references", "truth", "gt", "gold")
_AUDIO = (
    *("audio", "path", "file", "wav", "audio_path", "filename", "file_name", "audio_filepath"),
    *("audio_file", "audio_filename", "wav_filename", "wav_path", "file_path", "filepath"),
    "recording_id",
)
_NAMES = {
    "id": ("id", "utt_id", "utterance_id", "uttid", "utt", "key"),
    "audio": _AUDIO,
    "text": _SAID + _RECOGNISED,
    "speaker": ("speaker", "speaker_id", "client_id", "spk", "spk_id"),
    "start": ("start", "start_time", "begin", "offset", "begin_time", "start_ms"),
    "end": ("end", "end_time", "stop", "end_ms"),
    "duration": ("duration",),
    "split": ("split",),
}
_TELLING = [name for role in ("id", "audio", "text", "speaker") for name in _NAMES[role]]
_LONGEST_NAME = 30


def columns_by_role(names: Collection[str], is_hypothesis: bool = False) -> dict[str, str]:
    """Which of `names` holds the id, the audio, the text and so on."""
    preferred = _NAMES | {"text": _RECOGNISED + _SAID} if is_hypothesis else _NAMES
    found = {role: [name for name in known if name in names] for role, known in preferred.items()}
    roles = {role: choices[0] for role, choices in found.items() if choices}
    if roles.get("text") in _RECOGNISED and not is_hypothesis:
        roles["text"] = next((x for x in _SAID_BESIDE_RECOGNISED if x in names), roles["text"])
    # FunASR's names. Without its other keys, they are as likely to be a translation's.
    is_funasr = "source" in names and any(x in names for x in ("key", "source_len", "target_len"))
    if is_funasr and ("target" in names or "text" not in roles):
        roles = {"audio": "source"} | ({"text": "target"} if "target" in names else {}) | roles
    return roles


def is_known(name: str) -> bool:
    return any(name in names for names in _NAMES.values())


def lacks_text(lines: Sequence[str]) -> bool:
    """Whether the first row names only columns that we know, and none for the words."""
    names = [column_name(name) for line in lines[:1] for name in re.split("[\t,;]", line)]
    return bool(names) and all(map(is_known, names)) and "text" not in columns_by_role(names)


def header_of(lines: Sequence[str]) -> Header | None:
    """A row that names two known columns, or else a first row that names one, among others."""
    if header := find_header(lines, _TELLING):
        return header
    header = find_header(lines, _TELLING, least=1)
    if header is None:
        return _spaced_header(lines)
    if len(columns_by_role(header.names)) > 2:  # start, end, text
        return header
    if any(map(str.strip, lines[: header.index])):
        return None
    below = [line for line in lines[header.index + 1 :][:3] if line.strip()]
    are_names = all(len(name) <= _LONGEST_NAME for name in header.names)
    is_table = below and all(header.delimiter in line for line in [lines[header.index], *below])
    firsts = [line.partition(header.delimiter)[0] for line in [lines[header.index], *below]]
    is_data = are_surely_ids(firsts) or any(name[:1].isdigit() for name in header.names)
    return header if are_names and is_table and not is_data else None


def _spaced_header(lines: Sequence[str]) -> Header | None:
    """Spaces can part the columns if the text comes last."""
    names = lines[0][:200].lower().split() if lines else []
    roles = columns_by_role(names)
    is_header = len(roles) == len(names) > 1 and roles.get("text") == names[-1]
    return Header(0, " ", names) if is_header else None


def lone_audio_header(lines: Sequence[str]) -> Header | None:
    """The heading of a list of recordings that has no other column."""
    header = find_header(lines, _AUDIO, least=1)
    return header if header and sum(map(bool, header.names)) == 1 else None
