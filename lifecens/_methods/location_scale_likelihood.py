"""The maximum for a location-scale family, whose likelihood is concave."""

import numpy as np

from lifecens._data.arrays import BLOCK, Values, at_least, column, dot, only_where
from lifecens._data.rows import NO_ROWS, Rows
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
        # Centring on the failures keeps the Hessian well conditioned.
        centre, spread = _failure_moments(y, np.minimum(first, last), np.maximum(first, last))
        share = failed_share(y)
        if sigma is None:
            # Take the failures for the earliest lives, but leave no row far-fetched.
            early, middle, late = standard.quantile(np.multiply.outer((0.12, 0.5, 0.88), share))
            least = np.maximum((last - centre) / 4, (centre - first) / 12)
            unit, a = np.maximum(2.35 * spread / (late - early), least), -middle
        else:
            unit, a = sigma, (last - centre) / sigma - standard.quantile(share)
    free = [axis for axis in (0, 1) if fixed[axis] is None]
    start = [only_where(exists, np.zeros(first.shape)[()] + (a, 0.0)[axis]) for axis in free]
    likelihood = Likelihood(Distribution(family, (centre, unit)), y.observations(), free)
    return likelihood.distribution(newton.climb(likelihood, start).point).theta


def failed_share(y: Sample) -> Values:
    """The share of units that failed, kept short of 1."""
    failures, units = y.failures, y.units
    return np.minimum(failures / units, 1 - 0.5 / (1 + units))


def _failure_moments(y: Sample, low: Values, high: Values) -> tuple[Values, Values]:
    """The mean and the standard deviation of the failure times, near enough for a start."""
    span, first, second = at_least(high - low, 1e-300), 0.0, 0.0
    lower, upper = y.interval_lower, y.interval_upper
    middles = Rows((lower.times + upper.times) / 2.0, upper.counts) if upper.size else NO_ROWS
    for block in y.failed, y.left, middles:
        for times, counts, *_ in block.pieces(BLOCK):
            x = np.fmin(np.fmax((times - column(low)) / column(span), 0.0), 1.0)
            first, second = first + dot(x, counts), second + dot(x * x, counts)
    failures = y.failures
    mean = first / failures
    return low + span * mean, span * abs(second / failures - mean * mean) ** 0.5
