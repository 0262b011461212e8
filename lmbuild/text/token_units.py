"""Distinct tokens to their units and contexts, by the Python normaliser, which sees each once."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import chain, count, islice, pairwise, repeat

import numpy as np
from numpy.typing import NDArray

from lmbuild.text.languages.base import BREAK, Language
from lmbuild.text.languages.unspaced import UnspacedLanguage
from lmbuild.text.tokens import TokenTable, appended

Splitter = Callable[[Language, str, int], Sequence[str]]
"""The units of a token in a context. The token may hold spaces other than ASCII's."""

CONTEXTS = 8
"""A token in a context has the key `token * CONTEXTS + context`."""
SAME_CONTEXT = -1
"""The context after a token that is only white space."""

_UNSEEN = -2

_Ids = NDArray[np.int32]


def normalised(language: Language, token: str, context: int) -> Sequence[str]:
    if token.isprintable() or isinstance(language, UnspacedLanguage):
        return language.token_units(token, context)
    parts = language.in_context(token.split(), context)
    return [unit for part in parts for unit in language.token_units(*part)]


def as_typed(language: Language, token: str, context: int) -> Sequence[str]:
    """Unchanged pieces, with BREAK for white space."""
    pieces = [BREAK] if language.joiner or token[0].isspace() else []
    for part in token.split():
        # What stands between two spans, such as `_`, keeps them together.
        cuts = [end for (_, end), (start, _) in pairwise(language.spans(part)) if end == start]
        pieces += [part[start:end] for start, end in pairwise([0, *cuts, len(part)])]
        pieces.append(BREAK)
    return pieces if token[-1].isspace() else pieces[:-1]


class UnitPool:
    """The units of keys. At a key's place, `values` has its number of units and then their ids."""

    def __init__(self) -> None:
        self.values = np.zeros(0, np.int32)
        self._size = 0
        self._places = np.zeros(0, np.int32)

    def places(self, keys: _Ids) -> _Ids:
        """Negative for a key that was not added."""
        if (needed := int(keys.max(initial=0)) + 1) > len(self._places):
            self._places = np.append(self._places, np.full(needed, _UNSEEN, np.int32))
        return self._places.take(keys)

    def add(self, keys: _Ids, units: _Ids, lengths: _Ids) -> None:
        """`units` are end to end. Earlier `values` stay valid, so other threads may read them."""
        starts = np.cumsum(lengths) - lengths
        self._places[keys] = self._size + starts + np.arange(len(keys))
        self.values = appended(self.values, self._size, np.insert(units, starts, lengths))
        self._size += len(units) + len(keys)


class TokenUnits:
    """Remembers what `split` and the language say about the tokens of its table."""

    def __init__(self, language: Language, split: Splitter) -> None:
        self._language, self._split = language, split
        self._table = TokenTable()
        self._tokens: list[str] = []
        self._contexts = np.zeros(0, np.int8)
        self._unit_ids: dict[str, int] = defaultdict(count().__next__)
        self.units: list[str] = []
        self.pool = UnitPool()

    def add(self, text: bytes) -> tuple[_Ids, NDArray[np.int64]]:
        """As `TokenTable.add`."""
        found, known = self._table.add(text), len(self._tokens)
        self._tokens += self._table.spellings(known)
        unseen = np.full(2 * (len(self._tokens) - known), _UNSEEN, np.int8)
        self._contexts = appended(self._contexts, 2 * known, unseen)
        return found

    def contexts(self, tokens: _Ids) -> NDArray[np.int8]:
        """For each token in turn, the context that it gives the next one and the one before."""
        after, before = self._language.context, self._language.context_before
        new = np.unique(tokens[self._contexts[2 * tokens] == _UNSEEN])
        spellings = [self._tokens[token] for token in new.tolist()]
        self._contexts[2 * new] = [
            after(parts[-1]) if (parts := token.split()) else SAME_CONTEXT for token in spellings
        ]
        self._contexts[2 * new + 1] = list(map(before, spellings))
        return self._contexts.reshape(-1, 2).take(tokens, 0).ravel()

    def places(self, keys: _Ids) -> _Ids:
        """Where `pool` has the units of each key."""
        new = np.unique(keys[self.pool.places(keys) < 0])
        tokens, contexts = (column.tolist() for column in np.divmod(new, CONTEXTS))
        spellings = map(self._tokens.__getitem__, tokens)
        found = list(map(self._split, repeat(self._language), spellings, contexts))
        units = np.fromiter(map(self._unit_ids.__getitem__, chain.from_iterable(found)), np.int32)
        self.pool.add(new, units, np.fromiter(map(len, found), np.int32))
        self.units += [*islice(reversed(self._unit_ids), len(self._unit_ids) - len(self.units))][
            ::-1
        ]
        return self.pool.places(keys)
