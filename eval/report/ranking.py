"""The tables that rank systems: on one test set, pair by pair, and over several test sets."""

from collections.abc import Sequence
from statistics import fmean

from eval.ranking import Ranking, Samples
from eval.report.sheet import Column, Sheet, Value, rate_header
from eval.report.standings import Standings
from eval.results import Results
from eval.significance import bootstrap_interval

_MOST_PAIRS_SHOWN = 66
_ABOUT_RANKS = (
    "Systems share a rank when the test cannot tell them from the first of that rank. Behind first "
    "is in points, and its p is adjusted for the number of pairs, {}. Intervals are 95%."
)


def ranking_sheet(results: Results, standings: Standings) -> Sheet:
    ranking = standings.ranking
    columns = [
        *map(Column, ["System", "Rank", rate_header(standings.unit), "Interval", "Behind first"]),
        Column("p", style="p"),
        Column("Keyword recall %"),
        Column("Real-time factor", 3),
        Column("Failed clips"),
        Column("Note"),
    ]
    rows: list[list[Value]] = []
    for entry in standings.ranked:
        system, keywords = entry.system, standings.keywords.get(entry.system.name)
        rows.append(
            [
                *(system.name, ranking.ranks[system.name]),
                *(entry.score.error_rate, entry.score.interval, *_behind(ranking, system.name)),
                *(keywords.recall if keywords else None, system.real_time_factor),
                *(len(system.failures) or None, system.note),
            ]
        )
    notes = [standings.test_set.note, _about_ranks(ranking)]
    notes += ["The speech is synthetic."] * results.synthetic
    title, note = f"Ranking on {standings.test_set.name}", " ".join(filter(None, notes))
    return Sheet(title, columns, rows, note, _tags(ranking)).without_empty_columns()


def pairs_sheet(standings: Standings) -> Sheet:
    ranking = standings.ranking
    rows: list[list[Value]] = [
        [*pair, ranking.lead(*pair), p, "real" if ranking.beats(*pair) else "could be noise"]
        for pair, p in ranking.p_values.items()
    ]
    columns = [*map(Column, ["Better", "Worse", "Lead"]), Column("p", style="p"), Column("Verdict")]
    note = f"The lead is in points. p is adjusted for all {len(rows)} pairs, by Holm's method."
    title = f"All pairs on {standings.test_set.name}"
    return Sheet(title, columns, rows, note, most_shown=_MOST_PAIRS_SHOWN)


def pooled_ranking(every: Sequence[Standings]) -> Ranking | None:
    """Of the systems that were run on all the test sets, if there are several of those."""
    sets = [standings.ranking.samples for standings in every]
    shared = [name for name in sets[0] if all(name in each for each in sets)] if sets else []
    if len(sets) < 2 or not shared:
        return None
    return Ranking({name: Samples.joined([each[name] for each in sets]) for name in shared})


def pooled_sheet(ranking: Ranking, every: Sequence[Standings]) -> Sheet:
    rows: list[list[Value]] = []
    for name in ranking.names:
        own = ranking.samples[name]
        rates = [standings.ranking.samples[name].error_rate for standings in every]
        known = [rate for rate in rates if rate is not None]
        pooled = own.error_rate, bootstrap_interval(own.errors, own.lengths)
        mean = fmean(known) if known else None
        rows.append([name, ranking.ranks[name], *pooled, *_behind(ranking, name), *rates, mean])
    columns = [
        *map(Column, ["System", "Rank", "Pooled %", "Interval", "Behind first"]),
        Column("p", style="p"),
        *(Column(f"{each.test_set.name}: {rate_header(each.unit)}") for each in every),
        Column("Mean %"),
    ]
    note = (
        "Pooled is all errors over all reference units, so a larger test set counts for more. In "
        f"the mean, each counts the same. {_about_ranks(ranking)}"
    )
    sheet = Sheet("Ranking on all test sets", columns, rows, note.strip(), _tags(ranking))
    return sheet.without_empty_columns()


def _behind(ranking: Ranking, name: str) -> tuple[Value, Value]:
    pair = ranking.names[0], name
    return (ranking.lead(*pair), ranking.p_values[pair]) if name != pair[0] else (None, None)


def _about_ranks(ranking: Ranking) -> str:
    return _ABOUT_RANKS.format(len(ranking.p_values)) if ranking.p_values else ""


def _tags(ranking: Ranking) -> dict[int, list[str]]:
    tag = "best" if len(ranking.tied) == 1 else "tied"
    return {ranking.names.index(name): [tag] for name in ranking.tied if ranking.p_values}
