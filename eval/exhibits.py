"""The tables and figures that a study adds to a report."""

from typing import Literal, Self

from pydantic import Field, model_validator

from eval.documents import Record

Cell = str | int | float | None


class Table(Record):
    kind: Literal["table"] = "table"
    title: str
    columns: list[str]
    rows: list[list[Cell]]
    """Integers are shown with thousands marks, and floats with `decimals` places."""
    decimals: int = Field(default=2, ge=0, le=12)
    note: str = ""

    @model_validator(mode="after")
    def _is_rectangular(self) -> Self:
        if any(len(row) != len(self.columns) for row in self.rows):
            raise ValueError(f"every row of '{self.title}' must have {len(self.columns)} cells")
        return self


class Series(Record):
    name: str
    x: list[float] | list[str]
    """Numbers, or the names of categories."""
    y: list[float]
    labels: list[str] = []
    """A name for each point, if wanted."""

    @model_validator(mode="after")
    def _is_paired(self) -> Self:
        if len(self.x) != len(self.y) or len(self.labels) not in (0, len(self.y)):
            raise ValueError(f"the series '{self.name}' must have as many x and labels as y")
        return self


class Figure(Record):
    kind: Literal["line", "bar", "scatter"]
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    log_x: bool = False
    log_y: bool = False
    note: str = ""


Exhibit = Table | Figure


class Outcome(Record):
    exhibits: list[Exhibit]
    notes: list[str] = []
