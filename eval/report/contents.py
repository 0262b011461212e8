"""Everything that a report shows, derived once from the raw results."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from eval.error_rate import ONE_CORE
from eval.exhibits import Figure, Series, Table
from eval.ranking import Ranking
from eval.report import breakdowns, tables
from eval.report.answer import Answer, pooled_answer, speech_answer, text_answer
from eval.report.doubts import doubts_sheet
from eval.report.expected import expected_sheet
from eval.report.mistakes import mistake_sheets
from eval.report.ranking import pairs_sheet, pooled_ranking, pooled_sheet, ranking_sheet
from eval.report.sheet import Sheet
from eval.report.standings import Standings, all_standings
from eval.results import LanguageModel, Results
from segmul.errors import overheard_warnings
from segmul.runtime.workers import Workers

_FEWEST_POINTS = 3
_Point = tuple[float, float, str]


@dataclass
class Contents:
    results: Results
    standings: list[Standings]
    warnings: list[str]
    pooled: Ranking | None = None
    answers: list[Answer] = field(default_factory=list)
    """One for each test set, or one for the text, or none for a study of another kind."""
    main: list[Sheet] = field(default_factory=list)
    breakdowns: list[Sheet] = field(default_factory=list)
    further: list[Sheet] = field(default_factory=list)
    mistakes: list[Sheet] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)

    @property
    def sheets(self) -> list[Sheet]:
        return self.main + self.breakdowns + self.further + self.mistakes


def gather(results: Results, workers: Workers = ONE_CORE) -> Contents:
    with overheard_warnings() as heard:
        every = all_standings(results, workers)
    clean = [standings for standings in every if not standings.test_set.condition]
    contents = Contents(results, every, list(dict.fromkeys([*results.warnings, *heard])))
    models = [tables.models_sheet(results)] if results.language_models else []
    groups = [s for group in results.groups for s in tables.group_sheets(results, group, clean)]
    for standings in clean:
        _add_test_set(contents, standings)
    if pooled := pooled_ranking(clean):
        # Without a baseline, the test sets together are the answer.
        place = len(contents.main) if clean[0].has_baseline else 0
        contents.pooled = pooled
        contents.main.insert(place, pooled_sheet(pooled, clean))
        if answer := pooled_answer(clean, pooled):
            contents.answers.insert(place, answer)
    if clean:
        contents.further += groups + models + [tables.details_sheet(each) for each in every]
        contents.figures += _error_figures(results, clean[0])
    else:
        contents.answers += filter(None, [text_answer(results)])
        contents.main, contents.further = models, groups
        contents.figures += _perplexity_figure(results)
    contents.main += [Sheet.of(table) for table in results.exhibits if isinstance(table, Table)]
    contents.figures += [figure for figure in results.exhibits if isinstance(figure, Figure)]
    return contents


def _add_test_set(contents: Contents, standings: Standings) -> None:
    results, is_a_field = contents.results, len(standings.entries) > 2
    contents.answers.append(speech_answer(standings))
    if results.ranked or is_a_field:
        ranking = ranking_sheet(results, standings)
        (contents.main if results.ranked else contents.further).append(ranking)
    if standings.has_baseline:
        contents.main.append(tables.systems_sheet(results, standings))
    pairs = pairs_sheet(standings) if is_a_field else None
    further = [pairs, expected_sheet(standings), tables.grid_sheet(standings)]
    contents.further += filter(None, further)

    exhibits: list[Sheet | Figure] = []
    exhibits += (breakdowns.group_sheet(standings, *pair) for pair in standings.groups.items())
    if results.keywords:
        exhibits += breakdowns.keyword_sheets(standings, len(results.keywords))
    if degraded := standings.degraded(contents.standings):
        exhibits += breakdowns.condition_exhibits(standings, degraded)
    if results.ranked:
        exhibits += breakdowns.cost_exhibits(standings)
    contents.breakdowns += [each for each in exhibits if isinstance(each, Sheet) and each.rows]
    contents.figures += [each for each in exhibits if isinstance(each, Figure)]
    mistakes = [doubts_sheet(standings), *mistake_sheets(results, standings)]
    contents.mistakes += [sheet for sheet in mistakes if sheet.rows]


def _error_figures(results: Results, standings: Standings) -> Iterator[Figure]:
    models = {model.name: model for model in results.language_models}
    by_unit = any(model.scores.unit_perplexity for model in models.values())
    axes: dict[tuple[str, str], Callable[[LanguageModel], float | None]] = {
        ("perplexity", "Unit perplexity" if by_unit else "Word perplexity"): lambda model: (
            model.scores.unit_perplexity if by_unit else model.scores.perplexity
        ),
        ("model size", "N-grams"): lambda model: sum(model.ngrams),
    }
    for (subject, x_label), measure in axes.items():
        points: dict[str, list[_Point]] = defaultdict(list)
        for entry in standings.entries:
            system, rate = entry.system, entry.score.error_rate
            model = models.get(system.language_model)
            if model and (x := measure(model)) and rate is not None:
                series = ", ".join(filter(None, [system.acoustic_model, system.scoring]))
                points[series].append((x, rate, model.name))
        y_label = breakdowns.rate_label(standings)
        yield from _scatter(f"Error rate against {subject}", x_label, y_label, points)


def _perplexity_figure(results: Results) -> Iterator[Figure]:
    points: list[_Point] = [
        (sum(model.ngrams), model.scores.unit_perplexity, model.name)
        for model in results.language_models
        if model.ngrams and model.scores.unit_perplexity
    ]
    return _scatter("Perplexity against model size", "N-grams", "Unit perplexity", {"": points})


def _scatter(
    title: str, x_label: str, y_label: str, points: dict[str, list[_Point]]
) -> Iterator[Figure]:
    if len({x for some in points.values() for x, _, _ in some}) >= _FEWEST_POINTS:
        series = [
            Series(name=name, x=list(x), y=list(y), labels=list(labels))
            for name, some in points.items()
            for x, y, labels in [zip(*some, strict=True)]
        ]
        yield Figure(kind="scatter", title=title, x_label=x_label, y_label=y_label, series=series)
