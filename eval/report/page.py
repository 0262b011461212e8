"""report.html: one file that needs no network."""

import base64
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from eval.ranking import SIGNIFICANCE
from eval.report.contents import Contents
from eval.report.markdown import SYNTHETIC
from eval.report.sheet import Sheet
from eval.report.side_by_side import audio_link, comparison_data


@dataclass(frozen=True)
class _Cell:
    text: str
    classes: str
    sort_key: float | None
    bar: tuple[float, float, float] | None
    """A difference's interval, drawn: its start, its width and zero, in percent of the column."""


def render_page(contents: Contents, drawings: Sequence[str], folder: Path) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    script = _shipped("report.js")
    results = contents.results
    return environment.from_string(_shipped("report.html")).render(
        contents=contents,
        results=results,
        lang="" if results.language == "generic" else results.language,
        languages=dict.fromkeys([results.language, *map(results.language_of, results.test_sets)]),
        synthetic=SYNTHETIC,
        cells=_cells,
        audio=partial(audio_link, folder=folder),
        figures=list(zip(contents.figures, (_base64(d.encode()) for d in drawings), strict=True)),
        comparisons=[comparison_data(standings, folder) for standings in contents.standings],
        settings=json.dumps(results.provenance.settings, indent=2, ensure_ascii=False),
        style=_shipped("report.css"),
        script=script,
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )


def _shipped(name: str) -> str:
    return files("eval.report").joinpath(name).read_text("utf-8")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _cells(sheet: Sheet) -> list[list[_Cell]]:
    rows: list[list[_Cell]] = [[] for _ in sheet.rows]
    for at, column in enumerate(sheet.columns):
        ends = [0, *(end for v in sheet.values(at) if isinstance(v, tuple) for end in v)]
        least, scale = min(ends), 100 / (max(ends) - min(ends) or 1)
        kind = "number" if sheet.is_numeric(at) else "text"
        for cells, row in zip(rows, sheet.rows, strict=True):
            value, classes, bar = row[at], kind, None
            if isinstance(value, tuple):
                low, high = value
                classes += " interval"
                if column.style == "signed":
                    bar = ((low - least) * scale, (high - low) * scale, -least * scale)
                    classes += " gain" if high < 0 else " loss" if low > 0 else ""
                key: float | None = low
            else:
                key = None if isinstance(value, str) else value
            if column.style == "p" and key is not None and key < SIGNIFICANCE:
                classes += " significant"
            cells.append(_Cell(column.text(value), classes, key, bar))
    return rows
