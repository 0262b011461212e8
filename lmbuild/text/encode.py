"""Raw text to shards: arrays of normalised unit ids, with marks for punctuation and line ends."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from operator import call
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.text.encode_cuts import cut
from lmbuild.text.languages.base import BREAK, Language
from lmbuild.text.languages.unspaced import UnspacedLanguage
from lmbuild.text.token_units import Answer, Request, answer, answers, normalised
from lmbuild.text.tokens import TokenTable, intern_blocks
from segmul.files.reading import Block
from segmul.runtime.jit import kernel
from segmul.runtime.workers import ALL_CORES, Workers
from segmul.transcripts.marks import SIGNS_OF_A_MARK, without_marks

Shard = NDArray[np.int32]

LINE_END, PUNCTUATION = 0, 1
MARKS = ("\n", BREAK)
"""The names of those two ids, with which every numbering of units begins."""

_CONTEXTS = 8
_UNSEEN, _WANTED = -1, -2
_SAME_CONTEXT = -1


class _Keyed(NamedTuple):
    """A block's tokens, each with its context as one key."""

    keys: NDArray[np.int32]
    new: NDArray[np.int32]
    """Those that were not met before."""
    offsets: NDArray[np.int64]


class Encoder:
    """Numbers units as it meets them, after those given. For one thread at a time."""

    normalises = True
    split = staticmethod(normalised)

    def __init__(self, language: Language, units: Sequence[str] = MARKS) -> None:
        self.language = language
        self.units = list(units)
        self._unit_ids = {unit: number for number, unit in enumerate(units)}
        self._table = TokenTable()
        self._tokens: list[str] = []
        self._context_after = np.empty(0, np.int8)
        self._context_before = np.empty(0, np.int8)
        # For each token in each context, where its length and then its unit ids are in the pool.
        self._entries = np.empty(0, np.int32)
        self._pool = np.empty(0, np.int32)
        self._pool_size = 0

    def shards(
        self, blocks: Iterable[Block], workers: Workers = ALL_CORES, label: str = ""
    ) -> Iterator[Shard]:
        """One shard for each block. Ids do not depend on the blocks' size or on the jobs."""
        blocks = workers.map_local(lambda b: replace(b, data=self._cut(b.data)), blocks)
        waiting: deque[_Keyed] = deque()

        def requests() -> Iterator[Request]:
            for tokens in intern_blocks(blocks, self._table, workers, label):
                waiting.append(self._keyed(tokens.ids, tokens.offsets))
                yield self._request(waiting[-1])

        tasks = (self._learn(waiting.popleft(), found) for found in answers(requests(), workers))
        return workers.map_local(call, tasks)

    def encode(self, lines: Iterable[str]) -> Shard:
        text = "\n".join([*(line.replace("\n", " ") for line in lines), ""])
        keyed = self._keyed(*self._table.add(self._cut(text.encode())))
        return self._learn(keyed, answer(self._request(keyed)))()

    def _cut(self, data: bytes) -> bytes:
        if self.normalises:
            data = _without_marks(data)
        if not isinstance(self.language, UnspacedLanguage):
            return data
        if self.normalises:
            text = data.decode(errors="surrogateescape")
            if (prepared := self.language.prepared(text)) is not text:
                data = prepared.encode(errors="surrogateescape")
        return cut(data, self.language)

    def _keyed(self, token_ids: NDArray[np.int32], offsets: NDArray[np.int64]) -> _Keyed:
        self._meet_new_tokens()
        contexts = self._context_after, self._context_before
        return _Keyed(*_keys(token_ids, offsets, *contexts, self._entries), offsets)

    def _meet_new_tokens(self) -> None:
        known = len(self._tokens)
        tokens = self._table.spellings(known)
        self._tokens += tokens
        after = before = [0] * len(tokens)
        if self.normalises and not isinstance(self.language, UnspacedLanguage):
            context = self.language.context
            after = [context(parts[-1]) if (parts := t.split()) else _SAME_CONTEXT for t in tokens]
            before = list(map(self.language.context_before, tokens))
        self._context_after = _appended(self._context_after, known, np.array(after, np.int8))
        self._context_before = _appended(self._context_before, known, np.array(before, np.int8))
        unseen = np.full(_CONTEXTS * len(tokens), _UNSEEN, np.int32)
        self._entries = _appended(self._entries, _CONTEXTS * known, unseen)

    def _request(self, keyed: _Keyed) -> Request:
        tokens, contexts = (column.tolist() for column in np.divmod(keyed.new, _CONTEXTS))
        return Request(self.split, self.language, [self._tokens[t] for t in tokens], contexts)

    def _learn(self, keyed: _Keyed, found: Answer) -> Callable[[], Shard]:
        """Pools the units of the new keys. What it gives makes the shard, on any thread."""
        ids = np.array([self._unit_id(unit) for unit in found.units], np.int32)
        starts = np.cumsum(found.lengths) - found.lengths
        pool = np.insert(ids.take(found.ids), starts, found.lengths)
        self._entries[keyed.new] = self._pool_size + starts + np.arange(len(starts))
        self._pool = _appended(self._pool, self._pool_size, pool)
        self._pool_size += len(pool)
        clings = self.normalises and self.language.repeater
        repeater = self._unit_ids.get(self.language.repeater, _UNSEEN) if clings else _UNSEEN
        return partial(_spell_out, keyed.keys, keyed.offsets, self._entries, self._pool, repeater)

    def _unit_id(self, unit: str) -> int:
        number = self._unit_ids.setdefault(unit, len(self.units))
        if number == len(self.units):
            self.units.append(unit)
        return number


