"""Raw text to shards: arrays of normalised unit ids, with marks for punctuation and line ends.

Every pass over a block's tokens is a kernel, on any thread. Between those passes, the caller's
thread looks up the block's distinct tokens, and normalises the new ones.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import count
from operator import call
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.intrinsics import equal_bits, trailing_zeros
from lmbuild.text.encode_cuts import cut
from lmbuild.text.languages.base import BREAK, Language
from lmbuild.text.languages.unspaced import UnspacedLanguage
from lmbuild.text.shapes import ShapeTables, shape_tables, shapes_of, substituted
from lmbuild.text.token_units import CONTEXTS, SAME_CONTEXT, TokenUnits, UnitPool, normalised
from lmbuild.text.tokens import Tokens, TokenTable, appended, intern_block
from segmul.files.reading import Block
from segmul.runtime.jit import kernel
from segmul.runtime.workers import ALL_CORES, Workers
from segmul.transcripts.marks import SIGNS_OF_A_MARK, without_marks

Shard = NDArray[np.int32]

LINE_END, PUNCTUATION = 0, 1
MARKS = ("\n", BREAK)
"""The names of those two ids, with which every numbering of units begins."""

_NONE = -1
_LINE_FEED = 10
_SIGNS = np.array(sorted({ord(sign[0]) for sign in SIGNS_OF_A_MARK}), np.uint8)

_Ids = NDArray[np.int32]


class _Keyed(NamedTuple):
    """A block's tokens, each with its context."""

    keys: _Ids
    """The distinct ones, in order of first appearance."""
    ids: _Ids
    """Places in `keys`."""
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
        self._contexts = np.empty(0, np.int8)
        self._pool = UnitPool()
        # Shapes and their parts. Some of their units are in no text, so they have other ids.
        self._normaliser = TokenUnits(language, self.split)
        self._own_ids = np.empty(0, np.int32)

    def shards(
        self, blocks: Iterable[Block], workers: Workers = ALL_CORES, label: str = ""
    ) -> Iterator[Shard]:
        """One shard for each block. Ids do not depend on the blocks' size or on the jobs."""
        interned = workers.map_local(
            lambda block: intern_block(replace(block, data=self._cut(block.data))), blocks, label
        )
        keyed = workers.map_local(call, (self._keying(*block) for block in interned))
        return workers.map_local(call, map(self._spelling, keyed))

    def encode(self, lines: Iterable[str]) -> Shard:
        text = "\n".join([*(line.replace("\n", " ") for line in lines), ""])
        table, block = TokenTable(), Block(self._cut(text.encode()), "", 1)
        tokens = Tokens(block, *table.add(block.data))
        return self._spelling(self._keying(tokens, table.listing())())()

    @property
    def _shape_tables(self) -> ShapeTables:
        rules = vars(type(self.language)).get("shape_rules")
        return shape_tables(rules if self.normalises else None)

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

    def _keying(self, block: Tokens, listing: bytes) -> Callable[[], _Keyed]:
        """Finds the contexts of a block's new tokens. What it gives can run on any thread."""
        known = len(self._table)
        tokens, _ = self._table.add(listing)
        new = np.arange(known, len(self._table), dtype=np.int32)
        contexts = np.zeros(2 * len(new), np.int8)
        if self.normalises and not isinstance(self.language, UnspacedLanguage):
            shapes, _ = shapes_of(self._table.arrays, new, self._shape_tables)
            contexts = self._normaliser.contexts(self._normaliser.add(shapes)[0])
        self._contexts = all_contexts = appended(self._contexts, 2 * known, contexts)
        ids, offsets = block.ids, block.offsets
        return lambda: _Keyed(_keys(ids, offsets, tokens, all_contexts), ids, offsets)

    def _spelling(self, block: _Keyed) -> Callable[[], Shard]:
        """Finds the units of a block's new keys. What it gives makes the shard, on any thread."""
        new = block.keys[self._pool.places(block.keys) < 0]
        units, lengths = self._normalised(new, self._shape_tables)
        if (unfit := lengths < 0).any():
            lengths[unfit] = 0
            whole, whole_lengths = self._normalised(new[unfit], shape_tables(None))
            units = np.insert(units, lengths.cumsum()[unfit].repeat(whole_lengths), whole)
            lengths[unfit] = whole_lengths
        self._pool.add(new, self._numbered(units), lengths)
        clings = self.normalises and self.language.repeater
        repeater = self._unit_ids.get(self.language.repeater, _NONE) if clings else _NONE
        places = self._pool.places(block.keys)
        return partial(_spell_out, block.ids, block.offsets, places, self._pool.values, repeater)

    def _normalised(self, keys: _Ids, tables: ShapeTables) -> tuple[_Ids, _Ids]:
        """The normaliser's units for the keys, as `substituted` gives them."""
        normaliser, (tokens, contexts) = self._normaliser, np.divmod(keys, CONTEXTS)
        texts = shapes_of(self._table.arrays, tokens, tables)
        (shapes, _), (parts, offsets) = map(normaliser.add, texts)
        places = normaliser.places(np.append(shapes * CONTEXTS + contexts, parts * CONTEXTS))
        shapes, parts = places[: len(shapes)], places[len(shapes) :]
        return substituted(normaliser.pool.values, shapes, parts, offsets)

    def _numbered(self, units: _Ids) -> _Ids:
        """The normaliser's units in our ids, which follow their first appearance in the text."""
        names = self._normaliser.units
        if len(names) > len(self._own_ids):
            self._own_ids = np.append(self._own_ids, np.full(len(names), _NONE, np.int32))
        new = list(dict.fromkeys(units[self._own_ids[units] == _NONE].tolist()))
        unknown = [names[unit] for unit in new if names[unit] not in self._unit_ids]
        self._unit_ids.update(zip(unknown, count(len(self.units))))
        self.units += unknown
        self._own_ids[new] = [self._unit_ids[names[unit]] for unit in new]
        return self._own_ids[units]


