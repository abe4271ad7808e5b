"""The location-scale families, and how each is known in SciPy."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from lifecens._core.data.distributions import LifeDistribution, ScipyDistribution, modelled
from lifecens._core.models.location_scale import MU_SIGMA, LocationScale
from lifecens._core.models.model import Distribution, Parameter
from lifecens._core.models.standard import ExtremeValue, Logistic, Normal
from lifecens._estimators.families.exponential import EXPONENTIAL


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


SCALE_SHAPE = (Parameter("scale", 0, "exp"), Parameter("shape", 1, "power", -1))
LAMBDA = (Parameter("lambda", 0, "exp", 2),)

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
    """Convert a SciPy distribution for simulation, to a faster family of ours if possible."""
    frozen = ScipyDistribution(distribution)
    return modelled(distribution) or recognise(distribution, (EXPONENTIAL, *FAMILIES)) or frozen
