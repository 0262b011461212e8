"""The data behind the page's comparison of two systems, kept small however many there are."""

import os
from difflib import SequenceMatcher
from pathlib import Path
from urllib.parse import quote

import numpy as np

from eval.error_rate import ScoredUtterance
from eval.report.standings import Standings
from eval.results import Utterance

_MOST_HYPOTHESES = 50_000  # more would make the page slow
_Errors = tuple[tuple[int, str], ...]


def comparison_data(standings: Standings, folder: Path) -> dict[str, object]:
    """Each utterance once, with its distinct outcomes and which of them each system had.

    Of a very large test set, these are the utterances with the most errors.
    """
    entries = standings.entries
    errors = np.sum([own.errors for own in standings.by_utterance.values()], axis=0)
    worst = np.argsort(-errors, kind="stable")[: max(_MOST_HYPOTHESES // len(entries), 1)]
    utterances = []
    for at in sorted(worst.tolist()):
        utterance = standings.test_set.utterances[at]
        scored = [entry.score.utterances[at] for entry in entries]
        outcomes: dict[_Errors, int] = {}
        units = max(map(_reference, scored), key=len)
        choices = [outcomes.setdefault(_errors(one, units), len(outcomes)) for one in scored]
        utterances.append(
            {
                "id": utterance.id,
                "speaker": utterance.speaker,
                "text": utterance.reference,
                "audio": audio_link(utterance, folder),
                "units": units,
                "outcomes": list(outcomes),
                "choices": choices,
            }
        )
    return {
        "name": standings.test_set.name,
        "lang": "" if standings.language.code == "generic" else standings.language.code,
        "size": len(errors),
        "systems": [entry.system.name for entry in entries],
        "shown": [entries.index(standings.baseline), entries.index(standings.challenger)],
        "utterances": utterances,
    }


def _reference(utterance: ScoredUtterance) -> list[str]:
    return [said for said, _ in utterance.alignment if said]


def _errors(utterance: ScoredUtterance, shown: list[str]) -> _Errors:
    """Each error's slot and what was heard. Unit n is slot 2n + 1; the even slots lie between."""
    places = _places(_reference(utterance), shown)
    errors = []
    passed = 0
    for said, heard in utterance.alignment:
        if said != heard:
            errors.append((2 * places[passed] + bool(said), heard))
        passed += bool(said)
    return tuple(errors)


def _places(own: list[str], shown: list[str]) -> list[int]:
    """Of each unit and of the end. Systems may have matched different readings of a figure."""
    if own == shown:
        return [*range(len(own) + 1)]
    places: list[int] = []
    for _, start, end, first, last in SequenceMatcher(None, own, shown, False).get_opcodes():
        places += [min(first + n, max(last - 1, 0)) for n in range(end - start)]
    return [*places, len(shown)]


def audio_link(utterance: Utterance, folder: Path) -> str:
    """Relative, so that it survives moving the data together with the report."""
    if not utterance.audio:
        return ""
    home = folder.resolve()
    try:
        link = quote(Path(os.path.relpath(home / utterance.audio, home)).as_posix())
    except ValueError:  # on another drive
        link = (home / utterance.audio).as_uri()
    end = f",{utterance.start + utterance.seconds:.2f}" if utterance.seconds else ""
    return f"{link}#t={utterance.start:.2f}{end}"
