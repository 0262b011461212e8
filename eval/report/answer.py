"""The outcome of a run, in words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Literal

from eval.error_rate import Comparison, paired_samples
from eval.ranking import SIGNIFICANCE, Ranking
from eval.report.sheet import p_text
from eval.report.standings import Standings, detectable_errors, growth_needed
from eval.results import Results
from eval.significance import bootstrap_interval, holm
from segmul.errors import examples


@dataclass(frozen=True)
class Answer:
    sentence: str
    detail: str = ""
    verdict: Literal["real", "noise", "untested"] = "untested"


def speech_answer(standings: Standings) -> Answer:
    answer, size = _outcome(standings), len(standings.test_set.utterances)
    systems = [entry.system for entry in standings.ranked]
    failed = [f"{s.name} on {len(s.failures):,}" for s in systems if s.failures]
    if not failed:
        return answer
    note = f"Failed clips count as deleted. Of the {size:,} clips, these systems failed: "
    return replace(answer, detail=f"{answer.detail} {note}{examples(failed)}.".strip())


def _outcome(standings: Standings) -> Answer:
    best, test, ranking = standings.best, standings.test_set.name, standings.ranking
    if best.score.error_rate is None:
        return Answer(f"The references of {test} are empty, so there is no error rate.")
    rate = f"{best.score.error_rate:.1f}% {standings.unit} error rate on {test}"
    if len(standings.entries) == 1:
        return Answer(f"{best.system.name} has a {rate}.", "No other system was run on it.")
    ranked = _ranking_answer(ranking, rate, standings)
    if not standings.has_baseline:
        return ranked
    answer = _against_the_baseline(standings, rate)
    if len(ranking.tied) == 1 or len(ranking.names) == 2:
        return answer
    if answer.verdict != "real":
        tied = f"Tied for first: {examples(ranking.tied)}."
        return replace(answer, detail=f"{answer.detail} {tied}".strip())
    # It is clear of the baseline, but that does not make it the winner.
    return replace(ranked, detail=answer.sentence.replace(" is best,", " leads,", 1))


def _ranking_answer(ranking: Ranking, rate: str, standings: Standings | None) -> Answer:
    first, tied, pairs = ranking.names[0], ranking.tied, len(ranking.p_values)
    rival = (tied if len(tied) > 1 else ranking.names)[1]
    lead = _points(ranking.lead(first, rival))
    by_speaker = ", by speaker" if standings and standings.best.score.by_speaker else ""
    if len(tied) == 1:
        weakest = max(ranking.p_values[first, other] for other in ranking.names[1:])
        return Answer(
            f"{_wins(first)}, at {rate}: {lead} better than the runner-up, {rival}, and that is "
            f"more than noise ({_evidence(weakest, pairs)}{by_speaker}).",
            verdict="real",
        )
    named = f"{', '.join(tied[:-1])} and {tied[-1]}" if len(tied) < 6 else examples(tied, 4)
    finding = f"{named} are tied for first. {first} has a {rate}"
    differences, lengths = ranking.differences(first, rival), ranking.samples[first].lengths
    if not differences.sum():
        return Answer(f"{finding}, and {rival} makes as many errors.", verdict="noise")
    evidence = _evidence(ranking.p_values[first, rival], pairs) + by_speaker
    detail = _bound(bootstrap_interval(differences, lengths), first, rival)
    if standings:
        detail += " " + _speech_needed(standings, differences.tolist(), lengths.tolist(), pairs)
    finding += f", but its lead of {lead} over {rival} could be noise ({evidence})."
    return Answer(finding, detail, "noise")


def _against_the_baseline(standings: Standings, rate: str) -> Answer:
    best, baseline, rival = standings.best, standings.baseline, standings.challenger
    margins = standings.margins(standings.entries, baseline)
    margin = margins[rival]
    gap = abs(margin.comparison.difference or 0)
    points = _points(gap)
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
    needed = _speech_needed(standings, *paired_samples(rival.score, baseline.score), len(margins))
    bound = _bound(margin.comparison.interval, rival.system.name, baseline.system.name)
    detail = f"{bound} {needed}"
    return Answer(f"{finding}, but that could be noise ({evidence}).", detail, "noise")


def pooled_answer(every: Sequence[Standings], ranking: Ranking) -> Answer | None:
    """One paired test over several test sets, of the systems that were run on them all."""
    baseline, shared = every[0].baseline.system.name, ranking.names
    if len(shared) < 2 or (rate := ranking.samples[shared[0]].error_rate) is None:
        return None
    if not every[0].has_baseline:
        pooled = f"{rate:.1f}% error rate over all {len(every)} test sets"
        return _ranking_answer(ranking, pooled, None)
    scores = [{entry.system.name: entry.score for entry in each.entries} for each in every]
    if baseline not in shared:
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
    detail = _bound(tests[name].interval, name, baseline)
    return Answer(f"{finding}, but that could be noise ({evidence}).", detail, "noise")


def _points(gap: float) -> str:
    return f"{gap:.{1 if gap >= 0.1 else 2}f} points"


def _wins(name: str) -> str:
    """Models are often named after the preset, and "best is best" reads like a slip."""
    return f"{name} {'comes first' if name.endswith('best') else 'is best'}"


def _evidence(adjusted_p: float, tests: int) -> str:
    p = p_text(adjusted_p)
    evidence = f"p {p[0]} {p[1:]}" if p.startswith("<") else f"p = {p}"
    return f"{evidence}, allowing for {tests} comparisons" if tests > 1 else evidence


def _bound(interval: tuple[float, float] | None, first: str, second: str) -> str:
    if interval is None:
        return ""
    widest = max(map(abs, interval))
    return f"{first} and {second} differ by at most {widest:.1f} points, with 95% confidence."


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


def _speech_needed(
    standings: Standings, differences: Sequence[int], lengths: Sequence[int], tests: int
) -> str:
    growth = growth_needed(differences, tests) or 1
    smallest = 100 * detectable_errors(differences, tests) / sum(lengths)
    utterances = standings.test_set.utterances
    # If one system wins on each of n samples, p is 2 / 2**n before it is adjusted.
    fewest = math.floor(math.log2(2 * tests / SIGNIFICANCE)) + 1
    if len(differences) < fewest:
        return (
            f"With fewer than {fewest} utterances, no margin among these systems can be "
            "significant, however large. Add more speech."
        )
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
