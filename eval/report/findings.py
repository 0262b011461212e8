"""The gate's findings, for a terminal, a Markdown summary and a JUnit reader."""

import re
from collections import Counter
from collections.abc import Sequence
from xml.etree import ElementTree

from eval.gate import Finding
from eval.report.formats import to_markdown
from eval.report.sheet import Column, Sheet, Value

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def conclusion(findings: Sequence[Finding]) -> str:
    counts = Counter(finding.status for finding in findings)
    checked = len(findings) - counts["new"] - counts["renormalised"]
    upgrade = (
        f" The corrected normaliser moved {counts['renormalised']} more, which is no regression:"
        " use --update to save the new results."
    ) * bool(counts["renormalised"])
    faults = {
        "worse than the baseline allows": counts["worse"],
        "missing from the run": counts["missing"],
        "measured on changed test data": counts["changed"],
    }
    if not any(faults.values()):
        advice = " Use --update to hold the gains." if counts["better"] or counts["new"] else ""
        passed = f"Passed: {checked} of {checked} results are within tolerance or better."
        return passed + (upgrade or advice)
    listed = ", ".join(f"{count} {fault}" for fault, count in faults.items() if count)
    if counts["changed"] and not counts["worse"]:
        listed += ". That shows no regression: if the change is meant, use --update"
    return f"Failed: of {checked} results, {listed}.{upgrade}"


def findings_text(findings: Sequence[Finding]) -> str:
    lines = [f"{f.status}: {_describe(f)}" for f in findings if f.status != "ok"]
    return "\n".join([*lines, conclusion(findings)])


def findings_markdown(findings: Sequence[Finding]) -> str:
    headers = ["Status", "Subject", "Measure", "Baseline", "Now", "Why"]
    rows: list[list[Value]] = [
        [
            f.status.upper() if f.fails else f.status,
            f.subject,
            f.measure,
            f.before,
            f.after,
            f.reason,
        ]
        for f in sorted(findings, key=lambda finding: not finding.fails)
    ]
    sheet = Sheet("", [Column(header, 2) for header in headers], rows).without_empty_columns()
    return f"## segmul check\n\n{conclusion(findings)}\n\n{to_markdown(sheet)}\n"


def findings_junit(findings: Sequence[Finding]) -> str:
    """A regression is a failure; changed test data is an error; a new figure is skipped."""
    tags = {"worse": "failure", "missing": "failure", "changed": "error", "new": "skipped"}
    tags["renormalised"] = "skipped"
    counts = Counter(tags.get(finding.status) for finding in findings)
    totals = {
        "tests": str(len(findings)),
        "failures": str(counts["failure"]),
        "errors": str(counts["error"]),
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(
        root, "testsuite", totals, name="segmul check", skipped=str(counts["skipped"])
    )
    for finding in findings:
        case = ElementTree.SubElement(
            suite, "testcase", classname=finding.subject, name=finding.measure
        )
        if tag := tags.get(finding.status):
            ElementTree.SubElement(case, tag, message=_describe(finding))
    ElementTree.indent(root)
    text = ElementTree.tostring(root, "unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{_NOT_XML.sub(" ", text)}\n'


def _describe(finding: Finding) -> str:
    values = " -> ".join(f"{v:.2f}" for v in (finding.before, finding.after) if v is not None)
    return f"{finding.subject}: {finding.measure} {values} ({finding.reason})"
