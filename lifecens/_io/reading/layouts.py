"""Turn the columns that have roles, and the keywords of a design, into the arguments of ``fit``."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.data.clock_schemes import Hybrid, TypeI
from lifecens._core.data.inputs import LifeData, lifetimes, per_unit
from lifecens._core.data.schemes import (
    Complete,
    MultiplyTypeII,
    ProgressiveFirstFailure,
    ProgressiveTypeII,
    Scheme,
    TypeII,
)
from lifecens._core.data.vocabulary import (
    BLANKS,
    TIME_UNITS,
    State,
    as_text,
    suggests,
    without_unit,
)
from lifecens._core.errors import in_python, say
from lifecens._io.reading.counts import TALLIES, from_running_total, tallies
from lifecens._io.reading.flags import read_states
from lifecens._io.reading.table import (
    Column,
    Contents,
    check_whole,
    is_code,
    is_number,
    is_open,
    listed,
    proved_mark,
    read_numbers,
    rough_value,
    to_cell,
)

_FIELD = ("entry", "horizon", "mode")

FLAGS = ("event", "censored")
_LISTS = ("failures", "survivors")
_MOST_REPEATS = 30_000_000
# The sets of roles that can occur together.
_LAYOUTS = [
    *(
        {*lives, flags, "count", *_FIELD}
        for lives in (["time"], ["lower", "upper"])
        for flags in FLAGS
    ),
    {"time", "removals"},
    {"time", "rank"},
    {"time", "tested", "number failed", "number suspended"},
    *(
        {*lives, "running total", *counts}
        for lives in (["time"], ["lower", "upper"])
        for counts in (["count"], TALLIES - {"tested"})
    ),
    {*_LISTS, "number of failures", "number of survivors"},
]
# The design keywords that can go with each column.
_KEYWORDS = {
    "time": {"n", "stop_time", "failures", "rule"},
    "removals": {"n", "group_size"},
    "rank": {"n"},
}
_NEEDS = {"stop_time": "n", "failures": "stop_time", "rule": "failures"}


def fits_a_layout(roles: set[str]) -> bool:
    return any(roles <= layout for layout in _LAYOUTS)


def life_data(
    columns: dict[str, Column],
    kept: dict[str, Column],
    named: Collection[str],
    design: dict[str, Any],
    decimal: str | None,
    any_locale: bool,
    system: str | None = None,
) -> tuple[LifeData, list[str]]:
    """The data, and the texts of any warnings.

    ``named`` holds the roles that the caller gave, and ``design`` keywords such as ``n``.
    The kept column that ``system`` names holds labels, even if they look like numbers.
    """
    _check_keywords(columns, design)
    numeric = {role: column for role, column in columns.items() if role not in (*FLAGS, "mode")}
    measured = {name: c for name, c in kept.items() if name != system and _holds_numbers(c)}
    parsed, units = read_numbers([*numeric.values(), *measured.values()], decimal, any_locale)
    values = dict(zip(numeric, parsed, strict=False))
    for role, least in (("count", 0), ("running total", 0), ("removals", 0), ("rank", 1)):
        if role in values:
            check_whole(columns[role], values[role], least)
    if "time" in values:
        _check_times(columns["time"], values["time"])
    states, doubts = _states(columns, named)
    n = checks.whole("n", design["n"]) if "n" in design else None
    if columns.keys() & TALLIES:
        values["tallies"], doubts = tallies(columns, values, n)
    elif "running total" in columns:
        ends, totals = values["time" if "time" in values else "upper"], values["running total"]
        if "count" not in values:
            values["count"] = from_running_total(columns["running total"], totals, ends)
        if n is None:
            doubts.append(
                say(
                    "{} is a running total of the failures, and no other units are listed; pass "
                    "`n=...` with the number on test",
                    columns["running total"].label,
                )
            )
    unit = _common_unit(columns, dict(zip(numeric, units, strict=False)))
    data, rows = _arranged(columns, values, states, design), None
    if not len(data.times) or (data.sample_weight is not None and not data.sample_weight.any()):
        raise ValueError("the table holds no units, as every count or list in it is empty or 0")
    if kept:
        rows = _source_rows(columns, values)
    if n is not None and data.sample_weight is not None:
        counted, data = data, _with_units_on_test(data, columns, design)
        if kept and data is not counted:
            raise ValueError(
                say(
                    "`keep=...` cannot say where the survivors of `n={}` belong; give them rows "
                    "of their own, with a column of F and S",
                    n,
                )
            )
    if columns.keys() & _FIELD:
        data = _as_lifetimes(data, columns, values)
    if rows is not None:
        numbers = dict(zip(measured, parsed[len(numeric) :], strict=True))
        data.columns = _kept_frame(kept, numbers, rows)
    data.unit = unit
    are_exact = "tallies" in values and data.times.ndim == 1
    if are_exact and re.search("(?i)inspect|read.?out", columns["time"].name):
        doubts.append(
            f"the failures are taken to be at the times in {columns['time'].label}; if they fell "
            "between inspections, give lower and upper bounds with a count"
        )
    return data, doubts


def _states(columns: dict[str, Column], named: Collection[str]) -> tuple[Array | None, list[str]]:
    """Each row's ``State`` from the flags, or else from the modes, and any doubts."""
    role = next((role for role in FLAGS if role in columns), None)
    if role is None and ("mode" not in columns or "lower" in columns):
        return None, []
    role = role or "mode"
    column = columns[role]
    states, doubts = read_states(column, role, is_named=role in named)
    if role != "mode" and "mode" in columns and columns["mode"].flag_words:
        by_mode, _ = read_states(columns["mode"], "mode")
        columns["mode"].require(
            (by_mode != State.SURVIVED) | (states == State.SURVIVED),
            f"marks a survivor, but {column.label} says that the unit failed; correct one of them",
        )
    are_modes = role == "mode" or (role in named and suggests(column.name, "mode"))
    if are_modes and not column.flag_words and states.all() and len(column.spellings) > 2:
        doubts.append(
            say(
                "every label in {} is taken as a way to fail, so no unit survived; if one of {} "
                'means no failure, pass `survivor_word="..."` with it, and if none does, pass '
                '`survivor_word=""`',
                column.label,
                listed(column.spellings[:-1]),
            )
        )
    return states, doubts