def _without_marks(data: bytes) -> bytes:
    """Marks may hold spaces, so they go before tokens are found. Few lines have any."""
    parts, end = [], 0
    codes, pairs = np.frombuffer(data, np.uint8), _sign_pairs()
    while (place := _next_pair(codes, end, pairs)) >= 0:
        start = data.rfind(b"\n", 0, place) + 1
        parts.append(data[end:start])
        end = data.index(b"\n", place)
        line = data[start:end].decode(errors="surrogateescape")
        parts.append(without_marks(line).encode(errors="surrogateescape"))
    return b"".join([*parts, data[end:]]) if parts else data


@cache
def _sign_pairs() -> NDArray[np.bool_]:
    pairs = np.zeros((256, 256), np.bool_)
    for sign, rest in SIGNS_OF_A_MARK.items():
        pairs[ord(sign), list(rest.encode()) or slice(None)] = True
    return pairs


@kernel
def _next_pair(data: NDArray[np.uint8], start: int, pairs: NDArray[np.bool_]) -> int:
    """The first place from `start` on whose byte and the next are marked in `pairs`, or -1."""
    for place in range(start, len(data) - 1):
        if pairs[data[np.uint64(place)], data[np.uint64(place + 1)]]:
            return place
    return -1


def _appended[Item: np.generic](
    array: NDArray[Item], used: int, more: NDArray[Item]
) -> NDArray[Item]:
    if used + len(more) > len(array):
        array = np.concatenate([array[:used], np.empty(used + len(more), array.dtype)])
    array[used : used + len(more)] = more
    return array


@kernel
def _keys(
    token_ids: NDArray[np.int32],
    offsets: NDArray[np.int64],
    context_after: NDArray[np.int8],
    context_before: NDArray[np.int8],
    entries: NDArray[np.int32],
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Each token with its context, and the pairs that are met for the first time."""
    keys, wanted = np.empty_like(token_ids), np.empty_like(token_ids)
    new = 0
    for line in range(len(offsets) - 1):
        context = 0
        for place in range(offsets[line], offsets[line + 1]):
            token = token_ids[place]
            if context == 0 and place + 1 < offsets[line + 1]:
                context = context_before[np.uint32(token_ids[place + 1])]
            key = keys[place] = token * _CONTEXTS + context
            if entries[key] == _UNSEEN:
                entries[key], wanted[new] = _WANTED, key
                new += 1
            if context_after[token] != _SAME_CONTEXT:
                context = context_after[token]
    return keys, wanted[:new]


@kernel
def _spell_out(
    keys: NDArray[np.int32],
    offsets: NDArray[np.int64],
    entries: NDArray[np.int32],
    pool: NDArray[np.int32],
    repeater: int,
) -> Shard:
    """The units of every token, with LINE_END after each line. `keys` is overwritten.

    `entries` gives a key's place in `pool`, which has its number of units and then the units.
    """
    size = len(offsets) - 1
    for place in range(len(keys)):
        keys[place] = entries[keys[place]]
        size += pool[keys[place]]
    shard = np.empty(size, np.int32)
    size = 0
    for line in range(len(offsets) - 1):
        for place in range(offsets[line], offsets[line + 1]):
            entry = keys[place]
            for unit in range(entry + 1, entry + 1 + pool[entry]):
                while pool[unit] == repeater and size and shard[size - 1] == PUNCTUATION:
                    size -= 1
                shard[size] = pool[unit]
                size += 1
        shard[size] = LINE_END
        size += 1
    return shard[:size]
