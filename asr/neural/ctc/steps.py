"""The frames of the prefix beam search, compiled.

The search returns to Python whenever it lacks something, and goes on from where it stood.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.neural.index import Index, row_of
from asr.neural.lm_scorer import NOT_READY, Fusion, extend
from lmbuild.unit_scorer.tables import Records
from segmul.runtime.jit import borrowing, kernel

MOST_TOKENS = 24
_LEAST_CHANCE = math.exp(-5)
"""Of a token in a frame."""
_WIDTH = math.exp(-8)
"""The least share of the best prefix's probability that another may have."""

WRITES, IS_SPACE, IS_BLANK = range(3)
"""The kinds of token."""

PREFIX = np.dtype(
    [(field, "i8") for field in ("parent", "token", "frame", "in_beam", "in_grown")]
    + [("place", "i8", 4), ("units", "i8")]
    + [(field, "f8") for field in ("log_prob", "lm_score", "other_score", "gain")]
)
"""A node in the tree of texts, whose root is row 0. `in_beam` and `in_grown` are where it last
stood in those. `gain` is the factor that the scorers give its last token."""

ENTRY = np.dtype([("prefix", "i8"), ("after_blank", "f8"), ("after_token", "f8")])
"""A prefix's probability when its frames end in a blank, and when in its last token. It includes
the scorers'. Times `scale`, it is relative to `exp(log_scale)`."""

CHOICE = np.dtype([("token", "i8"), ("chance", "f8")])

PROGRESS = np.dtype(
    [(field, "i8") for field in ("frame", "last_frame", "beam_size", "lm_scored", "scored")]
    + [("scale", "f8"), ("log_scale", "f8")]
)
"""`last_frame` is the last that had a choice, and `scale` makes the best probability 1."""


class Search(NamedTuple):
    log_probs: NDArray[np.float32]
    kinds: NDArray[np.int8]
    pieces: NDArray[np.int64]
    """As the word model numbers them. The token after the last ends a text."""
    progress: Records
    beam: Records
    grown: Records
    choices: Records
    prefix_index: Index
    prefixes: Records
    most_gain: float


@kernel
def run(search: Search, fusion: Fusion | None, others_scored: int) -> bool:
    """Whether it has finished, with only ended texts in the beam.

    If not, it needs more room, `LmScorer.prepare`, or `other_score` from row `others_scored` on.
    """
    progress, prefixes = search.progress[0], search.prefixes
    while True:
        count = search.prefix_index[0, 0]
        is_ready = True
        if fusion is not None:
            for row in range(progress["lm_scored"], count):
                text = prefixes[row]
                was, piece = prefixes[text["parent"]]["place"], search.pieces[text["token"]]
                place, text["units"], _, text["lm_score"], text["log_prob"] = extend(
                    fusion, was[0], was[1], was[2], was[3], piece
                )
                for at in range(len(place)):
                    text["place"][at] = place[at]
                is_ready = is_ready and place[0] != NOT_READY
                progress["lm_scored"] += is_ready
        if not is_ready or others_scored < count or count + len(search.grown) > len(prefixes):
            return False
        if _advance(search):
            return True


@kernel
def _advance(search: Search) -> bool:
    """Goes on until there are new prefixes to score. Their frame is then done again."""
    progress, prefixes, frames = search.progress[0], search.prefixes, len(search.log_probs)
    count = search.prefix_index[0, 0]
    for row in range(progress["scored"], count):
        text = prefixes[row]
        parent = prefixes[text["parent"]]
        gain = text["lm_score"] + text["other_score"] - parent["lm_score"] - parent["other_score"]
        text["gain"] = math.exp(max(-200.0, min(200.0, gain)))
    progress["scored"] = count
    while progress["frame"] < frames:
        choices, blank = _choose(search, progress["frame"])
        if choices:
            grown = _grow(search, choices, blank)
            if search.prefix_index[0, 0] > count:
                return False
            _prune(search, grown)
            progress["last_frame"] = progress["frame"]
        else:
            progress["log_scale"] += math.log(max(blank, 1e-30))
        progress["frame"] += 1
    if progress["frame"] > frames:
        return True
    for entry in search.beam[: progress["beam_size"]]:
        entry["prefix"] = _child(search, entry["prefix"], len(search.kinds))
    progress["frame"] += 1
    return False


