"""Word lists as people keep them: a word on each line, perhaps with counts or other columns."""

import functools
import re
from collections.abc import Iterable
from pathlib import Path

from lmbuild.segment.lexicon import Lexicon
from lmbuild.segment.wordlist_layout import word_column
from lmbuild.text.detect import Lang, language_of
from lmbuild.text.languages import get_language
from lmbuild.text.languages.base import Language
from segmul.errors import InputError
from segmul.files.paths import PathLike, check_input, encoded
from segmul.files.reading import Block, read_blocks
from segmul.transcripts.marks import spoken_tokens

MAX_ENTRY_CHARACTERS = 500

_CACHED_BYTES = 2 << 20  # a list of this size takes a second to normalise
_SAVED = "lexicon.npz"
_MAY_HOLD_A_MARK = re.compile(r"[<\[({+!%\x1b]|^(?:-|(?i:sil|spn|nsn)$)")


def read_lexicon(path: PathLike, lang: Lang = None, encoding: str | None = None) -> Lexicon:
    """The word list at `path`, normalised as text is, to segment with.

    >>> "học_sinh" in read_lexicon("words.txt").words
    True
    """
    file = encoded(path, encoding)
    if isinstance(lang, Language) or not file.is_file() or file.stat().st_size < _CACHED_BYTES:
        return _normalised(file, lang)
    from segmul.runtime.cache import user_cache

    normalised = functools.cache(lambda: _normalised(file, lang))

    def save(folder: Path) -> str:
        normalised().save(folder / _SAVED)
        return normalised().language.code

    check_input(file)
    with user_cache("lmbuild.text", "lmbuild.segment", "segmul") as cache:
        stage = cache.stage("words", f"normalise {file}", file, lang)
        if not stage.run_if_room(save):
            return normalised()
        return Lexicon.load(get_language(stage.facts), stage.folder / _SAVED)


def _normalised(path: Path, lang: Lang) -> Lexicon:
    words = read_words(path)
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
