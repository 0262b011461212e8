"""Word lists as people keep them: a word on each line, perhaps with counts or other columns."""

import re
from collections.abc import Iterable

from lmbuild.segment.lexicon import Lexicon
from lmbuild.segment.wordlist_layout import word_column
from lmbuild.text.detect import Lang, language_of
from segmul.errors import InputError
from segmul.not_speech import spoken_tokens
from segmul.paths import PathLike, encoded
from segmul.reading import Block, read_blocks

MAX_ENTRY_CHARACTERS = 500

_MAY_HOLD_A_MARK = re.compile(r"[<\[({+!%\x1b]|^(?:-|(?i:sil|spn|nsn)$)")


def read_lexicon(path: PathLike, lang: Lang = None, encoding: str | None = None) -> Lexicon:
    """The word list at `path`, normalised as text is, to segment with.

    >>> "học_sinh" in read_lexicon("words.txt").words
    True
    """
    words = read_words(encoded(path, encoding))
    lexicon = Lexicon.from_words(words, language_of(words, lang, str(path)), with_parts=True)
    if not len(lexicon):
        raise InputError(f"{path}: holds no words. Give a list with one word on each line.")
    return lexicon


def read_words(path: PathLike) -> list[str]:
    """The entries that are speech, as written."""
    return list(filter(None, spoken_entries(read_entries(path))))


def read_entries(path: PathLike) -> list[str]:
    """The entries as written, without headings, counts, further columns and comments."""
    lines: list[str] = []
    for block in read_blocks(path):
        lines += [line for line in _short_lines(block) if line.strip() and line.lstrip()[0] != "#"]
    return word_column(lines)


def spoken_entries(entries: Iterable[str]) -> list[str]:
    """With "" for each that is not speech, such as Kaldi's `<eps>` and `!SIL`."""
    may_hold_a_mark = _MAY_HOLD_A_MARK.search
    return [" ".join(spoken_tokens(each)) if may_hold_a_mark(each) else each for each in entries]


def _short_lines(block: Block) -> list[str]:
    lines = list(map(str.rstrip, block.lines()))
    if max(map(len, lines), default=0) <= MAX_ENTRY_CHARACTERS:
        return lines
    for number, line in enumerate(lines, block.first_line):
        if len(line.lstrip()) > MAX_ENTRY_CHARACTERS and "\t" not in line[:MAX_ENTRY_CHARACTERS]:
            raise InputError(
                f"{block.name}:{number}: the entry is longer than {MAX_ENTRY_CHARACTERS} "
                "characters. Give a list with one word on each line."
            )
    return [line[:MAX_ENTRY_CHARACTERS] for line in lines]
