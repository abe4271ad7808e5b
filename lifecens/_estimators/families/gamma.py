"""The gamma family, with θ = (log scale, log shape)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from scipy import special

from lifecens._core.arrays import Array, Values, nowhere
from lifecens._core.models.model import Distribution, Fixed, Model, Parameter, Step, Theta
from lifecens._estimators.families.shaped import Shaped


@dataclass(frozen=True)
class Gamma(Shaped):
    """The gamma distribution, as a model of log time."""

    name = "gamma"
    parameters = (Parameter("shape", 1, "exp"), Parameter("scale", 0, "exp"))

    def logpdf(self, theta: Theta, y: Values) -> Values:
        return log_gamma_logpdf(np.exp(theta[1]), y - theta[0])

    def density_slopes(self, theta: Theta, y: Values) -> tuple[Values, Values]:
        shape = np.exp(theta[1])
        first = -shape * np.expm1(y - (theta[0] + theta[1]))
        return first, first - shape

    def logsf(self, theta: Theta, y: Values) -> Values:
        return log_gamma_logsf(np.exp(theta[1]), y - theta[0])

    def logcdf(self, theta: Theta, y: Values) -> Values:
        return log_gamma_logcdf(np.exp(theta[1]), y - theta[0])

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        return theta[0] + log_gamma_at_hazard(np.exp(theta[1]), hazard)

    def mean(self, theta: Theta) -> Values:
        return theta[0] + theta[1]

    def units(self, origin: Theta) -> tuple[Values, Values]:
        spread = (1 + np.exp(origin[1])) ** -0.5  # of log life, once the shape is large
        return spread, spread

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        sigma, hazard = pilot.theta[1], -np.log1p(-p)
        # About the shape that gives log life the pilot's variance.
        log_shape = np.log(0.6 / sigma + 0.5 / sigma**2) if fixed[1] is None else fixed[1]
        y = pilot.family.at_hazard(pilot.theta, hazard)
        return [(y - self.at_hazard((0.0, log_shape), hazard), log_shape)]

    def freeze(self, theta: Theta) -> Any:
        return scipy.stats.gamma(np.exp(theta[1]), scale=np.exp(theta[0]))

    def for_search(self, fixed: Fixed) -> Model:
        return GammaAboutMean() if fixed == (None, None) else self


@dataclass(frozen=True)
class GammaAboutMean(Gamma):
    """For searches only: a step in the shape keeps the mean, which is nearly independent of it.

    That keeps the Hessian well conditioned at any shape, but needs both parameters to be free.
    """

    def move(self, origin: Theta, step: Step) -> Theta:
        return origin[0] + self.units(origin)[0] * step[0] - step[1], origin[1] + step[1]


GAMMA = Gamma()


# --------------------------------------------------------------------------------------------------
# The logarithm y of a standard gamma variate, with tails that do not underflow.


_TINY = 1e-280  # below which SciPy's incomplete gamma functions lose their digits


def log_gamma_logpdf(shape: Values, y: Values) -> Values:
    """shape·y − exp(y) − log Γ(shape), arranged so that nothing cancels at a large shape."""
    offset = y - np.log(shape)
    return shape * (offset - np.expm1(offset)) + _log_peak(shape)


def _log_peak(shape: Values) -> Values:
    square = shape**-2.0
    stirling = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / shape
    direct = shape * (np.log(shape) - 1) - special.gammaln(shape)
    return np.where(shape > 25, np.log(shape / (2 * math.pi)) / 2 - stirling, direct)


def log_gamma_logcdf(shape: Values, y: Values) -> Values:
    return _log_tail(shape, y, upper=False)


def log_gamma_logsf(shape: Values, y: Values) -> Values:
    return _log_tail(shape, y, upper=True)


def _log_tail(shape: Values, y: Values, upper: bool) -> Values:
    """The log of either tail, computed from the one that lies away from the mean.

    Below x = 1 SciPy's upper tail takes twenty times as long, so there the lower one is used while
    it leaves twelve digits. Very early, the first term of its series is all of it.
    """
    x = np.exp(y)
    late = np.asarray(x > np.where(shape > 2e-4, np.maximum(shape, 1), shape))
    chance, shape, x, y = np.empty(late.shape), *np.broadcast_arrays(shape, x, y)
    for chosen, tail in (late, special.gammaincc), (~late, special.gammainc):
        chance[chosen] = tail(shape[chosen], x[chosen])
    value = np.where(late == upper, np.log(chance), np.log1p(-chance))
    if not nowhere(far := (y <= -40) | ((chance < _TINY) & (y < np.inf))):
        shape, y = shape[far], y[far]
        logs = shape * y - special.gammaln(shape + 1)
        if not nowhere(summed := y > -40):
            logs[summed] = _far_tail(shape[summed], y[summed])
        other = np.where(logs < -1, np.log1p(-np.exp(logs)), np.log(-np.expm1(logs)))
        value[far] = np.where(late[far] == upper, logs, other)
    return value[()]


def _far_tail(shape: Array, y: Array) -> Array:
    """The density times a continued fraction, which converges in a few terms this far out."""
    x = np.exp(np.minimum(y, 700))
    above = below = np.zeros_like(x)
    for n in range(16, 0, -1):
        above = n * (shape - n) / (x - shape + 2 * n + 1 + above)
        below = n * x / (shape + 2 * n + below)
        below = -(shape + n - 1) * x / (shape + 2 * n - 1 + below)
    return log_gamma_logpdf(shape, y) - np.log(
        np.where(x > shape, x - shape + 1 + above, shape + below)
    )


def log_gamma_at_hazard(shape: Values, hazard: Values) -> Values:
    """The y at which −logsf is ``hazard``."""
    failed = -np.expm1(-hazard)
    x = np.where(
        hazard < 1,
        special.gammaincinv(shape, failed),
        special.gammainccinv(shape, np.exp(-np.minimum(hazard, 600))),
    )
    y = np.where(x < 1e-200, (np.log(failed) + special.gammaln(shape + 1)) / shape, np.log(x))
    if np.any(hazard > 600):  # survival underflows, so go on by Newton's method in x
        x = x + hazard - 600
        for _ in range(8):
            tail = log_gamma_logsf(shape, np.log(x))
            x = x + x * (tail + hazard) * np.exp(tail - log_gamma_logpdf(shape, np.log(x)))
        y = np.where(hazard > 600, np.log(np.where(hazard < 1e15, x, hazard)), y)
    return y[()]
