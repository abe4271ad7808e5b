"""From columns that hold `Steps` to the covariates of each step.

A row's covariates are those of its first step, of its second, and so on, followed by the times of
its changes. A row with fewer steps than others repeats its last, after a change at infinity.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifecens._core.arrays import Array
from lifecens._core.data.sample import Units, distinct
from lifecens._core.errors import EstimationError, say
from lifecens._estimators.accelerated.steps import Steps
from lifecens._estimators.accelerated.stresses import Covariates, StressTable, checked


def has_steps(columns: dict[str, Array]) -> bool:
    return any(v.dtype.kind == "O" and Steps in set(map(type, v)) for v in columns.values())


def numbered(values: Array) -> tuple[list[Steps], Array]:
    """The distinct profiles of a column, a constant being one step, and each row's number."""
    numbers, found = pd.factorize(values)
    return [v if isinstance(v, Steps) else Steps([v], []) for v in found], numbers


class Profiles(NamedTuple):
    """The stresses of every row in every step."""

    table: StressTable  # all rows in their first step, then in their second, and so on
    changes: Array  # (steps − 1, rows)

    @classmethod
    def of(cls, table: StressTable, units: Units | None = None) -> Profiles:
        """Lay the steps out. With ``units``, leave out those that no unit of a profile reached."""
        stepped = {n: numbered(v) for n, v in table.columns.items() if has_steps({n: v})}
        if not stepped:
            return cls(table, np.empty((0, table.rows)))
        firsts, kinds = distinct(np.array([numbers for _, numbers in stepped.values()]))
        ends = np.full(len(firsts), np.inf if units is None else -np.inf)
        if units is not None:
            np.maximum.at(ends, kinds, np.where(units.upper < np.inf, units.upper, units.lower))
        profiles = {name: [found[i] for i in n[firsts]] for name, (found, n) in stepped.items()}
        merged = [
            sorted({time for steps in own for time in steps.changes if time < end})
            for end, *own in zip(ends, *profiles.values(), strict=True)
        ]
        count = 1 + max(map(len, merged))
        columns = {name: np.tile(values, count) for name, values in table.columns.items()}
        for name, own in profiles.items():
            levels = [_levels_from(*pair, count) for pair in zip(own, merged, strict=True)]
            columns[name] = checked(name, np.array(levels, dtype=object)[kinds].T.ravel())
        changes = np.array([times + [np.inf] * (count - 1 - len(times)) for times in merged])
        return cls(table._replace(columns=columns), changes[kinds].T)

    @property
    def starts(self) -> Array:
        """When each step starts, as ``(steps, rows)``."""
        return np.insert(self.changes, 0, 0.0, axis=0)

    def select(self, chosen: Array) -> StressTable:
        """The stresses in some steps, chosen by ``(steps, rows)`` flags."""
        columns = {name: values[chosen.ravel()] for name, values in self.table.columns.items()}
        return self.table._replace(columns=columns)

    @property
    def reached(self) -> StressTable:
        return self.select(self.starts < np.inf)

    def learn(self, relations: Any) -> tuple[Covariates, Array]:
        """As `Covariates.learn`, from every step that was reached."""
        try:
            covariates = Covariates.learn(self.reached, relations)[0]
        except EstimationError as error:
            early = "No unit was still running at the first change. " * (not len(self.changes))
            message = say("The steps of this test cannot be told apart. {}{}", early, error)
            raise EstimationError(message) from None
        return covariates, self.x(covariates)

    def x(self, covariates: Covariates) -> Array:
        each = np.split(covariates.of(self.table.columns), 1 + len(self.changes), axis=1)
        return np.vstack([*each, self.changes])


def _levels_from(steps: Steps, changes: list[float], count: int) -> list[Any]:
    """The level at the start and after each of these changes, with the last filling ``count``."""
    levels = [steps.levels[i] for i in np.searchsorted(steps.changes, [0, *changes], "right")]
    return levels + levels[-1:] * (count - len(levels))
