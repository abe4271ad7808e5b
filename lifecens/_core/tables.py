"""The tables and test results that users get."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifecens._core.arrays import Array
from lifecens._core.errors import WeakResultWarning, capitalised, joined, warn
from lifecens._core.intervals.request import Intervals, Level
from lifecens._core.methods.method import UNSURE
from lifecens._core.storable import storable
from lifecens._core.targets import AtTime


def as_table(labels: Sequence[Any], intervals: Intervals, level: Level) -> pd.DataFrame:
    """Lay out intervals as the table of ``conf_int``, with the method and notes in ``attrs``."""
    warn_if_unsure(intervals.note)
    index, columns = _index(*map(str, labels)).view(), _index("lower", "upper").view()
    bounds = intervals.bounds.reshape(-1, 2)
    table = pd.DataFrame(bounds, index, columns, copy=False)
    note = joined(
        "; ", filter(None, (intervals.note, _collapsed(labels, bounds, intervals.method)))
    )
    table.attrs.update(method=intervals.method, note=note, **level._asdict())
    if intervals.errors is not None:
        errors = level.open(intervals.errors.reshape(-1, 2), np.zeros(2))
        errors = np.nan_to_num(errors, nan=0, posinf=0).tolist()
        table.attrs["numerical_error"] = dict(zip(index, map(tuple, errors), strict=True))
    return table


def _collapsed(labels: Sequence[Any], bounds: Array, method: str) -> str:
    """Return a note on intervals of zero width, which arise where the fitted curve is flat."""
    if method in ("exact", "credible", "chi-square") or method.endswith("likelihood-ratio"):
        return ""
    rows = zip(labels, bounds, strict=True)
    flat = [label for label, (low, high) in rows if isinstance(label, AtTime) and low == high]
    if not flat:
        return ""
    more = f" and {len(flat) - 1:,} more" if flat[1:] else ""
    return f"no width for {flat[0]}{more}: unless that value is certain, use another method"


@lru_cache(maxsize=16)
def _index(*labels: str) -> pd.Index:
    """Return a cached pandas index, since building one takes as long as a fit."""
    return pd.Index(labels)


@storable
class HypothesisTest(NamedTuple):
    """The result of a hypothesis test.

    Attributes
    ----------
    statistic : float
        The test statistic.
    pvalue : float
        The probability of a statistic at least as large, if the hypothesis holds.
    method : str
        How the p-value was obtained, in words.

    See Also
    --------
    ByGroup, AcceleratedLife : Models whose tests return it.

    Examples
    --------
    >>> import lifecens as lc
    >>> model = lc.ByGroup(lc.WeibullMLE()).fit(list("aaabbb"), [1, 2, 4, 3, 7, 9])
    >>> print(f"{model.logrank_test().pvalue:.2f}")
    0.11
    """

    statistic: float
    pvalue: float
    method: str


def warn_if_unsure(note: str) -> None:
    """Give as a warning the part of a note that says that bounds may be wrong."""
    for part in note.split("; "):
        if UNSURE in part:
            warn(capitalised(part), WeakResultWarning)
