"""A model with a threshold: the life past a location has a distribution of a log-time family.

θ is the family's two entries, followed by the location. The model speaks of time itself, since an
estimated location may be negative.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifecens._data.arrays import Values
from lifecens._data.rows import Observations
from lifecens._models.distribution import Distribution
from lifecens._models.model import Fixed, Model, Step
from lifecens._models.parameter import Parameter, Theta
from lifecens._models.standard import Standard
from lifecens._numerics.differences import derivatives

LOCATION = Parameter("location", 2)
_DIFFERENCE = 0.008  # the width of numerical derivatives, as a step


@dataclass(frozen=True)
class Threshold(Model):
    family: Model  # on log time, with the log of its scale first in θ

    log_time = False

    @property
    def name(self) -> str:
        return f"{self.family.name} threshold"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return *self.family.parameters, LOCATION

    @property
    def standard(self) -> Standard:
        return self.family.standard

    def _past(self, theta: Theta, t: Values) -> tuple[Theta, Values]:
        """The family's θ and y."""
        return theta[:2], self.family.to_y(t - theta[2])

    def logpdf(self, theta: Theta, y: Values) -> Values:
        own, past = self._past(theta, y)
        return np.where(past == -np.inf, past, self.family.logpdf(own, past) - past)[()]

    def logsf(self, theta: Theta, y: Values) -> Values:
        return self.family.logsf(*self._past(theta, y))

    def logcdf(self, theta: Theta, y: Values) -> Values:
        return self.family.logcdf(*self._past(theta, y))

    def z(self, theta: Theta, y: Values) -> Values:
        return self.family.z(*self._past(theta, y))

    def log_hazard(self, theta: Theta, y: Values) -> Values:
        return np.where(y < theta[2], -np.inf, self.family.log_hazard(*self._past(theta, y)))[()]

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        return theta[2] + np.exp(self.family.at_hazard(theta[:2], hazard))

    def mean(self, theta: Theta) -> Values:
        return theta[2] + np.exp(self.family.mean(theta[:2]))

    def freeze(self, theta: Theta) -> Any:
        frozen = self.family.freeze(theta[:2])
        return frozen.dist(*frozen.args, **frozen.kwds, loc=theta[2])

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        """A climb from a start would run into the pole at the first failure."""
        raise ValueError(
            f"A {self.name} model cannot be used here. Leave location at 0, and subtract a known "
            "threshold from the times"
        )

    def floor(self, fixed: Fixed) -> float:
        return -np.inf if fixed[2] is None else fixed[2]

    def regular(self, fixed: Fixed) -> bool:
        return fixed[2] is not None

    def valid(self, theta: Theta) -> Values:
        return self.family.valid(theta[:2]) & np.isfinite(theta[2])

    def units(self, origin: Theta) -> Sequence[Values]:
        own = self.family.units(origin[:2])
        return *own, np.exp(origin[0]) * own[0]

    def move(self, origin: Theta, step: Step) -> Theta:
        location = origin[2] + self.units(origin)[2] * step[2]
        return *self.family.move(origin[:2], step[:2]), location

    def sizes(self, step: Step) -> Sequence[Values]:
        return *self.family.sizes(step[:2]), 1.0

    def reach(self, step: Step) -> Sequence[Values]:
        return *self.family.reach(step[:2]), 2.0

    def terms(self, origin: Theta, step: Step, rows: Observations, order: int) -> Iterable[Values]:
        """Each row takes a difference in the location that is small beside its own distance."""
        upper = None if rows.upper is None else rows.upper - origin[2]
        rows, origin = rows._replace(y=rows.y - origin[2], upper=upper), (*origin[:2], 0.0)
        if not order:
            return super().terms(origin, step, rows, order)
        spread, _, unit = self.units(origin)
        distance = abs(rows.y - unit * step[2])
        if upper is not None:
            distance = np.minimum(distance, abs(upper - unit * step[2]))
        sizes = [*self.sizes(step)[:2], distance * np.minimum(spread, 1) / unit]
        return derivatives(
            lambda steps: self.log_likelihoods(self.move(origin, steps), rows),
            step,
            [_DIFFERENCE * size for size in sizes],
            max(map(np.ndim, (*origin, *step, rows.y))),
            order,
        )

    def _log_between(self, theta: Theta, low: Values, high: Values) -> Values:
        (own, start), (_, end) = self._past(theta, low), self._past(theta, high)
        between = self.family._log_between(own, start, end)
        return np.where(start == -np.inf, self.family.logcdf(own, end), between)
