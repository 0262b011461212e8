"""A sheet as Markdown, CSV and LaTeX. Whatever a cell holds, it stays text."""

import csv
import io
import re

from eval.report.sheet import Sheet, Value

# An underscore inside a word, and a < that opens no tag, mean nothing in Markdown.
_MARKDOWN_SYNTAX = re.compile(
    r"[\\`*\[\]|~$]|<(?![\d ])|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])|^[#>]"
)
_FORMULA_STARTS = ("=", "+", "-", "@")
_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        **{character: f"{{{character}}}" for character in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def escape_markdown(text: str) -> str:
    return _MARKDOWN_SYNTAX.sub(r"\\\g<0>", " ".join(text.split()))


def to_markdown(sheet: Sheet) -> str:
    """The table alone, padded so that it also reads as plain text."""
    rows = [[column.header for column in sheet.columns], *sheet.texts()]
    columns = []
    for at, cells in enumerate(zip(*rows, strict=True)):
        texts = [escape_markdown(cell) for cell in cells]
        width = max(3, *map(len, texts))
        right = sheet.is_numeric(at)
        texts.insert(1, "-" * (width - 1) + (":" if right else "-"))
        columns.append([text.rjust(width) if right else text.ljust(width) for text in texts])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in zip(*columns, strict=True))


def to_csv(sheet: Sheet) -> str:
    """Numbers in full, and an interval as two columns. Excel needs the byte-order mark."""
    paired = [
        any(isinstance(value, tuple) for value in sheet.values(at))
        for at in range(len(sheet.columns))
    ]
    headers = [
        f"{column.header}{end}"
        for column, is_pair in zip(sheet.columns, paired, strict=True)
        for end in ((" low", " high") if is_pair else ("",))
    ]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, headers))
    for row in sheet.rows:
        cells: list[Value] = []
        for value, is_pair in zip(row, paired, strict=True):
            cells += value if isinstance(value, tuple) else [value] * (1 + is_pair)
        writer.writerow(map(_inert, cells))
    return "\ufeff" + text.getvalue()


def to_latex(sheet: Sheet) -> str:
    """A floating table for the booktabs package. With graphicx, a wide one shrinks to the line."""
    numeric = [sheet.is_numeric(at) for at in range(len(sheet.columns))]

    def line(cells: list[str]) -> str:
        escaped = (cell.translate(_LATEX) for cell in cells)
        signed = (
            re.sub(r"(?<!\S)-(?=\d)", "$-$", cell) if is_number else cell
            for cell, is_number in zip(escaped, numeric, strict=True)
        )
        return " & ".join(signed) + r" \\"

    caption = " ".join(f"{sheet.title}. {sheet.note}".split()).translate(_LATEX)
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{caption}}}",
        r"\sbox0{%",
        rf"\begin{{tabular}}{{{''.join('r' if is_number else 'l' for is_number in numeric)}}}",
        r"\toprule",
        line([column.text(column.header) for column in sheet.columns]),
        r"\midrule",
        *map(line, sheet.texts()),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\ifdefined\resizebox\ifdim\wd0>\linewidth",
        r"\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi",
        r"\usebox0",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _inert(value: Value) -> Value:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return round(value, 6) if isinstance(value, float) else value
