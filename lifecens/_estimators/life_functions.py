"""The functions that describe a fitted life: survival, hazard, quantiles and mean."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from lifecens._data import checks
from lifecens._data.arrays import Array, Values
from lifecens._data.errors import EstimationError
from lifecens._inference.fit import Estimates, OwnEstimator
from lifecens._inference.targets import Mean, paired
from lifecens._methods.base import quiet
from lifecens._models import remaining
from lifecens._numerics.pieces import in_pieces


class LifeFunctions(OwnEstimator):
    def survival(self, t: ArrayLike, *, age: ArrayLike | None = None) -> Values:
        """The probability to outlive ``t``: the reliability.

        With ``age``, the probability that a unit of that age lasts ``t`` longer. The two
        broadcast against each other, so one call serves a fleet.
        """
        if age is None:
            return self._curve(t, lambda e, t: np.exp(-e.cumulative_hazard(t)))
        return self._curve(t, lambda e, t, age: np.exp(-e.growth(t, age)), self._ages(age))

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

    def quantile(self, p: ArrayLike, *, age: ArrayLike | None = None) -> Values:
        """The time by which a fraction ``p`` has failed; ``quantile(0.1)`` is the B10 life.

        With ``age``, the further time by which that fraction of the units of that age has failed.
        """
        life, fractions = self._fitted().distribution, checks.floats("p", p)
        checks.each("p", fractions, (fractions >= 0) & (fractions <= 1), "lie between 0 and 1")
        with quiet():
            hazards = -np.log1p(-fractions)
            if age is None:
                return life.time_at_hazard(hazards)
            hazards, ages = paired("p", hazards, self._ages(age))
            return in_pieces(partial(remaining.span_at, life), ages, hazards)[()]

    def mean(self, *, age: ArrayLike | None = None) -> Values:
        """The mean life or, with ``age``, the mean further life of a unit of that age."""
        life = self._fitted().distribution
        with quiet():
            if age is None:
                return float(Mean()._value(life))
            ages = self._ages(age)
            distinct, places = np.unique(ages, return_inverse=True)
            means = in_pieces(partial(remaining.mean, life), distinct, width=512)
            return means[places.reshape(ages.shape)]

    def _ages(self, age: ArrayLike) -> Array:
        fit, ages = self._fitted(), checks.floats("age", age)
        checks.each("age", ages, np.isfinite(ages), "be finite")
        if fit.method.floor >= 0:
            checks.each("age", ages, ages >= 0, "not be negative")
        reached = fit.distribution.cumulative_hazard(ages) < np.inf
        checks.each("age", ages, reached, "be one that a unit can reach in the fitted model")
        return ages

    def _curve(
        self, t: ArrayLike, function: Callable[..., Array], ages: Array | None = None
    ) -> Values:
        fit, times = self._fitted(), checks.floats("t", t)
        checks.each("t", times, ~np.isnan(times), "not be NaN")
        points = (times,) if ages is None else paired("t", times, ages)
        with quiet():
            values = in_pieces(partial(function, fit.estimates), *points)
        if np.isnan(values).any():
            raise EstimationError(
                f"The Bayes estimate at t = {points[0][np.isnan(values)][0]:g} does not "
                "exist: its posterior expectation is infinite under this loss. Use a loss_param "
                "closer to 0, or another loss: loss='squared' for survival, and loss='absolute' of "
                "Bayes for anything"
            )
        return values[()]
