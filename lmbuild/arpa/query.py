"""A written model loaded into KenLM, an independent reader, for scoring text and lattices."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import kenlm

from lmbuild.arpa.check import plain_arpa
from segmul.errors import InputError
from segmul.files.native_paths import native_path
from segmul.files.paths import PathLike
from segmul.runtime.workers import ALL_CORES, Workers

KENLM_MAX_ORDER = 5

State = Any
"""A `kenlm.State`: as much of a history as the model can use. Equal states can be merged."""


@dataclass(frozen=True)
class QueryModel:
    kenlm: Any
    counts: tuple[int, ...]
    vocabulary: list[str] = field(repr=False)
    path: PathLike

    @property
    def order(self) -> int:
        return len(self.counts)

    def start(self) -> State:
        state = kenlm.State()
        self.kenlm.BeginSentenceWrite(state)
        return state

    def advance(self, state: State, word: str) -> tuple[float, State]:
        """log10 P(word | state), and the state after the word."""
        after = kenlm.State()
        return self.kenlm.BaseScore(state, word, after), after


def load_model(path: PathLike, workers: Workers = ALL_CORES) -> QueryModel:
    """An unknown word scores as `<unk>`, or -100 in a model without it."""
    config = kenlm.Config()
    config.show_progress = False
    config.arpa_complain = kenlm.ARPALoadComplain.NONE
    with (
        plain_arpa(path, workers) as (plain, summary),
        native_path(plain) as name,
        _no_standard_error(),
    ):
        try:
            model = kenlm.Model(os.fsencode(name), config)
        except OSError as error:
            raise InputError(f"{path}: KenLM cannot load it: {error.__cause__}") from None
    return QueryModel(model, summary.counts, summary.vocabulary, path)


@contextmanager
def _no_standard_error() -> Iterator[None]:
    """KenLM remarks on a missing `<unk>` from C++, and has no setting in Python to stop it."""
    sys.stderr.flush()
    saved, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(nowhere)
