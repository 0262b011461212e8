"""Text with a part of speech on each word, as treebanks and gold corpora are published."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from segmul.errors import warn

# People's Daily puts brackets around a compound, `[中央/n 电台/n]nt`, and myPOS bars inside one.
_TAGGED = {
    "/": re.compile(r"\[?(.+?)/[A-Za-z][A-Za-z\d_-]{0,7}(?:\][a-z]+)?(?:\|(?=.)|$)|(\W+)/\W+$"),
    "_": re.compile(r"(.+)_[A-Z]{1,5}$"),
    "|": re.compile(r"(.+)\|[A-Z][A-Za-z]{0,4}$"),
}
_LINE_NUMBER = re.compile(r"\d{8}-\d\d-\d{3}-\d{3}/m\s")  # of People's Daily
_TOP_TOKENS = 1000


def tag_mark(lines: Sequence[str]) -> str | None:
    """What joins a tag to its word, if nearly every word has one."""
    tokens = list(islice(chain.from_iterable(map(str.split, lines)), _TOP_TOKENS))
    for mark, shape in _TAGGED.items():
        tagged = [token for token in tokens if mark in token and shape.match(token[:200])]
        has_sentences = any(len(line.split()) > 1 for line in lines[:20])
        if len(tagged) > 2 and len(tagged) >= 0.9 * len(tokens) and has_sentences:
            return mark
    return None


def without_tags(lines: Iterable[str], name: str) -> Iterator[str]:
    """The lines as they are or, with a warning, without their tags."""
    rest = iter(lines)
    top = list(islice(rest, 200))
    if not (mark := tag_mark(top)):
        return chain(top, rest)
    example = next(token for line in top for token in line.split() if mark in token)
    warn(f"{name}: its words have tags, as in '{example[:40]}'. They are left out.")
    shape = _TAGGED[mark]

    def words(token: str) -> str:
        return shape.sub(lambda found: f"{found[found.lastindex or 0]} ", token).rstrip()

    return (" ".join(map(words, _LINE_NUMBER.sub("", line).split())) for line in chain(top, rest))
