"""Field data with a row per unit, in the user's order: the step between arguments and a sample."""

from typing import Any, NamedTuple

import numpy as np

from lifecens._data import checks
from lifecens._data.arrays import Array
from lifecens._data.rows import NO_ROWS, Rows
from lifecens._data.sample import Sample


class Units(NamedTuple):
    """Checked arrays with the rows on their last axis. They may share memory with the user's."""

    lower: Array
    upper: Array  # equal to ``lower`` for a failure, and infinite for a survivor
    counts: Any = None
    x: Any = None  # covariates, as in `Rows`
    window: Any = None  # entry and horizon, as in `Rows`
    mode: Any = None  # objects: each failure's mode, and None for a survivor

    def select(self, rows: Any) -> "Units":
        return Units._make(None if array is None else array[..., rows] for array in self)

    def sample(self) -> Sample:
        low, high = self.lower, self.upper
        if self.window is not None:  # a life is known to have ended within its window
            early = (low < self.window[0]) & (high < np.inf)
            low = np.where(early, self.window[0], low) if early.any() else low
            high = np.minimum(high, self.window[1]) if (high > self.window[1]).any() else high
        failed, survived = low == high, high == np.inf
        left = (low == -np.inf) & ~survived
        between = ~(failed | survived | left)
        parts = (low, failed), (low, survived), (high, left), (low, between), (high, between)
        blocks = [chosen_rows(t, self.counts, kind, self.x, self.window) for t, kind in parts]
        return Sample._make([*blocks, None])


def chosen_rows(times: Array, counts: Array | None, chosen: Array, *columns: Any) -> Rows:
    """A copy of the chosen rows that count any units."""
    index = np.flatnonzero(chosen if counts is None else chosen & (counts > 0))
    if not len(index):
        return NO_ROWS
    if counts is not None:
        counts = counts.take(index)
    else:  # a long vector of ones need not take memory
        counts = np.ones(len(index)) if len(index) < 4096 else np.broadcast_to(1.0, len(index))
    extras = (None if array is None else array.take(index, axis=1) for array in columns)
    return Rows(times.take(index), counts, *extras)


def checked_bounds(bounds: Array) -> Units:
    low, high = bounds.T
    checks.each("bounds", bounds, ~np.isnan(low) & ~np.isnan(high), "use -inf or inf, not NaN")
    checks.each("bounds", bounds, low <= high, "have lower <= upper, not be reversed")
    checks.each("bounds", bounds, (low < np.inf) & (high > -np.inf), "not both be inf or -inf")
    return Units(low, high)


def with_window(units: Units, entry: Any, horizon: Any) -> Units:
    """Either may be None, one number, or a number per unit."""
    if entry is None and horizon is None:
        return units
    low, high = units.lower, units.upper
    start, end = _per_unit("entry", entry, -np.inf, low), _per_unit("horizon", horizon, np.inf, low)
    if entry is not None and (start > low).any():
        seen = np.where(high == np.inf, start <= low, (start < high) | (start == low))
        checks.each("entry", start, seen, "not be after the unit's own time")
    if horizon is not None:
        rule = "be infinite for a survivor, since a horizon means that only failures were recorded"
        checks.each("horizon", end, (high < np.inf) | (end == np.inf), rule)
        checks.each("horizon", end, (low < end) | (high == end), "not be before the unit's failure")
        checks.each("horizon", end, start < end, "be after the entry")
    return units._replace(window=np.array([start, end]))


def _per_unit(name: str, values: Any, default: float, like: Array) -> Array:
    array = checks.floats(name, default if values is None else values)
    if array.shape not in ((), like.shape):
        raise ValueError(f"{name} has shape {array.shape}, but times has {len(like)} rows")
    checks.each(name, array, ~np.isnan(array), "not be NaN (use 0 for new, inf for no horizon)")
    return np.broadcast_to(array, like.shape)


def mode_labels(mode: Any, rows: int) -> Array:
    """Objects, with None for whatever stands for a missing label."""
    import pandas as pd  # not at the top: worker processes do without it

    labels = checks.flat_column(np.array(mode, dtype=object))
    if labels.shape != (rows,):
        raise ValueError(f"mode has shape {labels.shape}, but times has {rows} rows")
    labels[pd.isna(labels)] = None
    labels[labels == ""] = None
    return labels


def with_modes(units: Units, mode: Any) -> Units:
    if mode is None:
        return units
    labels, survived = mode_labels(mode, len(units.lower)), units.upper == np.inf
    named = np.fromiter((label is not None for label in labels), bool, len(labels))
    checks.each("mode", labels, survived | named, "be given for every failure")
    labels[survived] = None
    return units._replace(mode=labels)
