"""Tables with a header row, as editors and spreadsheets save them."""

import csv
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from segmul.errors import InputError

_DELIMITERS = "\t,;|"
_TITLE_LINES = 10


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]
    """By column name in lower case. Cells that a short row leaves out are empty."""


@dataclass(frozen=True)
class Header:
    index: int
    delimiter: str
    names: list[str]


def find_header(lines: Sequence[str], known: Collection[str], least: int = 2) -> Header | None:
    """The first of the top lines that names at least `least` of the `known` columns."""
    for index, line in enumerate(lines[:_TITLE_LINES]):
        options = [
            Header(index, mark, list(map(column_name, line.split(mark)))) for mark in _DELIMITERS
        ]
        best = max(options, key=lambda header: len(set(header.names) & set(known)))
        if len(set(best.names) & set(known)) >= least:
            return best
    return None


def column_name(written: str) -> str:
    """`Audio Path` and `audio-path` are `audio_path`."""
    return "_".join(written.strip().strip('"#').lower().replace("-", " ").split())


def unquoted(cell: str) -> str:
    """Without the quotes that a spreadsheet puts around a cell."""
    cell = cell.strip()
    inside = cell[1:-1]
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"' and '"' not in inside.replace('""', "")
    return inside.replace('""', '"').strip() if is_quoted else cell


def parse_rows(lines: Sequence[str], header: Header, name: str) -> list[Row]:
    """The rows under `header`. Rows with nothing in them are passed over."""
    columns = list(header.names)
    while not columns[-1]:
        columns.pop()
    if twice := [column for column in columns if column and columns.count(column) > 1]:
        raise InputError(
            f"{name}:{header.index + 1}: two columns are called '{twice[0]}'. Rename one."
        )
    rows = []
    for line, cells in _records(lines, header):
        cells = [cell.strip() for cell in cells]
        if any(cells[len(columns) :]):
            raise InputError(
                f"{name}:{line}: {len(cells)} cells under {len(columns)} columns. Put quotes "
                f"around a cell that holds {header.delimiter!r}, or name the extra column."
            )
        if any(cells):
            cells += [""] * len(columns)
            rows.append(Row(line, dict(zip(columns, cells, strict=False))))
    return rows


def _records(lines: Sequence[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    at = header.index + 1
    if header.delimiter == " ":
        rows = (line.split(None, len(header.names) - 1) for line in lines[at:])
        yield from enumerate(rows, at + 1)
        return
    while at < len(lines):
        cells, used = _quoted_record(lines, at, header) or (lines[at].split(header.delimiter), 1)
        yield at + 1, cells
        at += used


def _quoted_record(lines: Sequence[str], at: int, header: Header) -> tuple[list[str], int] | None:
    """A record with well-formed quoting and the lines it takes, or None if its quotes are text.

    Tables written by scripts hold bare quotes, and one of those must not swallow later rows.
    """
    if '"' not in lines[at]:
        return None
    following = (f"{line}\n" for line in lines[at : at + 20])
    reader = csv.reader(following, delimiter=header.delimiter, strict=True, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        return None
    taken = lines[at : at + reader.line_num]
    if len(taken) > 1:
        least_marks = max(1, sum(map(bool, header.names)) - 1)
        are_rows = all(line.count(header.delimiter) >= least_marks for line in taken if line)
        later_parts = (part for cell in cells for part in cell.split("\n")[1:])
        if any(part.count(header.delimiter) >= least_marks for part in later_parts) or (
            are_rows and (header.delimiter in "\t|" or least_marks > 2)
        ):
            return None
    return cells, reader.line_num
