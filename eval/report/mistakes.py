"""Where the errors are: by speaker, by unit, and by the part of a Vietnamese syllable."""

from collections import Counter, defaultdict

from eval.error_rate import Edits
from eval.report.sheet import Column, Sheet, Value, rate_header
from eval.report.standings import Entry, Standings
from eval.results import Results
from lmbuild.text.languages.vi_syllable import parse_syllable

_MOST_CONFUSIONS = 12
_PARTS = ("onset", "rhyme", "tone")
_KINDS = (*(f"{part} only" for part in _PARTS), "several parts", "other", "deleted", "inserted")


def mistake_sheets(results: Results, standings: Standings) -> list[Sheet]:
    sheets = [_by_speaker(results, standings), _confusions(standings)]
    if results.language == "vi":
        sheets.append(_by_syllable_part(standings))
    return [sheet for sheet in sheets if sheet.rows]


def syllable_error(said: str, heard: str) -> str:
    """Which of `_KINDS` an error is, going by the spelling."""
    if not said or not heard:
        return "deleted" if said else "inserted"
    ours, theirs = parse_syllable(said), parse_syllable(heard)
    if ours is None or theirs is None:
        return "other"
    wrong = [part for part in _PARTS if getattr(ours, part) != getattr(theirs, part)]
    return f"{wrong[0]} only" if len(wrong) == 1 else "several parts"


def _errors(entry: Entry) -> Counter[tuple[str, str]]:
    pairs = (pair for utterance in entry.score.utterances for pair in utterance.alignment)
    return Counter((said, heard) for said, heard in pairs if said != heard)


def _by_speaker(results: Results, standings: Standings) -> Sheet:
    shown = list(dict.fromkeys([standings.baseline, standings.challenger]))
    places: dict[str, list[int]] = defaultdict(list)
    for at, utterance in enumerate(standings.test_set.utterances):
        places[utterance.speaker or "(unnamed)"].append(at)
    totals = {
        speaker: [sum((e.score.utterances[at].edits for at in ats), Edits()) for e in shown]
        for speaker, ats in places.items()
    }
    rows: list[list[Value]] = [
        [speaker, len(places[speaker]), edits[0].reference_length, *(e.error_rate for e in edits)]
        for speaker, edits in sorted(totals.items(), key=lambda pair: -(pair[1][0].error_rate or 0))
    ]
    headers = ["Speaker", "Utterances", f"{results.unit.capitalize()}s"]
    headers += [f"{entry.system.name}: {rate_header(results.unit)}" for entry in shown]
    title = f"Errors by speaker on {standings.test_set.name}"
    return Sheet(title, list(map(Column, headers)), rows if len(rows) > 1 else [])


def _confusions(standings: Standings) -> Sheet:
    shown = list(dict.fromkeys([standings.best, standings.baseline]))
    counts = [_errors(entry) for entry in shown]
    rows: list[list[Value]] = [
        [said or "(nothing)", heard or "(nothing)", *(count[said, heard] for count in counts)]
        for (said, heard), _ in counts[0].most_common(_MOST_CONFUSIONS)
    ]
    headers = ["Said", "Heard", *(entry.system.name for entry in shown)]
    title = f"Top confusions on {standings.test_set.name}"
    return Sheet(title, list(map(Column, headers)), rows, "How often each error was made.")


def _by_syllable_part(standings: Standings) -> Sheet:
    rows: list[list[Value]] = []
    for entry in standings.entries:
        kinds = Counter(syllable_error(*pair) for pair in _errors(entry).elements())
        if total := kinds.total():
            rows.append([entry.system.name, total, *(100 * kinds[k] / total for k in _KINDS)])
    headers = ["System", "Errors", *(f"{kind.capitalize()} %" for kind in _KINDS)]
    note = (
        "Shares of each system's errors, by spelling: d for gi counts as an onset error even "
        "where the two sound alike. In other errors, one side is not a Vietnamese syllable."
    )
    title = f"Onset, rhyme and tone on {standings.test_set.name}"
    return Sheet(title, list(map(Column, headers)), rows, note)
