"""Alignments laid out in columns for a terminal."""

import unicodedata

from eval.error_rate import ScoredUtterance

_LINE_WIDTH = 94


def format_alignment(utterance: ScoredUtterance) -> str:
    """The counts, then the reference over the hypothesis, with S, D or I under each error."""
    edits = utterance.edits
    lines = [f"{utterance.id}: S={edits.substitutions} D={edits.deletions} I={edits.insertions}"]
    rows: list[list[tuple[str, str, str]]] = []
    used = _LINE_WIDTH
    for said, heard in utterance.alignment:
        width = max(_width(said), _width(heard), 1)
        if used + width > _LINE_WIDTH:
            rows.append([])
            used = 0
        mark = "" if said == heard else "I" if not said else "D" if not heard else "S"
        gap = "*" * width
        rows[-1].append((_pad(said or gap, width), _pad(heard or gap, width), mark.ljust(width)))
        used += width + 1
    for row in rows:
        for label, cells in zip(("REF", "HYP", ""), zip(*row, strict=True), strict=True):
            lines.append(f"{label:5} {' '.join(cells)}".rstrip())
    return "\n".join(lines).rstrip() + "\n"


def _pad(text: str, width: int) -> str:
    return text + " " * (width - _width(text))


def _width(text: str) -> int:
    spacing = (character for character in text if unicodedata.category(character) != "Mn")
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in spacing)
