"""What a simulation needs of a life distribution."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from lifecens._data.arrays import Array, Values


class LifeDistribution(Protocol):
    def cumulative_hazard(self, t: Values) -> Values: ...

    def time_at_hazard(self, hazard: Array) -> Array:
        """The inverse of ``cumulative_hazard``."""


@dataclass(frozen=True)
class ScipyDistribution:
    """Any frozen SciPy distribution, as a `LifeDistribution`."""

    distribution: Any

    def __post_init__(self) -> None:
        if not all(hasattr(self.distribution, name) for name in ("dist", "ppf", "isf", "logsf")):
            raise TypeError(
                "distribution must be a frozen scipy.stats distribution, such as "
                f"scipy.stats.weibull_min(2, scale=100); got {self.distribution!r}"
            )
        with np.errstate(all="ignore"):
            median = self.distribution.ppf(0.5)
        if np.ndim(median) or not np.isfinite(median):
            raise ValueError(
                "distribution must have one valid value for each parameter, got "
                f"{self.distribution.args} and {self.distribution.kwds}"
            )

    def cumulative_hazard(self, t: Values) -> Values:
        with np.errstate(divide="ignore"):
            return -self.distribution.logsf(t)

    def time_at_hazard(self, hazard: Array) -> Array:
        times = self.distribution.ppf(-np.expm1(-hazard))
        late = hazard > 5  # each tail from the side where its probability keeps its digits
        if late.any():
            times[late] = self.distribution.isf(np.exp(-hazard[late]))
        return times
