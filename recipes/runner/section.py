"""What every table of a recipe shares: no unknown keys, and paths relative to the recipe."""

import os
import re
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Annotated, Any, ClassVar, get_args, get_type_hints

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from asr.neural.checkpoint import is_hub_name
from asr.recogniser import ENTRY_POINTS
from segmul.errors import nearest

_VARIABLE = re.compile(r"\$\{(\w+)\}")


def resolve(path: Path | str, info: ValidationInfo) -> Path:
    def value(variable: re.Match[str]) -> str:
        if not os.environ.get(variable[1]):
            raise ValueError(f"the variable {variable[1]} is not set. Set it, or change the path")
        return str(Path(os.environ[variable[1]]).absolute())

    folder: Path = (info.context or {}).get("folder", Path.cwd())
    # Recipes written on Windows run elsewhere too.
    text = _VARIABLE.sub(value, str(path).replace("\\", "/"))
    return (folder / Path(text).expanduser()).resolve()


def _existing(path: Path) -> Path:
    if not path.exists():
        raise ValueError(f"{path} does not exist. Paths are relative to the recipe")
    return path


def _model(path: Path, info: ValidationInfo) -> Path:
    return path if is_hub_name(path) else _existing(resolve(path, info))


def is_program(model: str) -> bool:
    """Whether it names a kind of recogniser, as `cmd:`, a URL and a plug-in's prefix do."""
    prefix, colon, _ = model.partition(":")
    return bool(colon) and prefix in {"https", *entry_points(group=ENTRY_POINTS).names}


def _any_model(model: str, info: ValidationInfo) -> str:
    return model if is_program(model) else str(_model(Path(model), info))


def as_list(value: Any) -> Any:
    """Lets a recipe give one value where a list is allowed."""
    return value if isinstance(value, list | tuple) else [value]


RecipePath = Annotated[Path, AfterValidator(resolve)]
InputPath = Annotated[RecipePath, AfterValidator(_existing)]
ModelPath = Annotated[Path, AfterValidator(_model)]
"""A folder, or `hf:NAME`."""
AnyModel = Annotated[str, AfterValidator(_any_model)]
InputPaths = Annotated[list[InputPath], BeforeValidator(as_list)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def known_keys(cls) -> list[str]:
        return list(cls.model_fields)

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, table: Any, info: ValidationInfo) -> Any:
        if not isinstance(table, dict):
            return table
        for key in table:
            if key not in cls.known_keys():
                raise ValueError(f"unknown key '{key}'. {nearest(key, cls.known_keys())}")
        return cls._arranged(table, info)

    @classmethod
    def _arranged(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        return table


class SectionWithSettings(Section):
    """A table that also takes the fields of one of the library's settings classes."""

    settings_type: ClassVar[type]
    settings: dict[str, Any] = {}
    """Those that the table gives."""

    @classmethod
    def settings_types(cls) -> list[type]:
        return [cls.settings_type]

    @classmethod
    def known_keys(cls) -> list[str]:
        own = [key for key in cls.model_fields if key != "settings"]
        return list(dict.fromkeys([*own, *_adapters(*cls.settings_types())]))

    @classmethod
    def _arranged(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        own = {key: value for key, value in table.items() if key in cls.model_fields}
        settings = {}
        for key in (key for key in table if key not in own):
            try:
                adapter = _adapters(*cls.settings_types())[key]
                settings[key] = adapter.validate_python(table[key], context=info.context)
            except ValidationError as error:
                raise ValueError(f"{key}: {first_fault(error)}") from None
        return {**own, "settings": settings}


def first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    if fault["type"] == "value_error":
        return fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "missing":
        return "this key is needed. Add it"
    if fault["type"] == "model_type":
        return "should be a table, under a heading in single square brackets"
    if fault["type"] == "list_type" and isinstance(fault["input"], dict):
        return "is a list of tables. Put its heading in double square brackets"
    return f"is {fault['input']!r:.60}, but {fault['msg'].replace('Input', 'it', 1)}"


@cache
def _adapters(*settings_types: type) -> dict[str, TypeAdapter[Any]]:
    return {
        name: TypeAdapter(InputPath if Path in (hint, *get_args(hint)) else hint)
        for settings_type in settings_types
        for name, hint in get_type_hints(settings_type).items()
    }