def _with_units_on_test(
    data: LifeData, columns: dict[str, Column], design: dict[str, Any]
) -> LifeData:
    """Counted data with ``n``, which adds the survivors, or is a check if they are listed."""
    times, flags, counts = data
    assert counts is not None
    n, total = design["n"], int(counts.sum())
    lists_survivors = flags is not None or "tested" in columns or np.isposinf(times).any()
    if n < total or (n > total and lists_survivors):
        raise ValueError(
            say(
                "`n={}` contradicts the counts, which make {} units; correct one of the two",
                n,
                total,
            )
        )
    if times.ndim == 2 and n > total:
        survivors = [[times.max(), np.inf]]
        return LifeData(np.concatenate([times, survivors]), None, np.append(counts, n - total))
    if times.ndim == 2 or lists_survivors:
        return data
    end = times.max()
    if (
        "stop_time" not in design
        and n > total
        and (total > _MOST_REPEATS or not counts[times == end].any())
    ):
        # The test went on after its last failure, or is too large to list failure by failure.
        failed = np.arange(len(times) + 1) < len(times)
        return LifeData(np.append(times, end), failed, np.append(counts, n - total))
    if total > _MOST_REPEATS:
        raise ValueError(
            f"a scheme lists each failure, and {total:,} are too many; give the survivors a row "
            "of their own instead, with a column of F and S"
        )
    rows = np.repeat(np.arange(len(times)), counts.astype(int))
    column = columns["time"]
    column = replace(
        column,
        cells=column.cells.iloc[rows],
        written=None,
        place=lambda row: columns["time"].place(rows[row]),
    )
    return LifeData(times[rows], _scheme(column, times[rows], **design))


def _source_rows(columns: dict[str, Column], values: dict[str, Array]) -> Array:
    """The row of the source that each row of the data came from."""
    if "failures" in columns:
        listed = [~np.isnan(values[role]) for role in _LISTS if role in values]
        if len(listed) > 1 and (listed[0] & listed[1]).any():
            raise ValueError(
                say(
                    "`keep=...` needs a row per unit, but failures and survivors stand side by side"
                )
            )
        return np.concatenate([np.flatnonzero(rows) for rows in listed])
    if "tallies" in values:
        return np.nonzero(values["tallies"])[0]
    if columns.keys() & {"removals", "rank"}:
        return np.argsort(values["rank" if "rank" in values else "time"], kind="stable")
    return np.arange(len(next(iter(values.values()))))


