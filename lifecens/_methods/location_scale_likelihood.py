"""The maximum for a location-scale family, whose likelihood is concave."""

import numpy as np

from lifecens._data.arrays import BLOCK, Values, column, dot, only_where
from lifecens._data.sample import Sample
from lifecens._methods import existence, newton, weibull_profile
from lifecens._methods.likelihood import Likelihood
from lifecens._models.distribution import Distribution
from lifecens._models.model import Fixed, Model
from lifecens._models.parameter import Theta
from lifecens._models.standard import ExtremeValue


def maximise(family: Model, fixed: Fixed, y: Sample) -> Theta:
    """μ and σ for any censoring, ignoring truncation; NaN where no finite maximum exists."""
    (mu, sigma), standard = fixed, family.standard
    if mu is None and y.right_censored and isinstance(standard, ExtremeValue):
        found = weibull_profile.solve(y, sigma)
        if found is not None:
            return found
    first, last = y.first_failed(), y.last_working()
    exists = existence.obstacles(family, fixed, y, first, last).none
    if mu is not None:
        # Start wide: steps can halve σ, but infinite spread gets in the way of raising it quickly.
        early = first - mu if standard.lowest == 0 else mu - first
        centre, unit, a = mu, np.maximum(last - mu, early), 0.0
    else:
        # No row is far-fetched for a distribution that spans first..last: start from one.
        centre = _centre(y, np.minimum(first, last), np.maximum(first, last))
        if sigma is None:
            unit, a = (last - first) / 3, -standard.quantile(failed_share(y) / 2)
        else:
            unit, a = sigma, (last - centre) / sigma - standard.quantile(failed_share(y))
    free = [axis for axis in (0, 1) if fixed[axis] is None]
    start = [only_where(exists, np.zeros(np.shape(first))[()] + (a, 0.0)[axis]) for axis in free]
    likelihood = Likelihood(Distribution(family, (centre, unit)), y.observations(), free)
    return likelihood.distribution(newton.climb(likelihood, start).point).theta


def failed_share(y: Sample) -> Values:
    """The share of units that failed, kept short of 1."""
    failures, units = y.failures, y.units
    return np.minimum(failures / units, 1 - 0.5 / (1 + units))


def _centre(y: Sample, low: Values, high: Values) -> Values:
    """The mean failure time, near enough: centring there keeps the Hessian well conditioned."""
    total = 0.0
    shares = (1, y.failed), (1, y.left), (0.5, y.interval_lower), (0.5, y.interval_upper)
    for share, block in shares:
        for rows in block.pieces(BLOCK):
            inside = np.minimum(np.maximum(rows.times, column(low)), column(high))
            total += share * dot(inside, rows.counts)
    return total / y.failures
