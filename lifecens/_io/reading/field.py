"""What field data add to a row: an entry age, a horizon, a failure mode, and columns to keep."""

import re
from typing import Any

import numpy as np
import pandas as pd

from lifecens._data.arrays import Array
from lifecens._data.inputs import LifeData, per_unit
from lifecens._data.lifetimes import lifetimes
from lifecens._io.reading.contents import Contents
from lifecens._io.reading.names import bound_of, suggests
from lifecens._io.reading.numbers import is_code, is_number, is_open, proved_mark, rough_value
from lifecens._io.reading.states import BLANKS, spelling
from lifecens._io.reading.table import Column, as_text, to_cell
from lifecens._io.reading.units import tokens, without_unit

FIELD = ("entry", "horizon", "mode")


def find_entry(free: list[Contents], chosen: dict[str, Contents]) -> dict[str, Contents]:
    """Units that were watched only from some age on would seem to outlive that age for certain."""
    if chosen.keys() & {"entry", "horizon"}:
        free = [contents for contents in free if suggests(contents.name, "entry")]
    for contents in free:
        is_right = suggests(contents.name, "truncation") and (
            "right" in contents.words or {"right", "upper"} & set(tokens(contents.name))
        )
        if is_right and "horizon" not in chosen:
            raise ValueError(
                f"{contents.column.label} speaks of right truncation; give the age by which "
                'each unit had to fail in a column of its own, and pass horizon="..."'
            )
    # A start beside its end is only where the time was worked out from.
    has_end = any(bound_of(contents.name) == "upper" for contents in free)
    lives = next(chosen[role] for role in ("time", "lower", "upper", "failures") if role in chosen)
    found = [
        c
        for c in free
        if (suggests(c.name, "entry") or (suggests(c.name, "start") and not has_end))
        and _may_be_entry(c, lives)
    ]
    if "entry" in chosen or not found:
        return {}
    found = [contents for contents in found if not contents.is_binary] or found
    if len(found) > 1 or not _is_surely_entry(found[0], lives):
        column = found[0].column
        raise ValueError(
            f"{column.label} seems to hold entry ages (truncation), and leaving them out biases "
            f"the fit; pass entry={column.key} if it does and the times are ages too, or "
            f"ignore={column.key} if every unit was watched from age 0"
        )
    return {"entry": found[0]}


def _may_be_entry(contents: Contents, lives: Contents) -> bool:
    name = contents.name
    if not contents.is_numeric:
        return False
    cells = (without_unit(to_cell(value)) for value in contents.column.distinct[0])
    if not any(is_number(cell) and rough_value(cell) > 0 for cell in cells):
        return False
    if suggests(name, "truncation"):
        return True
    is_row_number = contents.is_sequence and len(contents.numbers) > 2
    if suggests(name, "condition") or (is_row_number and not suggests(name, "life")):
        return False
    # An entry age precedes its unit's time, which a patient's age or a start date need not.
    times = (
        lives.numbers
        if len(lives.numbers) == len(contents.numbers)
        else lives.numbers.max(initial=0)
    )
    return bool(np.mean(contents.numbers > times) <= 0.25 * suggests(name, "entry"))


def _is_surely_entry(entry: Contents, lives: Contents) -> bool:
    """It may instead be a flag, a patient's age in years, or where a span of follow-up began."""
    if entry.is_binary or not suggests(entry.name, "entry"):
        return False
    if suggests(entry.name, "truncation") or "age" in tokens(lives.name):
        return True
    may_be_years = 0 < entry.numbers.min() <= entry.numbers.max() < 110
    is_span = {"follow", "followup", "duration", "since", "observed"} & set(tokens(lives.name))
    return not (is_span or (may_be_years and "age" in tokens(entry.name)))


def as_lifetimes(data: LifeData, columns: dict[str, Column], values: dict[str, Array]) -> LifeData:
    """The data as a table of lifetimes. The checks come first here, where a row has a line."""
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
        cells, codes = columns["mode"].distinct
        is_blank = np.array([spelling(cell) in BLANKS - {"0"} for cell in cells])[codes]
        columns["mode"].require(
            ~(failed & is_blank), 'is no mode, but the unit failed; write one, such as "unknown"'
        )
        labels = np.array([as_text(to_cell(cell)) for cell in cells], dtype=object)[codes]
        labels[~failed] = None
        extra["mode"] = labels
    table: Any = lifetimes(np.column_stack([lower, upper]), **extra)
    return LifeData(table, None, data.sample_weight)


def holds_numbers(column: Column) -> bool:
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


def labels(column: Column) -> Array:
    cells, codes = column.distinct
    return np.array([as_text(to_cell(cell)) or None for cell in cells], dtype=object)[codes]


def kept_frame(kept: dict[str, Column], numbers: dict[str, Array], rows: Array) -> pd.DataFrame:
    every = {name: numbers[name] if name in numbers else labels(c) for name, c in kept.items()}
    return pd.DataFrame({name: cells[rows] for name, cells in every.items()})
