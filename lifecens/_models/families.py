"""A family is a standard distribution on time, or on log time, with named parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy  # which loads scipy.stats on first use

from lifecens._data.arrays import Array, Values, column, pick
from lifecens._data.life_distribution import LifeDistribution, ScipyDistribution
from lifecens._models import standard


class Parameter(NamedTuple):
    """A named parameter: ``of`` itself, or exp(power · μ), or σ to the power."""

    name: str
    of: Literal["mu", "exp_mu", "sigma"]
    power: float = 1.0

    @property
    def axis(self) -> int:
        """0 for a function of μ, 1 for a function of σ."""
        return int(self.of == "sigma")


@dataclass(frozen=True)
class Family:
    name: str
    standard: standard.Standard
    parameters: tuple[Parameter, ...]
    freeze: Callable[[float, float], Any]  # from μ and σ to a frozen SciPy distribution
    log_time: bool = True
    sigma: float | None = None  # where the family itself fixes it

    def __hash__(self) -> int:
        return hash(self.name)

    def to_y(self, t: Values) -> Values:
        return np.log(np.maximum(t, 0)) if self.log_time else t

    def to_time(self, y: Values) -> Values:
        return np.exp(y) if self.log_time else y

    def match(self, ppf: Callable[[Array], Array]) -> "Distribution | None":
        """The member of this family that has this quantile function, if any."""
        p = np.array([0.1, 0.9, 0.001, 0.3, 0.6, 0.999])
        with np.errstate(all="ignore"):
            y, z = self.to_y(ppf(p)), self.standard.quantile(p)
            sigma = self.sigma or (y[1] - y[0]) / (z[1] - z[0])
            mu = y[0] - sigma * z[0]
            slack = 1e-9 * sigma + 1e-14 * abs(mu)
            if not (0 < sigma < np.inf and (abs(mu + sigma * z - y) <= slack).all()):
                return None
        return Distribution(self, 0.0 if abs(mu) < 1e-13 * sigma else mu, sigma)


class Distribution(NamedTuple):
    """One distribution of a family, or one for each sample of a batch."""

    family: Family
    mu: Values
    sigma: Values

    def z(self, t: Values) -> Values:
        return (self.family.to_y(t) - self.mu) / self.sigma

    def cumulative_hazard(self, t: Values) -> Values:
        with np.errstate(divide="ignore", over="ignore"):
            return 0.0 - self.family.standard.logsf(self.z(t))

    def time_at_hazard(self, hazard: Array) -> Array:
        y = self.sigma * self.family.standard.at_hazard(hazard)
        y += self.mu
        return self.family.to_time(y)

    def log_hazard(self, t: Values) -> Values:
        y = self.family.to_y(t)
        if not self.family.log_time:
            return self.family.standard.log_hazard(self.z(t)) - np.log(self.sigma)
        # At times 0 and infinity, take the limit. With σ = 1 its two large terms cancel, so they
        # must stay small enough to leave the rest.
        reach = np.where(self.sigma == 1, 800, 1e100)
        y = np.where(np.isinf(y), self.mu + np.sign(y) * reach, y)
        value = self.family.standard.log_hazard((y - self.mu) / self.sigma) - y - np.log(self.sigma)
        return np.where(t < 0, -np.inf, value)[()]

    def with_hazard_times(self, factor: Values) -> "Distribution":
        """For the exponential and the extreme value, whose hazards scale within the family."""
        if self.family.standard.bounded:
            return self._replace(sigma=self.sigma / factor)
        return self._replace(mu=self.mu - self.sigma * np.log(factor))

    def relative_to(self, truth: "Distribution") -> tuple[Values, Values]:
        """μ and σ on the scale where ``truth`` is the standard distribution."""
        return (self.mu - truth.mu) / truth.sigma, self.sigma / truth.sigma

    def take(self, replicates: Any) -> "Distribution":
        return Distribution(self.family, pick(self.mu, replicates), pick(self.sigma, replicates))

    def as_column(self) -> "Distribution":
        """To broadcast each sample's distribution against a row of values."""
        return Distribution(self.family, column(self.mu), column(self.sigma))

    def freeze(self) -> Any:
        return self.family.freeze(float(self.mu), float(self.sigma))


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


LOCATION_SCALE = (Parameter("location", "mu"), Parameter("scale", "sigma"))
SCALE_SHAPE = (Parameter("scale", "exp_mu"), Parameter("shape", "sigma", -1))
MU_SIGMA = (Parameter("mu", "mu"), Parameter("sigma", "sigma"))
LAMBDA = (Parameter("lambda", "exp_mu", 2),)

EXPONENTIAL = Family("exponential", standard.Exponential(), LOCATION_SCALE, _expon, log_time=False)
WEIBULL = Family("Weibull", standard.ExtremeValue(), SCALE_SHAPE, _weibull)
RAYLEIGH = Family("Rayleigh", standard.ExtremeValue(), LAMBDA, _rayleigh, sigma=0.5)
LOGNORMAL = Family("lognormal", standard.Normal(), MU_SIGMA, _lognorm)
LOGLOGISTIC = Family("loglogistic", standard.Logistic(), SCALE_SHAPE, _fisk)
NORMAL = Family("normal", standard.Normal(), MU_SIGMA, _norm, log_time=False)

FAMILIES = (WEIBULL, LOGNORMAL, LOGLOGISTIC, NORMAL, EXPONENTIAL, RAYLEIGH)


def recognise(distribution: Any, families: tuple[Family, ...] = FAMILIES) -> Distribution | None:
    """A frozen SciPy distribution as a member of the first of ``families`` that holds it."""
    return next(filter(None, (family.match(distribution.ppf) for family in families)), None)


def as_life_distribution(distribution: Any) -> LifeDistribution:
    """Our own families are simulated several times as fast as through SciPy."""
    frozen = ScipyDistribution(distribution)
    return recognise(distribution, (EXPONENTIAL, *FAMILIES)) or frozen
