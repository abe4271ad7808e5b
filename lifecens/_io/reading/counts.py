"""Tables that count units instead of listing them.

At each time, such a table gives the number that failed, beside the number tested, suspended or
still at risk. The names of these columns vary, so they are recognised by how their values relate.
A warranty chart, which counts by shipment and period, is at the end of this file.
"""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from lifecens._core.arrays import Array
from lifecens._core.data.vocabulary import (
    State,
    as_text,
    doubtful_role,
    role_of,
    spelling,
    state_of,
    suggests,
    tokens,
)
from lifecens._core.errors import say
from lifecens._io.reading.dates import MONTHS
from lifecens._io.reading.flags import strength_as_flags
from lifecens._io.reading.table import (
    Column,
    Contents,
    check_whole,
    is_date,
    is_identifier,
    is_number,
    read_numbers,
    to_cell,
)

# The roles that make a table one of tallies: each row gives some failures and some survivors.
TALLIES = {"number failed", "number suspended", "tested", "remaining", "at risk"}
# What a column that was named by one of these keywords counts, if it stands beside ``tested``.
_BESIDE_TESTED = {
    "count": "number failed",
    "event": "number failed",
    "censored": "number suspended",
}
# Columns are compared in pairs, so only this many are considered.
_MOST_COUNTS = 12


def may_count(contents: Contents) -> bool:
    """Whether a column holds whole numbers under a name that does not rule out counts of units."""
    name = f"{contents.name} {contents.column.unit}"
    if any(suggests(name, hint) for hint in ("condition", "life", "serial")):
        return False
    has_unit = re.search(r"[(\[%°]", name) and not suggests(name, "number")
    return not has_unit and contents.is_whole


def _counts_failures(contents: Contents) -> bool:
    """Whether the name speaks of failure, as "Failed" and "No. cracked" do."""
    state = state_of(spelling(contents.name))
    is_failure = suggests(contents.name, "failures") or state in (State.FAILED, State.DAMAGE)
    return is_failure and not _counts_survivors(contents)


def _counts_survivors(contents: Contents) -> bool:
    name = contents.name
    is_survivor = len(name) > 1 and state_of(spelling(name)) == State.SURVIVED
    return is_survivor or suggests(name, "survivors") or suggests(name, "remaining")


def _numbers(contents: Contents) -> Array:
    """The first rows' counts. An empty cell is none."""
    return np.nan_to_num(contents.by_row)


def _earlier_rows(times: Array) -> Array:
    """For each row, the row of the time before it, or -1 where a test begins.

    The table may run backwards, or hold several tests in turn, each with rising times.
    """
    rows = np.arange(len(times))
    if len(times) > 1 and (times[1:] < times[:-1]).all():
        return np.append(rows[1:], -1)
    return np.where(times <= np.append(np.inf, times[:-1]), -1, rows - 1)


# --------------------------------------------------------------------------------------------------
# Which columns count what
# --------------------------------------------------------------------------------------------------


def with_counts(free: list[Contents], chosen: dict[str, Contents]) -> dict[str, Contents]:
    """``chosen``, with the roles of any columns that count failures, or units tested or left."""
    if "tested" in chosen:
        return _with_failed_of_tested(free, chosen)
    time = chosen.get("time") or chosen.get("upper")
    if not time or chosen.keys() - {"time", "lower", "upper", "count", *TALLIES}:
        return chosen
    pool = [contents for contents in free if may_count(contents)][:_MOST_COUNTS]
    if not pool or any(strength_as_flags(c) > 1 for c in free if c not in pool):
        return chosen
    earlier = _earlier_rows(time.by_row)
    if 2 * (earlier >= 0).sum() < len(earlier):
        return chosen
    given = chosen.get("number failed") or chosen.get("count")
    flags = [c for c in pool if c.is_binary and strength_as_flags(c)]
    rest = {role: contents for role, contents in chosen.items() if contents is not given}
    for failed in [given] if given else [c for c in pool if not _counts_survivors(c)]:
        if any(contents is not failed for contents in flags):
            continue
        found = {
            role: other
            for other in pool
            if other is not failed
            and not other.has_gaps
            and (role := _relation(other, failed, chosen.get("number suspended"), earlier))
        }
        if found:
            is_tally = (found.keys() | chosen.keys()) & TALLIES
            return rest | found | {"number failed" if is_tally else "count": failed}
    return chosen if given or flags else chosen | _lone_total(pool, earlier)


