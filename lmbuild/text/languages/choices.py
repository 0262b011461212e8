"""Text that can be said in several ways, written `two {thousand|grand}`. Choices may nest.

Some speech has two meanings: "two o'clock" is 2:00 or 14:00. It must match both, and yet they must
not match each other. So the short reading of 14:00 is marked `loose`, and that of 2:00 `exact`.
A loose reading matches only text that has neither mark.
"""

import re

OPEN, OR, CLOSE, LOOSE, EXACT = CHOICE_MARKS = ("{", "|", "}", "≀", "≡")
"""These stand among units too. No unit is spelt like them, since they are punctuation.

LOOSE and EXACT hold to the end of their branch."""

CHOICE_MARK = re.compile(f"([{''.join(CHOICE_MARKS)}])")
_INNERMOST = re.compile(r"\{([^{|}]*)[^{}]*\}")


def either(*readings: str | None) -> str:
    """A choice of those that are not None. The first is the one that models are built with."""
    if len(readings) == 2 and readings[0] and readings[1] is None:
        return readings[0]
    distinct = [reading for reading in dict.fromkeys(readings) if reading is not None]
    return distinct[0] if len(distinct) == 1 else f"{OPEN}{OR.join(distinct)}{CLOSE}"


def loose(reading: str) -> str:
    """It must not be the first of its choice."""
    return f"{OPEN}{LOOSE}{reading}{CLOSE}"


def exact(reading: str) -> str:
    return f"{OPEN}{EXACT}{reading}{CLOSE}"


def usual(reading: str) -> str:
    """With the first of each choice."""
    while OPEN in reading:
        reading = "".join(_INNERMOST.split(reading))
    return reading.replace(EXACT, "")


def usual_units(units: list[str]) -> list[str]:
    return usual(" ".join(units)).split() if OPEN in units else units
