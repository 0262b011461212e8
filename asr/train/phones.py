"""The phones of a new model, and the triphones that its dictionaries can form."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from asr.pronounce.dictionary import Phones
from asr.pronounce.tones import split_tone
from asr.sphinx_files.mdef import MAX_PHONES, SILENCE, Ints
from segmul.errors import InputError, examples, setting

_LIST_ALL_UP_TO = 300_000


@dataclass(frozen=True)
class PhoneSet:
    names: tuple[str, ...]

    @classmethod
    def of(cls, pronunciations: Iterable[Phones]) -> PhoneSet:
        names = tuple(sorted({SILENCE}.union(*pronunciations)))
        if len(names) > MAX_PHONES:
            raise InputError(
                f"the pronunciations use {len(names)} phones ({examples(names)}), and the decoder "
                f"takes {MAX_PHONES}. Give a dictionary with fewer ({setting('dictionary')})."
            )
        if commented := [name for name in names if name.startswith("#")]:
            raise InputError(f"Sphinx reads the phone {commented[0]} as a comment. Rename it.")
        return cls(names)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    @property
    def silence(self) -> int:
        return self.numbers[SILENCE]

    @cached_property
    def families(self) -> NDArray[np.intp]:
        """For each phone, a number that it shares with the same phone in other tones."""
        return np.unique([split_tone(name)[0] for name in self.names], return_inverse=True)[1]

    def numbered(self, pronunciations: Iterable[Phones]) -> list[tuple[int, ...]]:
        """Those that have only our phones."""
        known = (phones for phones in pronunciations if all(p in self.numbers for p in phones))
        return [tuple(self.numbers[phone] for phone in phones) for phones in known]

    def triphones(self, pronunciations: Sequence[Phones]) -> Ints:
        """All of them if that is not too many; else those that words shaped like these can form,
        in any tone and across words. One position is enough, as the decoder falls back on it."""
        follows = np.ones((len(self), len(self)), bool)
        if len(self) ** 3 > _LIST_ALL_UP_TO:
            follows = self._neighbours(pronunciations)
        possible = follows.T[:, :, None] & follows[:, None, :]
        possible[self.silence] = False
        return np.pad(np.argwhere(possible), ((0, 0), (0, 1))).astype(np.int32)

    def _neighbours(self, pronunciations: Sequence[Phones]) -> NDArray[np.bool_]:
        family = dict(zip(self.names, self.families.tolist(), strict=True))
        follows = np.zeros((len(self), len(self)), bool)
        for first, second in {pair for phones in pronunciations for pair in pairwise(phones)}:
            follows[family[first], family[second]] = True
        ends, starts = ({family[p[at]] for p in [*pronunciations, (SILENCE,)]} for at in (-1, 0))
        follows[np.ix_(list(ends), list(starts))] = True
        return follows[np.ix_(self.families, self.families)]
