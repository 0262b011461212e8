"""Word lists as people keep them: a word on each line, perhaps with counts or other columns."""

import re

from lmbuild.errors import InputError
from lmbuild.segment.lexicon import Lexicon
from lmbuild.text.languages.base import Language
from lmbuild.text.reading import PathLike, read_lines

MAX_WORD_UNITS = 255

_NUMBER = r"[-+]?[0-9]+(?:[.,][0-9]+)*(?:[eE][-+]?[0-9]+)?"
_COUNTED = (
    re.compile(rf"(.*?[^\s,;])[\s,;]+\"?{_NUMBER}\"?(?:[\s,;]+[A-Za-z]+)?[\s,;]*"),
    re.compile(rf"\"?{_NUMBER}\"?[\s,;]+(.+)"),
)
_HEADINGS = {"word", "words", "token", "term", "entry"}
_LINES_TO_TELL_THE_LAYOUT = 200


def read_lexicon(path: PathLike, lang: str | Language, encoding: str | None = None) -> Lexicon:
    lexicon = Lexicon.from_words(read_words(path, encoding), lang)
    if not len(lexicon):
        raise InputError(f"{path}: holds no words. Give a list with one word on each line.")
    if lexicon.lengths.max() > MAX_WORD_UNITS:
        raise InputError(
            f"{path}: the entry '{lexicon.words[lexicon.lengths.argmax()][:30]}...' is longer "
            f"than {MAX_WORD_UNITS} units. Give a list with one word on each line."
        )
    return lexicon


def read_words(path: PathLike, encoding: str | None = None) -> list[str]:
    """The entries as written, without counts, further columns, comments and blank lines."""
    lines = [line for line in map(str.strip, read_lines(path, encoding)) if line[:1] not in "#"]
    sample = lines[:: len(lines) // _LINES_TO_TELL_THE_LAYOUT + 1]
    for layout in _COUNTED:
        # A number is a count only where most lines have one: `vitamin B 12` is a word.
        if 2 * sum(bool(layout.fullmatch(line[:1000])) for line in sample) >= len(sample) > 0:
            matches = [layout.fullmatch(line) if len(line) < 1000 else None for line in lines]
            if (
                not matches[0]
                and re.split(r'[\s,;"]+', lines[0].strip('"').lower())[0] in _HEADINGS
            ):
                lines[0] = ""
            lines = [
                match[1] if match else line for match, line in zip(matches, lines, strict=True)
            ]
            break
    return [line.partition("\t")[0] for line in lines if line]
