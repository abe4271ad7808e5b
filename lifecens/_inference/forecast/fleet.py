"""The survivors as a fleet, and the target that says how fast it will fail."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lifecens._data.arrays import Array, Values, column, dot
from lifecens._data.rows import Rows, distinct
from lifecens._inference.targets import Target
from lifecens._models import remaining
from lifecens._models.distribution import Distribution
from lifecens._models.model import Model


@dataclass(frozen=True, eq=False)
class Fleet:
    """Ages, and the number of units at each."""

    ages: Array
    counts: Array

    def growths(self, life: Distribution, span: Values) -> Array:
        """Each age's cumulative hazard over the span, on a new last axis."""
        growths = remaining.growth(life.as_column(), self.ages, column(span))
        return np.where(np.isnan(growths) & column(life.found), np.inf, growths)

    def link(self, growths: Array) -> Values:
        """The log cumulative hazard of a unit that is drawn from the fleet at random."""
        shares = self.counts / self.counts.sum()
        failing, least = dot(-np.expm1(-growths), shares), growths.min(axis=-1)
        late = least - np.log(dot(np.exp(column(least) - growths), shares))
        late = np.where(least == np.inf, np.inf, late)
        return np.log(np.where(failing < 0.5, -np.log1p(-failing), late))[()]


@dataclass(frozen=True)
class FleetHazard(Target):
    """Minus the logarithm of the share of a fleet that is expected to last for ``span``."""

    fleet: Fleet
    span: Any

    def _link(self, distribution: Distribution) -> Values:
        return self.fleet.link(self.fleet.growths(distribution, self.span))

    def _is_log(self, family: Model) -> bool:
        return True

    def _may_turn(self, family: Model) -> bool:
        return True


def pooled(rows: Rows, bins: int) -> Rows:
    """Survivors of nearly the same age, and entry age, as one row at their mean.

    Each of the two is cut into about ``bins`` classes. Half of the cuts are at quantiles and half
    evenly spaced, so that a class is neither crowded nor wide.
    """
    columns = [rows.times, *([] if rows.window is None else rows.window[:1])]
    classes = np.array([np.searchsorted(_cuts(values, bins), values) for values in columns])
    first, cells = distinct(classes)
    counts = np.bincount(cells, rows.counts)
    times, *entry = (np.bincount(cells, values * rows.counts) / counts for values in columns)
    window = None if rows.window is None else np.array([*entry, rows.window[1, first]])
    return Rows(times, counts, window=window)


def _cuts(values: Array, bins: int) -> Array:
    ordered = np.unique(values)
    if len(ordered) <= bins:
        return ordered
    finite, steps = ordered[np.isfinite(ordered)], np.linspace(0, 1, bins // 2)
    crowded = finite[(steps * (len(finite) - 1)).astype(int)]
    return np.unique([-np.inf, *crowded, *(finite[0] + steps * np.ptp(finite))])
