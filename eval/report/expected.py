"""The expected error rate over the lattices: a finer measure, from the same speech."""

from eval.error_rate import Comparison, paired_samples
from eval.report.sheet import Column, Sheet, Value, rate_header
from eval.report.standings import Entry, Standings
from eval.significance import holm

_PARTS = 100  # the tests count whole numbers, so an error is a hundred parts


def expected_sheet(standings: Standings) -> Sheet | None:
    entries = [entry for entry in standings.entries if entry.system.expected_errors]
    if not entries or not standings.baseline.score.edits.reference_length:
        return None
    reference = standings.baseline if standings.baseline in entries else entries[0]
    tests = {e: Comparison.of(*expected_samples(e, reference)) for e in entries}
    others = [entry for entry in entries if entry is not reference]
    adjusted = dict(zip(others, holm([tests[e].p_value for e in others]), strict=True))
    rows: list[list[Value]] = []
    for entry, test in tests.items():
        rate = 100 * sum(entry.system.expected_errors.values()) / entry.score.edits.reference_length
        margin = [test.difference, test.interval, adjusted[entry]] if entry in others else []
        rows.append([entry.system.name, entry.score.error_rate, rate, *(margin or [None] * 3)])
    columns = [
        *map(Column, ["System", rate_header(standings.unit)]),
        Column("Expected %", 2),
        Column("Difference", 2, "signed"),
        Column("Its interval", 2, "signed"),
        Column("p", style="p"),
    ]
    note = (
        "The mean error rate of paths drawn from each lattice. It also counts how sure a system "
        f"is. Differences are from {reference.system.name}, in points; intervals are 95%."
    )
    title = f"Expected errors on {standings.test_set.name}"
    return Sheet(title, columns, rows, note).without_empty_columns()


def expected_samples(first: Entry, second: Entry) -> tuple[list[int], list[int]]:
    """As `paired_samples`, in hundredths of an error and of a unit."""
    ours, theirs = first.system.expected_errors, second.system.expected_errors
    ids = (utterance.id for utterance in first.score.utterances)
    differences = {name: round(_PARTS * (ours[name] - theirs[name])) for name in ids}
    _, lengths = paired_samples(first.score, second.score)
    return first.score.by_sample(differences), [_PARTS * length for length in lengths]
