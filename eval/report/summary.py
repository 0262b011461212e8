"""A run's numbers for programs: one JSON object, or flat rows for a data frame."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

from eval.report.breakdowns import latency, rates_by_condition
from eval.report.contents import Contents
from eval.report.standings import Entry, Standings, all_standings
from eval.results import Results
from segmul.errors import InputError, nearest, setting

Row = dict[str, Any]


def result_rows(
    results: Results, of: Literal["systems", "groups", "utterances"] = "systems"
) -> list[Row]:
    """The numbers of `results` as flat rows, which `pandas.DataFrame` takes as they are.

    `of` says what a row stands for: a system on a test set, or one group or utterance of that.

    >>> ranked = evaluate("test.tsv", {"perfect": "test.tsv"}, "ranked")
    >>> [(row["name"], row["error_rate"]) for row in result_rows(ranked)]
    [('perfect', 0.0)]
    """
    makers = {"systems": _system_rows, "groups": _group_rows, "utterances": _utterance_rows}
    if of not in makers:
        raise InputError(f"{setting('of')} is '{of}'. {nearest(of, makers)}")
    return [
        {"name": entry.system.name, **_place(standings), **row}
        for standings in all_standings(results)
        for entry in standings.ranked
        for row in makers[of](standings, entry)
    ]


def summary(contents: Contents) -> Row:
    """What `--json` prints. Systems are in rank order within each test set."""
    clean = [each for each in contents.standings if not each.test_set.condition]
    pooled = contents.pooled
    ranking = pooled or clean[0].ranking
    return {
        "systems": [
            _nested(each, entry, each.degraded(contents.standings))
            for each in clean
            for entry in each.ranked
        ],
        "winner": ranking.tied[0] if len(ranking.tied) == 1 < len(ranking.names) else None,
        "tied_for_first": ranking.tied,
        "pairs": [
            {"test_set": each.test_set.name, "better": pair[0], "worse": pair[1]}
            | {"lead": each.ranking.lead(*pair), "p_value": p}
            for each in clean
            for pair, p in each.ranking.p_values.items()
        ],
        "pooled": pooled and {name: pooled.samples[name].error_rate for name in pooled.names},
        "verdict": " ".join(f"{a.sentence} {a.detail}".strip() for a in contents.answers),
        "warnings": contents.warnings,
    }


def _nested(standings: Standings, entry: Entry, degraded: Sequence[Standings]) -> Row:
    name, [row] = entry.system.name, _system_rows(standings, entry)
    groups = {
        column: {group.name: group.rates[name] for group in found}
        for column, found in standings.groups.items()
    }
    more = {"groups": groups, "conditions": rates_by_condition(name, degraded)}
    return {"name": name, "test_set": standings.test_set.name, **row, **more}


def _place(standings: Standings) -> Row:
    test = standings.test_set
    return {"test_set": test.source or test.name, "condition": test.condition or "clean"}


def _ends(interval: tuple[float, float] | None) -> Row:
    return dict(zip(["interval_low", "interval_high"], interval or (None, None), strict=True))


def _system_rows(standings: Standings, entry: Entry) -> Iterator[Row]:
    system, scored = entry.system, entry.score.summary()
    del scored["interval"]
    keywords = standings.keywords.get(system.name)
    yield {
        "rank": standings.ranking.ranks[system.name],
        **scored,
        **_ends(entry.score.interval),
        "language": standings.language.code,
        "utterances": len(entry.score.utterances),
        "failed": len(system.failures),
        "keyword_recall": keywords and keywords.recall,
        "keyword_false_alarms": keywords and keywords.false_alarms.total(),
        "real_time_factor": system.real_time_factor,
        **dict(zip(["latency_median", "latency_p95"], latency(system), strict=True)),
    }


def _group_rows(standings: Standings, entry: Entry) -> Iterator[Row]:
    name = entry.system.name
    for column, groups in standings.groups.items():
        for group in groups:
            place = {"column": column, "group": group.name, "utterances": group.utterances}
            rate = {"error_rate": group.rates[name], **_ends(group.intervals[name])}
            yield place | rate | {"is_small": group.is_small}


def _utterance_rows(standings: Standings, entry: Entry) -> Iterator[Row]:
    for said, scored in zip(standings.test_set.utterances, entry.score.utterances, strict=True):
        own = {
            "id": said.id,
            "speaker": said.speaker or None,
            "seconds": said.seconds,
            "reference": said.reference,
            "hypothesis": entry.system.hypotheses[said.id],
            "reference_length": scored.edits.reference_length,
            "errors": scored.edits.errors,
            "failure": entry.system.failures.get(said.id),
            "latency": entry.system.latencies.get(said.id),
        }
        yield own | {f"by_{column}": value for column, value in said.columns.items()}
