"""The results folder: one run as JSON, Markdown, CSV, LaTeX, SVG and a web page."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from eval.error_rate import ONE_CORE
from eval.report.contents import Contents, gather
from eval.report.formats import to_csv, to_latex
from eval.report.markdown import full_markdown
from eval.report.tables import transcripts_sheet
from eval.results import RESULTS_FILE, Results
from segmul.errors import InputError
from segmul.files.paths import PathLike
from segmul.files.writing import LISTING, check_replaceable, listed_folder, write_text
from segmul.runtime.workers import Workers


def check_report_folder(folder: Path) -> None:
    """Refuses a folder in which a report would replace somebody's own files."""
    for part in ("tables", "figures"):
        check_replaceable(folder / part, LISTING)
    signatures = {
        RESULTS_FILE: '"segmul results"',
        "results.md": "results.json has settings and inputs",
        "report.html": "img-src data:; media-src 'self' file:; style-src 'unsafe-inline'",
    }
    for name, signature in signatures.items():
        path = folder / name
        if path.is_file() and signature.encode() not in path.read_bytes():
            raise InputError(
                f"{path}: was not written by segmul, and would be replaced. Move it, or choose "
                "another folder."
            )


def write_report(results: Results, folder: PathLike, workers: Workers = ONE_CORE) -> Contents:
    """Write results.json, results.md, report.html, tables/ and figures/."""
    from eval.report.drawing import draw
    from eval.report.page import render_page

    target = Path(folder)
    check_report_folder(target)
    results.save(target / RESULTS_FILE)
    contents = gather(results, workers)
    drawings = [draw(figure) for figure in contents.figures]
    names = [f"{name}.svg" for name in _file_names(figure.title for figure in contents.figures)]
    _replace_folder(target / "figures", zip(names, drawings, strict=True))
    _replace_folder(target / "tables", _table_files(contents))
    write_text(target / "results.md", full_markdown(contents, [f"figures/{n}" for n in names]))
    write_text(target / "report.html", render_page(contents, drawings, target))
    return contents


def _table_files(contents: Contents) -> Iterator[tuple[str, str]]:
    shown = contents.sheets
    sheets = shown + [transcripts_sheet(standings) for standings in contents.standings]
    for at, name in enumerate(_file_names(sheet.title for sheet in sheets)):
        yield f"{name}.csv", to_csv(sheets[at])
        if at < len(shown):
            yield f"{name}.tex", to_latex(sheets[at].shown())


def _replace_folder(path: Path, files: Iterable[tuple[str, str]]) -> None:
    with listed_folder(path) as draft:
        for name, text in files:
            (draft / name).write_bytes(text.encode())


def _file_names(titles: Iterable[str]) -> list[str]:
    names: list[str] = []
    for title in titles:
        name = stem = re.sub(r"\W+", "-", title.lower())[:60].strip("-") or "untitled"
        repeat = 1
        while name in names:
            repeat += 1
            name = f"{stem}-{repeat}"
        names.append(name)
    return names
