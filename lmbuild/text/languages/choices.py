"""Text that can be said in several ways, written `two {thousand|grand}`. Choices may nest."""

import re

OPEN, OR, CLOSE = CHOICE_MARKS = ("{", "|", "}")
"""These stand among units too. No unit is spelt like them, since they are punctuation."""

_INNERMOST = re.compile(r"\{([^{|}]*)[^{}]*\}")


def either(*readings: str | None) -> str:
    """A choice of those that are not None. The first is the one that models are built with."""
    if len(readings) == 2 and readings[0] and readings[1] is None:
        return readings[0]
    distinct = [reading for reading in dict.fromkeys(readings) if reading is not None]
    return distinct[0] if len(distinct) == 1 else f"{OPEN}{OR.join(distinct)}{CLOSE}"


def usual(reading: str) -> str:
    """With the first of each choice."""
    while OPEN in reading:
        reading = "".join(_INNERMOST.split(reading))
    return reading


def usual_units(units: list[str]) -> list[str]:
    return usual(" ".join(units)).split()
