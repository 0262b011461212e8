"""The stage that shows what more segmentations do to n-gram counts, as tables and figures."""

from collections.abc import Sequence
from pathlib import Path

from eval.exhibits import Exhibit, Figure, Outcome, Series, Table
from lmbuild.build_settings import BuildSettings
from lmbuild.count.analysis import COUNT_RANGES, NgramAnalysis, analyse_ngrams
from lmbuild.count.nbest import MOST_RANKS
from recipes.runner.language_models import training_text
from recipes.runner.plan import Plan
from segmul.errors import InputError
from segmul.runtime.cache import Stage


def plan_analysis(plan: Plan) -> Stage:
    """Its facts are an `Outcome`, like a study's."""
    recipe, text = plan.recipe, training_text(plan)
    settings = BuildSettings(**{"lang": recipe.lang, **recipe.text.settings})
    sizes = recipe.text.analyse_nbest
    if len({1, *sizes}) > MOST_RANKS:
        raise InputError(f"analyse_nbest has too many values. Give at most {MOST_RANKS}, with 1.")

    def make(_: Path) -> object:
        found = analyse_ngrams(text.files, settings, sizes, workers=plan.workers)
        return Outcome(exhibits=_exhibits(found, f"{settings.order}-grams"))

    return plan.add("analysis", "analyse the n-gram counts", [text.identity, settings, sizes], make)


def _exhibits(found: Sequence[NgramAnalysis], ngrams: str) -> list[Exhibit]:
    multiple = [each for each in found if each.nbest > 1]
    most_new = max(sum(each.new) for each in found) or 1

    def bars(title: str, counts: dict[int, tuple[int, ...]]) -> Figure:
        series = [
            Series(name=f"N = {n}", x=list(COUNT_RANGES), y=list(y)) for n, y in counts.items()
        ]
        return Figure(
            kind="bar", title=title, x_label="Count", y_label=ngrams, series=series, log_y=True
        )

    return [
        Table(
            title=f"The best segmentation's {ngrams}, by their count over the N best",
            columns=["N", *COUNT_RANGES],
            rows=[[each.nbest, *each.boosted] for each in found],
        ),
        Table(
            title=f"The {ngrams} that only the N best have",
            columns=["N", f"New {ngrams}", "% of the most"],
            rows=[[each.nbest, sum(each.new), 100 * sum(each.new) / most_new] for each in multiple],
        ),
        bars(f"All {ngrams} by count", {each.nbest: each.all for each in found}),
        bars(f"New {ngrams} by count", {each.nbest: each.new for each in multiple}),
    ]
