"""Which bigrams does a segmenter need? Figures 5 to 7 and tables 1 and 2 of Li et al. (2006)."""

from collections.abc import Iterable
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, PositiveInt

from eval.exhibits import Cell, Figure, Outcome, Series, Table
from eval.pruning_curves import Experiment, Point, correlation, size_at
from lmbuild.prune.bigrams import FullBigrams, Mask
from lmbuild.prune.gold import gold_sentences
from lmbuild.text.languages import get_language
from recipes.runner.plan import Plan
from recipes.runner.section import InputPaths, Section
from segmul.errors import InputError
from segmul.runtime.cache import Stage
from segmul.transcripts.sentences import read_sentences

Curves = dict[str, list[Point]]
Sizes = Annotated[list[PositiveInt], Field(min_length=1), AfterValidator(lambda x: sorted(set(x)))]

_KL = "KL"
_POINTS_UP_TO_THE_FULL_MODEL = 12


class Settings(Section):
    train: InputPaths
    dev: InputPaths
    sizes: Sizes
    """Of the models to compare, in bigrams."""
    steps: Sizes
    """How many bigrams step-by-step growing adds at a time."""
    min_count: PositiveInt = 2
    """Rarer words are unknown."""


def plan_study(settings: Settings, plan: Plan) -> Stage:
    return plan.add("study", "compare ways of pruning", [settings], lambda _: _run(settings, plan))


def _run(settings: Settings, plan: Plan) -> Outcome:
    experiment = _experiment(settings, plan)
    sizes, whole = settings.sizes, len(experiment.full)
    models: dict[str, Iterable[Mask]] = {
        "Cutoff": experiment.cutoff(sizes),
        _KL: experiment.relative_entropy(sizes),
        "One step": experiment.one_step(sizes),
    }
    for step in plan.workers.track(settings.steps[::-1], "Growing"):
        *models[f"Steps of {step}"], saturated = experiment.step_by_step(sizes, step)
    by_size = {
        name: [*map(experiment.measure, masks)]
        for name, masks in plan.workers.track(models.items(), "Measuring")
    }
    curves = {name: _distinct(points) for name, points in by_size.items()}

    start = max(int(saturated.sum()), 1)
    larger = np.geomspace(start, whole, _POINTS_UP_TO_THE_FULL_MODEL).round().astype(int).tolist()
    beyond = {
        name: _distinct(map(experiment.measure, experiment.relative_entropy(larger, base)))
        for name, base in {_KL: None, "Saturated, then KL": saturated}.items()
    }
    unigram, grown = map(experiment.measure, (np.zeros(whole, bool), saturated))
    return Outcome(
        exhibits=[
            _ends_table({"Unigram": unigram, "Saturated": grown, "Full bigram": beyond[_KL][-1]}),
            _f_table(sizes, by_size),
            _figure("F against model size (figure 5)", curves, "F (%)"),
            _equal_f_table(curves, unigram),
            _figure("Perplexity against model size (figure 6)", curves, "Perplexity"),
            _correlation_table(curves),
            _figure("The saturated model grown by KL (figure 7)", beyond, "F (%)", log_x=True),
        ]
    )


def _experiment(settings: Settings, plan: Plan) -> Experiment:
    language = get_language(plan.recipe.lang)
    train, dev = (
        gold_sentences(read_sentences(paths), language) for paths in (settings.train, settings.dev)
    )
    for paths, sentences in ((settings.train, train), (settings.dev, dev)):
        if not any(len(sentence.words) > 1 for sentence in sentences):
            raise InputError(f"{paths[0]}: holds no gold words. Put spaces between the words.")
    return Experiment(FullBigrams.estimate(train, language, settings.min_count), train, dev)


def _distinct(points: Iterable[Point]) -> list[Point]:
    return list({point.bigrams: point for point in points}.values())


def _figure(title: str, curves: Curves, y_label: str, log_x: bool = False) -> Figure:
    series = [
        Series(
            name=name,
            x=[float(point.bigrams) for point in points],
            y=[point.perplexity if y_label == "Perplexity" else point.f for point in points],
        )
        for name, points in curves.items()
    ]
    return Figure(
        kind="line", title=title, x_label="Bigrams", y_label=y_label, series=series, log_x=log_x
    )


def _ends_table(points: dict[str, Point]) -> Table:
    return Table(
        title="From no bigrams to all",
        columns=["Model", "Bigrams", "Precision", "Recall", "F", "OOV recall", "Perplexity"],
        rows=[
            [
                name,
                p.bigrams,
                p.words.precision,
                p.words.recall,
                p.f,
                p.words.oov_recall,
                p.perplexity,
            ]
            for name, p in points.items()
        ],
        note="Rates are in percent, with punctuation left out.",
    )


def _f_table(sizes: list[int], by_size: Curves) -> Table:
    finest = list(by_size)[-1]
    rows: list[list[Cell]] = [
        [
            size,
            *(points[row].f for points in by_size.values()),
            f"{by_size[finest][row].p_value(by_size[_KL][row]):.2g}",
        ]
        for row, size in enumerate(sizes)
    ]
    return Table(
        title="F with at most this many bigrams",
        columns=["Bigrams", *by_size, "p"],
        rows=rows,
        note=f"p is from the paired test of '{finest}' against {_KL}, over sentences.",
    )


def _equal_f_table(curves: Curves, unigram: Point) -> Table:
    target = curves[_KL][-1]
    needed = {name: size_at([unigram, *points], target.f) for name, points in curves.items()}
    return Table(
        title=f"Bigrams needed for an F of {target.f:.2f}% (table 1)",
        columns=["Method", "Bigrams", "% of KL"],
        rows=[
            [
                name,
                size,
                100 * size / whole if size is not None and (whole := needed[_KL]) else None,
            ]
            for name, size in needed.items()
        ],
        decimals=1,
        note="That is the largest KL model's F. Sizes are interpolated between the models "
        "measured, and are blank where none of them reaches it.",
    )


def _correlation_table(curves: Curves) -> Table:
    pooled = {"All together": [point for points in curves.values() for point in points]}
    return Table(
        title="Correlation between perplexity and F (table 2)",
        columns=["Method", "Pearson's r"],
        rows=[[name, correlation(points)] for name, points in (curves | pooled).items()],
        decimals=3,
    )
