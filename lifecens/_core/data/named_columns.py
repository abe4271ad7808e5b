"""Read a data frame or a structured array by the names of its columns."""

from __future__ import annotations

import re
import reprlib
from typing import Any, NamedTuple

import numpy as np

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.data import event_flags
from lifecens._core.errors import AmbiguousDataWarning, warn

_TIME = (
    r"\b(times?|life|lives|(life|run|fu|surv|survival|failure)times?|age|duration|ttf|mileage|hours?"
    r"|hrs?|seconds|minutes|days?|weeks?|months?|years?|cycles?|km|miles|revolutions)\b|^t$"
)
_FAILURE = r"\b(event|failed|failure|fail|dead|died|death)\b"
# Names under which 1 need not mean what it usually does: "not failed", "status (0 = failed)".
_REVERSED = r"\b(not?|non|free|without)\b|0\s*[=:]\s*(f|ev|de|di)|1\s*[=:]\s*(?!f|ev|de|di|\s)"
# The first pattern that a name's words match gives its role.
_ROLES = {
    "lower": r"\blower\b|^(time )?left( (bound|limit|time))?$",
    "upper": r"\bupper\b|^(time )?right( (bound|limit|time))?$",
    "count": r"^(n|num|number|units|weights?|failures|events)$"
    r"|^(n|num|no|number|count)( of| in)? (units|items|obs|failed|failures|events|state)$"
    r"|^((unit|failure|event|sample) )?(counts?|freq|frequency|qty|quantity|weights?)$",
    "bound": r"\b(low|high|lo|hi|left|start|begin|end|stop|from|min|max|last|first"
    r"|prev|previous|next|before|after)\b|^to$",
    "time": _TIME,
    "censored": r"^(is )?(right )?(censored|suspended|suspension|survived|alive|running)( flag)?$",
    "censoring": r"\b(cens|cnsr|censor|censoring|censored)\b",
    "event": rf"{_FAILURE}|\b(status|state|delta|observed|uncensored|fu?stat)\b|^(e|f ?s|f or s)$",
}
_LIFETIMES = {"lower", "upper", "entry", "horizon", "mode"}
_FLAGS = ("event", "censored", "censoring")
# The tables that are understood: the roles of their columns, besides an optional count.
_LAYOUTS = [{"time"}, {"lower", "upper"}, *({"time", flag} for flag in _FLAGS)]


class Column(NamedTuple):
    name: str
    values: Any
    role: str | None

    @property
    def label(self) -> str:
        return f"column {self.name!r} of times"


def is_lifetimes(table: Any) -> bool:
    """Whether this is a table like those of `lifetimes`, with more than the bounds."""
    names = getattr(table, "columns", ())
    return len(names) > 2 and {"lower", "upper"} <= set(names) <= _LIFETIMES


def columns_of(table: Any) -> list[Column]:
    """The columns of a pandas or polars frame or a structured array; none for anything else."""
    fields = getattr(getattr(table, "dtype", None), "names", None)
    if fields:
        columns = [Column(name, table[name], _role(name)) for name in fields]
        # scikit-survival puts the event first and the time second, under any names.
        if len(fields) == 2 and table.dtype[0].kind == "b":
            flag = "censored" if columns[0].role == "censored" else "event"
            return [columns[0]._replace(role=flag), columns[1]._replace(role="time")]
        return columns
    return [
        Column(str(name), table.iloc[:, i] if hasattr(table, "iloc") else table[name], _role(name))
        for i, name in enumerate(getattr(table, "columns", ()))
    ]


def _spaced(name: Any) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", str(name)).casefold()


def _role(name: Any) -> str | None:
    words = " ".join(re.findall(r"[^\W\d]+", _spaced(name)))
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, words)), None)


def read(columns: list[Column]) -> tuple[Array, Array | None, Array | None] | None:
    """Times or bounds, event flags and counts. None if the names add nothing to the positions."""
    if len(columns) < 2 or [column.role for column in columns] == ["lower", "upper"]:
        return None
    columns = _with_sole_time([_confirmed(column, columns) for column in columns])
    roles = {column.role: column for column in columns}
    if len(roles) < len(columns) or roles.keys() - {"count"} not in _LAYOUTS:
        _check_as_bounds(columns)
        return None

    def numbers(role: str) -> Array:
        return checks.vector(roles[role].label, roles[role].values)

    times = (
        numbers("time")
        if "time" in roles
        else np.column_stack([numbers("lower"), numbers("upper")])
    )
    failed = next((_failed(roles[role]) for role in _FLAGS if role in roles), None)
    return times, failed, numbers("count") if "count" in roles else None


def _confirmed(column: Column, columns: list[Column]) -> Column:
    """Let the values speak too: in ("last_ok", "failed") the second column holds times."""
    if column.role not in _FLAGS and event_flags.are_states(column.values):
        return column._replace(role="event")
    values = np.asarray(column.values)
    if values.dtype.kind not in "biuf":
        return column
    timeless = all(other.role != "time" for other in columns if other is not column)
    named_for_failure = rf"^(events|failures)$|^(?!.*\b(n|num|number|count)\b).*{_FAILURE}"
    if (
        (column.role in ("bound", "count") or (column.role == "time" and not timeless))
        and re.search(named_for_failure, _spaced(column.name))
        and np.isin(values, (0, 1)).all()
    ):
        return column._replace(role="event")
    if column.role in _FLAGS and timeless and not np.isin(values, (0, 1, 2)).all():
        return column._replace(role=None)
    return column


def _with_sole_time(columns: list[Column]) -> list[Column]:
    """Beside flags or counts, the one column left can only be the time."""
    rest = [column for column in columns if column.role not in (*_FLAGS, "count")]
    if len(rest) == 1 and rest[0].role in (None, "bound"):
        return [c._replace(role="time") if c is rest[0] else c for c in columns]
    return columns


def _failed(column: Column) -> Array:
    reversed_ = column.role == "event" and re.search(_REVERSED, _spaced(column.name))
    if (column.role == "censoring" or reversed_) and not event_flags.are_states(column.values):
        raise ValueError(
            f"{column.label} may mark failures or survivors; rename it 'failed' if 1 means "
            "failed, or 'censored' if 1 means still working"
        )
    return event_flags.read(column.label, column.values, yes=column.role == "event")


def _check_as_bounds(columns: list[Column]) -> None:
    names, roles = [column.name for column in columns], [column.role for column in columns]
    if len(columns) > 2 or (len(set(roles)) == 2 and {"count", *_FLAGS} & set(roles)):
        raise ValueError(
            f"times has the columns {reprlib.repr(names)}; select a time with an optional event, "
            "or lower and upper, and optionally a count, under names that say so. For entry ages "
            "or modes, use lifetimes"
        )
    if set(roles) == {"time", None}:
        other = columns[roles.index(None)]
        values = checks.numeric(other.label, other.values).astype(float)
        if (np.isfinite(values) & (values == np.floor(values))).all():
            warn(
                f"The columns {names} are taken as lower and upper bounds. If they are, name them "
                f"'lower' and 'upper'; if not, name {other.name!r} 'failed', 'censored' or "
                "'count', or leave it out",
                AmbiguousDataWarning,
            )
