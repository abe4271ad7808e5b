"""The functions that describe a fitted life: survival, hazard, quantiles and mean."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lifecens._data import checks
from lifecens._data.arrays import Array, Values
from lifecens._data.errors import EstimationError
from lifecens._inference.fit import Estimates, OwnEstimator
from lifecens._inference.targets import Mean
from lifecens._methods.base import quiet


class LifeFunctions(OwnEstimator):
    def survival(self, t: ArrayLike) -> Values:
        """The probability to outlive ``t``: the reliability."""
        return self._curve(t, lambda e, t: np.exp(-e.cumulative_hazard(t)))

    def predict(self, t: ArrayLike) -> Values:
        """``survival(t)``, under the name that a ``Pipeline`` passes on."""
        return self.survival(t)

    def cdf(self, t: ArrayLike) -> Values:
        """The probability to fail by ``t``."""
        return self._curve(t, lambda e, t: -np.expm1(-e.cumulative_hazard(t)))

    def cumulative_hazard(self, t: ArrayLike) -> Values:
        """Minus the logarithm of ``survival(t)``."""
        return self._curve(t, Estimates.cumulative_hazard)

    def hazard(self, t: ArrayLike) -> Values:
        """The failure rate at ``t``."""
        return self._curve(t, Estimates.hazard)

    def pdf(self, t: ArrayLike) -> Values:
        """The density of ``distribution_`` at ``t``."""

        def density(estimates: Estimates, t: Array) -> Array:
            hazard = estimates.distribution.cumulative_hazard(t)
            return np.where(
                hazard < np.inf, np.exp(estimates.distribution.log_hazard(t) - hazard), 0
            )

        return self._curve(t, density)

    def quantile(self, p: ArrayLike) -> Values:
        """The time by which a fraction ``p`` has failed; ``quantile(0.1)`` is the B10 life."""
        distribution, fractions = self._fitted().distribution, checks.floats("p", p)
        checks.each("p", fractions, (fractions >= 0) & (fractions <= 1), "lie between 0 and 1")
        with quiet():
            return distribution.time_at_hazard(-np.log1p(-fractions))

    def mean(self) -> float:
        """The mean life."""
        with quiet():
            return float(Mean()._value(self._fitted().distribution))

    def _curve(self, t: ArrayLike, function: Callable[[Estimates, Array], Array]) -> Values:
        fit, times = self._fitted(), checks.floats("t", t)
        checks.each("t", times, ~np.isnan(times), "not be NaN")
        with quiet():
            estimates = fit.estimates
            # In pieces, since a Bayes estimate takes a row of quadrature nodes for each time.
            pieces = np.array_split(times.ravel(), times.size // 8192 + 1)
            values = np.concatenate([function(estimates, piece) for piece in pieces])
        if np.isnan(values).any():
            raise EstimationError(
                f"The Bayes estimate at t = {times.ravel()[np.isnan(values)][0]:g} does not "
                "exist: its posterior expectation is infinite under this loss. Use a loss_param "
                "closer to 0, or loss='squared'"
            )
        return values.reshape(times.shape)[()]
