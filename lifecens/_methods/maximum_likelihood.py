"""Maximum likelihood for every family."""

from dataclasses import dataclass, replace

import numpy as np

from lifecens._data.arrays import Array, Values, column, dot, only_where
from lifecens._data.design import Design
from lifecens._data.sample import Sample
from lifecens._methods import existence, linear_estimates, newton, weibull_profile
from lifecens._methods.base import Method
from lifecens._methods.likelihood import Likelihood
from lifecens._methods.roots import falling_root
from lifecens._models.standard import ExtremeValue


@dataclass(frozen=True)
class MaximumLikelihood(Method):
    title = "maximum likelihood"

    def solve(self, y: Sample) -> tuple[Values, Values]:
        if self.mu is not None and self.sigma is not None:
            batch = np.zeros(y.batch_shape)[()]
            return self.mu + batch, self.sigma + batch
        if self.mu is None and y.right_censored and isinstance(self.family.standard, ExtremeValue):
            found = weibull_profile.solve(y, self.sigma)
            if found is not None:
                return found
        return newton.maximise(self, y)

    def why_not(self, sample: Sample) -> str:
        return existence.explain(self, sample)


@dataclass(frozen=True)
class ExponentialLikelihood(MaximumLikelihood):
    """The exponential, whose likelihood has corners in the location."""

    def solve(self, y: Sample) -> tuple[Values, Values]:
        if self.mu is not None:
            return self.mu, self._scale(y, self.mu)
        first = y.first_failed()
        exists = existence.obstacles(self, y, first, y.last_working()).none
        if y.right_censored:  # the likelihood rises up to the first failure
            return first, only_where(exists, self._scale(y, first))
        design = y.design
        if design is not None:
            # Lack of memory splits the likelihood into the chance to reach the first observed
            # failure and what follows it.
            scale = self._scale(y._replace(left=y.left.select(slice(0))), first)
            return first - scale * _lead(design), only_where(exists, scale)
        return self._search(y, only_where(exists, first))

    def weights(self, design: Design) -> Array | None:
        if len(design.gaps) or (self.mu is not None and design.missed[0]):
            return None
        scale = design.at_risk / design.failures
        if self.mu is not None:
            return linear_estimates.known_location(scale)
        scale[0] = 0
        return np.stack([linear_estimates.first_failure(design) - _lead(design) * scale, scale])

    def _scale(self, y: Sample, location: Values) -> Values:
        """The best scale for a given location."""
        exposure = total_exposure(y, location)
        if y.right_censored:
            return exposure / y.failed.units
        from_zero = y.map_times(lambda t: t - column(location))
        return newton.maximise(replace(self, mu=0.0), from_zero)[1]

    def _search(self, y: Sample, first: Values) -> tuple[Values, Values]:
        """The profile likelihood is unimodal: follow its slope back from the first failure."""
        y = y.map_times(lambda t: t - column(first))  # so that a short way back is not rounded off
        span = y.last_working()

        def slope(back: Values) -> tuple[Values, Values]:
            location = -span * np.exp(back)
            surface = Likelihood(self.family.standard, y, location, self._scale(y, location))
            return -surface.at(0 * back, 1.0).a, np.nan

        back = falling_root(slope, 0 * first, low=-60.0, tolerance=1e-13)
        location = np.where(back < -59, 0, -span * np.exp(back))[()]
        return first + location, self._scale(y, location)


def likelihood_method(method: Method) -> MaximumLikelihood:
    """Maximum likelihood for the same model."""
    kind = ExponentialLikelihood if method.family.standard.bounded else MaximumLikelihood
    return kind(method.family, method.mu, method.sigma, method.given)


def _lead(design: Design) -> float:
    """How many scales the location lies before the first observed failure."""
    return float(np.log1p(design.missed[0] / design.at_risk[0]))


def total_exposure(y: Sample, location: Values) -> Values:
    """The time past ``location`` that the units are known to have run, all together."""
    working = (rows for rows in (y.failed, y.survived, y.interval_lower) if rows.size)
    start = column(location)
    return sum((dot(np.maximum(t - start, 0), counts) for t, counts in working), np.float64(0))
