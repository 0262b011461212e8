"""Gives a transcript the user's spelling, where it has an entry or something that sounds like one.

A search cannot reach a spelling that the network thinks impossible, and that is common for a name
whose sound it has right. So such words are replaced afterwards, if the network doubted them.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, takewhile
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from asr.hotwords.entries import Entry, letter, letters
from asr.hotwords.sounds import Sound, sounds_of
from lmbuild.text.languages.base import Language
from segmul.transcripts.timed_text import Word, text_of

# A match's merit is its log odds of being right, as fitted on the dev sets.
_PRIOR, _FOR_DOUBT, _LEAST_DOUBT = -5.0, 2.0, 0.02
_FOR_A_PHONE = {"vi": 1.0, "zh": 0.9}
_FOR_A_LETTER, _COARSE_EDIT, _FINE_EDIT = 0.75, 2.0, 0.9
_FOR_STRENGTH, _MOST_EDITS = 3.0, 5
_USUAL_ENTRIES, _FEWEST_ENTRIES = 1000, 100


class _Match(NamedTuple):
    merit: float
    first: int
    stop: int
    entry: Entry


class Speller:
    def __init__(self, entries: Sequence[Entry], language: Language) -> None:
        self._entries, self._language = entries, language
        self._by_letters = {self._key(entry.spelling): entry for entry in reversed(entries)}
        self._longest = max(map(len, self._by_letters))
        self._prior = _PRIOR - math.log(max(len(entries), _FEWEST_ENTRIES) / _USUAL_ENTRIES)

    def __call__(self, words: Sequence[Word], doubts: Sequence[float] = ()) -> list[Word]:
        """`doubts` are minus the log probability of each word. Without them, sound is not used."""
        exact = sorted(self._spelt_alike(words), reverse=True)
        near = [
            match
            for match in (self._sounding_alike(words, doubts) if doubts else ())
            if all(_leaves(match, other) for other in exact)
        ]
        chosen: list[_Match] = []
        for match in sorted(near, reverse=True) + exact:
            is_free = not any(_overlap(match, other) for other in chosen)
            if is_free and not _is_spelt_out(words[match.first : match.stop], match.entry):
                chosen.append(match)
        spelt = list(words)
        for _, first, stop, entry in sorted(chosen, key=lambda match: -match.first):
            spelt[first:stop] = _replaced(words[first:stop], entry.spelling)
        return spelt

    def _key(self, text: str) -> str:
        return letters(self._language.normalize(text))

    def _spelt_alike(self, words: Sequence[Word]) -> Iterator[_Match]:
        """A longer one has more merit."""
        keys = [self._key(word.text) for word in words]
        for first in filter(keys.__getitem__, range(len(words))):
            for stop, key in enumerate(accumulate(keys[first:]), first + 1):
                if len(key) > self._longest:
                    break
                entry = self._by_letters.get(key) if keys[stop - 1] else None
                if entry and (
                    _is_punctuated(entry.spelling)
                    or not any(_pauses(words, at) for at in range(first + 1, stop))
                ):
                    yield _Match(len(key), first, stop, entry)

    def _sounding_alike(self, words: Sequence[Word], doubts: Sequence[float]) -> Iterator[_Match]:
        sounds = sounds_of([word.text for word in words], self._language)
        spans, longest = [], max(self._by_length) + _MOST_EDITS
        for first in range(len(words)):
            coarse, fine, doubt = "", "", 0.0
            for at in range(first, len(words)):
                coarse, fine = coarse + sounds[at].coarse, fine + sounds[at].fine
                doubt += doubts[at]
                if len(coarse) > longest or (at > first and _pauses(words, at)):
                    break
                odds = self._prior + _FOR_DOUBT * math.log(doubt + _LEAST_DOUBT)
                spans.append((coarse, fine, first, at + 1, odds))
        if not spans:
            return
        lengths = np.array([len(span[0]) for span in spans])
        all_odds = np.array([span[-1] for span in spans])
        for length, (coarses, others, best) in self._by_length.items():
            # A coarse edit is nearly always a fine one too.
            edits = (all_odds + best) // (_COARSE_EDIT + _FINE_EDIT)
            edits = np.minimum(edits, min(_MOST_EDITS, (length - 2) // 3))
            rows = np.flatnonzero(abs(lengths - length) <= edits)
            if not len(rows):
                continue
            queries = [spans[row][0] for row in rows]
            distances = cdist(queries, coarses, scorer=Levenshtein.distance, dtype=np.int16)
            for row, column in np.argwhere(distances <= edits[rows, None]).tolist():
                _, fine, first, stop, odds = spans[rows[row]]
                sound, entry, evidence = others[column]
                merit = odds + evidence - _COARSE_EDIT * distances[row, column]
                merit -= _FINE_EDIT * Levenshtein.distance(fine, sound.fine)
                if merit > 0:
                    yield _Match(merit, first, stop, entry)

    @cached_property
    def _by_length(self) -> dict[int, tuple[list[str], list[tuple[Sound, Entry, float]], float]]:
        """By their number of phones: the coarse sounds, the entries, and the most evidence."""
        groups, worth = defaultdict(list), _FOR_A_PHONE.get(self._language.code, _FOR_A_LETTER)
        for entry in self._entries:
            [sound] = sounds_of([entry.spelling], self._language)
            evidence = worth * len(sound.coarse) + _FOR_STRENGTH * math.log(entry.strength)
            groups[len(sound.coarse)].append((sound, entry, evidence))
        return {
            length: ([each[0].coarse for each in own], own, max(each[2] for each in own))
            for length, own in groups.items()
        }


def _overlap(one: _Match, other: _Match) -> bool:
    return one.first < other.stop and other.first < one.stop


def _leaves(near: _Match, exact: _Match) -> bool:
    """Whether the text would still hold the entry that it has now."""
    own, other = letters(near.entry.spelling), letters(exact.entry.spelling)
    return not _overlap(near, exact) or (own != other and other in own)


def _is_spelt_out(words: Sequence[Word], entry: Entry) -> bool:
    """Letters that are said one by one may be "IBM", but they are not "Ann"."""
    alone = sum(len(own := letters(word.text)) == 1 and own.isascii() for word in words)
    return alone > max(1, sum(map(str.isupper, entry.spelling)), entry.spelling.count(" ") + 1)


def _marks(text: str) -> str:
    """Those at its start."""
    return "".join(takewhile(lambda character: not letter(character), text))


def _pauses(words: Sequence[Word], at: int) -> bool:
    """Whether there is punctuation before that word."""
    return not (letter(words[at - 1].text[-1]) and letter(words[at].text[0]))


def _is_punctuated(text: str) -> bool:
    return not all(map(letter, "".join(text.split())))


def _replaced(words: Sequence[Word], spelling: str) -> Sequence[Word]:
    """The punctuation around them stays."""
    text = text_of(words)
    if spelling in text:
        return words
    before, after = _marks(text), _marks(text[::-1])[::-1]
    parts = (before.removesuffix(_marks(spelling)) + spelling).split()
    parts[-1] += after.removeprefix(_marks(spelling[::-1])[::-1])
    times = np.linspace(words[0].start, words[-1].end, len(parts) + 1).tolist()
    return [
        Word(part, times[at], times[at + 1], words[0].attached and not at)
        for at, part in enumerate(parts)
    ]
