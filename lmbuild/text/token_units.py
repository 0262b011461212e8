"""Distinct tokens to their units. It is plain Python, so a large text has it done in processes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count, pairwise, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmbuild.text.languages.base import BREAK, Language
from lmbuild.text.languages.unspaced import UnspacedLanguage
from segmul.runtime.processes import may_have_children
from segmul.runtime.workers import Workers

Splitter = Callable[[Language, str, int], Sequence[str]]
"""The units of a token in a context. The token may hold spaces other than ASCII's."""

_TOKENS_BEFORE_PROCESSES = 60_000  # which take as long as it does to start one


class Request(NamedTuple):
    split: Splitter
    language: Language
    tokens: list[str]
    contexts: list[int]


class Answer(NamedTuple):
    units: list[str]
    """The distinct ones, in order of first appearance."""
    ids: NDArray[np.int32]
    """Places in `units`, for all the tokens end to end."""
    lengths: NDArray[np.int32]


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


def answer(request: Request) -> Answer:
    found = list(map(request.split, repeat(request.language), request.tokens, request.contexts))
    places: dict[str, int] = defaultdict(count().__next__)
    ids = np.fromiter(map(places.__getitem__, chain.from_iterable(found)), np.int32)
    return Answer(list(places), ids, np.fromiter(map(len, found), np.int32))


def answers(requests: Iterable[Request], workers: Workers) -> Iterator[Answer]:
    rest, done = iter(requests), 0
    for request in rest:
        yield answer(request)
        done += len(request.tokens)
        if done > _TOKENS_BEFORE_PROCESSES and workers.cores > 1 and _can_send(request.language):
            helpers = replace(workers, jobs=2 + workers.cores // 4, cluster=None)
            yield from helpers.map_isolated(answer, rest)


def _can_send(language: Language) -> bool:
    """Another process might not find a language of the user's own."""
    return type(language).__module__.startswith("lmbuild.") and may_have_children()