def _common_unit(columns: dict[str, Column], units: dict[str, str | None]) -> str | None:
    lives = ("time", "lower", "upper", "entry", "horizon", *_LISTS)
    stated = {unit: columns[role] for role, unit in units.items() if unit and role in lives}
    if any(column.written is not None for column in columns.values()):
        stated = {(c.unit if c.written is not None else unit): c for unit, c in stated.items()}
    if len(stated) > 1 and stated.keys() <= set(TIME_UNITS.values()):
        first, second, *_ = (f"{column.label} is in {unit}" for unit, column in stated.items())
        raise ValueError(f"{first}, but {second}; write both in one unit")
    return next(iter(stated), None)


def _arranged(
    columns: dict[str, Column],
    values: dict[str, Array],
    states: Array | None,
    design: dict[str, Any],
) -> LifeData:
    counts = values.get("count")
    if "failures" in columns:
        return _stacked(columns, values)
    if "tallies" in values:
        return _tallied(columns, values)
    if "lower" in columns:
        bounds = _from_two_bounds(columns, values["lower"], values["upper"], states)
        return LifeData(bounds, None, counts)
    times = values["time"]
    if states is not None and (states >= State.LEFT).any():
        flags = columns.get("event") or columns["censored"]
        return LifeData(_from_one_time(flags, times, states), None, counts)
    if states is not None:
        return LifeData(times, states != State.SURVIVED, counts)
    if "removals" in columns:
        return _progressive(times, values["removals"], **design)
    if "rank" in columns:
        return _ranked(columns["rank"], times, values["rank"], **design)
    if design and counts is None:
        return LifeData(times, _scheme(columns["time"], times, **design))
    return LifeData(times, None, counts)


def _tallied(columns: dict[str, Column], values: dict[str, Array]) -> LifeData:
    """Each row of the source gives a row of failures and a row of survivors, where it has any."""
    rows, kinds = np.nonzero(values["tallies"])
    failed, counts = kinds == 0, values["tallies"][rows, kinds]
    if "lower" in columns:
        lower, upper = _from_two_bounds(columns, values["lower"], values["upper"], None).T
        columns["upper"].require(np.isfinite(upper), "is no time at which units were counted")
        lower, times = lower[rows], upper[rows]
    elif "tested" in columns:  # a unit that is seen once has failed at some time before
        lower, times = np.full(len(rows), -np.inf), values["time"][rows]
    else:
        return LifeData(values["time"][rows], failed, counts)
    bounds = [np.where(failed, lower, times), np.where(failed, times, np.inf)]
    return LifeData(np.column_stack(bounds), None, counts)


def _check_keywords(columns: dict[str, Column], design: dict[str, Any]) -> None:
    counts = {"count", "running total"}
    role = max(columns, key=lambda role: (role not in {"time", *counts}, role == "time"))
    allowed = _KEYWORDS.get(role, set())
    if columns.keys() & {*counts, *TALLIES} and not columns.keys() & _FIELD:
        allowed = allowed | {"n"}
    for keyword, value in design.items():
        if keyword not in allowed:
            layout = "times alone" if role == "time" else f"data with {columns[role].label}"
            first = ", once every survivor has a row" if keyword == "n" else ""
            plan = say(
                " or, if that column holds removals, ignore it and give the whole plan with "
                "`ProgressiveHybrid`"
            )
            more = in_python(first, plan if keyword == "stop_time" and role != "time" else first)
            raise ValueError(
                say("`{}={}` does not apply to {}; leave it out{}", keyword, value, layout, more)
            )
        if keyword in _NEEDS and _NEEDS[keyword] not in design:
            raise ValueError(
                say(
                    "`{}={}` does not describe a test by itself; also pass `{}=...`, or leave it "
                    "out",
                    keyword,
                    value,
                    _NEEDS[keyword],
                )
            )


def _check_times(column: Column, times: Array) -> None:
    column.require(np.isfinite(times), "is not a finite time; write one, which survivors need too")
    _check_sum(column, times)


def _check_sum(column: Column, cells: Array) -> None:
    """Refuse a last value that is the total of those above it."""
    is_listed = ~np.isnan(cells)
    times = cells if is_listed.all() else cells[is_listed]
    with np.errstate(over="ignore"):
        rest = times[:-1].sum()
    if np.count_nonzero(times) > 5 and np.isclose(times[-1], rest, rtol=1e-9, atol=0):
        raise column.error(
            int(np.flatnonzero(is_listed)[-1]),
            "is the sum of the times above it; delete the row, or move it up if it is a unit",
        )


