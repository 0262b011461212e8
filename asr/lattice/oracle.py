"""The path of a lattice that is nearest to a reference."""

from collections.abc import Sequence

import numpy as np

from asr.lattice.graph import NULL, Ints, Lattice
from segmul.runtime.jit import kernel


def oracle_text(lattice: Lattice, reference: Sequence[str]) -> str:
    """The words of a path with the fewest substitutions, deletions and insertions."""
    number = {word: at for at, word in enumerate(lattice.vocabulary)}
    wanted = np.array([number.get(word, -1) for word in reference], np.int32)
    return lattice.text(_nearest_path(lattice.first_arc, lattice.target, lattice.word, wanted))


@kernel
def _nearest_path(first_arc: Ints, target: Ints, word: Ints, wanted: Ints) -> Ints:
    """The words, NULLs included, of a path that is the fewest edits from the words `wanted`."""
    last, length = len(first_arc) - 2, len(wanted)
    # The fewest edits between the rest of a path and the rest of the reference.
    edits = np.empty((last + 1, length + 1), np.int16)
    for node in range(last, -1, -1):
        for done in range(length, -1, -1):
            if done < length:
                fewest = edits[node, done + 1] + 1
            else:
                fewest = 0 if node == last else np.iinfo(np.int16).max
            for arc in range(first_arc[node], first_arc[node + 1]):
                fewest = min(fewest, edits[target[arc], done] + (word[arc] != NULL))
                if done < length and word[arc] != NULL:
                    fewest = min(fewest, edits[target[arc], done + 1] + (word[arc] != wanted[done]))
            edits[node, done] = fewest

    path = np.empty(last, np.int32)
    node = done = taken = 0
    while node != last:
        for arc in range(first_arc[node], first_arc[node + 1]):
            rest = edits[target[arc]]
            inserted = edits[node, done] == rest[done] + (word[arc] != NULL)
            paired = done < length and word[arc] != NULL
            if inserted or (
                paired and edits[node, done] == rest[done + 1] + (word[arc] != wanted[done])
            ):
                path[taken] = word[arc]
                node, done, taken = target[arc], done + (not inserted), taken + 1
                break
        else:
            done += 1
    return path[:taken]
