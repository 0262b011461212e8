"""The JSON in which speech services and video sites nest the transcript of one recording."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from segmul.errors import InputError

# The keys that lead to the text. `*` is each item of a list, and `0` its first.
_PATHS = (
    "results channels * alternatives 0 transcript",  # Deepgram
    "results * alternatives 0 transcript",  # Google, IBM
    "results transcripts * transcript",  # Amazon
    "DisplayText",  # Azure
    "NBest 0 Display",
    "combinedPhrases * text",
    "combinedRecognizedPhrases * display",
    "body * content",  # Bilibili
)
_FIRST_KEYS = {path.split()[0] for path in _PATHS}


def vendors_text(record: Mapping[str, Any], place: str) -> str | None:
    """None if the record is not theirs. Channels follow each other."""
    if record.keys() == {"error"}:
        cause = next(_at(record, ["error", "message"]), record["error"])
        raise InputError(
            f"{place}: holds an error and no transcript: {str(cause)[:200]!r}. "
            "Transcribe the audio again."
        )
    if _FIRST_KEYS.isdisjoint(record):
        return None
    found = ([*_at(record, path.split())] for path in _PATHS)
    return next((" ".join(texts) for texts in found if texts), None)


def _at(value: object, path: Sequence[str]) -> Iterator[str]:
    if not path:
        yield from [value] if isinstance(value, str) else []
    elif isinstance(value, dict):
        yield from _at(value.get(path[0]), path[1:])
    elif isinstance(value, list) and path[0] in ("*", "0"):
        for item in value if path[0] == "*" else value[:1]:
            yield from _at(item, path[1:])
