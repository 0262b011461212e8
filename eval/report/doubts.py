"""Doubtful references: the clips on which systems agree with each other and not with the text."""

from collections.abc import Sequence
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from eval.error_rate import ScoredUtterance
from eval.report.sheet import Column, Sheet, Value
from eval.report.standings import Entry, Standings

_MOST_VOTERS, _MOST_SHOWN = 5, 20


class Doubt(NamedTuple):
    errors: int
    """The fewest that one of the agreeing systems makes."""
    spread: int
    """The most edits between the central system and another of them."""
    agreeing: list[int]
    """The central one first."""


def doubts_sheet(standings: Standings) -> Sheet:
    voters, found = _voters(standings), []
    for at, scored in enumerate(zip(*(entry.score.utterances for entry in voters), strict=True)):
        if doubt := _doubt(scored):
            found.append((at, doubt))
    found.sort(key=lambda pair: pair[1].spread - pair[1].errors)
    clips = [standings.test_set.utterances[at] for at, _ in found]
    rows: list[list[Value]] = [
        [
            *(clip.id, clip.reference, voters[doubt.agreeing[0]].system.hypotheses[clip.id]),
            *(", ".join(voters[n].system.name for n in doubt.agreeing), doubt.errors, doubt.spread),
        ]
        for clip, (_, doubt) in zip(clips, found, strict=True)
    ]
    headers = ["Id", "Reference", "Hypothesis", "Systems", "Edits from reference", "Edits between"]
    note = (
        f"Most of the best {len(voters)} systems are over twice as far from the reference as from "
        "each other. Listen before you correct one: related models share mistakes."
    )
    title = f"Doubtful references on {standings.test_set.name}"
    return Sheet(title, [*map(Column, headers)], rows, note, {}, _MOST_SHOWN, clips)


def _voters(standings: Standings) -> list[Entry]:
    """One for each acoustic model, since it agrees with itself under any language model."""
    by_model: dict[str, Entry] = {}
    for entry in standings.ranked:
        by_model.setdefault(entry.system.acoustic_model or entry.system.name, entry)
    return list(by_model.values())[:_MOST_VOTERS]


def _doubt(scored: Sequence[ScoredUtterance]) -> Doubt | None:
    majority = max(2, len(scored) // 2 + 1)
    wrong = [at for at, each in enumerate(scored) if each.edits.errors]
    if len(wrong) < majority:
        return None
    # Systems that wrote nothing, as after a failure, do not agree on anything.
    heard = {at: units for at in wrong if (units := [b for _, b in scored[at].alignment if b])}
    doubts = []
    for units in heard.values() if len(heard) >= majority else ():
        distances = sorted((Levenshtein.distance(units, heard[at]), at) for at in heard)
        spread = distances[majority - 1][0]
        agreeing = [at for distance, at in distances if distance <= spread]
        errors = min(scored[at].edits.errors for at in agreeing)
        if errors > 2 * spread:
            doubts.append(Doubt(errors, spread, agreeing))
    return max(doubts, key=lambda doubt: doubt.errors - doubt.spread, default=None)
