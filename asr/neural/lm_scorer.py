"""A word model as a `Scorer`. Its step is a kernel, which a compiled search may call itself."""

from typing import NamedTuple

import numpy as np

from asr.neural.index import Index, count_of, new_index, row_of, with_room
from asr.neural.readings import END, KINDS, RETRACTS, SPACE, STARTS_WITH_SPACE, reader_of
from asr.neural.scorers import State
from asr.neural.settings import FusionSettings
from lmbuild.unit_scorer import steps
from lmbuild.unit_scorer.scorer import UnitScorer
from lmbuild.unit_scorer.tables import ITEM, Records, Tables
from segmul.runtime.jit import borrowing, kernel, wide

NOT_READY = -1
"""In place of a row: `LmScorer.prepare` must run before the step is tried again."""

Place = tuple[int, int, int, int]

_SEQUENCE = np.dtype([("log_prob", "f8"), ("count", "i8"), ("first", "i8"), ("stop", "i8")])
"""Whole units, scored once however many spellings lead to them. Their state is `first:stop` of the
items. They are found by the sequence before them and their last unit."""
_LETTER_COST = 1.0
"""For each letter of an unknown unit, or a long run of nonsense would cost no more than a slip."""
_FIRST_ROOM = 512


class Fusion(NamedTuple):
    """All that `extend` works on."""

    tables: Tables
    reading_index: Index
    readings: Records
    spellings: Records
    sequence_index: Index
    sequences: Records
    items: Records
    weight: float
    penalty: float


class LmScorer:
    """A score includes the penalties, and the look-ahead for a unit in progress.

    With `simplified`, Chinese text is looked up in Simplified characters.
    """

    pays_in_advance = False

    def __init__(
        self, model: UnitScorer, settings: FusionSettings, simplified: bool = False
    ) -> None:
        self.reader, self._tables = reader_of(model, simplified), model.tables
        self._weight, self._penalty = map(float, settings.weights())
        self.start, self.most_gain = State(0.0, None, (0, 0, 0, 0)), max(0.0, -self._penalty)
        first = model.start()
        self._index, self._sequences = new_index(_FIRST_ROOM), np.zeros(_FIRST_ROOM, _SEQUENCE)
        self._items = np.empty(max(4 * _FIRST_ROOM, len(first)), ITEM)
        self._items[: len(first)], self._sequences[0]["stop"] = first, len(first)

    def extend(self, state: State, piece: bytes) -> State:
        return self._step(state, piece)

    def finish(self, state: State) -> State:
        return self._step(state, None)

    def gain(self, state: State, piece: bytes) -> float:
        return self.most_gain

    def fusion(self) -> Fusion:
        """It holds good only while the reader's lock is held, and until `prepare`."""
        return Fusion(
            self._tables,
            self.reader.index,
            self.reader.readings,
            self.reader.spellings,
            self._index,
            self._sequences,
            self._items,
            self._weight,
            self._penalty,
        )

    def prepare(self) -> None:
        """Supplies what a step that was not ready lacked: readings, or room."""
        self.reader.fill()
        count = count_of(self._index)
        self._index = with_room(self._index, count + 1)
        self._sequences = with_room(self._sequences, count + 1)
        used = int(self._sequences[count - 1]["stop"])
        self._items = with_room(self._items, used * (1 + 2 * len(self._tables.parts)))

    def _step(self, state: State, piece: bytes | None) -> State:
        with self.reader.lock:
            number = END if piece is None else self.reader.number(piece)
            before: Place = state.memory
            while (found := extend(self.fusion(), *before, number))[0][0] == NOT_READY:
                self.prepare()
        place, units, tail, score, log_prob = found
        if piece is None:
            return State(score, units, None, log_prob)
        return State(score, (units, tail), place)


@kernel
def extend(
    fusion: Fusion, settled: int, reading: int, uncut_settled: int, uncut_reading: int, piece: int
) -> tuple[Place, int, int, float, float]:
    """The place of a text after `piece`, then its whole units, its tail, its score and its ln P.

    A place is the sequence of settled units and the last reading, and then those two as they were
    before a cut that may yet be undone. If there is none, that reading is 0.
    """
    not_ready = (NOT_READY, 0, 0, 0), 0, 0, 0.0, 0.0
    kind, first = piece % KINDS, piece
    is_cut = kind > fusion.readings[reading]["hold"]
    is_joined = kind == RETRACTS and uncut_reading != 0
    if is_cut:
        first, uncut_settled = SPACE, settled
        uncut_reading = 0 if kind == STARTS_WITH_SPACE else reading
    elif is_joined:
        first = wide(fusion.readings[reading]["as_piece"])
        settled, reading, uncut_reading = uncut_settled, uncut_reading, 0
    for step in range(2 if is_cut or is_joined else 1):
        if fusion.reading_index[0, 0] == len(fusion.reading_index):
            return not_ready
        state = wide(fusion.readings[reading]["state"])
        reading = row_of(fusion.reading_index, state, piece if step else first)
        read, units = fusion.readings[reading], settled
        if not read["hold"]:
            return not_ready
        for at in range(read["settled"], read["open"]):
            units = _after(fusion, units, at)
            if units == NOT_READY:
                return not_ready
            settled = units if at < read["closed"] else settled
    read, sequence = fusion.readings[reading], fusion.sequences[units]
    if read["settled"] < read["closed"]:
        uncut_reading = 0
    items = fusion.items[sequence["first"] : sequence["stop"]]
    log_prob, count = sequence["log_prob"], sequence["count"]
    if piece == END:
        log_prob += steps.finish(fusion.tables, items)
    elif read["open"] < read["stop"]:
        best = -np.inf
        for at in range(read["open"], read["stop"]):
            begun = fusion.spellings[at]
            mass = steps.mass(fusion.tables, items, wide(begun["first"]), wide(begun["stop"]))
            best = max(best, mass - _LETTER_COST * begun["unknown_letters"])
        log_prob, count = log_prob + best, count + 1
    score = fusion.weight * log_prob - fusion.penalty * count
    place = settled, reading, uncut_settled, uncut_reading
    return place, units, wide(read["tail"]), score, log_prob


@borrowing
def _after(fusion: Fusion, units: int, spelling: int) -> int:
    """The sequence with one more unit."""
    count, before = fusion.sequence_index[0, 0], fusion.sequences[units]
    first = fusion.sequences[count - 1]["stop"]
    room = 2 * (before["stop"] - before["first"]) * len(fusion.tables.parts)
    if count == len(fusion.sequences) or first + room > len(fusion.items):
        return NOT_READY
    unit = fusion.spellings[spelling]
    row = row_of(fusion.sequence_index, units, wide(unit["first"]))
    if row == count:
        state = fusion.items[before["first"] : before["stop"]]
        after, added = fusion.items[first : first + room], fusion.sequences[row]
        log_prob = steps.advance(fusion.tables, state, wide(unit["first"]), after)
        added["log_prob"] = before["log_prob"] + (log_prob - _LETTER_COST * unit["unknown_letters"])
        added["count"] = before["count"] + 1
        added["first"], added["stop"] = first, first + steps.size_of(after)
    return row
