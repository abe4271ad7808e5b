"""The repair histories of several systems, checked once."""

from __future__ import annotations

import reprlib
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.data.inputs import check_indexes, per_unit_y
from lifecens._core.data.sample import Rows, Units, chosen_rows


@dataclass(frozen=True, eq=False)
class History:
    """The repairs, in any order, and the ages between which each system was watched."""

    times: Array  # the age at each row of repairs
    counts: Array  # the repairs in that row
    owners: Array  # the number of that row's system
    entries: Array  # of each system
    ends: Array
    copies: Array  # how many like systems each stands for; above 1 only if it has no repair

    @classmethod
    def of(cls, systems: Any, y: Any, sample_weight: Any) -> History:
        """Check the arguments of ``fit``. The result shares no memory with them."""
        (numbers, labels), units = _numbered(systems), per_unit_y(y, sample_weight)
        if len(numbers) != len(units.lower):
            raise ValueError(f"systems has {len(numbers)} rows, but y has {len(units.lower)}")
        check_indexes(systems=systems, y=y)
        times, counts, repaired = units.lower, units.counts, _repaired(units)

        def refuse(wrong: Array, problem: str) -> None:
            """Name the first of the systems with these numbers."""
            if len(wrong):
                label = labels[wrong[:1]].tolist()[0]
                raise ValueError(f"System {label!r} {problem.format(ends[wrong[0]])}")

        ends, copies = np.zeros(len(labels)), np.ones(len(labels))
        np.maximum.at(ends, numbers, times)
        end_rows = np.flatnonzero(~repaired)
        ended = numbers[end_rows]
        refuse(
            np.flatnonzero(np.bincount(ended) > 1),
            "has more than one end of watching; keep one survivor's row for it, with its last age",
        )
        refuse(
            ended[times[end_rows] < ends[ended]],
            "has a repair at {:g}, after the end of its watching. Every time must be the "
            "system's whole age, and not the time since its last repair",
        )
        if counts is not None:
            repaired, copies[ended] = repaired & (counts > 0), np.maximum(counts[end_rows], 1)
        repairs, owners = chosen_rows(times, counts, repaired), numbers[repaired]
        if counts is not None:
            refuse(
                owners[copies[owners] > 1],
                "has repairs, and a count above 1 at its end of watching. Only systems without a "
                "repair can share a row; give the others a label each",
            )
        entries, broken = _entries(units, numbers, len(labels))
        refuse(
            broken,
            "has rows with different entry ages. Give each row the age at which watching of the "
            "system began, or else the age of the row before it",
        )
        return cls(repairs.times, repairs.counts, owners, entries, ends, copies)

    def state(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def repairs(self) -> float:
        return float(self.counts.sum())

    @cached_property
    def ends_at_repair(self) -> Array:
        """Which systems were watched only up to their last repair."""
        last = self.owners[self.times == self.ends[self.owners]]
        return np.bincount(last, minlength=len(self.ends)) > 0

    @cached_property
    def stopped_by_repairs(self) -> bool:
        """Whether repairs ended the watching, one for each system or one for all, and no clock."""
        together = np.ptp(self.ends) == 0 and self.counts[self.times == self.ends[0]].sum() == 1
        return bool(together or self.ends_at_repair.all())

    def at_risk(self, ages: Array) -> Array:
        """How many systems were watched just before each age."""
        return sum_before(self.entries, self.copies, ages) - sum_before(
            self.ends, self.copies, ages
        )

    def spans(self, cuts: Any = ()) -> tuple[Array, Rows]:
        """Cut the ages into spans with a constant number at risk: their starts, and their ends."""
        edges = np.unique(np.concatenate([[0.0], self.entries, self.ends, cuts]))
        return edges[:-1], Rows(edges[1:], self.at_risk(edges[1:]))

    def facts(self) -> list[tuple[str, str]]:
        """The lines of a summary that describe the data."""
        parts = {
            "with no repair": self.copies.sum() - len(np.unique(self.owners)),
            "watched only to the last repair": self.ends_at_repair.sum(),
            "not watched from new": self.copies[self.entries > 0].sum(),
        }
        kinds = ", ".join(f"{count:,.0f} {what}" for what, count in parts.items() if count)
        return [
            ("Systems", f"{self.copies.sum():,.0f}" + f": {kinds}" * bool(kinds)),
            ("Repairs", f"{self.repairs:,.0f}, in ages up to {self.ends.max():g}"),
        ]

    def assumption(self) -> str:
        """For a note: what was assumed of several systems whose records stop at a repair."""
        count = self.ends_at_repair.sum()
        if not count or np.ptp(self.ends) == 0:
            return ""
        return (
            f"{count:,} of {self.copies.sum():,.0f} systems taken as watched only to the last "
            "repair, which overstates the rate if they ran on"
        )


def sum_before(times: Array, values: Array, ages: Array) -> Array:
    """For each age, the sum of the values whose times are below it."""
    order = np.argsort(times)
    return np.append(0, np.cumsum(values[order]))[np.searchsorted(times[order], ages)]


def _numbered(systems: Any) -> tuple[Array, pd.Index]:
    """Each row's system as a number, and the label of each number."""
    if type(systems).__module__.startswith("polars"):
        systems = systems.to_numpy()
    if isinstance(systems, str | bytes | dict | set) or not np.iterable(systems):
        raise TypeError(
            f"systems must have a label for each row, got {reprlib.repr(systems)}; read a file "
            'with system="...", or for a single system repeat any one label'
        )
    if len(shape := getattr(systems, "shape", ())) > 1:
        if shape[1:] != (1,):
            raise ValueError(f"systems must be one column of labels, got shape {shape}")
        systems = pd.DataFrame(systems, copy=False).iloc[:, 0]
    numbers, labels = pd.Series(systems, copy=False).factorize()
    if numbers.min(initial=0) < 0:
        raise ValueError(
            f"systems must have a label for each row, got none at position {numbers.argmin()}"
        )
    return numbers, labels


def _repaired(units: Units) -> Array:
    """Which rows are repairs. Refuses rows that are neither a repair nor an end of watching."""
    times, repaired = units.lower, units.upper < np.inf
    rule = "be the age of a repair or of an end of watching, and no interval"
    checks.each("y", times, ~repaired | (times == units.upper), rule)
    checks.each("y", times, times >= 0, "be ages, which are not negative")
    if units.counts is not None:
        checks.each("sample_weight", units.counts, units.counts % 1 == 0, "be whole numbers")
    if units.window is not None and (units.window[1] < np.inf).any():
        raise ValueError("y must have no horizon; give each system a row for its end of watching")
    return repaired


def _entries(units: Units, numbers: Array, size: int) -> tuple[Array, Array]:
    """The age at which each system came under watch, and the systems whose rows disagree on it."""
    if units.window is None:
        return np.zeros(size), numbers[:0]
    times, given, entries = units.lower, np.maximum(units.window[0], 0), np.full(size, np.inf)
    np.minimum.at(entries, numbers, given)
    # A row with a later entry must start where another stops: most often, the row above it.
    later = given > entries[numbers]
    later[1:] &= (given[1:] != times[:-1]) | (numbers[1:] != numbers[:-1])
    if later.any():
        order = np.lexsort((given, times, numbers))
        follows = (given[order[1:]] == times[order[:-1]]) & (np.diff(numbers[order]) == 0)
        later[order[1:][follows]] = False
    # A repair at the very age of entry was seen, so its system was at risk.
    prompt = numbers[(units.upper == entries[numbers]) & (times > 0)]
    entries[prompt] = np.nextafter(entries[prompt], 0)
    return entries, numbers[later]
