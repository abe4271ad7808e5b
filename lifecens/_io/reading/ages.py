"""Turn columns of dates and durations into ages, before the other columns get their roles."""

import re
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifecens._data.arrays import Array
from lifecens._io.reading.contents import Contents
from lifecens._io.reading.dates import (
    _IF_PLACEHOLDER,
    DAY,
    SECONDS,
    read_dates,
    read_durations,
    without_zone,
)
from lifecens._io.reading.find_flags import rows_with
from lifecens._io.reading.find_times import two_candidates
from lifecens._io.reading.names import suggests
from lifecens._io.reading.states import State
from lifecens._io.reading.table import Column


class Ages(NamedTuple):
    """Columns of ages in place of those of dates, and whether each unit has an end date."""

    columns: dict[str, Column]
    has_ended: Array
    doubts: list[str]


def with_durations(column: Column, unit: str) -> Column:
    seconds = read_durations(column)
    return column if seconds is None else _as_ages(column, seconds, unit)


def _as_ages(column: Column, seconds: Array, unit: str) -> Column:
    return replace(
        column, cells=pd.Series(seconds / SECONDS[unit]), unit=unit, written=column.cells
    )


def find_dates(free: list[Column], named: dict[str, Column]) -> dict[str, Column]:
    """The start and the end, by keyword or by name, and any date on which watching began."""
    found = dict(named)
    dated = [c for c in map(Contents, free) if c.is_dates or not c.filled]
    for role, hint in (("end", "end date"), ("start", "start date"), ("entry", "entry date")):
        rivals = [c.column for c in dated if suggests(c.name, hint)]
        rivals = [column for column in rivals if column not in found.values()]
        if role not in found and len(rivals) > 1:
            raise two_candidates(role, *rivals[:2])
        if role not in found and rivals:
            found[role] = rivals[0]
        if role not in found and role != "entry":
            raise ValueError(
                f'no column seems to hold {role} dates; pass {role}="..." with its name'
            )
    for other in dated:
        if other.column not in found.values() and other.filled and other.has_gaps:
            _refuse_second_end(other, Contents(found["end"]))
    return found


def _refuse_second_end(other: Contents, end: Contents) -> None:
    """A unit that was retired on some date must not count as in service ever since."""
    if suggests(other.name, "end date") and end.has_gaps:
        raise ValueError(
            f"{other.column.label} may also end a unit's service; put every end in "
            f"{end.column.label} and say in another column which were failures, or pass "
            f"ignore={other.column.key}"
        )


def from_dates(dates: dict[str, Column], unit: str | None, as_of: Any, order: str | None) -> Ages:
    """Each unit's age at its end, or at ``as_of`` if it has none."""
    start, end = dates["start"], dates["end"]
    if unit is None:
        raise ValueError(
            f'the ages from {start.label} to {end.label} need a unit; pass unit="days" or another, '
            'or time="..." if a column holds the ages'
        )
    parsed, has_zone = read_dates(list(dates.values()), order)
    moments = dict(zip(dates, parsed, strict=True))
    born, ended = moments["start"], moments["end"]
    start.require(~np.isnan(born), "is no start date; write one, or delete the row")
    end.require(
        ~(ended < born),
        f"is before the date in {start.label}; correct one of the two, {_IF_PLACEHOLDER}",
    )
    today, is_whole_day = (np.nan, False) if as_of is None else _moment(as_of, order, has_zone)
    is_placeholder, doubts = _placeholders(end, ended, born.max(), today)
    ended = np.where(is_placeholder, np.nan, ended)
    has_ended = ~np.isnan(ended)
    if as_of is None:
        end.require(has_ended, "marks a unit in service; pass as_of=... with the date of the data")
    else:
        late = f"is after as_of={as_of}; correct one of the two"
        start.require(has_ended | (born <= today), late)
        # A date without a time of day covers the failures of that whole day.
        is_late = ended >= today + DAY if is_whole_day else ended > today
        end.require(~is_late, f"{late}, {_IF_PLACEHOLDER}")
        ended = np.where(has_ended, ended, today)
    ages = {"time": _as_ages(end, ended - born, unit)}
    if "entry" in dates:
        dates["entry"].require(~np.isnan(moments["entry"]), "is no date; write one")
        ages["entry"] = _as_ages(dates["entry"], np.maximum(moments["entry"] - born, 0), unit)
    return Ages(ages, has_ended, doubts)


def _placeholders(
    end: Column, ended: Array, last_start: float, as_of: float
) -> tuple[Array, list[str]]:
    """Which end dates stand for "not yet", as 2099-12-31 does in a database, and any doubts.

    A date more than 20 years ahead is taken for one. ``as_of`` is NaN if it was not given.
    """
    now = np.nanmax([time.time(), last_start, as_of])
    is_placeholder = ended > now + 20 * SECONDS["years"]
    problem = "seems to be a placeholder for a unit in service"
    if np.isnan(as_of):
        end.require(~is_placeholder, f"{problem}; pass as_of=... with the date of the data")
        doubted = ended > now + DAY
        problem = f"is in the future, but was taken as a real end; correct it, {_IF_PLACEHOLDER}"
    else:
        doubted = is_placeholder
        problem += ", and was read as one, like any others; empty such cells to confirm it"
    return is_placeholder, [str(end.error(int(doubted.argmax()), problem))] if doubted.any() else []


def check_ends(end: Column, has_ended: Array, flags: Column, failed: Array) -> None:
    """The flags or modes must agree with the end dates."""
    end.require(
        has_ended | ~failed, f"is no date, but {flags.label} says that the unit failed; write one"
    )
    if re.search("(?i)fail", end.name) and not re.search(r"(?i)\bor\b|/|susp|cens", end.name):
        flags.require(
            ~has_ended | failed,
            f"marks a survivor, but {end.label} has a date; correct one of the two",
        )


def refuse_unread_reasons(column: Column, has_ended: Array) -> None:
    """Without flags every end is a failure, which a reason such as "preventive" denies."""
    contents = Contents(column)
    if column.is_numeric or not any(suggests(column.name, h) for h in ("finding", "mode")):
        return
    survivors = {word for word in contents.saying(State.SURVIVED) if len(word) > 1}
    column.require(
        ~(has_ended & rows_with(contents, survivors - {"suspension"})),
        f"may mark an end that was no failure; pass mode={column.key} or ignore={column.key}",
    )


def _moment(as_of: Any, order: str | None, needs_zone: bool) -> tuple[float, bool]:
    """``as_of`` in seconds since 1970, and whether it is midnight in its own time zone."""
    column = Column("", 0, pd.Series([str(as_of)]), str)
    local_column = replace(column, cells=pd.Series([without_zone(str(as_of))]))
    try:
        ((moment,),), has_zone = read_dates([column], order)
        ((local,),), _ = read_dates([local_column], order)
    except ValueError:
        moment = np.nan
    if np.isnan(moment):
        raise ValueError(f"as_of={as_of} is not a clear date; write it as 2024-03-31")
    is_midnight = local % DAY == 0
    if is_midnight and not needs_zone:
        return float(local), True
    if has_zone != needs_zone:
        raise ValueError(
            f"as_of={as_of} and the dates must both have a time zone, as in 2024-03-31 "
            "00:00+01:00, or neither"
        )
    return float(moment), is_midnight
