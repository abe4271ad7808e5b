"""Warranty returns in a Nevada chart: a row per shipment, a column per period of return."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.data.inputs import LifeData, check_indexes
from lifecens._core.errors import AmbiguousDataWarning, warn


def from_nevada(shipped: ArrayLike, returns: Any) -> LifeData:
    """A warranty chart as the three things that ``fit`` takes. Time is counted in periods.

    A return is known only to its period: one in a shipment's third period failed between ages 2
    and 3. Units that have not come back are survivors at their shipment's age when the chart ends.

    Parameters
    ----------
    shipped : array-like
        The number of units that went into service in each period, oldest first. Give 0 for a
        period without a shipment.
    returns : array-like or DataFrame
        A row per shipment and a column per calendar period. The first column is the first
        shipment's first period in service, so each row starts one column later than the one
        above. Cells before that are empty or 0. Rows may instead leave those cells out, or all
        start in the first column and end in empty cells, so that the columns are ages.

    Returns
    -------
    LifeData
        Lower and upper bounds, no scheme, and the number of units in each row.

    Examples
    --------
    >>> times, _, counts = from_nevada([100, 140], [[3, 5], [None, 2]])
    >>> times.tolist(), counts.tolist()
    ([[0.0, 1.0], [1.0, 2.0], [1.0, inf], [2.0, inf]], [5.0, 5.0, 138.0, 92.0])
    """
    check_indexes(shipped=shipped, returns=returns)
    sizes = checks.vector("shipped", shipped)
    checks.each("shipped", sizes, _is_count(sizes), "be whole numbers of zero or more")
    if not sizes.any():
        raise ValueError("shipped must count at least one unit, got none")
    by_age, ages = _by_age(_cells(returns, len(sizes)), sizes)
    left = sizes - by_age.sum(axis=1)
    if (left < 0).any():
        row = int(np.argmax(left < 0))
        raise ValueError(
            f"returns must not outnumber the units shipped: row {row} has "
            f"{by_age[row].sum():,.0f} returns of {sizes[row]:,.0f} units"
        )
    ends = np.arange(1.0, by_age.shape[1] + 1)
    lower = np.concatenate([ends - 1, ages[::-1]])
    upper = np.concatenate([ends, np.full(len(ages), np.inf)])
    counts = np.concatenate([by_age.sum(axis=0), left[::-1]])
    return LifeData(np.column_stack([lower, upper])[counts > 0], None, counts[counts > 0])


def _is_count(values: Array) -> Array:
    return np.isfinite(values) & (values >= 0) & (values == np.floor(values))


def _cells(returns: Any, shipments: int) -> Array:
    """The chart as floats, with NaN for an empty cell. A short row ends in the last column."""
    table = returns.to_numpy() if hasattr(returns, "to_numpy") else returns
    if not np.iterable(table) or any(np.ndim(row) != 1 for row in table):
        raise ValueError("returns must be a table with a row per shipment and a column per period")
    rows = [np.array(row, dtype=object) for row in table]
    if len(rows) != shipments:
        raise ValueError(f"returns has {len(rows)} rows, but shipped has {shipments} shipments")
    cells = np.full((shipments, max(map(len, rows))), np.nan)
    for index, row in enumerate(rows):
        name, start = f"row {index} of returns", cells.shape[1] - len(row)
        if start not in (0, min(index, cells.shape[1])):
            raise ValueError(
                f"{name} must have a cell for every period, or for each since its shipment; "
                f"got {len(row)} in a chart of {cells.shape[1]} periods"
            )
        row[pd.isna(row)] = np.nan
        row[row == ""] = np.nan
        values = checks.floats(name, row)
        checks.each(name, values, np.isnan(values) | _is_count(values), "be counts of units")
        cells[index, start:] = values
    return cells


def _by_age(cells: Array, sizes: Array) -> tuple[Array, Array]:
    """Each shipment's returns in its first, second, ... period, and its age at the chart's end."""
    shipments, periods = cells.shape
    if shipments > periods + 1:
        raise ValueError(
            f"returns must have a column for each period since the first shipment; got {periods} "
            f"for {shipments} shipments"
        )
    ages = periods - np.arange(shipments)
    lived = np.arange(periods) < ages[:, None]
    if (np.isnan(cells) == ~lived).all():  # the columns are ages already
        return np.nan_to_num(cells), ages
    if (early := (cells > 0) & ~lived[:, ::-1]).any():
        row, period = np.argwhere(early)[0]
        raise ValueError(
            f"returns must not precede their shipment: row {row} has {cells[row, period]:g} in "
            f"column {period}, and its first period in service is column {row}"
        )
    cells = np.array([np.roll(row, -index) for index, row in enumerate(cells)])
    # Empty cells anywhere stand for no returns. If they only ever begin a row, it may start late.
    empty = np.isnan(cells) & lived & (sizes[:, None] > 0)
    if empty.any() and (empty == np.logical_and.accumulate(empty, axis=1)).all():
        row = int(np.argmax(empty[:, 0]))
        warn(
            f"Row {row} of returns is empty in column {row}, which is taken as its first period "
            "in service, without a return. If that is so, write 0 there. If it went into service "
            "later, drop empty first columns, or add a shipment of 0 for each period without one",
            AmbiguousDataWarning,
        )
    return np.nan_to_num(cells), ages
