"""results.json: the raw facts of a run. Every rate, interval and table is derived from them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, JsonValue, model_validator

from eval.documents import Document, Record, load_document
from eval.error_rate import ONE_CORE, Score, score_each
from eval.exhibits import Exhibit
from lmbuild.text.languages import get_language, language_codes
from segmul.errors import examples, nearest
from segmul.files.paths import PathLike
from segmul.runtime.workers import Workers

RESULTS_FILE = "results.json"

Scoring = Literal["decoded", "rescored", "consensus", "combined"]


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
    columns: dict[str, str] = {}
    """Its cells in the manifest's columns that the report groups by."""


class TestSet(Record):
    __test__: ClassVar[bool] = False  # or pytest would take it for a test

    name: str
    utterances: list[Utterance]
    audio_hash: str = ""
    """Of all the audio, so that the gate can tell changed recordings from a worse system."""
    note: str = ""
    language: str = ""
    """If it is not the run's."""
    source: str = ""
    condition: str = ""
    """For degraded audio: the test set that it was made from, and what was done to it."""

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
    recogniser: str = ""
    """Its kind, such as sphinx."""
    seconds: float | None = None
    """How long this row's decoding or rescoring took, by the clock."""
    expected_errors: dict[str, float] = {}
    """By utterance id: the mean errors of paths drawn from its lattice. Empty unless asked for."""
    failures: dict[str, str] = {}
    """By utterance id: why there was no answer. Its hypothesis is then empty."""
    latencies: dict[str, float] = {}
    """By utterance id: the seconds that a server, a command or a function took."""
    note: str = ""


class Group(Record):
    """Rows to show as a table of their own."""

    title: str
    rows: list[str]
    """Names of systems, or of language models, each of which stands for all its systems."""
    note: str = ""


class Results(Document):
    format: str = "segmul results"
    title: str
    language: str
    unit: str
    fold_scripts: bool = False
    """Whether Traditional and Simplified Chinese characters are scored as the same."""
    normaliser: int = 1
    """The version of the rules by which the language models' text was read."""
    renormalised: bool = False
    """Whether version 1 of those rules would have read that text otherwise."""
    renormalised_since_2: bool = False
    """The same for version 2."""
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
    ranked: bool = False
    """Whether the ranking leads the report. There is then no baseline unless one is named."""
    by: list[str] = []
    """What to break error rates down by: `duration`, `speaker`, or keys of utterances' columns."""
    keywords: list[str] = []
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
        for test in self.test_sets:
            _require_known("language", test.language or self.language, language_codes())
            if test.source or test.condition:
                clean = [each.name for each in self.test_sets if not each.source]
                _require_known("test set", test.source, clean)
        for system in self.systems:
            _require_known("test set", system.test_set, ids)
            if system.language_model:
                _require_known("language model", system.language_model, models)
            for by_id in system.hypotheses, system.expected_errors or system.hypotheses:
                if odd := sorted(by_id.keys() ^ set(ids[system.test_set])):
                    raise ValueError(f"{system.name} and its test set differ in {examples(odd)}")
        names = models + [system.name for system in self.systems]
        for name in (row for group in self.groups for row in group.rows):
            _require_known("system or language model", name, names)
        if self.baseline:
            _require_known("baseline", self.baseline, names)
        return self

    def language_of(self, test: TestSet) -> str:
        return test.language or self.language

    def scored(self, system: System) -> Score:
        test = next(test for test in self.test_sets if test.name == system.test_set)
        return self.scores(test, [system])[0]

    def scores(
        self, test: TestSet, systems: Sequence[System], workers: Workers = ONE_CORE
    ) -> list[Score]:
        heard = {f"{system.name} on {test.name}": system.hypotheses for system in systems}
        language = get_language(self.language_of(test))
        speakers = {u.id: u.speaker for u in test.utterances if u.speaker}
        scores = score_each(test.references, heard, language, self.fold_scripts, workers)
        return [replace(scored, speakers=speakers) for scored in scores.values()]


def results_file(path: PathLike) -> Path:
    """`path`, or the results.json in it if it is a folder."""
    return Path(path) / RESULTS_FILE if Path(path).is_dir() else Path(path)


def load_results(path: PathLike) -> Results:
    """The results of a run. `path` is its folder, or the results.json in it.

    >>> [model.name for model in load_results("results").language_models]
    ['lm_1']
    """
    return load_document(results_file(path), "`segmul run` writes one.", Results)


def _require_distinct(what: str, names: Iterable[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"two {what} have the same name: {examples(repeated)}")


def _require_known(what: str, name: str, known: Iterable[str]) -> None:
    if name not in known:
        raise ValueError(f"unknown {what} '{name}'. {nearest(name, known)}")