@borrowing
def _choose(search: Search, frame: int) -> tuple[int, float]:
    """Lists the likely tokens, best first. Gives their count, mostly 0, and the blank's chance."""
    choices, count, blank = search.choices, 0, 0.0
    least = math.log(min(_LEAST_CHANCE, 0.5 / len(search.kinds)))
    for token in range(len(search.kinds)):
        log_prob = search.log_probs[frame, token]
        if search.kinds[token] == IS_BLANK:
            blank += math.exp(log_prob)
        elif log_prob >= least:
            at, chance = count, math.exp(log_prob)
            while at and choices[at - 1]["chance"] <= chance:
                choices[at] = choices[at - 1]
                at -= 1
            choices[at]["token"], choices[at]["chance"] = token, chance
            count = min(count + 1, MOST_TOKENS)
    return count, blank


@borrowing
def _grow(search: Search, choices: int, blank: float) -> int:
    """Fills `grown` with the beam after this frame, and gives its size."""
    progress, prefixes, beam, grown = search.progress[0], search.prefixes, search.beam, search.grown
    scale, paused = progress["scale"], progress["frame"] > progress["last_frame"] + 1
    least_mass = _WIDTH * max(blank, search.choices[0]["chance"]) / search.most_gain
    size = 0
    for entry in beam[: progress["beam_size"]]:
        text = entry["prefix"]
        total = (entry["after_blank"] + entry["after_token"]) * scale
        after_blank = total if paused else entry["after_blank"] * scale
        size = _enter(search, size, text)
        own, last = grown[prefixes[text]["in_grown"]], prefixes[text]["token"]
        own["after_blank"] = total * blank
        for choice in search.choices[:choices]:
            token, mass = choice["token"], total * choice["chance"]
            if mass < least_mass:
                break
            if search.kinds[token] == IS_SPACE and (token == last or text == 0):
                own["after_token"] += mass
                continue
            if token == last:
                own["after_token"] += mass - after_blank * choice["chance"]
                mass = after_blank * choice["chance"]
                if mass < least_mass:
                    continue
            row = _child(search, text, token)
            child = prefixes[row]
            size, mass = _enter(search, size, row), mass * child["gain"]
            grown[child["in_grown"]]["after_token"] += mass
            rival = beam[child["in_beam"]]
            is_kept = child["in_beam"] < progress["beam_size"] and rival["prefix"] == row
            if not is_kept or mass > (rival["after_blank"] + rival["after_token"]) * scale:
                child["frame"] = progress["frame"]
    return size


@borrowing
def _child(search: Search, text: int, token: int) -> int:
    row = row_of(search.prefix_index, text, token)
    search.prefixes[row]["parent"], search.prefixes[row]["token"] = text, token
    return row


@borrowing
def _enter(search: Search, size: int, text: int) -> int:
    """Adds the prefix to `grown`, unless it is there. Gives the new size."""
    prefix = search.prefixes[text]
    if prefix["in_grown"] < size and search.grown[prefix["in_grown"]]["prefix"] == text:
        return size
    entry = search.grown[size]
    prefix["in_grown"], entry["prefix"] = size, text
    entry["after_blank"] = entry["after_token"] = 0.0
    return size + 1


@borrowing
def _prune(search: Search, grown: int) -> None:
    """The best of `grown` become the beam, in order. Like `choices`, it has one spare row."""
    progress, beam, top, size = search.progress[0], search.beam, 0.0, 0
    for entry in search.grown[:grown]:
        top = max(top, entry["after_blank"] + entry["after_token"])
    for entry in search.grown[:grown]:
        at, total = size, entry["after_blank"] + entry["after_token"]
        if total > top * _WIDTH:
            while at and beam[at - 1]["after_blank"] + beam[at - 1]["after_token"] < total:
                beam[at] = beam[at - 1]
                at -= 1
            beam[at] = entry
            size = min(size + 1, len(beam) - 1)
    for at in range(size):
        search.prefixes[beam[at]["prefix"]]["in_beam"] = at
    progress["log_scale"] += math.log(top)
    progress["beam_size"], progress["scale"] = size, 1 / top
