"""A table ready to show: typed values, and how each column is to be written."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from eval.exhibits import Cell, Table
from eval.results import Utterance

Value = Cell | tuple[float, float]
"""A pair is an interval."""


@dataclass(frozen=True)
class Column:
    header: str
    decimals: int = 1
    style: Literal["plain", "signed", "p"] = "plain"

    def text(self, value: Value) -> str:
        if value is None or isinstance(value, str):
            return " ".join((value or "").split())
        if isinstance(value, tuple):
            return f"{self.text(value[0])} to {self.text(value[1])}"
        if self.style == "p":
            return p_text(value)
        sign = "+" if self.style == "signed" else ""
        return (
            f"{value:{sign},}" if isinstance(value, int) else f"{value:{sign}z,.{self.decimals}f}"
        )


@dataclass(frozen=True)
class Sheet:
    title: str
    columns: list[Column]
    rows: list[list[Value]]
    note: str = ""
    tags: dict[int, list[str]] = field(default_factory=dict)
    """What sets a row apart, such as being the best, by its index."""
    most_shown: int | None = None
    """How many rows a reader gets. The CSV file has them all."""
    clips: Sequence[Utterance] = ()
    """One for each row, if the rows can be listened to."""

    @classmethod
    def of(cls, table: Table) -> Sheet:
        columns = [Column(header, table.decimals) for header in table.columns]
        return cls(table.title, columns, [list(row) for row in table.rows], table.note)

    def values(self, column: int) -> list[Value]:
        return [row[column] for row in self.rows if row[column] not in (None, "")]

    def is_numeric(self, column: int) -> bool:
        return any(not isinstance(value, str) for value in self.values(column))

    def texts(self) -> list[list[str]]:
        return [list(map(Column.text, self.columns, row, strict=True)) for row in self.rows]

    def without_empty_columns(self) -> Sheet:
        kept = [at for at in range(len(self.columns)) if self.values(at)]
        rows = [[row[at] for at in kept] for row in self.rows]
        return replace(self, columns=[self.columns[at] for at in kept], rows=rows)

    def shown(self) -> Sheet:
        rows = self.rows[: self.most_shown]
        if len(rows) == len(self.rows):
            return self
        rest = f"These are the first {len(rows)} of {len(self.rows):,} rows; tables/ has them all."
        return replace(self, rows=rows, note=f"{self.note} {rest}".strip())


def p_text(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.{3 if p < 0.1 else 2}f}"


def rate_header(unit: str) -> str:
    return {"syllable": "SER", "word": "WER", "character": "CER"}.get(unit, "Error") + " %"