def _stacked(columns: dict[str, Column], values: dict[str, Array]) -> LifeData:
    """The failures, then the survivors. The shorter list ends in empty cells."""
    times, counts = [], []
    for role in filter(columns.__contains__, _LISTS):
        is_listed = ~np.isnan(values[role])
        columns[role].require(~np.isinf(values[role]), "is not a finite time; write one")
        number = values.get(f"number of {role}", is_listed.astype(float))
        if counted := columns.get(f"number of {role}"):
            counted.require(is_listed | ~(number > 0), "has no time beside it; write one")
            check_whole(counted, np.where(is_listed, number, 0), 0)
        _check_sum(columns[role], values[role])
        times.append(values[role][is_listed])
        counts.append(number[is_listed])
    stacked = np.concatenate(times)
    failed = np.arange(len(stacked)) < len(times[0]) if "survivors" in columns else None
    return LifeData(stacked, failed, np.concatenate(counts) if len(columns) > len(times) else None)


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
            say(
                "`n={}` contradicts the failures and removals, which make {} units; correct one "
                "of the two",
                n,
                scheme.n,
            )
        )
    return LifeData(times[order], scheme)


def _ranked(column: Column, times: Array, ranks: Array, n: int | None = None) -> LifeData:
    if n is None:
        raise ValueError(
            say(
                "{} holds ranks, which need the number of units on test; pass `n=...`, or "
                "`ignore={}` if every unit is listed",
                column.label,
                column.key,
            )
        )
    column.require(ranks <= checks.whole("n", n), say("is above `n={}`; correct one of the two", n))
    order = np.argsort(ranks, kind="stable")
    rows = np.argsort(order)
    repeated = np.diff(ranks[order], prepend=0) == 0
    column.require(~repeated[rows], "is there twice; give each failure a rank of its own")
    earlier = np.diff(times[order], prepend=-np.inf) < 0
    column.require(~earlier[rows], "has an earlier time than a lower rank; correct rank or time")
    return LifeData(times[order], MultiplyTypeII(n, ranks[order]))


def _scheme(column: Column, times: Array, n: int, **clock: Any) -> Scheme:
    if checks.whole("n", n) < len(times):
        raise ValueError(
            say("`n={}` is less than the {} failures listed; count every unit", n, len(times))
        )
    if not clock:
        return Complete(n) if n == len(times) else TypeII(n, len(times))
    scheme = Hybrid(n, **clock) if "failures" in clock else TypeI(n, **clock)
    stop, awaited, *_ = scheme._ending
    try:
        scheme._lower(times)
    except ValueError:
        if len(times) > awaited:
            column.require(
                times <= stop,
                say("is after `stop_time={:g}`; list failures only, in the same unit", stop),
            )
        raise
    return scheme


# --------------------------------------------------------------------------------------------------
# Lower and upper bounds
# --------------------------------------------------------------------------------------------------


def _from_one_time(flags: Column, times: Array, states: Array) -> Array:
    """Bounds of shape (rows, 2), for times of which some are left-censored."""
    flags.require(
        states != State.INTERVAL,
        say(
            'needs two bounds, not one time; pass `lower="..."` and `upper="..."` with their names'
        ),
    )
    lower = np.where(states == State.LEFT, -np.inf, times)
    return np.column_stack([lower, np.where(states == State.SURVIVED, np.inf, times)])


def _from_two_bounds(
    columns: dict[str, Column], lower: Array, upper: Array, states: Array | None
) -> Array:
    lower[np.isnan(lower)], upper[np.isnan(upper)] = -np.inf, np.inf
    if states is not None and suggests(columns["lower"].name, "last seen"):
        # The other column is then when the unit was found failed, or was still working.
        is_own_time = np.isfinite(upper) & (np.isinf(lower) | (states == State.SURVIVED))
        lower = np.where(is_own_time & (states != State.LEFT), np.fmax(lower, upper), lower)
    columns["lower"].require(
        np.isfinite(lower) | np.isfinite(upper),
        "leaves the row without a finite bound; write one, which survivors need too",
    )
    if states is not None:
        lower, upper = _with_states(
            columns.get("event") or columns["censored"], lower, upper, states
        )
    columns["lower"].require(lower <= upper, "is above the upper bound; correct or swap the two")
    return np.column_stack([lower, upper])