def _without_marks(data: bytes) -> bytes:
    """Marks may hold spaces, so they go before tokens are found. Few lines have any."""
    parts: list[bytes | memoryview] = []
    end = 0
    codes = np.frombuffer(data.ljust(64), np.uint8)
    for place in _pairs_found(codes, _SIGNS, _sign_pairs()).tolist():
        start, stop = data.rfind(b"\n", 0, place) + 1, data.index(b"\n", place)
        line = data[start:stop].decode(errors="surrogateescape")
        if (spoken := without_marks(line)) != line:
            parts += [memoryview(data)[end:start], spoken.encode(errors="surrogateescape")]
            end = stop
    return b"".join([*parts, memoryview(data)[end:]]) if parts else data


@cache
def _sign_pairs() -> NDArray[np.bool_]:
    pairs = np.zeros((256, 256), np.bool_)
    for sign in SIGNS_OF_A_MARK:
        pairs[tuple(sign[:2].encode())] = True
    return pairs


@kernel
def _pairs_found(
    data: NDArray[np.uint8], signs: NDArray[np.uint8], pairs: NDArray[np.bool_]
) -> NDArray[np.int64]:
    """In each line, the first of `signs` that is in `pairs` with the next byte.

    `data` is read 64 bytes at a time, and is at least that long.
    """
    places = np.empty(len(data) // 2, np.int64)
    found = line_end = 0
    for start in range(0, len(data), 64):
        window, bits = min(start, len(data) - 64), np.uint64(0)
        for sign in signs:
            bits |= equal_bits(data, window, sign)
        while bits:
            place = window + trailing_zeros(bits)
            bits &= bits - np.uint64(1)
            if place >= line_end and pairs[data[place], data[place + 1]]:
                places[found] = line_end = place
                found += 1
                while data[line_end] != _LINE_FEED:
                    line_end += 1
    return places[:found]


@kernel
def _keys(
    ids: _Ids, offsets: NDArray[np.int64], tokens: _Ids, all_contexts: NDArray[np.int8]
) -> _Ids:
    """A block's distinct keys. `ids`, which are places in `tokens`, become places in those."""
    contexts = np.empty(2 * len(tokens), np.int8)
    numbers = np.empty((CONTEXTS, len(tokens)), np.int32)
    for token in range(len(tokens)):
        for side in range(2):
            contexts[2 * token + side] = all_contexts[2 * tokens[token] + side]
        for context in range(CONTEXTS):
            numbers[context, token] = _NONE
    keys, size = np.empty(min(len(ids), numbers.size), np.int32), 0
    for line in range(len(offsets) - 1):
        context, end = 0, offsets[line + 1]
        for place in range(offsets[line], end):
            token, following = ids[np.uint64(place)], ids[np.uint64(min(place + 1, end - 1))]
            before = contexts[np.uint64(2 * following + 1)]
            context += before * ((context == 0) & (place + 1 < end))
            at = np.uint64(context), np.uint64(token)
            if numbers[at] == _NONE:
                numbers[at], keys[size] = size, tokens[token] * CONTEXTS + context
                size += 1
            ids[np.uint64(place)] = numbers[at]
            if contexts[np.uint64(2 * token)] != SAME_CONTEXT:
                context = contexts[np.uint64(2 * token)]
    return keys[:size]


@kernel
def _spell_out(
    ids: _Ids, offsets: NDArray[np.int64], places: _Ids, pool: _Ids, repeater: int
) -> Shard:
    """The units of every token, with LINE_END after each line. `ids` is overwritten.

    `places` gives a key's place in `pool`, which has its number of units and then the units.
    """
    size = len(offsets) - 1
    for place in range(len(ids)):
        ids[place] = places[np.uint32(ids[place])]
        size += pool[np.uint32(ids[place])]
    shard, last = np.empty(size + 1, np.int32), len(pool) - 1
    size = 0
    for line in range(len(offsets) - 1):
        for place in range(offsets[line], offsets[line + 1]):
            entry = ids[np.uint64(place)]
            length = pool[np.uint64(entry)]
            # Most tokens have one or two units, and copying two is faster than asking which.
            shard[np.uint64(size)] = pool[np.uint64(min(entry + 1, last))]
            shard[np.uint64(size + 1)] = pool[np.uint64(min(entry + 2, last))]
            for unit in range(2, length):
                shard[np.uint64(size + unit)] = pool[np.uint64(entry + 1 + unit)]
            size += length
        shard[size] = LINE_END
        size += 1
    if repeater != _NONE:
        spelt, size = size, 0
        for place in range(spelt):
            while shard[place] == repeater and size and shard[size - 1] == PUNCTUATION:
                size -= 1
            shard[np.uint64(size)] = shard[place]
            size += 1
    return shard[:size]
