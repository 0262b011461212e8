"""The `segmul` command: finds the command, runs it, and turns faults into one message."""

import atexit
import gc
import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from inspect import signature
from typing import Annotated

import typer

from recipes.cli import commands, console
from recipes.cli.groups import GroupedCommands
from recipes.cli.interrupts import prompt_interrupts
from recipes.cli.outputs import with_checked_outputs
from segmul.errors import InputError, SegmulWarning, WorkerError
from segmul.runtime.compiling import on_first_compile

_COMPILING = "Compiling for this machine; later runs skip this."
_CLOSED_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:  # the process is ours
        gc.set_threshold(100_000, 20, 100)  # imports and normalising make many lasting objects
        atexit.register(_skip_last_collection)
        with _quiet_if_pipe_closes(), on_first_compile(lambda: console.note(_COMPILING)):
            main(sys.argv[1:])
        return
    # Work is spread over cores by --jobs; BLAS threads on top of that only fight each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # whatever the locale, as in our files
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    wanted = arguments[0] if arguments else ""
    try:
        with prompt_interrupts(console.clear), warnings.catch_warnings(), console.session():
            warnings.simplefilter("always", SegmulWarning)
            warnings.showwarning = lambda message, *_, **__: console.note(
                f"warning: {_spelt(message, wanted)}"
            )
            try:
                make_app(wanted)(list(arguments), prog_name="segmul")
            finally:
                print(end="", flush=True)  # at exit, a failure would be a traceback
    except BrokenPipeError:
        raise
    except (InputError, WorkerError) as error:
        _fail(_spelt(error, wanted))
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}. Check the path, its rights and the free space.")
    except MemoryError:
        _fail("out of memory. Use fewer --jobs, a lower --memory or a smaller model.")


def _spelt(message: object, wanted: str) -> str:
    """A command that runs a recipe has flags for only a few of the settings."""
    runs_a_recipe = wanted in ("evaluate", "run")
    flags = signature(_command(wanted)).parameters if runs_a_recipe else None
    return console.with_flags(message, flags)


def _command(name: str) -> Callable[..., None]:
    found: Callable[..., None] = import_module(
        f"{commands.__name__}.{name.replace('-', '_')}"
    ).command
    return found


@contextmanager
def _quiet_if_pipe_closes() -> Iterator[None]:
    """Ends with the status that SIGPIPE gives, as after `| head`, but cleans up first."""
    try:
        yield
    except (BrokenPipeError, SystemExit) as error:
        # Typer turns the error into status 1, which here means that `check` failed.
        if not any(isinstance(each, BrokenPipeError) for each in (error, error.__context__)):
            raise
        for descriptor in (1, 2):  # what is still buffered has nowhere to go
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        raise SystemExit(_CLOSED_PIPE) from None


def make_app(wanted: str = "") -> typer.Typer:
    """The application. Given a command's name, it loads that command alone."""
    app = typer.Typer(
        cls=GroupedCommands,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    names = [module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__)]
    for name in [wanted] if wanted in names else names:
        app.command(name)(with_checked_outputs(_command(name)))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"segmul {version('segmul')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Compare, improve and train speech recognisers for languages that do not mark word ends:
    Vietnamese, Thai, Khmer, Chinese, Lao and Burmese.

    To try it with no data, run `segmul demo`. For a command's options, run `segmul COMMAND --help`.
    """


def _fail(message: str) -> None:
    print(f"error: {message}", file=sys.stderr)
    raise SystemExit(2)


def _skip_last_collection() -> None:
    """It would search every object once more. But torch's triton reports a leak without it."""
    if "triton" not in sys.modules:
        gc.freeze()
