"""Text as it was typed, in pieces: each is a unit or a punctuation mark, and nothing is changed."""

import numpy as np
from numpy.typing import NDArray

from lmbuild.text.encode import PUNCTUATION, Encoder, Shard
from lmbuild.text.languages.base import BREAK, Language, fold
from lmbuild.text.token_units import as_typed


class PieceEncoder(Encoder):
    """Its units are pieces, and its PUNCTUATION marks stand for white space."""

    normalises = False
    split = staticmethod(as_typed)


def unit_of(piece: str, language: Language) -> str:
    """The piece in its one spelling, as a single unit and with figures unread, or BREAK."""
    units = [unit for unit in language.token_units(piece) if unit != BREAK]
    if len(units) > 1 or any(map(str.isdecimal, piece)):
        return "_".join(fold(piece).lower().split())
    return units[0] if units else BREAK


def without_spaces(pieces: Shard) -> tuple[Shard, NDArray[np.bool_]]:
    """The pieces, and whether there was a space before each."""
    is_space = pieces == PUNCTUATION
    return pieces[~is_space], np.roll(is_space, 1)[~is_space]
