"""Tells utterance ids from the words and numbers of a transcript."""

import re
from collections.abc import Collection, Iterable, Sequence
from enum import IntEnum

_LATIN_NAME = re.compile(r"[!-~À-ɏḀ-ỿ]*\d[!-~À-ɏḀ-ỿ]*")
_NUMBER = re.compile(r"[-+$\[(<{\"']*[\d.,:/%-]+(?:[A-Za-zđ]{1,3}\d{0,2})?[\])>}\"'.,:;?!]*")
_PREFIX = re.compile(r"utt|[A-Za-z]+[-_]")
_UNLIKE_A_WORD = re.compile(r"[A-Za-z][!-~]*\d[!-~]*|\d+[-_]\d+[-_][!-~]+|[\da-f-]{16,}")
_NO_WORD_AT_ALL = re.compile(r"(?i:utt|id|clip|seg|spk|rec)\d+|[us]\d+|\w+_\w*\d\w*|[\w/-]{12,}")
_MAY_BE_AN_ID = re.compile(r"\d[\w-]*[.:]?")
_DATE = re.compile(r"\d{1,4}-\d\d?-\d{1,4}\W*")


class Likeness(IntEnum):
    """How much a column of names is like ids."""

    NONE = 0
    WORDS = 1
    """All differ, and that is all."""
    DOUBTFUL = 2
    """Whole numbers, or ids among words."""
    LIKELY = 3
    """Letters with digits, as U23 and F1 are too."""
    SURE = 4
    KNOWN = 5
    """The other side has them."""


def most(votes: Iterable[bool]) -> bool:
    cast = list(votes)
    return 2 * sum(cast) >= len(cast)


def likeness(names: Sequence[str], ids: Collection[str] = ()) -> Likeness:
    if ids and most(name in ids for name in names):
        return Likeness.KNOWN
    if are_surely_ids(names) or _are_serial(names):
        return Likeness.SURE
    coded = [name for name in names if _LATIN_NAME.fullmatch(name)]
    numbers = [name for name in coded if _is_number(name)]
    if len(coded) == len(names) > 2 * len(numbers):
        return Likeness.LIKELY
    quantities = sum(not _MAY_BE_AN_ID.fullmatch(name) for name in numbers)
    is_coded = 2 * (len(coded) - len(numbers)) > len(names)
    if is_coded or len(coded) - quantities > 0.8 * len(names):
        return Likeness.DOUBTFUL
    return Likeness.WORDS if len(set(names)) == len(names) else Likeness.NONE


def are_surely_ids(names: Sequence[str]) -> bool:
    """A few sentences may start with the likes of U23 and F1, but then not with the same letter."""
    if not all(map(_UNLIKE_A_WORD.fullmatch, names)) or len(set(names)) < len(names):
        return False
    if len(names) >= 10 or all(map(_NO_WORD_AT_ALL.fullmatch, names)):
        return not all(map(_DATE.fullmatch, names))
    return len(names) > 1 and len({name[0] for name in names}) == 1 and not _is_number(names[0])


def _is_number(name: str) -> bool:
    return _NUMBER.fullmatch(name) is not None


def _are_serial(names: Sequence[str]) -> bool:
    """`0001`, `12-001`, `clip_a`, or 1, 2, 3."""
    if len(names) < 2 or len(set(names)) < len(names):
        return False
    if prefix := _PREFIX.match(names[0]):
        return all(name.startswith(prefix[0]) and " " not in name for name in names)
    if not all(map(str.isdigit, names)):
        return all(re.fullmatch(r"\d+[-_]0\d\d+", name) for name in names)
    counted = [str(number) for number in range(len(names) + 1)]
    padded = len(set(map(len, names))) == 1 and len(names[0]) > 2 and min(names)[0] == "0"
    padded = padded and (len(names) > 3 or not any(name.endswith("00") for name in names[1:]))
    return padded or (len(names) > 2 and list(names) in (counted[:-1], counted[1:]))
