"""The model definition: phones, and the tied states (senones) of each phone in each context."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asr.sphinx_files.arrays import damaged, read_bytes

Ints = NDArray[np.int32]

SILENCE = "SIL"
MAX_PHONES = 255
MAX_SENONES = 32766
POSITIONS = "ibes"
"""Inside a word, at its beginning, at its end, or its single phone; in the decoder's order."""

_COUNTS = ("n_base", "n_tri", "n_state_map", "n_tied_state", "n_tied_ci_state", "n_tied_tmat")
_COMMENT = re.compile(rb"^#.*\n", re.MULTILINE)
_KEY_SHIFTS = np.array([24, 16, 8, 0], np.int64)
_BINARY_ORDERS = {b"BMDF": "<", b"FDMB": ">"}


@dataclass(frozen=True)
class Definition:
    """`senones` and `matrices` have a row for each phone, then one for each of `triphones`.

    A triphone is a row of four numbers: base, left and right phone, and position.
    """

    phones: tuple[str, ...]
    fillers: frozenset[str]
    triphones: Ints
    senones: Ints
    matrices: Ints
    senone_count: int

    def rows(self, triphones: Ints) -> NDArray[np.intp]:
        """Each triphone's row, else that of another position, else that of its base phone."""
        found = triphones[:, 0].astype(np.intp)
        if len(self.triphones):
            keys = triphone_keys(self.triphones)
            order = np.argsort(keys)
            wanted = triphone_keys(triphones)
            for mask in (~0xFF, ~0):  # the first in any position, then the exact one
                key = wanted & mask
                nearest = order[np.searchsorted(keys, key, sorter=order).clip(max=len(keys) - 1)]
                match = keys[nearest] & mask == key
                found[match] = len(self.phones) + nearest[match]
        return found


def triphone_keys(triphones: Ints) -> NDArray[np.int64]:
    return np.asarray(triphones @ (1 << _KEY_SHIFTS), np.int64)


def triphones_of(keys: NDArray[np.int64]) -> Ints:
    return (keys[:, None] >> _KEY_SHIFTS & 0xFF).astype(np.int32)


def read_definition(path: Path, *, triphones: bool = True) -> Definition:
    """A text or binary mdef. Without `triphones`, their rows are only counted, which is quick."""
    data = read_bytes(path)
    try:
        binary = data[:4] in _BINARY_ORDERS
        definition = _parse_binary(data) if binary else _parse_text(data, triphones)
        _check(definition)
    except (ValueError, IndexError, KeyError, OverflowError) as error:
        raise damaged(path, f"is not a valid model definition ({error})") from None
    return definition


def write_definition(path: Path, definition: Definition) -> None:
    names, count = definition.phones, len(definition.phones)
    rows, states = definition.senones.shape
    matrices = definition.matrices.max() + 1
    sizes = (count, rows - count, rows * (states + 1), definition.senone_count)
    lines = ["0.3"]
    lines += [f"{n} {k}" for n, k in zip((*sizes, count * states, matrices), _COUNTS, strict=True)]
    kinds = ["filler" if name in definition.fillers else "n/a" for name in names]
    heads = [f"{name} - - - {kind}" for name, kind in zip(names, kinds, strict=True)]
    heads += [
        f"{names[base]} {names[left]} {names[right]} {POSITIONS[position]} {kinds[base]}"
        for base, left, right, position in zip(*definition.triphones.T.tolist(), strict=True)
    ]
    numbers = zip(heads, definition.matrices.tolist(), *definition.senones.T.tolist(), strict=True)
    lines += map(("%s" + " %d" * (states + 1) + " N").__mod__, numbers)
    path.write_bytes("\n".join([*lines, ""]).encode())


def _parse_text(data: bytes, with_triphones: bool) -> Definition:
    head, mark, tail = data.rpartition(b"\n#")  # the search for comments can stop at the last
    first, _, rest = tail.partition(b"\n")
    text = _COMMENT.sub(b"", head + mark + first + b"\n") + rest
    version, *header, body = text.split(b"\n", len(_COUNTS) + 1)
    if version.strip() != b"0.3":
        raise ValueError("the first line is not 0.3")
    counts = {name.decode(): int(number) for number, name in map(bytes.split, header)}
    count, total = counts["n_base"], counts["n_base"] + counts["n_tri"]
    if count < 1 or body.count(b"\n") + (not body.endswith(b"\n")) != total:
        raise ValueError(f"it should have {total} rows and no blank line")
    if not body.rstrip().endswith(b"N"):
        raise ValueError("the last row is cut short")
    if not with_triphones:
        body, total = b"\n".join(body.split(b"\n", count)[:count]), count
    fields = body.decode().split()
    width = len(fields) // total
    if width < 8 or len(fields) != width * total:
        raise ValueError("the rows differ in length")
    columns = [fields[at::width] for at in range(width - 1)]
    phones = tuple(columns[0][:count])
    number = {name: at for at, name in enumerate(phones)}
    contexts = [[number[name] for name in column[count:]] for column in columns[:3]]
    contexts.append([POSITIONS.index(position) for position in columns[3][count:]])
    numbers = np.array([list(map(int, column)) for column in columns[5:]], np.int32)
    fillers = frozenset(p for p, kind in zip(phones, columns[4], strict=False) if kind == "filler")
    triphones = np.array(contexts, np.int32).T
    return Definition(phones, fillers, triphones, numbers[1:].T, numbers[0], counts["n_tied_state"])


def _parse_binary(data: bytes) -> Definition:
    order = _BINARY_ORDERS[data[:4]]
    start = 12 + int(np.frombuffer(data, f"{order}u4", 1, 8)[0])
    sizes = np.frombuffer(data, f"{order}u4", 10, start).tolist()
    count, total, states, _, senone_count, _, sequence_count, _, tree_nodes, _ = sizes
    names = data[start + 40 :].split(b"\0", count)[:count]
    start += 40 + (sum(map(len, names)) + count + 3) // 4 * 4 + 8 * tree_nodes
    entry = np.dtype([("sequence", f"{order}i4"), ("matrix", f"{order}i4"), ("context", "u1", 4)])
    entries = np.frombuffer(data, entry, total, start)
    sequences = np.frombuffer(
        data, f"{order}u2", sequence_count * states, start + entries.nbytes + 4
    ).reshape(-1, states)
    phones = tuple(name.decode() for name in names)
    return Definition(
        phones,
        frozenset(phone for at, phone in enumerate(phones) if entries["context"][at, 0]),
        entries["context"][count:, [1, 2, 3, 0]].astype(np.int32),
        sequences[entries["sequence"]].astype(np.int32),
        entries["matrix"].astype(np.int32),
        senone_count,
    )


def _check(definition: Definition) -> None:
    phones = definition.phones
    if len(phones) > MAX_PHONES or definition.senone_count > MAX_SENONES:
        raise ValueError(f"the decoder takes {MAX_PHONES} phones and {MAX_SENONES} tied states")
    if list(phones) != sorted(set(phones)):
        raise ValueError("the phones are not sorted")
    if SILENCE not in phones:
        raise ValueError(f"there is no phone {SILENCE}")
    if definition.senones.min() < 0 or definition.senones.max() >= definition.senone_count:
        raise ValueError("a row names a tied state that does not exist")
