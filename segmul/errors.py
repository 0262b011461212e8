"""What the library raises and warns of."""

import warnings
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from itertools import islice


class InputError(ValueError):
    """Input that cannot be used. The message gives the place, the fault and the remedy."""


class WorkerError(RuntimeError):
    """A worker process or the cluster went away before the work was done."""


class SegmulWarning(UserWarning):
    """Something the user should know of, which did not stop the work."""


def warn(message: str) -> None:
    warnings.warn(message, SegmulWarning, stacklevel=2)


def examples(items: Collection[str], most: int = 5) -> str:
    """The first few items, for a message: `a, b, c and 12 more`."""
    shown = ", ".join(islice(items, most))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def nearest(name: str, valid: Iterable[str]) -> str:
    """The remedy for a misspelt name."""
    choices = list(valid)
    close = get_close_matches(name, choices, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(choices)}."


def missing_extra(extra: str, purpose: str) -> InputError:
    return InputError(
        f"{purpose} needs the '{extra}' extra. In segmul's folder, run: pip install '.[{extra}]'"
    )
