"""Prefix beam search (Hannun and others, 2014), with a word model that needs no spaces."""

import heapq
import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from asr.neural.ctc.alphabet import SPACE, Alphabet
from asr.neural.hypotheses import Hypothesis, Token, timed_words
from asr.neural.scorers import Scorer, State, combined
from lmbuild.text.languages.base import Language

_LEAST_CHANCE = math.exp(-5)
"""Of a token in a frame."""
_WIDTH = math.exp(-8)
"""The least share of the best prefix's probability that another may have."""
_MOST_TOKENS = 24
_NOTHING = -1


class _Text:
    """A node in the tree of prefixes."""

    __slots__ = ("frame", "gain", "parent", "state", "token")

    def __init__(
        self, parent: "_Text | None", token: int, frame: int, state: State, gain: float
    ) -> None:
        self.parent, self.token, self.frame, self.state = parent, token, frame, state
        self.gain = gain
        """The factor that the scorers give the last token."""


Beam = dict[_Text, list[float]]
"""Each prefix's probability when its frames end in a blank, and when in its last token."""


def beam_search(
    log_probs: NDArray[np.floating],
    alphabet: Alphabet,
    scorers: Sequence[Scorer],
    size: int,
    language: Language,
    frame_seconds: float = 0.02,
    most: int = 1,
) -> list[Hypothesis]:
    """The `most` best, best first. `log_probs` is by frame and token."""
    pieces = alphabet.pieces + [b""] * (log_probs.shape[1] - len(alphabet.pieces))
    chances = np.exp(log_probs, dtype=np.float32)
    # In a script without them, spaces follow the model's own idea of a word. They count as
    # blanks, and are put back afterwards.
    ignored = [] if language.joiner else [at for at, piece in enumerate(pieces) if piece == SPACE]
    spaces = np.isin(chances.argmax(axis=1), ignored).cumsum()
    silent = [at for at in range(chances.shape[1]) if not pieces[at] or at in ignored]
    blanks = chances[:, silent].sum(axis=1)
    chances[:, silent] = 0
    scorer = combined(scorers)
    beam, log_scale = _search(chances, blanks, pieces, scorer, size)
    ended: dict[Hashable, tuple[float, float, float, _Text]] = {}
    for text, chance in beam.items():
        acoustic = math.log(sum(chance)) + log_scale - text.state.score
        score, key, _, log_prob = scorer.finish(text.state)
        if key not in ended or acoustic + score > ended[key][0]:
            ended[key] = acoustic + score, acoustic, log_prob, text
    best = heapq.nlargest(most, ended.values(), key=itemgetter(0))
    return [
        Hypothesis(timed_words(_tokens(text, pieces, spaces, frame_seconds), language), *scores)
        for _, *scores, text in best
    ]


def _search(
    chances: NDArray[np.float32],
    blanks: NDArray[np.float32],
    pieces: list[bytes],
    scorer: Scorer,
    size: int,
) -> tuple[Beam, float]:
    """Probabilities include the scorers', and are scaled by the logarithm returned."""
    beam: Beam = {_Text(None, _NOTHING, 0, scorer.start, 1.0): [1.0, 0.0]}
    children: dict[tuple[_Text, int], _Text] = {}
    most_gain = math.exp(scorer.most_gain)
    passed, log_scale, scale = np.log(np.maximum(blanks, 1e-30), dtype=float), 0.0, 1.0
    last = -1
    for frame, choices in _choices(chances):
        paused, last, blank = frame > last + 1, frame, float(blanks[frame])
        passed[frame] = 0
        floor = _WIDTH * max(blank, choices[0][0])
        grown: Beam = {}
        for text, (after_blank, after_token) in beam.items():
            total = (after_blank + after_token) * scale
            after_blank = total if paused else after_blank * scale
            if text in grown:
                own = grown[text]
                own[0] = total * blank
            else:
                own = grown[text] = [total * blank, 0.0]
            for chance, token in choices:
                mass = total * chance
                if mass * most_gain < floor:
                    break
                if pieces[token] == SPACE and text.token in (token, _NOTHING):
                    own[1] += mass
                    continue
                if token == text.token:
                    own[1] += mass - after_blank * chance
                    mass = after_blank * chance
                    if mass * most_gain < floor:
                        continue
                child = children.get((text, token))
                if child is None:
                    child = children[text, token] = _child(
                        text, token, frame, pieces[token], scorer
                    )
                mass *= child.gain
                if child in grown:
                    grown[child][1] += mass
                else:
                    grown[child] = [0.0, mass]
                if child not in beam or mass > sum(beam[child]) * scale:
                    child.frame = frame
        ranked = sorted(
            ((a + b, text) for text, (a, b) in grown.items()), key=itemgetter(0), reverse=True
        )
        top = ranked[0][0]
        beam = {text: grown[text] for total, text in ranked[:size] if total > top * _WIDTH}
        log_scale, scale = log_scale + math.log(top), 1 / top
    return beam, log_scale + math.log(scale) + float(passed.sum())


def _choices(chances: NDArray[np.float32]) -> Iterator[tuple[int, list[tuple[float, int]]]]:
    """The likely tokens, best first, of each frame that has any. Most have only the blank."""
    frames, tokens = np.nonzero(chances >= np.minimum(_LEAST_CHANCE, 0.5 / chances.shape[1]))
    likely = zip(frames.tolist(), chances[frames, tokens].tolist(), tokens.tolist(), strict=True)
    for frame, own in groupby(likely, itemgetter(0)):
        yield frame, sorted([entry[1:] for entry in own], reverse=True)[:_MOST_TOKENS]


def _child(text: _Text, token: int, frame: int, piece: bytes, scorer: Scorer) -> _Text:
    state = scorer.extend(text.state, piece)
    gain = math.exp(max(-200, min(200, state.score - text.state.score)))
    return _Text(text, token, frame, state, gain)


def _tokens(
    text: _Text, pieces: list[bytes], spaces: NDArray[np.intp], seconds: float
) -> list[Token]:
    tokens: list[Token] = []
    following = len(spaces) - 1
    while text.parent is not None:
        frame = min(text.frame, following)
        if spaces[following] > spaces[frame]:
            tokens.append((SPACE, following * seconds, following * seconds))
        tokens.append((pieces[text.token], frame * seconds, (frame + 1) * seconds))
        text, following = text.parent, frame
    return tokens[::-1]
