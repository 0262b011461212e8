"""Pairs the units of a hypothesis with those of a script, in time that grows with their length."""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from asr.pronounce.pronouncer import Pronouncer
from asr.pronounce.tones import split_tone
from asr.recording.vad import runs
from lmbuild.text.languages.zh_scripts import either_script

Ints = NDArray[np.int64]
Sound = tuple[str, ...]

UNPAIRED = -1
_ANCHOR_UNITS, _MOST_PLACES, _REACH = 6, 8, 150
_THAI_ALIKE = (
    "ขฃคฅฆ",
    "ชฉฌ",
    "สศษซ",
    "ดฎ",
    "ตฏ",
    "ทฐฑฒถธ",
    "นณ",
    "พผภ",
    "ฟฝ",
    "ยญ",
    "ลฬร",
    "หฮ",
    "ไใ",
)
_SAME_SOUND = {ord(letter): alike[0] for alike in _THAI_ALIKE for letter in alike} | dict.fromkeys(
    map(ord, "่้๊๋็์່້໊໋")
)


@lru_cache(maxsize=1 << 16)
def sound_of(unit: str, lang: str) -> Sound:
    """Its phones or letters, without tones. Recognisers confuse spellings that sound alike."""
    spelt = either_script(unit) if lang == "zh" else unit.translate(_SAME_SOUND)
    phones = next(iter(Pronouncer.usual(lang).pronounce(spelt)), (unit,))
    return tuple(split_tone(phone)[0] for phone in phones)


def distance(first: Sequence[Sound], second: Sequence[Sound]) -> int:
    """In phones."""
    return Levenshtein.distance([p for s in first for p in s], [p for s in second for p in s])


def pair_units(heard: Sequence[Sound], written: Sequence[Sound]) -> Ints:
    """For each unit of `heard`, its place in `written`, or UNPAIRED.

    Long runs are paired first, wherever they are, so passages may come in another order. The rest
    is looked for only beside those anchors.
    """
    ids: dict[Sound, int] = {}
    a, b = (
        np.array([ids.setdefault(sound, len(ids)) for sound in side], np.int64)
        for side in (heard, written)
    )
    places, is_used = np.full(len(a), UNPAIRED), np.zeros(len(b), bool)

    def take(at: int, place: int, size: int) -> None:
        places[at : at + size], is_used[place : place + size] = range(place, place + size), True

    for size, at, place in sorted(_common_runs(a, b), key=lambda run: -run[0]):
        is_free = (places[at : at + size] == UNPAIRED) & ~is_used[place : place + size]
        for first, stop in runs(is_free):
            if stop - first >= _ANCHOR_UNITS:
                take(at + first, place + first, stop - first)
    for first, stop in runs(places == UNPAIRED):
        after = int(places[first - 1]) + 1 if first else 0
        before = int(places[stop]) if stop < len(a) else len(b)
        ahead = after + _free(is_used[after : after + 2 * _REACH])
        behind = before - _free(is_used[max(before - 2 * _REACH, 0) : before][::-1])
        sides = [(first, min(stop, first + _REACH), after, ahead)]
        if (ahead, behind) != (before, after) or stop - first > _REACH:
            sides.append((max(first, stop - _REACH), stop, behind, before))
        found = [
            (size, begin + at, low + place)
            for begin, end, low, high in sides
            for at, place, size in SequenceMatcher(
                None, a[begin:end].tolist(), b[low:high].tolist(), autojunk=False
            ).get_matching_blocks()[:-1]
        ]
        for size, at, place in sorted(found, reverse=True):
            if (places[at : at + size] == UNPAIRED).all() and not is_used[
                place : place + size
            ].any():
                take(at, place, size)
    return places


def _free(is_used: NDArray[np.bool_]) -> int:
    return int(is_used.argmax()) if is_used.any() else len(is_used)


def _common_runs(a: Ints, b: Ints) -> Iterator[tuple[int, int, int]]:
    """The length and the two starts of each. Of many repeats, the likeliest places are tried."""
    if min(len(a), len(b)) < _ANCHOR_UNITS:
        return
    keys, wanted = _hashes(b), _hashes(a)
    order = np.argsort(keys, kind="stable")
    lows, highs = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    reached: dict[int, int] = {}  # by diagonal
    for at in np.flatnonzero(lows < highs).tolist():
        places = order[lows[at] : highs[at]]
        nearest = int(np.searchsorted(places, at * len(b) // len(a)))
        for place in places[max(nearest - _MOST_PLACES, 0) : nearest + _MOST_PLACES].tolist():
            if reached.get(place - at, 0) <= at:
                size, most = 0, min(len(a) - at, len(b) - place)
                while size < most and a[at + size] == b[place + size]:
                    size += 1
                reached[place - at] = at + size
                yield size, at, place


def _hashes(units: Ints) -> Ints:
    """Of each run as long as an anchor. Overflow wraps, and a collision costs only a comparison."""
    windows = np.lib.stride_tricks.sliding_window_view(units, _ANCHOR_UNITS)
    hashes: Ints = windows @ 1_000_003 ** np.arange(_ANCHOR_UNITS)
    return hashes
