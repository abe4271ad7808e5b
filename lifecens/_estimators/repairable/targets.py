"""The mean number of repairs, as a target."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifecens._core.arrays import Array, Values, column, dot
from lifecens._core.models import remaining
from lifecens._core.models.model import Distribution, Model
from lifecens._core.targets import AtTime, Target


class Expected(AtTime):
    """The mean number of repairs of one system by an age, as a target.

    Parameters
    ----------
    t : float or 1-D array-like
        The age. An array gives a row per age.
    age : float or 1-D array-like, optional
        Ask for the repairs that a system of this age needs within ``t`` more. An array gives a row
        per age, and pairs up with an array of times.

    Attributes
    ----------
    t, age : float or tuple of float
        As given; ``age`` is None for a new system.

    See Also
    --------
    Repairable : The model that it is asked of.
    Hazard : The rate of repairs.

    Examples
    --------
    >>> import lifecens as lc
    >>> y = lc.lifetimes([20, 70, 90, 100], [True, True, True, False])
    >>> model = lc.Repairable(lc.WeibullMLE()).fit(["a"] * 4, y)
    >>> model.conf_int(targets=lc.Expected(100)).round(2)
                     lower  upper
    Expected(100.0)   0.62   8.77
    """

    _longevity = -1

    def __init__(self, t: ArrayLike, *, age: ArrayLike | None = None) -> None:
        self._store("t", t, age)

    def _link(self, distribution: Distribution) -> Values:
        age = 0.0 if self.age is None else self.age
        return np.log(remaining.growth(distribution, age, self._at))

    def _since(self, start: float) -> tuple[Target, float]:
        age = (self.age or 0.0) - start
        return self._aged(age) if age > 0 else Expected(self._at + age), 0.0

    def _of(self, distribution: Any) -> float:
        return float(-np.log(remaining.scipy_survival(distribution, self.age or 0.0, self._at)))

    def _gradient(self, distribution: Distribution) -> list[Values]:
        never = self._link(distribution) == -np.inf
        return [np.where(never, 0, slope) for slope in super()._gradient(distribution)]

    def _is_log(self, family: Model) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class Systems:
    """Ages, and the number of systems at each."""

    ages: Array
    counts: Array


@dataclass(frozen=True)
class FleetRepairs(Target):
    """The mean number of repairs in a fleet, if each system runs on for ``span``."""

    fleet: Systems
    span: Any

    def _link(self, distribution: Distribution) -> Values:
        each = remaining.growth(distribution.as_column(), self.fleet.ages, column(self.span))
        return np.log(dot(each, self.fleet.counts))

    def _is_log(self, family: Model) -> bool:
        return True

    def _may_turn(self, family: Model) -> bool:
        return True
