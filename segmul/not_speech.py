"""What a transcript holds besides speech: marks of noise and silence, and pronunciation numbers."""

import re
from collections.abc import Container

_MARK = re.compile(r"(?<!\S)-N(?!\S)|<(?!unk>|UNK>)[^<>\s]*>|\[[^\[\]\s]*\]|\+\+\S*\+\+")
_VARIANT = re.compile(r"(?<=\S)\([0-9]+\)$")


def spoken_tokens(text: str, words: Container[str] = ()) -> list[str]:
    """The tokens between spaces that were said. One of `words` is speech, however it looks."""
    parts = (token if token in words else _MARK.sub(" ", token) for token in text.split())
    return [without_variant(token) for part in parts for token in part.split()]


def without_variant(word: str) -> str:
    """`word(2)` is a dictionary's second pronunciation of `word`."""
    return _VARIANT.sub("", word)