def _relation(
    other: Contents, failed: Contents, suspended: Contents | None, earlier: Array
) -> str | None:
    """The role of a column whose values follow from the numbers that failed, if they do."""
    rows = np.flatnonzero(earlier >= 0)
    failures = _numbers(failed)
    leaving = failures + (_numbers(suspended) if suspended else 0)
    fall = other.by_row[earlier[rows]] - other.by_row[rows]
    is_named = suggests(other.name, "remaining")
    # Ones and zeros are usually flags, and any column that numbers the rows changes by one.
    if not fall.any() or (not is_named and (failed.is_binary or len(rows) < 2)):
        return None
    begins_alike = (other.by_row == failures)[earlier < 0].all()
    if begins_alike and (fall == -failures[rows]).all():
        return "running total"
    # "Remaining" is counted after a row's failures, and "at risk" before them.
    lost = {"remaining": fall - leaving[rows], "at risk": fall - leaving[earlier[rows]]}
    likely = "at risk" if suggests(other.name, "at risk") else "remaining"
    exact = [role for role, numbers in lost.items() if not numbers.any()]
    if likely in exact:
        return likely
    if exact and len(rows) > 1:  # a single step may agree by chance
        return exact[0]
    is_plain = is_named and not failed.is_binary and _counts_failures(failed)
    # Under "Survivors", numbers that merely fall may be separate groups, each seen once.
    is_plain = is_plain and not suggests(other.name, "survivors")
    return likely if is_plain and (lost[likely] >= 0).all() else None


def _lone_total(pool: list[Contents], earlier: Array) -> dict[str, Contents]:
    """A running total, or a number remaining, that stands in for the numbers failed."""
    rows = np.flatnonzero(earlier >= 0)
    for contents in pool:
        name, numbers = contents.name, contents.by_row
        rise = numbers[rows] - numbers[earlier[rows]]
        is_one_each = (np.abs(rise) == 1).all() and numbers.min() <= 1  # the rows are the units
        if contents.is_binary or contents.has_gaps or not rise.any() or is_one_each:
            continue
        if suggests(name, "cumulative") and _counts_failures(contents) and (rise >= 0).all():
            return {"running total": contents}
        is_left = suggests(name, "remaining") and not suggests(name, "at risk")
        if is_left and len(pool) == 1 and (rise <= 0).all():
            return {"remaining": contents}
    return {}


