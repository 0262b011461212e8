"""The keys of a recipe."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PositiveInt,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from asr.corpus.conditions import Condition
from asr.recogniser import kinds
from asr.train.settings import TrainSettings
from lmbuild.build_settings import MAX_NBEST, BuildSettings
from lmbuild.text.languages import get_language
from recipes.runner.section import (
    AnyModel,
    InputPath,
    InputPaths,
    ModelPath,
    RecipePath,
    Section,
    SectionWithSettings,
    as_list,
    first_fault,
    resolve,
)
from segmul.errors import nearest

VERSION = 1

Name = Annotated[str, Field(min_length=1, max_length=100)]
Names = Annotated[list[str], BeforeValidator(as_list)]
LanguageCode = Annotated[str, AfterValidator(lambda code: get_language(code).code)]


class Text(SectionWithSettings):
    """Its build settings are the defaults of every language model."""

    settings_type = BuildSettings
    train: InputPaths = []
    dev: InputPath | None = None
    sentences: PositiveInt | None = None
    remove_spaces: bool = False
    analyse_nbest: list[Annotated[int, Field(ge=1, le=MAX_NBEST)]] = []


class Speech(Section):
    train: RecipePath | None = None
    dev: RecipePath | None = None
    test: dict[str, RecipePath] = {}
    languages: dict[str, LanguageCode] = {}
    """Of the test sets that are not in the recipe's."""
    conditions: list[Condition] = []

    @field_validator("test", mode="before")
    @classmethod
    def _named(cls, value: Any) -> Any:
        return value if isinstance(value, dict) else {"test": value}

    @field_validator("conditions", mode="before")
    @classmethod
    def _parsed(cls, texts: Any, info: ValidationInfo) -> list[Condition]:
        parsed = (Condition.parse(str(text)) for text in as_list(texts))
        return [replace(each, sounds=each.sounds and resolve(each.sounds, info)) for each in parsed]


class Decode(SectionWithSettings):
    tune: Literal["once", "each", "off"] = "once"
    rescore_from: str | None = None
    consensus: bool = False
    expected_errors: bool = False

    @classmethod
    def settings_types(cls) -> list[type]:
        return [kind.settings_type for kind in kinds()]


class LanguageModel(SectionWithSettings):
    settings_type = BuildSettings
    name: Name
    path: InputPath | None = None
    text: InputPaths = []
    sentences: PositiveInt | None = None
    transcripts: bool = False
    mix: Names = []
    weights: list[Annotated[float, Field(gt=0)]] | None = None
    by_units: bool = False
    prune_size: PositiveInt | None = None
    prune_threshold: Annotated[float, Field(ge=0)] | None = None
    speech: Literal["decode", "rescore", "both", "off"] | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        sources = [key for key in ("path", "text", "transcripts", "mix") if getattr(self, key)]
        if len(sources) > 1:
            raise ValueError(f"{' and '.join(sources)} exclude each other. Give one")
        if (self.path or self.mix) and self.settings:
            key = next(iter(self.settings))
            raise ValueError(f"{key} is for a model built from text. Leave it out")
        if self.sentences and (self.path or self.mix or self.transcripts):
            raise ValueError("sentences is for a model built from a text file. Leave it out")
        if len(self.mix) == 1:
            raise ValueError("mix needs two or more models")
        if self.weights is not None and len(self.weights) != len(self.mix):
            raise ValueError("weights needs one number for each model in mix")
        if self.by_units and not self.mix:
            raise ValueError("by_units says how to mix. Give mix, or leave it out")
        if self.prune_size is not None and self.prune_threshold is not None:
            raise ValueError("prune_size and prune_threshold exclude each other. Give one")
        return self


class AcousticModel(SectionWithSettings):
    settings_type = TrainSettings
    name: Name
    path: ModelPath | None = None
    corpus: RecipePath | None = None
    dictionary: InputPath | None = None
    encoder: ModelPath | None = None
    source: str | None = None
    """Another acoustic model of the recipe, or a folder."""
    score: bool = True
    decode: Decode = Decode()

    @field_validator("source")
    @classmethod
    def _name_or_folder(cls, source: str, info: ValidationInfo) -> str:
        return str(resolve(source, info)) if "/" in source or "\\" in source else source

    @model_validator(mode="after")
    def _is_trained_or_brought(self) -> Self:
        own = (key for key in ("corpus", "source", "encoder") if getattr(self, key))
        training = [*self.settings, *own]
        if self.path and training:
            raise ValueError(f"{training[0]} is for a model to train. Leave it out, or path")
        if misplaced := self.decode.model_fields_set - {"settings", "tune"}:
            raise ValueError(f"{min(misplaced)} belongs in the recipe's own [decode] table")
        return self


class System(Section):
    """One row on each test set, outside the grid of acoustic by language models."""

    name: Name
    model: AnyModel | None = None
    transcripts: RecipePath | None = None
    combine: Names = []
    """The systems that vote."""
    weights: list[float] | None = None
    lm: InputPath | None = None
    dictionary: InputPath | None = None
    directory: InputPath | None = None
    """Where a command or a function runs."""
    decode: Decode = Decode()

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(map(bool, (self.model, self.transcripts, self.combine))) != 1:
            raise ValueError("give either model or transcripts, or systems to combine")
        if len(set(self.combine)) == 1:
            raise ValueError("combine needs two or more systems")
        if self.weights is not None and not self.combine:
            raise ValueError("weights is for combine. Leave it out")
        if self.combine and (keys := self.model_fields_set & {"dictionary", "directory", "decode"}):
            raise ValueError(
                f"{min(keys)} is for a model. Give it to the systems that are combined"
            )
        if self.transcripts and (keys := self.model_fields_set - {"name", "transcripts"}):
            raise ValueError(f"{min(keys)} is for a model. Leave it out")
        if misplaced := self.decode.model_fields_set - {"settings"}:
            raise ValueError(f"{min(misplaced)} is only for [[am]] and [[lm]]. Leave it out")
        return self


class Table(Section):
    title: Name
    rows: Annotated[Names, Field(min_length=1)]
    note: str = ""


class Recipe(Section):
    version: int = VERSION
    title: str = ""
    note: str = ""
    lang: LanguageCode = "vi"
    encoding: str | None = None
    jobs: PositiveInt | None = None
    cluster: str | None = None
    synthetic: bool = False
    fold_scripts: bool = False
    baseline: str = ""
    by: Names = []
    keywords: InputPath | None = None
    text: Text = Text()
    speech: Speech = Speech()
    decode: Decode = Decode()
    lm: list[LanguageModel] = []
    am: list[AcousticModel] = []
    system: list[System] = []
    table: list[Table] = []
    study: dict[str, Any] = {}

    @property
    def has_only_systems(self) -> bool:
        return bool(self.system) and not (self.lm or self.am or self.speech.train)

    @field_validator("study")
    @classmethod
    def _read_studies(cls, tables: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        studies, settings = (info.context or {})["studies"], {}
        for name, table in tables.items():
            if name not in studies:
                raise ValueError(f"unknown study '{name}'. {nearest(name, studies)}")
            kind = studies[name].Settings
            try:
                settings[name] = kind.model_validate(table, context=info.context)
            except ValidationError as error:
                place = ".".join(map(str, [name, *error.errors()[0]["loc"]]))
                raise ValueError(f"{place}: {first_fault(error)}") from None
        return settings
