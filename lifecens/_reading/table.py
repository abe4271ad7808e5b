"""The one form that every source takes: named columns of cells that know where they came from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lifecens._data.arrays import Array

Cell = str | float  # an empty cell is ""

# What stands for a workbook's cell that holds no unit's value, so that using it is an error.
MERGED, PADDING, SUMMARY = "#merged", "#padding", "#summary "
_MARKS = {
    MERGED: "a merged cell has no value of its own; unmerge the cells, and fill in each",
    PADDING: "a zero pads an array formula; shorten its range, or paste the values alone",
    SUMMARY: "a total or another summary of the column is no unit; delete the formula",
}


@dataclass(frozen=True)
class Column:
    """``cells`` holds NaN, None or "" where it is empty. ``place`` names a row, as "line 7"."""

    name: str
    position: int
    cells: pd.Series
    place: Callable[[int], str]

    @property
    def label(self) -> str:
        return f"column {quote(self.name) if self.name else self.position + 1}"

    @property
    def key(self) -> str:
        """What a keyword calls this column, quoted."""
        return quote(self.name or self.label, limit=200)

    @property
    def is_numeric(self) -> bool:
        return self.cells.dtype.kind in "iuf"

    def distinct(self) -> tuple[Array, Array]:
        """The different values, the last being an empty cell, and which of them each row holds."""
        codes, values = pd.factorize(self.cells)
        return np.append(np.asarray(values, dtype=object), [""]), codes

    def shown(self, row: int) -> str:
        cell = to_cell(self.cells.iloc[row])
        return quote(cell) if cell != "" else "an empty cell"

    def error(self, row: int, problem: str) -> ValueError:
        cell = as_text(to_cell(self.cells.iloc[row]))
        marked = (cause for mark, cause in _MARKS.items() if cell.startswith(mark))
        cause = next(marked, f"{self.shown(row)} {problem}")
        return ValueError(f"{self.place(row)}, {self.label}: {cause}")

    def require(self, valid: Array, problem: str) -> None:
        """Raise for the first row that is not ``valid``."""
        if not valid.all():
            raise self.error(int(valid.argmin()), problem)


@dataclass(frozen=True)
class Table:
    """``any_locale`` marks a format that is as usual with decimal commas as with points."""

    columns: list[Column]
    any_locale: bool = False


def make_table(
    names: Iterable[Cell],
    columns: Iterable[pd.Series],
    place: Callable[[int], str],
    any_locale: bool = False,
) -> Table:
    """Columns with neither a name nor a value are left out."""
    every = (
        Column(as_text(name), position, cells, place)
        for position, (name, cells) in enumerate(zip(names, columns, strict=True))
    )
    return Table(
        [c for c in every if c.name or (c.cells.notna() & (c.cells != "")).any()], any_locale
    )


def from_frame(frame: Any) -> Table:
    """A pandas or polars frame. A named index counts as a column."""
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame({column.name: column.to_numpy() for column in frame.get_columns()})
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.shape[1] > 1:  # in a single column, a gap is a missing time rather than an empty row
        frame = without_empty_rows(frame)
    columns = [
        cells if cells.dtype.kind in "iufb" else cells.astype(object).map(to_cell)
        for _, cells in frame.items()
    ]
    names = [""] if list(frame.columns) == [0] else map(to_cell, frame.columns)
    return make_table(names, columns, lambda row: f"row {frame.index[row]}")


def without_empty_rows(frame: pd.DataFrame) -> pd.DataFrame:
    empty = frame.isna().all(axis=1)
    return frame[~empty] if empty.any() else frame


def to_cell(value: Any) -> Cell:
    """Whatever is not a plain number becomes text: a boolean or a date must not pass for one."""
    if isinstance(value, str):
        return value.strip()
    if pd.isna(value) is True:
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64):
        return float(value)
    return str(value)


def as_text(cell: Cell) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def quote(cell: Cell, limit: int = 60) -> str:
    """A cell for a one-line message."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in as_text(cell)[: limit + 1])
    return f'"{text[:limit]}..."' if len(text) > limit else f'"{text}"'


def listed(cells: Iterable[Cell]) -> str:
    first = list(islice(cells, 13))
    return ", ".join(map(quote, first[:12])) + ", ..." * (len(first) > 12)
