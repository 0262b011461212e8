"""What is asked of every command's outputs before any work."""

import inspect
from functools import wraps
from pathlib import Path
from typing import Any

from recipes.cli.options import Command, Output
from segmul.errors import InputError
from segmul.files.paths import check_input, replacing
from segmul.files.writing import check_writable

_OUTPUTS = {"output", "lattices", "save", "records", "networks", "merged", "segmented"}
_OUTPUTS |= {"junit", "markdown", "clips"}
"""The arguments that name outputs, in any command in which they are paths."""


def with_checked_outputs(command: Command) -> Command:
    output = inspect.signature(command).parameters.get("output")
    folders = {"lattices"} if output and output.annotation == Output else {"lattices", "output"}

    @wraps(command)
    def run(**given: Any) -> None:
        outputs = {name: given[name] for name in _OUTPUTS if isinstance(given.get(name), Path)}
        seen = set()
        for name, path in sorted(outputs.items()):
            if name not in folders:
                check_writable(path)
            if path.resolve() in seen and not path.is_char_device() and str(path) != "-":
                raise InputError(f"{path}: is named for two outputs. Give each its own name.")
            seen.add(path.resolve())
        with replacing(*outputs.values()):
            for name in given.keys() - outputs.keys() - {"cache"}:
                for value in given[name] if isinstance(given[name], list) else [given[name]]:
                    if isinstance(value, Path):
                        check_input(value)
            command(**given)

    return run
