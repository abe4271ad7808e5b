"""From the chosen columns and the design keywords to the arguments of ``fit``."""

from typing import Any

import numpy as np

from lifecens._data import checks
from lifecens._data.arrays import Array
from lifecens._data.clock_schemes import Hybrid, TypeI
from lifecens._data.inputs import LifeData
from lifecens._data.schemes import (
    Complete,
    MultiplyTypeII,
    ProgressiveFirstFailure,
    ProgressiveTypeII,
    Scheme,
    TypeII,
)
from lifecens._reading.flags import read_flags
from lifecens._reading.numbers import read_numbers
from lifecens._reading.table import Column

_FLAGS = ("event", "censored")
# The design keywords that can go with each column.
_KEYWORDS = {
    "time": {"n", "stop_time", "failures", "rule"},
    "removals": {"n", "group_size"},
    "rank": {"n"},
}
_NEEDS = {"stop_time": "n", "failures": "stop_time", "rule": "failures"}


def life_data(
    columns: dict[str, Column], design: dict[str, Any], decimal: str | None, any_locale: bool
) -> LifeData:
    """``design`` holds the keywords that were given."""
    _check_keywords(columns, design)
    numeric = {role: column for role, column in columns.items() if role not in _FLAGS}
    parsed = read_numbers(list(numeric.values()), decimal, any_locale)
    values = dict(zip(numeric, parsed, strict=True))
    for role, least in (("count", 0), ("removals", 0), ("rank", 1)):
        if role in values:
            _check_whole(columns[role], values[role], least)
    counts = values.get("count")
    if "lower" in columns:
        return LifeData(_bounds(columns, values["lower"], values["upper"]), None, counts)

    times = values["time"]
    _check_times(columns["time"], times)
    for role in columns.keys() & _FLAGS:
        return LifeData(times, read_flags(columns[role], role), counts)
    if "removals" in columns:
        return _progressive(times, values["removals"], **design)
    if "rank" in columns:
        return _ranked(columns["rank"], times, values["rank"], **design)
    return LifeData(times, _scheme(columns["time"], times, **design) if design else None, counts)


def _check_keywords(columns: dict[str, Column], design: dict[str, Any]) -> None:
    role = max(columns, key=lambda role: (role != "time", role != "count"))
    for keyword, value in design.items():
        if keyword not in _KEYWORDS.get(role, ()):
            layout = "times alone" if role == "time" else f"data with {columns[role].label}"
            raise ValueError(f"{keyword}={value} does not apply to {layout}; leave it out")
        if keyword in _NEEDS and _NEEDS[keyword] not in design:
            raise ValueError(
                f"{keyword}={value} does not describe a test by itself; also pass "
                f"{_NEEDS[keyword]}=..., or leave it out"
            )


def _check_whole(column: Column, values: Array, least: int) -> None:
    valid = (values >= least) & (values <= checks.LARGEST_COUNT) & (values == np.floor(values))
    column.require(valid, f"is not a whole number of {least} or more; write one")


def _check_times(column: Column, times: Array) -> None:
    column.require(np.isfinite(times), "is not a finite time; write one, or delete the row")
    with np.errstate(over="ignore"):
        rest = times[:-1].sum()
    if np.count_nonzero(times) > 5 and np.isclose(times[-1], rest, rtol=1e-9, atol=0):
        raise column.error(
            len(times) - 1,
            "is the sum of the times above it; delete the row, or move it up if it is a unit",
        )


def _bounds(columns: dict[str, Column], lower: Array, upper: Array) -> Array:
    lower[np.isnan(lower)], upper[np.isnan(upper)] = -np.inf, np.inf
    columns["lower"].require(
        np.isfinite(lower) | np.isfinite(upper),
        "leaves the row without a finite bound; write one, or delete the row",
    )
    columns["lower"].require(lower <= upper, "is above the upper bound; correct or swap the two")
    return np.column_stack([lower, upper])


def _progressive(
    times: Array, removals: Array, n: int | None = None, group_size: int | None = None
) -> LifeData:
    order = np.argsort(times, kind="stable")
    scheme = (
        ProgressiveTypeII(removals[order])
        if group_size is None
        else ProgressiveFirstFailure(removals[order], group_size)
    )
    if n is not None and checks.whole("n", n) != scheme.n:
        raise ValueError(
            f"n={n} contradicts the failures and removals, which make {scheme.n} units; correct "
            "the removals, or leave it out"
        )
    return LifeData(times[order], scheme)


def _ranked(column: Column, times: Array, ranks: Array, n: int | None = None) -> LifeData:
    if n is None:
        raise ValueError(
            f"{column.label} holds ranks, which need the number of units on test; pass n=..., or "
            f"ignore={column.key} if every unit is listed"
        )
    column.require(ranks <= checks.whole("n", n), f"is above n={n}; correct one of the two")
    order = np.argsort(ranks, kind="stable")
    rows = np.argsort(order)
    repeated = np.diff(ranks[order], prepend=0) == 0
    column.require(~repeated[rows], "is there twice; give each failure a rank of its own")
    earlier = np.diff(times[order], prepend=-np.inf) < 0
    column.require(~earlier[rows], "has an earlier time than a lower rank; correct rank or time")
    return LifeData(times[order], MultiplyTypeII(n, ranks[order]))


def _scheme(column: Column, times: Array, n: int, **clock: Any) -> Scheme:
    if checks.whole("n", n) < len(times):
        raise ValueError(f"n={n} is less than the {len(times)} failures listed; count every unit")
    if not clock:
        return Complete(n) if n == len(times) else TypeII(n, len(times))
    scheme = Hybrid(n, **clock) if "failures" in clock else TypeI(n, **clock)
    stop, awaited, _ = scheme._plan
    try:
        scheme._lower(times)
    except ValueError:
        if len(times) > awaited:
            column.require(
                times <= stop, f"is after stop_time={stop:g}; list failures only, in the same unit"
            )
        raise
    return scheme
