"""What a buyer asks after the ranking: groups, keywords, degraded audio and cost."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from eval.exhibits import Figure, Series
from eval.groups import FEWEST_UTTERANCES, FEWEST_VOICES, MOST_INTERVALS, Subgroup
from eval.report.sheet import Column, Sheet, Value, rate_header
from eval.report.standings import Standings
from eval.results import System

_MOST_TERMS_SHOWN = 20


def group_sheet(standings: Standings, column: str, groups: Sequence[Subgroup]) -> Sheet:
    names = standings.ranking.names
    headers = [column, "Utterances", f"{standings.unit.capitalize()}s", "Note"]
    for name in names:
        headers += [f"{name}: {rate_header(standings.unit)}", f"{name}: interval"]
    rows: list[list[Value]] = [
        [
            *(group.name, group.utterances, group.length, "small group" if group.is_small else ""),
            *(value for name in names for value in (group.rates[name], group.intervals[name])),
        ]
        for group in groups
    ]
    note = "Intervals are 95%."
    if len(groups) > MOST_INTERVALS:
        note = f"The {MOST_INTERVALS} largest groups have 95% intervals."
    if any(group.is_small for group in groups):
        note += (
            f" A small group has under {FEWEST_UTTERANCES} utterances or under {FEWEST_VOICES} "
            "speakers. It says little about other speech of its kind, and its interval may be too "
            "narrow."
        )
    title = f"Errors by {column} on {standings.test_set.name}"
    columns = [*map(Column, headers)]
    return Sheet(title, columns, rows, note, most_shown=MOST_INTERVALS).without_empty_columns()


def keyword_sheets(standings: Standings, terms: int) -> Iterator[Sheet]:
    counts = {name: standings.keywords[name] for name in standings.ranking.names}
    first, test = next(iter(counts.values())), standings.test_set.name
    rows: list[list[Value]] = [
        [name, own.said.total(), own.missed.total(), own.recall, own.false_alarms.total()]
        for name, own in counts.items()
    ]
    headers = ["System", "Said", "Missed", "Recall %", "False alarms"]
    note = (
        f"The references hold {len(first.said):,} of the {terms:,} terms. A false alarm is a term "
        "in a hypothesis whose reference does not have it."
    )
    yield Sheet(f"Keywords on {test}", [*map(Column, headers)], rows, note)
    missed = sum((own.missed for own in counts.values()), Counter[str]())
    rows = [
        [term, first.said[term], *(own.missed[term] for own in counts.values())]
        for term, _ in missed.most_common()
    ]
    columns, note = [*map(Column, ["Term", "Said", *counts])], "How often each system missed it."
    yield Sheet(f"Keywords most missed on {test}", columns, rows, note, {}, _MOST_TERMS_SHOWN)


def rates_by_condition(name: str, degraded: Sequence[Standings]) -> dict[str, float | None]:
    return {
        each.test_set.condition: each.ranking.samples[name].error_rate
        for each in degraded
        if name in each.ranking.samples
    }


def condition_exhibits(clean: Standings, degraded: Sequence[Standings]) -> tuple[Sheet, Figure]:
    conditions = [each.test_set.condition for each in degraded]
    rows: list[list[Value]] = []
    series = []
    for name in clean.ranking.names:
        if rates := rates_by_condition(name, degraded):
            rates = {"clean": clean.ranking.samples[name].error_rate, **rates}
            rows.append([name, *map(rates.get, ["clean", *conditions])])
            known = {condition: rate for condition, rate in rates.items() if rate is not None}
            series.append(Series(name=name, x=list(known), y=list(known.values())))
    firsts = (f"{each.test_set.condition}: {', '.join(each.ranking.tied)}" for each in degraded)
    note = (
        f"{clean.unit.capitalize()} error rates on the same clips, degraded. Transcript files have "
        f"no row here. First, or tied for first, under {'; '.join(firsts)}."
    )
    title = f"Conditions on {clean.test_set.name}"
    figure = Figure(
        kind="line", title=title, x_label="Condition", y_label=rate_label(clean), series=series
    )
    return Sheet(title, [*map(Column, ["System", "clean", *conditions])], rows, note), figure


def latency(system: System) -> tuple[float, float] | tuple[None, None]:
    """The median and the 95th percentile of the seconds that a clip took."""
    if not system.latencies:
        return None, None
    median, slow = np.percentile(list(system.latencies.values()), [50, 95])
    return float(median), float(slow)


def cost_exhibits(standings: Standings) -> Iterator[Sheet | Figure]:
    rows: list[list[Value]] = []
    points: list[tuple[float, float, str]] = []
    for entry in standings.ranked:
        system, rate = entry.system, entry.score.error_rate
        if system.real_time_factor and rate is not None:
            rows.append([system.name, rate, system.real_time_factor, *latency(system)])
            points.append((system.real_time_factor, rate, system.name))
    columns = [
        *map(Column, ["System", rate_header(standings.unit)]),
        Column("Real-time factor", 3),
        Column("Median latency (s)", 2),
        Column("95th percentile (s)", 2),
    ]
    note = (
        "The real-time factor is CPU seconds for each second of audio; for a server, seconds of "
        "waiting. A command's includes its start-up on every clip. Latency is a clip's time by the "
        "clock."
    )
    yield Sheet(f"Cost on {standings.test_set.name}", columns, rows, note).without_empty_columns()
    if len(points) > 1:
        speeds, rates, names = map(list, zip(*points, strict=True))
        yield Figure(
            kind="scatter",
            title=f"Error rate against real-time factor on {standings.test_set.name}",
            x_label="Real-time factor",
            y_label=rate_label(standings),
            series=[Series(name="", x=speeds, y=rates, labels=names)],
            log_x=max(speeds) > 10 * min(speeds),
        )


def rate_label(standings: Standings) -> str:
    return f"{standings.unit.capitalize()} error rate on {standings.test_set.name} (%)"
