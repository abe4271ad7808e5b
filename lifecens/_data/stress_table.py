"""The columns of stresses and groups that a user gives as ``X``."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifecens._data import checks
from lifecens._data.arrays import Array


class StressTable(NamedTuple):
    columns: dict[str, Array]  # numbers, or objects for text; copies of the user's
    named: bool  # otherwise the columns are called x0, x1, ...
    orders: dict[str, list[Any]]  # the categories of each pandas categorical, in their order

    @property
    def rows(self) -> int:
        return len(next(iter(self.columns.values())))


def stress_table(X: Any, wanted: Sequence[str] | None = None) -> StressTable:
    """With ``wanted``, just those columns: by name, or by position where ``X`` has no names."""
    pairs = _labelled(X)
    if not pairs:
        raise ValueError("X must have at least one column of stresses or groups, got none")
    named = all(isinstance(label, str) for label, _ in pairs)
    names = [str(label) if named else f"x{i}" for i, (label, _) in enumerate(pairs)]
    if wanted is not None and not named and len(wanted) == len(names):
        names = list(wanted)
    given = dict(zip(names, (values for _, values in pairs), strict=True))
    if len(given) < len(names):
        raise ValueError(f"X must not repeat the name of a column, got {names}")
    if wanted is not None:
        if not set(wanted) <= set(given) or (not named and len(wanted) < len(given)):
            raise ValueError(f"X must have the fitted columns {list(wanted)}, got {names}")
        given = {name: given[name] for name in wanted}
    columns = {name: _checked(name, values) for name, values in given.items()}
    if len({len(values) for values in columns.values()}) > 1:
        raise ValueError("The columns of X must have the same length")
    orders = {
        name: list(values.dtype.categories)
        for name, values in given.items()
        if isinstance(getattr(values, "dtype", None), pd.CategoricalDtype)
    }
    return StressTable(columns, named, orders)


def _labelled(X: Any) -> list[tuple[Any, Any]]:
    if isinstance(X, Mapping | pd.DataFrame):
        return list(X.items())
    fields = getattr(X, "columns", None) or getattr(getattr(X, "dtype", None), "names", None)
    if fields:  # a polars frame or a structured array
        return [(name, X[name]) for name in fields]
    if hasattr(X, "to_numpy"):  # a series
        return [(X.name or None, X)]
    X = X.toarray() if hasattr(X, "toarray") else X
    table = X if isinstance(X, np.ndarray) else np.array(X, dtype=object)
    if table.ndim not in (1, 2):
        raise ValueError(f"X must be a table with a row per unit, got shape {table.shape}")
    return [(None, values) for values in np.atleast_2d(table.T)]


def _checked(name: str, values: Any) -> Array:
    if np.ma.is_masked(values):
        values = np.where(values.mask, None, values.data)
    if hasattr(values, "to_numpy"):
        values = values.to_numpy()
    array = np.array(values, dtype=None if isinstance(values, np.ndarray) else object)
    if array.ndim != 1:
        raise ValueError(f"column {name!r} must have one value per unit, got shape {array.shape}")
    if array.dtype.kind not in "biufOUT":
        raise TypeError(f"column {name!r} must hold numbers or text, got {array.dtype}")
    if array.dtype.kind in "OUT":
        array = array.astype(object)
        missing = pd.isna(array)
        missing[~missing] = array[~missing] == ""
        checks.each(f"column {name!r}", array, ~missing, "have no missing value")
        numbers = [issubclass(kind, Real | np.bool_) for kind in set(map(type, array))]
        if not any(numbers):
            return array
        if not all(numbers):
            text = np.array([not isinstance(value, Real) for value in array])
            checks.each(f"column {name!r}", array, ~text, "not mix text with numbers")
        array = np.array(array.tolist())
    if array.dtype.kind not in "biu":
        array = array.astype(float, copy=False)
        rule = "have no missing or infinite value"
        checks.each(f"column {name!r}", array, np.isfinite(array), rule)
    return array


def label(conditions: Mapping[str, Any]) -> str:
    """Such as ``celsius=85, lot=A``."""
    return ", ".join(
        f"{name}={value:.12g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in conditions.items()
    )
