"""Error rates on the parts of a test set: by a column of its manifest, by speaker or by length."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eval.error_rate import FEWEST_SPEAKERS
from eval.ranking import Samples
from eval.results import Utterance
from eval.significance import bootstrap_interval

FEWEST_UTTERANCES, FEWEST_VOICES, MOST_INTERVALS = 30, 5, 30
_RESAMPLES = 1000
_UNKNOWN = "(none)"
_SECONDS = (2, 5, 10, 30, 120)
_DURATIONS = ("under 2 s", "2 to 5 s", "5 to 10 s", "10 to 30 s", "30 to 120 s", "120 s or more")


@dataclass(frozen=True)
class Subgroup:
    name: str
    utterances: int
    length: int
    is_small: bool
    """Whether it has too few utterances or speakers to say much about others of its kind."""
    rates: dict[str, float | None]
    intervals: dict[str, tuple[float, float] | None]
    """Both are by system."""


def subgroups(
    utterances: Sequence[Utterance],
    column: str,
    systems: Mapping[str, Samples],
    most_intervals: int = MOST_INTERVALS,
) -> list[Subgroup]:
    """`systems` are by utterance. The largest groups come first, and only they get intervals."""
    places: dict[str, list[int]] = defaultdict(list)
    for at, utterance in enumerate(utterances):
        places[_group_of(utterance, column) or _UNKNOWN].append(at)
    groups = []
    for number, (name, own) in enumerate(sorted(places.items(), key=lambda pair: -len(pair[1]))):
        speakers = {utterances[at].speaker for at in own} - {""}
        samples = sample_numbers([utterances[at] for at in own])
        parts = {system: summed(each, own, samples) for system, each in systems.items()}
        has_interval = number < most_intervals and len(own) > 1
        intervals = {
            system: bootstrap_interval(p.errors, p.lengths, _RESAMPLES) if has_interval else None
            for system, p in parts.items()
        }
        rates = {system: part.error_rate for system, part in parts.items()}
        has_few_voices = column != "speaker" and 0 < len(speakers) < FEWEST_VOICES
        is_small = len(own) < FEWEST_UTTERANCES or has_few_voices
        length = int(next(iter(parts.values())).lengths.sum())
        groups.append(Subgroup(name, len(own), length, is_small, rates, intervals))
    if column == "duration":
        groups.sort(key=lambda group: (*_DURATIONS, _UNKNOWN).index(group.name))
    return groups


def sample_numbers(utterances: Sequence[Utterance]) -> list[int]:
    """The sample that each belongs to: its speaker, where enough are known, or else itself."""
    if len({each.speaker for each in utterances} - {""}) < FEWEST_SPEAKERS:
        return list(range(len(utterances)))
    numbers: dict[str | int, int] = {}
    return [numbers.setdefault(u.speaker or at, len(numbers)) for at, u in enumerate(utterances)]


def summed(by_utterance: Samples, places: Sequence[int] | slice, samples: Sequence[int]) -> Samples:
    """The utterances at `places`, added up into the `samples` that they belong to."""
    columns = by_utterance.errors[places], by_utterance.lengths[places]
    return Samples(*(np.bincount(np.array(samples, int), c).astype(np.int64) for c in columns))


def _group_of(utterance: Utterance, column: str) -> str:
    if column == "duration":
        seconds = utterance.seconds
        return "" if seconds is None else _DURATIONS[bisect_right(_SECONDS, seconds)]
    return utterance.speaker if column == "speaker" else utterance.columns.get(column, "")
