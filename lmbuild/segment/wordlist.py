"""Word lists as people keep them: a word on each line, perhaps with counts or other columns."""

import re
from collections.abc import Sequence

from lmbuild.segment.lexicon import Lexicon
from lmbuild.text.detect import Lang, language_of
from segmul.errors import InputError
from segmul.paths import PathLike, encoded
from segmul.reading import Block, read_blocks

MAX_ENTRY_CHARACTERS = 500

_NUMBER = r"\"?[-+]?[0-9]+(?:[.,][0-9]+)*+(?:[eE][-+]?[0-9]+)?\"?"
_LEADING_COUNT = re.compile(rf"^{_NUMBER}[\s,;]+(?=\S)")
_COLUMN_BREAK = re.compile("[,;].*")
_COUNT_AND_TAG = re.compile(rf"[^\S\n]{_NUMBER}[^\S\n]+[A-Za-z]+$", re.MULTILINE)
_COUNT = re.compile(rf"(?:\s|(?<![0-9])[,;]){_NUMBER}$")
_HEADINGS = {"word", "words", "token", "term", "entry"}
_OTHER_HEADINGS = {"count", "counts", "freq", "frequency", "tag", "pos"}
_LINES_ABOVE_A_TABLE = 5
_LINES_THAT_TELL_THE_LAYOUT = 200


def read_lexicon(path: PathLike, lang: Lang = None, encoding: str | None = None) -> Lexicon:
    words = read_words(encoded(path, encoding))
    lexicon = Lexicon.from_words(words, language_of(words, lang, str(path)))
    if not len(lexicon):
        raise InputError(f"{path}: holds no words. Give a list with one word on each line.")
    return lexicon


def read_words(path: PathLike) -> list[str]:
    """The entries as written, without counts, further columns, comments and blank lines."""
    lines: list[str] = []
    for block in read_blocks(path):
        lines += [line for line in _short_lines(block) if line and line[0] != "#"]
    lines = _below_heading(lines)
    if _most(_LEADING_COUNT, lines):
        lines = [_LEADING_COUNT.sub("", line) for line in lines]
    lines = [line.partition("\t")[0].rstrip() if "\t" in line else line for line in lines]
    for ending in _COUNT_AND_TAG, _COLUMN_BREAK:
        if _most(ending, lines):
            lines = ending.sub("", "\n".join(lines)).split("\n")
    return [_COUNT.split(line, 1)[0] if line[-1:].isdecimal() else line for line in lines]


def _short_lines(block: Block) -> list[str]:
    lines = list(map(str.strip, block.lines()))
    if max(map(len, lines), default=0) <= MAX_ENTRY_CHARACTERS:
        return lines
    for number, line in enumerate(lines, block.first_line):
        if len(line) > MAX_ENTRY_CHARACTERS and "\t" not in line[:MAX_ENTRY_CHARACTERS]:
            raise InputError(
                f"{block.name}:{number}: the entry is longer than {MAX_ENTRY_CHARACTERS} "
                "characters. Give a list with one word on each line."
            )
    return [line[:MAX_ENTRY_CHARACTERS] for line in lines]


def _below_heading(lines: list[str]) -> list[str]:
    for row, line in enumerate(lines[:_LINES_ABOVE_A_TABLE]):
        cells = {cell.strip('" ') for cell in re.split("[\t,;]", line.lower())}
        if cells & _HEADINGS and cells & _OTHER_HEADINGS:
            return lines[row + 1 :]
    return lines


def _most(pattern: re.Pattern[str], lines: Sequence[str]) -> bool:
    sample = lines[:: len(lines) // _LINES_THAT_TELL_THE_LAYOUT + 1]
    return 2 * sum(pattern.search(line) is not None for line in sample) > len(sample)
