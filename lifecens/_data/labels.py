"""The labels that say which group each row belongs to."""

import reprlib
from typing import Any

import numpy as np
import pandas as pd

from lifecens._data.arrays import Array


def numbered(groups: Any) -> tuple[Array, pd.Index]:
    """Each row's group as a number, and the label of each number.

    Labels are sorted if they can be, and categories keep their order. Several columns, or tuples,
    give a label with several levels.
    """
    columns = _columns(groups)
    try:
        keys = columns[0] if len(columns) == 1 else pd.MultiIndex.from_arrays(columns)
        numbers, labels = keys.factorize()
    except TypeError as error:
        raise TypeError(f"groups must hold labels such as numbers or text: {error}") from None
    missing = np.min(getattr(keys, "codes", [numbers]), axis=0) < 0
    if missing.any():
        raise ValueError(
            f"groups must have a label for each row, got none at position {missing.argmax()}; "
            'leave such rows out, or give them a label such as "unknown"'
        )
    labels = labels.set_names([column.name for column in columns])
    try:
        order = labels.argsort()
    except TypeError:  # labels of several kinds stay in order of appearance
        return numbers, labels
    return np.argsort(order)[numbers], labels[order]


def _columns(groups: Any) -> list[pd.Series]:
    if type(groups).__module__.startswith("polars"):
        parts = groups.get_columns() if hasattr(groups, "get_columns") else [groups]
        return [pd.Series(part.to_list(), name=part.name or None) for part in parts]
    if isinstance(groups, str | bytes | dict | set) or not np.iterable(groups):
        raise TypeError(f"groups must have a label for each row, got {reprlib.repr(groups)}")
    if isinstance(groups, pd.DataFrame):
        return [column for _, column in groups.items()]
    if isinstance(groups, np.ndarray) and groups.ndim > 1:
        return [pd.Series(column) for column in groups.T]
    column = pd.Series(groups)
    if column.dtype == object and len(column) and isinstance(column.iloc[0], tuple | list):
        widths = {len(row) if isinstance(row, tuple | list) else 0 for row in column}
        if len(widths) == 1:
            return [pd.Series(level) for level in zip(*column, strict=True)]
    return [column]
