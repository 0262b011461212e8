"""Two files whose lines translate each other, and what can be wrong with them."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from lmbuild.text.detect import language_of
from lmbuild.text.languages.base import Language
from lmbuild.text.languages.unspaced import UnspacedLanguage
from segmul.errors import InputError, warn
from segmul.files.paths import PathLike
from segmul.files.reading import read_lines
from segmul.transcripts.kinds import require_plain

_LINES_THAT_TELL = 500
_LEAST_CORRELATION = 0.2
_LEAST_VIETNAMESE = 0.02
"""Of a text's characters, those that are Vietnamese letters and of no Western language."""


@dataclass(frozen=True)
class Pairs:
    source: list[str]
    target: list[str]

    def only(self, chosen: NDArray[np.bool_]) -> Pairs:
        return Pairs([*compress(self.source, chosen)], [*compress(self.target, chosen)])


def read_pairs(source: PathLike, target: PathLike, language: Language | None = None) -> Pairs:
    """`language` is that of the source, if it is known."""
    sides = list(read_lines(source)), list(read_lines(target))
    for lines in sides:
        while len(lines) > min(map(len, sides)) and not lines[-1].strip():
            lines.pop()
    for path, lines in zip((source, target), sides, strict=True):
        if not any(map(str.strip, lines)):
            raise InputError(f"{path}: holds no text. Give a file with a sentence on each line.")
        require_plain(path, lines, "text with a sentence on each line")
    pairs = Pairs(*sides)
    if pairs.source == pairs.target:
        raise InputError(f"{source} and {target} hold the same text. Give its translation second.")
    _check_direction(pairs, source, target, language)
    lengths = [np.log1p([len(line) for line in lines]) for lines in sides]
    if len(pairs.source) != len(pairs.target):
        line = _first_slip(*lengths)
        here = [lines[line][:60] if line < len(lines) else "" for lines in sides]
        raise InputError(
            f"{source} has {len(pairs.source):,} lines and {target} has {len(pairs.target):,}. "
            f"Going by their lengths, they slip near line {line + 1} ('{here[0]}' and "
            f"'{here[1]}'). Give each sentence's translation on the line of the same number."
        )
    is_telling = len(pairs.source) >= _LINES_THAT_TELL and min(map(np.std, lengths)) > 0.1
    if is_telling and np.corrcoef(lengths)[0, 1] < _LEAST_CORRELATION:
        warn(
            f"the lengths of the lines of {source} say little of those of {target}. Check that "
            "they translate each other, in the same order."
        )
    return pairs


def _check_direction(
    pairs: Pairs, source: PathLike, target: PathLike, language: Language | None
) -> None:
    found = language_of(pairs.target)
    is_vietnamese = _is_vietnamese(pairs.target) and not _is_vietnamese(pairs.source)
    is_source = is_vietnamese and (language or language_of(pairs.source)).code == "vi"
    if is_source or isinstance(found, UnspacedLanguage):
        raise InputError(
            f"{target}: is written in '{found.code}', so the sides seem to be swapped. Give it "
            f"before {source}: the second file is the translation, in a language with word spaces."
        )


def _is_vietnamese(lines: list[str]) -> bool:
    text = "".join(lines[:: len(lines) // _LINES_THAT_TELL + 1]).lower()
    letters = sum(c in "ăđơư\u0309\u031b\u0323" or "Ạ" <= c <= "ỹ" for c in text)
    return letters > _LEAST_VIETNAMESE * len(text)


def _first_slip(first: NDArray[np.float64], second: NDArray[np.float64]) -> int:
    """The line from which lengths agree better counted from the end than from the start."""
    first, second = first - first.mean(), second - second.mean()
    size = min(len(first), len(second))
    from_start = np.abs(first[:size] - second[:size])
    from_end = np.abs(first[-size:] - second[-size:])
    # Between two slips neither way fits, and the margin then prefers the earlier place.
    margin = 0.1 * np.abs(first[:size] - second[:size][::-1]).mean()
    return int(np.append(0, np.cumsum(from_end - from_start - margin)).argmax())
