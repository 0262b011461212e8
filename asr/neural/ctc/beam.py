"""Prefix beam search (Hannun and others, 2014), with a word model that needs no spaces."""

import heapq
import math
import sys
from collections.abc import Hashable, Sequence
from contextlib import nullcontext
from functools import lru_cache
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from asr.neural.ctc import steps
from asr.neural.ctc.alphabet import SPACE, Alphabet
from asr.neural.hypotheses import Hypothesis, Token, timed_words, word_doubts
from asr.neural.index import count_of, new_index, pairs_from, with_room
from asr.neural.lm_scorer import LmScorer
from asr.neural.scorers import Scorer, State, combined
from lmbuild.text.languages.base import Language
from lmbuild.unit_scorer.tables import Records


def beam_search(
    log_probs: NDArray[np.floating],
    alphabet: Alphabet,
    scorers: Sequence[Scorer],
    size: int,
    language: Language,
    frame_seconds: float = 0.02,
    most: int = 1,
    with_doubts: bool = False,
) -> list[Hypothesis]:
    """The `most` best, best first. `log_probs` is by frame and token.

    The search runs a word model's scorer itself, and returns to Python for any others.
    """
    log_probs = np.require(log_probs, np.float32, ["C", "W"])
    pieces, kinds, ignored = _columns(alphabet, log_probs.shape[1], bool(language.joiner))
    lm = next((each for each in scorers if isinstance(each, LmScorer)), None)
    others = [each for each in scorers if each is not lm]
    with lm.reader.lock if lm else nullcontext():
        search, states = _search(log_probs, kinds, pieces, lm, others, size)
    progress = search.progress[0]
    beam = search.beam[: progress["beam_size"]]
    scale, log_scale = progress[["scale", "log_scale"]].item()
    scores = search.prefixes["lm_score"], search.prefixes["other_score"]
    ends = search.prefixes[beam["prefix"]]
    texts = ends["parent"]
    acoustic = np.log((beam["after_blank"] + beam["after_token"]) * scale) + log_scale
    acoustic -= scores[0][texts] + scores[1][texts]
    totals = acoustic + ends["lm_score"] + ends["other_score"]
    columns = totals, acoustic, ends["log_prob"], texts, beam["prefix"], ends["units"]
    ended: dict[Hashable, tuple[float, float, float, int]] = {}
    for total, sound, log_prob, text, end, units in zip(
        *(c.tolist() for c in columns), strict=True
    ):
        key = units if lm else end
        if others:
            key, log_prob = (key, states[end].key), log_prob + states[end].log_prob
        if key not in ended or total > ended[key][0]:
            ended[key] = total, sound, log_prob, text
    spaces, found = ignored[log_probs.argmax(axis=1)].cumsum().tolist(), []
    for _, sound, log_prob, text in heapq.nlargest(most, ended.values(), key=itemgetter(0)):
        tokens, heard = _tokens(search.prefixes, text, pieces, spaces, frame_seconds)
        doubts = []
        if others or with_doubts:
            own = [log_probs.item(at) if at else 0.0 for at in heard]
            doubts = word_doubts([token[0] for token in tokens], own, language)
        found.append(Hypothesis(timed_words(tokens, language), sound, log_prob, doubts))
    return found


@lru_cache(maxsize=8)
def _columns(
    alphabet: Alphabet, count: int, is_spaced: bool
) -> tuple[tuple[bytes, ...], NDArray[np.int8], NDArray[np.bool_]]:
    """What each column writes, its kind, and whether it is a space that is ignored.

    In a script without them, spaces follow the model's own idea of a word. They count as blanks,
    and are put back afterwards.
    """
    pieces = (alphabet.pieces + (b"",) * count)[:count]
    special = {b"": steps.IS_BLANK, SPACE: steps.IS_SPACE if is_spaced else steps.IS_BLANK}
    kinds = np.array([special.get(piece, steps.WRITES) for piece in pieces], np.int8)
    return pieces, kinds, np.array([piece == SPACE and not is_spaced for piece in pieces])


def _search(
    log_probs: NDArray[np.float32],
    kinds: NDArray[np.int8],
    pieces: tuple[bytes, ...],
    lm: LmScorer | None,
    others: Sequence[Scorer],
    size: int,
) -> tuple[steps.Search, list[State]]:
    """The finished search, and each prefix's state under the `others`, if there are any."""
    other, room = combined(others), size * (steps.MOST_TOKENS + 1)
    search = steps.Search(
        log_probs,
        kinds,
        lm.reader.numbers(pieces) if lm else np.empty(0, np.int64),
        np.array([(0, -1, 1, 1, 1, 1.0, 0.0)], steps.PROGRESS),
        np.zeros(size + 1, steps.ENTRY),
        np.empty(room, steps.ENTRY),
        np.empty(steps.MOST_TOKENS + 1, steps.CHOICE),
        new_index(2 * room),
        np.zeros(2 * room, steps.PREFIX),
        math.exp(other.most_gain + (lm.most_gain if lm else 0)),
    )
    search.beam[0]["after_blank"], search.prefixes[0]["token"] = 1, -1
    search.prefixes[0]["other_score"], states = other.start.score, [other.start]
    while not steps.run(
        search, lm.fusion() if lm else None, len(states) if others else sys.maxsize
    ):
        if lm:
            lm.prepare()
        if others:
            first = len(states)
            for text, token in pairs_from(search.prefix_index, first):
                is_end = token == len(pieces)
                before = states[text]
                states.append(
                    other.finish(before) if is_end else other.extend(before, pieces[token])
                )
            search.prefixes["other_score"][first : len(states)] = [s.score for s in states[first:]]
        if (needed := count_of(search.prefix_index) + room) > len(search.prefixes):
            search = search._replace(
                prefix_index=with_room(search.prefix_index, needed),
                prefixes=with_room(search.prefixes, needed),
            )
    return search, states


def _tokens(
    prefixes: Records, text: int, pieces: Sequence[bytes], spaces: list[int], seconds: float
) -> tuple[list[Token], list[tuple[int, int] | None]]:
    """With the frame and the column of each, but not of a space that is put back."""
    tokens: list[Token] = []
    heard: list[tuple[int, int] | None] = []
    links = prefixes[["parent", "token", "frame"]]
    following = len(spaces) - 1
    while text:
        text, token, frame = links.item(text)
        frame = min(frame, following)
        if spaces[following] > spaces[frame]:
            tokens.append((SPACE, following * seconds, following * seconds))
            heard.append(None)
        tokens.append((pieces[token], frame * seconds, (frame + 1) * seconds))
        heard.append((frame, token))
        following = frame
    return tokens[::-1], heard[::-1]
