"""results.md, and the short form of it that a command prints."""

from collections.abc import Iterator, Sequence

from eval.report.contents import Contents
from eval.report.formats import escape_markdown, to_markdown
from eval.report.sheet import Sheet

SYNTHETIC = "The speech is synthetic: these results say nothing about human speech."


def summary_markdown(contents: Contents) -> str:
    return "\n\n".join([*_opening(contents), *_sheets(contents.main)])


def full_markdown(contents: Contents, figure_paths: Sequence[str]) -> str:
    results = contents.results
    blocks = [f"# {escape_markdown(results.title)}", *_opening(contents)]
    blocks += [f"Warning: {escape_markdown(warning)}" for warning in contents.warnings]
    blocks += _sheets(contents.sheets)
    for figure, path in zip(contents.figures, figure_paths, strict=True):
        title = escape_markdown(figure.title)
        blocks += [f"## {title}", f"![{title}]({path})", escape_markdown(figure.note)]
    versions = ", ".join(f"{name} {v}" for name, v in results.provenance.versions.items())
    made_with = f"Made with {versions}. " if versions else ""
    blocks += [escape_markdown(f"{made_with}results.json has settings and inputs.")]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _opening(contents: Contents) -> Iterator[str]:
    for answer in contents.answers:
        yield escape_markdown(f"{answer.sentence} {answer.detail}")
    if contents.results.synthetic:
        yield SYNTHETIC
    yield from map(escape_markdown, contents.results.notes)


def _sheets(sheets: Sequence[Sheet]) -> Iterator[str]:
    for sheet in map(Sheet.shown, sheets):
        yield f"## {escape_markdown(sheet.title)}"
        yield to_markdown(sheet)
        if sheet.note:
            yield escape_markdown(sheet.note)