def _with_states(flags: Column, lower: Array, upper: Array, states: Array) -> tuple[Array, Array]:
    """A row that is no interval has one time, which may stand in either column or in both."""
    survived, left = states == State.SURVIVED, states == State.LEFT
    exact = (states == State.EXACT) | ((states == State.FAILED) & np.isinf(upper))
    # The bound that does not apply is often written as 0.
    upper = np.where(survived & (upper <= 0) & (lower > 0), np.inf, upper)
    from_zero = left & (lower == 0) & np.isfinite(upper)
    has_two = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    flags.require(
        ~(has_two & (survived | exact | left) & ~from_zero),
        "needs one time, but the row has two different bounds; empty the one that does not apply, "
        "or correct the flag",
    )
    time = np.where(np.isfinite(upper), upper, lower)
    return (
        np.select([survived | exact, left & ~from_zero], [time, -np.inf], lower),
        np.select([survived, exact | left], [np.inf, time], upper),
    )


# --------------------------------------------------------------------------------------------------
# Entry ages, horizons, failure modes and kept columns
# --------------------------------------------------------------------------------------------------


def _as_lifetimes(data: LifeData, columns: dict[str, Column], values: dict[str, Array]) -> LifeData:
    """The data as a table of ``lifetimes``. Its checks are repeated here to name the line."""
    units = per_unit(data.times, data.scheme)
    lower, upper, failed = units.lower, units.upper, units.upper < np.inf
    extra: dict[str, Any] = {}
    if "entry" in columns:
        entry = extra["entry"] = values["entry"]
        is_age = np.isfinite(entry) & (entry >= 0)
        columns["entry"].require(is_age, "is no entry age; write one, or 0 for a new unit")
        columns["entry"].require(
            (entry <= lower) | (failed & (entry < upper)),
            "is after the unit's own time, which must be its whole age; correct one of the two",
        )
    if "horizon" in columns:
        horizon = extra["horizon"] = np.where(
            np.isnan(values["horizon"]), np.inf, values["horizon"]
        )
        columns["horizon"].require(
            failed | (horizon == np.inf), "is a survivor's horizon, but only failures have one"
        )
        columns["horizon"].require(
            (lower < horizon) | (upper == horizon), "is before the unit's failure; correct it"
        )
    if "mode" in columns:
        is_blank = columns["mode"].rows_with(BLANKS - {"0"})
        columns["mode"].require(
            ~(failed & is_blank), 'is no mode, but the unit failed; write one, such as "unknown"'
        )
        labels = _labels(columns["mode"])
        labels[~failed] = None
        extra["mode"] = labels
    table: Any = lifetimes(np.column_stack([lower, upper]), **extra)
    return LifeData(table, None, data.sample_weight)


def _holds_numbers(column: Column) -> bool:
    """Whether a kept column becomes floats. It does not if that would spoil or merge labels."""
    if column.is_numeric:
        return column.cells.dtype.kind == "f" or not (column.cells.abs() >= 10**15).any()
    if not Contents(column).is_numeric:
        return False
    cells = {cell for cell in map(to_cell, column.distinct[0]) if not is_open(cell)}
    if any(map(is_code, cells)):
        return False
    if suggests(column.name, "measured"):  # a cell that is no number is then a typo
        return True
    bare = [without_unit(cell) for cell in cells]
    if not all(map(is_number, bare)):
        return False
    # Versions 1.1 and 1.10 differ, whereas 5 and 5.0 under "Gap (mm)" are one value.
    has_unit = bare != list(cells) or column.unit or re.search(r"[(\[%°]", column.name)
    if has_unit or suggests(column.name, "stress"):
        return True
    mark = proved_mark(bare) or "."
    return len({rough_value(cell, mark) for cell in bare}) == len(bare)


def _labels(column: Column) -> Array:
    cells, codes = column.distinct
    return np.array([as_text(to_cell(cell)) or None for cell in cells], dtype=object)[codes]


def _kept_frame(kept: dict[str, Column], numbers: dict[str, Array], rows: Array) -> pd.DataFrame:
    every = {name: numbers[name] if name in numbers else _labels(c) for name, c in kept.items()}
    return pd.DataFrame({name: cells[rows] for name, cells in every.items()})
