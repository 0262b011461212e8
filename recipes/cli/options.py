"""Options that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from segmul.errors import InputError
from segmul.files.paths import encoded

TEXT = Argument(
    metavar="TEXT", help="Files or folders with a sentence on each line; - is standard input."
)
Text = Annotated[list[Path], TEXT]
Lang = Annotated[
    str | None,
    Option("--lang", metavar="L", help="vi, th, km, zh, lo, my or generic.  [default: detected]"),
]
Encoding = Annotated[
    str | None,
    Option("--encoding", help="Encoding of files that are not Unicode, such as cp1258."),
]
Jobs = Annotated[int | None, Option("--jobs", "-j", help="Cores to use.  [default: all]")]
Cluster = Annotated[
    str | None, Option("--cluster", metavar="ADDRESS", help="Dask scheduler to send the work to.")
]
Device = Annotated[
    str | None, Option("--device", metavar="D", help="cpu, cuda, mps or auto.  [default: cpu]")
]
ModelMemory = Annotated[
    str | None,
    Option("--memory", metavar="SIZE", help="Memory to use.  [default: the minimum]"),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, with rates in percent.")]
ResultsFolder = Annotated[
    Path, Option("--output", "-o", metavar="DIR", help="Folder for the report and the results.")
]
Output = Annotated[
    Path | None, Option("--output", "-o", help="File to write.  [default: standard output]")
]
Weights = Annotated[
    str | None,
    Option("--weights", metavar="W,W...", help="One weight for each model, such as 0.7,0.3."),
]

Command = Callable[..., None]


def numbers(weights: str | None) -> list[float] | None:
    try:
        return None if weights is None else [*map(float, weights.replace(",", " ").split())]
    except ValueError:
        raise InputError(f"--weights is '{weights}'. Give numbers, such as 0.7,0.3.") from None


def with_encoding(command: Command) -> Command:
    """Gives the command `--encoding`, which all the paths that it gets then carry."""

    @wraps(command)
    def run(encoding: str | None, **given: Any) -> None:
        def carrying(value: Any) -> Any:
            if isinstance(value, list):
                return list(map(carrying, value))
            return encoded(value, encoding) if isinstance(value, Path) else value

        command(**{name: carrying(value) for name, value in given.items()})

    own = inspect.signature(command).parameters.values()
    flag = inspect.Parameter("encoding", inspect.Parameter.KEYWORD_ONLY, annotation=Encoding)
    vars(run)["__signature__"] = inspect.Signature([*own, flag.replace(default=None)])
    return run
