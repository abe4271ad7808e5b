"""The table in which users get intervals."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import pandas as pd

from lifecens._inference.levels import Intervals, Level


def as_table(labels: Sequence[Any], intervals: Intervals, level: Level) -> pd.DataFrame:
    index, columns = _index(*map(str, labels)).view(), _index("lower", "upper").view()
    table = pd.DataFrame(intervals.bounds.reshape(-1, 2), index, columns, copy=False)
    table.attrs.update(method=intervals.method, note=intervals.note, **level._asdict())
    return table


@lru_cache(maxsize=16)
def _index(*labels: str) -> pd.Index:
    """Making one takes as long as a fit."""
    return pd.Index(labels)