def _with_failed_of_tested(
    free: list[Contents], chosen: dict[str, Contents]
) -> dict[str, Contents]:
    """Find the numbers that failed among those tested, or else the numbers that did not."""
    tested = chosen["tested"]
    for keyword, role in _BESIDE_TESTED.items():
        if keyword in chosen:
            return {(role if r == keyword else r): contents for r, contents in chosen.items()}
    pool = [c for c in free if may_count(c) and not suggests(c.name, "cumulative")]
    failed = [contents for contents in pool if _counts_failures(contents)]
    survived = [contents for contents in pool if _counts_survivors(contents)]
    if not failed and len(survived) == 1:
        return chosen | {"number suspended": survived[0]}
    if not failed and "time" in chosen:
        # With no help from its name, it must be a share of those tested that grows with time.
        order = np.argsort(chosen["time"].by_row)
        for contents in pool:
            shares = (_numbers(contents) / np.maximum(_numbers(tested), 1))[order]
            early, late = shares[: len(shares) // 2], shares[(len(shares) + 1) // 2 :]
            if shares.max() <= 1 and late.sum() > early.sum() and not is_identifier(contents):
                failed.append(contents)
    if len(failed) != 1:
        raise ValueError(
            say(
                "`tested={}` needs the number of those units that had failed in each row; pass "
                '`count="..."` with the name of that column',
                tested.column.key,
            )
        )
    rest = [c for c in survived if (_numbers(c) + _numbers(failed[0]) == tested.by_row).all()]
    return chosen | {"number failed": failed[0]} | ({"number suspended": rest[0]} if rest else {})


# --------------------------------------------------------------------------------------------------
# Advice about counts that were not understood
# --------------------------------------------------------------------------------------------------


class TestedPair(NamedTuple):
    """Two columns that may be the numbers tested and failed. ``hints`` of their names say so."""

    tested: Contents
    failed: Contents
    hints: int

    @property
    def advice(self) -> str:
        tested, failed = self.tested.column, self.failed.column
        outcome = "passed" if _counts_survivors(self.failed) else "failed"
        text = say(
            "{} and {} may be the numbers of units tested and {}; pass `tested={}` if each row "
            "has units of its own, seen once",
            tested.label,
            failed.label,
            outcome,
            tested.key,
        )
        total = self.tested.numbers[0]
        if self.tested.is_constant and outcome == "failed" and total >= self.failed.numbers.sum():
            text += say(
                ", or `count={}` and `n={:.0f}` and `ignore={}` if the rows are the new failures "
                "among the same units",
                failed.key,
                total,
                tested.key,
            )
        return text


def find_tested_pair(free: list[Contents], chosen: dict[str, Contents]) -> TestedPair | None:
    """Two columns of counts, of which one is never above the other."""
    if "time" not in chosen or chosen.keys() - {"time", "count", "event"}:
        return None
    flags = chosen.get("event")
    if flags and (flags.column.flag_words or not (flags.is_whole and _counts_failures(flags))):
        return None
    # "Number failed" is not a serial number, although its values may all differ.
    pool = [
        c
        for c in filter(may_count, free)
        if suggests(c.name, "tested") or doubtful_role(c.name) == "count" or not is_identifier(c)
    ]
    pool = [*pool[:_MOST_COUNTS], *(chosen[role] for role in ("count", "event") if role in chosen)]
    pairs = [
        TestedPair(a, b, suggests(a.name, "tested") + _counts_failures(b))
        for a, b in permutations(pool, 2)
        if b is (flags or b)
        and _may_be_part(b, a)
        and not (b.is_binary and b is chosen.get("count"))
    ]
    best = max(pairs, key=lambda pair: pair.hints, default=None)
    is_alone = len(pool) == 2 and all(role_of(contents.name) != "count" for contents in pool)
    return best if best and (best.hints or is_alone) else None


def _may_be_part(part: Contents, tested: Contents) -> bool:
    """Whether one column may count some of the units that another counts as tested."""
    if _counts_survivors(tested) or _counts_failures(tested) or tested.is_binary:
        return False
    if suggests(part.name, "tested") or not (tested.by_row >= _numbers(part)).all():
        return False
    # Beside flags, another count usually says how many units a row stands for.
    needs_name = part.is_binary or _counts_survivors(part)
    return suggests(tested.name, "tested") or not needs_name


def count_remedy(counts: Contents, free: list[Contents], chosen: dict[str, Contents]) -> str:
    """How to have a column read as counts, without losing the units that another one counts."""
    key = counts.column.key
    has_flags = any(
        chosen.get(role, counts) is not counts for role in ("event", "censored", "mode")
    )
    if has_flags or ("upper" in chosen and chosen["upper"].has_gaps):
        return say("pass `count={}`", key)
    survivors = [c for c in (counts, *free) if may_count(c) and _counts_survivors(c)]
    if not survivors:
        return say("pass `count={}`, with `n=...` if other units did not fail", key)
    time, column = chosen.get("time"), survivors[0].column
    is_pair = survivors[0] is not counts and suggests(counts.name, "list of failures")
    if time and is_pair and suggests(column.name, "flags"):
        return say("pass `time={}` to read it with {}", time.column.key, column.label)
    return say(
        'call the columns "failed" and "suspended" if {} counts units that left at that time, or '
        'add their sum and pass `tested="..."` if each unit was seen once',
        column.label,
    )


def refuse_counts_as_flags(free: list[Contents], chosen: dict[str, Contents]) -> None:
    """A column called "Failed" that holds 2, 3 and 7 counts failures. It is no column of flags."""
    flags = chosen.get("event")
    if not flags or flags.column.flag_words or not flags.is_whole or not _counts_failures(flags):
        return
    if "date" in tokens(flags.name) or suggests(flags.name, "mode"):  # numbers of another kind
        return
    pair = find_tested_pair(free, chosen)
    if flags.numbers.max() > 2 or (flags.numbers.max() == 2 and (pair or 0 in flags.numbers)):
        remedy = say("if it counts failures, {}", count_remedy(flags, free, chosen))
        problem = say("is not an event flag; {}", pair.advice if pair else remedy)
        flags.column.require(~(flags.by_row > 1), problem)


# --------------------------------------------------------------------------------------------------
# From counts to failures and survivors
# --------------------------------------------------------------------------------------------------


def from_running_total(column: Column, totals: Array, times: Array) -> Array:
    """The failures that are new in each row."""
    earlier = _earlier_rows(times)
    counts = totals - np.where(earlier < 0, 0, totals[earlier])
    column.require(counts >= 0, "is below the running total before it; correct one of the two")
    return counts


def tallies(
    columns: dict[str, Column], values: dict[str, Array], n: int | None
) -> tuple[Array, list[str]]:
    """How many units failed and how many survived in each row, as (rows, 2), and any doubts."""
    times = values["time" if "time" in values else "upper"]
    counts = {
        role: np.where(np.isnan(values[role]), 0, values[role]) for role in TALLIES & {*values}
    }
    for role, numbers in counts.items():
        check_whole(columns[role], numbers if role.startswith("number") else values[role], 0)
    if "tested" in counts:
        return _of_tested(columns, counts, _earlier_rows(times))
    survived = counts.get("number suspended", np.zeros(len(times)))
    if not counts.keys() & {"at risk", "remaining"}:
        return np.column_stack([counts["number failed"], survived]), []
    role = "at risk" if "at risk" in counts else "remaining"
    earlier, column = _earlier_rows(times), columns[role]
    failed = counts.get("number failed")
    if failed is None:
        failed = _from_remaining(column, counts[role], times, n)
    before = counts[role] + (failed + survived if role == "remaining" else 0)
    # Whoever neither fails in a row nor begins the next one is a survivor at that row's time.
    left, has_next = before - failed, np.zeros(len(times), bool)
    left[earlier[earlier >= 0]] -= before[earlier >= 0]
    has_next[earlier[earlier >= 0]] = True
    column.require(left >= survived, "leaves too few units for what follows; correct the numbers")
    doubts = []
    if lost := (left - survived)[has_next].sum():
        doubts.append(
            f"{column.label} falls by {lost:,.0f} more than the failures; those units are taken as "
            'survivors at the last time they were counted, unless a column "suspended" lists them'
        )
    return np.column_stack([failed, left]), doubts


def _of_tested(
    columns: dict[str, Column], counts: dict[str, Array], earlier: Array
) -> tuple[Array, list[str]]:
    tested, column = counts["tested"], columns["tested"]
    role = "number failed" if "number failed" in counts else "number suspended"
    columns[role].require(counts[role] <= tested, f"is more than {column.label} has; correct it")
    failed = counts[role] if role == "number failed" else tested - counts[role]
    rows = np.flatnonzero(earlier >= 0)
    doubts: list[str] = []
    if len(rows) > 1 and failed.any() and (tested[rows] == (tested - failed)[earlier[rows]]).all():
        doubts.append(
            say(
                "{} falls by each row's failures, but every row was taken to have units of its "
                "own; leave out `tested=...` if the same units were followed from row to row",
                column.label,
            )
        )
    return np.column_stack([failed, tested - failed]), doubts


def _from_remaining(column: Column, remaining: Array, times: Array, n: int | None) -> Array:
    """The failures in each row, if only the number remaining is given."""
    earlier = _earlier_rows(times)
    is_first = earlier < 0
    if (times[is_first] == 0).all():
        at_start = remaining
    elif n is not None and is_first.sum() == 1:
        at_start = np.full(len(times), n)
    else:
        raise ValueError(
            say(
                "{} seems to count the units still working, but not how many began; add a row for "
                "time 0, or pass `n=...` if this is one test",
                column.label,
            )
        )
    failed = np.where(is_first, at_start, remaining[earlier]) - remaining
    column.require(failed >= 0, "is more units than there were before; correct the numbers")
    return failed


# --------------------------------------------------------------------------------------------------
# Warranty charts: a row per shipment, with its size, and a column of returns per period
# --------------------------------------------------------------------------------------------------

_PERIOD = re.compile(
    rf"(?i)(?:returns? )?(?:(?:{'|'.join(MONTHS)})[a-z]*\.?(?:\W?\d+)?"
    r"|(?:\d{4}\W?)?(?:month|week|quarter|period|year|[mwqp])[ _]?\d+(?:\W\d+)?)"
).fullmatch


def _with_names(columns: list[Column]) -> list[Column]:
    """Restore a header of numbered periods, which looks like a row of data and was read as one."""
    if any(column.name for column in columns) or not columns or len(columns[0].cells) < 2:
        return columns
    names, place = [to_cell(column.cells.iloc[0]) for column in columns], columns[0].place
    if not any(suggests(name, "shipped") for name in names):
        return columns
    return [
        replace(c, name=as_text(name), cells=c.cells.iloc[1:], place=lambda row: place(row + 1))
        for c, name in zip(columns, names, strict=True)
    ]


def _is_period(name: str) -> bool:
    return bool(_PERIOD(name)) or is_date(name) or is_number(name)


def refuse_chart(columns: list[Column]) -> None:
    """Refuse what looks like a warranty chart: counts named for periods, or in a staircase."""
    if len(columns) < 3:
        return
    every = [Contents(column) for column in _with_names(columns)]
    counts = [contents for contents in every if contents.is_whole]
    periods = [contents for contents in counts if _is_period(contents.name)]
    has_sizes = any(suggests(contents.name, "shipped") for contents in counts)
    steps = np.diff([len(contents.filled) for contents in counts[-3:]]).tolist()
    is_staircase = steps in ([1, 1], [-1, -1])
    if (has_sizes and (len(periods) > 1 or is_staircase)) or (len(periods) > 2 and is_staircase):
        raise ValueError(
            say(
                "this looks like a warranty chart of shipments and returns; pass "
                '`layout="nevada"`, or `time="..."` with the column of times if it is none'
            )
        )


def read_chart(
    columns: list[Column], decimal: str | None, any_locale: bool
) -> tuple[Array, Array, dict[str, Column]]:
    """The two arguments of ``from_nevada``, and the column for each role."""
    columns = _with_names(columns)
    sizes = [c for c in columns if suggests(c.name, "shipped") and Contents(c).is_numeric]
    sizes = [c for c in sizes if not suggests(c.name, "period")] or sizes
    if not sizes or sizes[0] is columns[-1]:
        raise ValueError(
            'a warranty chart needs a column called "Shipped", and after it a column of returns '
            "for each period"
        )
    shipped = sizes[0]
    names = [column for column in columns if column.position < shipped.position]
    periods = [column for column in columns if column.position > shipped.position]
    if suggests(periods[0].name, "period") and not _is_period(periods[0].name) and periods[1:]:
        names.append(periods.pop(0))
    for column in periods:
        if not _is_period(column.name):
            raise ValueError(
                say(
                    '{} is not named for a period, as "2024-03", "Mar" or "3" are; rename it, or '
                    "pass `ignore={}` if it holds no period's returns",
                    column.label,
                    column.key,
                )
            )
    if (gap := _first_gap([column.name for column in periods])) is not None:
        raise ValueError(f"{periods[gap].label} does not follow the period before it; list each")
    for column in names:
        cells = [as_text(to_cell(cell)) for cell in column.cells]
        is_total = np.array([suggests(cell, "total") for cell in cells])
        column.require(~is_total, "is no shipment; delete the row")
        if (gap := _first_gap(cells)) is not None:
            raise column.error(
                gap, "does not follow the period above; list each, with 0 if nothing was shipped"
            )
    values, _ = read_numbers([shipped, *periods], decimal, any_locale)
    for column, cells_ in zip([shipped, *periods], values, strict=True):
        is_count = np.isfinite(cells_) & (cells_ >= 0) & (cells_ == np.floor(cells_))
        is_blank = np.isnan(cells_) & (column is not shipped)
        column.require(is_count | is_blank, "is not a whole number of 0 or more; write one")
    returns = np.column_stack(values[1:])
    shipped.require(np.nansum(returns, axis=1) <= values[0], "is less than the row's returns")
    roles = {f"shipment {i}" if i > 1 else "shipment": c for i, c in enumerate(names, 1)}
    roles |= {"shipped": shipped} | {f"period {i}": c for i, c in enumerate(periods, 1)}
    return values[0], returns, roles


def _first_gap(names: list[str]) -> int | None:
    """Where months or numbered periods stop being evenly spaced, if the names show it."""
    months = [_month(name.casefold()) for name in names]
    if None not in months:
        steps = np.diff(np.array(months, dtype=int)) % 12
        if not steps.all():  # weeks or days
            return None
    elif all(re.fullmatch(r"\D*\d{1,4}", name) for name in names):
        numbers = np.array([int(re.sub(r"\D", "", name)) for name in names])
        steps = np.where(numbers[1:] == 1, 1, np.diff(numbers))  # a new year begins again at 1
    else:
        return None
    uneven = np.flatnonzero(steps != steps.min(initial=12))
    return int(uneven[0]) + 1 if uneven.size else None


def _month(name: str) -> int | None:
    if found := re.match(r"\d{4}[-/](\d\d)(?:$|-01)", name):
        return int(found[1])
    return MONTHS.index(name[:3]) + 1 if name[:3] in MONTHS else None
