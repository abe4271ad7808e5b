"""Tables that count units instead of listing them."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from lifecens._data.arrays import Array
from lifecens._data.vocabulary import as_text, suggests
from lifecens._io.reading.dates import MONTHS
from lifecens._io.reading.table import Column, Contents, is_date, is_number, read_numbers, to_cell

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
            'this looks like a warranty chart of shipments and returns; pass layout="nevada", or '
            'time="..." with the column of times if it is none'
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
                f'{column.label} is not named for a period, as "2024-03", "Mar" or "3" are; '
                f"rename it, or pass ignore={column.key} if it holds no period's returns"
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
