"""What the library raises and warns of."""

import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice
from typing import Any

_SETTING_MARK = "\ufdd0"  # Unicode keeps it out of text, for uses such as this


def setting(name: str) -> str:
    """Stands in a message for a setting, by its Python name, which each front end spells."""
    return f"{_SETTING_MARK}{name}{_SETTING_MARK}"


class Message(Exception):
    """As a string, it spells its settings as Python and recipes do."""

    def spelt(self, spell: Callable[[str], str]) -> str:
        parts = super().__str__().split(_SETTING_MARK)
        parts[1::2] = map(spell, parts[1::2])
        return "".join(parts)

    def __str__(self) -> str:
        return self.spelt("`{}`".format)


class InputError(Message, ValueError):
    """Input that cannot be used. The message gives the place, the fault and the remedy."""


class WorkerError(Message, RuntimeError):
    """A worker process or the cluster went away before the work was done."""


class SegmulWarning(Message, UserWarning):
    """Something the user should know of, which did not stop the work."""


def warn(message: str) -> None:
    warnings.warn(message, SegmulWarning, stacklevel=2)


@contextmanager
def overheard_warnings() -> Iterator[list[str]]:
    """Keeps warnings for a record, while the user still sees each one once, as it happens."""
    heard: list[str] = []
    show = warnings.showwarning

    def keep(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
        if str(message) not in heard:
            show(message, category, *rest, **more)
            if issubclass(category, SegmulWarning):
                heard.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", SegmulWarning)
        warnings.showwarning = keep
        yield heard


@contextmanager
def warnings_about(subject: str) -> Iterator[None]:
    """Our warnings inside begin with `subject`, if there is one."""
    show = warnings.showwarning

    def named(message: Warning | str, *rest: Any, **more: Any) -> None:
        if subject and isinstance(message, SegmulWarning):
            message = SegmulWarning(f"{subject}: {message.args[0]}")
        show(message, *rest, **more)

    with warnings.catch_warnings():
        warnings.showwarning = named
        yield


def examples(items: Collection[str], most: int = 5) -> str:
    """The first few items, for a message: `a, b, c and 12 more`."""
    shown = ", ".join(islice(items, most))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def nearest(name: str, valid: Iterable[str]) -> str:
    """The remedy for a misspelt name."""
    choices = list(valid)
    close = get_close_matches(name, choices, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(choices)}."


def check_ranges(ranges: Mapping[str, tuple[float, float]], **values: float | None) -> None:
    for name, value in values.items():
        low, high = ranges[name]
        if value is not None and not low <= value <= high:
            raise InputError(f"{setting(name)} is {value}. Give a number from {low} to {high}.")


def missing_extra(extra: str, purpose: str) -> InputError:
    return InputError(
        f"{purpose} needs the '{extra}' extra. In segmul's folder, run: pip install '.[{extra}]'"
        f" (or, for a wheel or a git URL, 'segmul[{extra}] @ URL')"
    )


def refuse_newer(path: object, found: object, newest: int) -> None:
    """For a stored format. It comes first, since a later format may differ in every other way."""
    if isinstance(found, int | float) and found > newest:
        raise InputError(
            f"{path}: has version {found} of its format, and this segmul reads up to version "
            f"{newest}. Upgrade segmul."
        )
