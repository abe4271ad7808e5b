"""Give every column a role, or a reason why it has none."""

from lifecens._io.reading.contents import Contents
from lifecens._io.reading.field import find_entry
from lifecens._io.reading.find_flags import strength_as_flags
from lifecens._io.reading.find_times import (
    find_bounds,
    find_last_inspection,
    find_lists,
    find_tallies,
    find_time,
    two_candidates,
)
from lifecens._io.reading.layouts import fits_a_layout
from lifecens._io.reading.names import matching, role_of, suggests
from lifecens._io.reading.table import Column, listed, quote
from lifecens._io.reading.unused import Unused, account_for

_LIVES = {"time", "lower", "upper"}
_FLAGS = {"event", "censored"}


def choose_columns(
    columns: list[Column], left: list[Column], named: dict[str, Column], ended: Column | None
) -> tuple[dict[str, Column], list[Unused]]:
    """The column for each role, and an account of the others that the keywords have ``left``.

    A keyword comes first, then a usual name, then what a name's words and the values suggest.
    ``ended`` marks the units with an end date, and serves as the flags if no column holds any.
    """
    every = [Contents(column) for column in left]
    chosen = {role: Contents(column) for role, column in named.items()}

    def free() -> list[Contents]:
        return [contents for contents in every if contents not in chosen.values()]

    if not named and len(columns) > 1:
        chosen |= find_lists(free())
    if chosen.keys() <= {"time"}:
        chosen |= find_tallies(free(), has_time="time" in chosen)
    if "failures" not in chosen:
        chosen |= _by_usual_name(free(), named)
        chosen |= _lives(free(), chosen, named, columns)
        time = chosen.get("time")
        if time and (last := find_last_inspection(free(), time)):
            chosen |= {"lower": last, "upper": chosen.pop("time")}
        if not chosen.keys() & {*_FLAGS, "number failed"}:
            chosen |= _flags(free())
        if ended and not chosen.keys() & {*_FLAGS, "mode"}:
            chosen["event"] = Contents(ended)
        if "count" not in chosen and fits_a_layout({"count", *chosen}):
            counts = [c for c in free() if suggests(c.name, "count") and c.is_whole]
            chosen |= {"count": counts[0]} if len(counts) == 1 else {}
    chosen |= find_entry(free(), chosen)
    roles = {role: contents.column for role, contents in chosen.items()}
    _check_layout(roles)
    return roles, account_for(free(), chosen, is_time_named="time" in named)


def called(columns: list[Column], keyword: str, name: str) -> list[Column]:
    names = [column.name or column.label for column in columns]
    if found := matching(name, names):
        return [columns[index] for index in found]
    raise ValueError(f"{keyword}={quote(name)} names no column; choose from {listed(names)}")


def one_called(columns: list[Column], role: str, name: str) -> Column:
    first, *others = called(columns, role, name)
    if others:
        raise two_candidates(role, first, others[0])
    return first


def _by_usual_name(free: list[Contents], named: dict[str, Column]) -> dict[str, Contents]:
    """Bounds, counts, ranks and removals. Times and flags have more rivals, and are weighed."""
    settled = {None, "time", *_FLAGS, *named, *(_LIVES if "time" in named else ())}
    found: dict[str, Contents] = {}
    for contents in free:
        role = role_of(contents.name)
        if role and role not in settled and found.setdefault(role, contents) is not contents:
            raise two_candidates(role, found[role].column, contents.column)
    return found


def _lives(
    free: list[Contents],
    chosen: dict[str, Contents],
    named: dict[str, Column],
    columns: list[Column],
) -> dict[str, Contents]:
    if "time" in chosen:
        return {}
    if bounds := find_bounds(free, chosen):
        return bounds
    if not chosen.keys() & _LIVES:
        return {"time": find_time(free, columns)}
    # A usual time beside usual bounds is a conflict, which the check of the layout names.
    rivals = [contents for contents in free if role_of(contents.name) == "time"]
    return {"time": rivals[0]} if rivals and not named.keys() & _LIVES else {}


def _flags(free: list[Contents]) -> dict[str, Contents]:
    strengths = {contents: strength_as_flags(contents) for contents in free}
    best = max(strengths.values(), default=0)
    found = [contents for contents in free if strengths[contents] == best > 0]
    # A mode or a date of failure only repeats what a column of flags says.
    found = [c for c in found if not (suggests(c.name, "mode") or c.is_dates)] or found[:1]
    flags: dict[str, Contents] = {}
    for contents in found:
        role = "censored" if role_of(contents.name) == "censored" else "event"
        if flags.setdefault(role, contents) is not contents:
            raise two_candidates(role, flags[role].column, contents.column)
    return flags


def _check_layout(chosen: dict[str, Column]) -> None:
    for role, column in chosen.items():
        for other, rival in chosen.items():
            if not fits_a_layout({role, other}):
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
