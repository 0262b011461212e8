"""The outcome of a run, in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Literal

from eval.error_rate import Comparison, paired_samples
from eval.report.sheet import p_text
from eval.report.standings import SIGNIFICANCE, Standings, detectable_errors, growth_needed
from eval.results import Results
from eval.significance import holm


@dataclass(frozen=True)
class Answer:
    sentence: str
    detail: str = ""
    verdict: Literal["real", "noise", "untested"] = "untested"


def speech_answer(standings: Standings, unit: str) -> Answer:
    baseline, rival = standings.baseline, standings.challenger
    test = standings.test_set.name
    if baseline.score.error_rate is None:
        return Answer(f"The references of {test} are empty, so there is no error rate.")
    best = standings.best
    rate = f"{best.score.error_rate:.1f}% {unit} error rate on {test}"
    if rival is baseline:
        return Answer(f"{best.system.name} has a {rate}.", "No other system was run on it.")

    margins = standings.margins(standings.entries, baseline)
    margin = margins[rival]
    gap = abs(margin.comparison.difference or 0)
    points = f"{gap:.{1 if gap >= 0.1 else 2}f} points"
    if best is rival:
        finding = f"{_wins(rival.system.name)}, at {rate}: {points} better than the baseline, "
        finding += baseline.system.name
    else:
        finding = f"Nothing beats the baseline, {baseline.system.name}, at {rate}: the nearest, "
        finding += f"{rival.system.name}, " + (f"is {points} worse" if gap else "ties with it")
    if not gap:
        return Answer(f"{finding}.", verdict="noise")

    evidence = _evidence(margin.adjusted_p, len(margins))
    if rival.score.by_speaker:
        evidence += ", by speaker"
    if margin.is_real:
        return Answer(f"{finding}, and that is more than noise ({evidence}).", verdict="real")
    detail = f"{_bound(margin.comparison)} {_speech_needed(standings)}"
    return Answer(f"{finding}, but that could be noise ({evidence}).", detail, "noise")


def pooled_answer(every: Sequence[Standings]) -> Answer | None:
    """One paired test over several test sets, of the systems that were run on them all."""
    baseline = every[0].baseline.system.name
    scores = [{entry.system.name: entry.score for entry in each.entries} for each in every]
    shared = [name for name in scores[0] if all(name in each for each in scores)]
    if len(every) < 2 or baseline not in shared or len(shared) < 2:
        return None
    tests = {}
    for name in (name for name in shared if name != baseline):
        samples = [paired_samples(each[name], each[baseline]) for each in scores]
        tests[name] = Comparison.of(*([*chain(*column)] for column in zip(*samples, strict=True)))
    name = min(tests, key=lambda name: tests[name].difference or 0)
    if not (gap := tests[name].difference):
        return None
    p = dict(zip(tests, holm([test.p_value for test in tests.values()]), strict=True))[name]
    finding = (
        f"Over all {len(every)} test sets, {name} is {abs(gap):.2f} points "
        f"{'better' if gap < 0 else 'worse'} than the baseline"
    )
    evidence = _evidence(p, len(tests))
    if p < SIGNIFICANCE:
        return Answer(f"{finding}, and that is more than noise ({evidence}).", verdict="real")
    return Answer(f"{finding}, but that could be noise ({evidence}).", _bound(tests[name]), "noise")


def _wins(name: str) -> str:
    """Models are often named after the preset, and "best is best" reads like a slip."""
    return f"{name} {'comes first' if name.endswith('best') else 'is best'}"


def _evidence(adjusted_p: float, tests: int) -> str:
    p = p_text(adjusted_p)
    evidence = f"p {p[0]} {p[1:]}" if p.startswith("<") else f"p = {p}"
    return f"{evidence}, allowing for {tests} comparisons" if tests > 1 else evidence


def _bound(comparison: Comparison) -> str:
    widest = max(map(abs, comparison.interval or [0]))
    return f"There is no difference larger than {widest:.1f} points, with 95% confidence."


def text_answer(results: Results) -> Answer | None:
    """For a run without speech. Word perplexity serves only where no model has the other."""
    for field in ("unit_perplexity", "perplexity"):
        values = {m.name: v for m in results.language_models if (v := getattr(m.scores, field))}
        if values:
            break
    else:
        return None
    measure = "unit perplexity" if field == "unit_perplexity" else "word perplexity"
    baseline = results.baseline if results.baseline in values else next(iter(values))
    best = min([baseline, *values], key=values.__getitem__)
    detail = "No speech was decoded, and no test of significance was made on the text."
    if len(values) == 1:
        return Answer(f"{best} has a {measure} of {values[best]:.2f}.", detail)
    if best == baseline:
        return Answer(
            f"Nothing beats the baseline, {best}, at a {measure} of {values[best]:.2f}.", detail
        )
    gain = 100 * (1 - values[best] / values[baseline])
    return Answer(
        f"{_wins(best)}, at a {measure} of {values[best]:.2f}: {gain:.1f}% lower than the "
        f"baseline, {baseline}.",
        detail,
    )


def _speech_needed(standings: Standings) -> str:
    differences, lengths = paired_samples(standings.challenger.score, standings.baseline.score)
    tests = len(standings.entries) - 1
    growth = growth_needed(differences, tests) or 1
    smallest = 100 * detectable_errors(differences, tests) / sum(lengths)
    utterances = standings.test_set.utterances
    amount = f"{_roughly(growth * len(utterances))} utterances"
    if all(utterance.seconds for utterance in utterances):
        minutes = growth * sum(utterance.seconds or 0 for utterance in utterances) / 60
        time = f"{_roughly(minutes)} minutes" if minutes < 90 else f"{_roughly(minutes / 60)} hours"
        amount += f" ({time} of speech)"
    return (
        f"This test set can detect a margin of {_roughly(smallest)} points or more. "
        f"If the margin is as large as it looks, confirming it would take about {amount}, "
        f"{_roughly(growth)} times the {len(utterances):,} here."
    )


def _roughly(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.{1 if number < 9.95 else 0}f}".removesuffix(".0")
