"""The regression gate: a run's figures against a stored baseline."""

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Literal, cast

from eval.documents import Document, Record, load_document
from eval.earlier_normalisers import NORMALISER, earlier_error_rate
from eval.results import Results, TestSet, results_file
from segmul.errors import InputError
from segmul.files.paths import PathLike

Measure = Literal["error rate", "word perplexity", "unit perplexity", "trigram hits"]
Status = Literal["ok", "better", "new", "worse", "missing", "changed", "renormalised"]

_REMEDY = "Write one with `segmul check DIR --baseline FILE --update`."
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Tolerances:
    error_rate: float = 0.5
    """In points."""
    perplexity: float = 1.0
    """In percent of the baseline's."""
    hits: float = 0.5
    """In points."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if not 0 <= (value := getattr(self, field.name)) < math.inf:
                name = field.name.replace("_", " ")
                raise InputError(f"the tolerance for {name} is {value}. Give a number from 0 up.")


class Measurement(Record):
    name: str
    """Of a system or a language model."""
    test_set: str = ""
    measure: Measure
    value: float
    text_hash: str = ""
    audio_hash: str = ""
    normaliser: int = 1
    """The version of the rules by which the text was read."""

    @property
    def subject(self) -> str:
        return f"{self.name} on {self.test_set}" if self.test_set else self.name


class Baseline(Document):
    """A run's figures, with hashes in place of its test data, so that it can be published."""

    format: str = "segmul baseline"
    measurements: list[Measurement]

    @classmethod
    def of(cls, results: Results) -> Baseline:
        return cls(measurements=[*_error_rates(results), *_text_scores(results)])


@dataclass(frozen=True)
class Finding:
    subject: str
    measure: Measure
    before: float | None
    after: float | None
    status: Status
    reason: str = ""

    @property
    def fails(self) -> bool:
        return self.status in ("worse", "missing", "changed")


def load_baseline(path: PathLike) -> Baseline:
    """From a baseline file, or from an earlier run's results.json or folder."""
    document: Document = load_document(results_file(path), _REMEDY, Baseline, Results)
    return Baseline.of(document) if isinstance(document, Results) else cast(Baseline, document)


def save_baseline(results: Results, path: PathLike) -> Baseline:
    baseline = _with_figures(Baseline.of(results), "the run")
    if Path(path).is_file() and Path(path).stat().st_size:
        load_document(Path(path), "--update will not overwrite it; give a new name.", Baseline)
    baseline.save(path)
    return baseline


def check(results: Results, baseline: Baseline, tolerances: Tolerances) -> list[Finding]:
    """A finding for every figure of the baseline, and for each that only the run has."""
    current = {(m.subject, m.measure): m for m in Baseline.of(results).measurements}
    findings = []
    for before in _with_figures(baseline, "the baseline").measurements:
        after = current.pop((before.subject, before.measure), None)
        finding = _judge(before, after, tolerances)
        if after and before.normaliser < after.normaliser and finding.status != "changed":
            finding = _across_normalisers(finding, before, after, results, tolerances)
        findings.append(finding)
    return findings + [
        Finding(new.subject, new.measure, None, new.value, "new", "not in the baseline")
        for new in current.values()
    ]


def _with_figures(baseline: Baseline, source: str) -> Baseline:
    if not baseline.measurements:
        raise InputError(
            f"{source} has no error rate, perplexity or hits, so there is nothing to check. "
            "Give the recipe held-out text or test speech."
        )
    return baseline


def _judge(before: Measurement, after: Measurement | None, tolerances: Tolerances) -> Finding:
    def finding(status: Status, reason: str = "") -> Finding:
        value = after.value if after else None
        return Finding(before.subject, before.measure, before.value, value, status, reason)

    if after is None:
        return finding("missing", "in the baseline but not in this run")
    if before.text_hash != after.text_hash:
        data = "the test set's references" if before.test_set else "the held-out sentences"
        return finding("changed", f"{data} have changed, so the results cannot be compared")
    rise = after.value - before.value
    if before.measure == "error rate":
        loss, allowed, unit = rise, tolerances.error_rate, " points"
    elif before.measure == "trigram hits":
        loss, allowed, unit = -rise, tolerances.hits, " points"
    else:
        loss, allowed, unit = 100 * rise / (before.value or 1), tolerances.perplexity, "%"
    if abs(loss) <= allowed + _ROUNDING:
        return finding("ok")
    change = f"{'up' if rise > 0 else 'down'} {abs(loss):.2f}{unit}"
    if loss < 0:
        return finding("better", change)
    # Audio may be re-encoded harmlessly, so its hash only explains a loss.
    if before.audio_hash != after.audio_hash:
        return finding("changed", f"{change}, but the test set's audio has changed")
    return finding("worse", f"{change}; the tolerance is {allowed:g}{unit}")


def _across_normalisers(
    finding: Finding,
    before: Measurement,
    after: Measurement,
    results: Results,
    tolerances: Tolerances,
) -> Finding:
    """The finding stands unless the corrected normaliser can account for it."""
    if before.measure != "error rate":
        reason = "the normaliser was corrected since the baseline, and reads this text otherwise"
        is_read_otherwise = (
            results.renormalised if before.normaliser == 1 else results.renormalised_since_2
        )
        if finding.status == "ok" or not is_read_otherwise:
            return finding
        return replace(finding, status="renormalised", reason=reason)
    test = next(test for test in results.test_sets if test.name == after.test_set)
    system = next(s for s in results.systems if (s.name, s.test_set) == (after.name, test.name))
    rate = earlier_error_rate(
        test.references,
        system.hypotheses,
        results.language_of(test),
        before.normaliser,
        results.fold_scripts,
    )
    if rate is None:
        return finding
    as_then = _judge(before, after.model_copy(update={"value": rate}), tolerances)
    if as_then.status == finding.status or (finding.status == "ok" and not as_then.fails):
        return finding
    reason = f"the normaliser was corrected since the baseline, by whose rules it is {rate:.2f}"
    if as_then.fails:  # the new rules hide a regression
        return replace(finding, status=as_then.status, reason=f"{reason}: {as_then.reason}")
    return replace(finding, status="renormalised", reason=reason)


def _error_rates(results: Results) -> Iterator[Measurement]:
    for test in results.test_sets:
        systems = [system for system in results.systems if system.test_set == test.name]
        for system, scored in zip(systems, results.scores(test, systems), strict=True):
            if (rate := scored.error_rate) is not None:
                yield Measurement(
                    name=system.name,
                    test_set=test.name,
                    measure="error rate",
                    value=round(rate, 8),
                    text_hash=_references_hash(test, results.language_of(test)),
                    audio_hash=test.audio_hash,
                    normaliser=NORMALISER,
                )


def _text_scores(results: Results) -> Iterator[Measurement]:
    for model in results.language_models:
        values: dict[Measure, float | None] = {
            "word perplexity": model.scores.perplexity,
            "unit perplexity": model.scores.unit_perplexity,
            "trigram hits": model.scores.trigram_hits,
        }
        for measure, value in values.items():
            if value is not None:
                yield Measurement(
                    name=model.name,
                    measure=measure,
                    value=round(value, 8),
                    text_hash=model.scores.text_hash,
                    normaliser=results.normaliser,
                )


def _references_hash(test: TestSet, language: str) -> str:
    facts = json.dumps([language, sorted(test.references.items())])
    return hashlib.sha256(facts.encode()).hexdigest()[:16]
