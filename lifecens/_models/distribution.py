"""A model with values for its parameters."""

from typing import Any, NamedTuple

import numpy as np

from lifecens._data.arrays import Array, Values, column, pick
from lifecens._models.model import Model, Step
from lifecens._models.parameter import Theta


class Distribution(NamedTuple):
    """One distribution of a family, or one for each sample of a batch. NaN marks a missing one."""

    family: Model
    theta: Theta

    @property
    def found(self) -> Values:
        """Which samples have a distribution. Its shape is that of the batch."""
        return ~np.isnan(self.theta[-1])

    def z(self, t: Values) -> Values:
        """The height of time ``t`` on the family's probability paper."""
        return self.family.z(self.theta, self.family.to_y(t))

    def cumulative_hazard(self, t: Values) -> Values:
        with np.errstate(all="ignore"):
            return 0.0 - self.family.logsf(self.theta, self.family.to_y(t))

    def time_at_hazard(self, hazard: Array) -> Array:
        return self.family.to_time(self.family.at_hazard(self.theta, hazard))

    def log_hazard(self, t: Values) -> Values:
        value = self.family.log_hazard(self.theta, self.family.to_y(t))
        return np.where(t < 0, -np.inf, value)[()] if self.family.log_time else value

    def moved(self, step: Step) -> "Distribution":
        return Distribution(self.family, self.family.move(self.theta, step))

    def take(self, replicates: Any) -> "Distribution":
        return Distribution(self.family, tuple(pick(entry, replicates) for entry in self.theta))

    def as_column(self) -> "Distribution":
        """To broadcast each sample's distribution against a row of values."""
        return Distribution(self.family, tuple(map(column, self.theta)))

    def freeze(self) -> Any:
        return self.family.freeze(tuple(map(float, self.theta)))
