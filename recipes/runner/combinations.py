"""A `[[system]]` that combines others by vote, with weights that are tuned on dev."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from asr.lattice.voting import LANGUAGE_WEIGHT, Poll, Result
from lmbuild.text.languages import get_language
from lmbuild.unit_scorer.scorer import UnitScorer, load_scorer
from recipes.runner.language_models import Arpa
from recipes.runner.plan import COMBINE, Plan
from recipes.runner.recognition import count_errors, results_of
from recipes.runner.speech import Corpus
from segmul.runtime.cache import Stage
from segmul.transcripts.timed_text import Word, text_of

Output = Stage | Mapping[str, str]
"""A system's on one corpus: the stage that decodes it, or its transcripts."""

_FACTORS = (1, 1.5, 1 / 1.5, 2.25, 1 / 2.25, 4, 1 / 4)
"""Those to try on each weight. The earlier wins a tie."""
_NEIGHBOURS = (1 / 1.25, 1, 1.25)
"""Errors are averaged over these, as the single best weight is mostly luck."""


class Weights(NamedTuple):
    weights: Sequence[float]
    language_weight: float = LANGUAGE_WEIGHT


def plan_weights(
    plan: Plan, name: str, outputs: Sequence[Output], lm: Arpa | None, dev: Corpus
) -> Stage:
    """Its facts are `Weights`."""

    def make(_: Path) -> object:
        polls, scorer = _polls(plan, outputs, dev, plan.recipe.lang), _scorer(plan, lm)

        @cache
        def errors(values: tuple[float, ...]) -> int:
            weights = Weights(values[:-1], values[-1])
            return count_errors(plan, dev, _winners(polls, weights, scorer))

        best = (*[1.0] * len(outputs), LANGUAGE_WEIGHT)
        for at in range(1, len(outputs) + bool(lm)):
            best = _climbed(best, at, errors)
        return Weights([round(w / sum(best[:-1]), 3) for w in best[:-1]], round(best[-1], 3))

    inputs = [outputs, lm and lm.stage, dev.identity, plan.recipe.fold_scripts]
    return plan.add(COMBINE, f"tune {name} on dev", inputs, make)


def plan_combination(
    plan: Plan,
    name: str,
    outputs: Sequence[Output],
    lm: Arpa | None,
    test: Corpus,
    weights: Stage | Weights,
) -> Stage:
    """Its facts are fields of a `System`."""
    lang = plan.recipe.speech.languages.get(test.source or test.name, plan.recipe.lang)

    def make(_: Path) -> object:
        chosen = Weights(*weights.facts) if isinstance(weights, Stage) else weights
        hypotheses = _winners(_polls(plan, outputs, test, lang), chosen, _scorer(plan, lm))
        factors = [isinstance(o, Stage) and o.facts["real_time_factor"] for o in outputs]
        return {
            "hypotheses": hypotheses,
            "settings": chosen._asdict(),
            "real_time_factor": sum(factors) if all(factors) else None,
        }

    inputs = [outputs, lm and lm.stage, weights, lang, [*test.references]]
    return plan.add(COMBINE, f"combine {name} on {test.name}", inputs, make)


def _climbed(
    values: tuple[float, ...], at: int, errors: Callable[[tuple[float, ...]], int]
) -> tuple[float, ...]:
    def times(factor: float) -> tuple[float, ...]:
        return (*values[:at], values[at] * factor, *values[at + 1 :])

    return times(min(_FACTORS, key=lambda f: fmean(errors(times(f * n)) for n in _NEIGHBOURS)))


def _polls(plan: Plan, outputs: Sequence[Output], corpus: Corpus, lang: str) -> dict[str, Poll]:
    systems = [
        results_of(plan, output)
        if isinstance(output, Stage)
        else {name: Result([Word(w, 0, 0) for w in text.split()]) for name, text in output.items()}
        for output in outputs
    ]
    language = get_language(lang)
    return {name: Poll.of([own[name] for own in systems], language) for name in corpus.references}


def _scorer(plan: Plan, lm: Arpa | None) -> UnitScorer | None:
    return load_scorer(lm.path, plan.recipe.lang, workers=plan.workers) if lm else None


def _winners(
    polls: Mapping[str, Poll], chosen: Weights, scorer: UnitScorer | None
) -> dict[str, str]:
    weights, language_weight = chosen
    return {n: text_of(poll.winner(weights, scorer, language_weight)) for n, poll in polls.items()}
