"""What every table of a recipe shares: no unknown keys, and paths relative to the recipe."""

import os
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo

_VARIABLE = re.compile(r"\$\{(\w+)\}")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


def _resolve(path: Path, info: ValidationInfo) -> Path:
    def value(variable: re.Match[str]) -> str:
        if not os.environ.get(variable[1]):
            raise ValueError(f"the variable {variable[1]} is not set. Set it, or change the path")
        return os.path.abspath(os.environ[variable[1]])  # noqa: PTH100

    folder: Path = (info.context or {}).get("folder", Path.cwd())
    # Recipes written on Windows run elsewhere too.
    text = _VARIABLE.sub(value, str(path).replace("\\", "/"))
    return Path(os.path.normpath(folder / Path(text).expanduser()))


def _existing(path: Path) -> Path:
    if not path.exists():
        raise ValueError(f"{path} does not exist. Paths are relative to the recipe")
    return path


def as_list(value: Any) -> Any:
    """Lets a recipe give one value where a list is allowed."""
    return value if isinstance(value, list | tuple) else [value]


RecipePath = Annotated[Path, AfterValidator(_resolve)]
InputPath = Annotated[RecipePath, AfterValidator(_existing)]
InputPaths = Annotated[list[InputPath], BeforeValidator(as_list)]
