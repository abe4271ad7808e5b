"""Take a table of cells through each step, and keep an account of what became of every column."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from lifecens._core.data.inputs import LifeData
from lifecens._core.data.nevada import chart_data
from lifecens._core.data.vocabulary import State, bound_of, suggests
from lifecens._core.errors import AmbiguousDataWarning, say
from lifecens._io.reading.counts import read_chart, refuse_chart
from lifecens._io.reading.dates import (
    check_ends,
    find_dates,
    from_dates,
    has_serials,
    refuse_unread_reasons,
    with_durations,
)
from lifecens._io.reading.doubts import Unused, account_for, doubt_run_outs, pooled_modes
from lifecens._io.reading.flags import read_states
from lifecens._io.reading.layouts import life_data
from lifecens._io.reading.repairs import check_systems, doubt_ages, repair_words
from lifecens._io.reading.roles import (
    LIKELY,
    called,
    choose_columns,
    one_called,
    strength_as_time,
    with_flag_words,
)
from lifecens._io.reading.table import Column, Contents, FlagWords, Table


@dataclass(frozen=True)
class Reading:
    """A source as it was read.

    Every column of the source is in ``roles``, ``kept`` or ``unused``, with its cells.
    ``unit`` is the unit of the times, if the source names one. ``warnings`` have not been issued,
    so that the command and the library can each say them in their own terms.
    """

    data: LifeData
    roles: dict[str, Column]
    unused: list[Unused]
    unit: str | None
    warnings: list[Warning]
    kept: dict[str, Column] = field(default_factory=dict)


@dataclass(frozen=True)
class Request:
    """The keywords, checked: ``named`` gives columns their roles, ``design`` describes a test."""

    named: dict[str, str]
    design: dict[str, Any]
    ignore: list[str]
    keep: list[str]
    decimal: str | None
    unit: str | None
    as_of: Any
    date_order: str | None
    warranty: int | None
    flag_words: FlagWords | None

    @property
    def has_dates(self) -> bool:
        return (
            bool(self.named.keys() & {"start", "end"} or self.date_order) or self.as_of is not None
        )


def reading_of_chart(table: Table, request: Request) -> Reading:
    ignored = [c for name in request.ignore for c in called(table.columns, "ignore", name)]
    columns = [column for column in table.columns if column not in ignored]
    shipped, returns, roles = read_chart(columns, request.decimal, table.any_locale)
    data, texts = chart_data(shipped, returns, request.warranty)
    data.unit = request.unit
    doubts: list[Warning] = [AmbiguousDataWarning(text) for text in (*table.doubts, *texts)]
    return Reading(data, roles, [Unused(c, "ignored") for c in ignored], request.unit, doubts)


def reading_of_units(table: Table, request: Request) -> Reading:
    """Read a table with a row per unit, or per group of like units."""
    columns = table.columns
    if not columns or columns[0].cells.empty:
        raise ValueError("there are no rows of data; write one time to a row, below the header")
    named = {role: one_called(columns, role, name) for role, name in request.named.items()}
    kept = {name: one_called(columns, "keep", name) for name in request.keep}
    ignored = list({c: 0 for name in request.ignore for c in called(columns, "ignore", name)})
    taken = [*named.values(), *kept.values(), *ignored]
    if "mode" in named and named["mode"] is named.get("event"):
        taken.remove(named.pop("event"))
    for column in columns:
        if taken.count(column) > 1:
            raise ValueError(f"{column.label} is named by two keywords; keep one of them")
    free = [column for column in columns if column not in taken]
    if system := named.pop("system", None):
        check_systems(system, request.design)
        kept = {request.named["system"]: system} | kept
    if words := request.flag_words or (system and repair_words(named, free)):
        named, free = with_flag_words(named, free, words)
    has_lives = bool(named.keys() & {"time", "lower", "upper"})
    if not has_lives and "tested" not in named:
        refuse_chart(free)
    contents = [Contents(column) for column in free if request.unit or not has_lives]
    dated = [c.column for c in contents if c.is_dates]
    if request.unit and not request.has_dates:
        named = {role: with_durations(c, request.unit) for role, c in named.items()}
        free = [with_durations(c, request.unit) if c in dated else c for c in free]
    # A start and an end date outweigh numbers whose name does not speak of a life, such as a cost.
    has_span = all(any(suggests(c.name, h) for c in dated) for h in ("start date", "end date"))
    has_times = (
        has_lives
        or not has_span
        or any(
            strength_as_time(c) >= LIKELY or (c.is_numeric and bound_of(c.name)) for c in contents
        )
    )
    if request.has_dates or not has_times:
        reading = _from_dates(table, request, free, named, kept)
    else:
        reading = _from_times(table, request, free, named, kept)
    if system:
        others = {name: column for name, column in kept.items() if column is not system}
        reading = replace(reading, roles=reading.roles | {"system": system}, kept=others)
    unused = [*reading.unused, *(Unused(column, "ignored") for column in ignored)]
    return replace(reading, unused=sorted(unused, key=lambda entry: entry.column.position))


def _from_dates(
    table: Table,
    request: Request,
    free: list[Column],
    named: dict[str, Column],
    kept: dict[str, Column],
) -> Reading:
    for role in named.keys() & {"time", "lower", "upper"}:
        raise ValueError(
            say("`{}={}` does not go with dates; leave out one of them", role, named[role].key)
        )
    given = {
        role: column
        for role, column in named.items()
        if role in ("start", "end") or (role == "entry" and Contents(column).is_dates)
    }
    if named.keys() >= {"start", "entry"} and all(
        has_serials(named[r]) for r in ("start", "entry")
    ):
        given["entry"] = named["entry"]
    dates = find_dates(free, given)
    lives, has_ended, doubts = from_dates(dates, request.unit, request.as_of, request.date_order)
    free = [column for column in free if column not in dates.values()]
    named = {role: column for role, column in named.items() if role not in dates} | lives
    ended = replace(dates["end"], name="", cells=pd.Series(has_ended))
    reading = _from_times(table, request, free, named, kept, None if has_ended.all() else ended)
    roles = {role: c for role, c in reading.roles.items() if role != "time" and c is not ended}
    reading.warnings.extend(map(AmbiguousDataWarning, doubts))
    end = dates["end"]
    if flags := next((role for role in ("event", "censored", "mode") if role in roles), None):
        states, _ = read_states(roles[flags], flags, is_named=True)
        check_ends(end, has_ended, roles[flags], states != State.SURVIVED)
    else:
        for entry in reading.unused:
            refuse_unread_reasons(entry.column, has_ended)
        if "end" not in given and suggests(end.name, "retirement"):
            doubt = say(
                "every date in {} is taken as a failure; if so, pass `end={}`", end.label, end.key
            )
            reading.warnings.append(AmbiguousDataWarning(doubt))
    return replace(reading, roles=roles | dates)


def _from_times(
    table: Table,
    request: Request,
    free: list[Column],
    named: dict[str, Column],
    kept: dict[str, Column],
    ended: Column | None = None,
) -> Reading:
    chosen, others = choose_columns(table.columns, free, named, ended)
    roles = {role: contents.column for role, contents in chosen.items()}
    system = request.named.get("system")
    unused, cautions = account_for(others, chosen, "time" in named, are_lives=system is None)
    data, doubts = life_data(
        roles, kept, named, request.design, request.decimal, table.any_locale, system
    )
    if system is not None:
        doubts += doubt_ages(roles, is_time_named="time" in named)
    is_converted = any(column.written is not None for column in roles.values())
    if request.unit and data.unit not in (None, request.unit) and not is_converted:
        raise ValueError(
            say(
                '`unit="{}"` contradicts the times, which are numbers of {} and are not '
                "converted; leave it out",
                request.unit,
                data.unit,
            )
        )
    data.unit = request.unit or data.unit
    due: list[Warning] = [AmbiguousDataWarning(text) for text in (*table.doubts, *doubts)]
    due += cautions
    is_asked = any(entry.holds == "may be the event column" for entry in unused)
    if roles.keys() <= {"time", "count"} and not (request.design or is_asked or is_converted):
        due += doubt_run_outs(roles["time"], data, takes_n=not kept)
    if "event" in roles.keys() - request.named.keys() and "mode" not in roles:
        due += filter(None, [pooled_modes(Contents(roles["event"]))])
    return Reading(data, roles, unused, data.unit, due, kept)
