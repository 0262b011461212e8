"""The outcome of a run, in words."""

from dataclasses import dataclass
from typing import Literal

from eval.report.sheet import p_text
from eval.report.standings import Standings, growth_needed
from eval.results import Results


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
        finding = f"{rival.system.name} is best, at {rate}: {points} better than the baseline, "
        finding += baseline.system.name
    else:
        finding = f"Nothing beats the baseline, {baseline.system.name}, at {rate}: the nearest, "
        finding += f"{rival.system.name}, " + (f"is {points} worse" if gap else "ties with it")
    if not gap:
        return Answer(f"{finding}.", verdict="noise")

    p = p_text(margin.adjusted_p)
    evidence = f"p {p[0]} {p[1:]}" if p.startswith("<") else f"p = {p}"
    if len(margins) > 1:
        evidence += f", allowing for {len(margins)} comparisons"
    if margin.is_real:
        return Answer(f"{finding}, and that is more than noise ({evidence}).", verdict="real")
    return Answer(
        f"{finding}, but that could be noise ({evidence}).", _speech_needed(standings), "noise"
    )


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
        f"{best} is best, at a {measure} of {values[best]:.2f}: {gain:.1f}% lower than the "
        f"baseline, {baseline}.",
        detail,
    )


def _speech_needed(standings: Standings) -> str:
    pairs = zip(
        standings.challenger.score.utterances, standings.baseline.score.utterances, strict=True
    )
    differences = [ours.edits.errors - theirs.edits.errors for ours, theirs in pairs]
    growth = growth_needed(differences, len(standings.entries) - 1) or 1
    utterances = standings.test_set.utterances
    amount = f"{_roughly(growth * len(utterances))} utterances"
    if all(utterance.seconds for utterance in utterances):
        minutes = growth * sum(utterance.seconds or 0 for utterance in utterances) / 60
        time = f"{_roughly(minutes)} minutes" if minutes < 90 else f"{_roughly(minutes / 60)} hours"
        amount += f" ({time} of speech)"
    return (
        f"If the margin is as large as it looks, confirming it would take about {amount}, "
        f"{_roughly(growth)} times the {len(utterances):,} here."
    )


def _roughly(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.{1 if number < 9.95 else 0}f}".removesuffix(".0")
