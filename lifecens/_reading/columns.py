"""Decide what each column is for, and refuse to pass over one that seems to matter."""

import re

import numpy as np

from lifecens._reading.flags import refuse_unread_flags
from lifecens._reading.header import may_be_value
from lifecens._reading.names import doubtful_role, matching, role_of
from lifecens._reading.numbers import is_number
from lifecens._reading.table import Column, as_text, listed, quote, to_cell

_LAYOUTS = [
    {"time", "event", "count"},
    {"time", "censored", "count"},
    {"time", "removals"},
    {"time", "rank"},
    {"lower", "upper", "count"},
]
# Naming a column by keyword also settles these alternatives to it.
_RIVALS = {
    "time": ("lower", "upper"),
    "lower": ("time",),
    "upper": ("time",),
    "event": ("censored",),
    "censored": ("event",),
}
_SUMMARY = re.compile(
    r"(?:(?:grand |sub-? ?)?(?P<total>totals?|sum|summe|gesamt)(?: \w+)?|mean|average|avg|median"
    r"|count|min(?:imum)?|max(?:imum)?|std|st\.? ?dev|sd|mttf|mtbf)\W*",
    re.IGNORECASE,
).fullmatch
# How many rows, from the end, are searched for a summary.
_TAIL = 1000


def choose_columns(
    columns: list[Column], named: dict[str, str], ignore: list[str]
) -> dict[str, Column]:
    """The column for each keyword, as named or else by its usual name."""
    if not columns or columns[0].cells.empty:
        raise ValueError("there are no rows of data; write one time to a row, below the header")
    chosen = {role: _named(columns, role, name) for role, name in named.items()}
    taken = [column.position for column in chosen.values()]
    taken += {c.position for name in ignore for c in _called(columns, "ignore", name)}
    for column in columns:
        if taken.count(column.position) > 1:
            raise ValueError(f"{column.label} is named by two keywords; keep one of them")
    settled = {*named, *(rival for role in named for rival in _RIVALS.get(role, ()))}
    unread = []
    for column in (column for column in columns if column.position not in taken):
        role = role_of(column.name)
        if role is None or role in settled:
            unread.append(column)
        elif chosen.setdefault(role, column) is not column:
            raise _two_candidates(role, chosen[role], column)
    if not chosen.keys() & {"time", "lower", "upper"}:
        chosen["time"] = _only_column(columns, unread)
        unread = []
    _check_layout(chosen)
    for column in unread:
        _refuse_doubtful(column, chosen)
        if column.name or column.position < max(c.position for c in chosen.values()):
            _refuse_summary(column)
    return chosen


def _called(columns: list[Column], keyword: str, name: str) -> list[Column]:
    names = [column.name or column.label for column in columns]
    if found := matching(name, names):
        return [columns[index] for index in found]
    raise ValueError(f"{keyword}={quote(name)} names no column; choose from {listed(names)}")


def _named(columns: list[Column], role: str, name: str) -> Column:
    first, *others = _called(columns, role, name)
    if others:
        raise _two_candidates(role, first, others[0])
    return first


def _two_candidates(role: str, first: Column, second: Column) -> ValueError:
    if first.name == second.name:
        return ValueError(f"two columns are called {first.key}; rename one of them")
    return ValueError(
        f"{first.label} and {second.label} could each be the {role} column; pass "
        f"{role}={first.key} or {role}={second.key}"
    )


def _only_column(columns: list[Column], unread: list[Column]) -> Column:
    """A single column holds the times, whatever its name."""
    if len(columns) == len(unread) == 1:
        if may_be_value(columns[0].name):
            raise ValueError(
                f"the name of {columns[0].label} may be the first time; add a header, or pass "
                f"time={columns[0].key} if it is one"
            )
        return columns[0]
    if not any(column.name for column in columns):
        raise ValueError(
            f"{columns[0].place(0)}: there are {len(columns)} columns but no header; add a row of "
            'names above, such as "time" and "event"'
        )
    example = next((c.key for c in unread if is_number(to_cell(c.cells.iloc[0]))), '"..."')
    raise ValueError(
        f"none of the columns {listed(c.name or c.label for c in columns)} has a usual name for "
        f"times; pass time={example} with the right one"
    )


def _check_layout(chosen: dict[str, Column]) -> None:
    for role, column in chosen.items():
        for other, rival in chosen.items():
            if not any({role, other} <= layout for layout in _LAYOUTS):
                raise ValueError(
                    f"{column.label} ({role}) and {rival.label} ({other}) do not belong to one "
                    f"layout; pass ignore={column.key} or ignore={rival.key}"
                )
    for role, other in (("lower", "upper"), ("upper", "lower")):
        if role in chosen and other not in chosen:
            raise ValueError(
                f"{chosen[role].label} holds {role} bounds, but no column holds {other} ones; "
                f'pass {other}="..." with its name, or time={chosen[role].key}'
            )


def _refuse_doubtful(column: Column, chosen: dict[str, Column]) -> None:
    role = doubtful_role(column.name)
    if not chosen.keys() & {"event", "censored", "lower"}:
        refuse_unread_flags(column, is_named_like_flags=role == "event")
    if role in (None, "event") or role in chosen:
        return
    if not any({role, *chosen} <= layout for layout in _LAYOUTS):
        return
    first = [as_text(to_cell(value)) for value in column.cells.iloc[:_TAIL]]
    numbers_rows = first == [str(row + 1) for row in range(len(first))]
    if all(map(is_number, filter(None, first))) and any(first) and not numbers_rows:
        raise ValueError(
            f"{column.label} may or may not be the {role} column; pass {role}={column.key} or "
            f"ignore={column.key}"
        )


def _refuse_summary(column: Column) -> None:
    """A row labelled "Total" or "Mean" is no unit. A word that recurs, like "max", is no label."""
    if column.is_numeric:
        return
    tail = [as_text(to_cell(value)) for value in column.cells.iloc[-_TAIL:]]
    found = [_SUMMARY(text) for text in tail]
    labels = [bool(f and (f["total"] or tail.count(f.string) == 1)) for f in found]
    if any(labels):
        raise column.error(
            len(column.cells) - len(tail) + int(np.argmax(labels)),
            f"seems to label a summary, not a unit; delete the row, or pass ignore={column.key} "
            "if it is a unit",
        )
