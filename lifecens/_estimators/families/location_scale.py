"""The location-scale families, and how each is known in SciPy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from lifecens._core.arrays import Array, Values
from lifecens._core.data.distributions import LifeDistribution, ScipyDistribution
from lifecens._core.models.location_scale import MU_SIGMA, LocationScale
from lifecens._core.models.model import Distribution, Fixed, Parameter, Theta
from lifecens._core.models.standard import Exponential, ExtremeValue, Logistic, Normal


class ExponentialFamily(LocationScale):
    """Its support starts at μ. An estimated μ is therefore not a regular parameter."""

    def floor(self, fixed: Fixed) -> float:
        return -np.inf if fixed[0] is None else fixed[0]

    def regular(self, fixed: Fixed) -> bool:
        return fixed[0] is not None

    def information(self, slopes: Sequence[Values], hessian: Array, free: Sequence[int]) -> Array:
        """In μ the likelihood has a slope instead of a curvature, and the variance 1/slope²."""
        information = -hessian
        if 0 in free:
            information[0, 0] += slopes[0] ** 2
        return information

    def with_hazard_times(self, theta: Theta, factor: Values) -> Theta:
        return theta[0], theta[1] / factor


def _expon(mu: float, sigma: float) -> Any:
    return scipy.stats.expon(loc=mu, scale=sigma)


def _weibull(mu: float, sigma: float) -> Any:
    return scipy.stats.weibull_min(1 / sigma, scale=np.exp(mu))


def _rayleigh(mu: float, sigma: float) -> Any:
    return scipy.stats.rayleigh(scale=np.exp(mu) / np.sqrt(2))


def _lognorm(mu: float, sigma: float) -> Any:
    return scipy.stats.lognorm(sigma, scale=np.exp(mu))


def _fisk(mu: float, sigma: float) -> Any:
    return scipy.stats.fisk(1 / sigma, scale=np.exp(mu))


def _norm(mu: float, sigma: float) -> Any:
    return scipy.stats.norm(mu, sigma)


def _logistic(mu: float, sigma: float) -> Any:
    return scipy.stats.logistic(mu, sigma)


LOCATION_SCALE = (Parameter("location", 0), Parameter("scale", 1, "power"))
SCALE_SHAPE = (Parameter("scale", 0, "exp"), Parameter("shape", 1, "power", -1))
LAMBDA = (Parameter("lambda", 0, "exp", 2),)

EXPONENTIAL = ExponentialFamily(
    "exponential", LOCATION_SCALE, _expon, Exponential(), log_time=False
)
WEIBULL = LocationScale("Weibull", SCALE_SHAPE, _weibull, ExtremeValue())
RAYLEIGH = LocationScale("Rayleigh", LAMBDA, _rayleigh, ExtremeValue(), fixed=(None, 0.5))
LOGNORMAL = LocationScale("lognormal", MU_SIGMA, _lognorm, Normal())
LOGLOGISTIC = LocationScale("loglogistic", SCALE_SHAPE, _fisk, Logistic())
NORMAL = LocationScale("normal", MU_SIGMA, _norm, Normal(), log_time=False)
LOGISTIC = LocationScale("logistic", MU_SIGMA, _logistic, Logistic(), log_time=False)

FAMILIES = (WEIBULL, LOGNORMAL, LOGLOGISTIC, NORMAL, EXPONENTIAL, RAYLEIGH)


def recognise(
    distribution: Any, families: tuple[LocationScale, ...] = FAMILIES
) -> Distribution | None:
    """A frozen SciPy distribution in the terms of the first of ``families`` that holds it."""
    return next(filter(None, (family.match(distribution.ppf) for family in families)), None)


def as_life_distribution(distribution: Any) -> LifeDistribution:
    """Our own families are simulated several times as fast as through SciPy."""
    frozen = ScipyDistribution(distribution)
    return recognise(distribution, (EXPONENTIAL, *FAMILIES)) or frozen
