"""The gamma family, with θ = (log scale, log shape)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from lifecens._data.arrays import Values
from lifecens._models.distribution import Distribution
from lifecens._models.model import Fixed, Model, Step
from lifecens._models.parameter import Parameter, Theta
from lifecens._numerics import log_gamma


@dataclass(frozen=True)
class Gamma(Model):
    name = "gamma"
    parameters = (Parameter("shape", 1, "exp"), Parameter("scale", 0, "exp"))

    def logpdf(self, theta: Theta, y: Values) -> Values:
        return log_gamma.logpdf(np.exp(theta[1]), y - theta[0])

    def logsf(self, theta: Theta, y: Values) -> Values:
        return log_gamma.logsf(np.exp(theta[1]), y - theta[0])

    def logcdf(self, theta: Theta, y: Values) -> Values:
        return log_gamma.logcdf(np.exp(theta[1]), y - theta[0])

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        return theta[0] + log_gamma.at_hazard(np.exp(theta[1]), hazard)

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


@dataclass(frozen=True)
class GammaAboutMean(Gamma):
    """For searches only: a step in the shape keeps the mean, which is nearly independent of it.

    That keeps the Hessian well conditioned at any shape, but needs both parameters to be free.
    """

    def move(self, origin: Theta, step: Step) -> Theta:
        return origin[0] + self.units(origin)[0] * step[0] - step[1], origin[1] + step[1]


GAMMA = Gamma()
