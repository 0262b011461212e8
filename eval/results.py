"""results.json: the raw facts of a run. Every rate, interval and table is derived from them."""

import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, JsonValue, ValidationError, model_validator

from lmbuild.text.languages import language_codes
from segmul.errors import InputError, examples, nearest
from segmul.reading import PathLike, read_text
from segmul.writing import write_text

RESULTS_FILE = "results.json"

Cell = str | int | float | None
Scoring = Literal["decoded", "rescored", "consensus", "combined"]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Document(Record):
    """A JSON file of ours. Each kind names itself in `format` and counts up `version`."""

    format: str
    version: int = 1

    def save(self, path: PathLike) -> None:
        write_text(path, self.model_dump_json(indent=1) + "\n")


class Provenance(Record):
    versions: dict[str, str] = {}
    settings: dict[str, JsonValue] = {}
    inputs: dict[str, str] = {}
    """The content hash of each input, by its name or path."""


class TextScores(Record):
    """A language model on held-out text. Rates are in percent."""

    perplexity: float | None = None
    unit_perplexity: float | None = None
    trigram_hits: float | None = None
    oov_rate: float | None = None
    words: int = 0
    units: int = 0
    sentences: int = 0
    text_hash: str = ""
    """Of the held-out text, so that the gate can tell a changed text from a worse model."""


class LanguageModel(Record):
    name: str
    ngrams: list[int] = []
    """How many there are of each order, unigrams first."""
    scores: TextScores = TextScores()
    note: str = ""


class Utterance(Record):
    id: str
    reference: str
    speaker: str = ""
    audio: str = ""
    """The file's path: absolute, or relative to the results folder."""
    start: float = 0.0
    """Where the utterance begins in that file, in seconds."""
    seconds: float | None = None


class TestSet(Record):
    __test__: ClassVar[bool] = False  # or pytest would take it for a test

    name: str
    utterances: list[Utterance]
    audio_hash: str = ""
    """Of all the audio, so that the gate can tell changed recordings from a worse system."""
    note: str = ""

    @property
    def references(self) -> dict[str, str]:
        return {utterance.id: utterance.reference for utterance in self.utterances}


class System(Record):
    """One recogniser on one test set. It has the same name on every test set."""

    name: str
    test_set: str
    hypotheses: dict[str, str]
    """By utterance id, one for every utterance."""
    acoustic_model: str = ""
    language_model: str = ""
    """The name of one of the run's language models; empty when several were combined."""
    scoring: Scoring = "decoded"
    settings: dict[str, JsonValue] = {}
    real_time_factor: float | None = None
    note: str = ""


class Group(Record):
    """Rows to show as a table of their own."""

    title: str
    rows: list[str]
    """Names of systems, or of language models, each of which stands for all its systems."""
    note: str = ""


class Table(Record):
    kind: Literal["table"] = "table"
    title: str
    columns: list[str]
    rows: list[list[Cell]]
    """Integers are shown with thousands marks, and floats with `decimals` places."""
    decimals: int = Field(default=2, ge=0, le=12)
    note: str = ""

    @model_validator(mode="after")
    def _is_rectangular(self) -> Self:
        if any(len(row) != len(self.columns) for row in self.rows):
            raise ValueError(f"every row of '{self.title}' must have {len(self.columns)} cells")
        return self


class Series(Record):
    name: str
    x: list[float] | list[str]
    """Numbers, or the names of categories."""
    y: list[float]
    labels: list[str] = []
    """A name for each point, if wanted."""

    @model_validator(mode="after")
    def _is_paired(self) -> Self:
        if len(self.x) != len(self.y) or len(self.labels) not in (0, len(self.y)):
            raise ValueError(f"the series '{self.name}' must have as many x and labels as y")
        return self


class Figure(Record):
    kind: Literal["line", "bar", "scatter"]
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    log_x: bool = False
    log_y: bool = False
    note: str = ""


Exhibit = Table | Figure


class Results(Document):
    format: str = "segmul results"
    title: str
    language: str
    unit: str
    synthetic: bool = False
    """Whether the speech was synthesised."""
    provenance: Provenance = Provenance()
    notes: list[str] = []
    warnings: list[str] = []
    language_models: list[LanguageModel] = []
    test_sets: list[TestSet] = []
    """The first is the one that the report's answer is about."""
    systems: list[System] = []
    baseline: str = ""
    """The system that others are compared with, or in a run without speech the language model.
    Where there is none of that name, the first is taken."""
    groups: list[Group] = []
    exhibits: list[Annotated[Exhibit, Field(discriminator="kind")]] = []

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        models = [model.name for model in self.language_models]
        _require_known("language", self.language, language_codes())
        ids = {test.name: [u.id for u in test.utterances] for test in self.test_sets}
        _require_distinct("language models", models)
        _require_distinct("test sets", (test.name for test in self.test_sets))
        _require_distinct("systems", (f"{s.name} on {s.test_set}" for s in self.systems))
        for name, utterances in ids.items():
            _require_distinct(f"utterances of {name}", utterances)
        for system in self.systems:
            _require_known("test set", system.test_set, ids)
            if system.language_model:
                _require_known("language model", system.language_model, models)
            if odd := sorted(system.hypotheses.keys() ^ set(ids[system.test_set])):
                raise ValueError(f"{system.name} and its test set differ in {examples(odd)}")
        names = models + [system.name for system in self.systems]
        for name in (row for group in self.groups for row in group.rows):
            _require_known("system or language model", name, names)
        if self.baseline:
            _require_known("baseline", self.baseline, names)
        return self


def results_file(path: PathLike) -> Path:
    """`path`, or the results.json in it if it is a folder."""
    return Path(path) / RESULTS_FILE if Path(path).is_dir() else Path(path)


def load_results(path: PathLike) -> Results:
    return load_document(results_file(path), "`segmul run` writes one.", Results)


Kind = TypeVar("Kind", bound=Document)


def load_document(path: Path, remedy: str, *kinds: type[Kind]) -> Kind:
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
    version = kind.model_fields["version"].default
    if isinstance(fields.get("version"), int) and fields["version"] > version:
        raise InputError(
            f"{path}: version {fields['version']} of the format, and this segmul reads up to "
            f"version {version}. Upgrade segmul."
        )
    try:
        return kind.model_validate_json(text)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "the file"
        cause = fault["msg"].removeprefix("Value error, ").rstrip(".")
        raise InputError(f"{path}: {place} is damaged: {cause}. {remedy}") from None


def _require_distinct(what: str, names: Iterable[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"two {what} have the same name: {examples(repeated)}")


def _require_known(what: str, name: str, known: Iterable[str]) -> None:
    if name not in known:
        raise ValueError(f"unknown {what} '{name}'. {nearest(name, known)}")
