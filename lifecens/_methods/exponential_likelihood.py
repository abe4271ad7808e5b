"""Maximum likelihood for the exponential, whose likelihood has corners in the location."""

from dataclasses import dataclass

import numpy as np

from lifecens._data.arrays import Array, Values, column, dot, only_where
from lifecens._data.design import Design
from lifecens._data.sample import Sample
from lifecens._methods import existence, linear_estimates, location_scale_likelihood
from lifecens._methods.base import Method
from lifecens._methods.likelihood import Likelihood
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._methods.spacings import Spacings
from lifecens._models.distribution import Distribution
from lifecens._models.families import EXPONENTIAL
from lifecens._models.parameter import Theta
from lifecens._numerics.roots import falling_root


@dataclass(frozen=True)
class ExponentialLikelihood(MaximumLikelihood):
    def solve(self, y: Sample) -> Theta:
        location = self.fixed[0]
        if y.truncated:
            if location is None:
                raise ValueError(
                    "The exponential's location cannot be estimated from data with entry ages or "
                    "horizons; fix it, as in ExponentialMLE(location=0)"
                )
            return super().solve(y)
        if location is not None:
            return location, _scale(y, location)
        first = y.first_failed()
        exists = existence.obstacles(self.family, self.fixed, y, first, y.last_working()).none
        if y.right_censored:  # the likelihood rises up to the first failure
            return first, only_where(exists, _scale(y, first))
        design = y.design
        if design is not None:
            # Lack of memory splits the likelihood into the chance to reach the first observed
            # failure and what follows it.
            scale = _scale(y._replace(left=y.left.select(slice(0))), first)
            return first - scale * _lead(design), only_where(exists, scale)
        return _search(y, only_where(exists, first))

    def weights(self, design: Design) -> Array | None:
        known = self.fixed[0] is not None
        if len(design.gaps) or (known and design.missed[0]):
            return None
        scale = design.at_risk / design.failures
        if known:
            return linear_estimates.known_location(scale)
        scale[0] = 0
        return np.stack([linear_estimates.first_failure(design) - _lead(design) * scale, scale])


def _scale(y: Sample, location: Values) -> Values:
    """The best scale for a given location."""
    if y.right_censored:
        return total_exposure(y, location) / y.failed.units
    from_zero = y.map_times(lambda t: t - column(location))
    return location_scale_likelihood.maximise(EXPONENTIAL, (0.0, None), from_zero)[1]


def _search(y: Sample, first: Values) -> Theta:
    """The profile likelihood is unimodal: follow its slope back from the first failure."""
    y = y.map_times(lambda t: t - column(first))  # so that a short way back is not rounded off
    span = y.last_working()

    def slope(back: Values) -> tuple[Values, Values]:
        location = -span * np.exp(back)
        best = Distribution(EXPONENTIAL, (location, _scale(y, location)))
        return -Likelihood.around(best, y, [0]).at_origin().gradient[0], np.nan

    back = falling_root(slope, 0 * first, low=-60.0, tolerance=1e-13)
    location = np.where(back < -59, 0, -span * np.exp(back))[()]
    return first + location, _scale(y, location)


def _lead(design: Design) -> float:
    """How many scales the location lies before the first observed failure."""
    return float(np.log1p(design.missed[0] / design.at_risk[0]))


def total_exposure(y: Sample, location: Values) -> Values:
    """The time past ``location`` that the units are known to have run, all together."""
    working = (rows for rows in (y.failed, y.survived, y.interval_lower) if rows.size)
    start = column(location)
    return sum((dot(np.maximum(r.times - start, 0), r.counts) for r in working), np.float64(0))


def likelihood_method(method: Method) -> MaximumLikelihood:
    """Maximum likelihood for the same model."""
    if isinstance(method, MaximumLikelihood):
        return method
    if isinstance(method, Spacings):
        return method.likelihood
    kind = ExponentialLikelihood if method.family == EXPONENTIAL else MaximumLikelihood
    return kind(method.family, method.fixed, method.given)
