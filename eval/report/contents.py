"""Everything that a report shows, derived once from the raw results."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from eval.exhibits import Figure, Series, Table
from eval.report import tables
from eval.report.answer import Answer, pooled_answer, speech_answer, text_answer
from eval.report.expected import expected_sheet
from eval.report.mistakes import mistake_sheets
from eval.report.sheet import Sheet
from eval.report.standings import Standings, all_standings
from eval.results import LanguageModel, Results

_FEWEST_POINTS = 3
_Point = tuple[float, float, str]


@dataclass(frozen=True)
class Contents:
    results: Results
    standings: list[Standings]
    answers: list[Answer]
    """One for each test set, or one for the text, or none for a study of another kind."""
    main: list[Sheet]
    further: list[Sheet]
    mistakes: list[Sheet]
    transcripts: list[Sheet]
    figures: list[Figure]

    @property
    def sheets(self) -> list[Sheet]:
        return self.main + self.further + self.mistakes


def gather(results: Results) -> Contents:
    every = all_standings(results)
    models = [tables.models_sheet(results)] if results.language_models else []
    exhibits = [Sheet.of(table) for table in results.exhibits if isinstance(table, Table)]
    grids = [grid for standings in every if (grid := tables.grid_sheet(results, standings))]
    groups = [s for group in results.groups for s in tables.group_sheets(results, group, every)]
    figures = [figure for figure in results.exhibits if isinstance(figure, Figure)]
    if every:
        answers = [speech_answer(standings, results.unit) for standings in every]
        answers += filter(None, [pooled_answer(every)])
        main = [tables.systems_sheet(results, standings) for standings in every] + exhibits
        expected = [sheet for each in every if (sheet := expected_sheet(results, each))]
        further = expected + grids + groups + models
        further += [tables.details_sheet(results, s) for s in every]
        figures = [*_error_figures(results, every[0]), *figures]
    else:
        answers = [answer] if (answer := text_answer(results)) else []
        main, further = models + exhibits, groups
        figures = [*_perplexity_figure(results), *figures]
    mistakes = [sheet for standings in every for sheet in mistake_sheets(results, standings)]
    transcripts = [tables.transcripts_sheet(standings) for standings in every]
    return Contents(results, every, answers, main, further, mistakes, transcripts, figures)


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
        y_label = f"{results.unit.capitalize()} error rate on {standings.test_set.name} (%)"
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
