"""Hybrid vocabularies and the combination of lattices: figures 4 and 5 of Le et al. (2008)."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field, NonNegativeInt, PositiveInt

from eval.results import Cell, Figure, Series, Table
from recipes.runner.section import InputPath, InputPaths, Section
from recipes.studies import Context, Outcome

if TYPE_CHECKING:
    from eval.error_rate import Score
    from recipes.studies._hybrids import Hybrids

_BEST, _WHOLE, _GRAPHEMES, _TABLE = "1-best", "Original", "By graphemes", "By table"


class Settings(Section):
    text: InputPaths
    sentences: PositiveInt | None = None
    words: InputPath
    add_units: NonNegativeInt = 0
    top_words: list[PositiveInt] = []
    """The hybrid vocabularies between the units alone and the whole list."""
    model: InputPath
    dictionary: InputPath | None = None
    beam: Annotated[float, Field(ge=1, le=100)] | None = None
    dev: InputPath
    test: InputPath


def run(settings: Settings, context: Context) -> Outcome:
    from recipes.studies._hybrids import Hybrids

    hybrids = Hybrids(settings, context)
    return Outcome(exhibits=[*_decomposition(hybrids), *_combination(hybrids)])


def _decomposition(hybrids: "Hybrids") -> list[Table | Figure]:
    from dataclasses import replace

    from eval.error_rate import compare

    scores: dict[str, dict[str, Score]] = {}
    rows: list[list[Cell]] = []
    for name in hybrids.names:
        voting = hybrids.voting([hybrids.tuned_with(name)])
        found = scores[name] = {
            _BEST: hybrids.best(name, "test"),
            _WHOLE: hybrids.consensus([name], "test", replace(voting, decompose=False)),
            _GRAPHEMES: hybrids.consensus([name], "test", voting),
            _TABLE: hybrids.consensus([name], "test", replace(voting, table=True)),
        }
        p_values = (
            compare(found[_TABLE], found[_WHOLE]).p_value,
            compare(found[_BEST], scores[hybrids.names[0]][_BEST]).p_value,
        )
        rates = (each.error_rate for each in (*found.values(), hybrids.oracle(name)))
        rows.append([name, *rates, *(f"{p:.2g}" for p in p_values)])
    methods = [_BEST, _WHOLE, _GRAPHEMES, _TABLE]
    title = "Consensus on original and on decomposed lattices (figure 4)"
    series = [
        Series(name=method, x=hybrids.names, y=[scores[n][method].error_rate or 0 for n in scores])
        for method in methods
    ]
    return [
        Figure(
            kind="line", title=title, x_label="Vocabulary", y_label="Error rate (%)", series=series
        ),
        Table(
            title=title,
            columns=["Vocabulary", *methods, "Oracle", "p, table : original", "p, 1-best : V0"],
            rows=rows,
            note="Error rates on test, in percent. Vn has every unit and the n most frequent "
            f"words. The hybrids take the settings that were tuned for {hybrids.names[-1]}.",
        ),
    ]


def _combination(hybrids: "Hybrids") -> list[Table | Figure]:
    from dataclasses import replace

    from eval.error_rate import compare

    ends = [hybrids.names[0], hybrids.names[-1]]
    joint = hybrids.voting(ends)
    votes = {
        **{f"{name}, consensus": ([name], hybrids.voting([name])) for name in ends},
        "Both, not normalised": (ends, replace(joint, normalize=False)),
        "Both, normalised": (ends, joint),
    }
    dev, test = (
        {f"{name}, 1-best": hybrids.best(name, part) for name in ends}
        | {row: hybrids.consensus(names, part, voting) for row, (names, voting) in votes.items()}
        for part in ("dev", "test")
    )
    baseline = min(list(test)[:2], key=lambda row: test[row].edits.errors)
    rows: list[list[Cell]] = []
    for row, result in test.items():
        against = compare(result, test[baseline])
        interval = "{:.2f} to {:.2f}".format(*against.interval) if against.interval else None
        tested: list[Cell] = [against.difference, interval, f"{against.p_value:.2g}"]
        rates = dev[row].error_rate, result.error_rate
        rows.append([row, *rates, *([None] * 3 if row == baseline else tested)])
    title = "Combining the unit and word systems (figure 5)"
    series = Series(name="Test", x=list(test), y=[each.error_rate or 0 for each in test.values()])
    return [
        Figure(kind="bar", title=title, x_label="", y_label="Error rate (%)", series=[series]),
        Table(
            title=title,
            columns=["System", "Dev", "Test", "Difference", "95% interval", "p"],
            rows=rows,
            note=f"Differences on test are from the better 1-best ({baseline}), in points. Tuned "
            f"on dev for the combination: {joint}.",
        ),
    ]
