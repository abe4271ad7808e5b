"""Warranty returns in a Nevada chart: a row per shipment, a column per period of return."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.data.inputs import LifeData, check_indexes
from lifecens._core.errors import AmbiguousDataWarning, say, warn


def from_nevada(shipped: ArrayLike, returns: Any, warranty: int | None = None) -> LifeData:
    """A warranty chart as the three things that ``fit`` takes. Time is counted in periods.

    A return is known only to its period: one in a shipment's third period failed between ages 2
    and 3. Units that have not come back are survivors at their shipment's age when the chart ends,
    or when their warranty does.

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
    warranty : int, optional
        The number of periods in service for which returns are recorded. By default they are
        recorded until the chart ends, and an empty cell means that no unit came back. To
        forecast the returns under warranty, give ``forecast`` the same number as ``until``.

    Returns
    -------
    LifeData
        Lower and upper bounds, no scheme, and the number of units in each row.

    Warns
    -----
    AmbiguousDataWarning
        If the empty cells suggest a warranty that was not given, or a shipment that went into
        service later than the chart implies.

    Raises
    ------
    ValueError
        If a cell is no count, or returns precede their shipment, follow its warranty or
        outnumber it.

    See Also
    --------
    read_life_data : Reads such a chart from a file, with ``layout="nevada"``.
    lifetimes : Field data with a row per unit.

    Examples
    --------
    >>> times, _, counts = from_nevada([100, 140], [[3, 5], [None, 2]])
    >>> times.tolist(), counts.tolist()
    ([[0.0, 1.0], [1.0, 2.0], [1.0, inf], [2.0, inf]], [5.0, 5.0, 138.0, 92.0])

    With a warranty of one period, nothing is known of any unit beyond age 1:

    >>> times, _, counts = from_nevada([100, 140], [[3, None], [None, 2]], warranty=1)
    >>> times.tolist(), counts.tolist()
    ([[0.0, 1.0], [1.0, inf]], [5.0, 235.0])
    """
    data, doubts = chart_data(shipped, returns, warranty)
    for doubt in doubts:
        warn(doubt, AmbiguousDataWarning)
    return data


def chart_data(
    shipped: ArrayLike, returns: Any, warranty: int | None
) -> tuple[LifeData, list[str]]:
    """The result of ``from_nevada``, and the texts of its warnings."""
    if warranty is not None:
        warranty = checks.whole("warranty", warranty)
    check_indexes(shipped=shipped, returns=returns)
    sizes = checks.vector("shipped", shipped)
    checks.each("shipped", sizes, _is_count(sizes), "be whole numbers of zero or more")
    if not sizes.any():
        raise ValueError("shipped must count at least one unit, got none")
    cells, ages = _by_age(_cells(returns, len(sizes)), warranty)
    # The cells in which a return could have been recorded.
    watched = (np.arange(cells.shape[1]) < ages[:, None]) & (sizes[:, None] > 0)
    doubts = _doubt_late_start(cells, watched)
    if warranty is None:
        doubts += _doubt_warranty(cells, watched, sizes)
    by_age = np.nan_to_num(cells)
    left = sizes - by_age.sum(axis=1)
    if (left < 0).any():
        row = int(np.argmax(left < 0))
        raise ValueError(
            f"returns must not outnumber the units shipped: row {row} has "
            f"{by_age[row].sum():,.0f} returns of {sizes[row]:,.0f} units"
        )
    if warranty is not None:  # shipments that have outlived it share one row
        past = ages == warranty
        left = np.concatenate([[left[past].sum()], left[~past]])
        ages = np.concatenate([[warranty], ages[~past]])
    ends = np.arange(1.0, by_age.shape[1] + 1)
    lower = np.concatenate([ends - 1, ages[::-1]])
    upper = np.concatenate([ends, np.full(len(ages), np.inf)])
    counts = np.concatenate([by_age.sum(axis=0), left[::-1]])
    return LifeData(np.column_stack([lower, upper])[counts > 0], None, counts[counts > 0]), doubts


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


def _by_age(cells: Array, warranty: int | None) -> tuple[Array, Array]:
    """Each shipment's returns in its first, second, ... period, and the age it was watched to."""
    shipments, periods = cells.shape
    if shipments > periods + 1:
        raise ValueError(
            f"returns must have a column for each period since the first shipment; got {periods} "
            f"for {shipments} shipments"
        )
    ages = periods - np.arange(shipments)
    lived = np.arange(periods) < ages[:, None]
    if warranty is not None:
        ages = np.minimum(ages, warranty)
    covered = np.arange(periods) < ages[:, None]
    are_ages = any((np.isnan(cells) != filled).all() for filled in (lived, covered))
    if not are_ages:
        if (early := (cells > 0) & ~lived[:, ::-1]).any():
            row, period = np.argwhere(early)[0]
            raise ValueError(
                f"returns must not precede their shipment: row {row} has {cells[row, period]:g} "
                f"in column {period}, and its first period in service is column {row}"
            )
        cells = np.array([np.roll(row, -index) for index, row in enumerate(cells)])
    if (late := (cells > 0) & ~covered).any():
        row, age = np.argwhere(late)[0]
        raise ValueError(
            say(
                "returns must not follow the warranty: row {} has {:g} in its period {}, with "
                "`warranty={}`; give the number of periods for which every return is recorded, "
                "and empty any later cells",
                row,
                cells[row, age],
                age + 1,
                warranty,
            )
        )
    return cells, ages


def _doubt_late_start(cells: Array, watched: Array) -> list[str]:
    """Empty cells stand for no returns. But if they only ever begin a row, it may start late."""
    empty = np.isnan(cells) & watched
    if not empty.any() or (empty != np.logical_and.accumulate(empty, axis=1)).any():
        return []
    row = int(np.argmax(empty[:, 0]))
    return [
        f"Row {row} of returns is empty in column {row}, which is taken as its first period "
        "in service, without a return. If that is so, write 0 there. If it went into service "
        "later, drop empty first columns, or add a shipment of 0 for each period without one"
    ]


def _doubt_warranty(cells: Array, watched: Array, sizes: Array) -> list[str]:
    """If every cell past some age is empty, returns may not have been recorded there."""
    written = watched & ~np.isnan(cells)
    last = int(np.flatnonzero(written.any(axis=0)).max(initial=-1)) + 1
    if not last or not watched[:, last:].any():
        return []
    # A chart that also leaves earlier cells empty writes zeros that way. Its last cells are then
    # suspect only if three or more returns were to be expected in them.
    exposure = sizes @ watched
    expected = np.nansum(cells) * exposure[last:].sum() / exposure[:last].sum()
    if (written != watched)[:, :last].any() and expected < 3:
        return []
    return [
        say(
            "Every cell after a shipment's period {} in service is empty, which is taken to mean "
            "that no unit failed. If returns are not recorded after that, pass `warranty={}`; if "
            "they are, write 0 there",
            last,
            last,
        )
    ]
