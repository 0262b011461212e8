"""JSON files of our own, which name their format and version and are checked as they are read."""

import json
from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationError

from segmul.errors import InputError, refuse_newer
from segmul.files.paths import PathLike
from segmul.files.reading import read_text
from segmul.files.writing import write_text


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Document(Record):
    """A JSON file of ours. Each kind names itself in `format` and counts up `version`."""

    format: str
    version: int = 1

    def save(self, path: PathLike) -> None:
        write_text(path, self.model_dump_json(indent=1) + "\n")


def load_document[Kind: Document](path: Path, remedy: str, *kinds: type[Kind]) -> Kind:
    """The file as whichever of `kinds` it says it is. Messages name the first."""
    by_format = {kind.model_fields["format"].default: kind for kind in kinds}
    name = next(iter(by_format))
    if not path.exists():
        raise InputError(f"{path}: no such {name} file. {remedy}")
    text = read_text(path)
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON, or cut short ({error}). {remedy}") from None
    kind = by_format.get(str(fields.get("format"))) if isinstance(fields, dict) else None
    if kind is None:
        raise InputError(f"{path}: not a {name} file. {remedy}")
    refuse_newer(path, fields.get("version"), kind.model_fields["version"].default)
    try:
        return kind.model_validate_json(text)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "the file"
        cause = fault["msg"].removeprefix("Value error, ").rstrip(".")
        raise InputError(f"{path}: {place} is damaged: {cause}. {remedy}") from None
