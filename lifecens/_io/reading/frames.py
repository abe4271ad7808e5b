"""Tables from pandas and polars frames."""

from typing import Any

import pandas as pd

from lifecens._io.reading.header import holds_units
from lifecens._io.reading.table import Table, make_table, to_cell


def _values(column: Any) -> Any:
    """A polars column. NumPy would drop a time zone, and round long integers beside a null."""
    if column.dtype.is_integer() and column.null_count() not in (0, len(column)):
        return pd.array(column.to_list())
    return column.to_list() if getattr(column.dtype, "time_zone", None) else column.to_numpy()


def from_frame(frame: Any) -> Table:
    """A pandas or polars frame. A named index counts as a column."""
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame({column.name: _values(column) for column in frame.get_columns()})
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.shape[1] > 1:  # in a single column, a gap is a missing time rather than an empty row
        empty = frame.isna().all(axis=1)
        frame = frame[~empty] if empty.any() else frame
    units = [to_cell(value) for value in frame.iloc[0]] if len(frame) > 1 else []
    if holds_units(units):
        frame = frame.iloc[1:]
    else:
        units = []
    columns = [
        cells if cells.dtype.kind in "iufb" else cells.astype(object).map(to_cell)
        for _, cells in frame.items()
    ]
    names = [""] if list(frame.columns) == [0] else map(to_cell, frame.columns)
    return make_table(names, columns, lambda row: f"row {frame.index[row]}", units=units)
