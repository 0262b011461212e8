"""New language scores for a lattice, from any ARPA model, through KenLM."""

import math
from collections.abc import Iterable, Sequence

import kenlm
import numpy as np

from asr.lattice.decompose import Split, split_words
from asr.lattice.expand import EMPTY, SENTENCE_START, expand
from asr.lattice.graph import Floats, Lattice
from lmbuild.arpa.model import LOG_ZERO
from lmbuild.arpa.query import QueryModel
from segmul.errors import InputError, examples, warn

_GROWTH = 4
_LEAST_ROOM = 30_000
"""In arcs. A lattice that would grow past both bounds keeps only its likeliest paths."""


def room_for(lattice: Lattice) -> int:
    return max(_LEAST_ROOM, _GROWTH * len(lattice.word))


class Rescorer:
    """A word that the model lacks is scored as its units, or else as all but impossible.

    Scoring it as `<unk>` would give one word the probability of all unknown words together.
    """

    def __init__(self, model: QueryModel, split: Split) -> None:
        self.model, self.split = model, split
        self.known = frozenset(model.vocabulary)

    def pieces(self, word: str) -> Sequence[str]:
        """The model's words that stand for `word`; none if there are no such."""
        units = [word] if word in self.known else self.split(word)
        return units if self.known.issuperset(units) else []

    def rescore(self, lattice: Lattice) -> Lattice:
        if not self.known.issuperset(lattice.vocabulary[1:]):
            lattice = split_words(lattice, self.pieces)
        room = room_for(lattice)
        # Past trigrams, an order at a time, so that the new model chooses the paths to keep.
        for order in range(min(3, self.model.order), self.model.order + 1):
            lattice = expand(lattice, order, room).scored(self._score)
        return lattice

    def _score(self, prefixes: list[int], words: list[str]) -> Floats:
        states = [kenlm.State() for _ in words]
        self.model.kenlm.NullContextWrite(states[EMPTY])
        self.model.kenlm.BeginSentenceWrite(states[SENTENCE_START])
        before = [states[prefix] for prefix in prefixes[2:]]
        logs = np.array(
            [0.0, 0.0, *map(self.model.kenlm.BaseScore, before, words[2:], states[2:], strict=True)]
        )
        logs[2:][[word not in self.known for word in words[2:]]] = LOG_ZERO
        logs *= math.log(10)
        return logs


def rescorer_of_words(model: QueryModel, split: Split, lattices: Iterable[Lattice]) -> Rescorer:
    """Refuses a model that lacks most of the lattices' words."""
    rescorer = Rescorer(model, split)
    words = {word for lattice in lattices for word in lattice.vocabulary[1:]}
    if unknown := sorted(word for word in words if not rescorer.pieces(word)):
        lack = (
            f"{model.path} lacks {len(unknown)} of the lattices' {len(words)} words "
            f"({examples(unknown)})"
        )
        if 2 * len(unknown) > len(words):
            raise InputError(f"{lack}. Give a model with the same vocabulary and case.")
        warn(f"{lack}. They are kept only where there is no other path.")
    return rescorer
