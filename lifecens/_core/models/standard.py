"""The standard distributions, on z = (y − μ)/σ. All densities are log-concave.

Everything is computed from logarithms, so that far tails keep their digits.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from lifecens._core.arrays import Array, Values, nowhere


@dataclass(frozen=True)
class Standard(ABC):
    """Five methods define a standard distribution; the others may be made more precise."""

    mean: ClassVar[float] = 0.0
    lowest: ClassVar[float] = -math.inf  # where the support starts
    memoryless: ClassVar[bool] = False  # whether the hazard is constant from there on
    # Which of μ (0) and σ (1) multiplies the hazard by a constant factor, if either does.
    hazard_axis: ClassVar[int | None] = None

    @property
    def proportional_hazards(self) -> bool:
        """Whether μ multiplies the hazard by a constant, as in the Weibull, which has shortcuts."""
        return self.hazard_axis == 0

    @abstractmethod
    def logpdf(self, z: Values) -> Values: ...

    @abstractmethod
    def slopes(self, z: Values) -> tuple[Values, Values]:
        """The first and second derivatives of ``logpdf``."""

    @abstractmethod
    def logsf(self, z: Values) -> Values: ...

    @abstractmethod
    def at_hazard(self, hazard: Values) -> Values:
        """The z where ``-logsf(z) == hazard``."""

    @abstractmethod
    def log_mgf(self, s: Values) -> Values:
        """log E[exp(s Z)], which gives the mean life on log time."""

    def logcdf(self, z: Values) -> Values:
        return log1mexp(-self.logsf(z))

    def log_hazard(self, z: Values) -> Values:
        return self.logpdf(z) - self.logsf(z)

    def log_hazard_slope(self, z: Values) -> Values:
        return self.slopes(z)[0] + np.exp(self.log_hazard(z))

    def quantile(self, p: Values) -> Values:
        return self.at_hazard(-np.log1p(-p))

    def failed_terms(self, z: Values) -> tuple[Values, Values, Values]:
        """A failure's log-likelihood, and its two derivatives by z."""
        return self.logpdf(z), *self.slopes(z)

    def right_terms(self, z: Values) -> tuple[Values, Values, Values]:
        """A survivor's log-likelihood, and its two derivatives by z."""
        value, (density, slope, _) = self.logsf(z), self.failed_terms(z)
        first = -np.exp(density - value)
        return value, first, first * (slope - first)

    def left_terms(self, z: Values) -> tuple[Values, Values, Values]:
        """A left-censored unit's log-likelihood, and its two derivatives by z."""
        value, (density, slope, _) = self.logcdf(z), self.failed_terms(z)
        first = np.exp(density - value)
        return value, first, first * (slope - first)

    def interval_terms(self, low: Values, high: Values) -> tuple[Values, Values, Values]:
        """log P for P = F(high) − F(low), and the density at each end divided by P."""
        value, densities, _ = self.between(np.array([low, high]))
        return value, densities[0], densities[1]

    def between(self, ends: Array) -> tuple[Array, Array, Array]:
        """For both ends on a first axis: log P, and the density and its slope divided by P."""
        tails = self.logsf(ends)
        value = tails[0] + np.log(-np.expm1(tails[1] - tails[0]))
        if not nowhere(far := ends[1] < -30.0):  # survival rounds to 1 here
            below, top = self.logcdf(ends)
            value = np.where(far, top + log1mexp(top - below), value)
        density, slope, _ = self.failed_terms(ends)
        ratio = np.exp(density - value)
        return value, ratio, slope * ratio


def log1mexp(x: Values) -> Values:
    """log(1 − exp(−x)) for x ≥ 0."""
    return np.log(-np.expm1(-x))


@dataclass(frozen=True)
class ExtremeValue(Standard):
    """The smallest extreme value distribution: the logarithm of a standard exponential."""

    mean = -np.euler_gamma
    hazard_axis = 0

    def logpdf(self, z: Values) -> Values:
        return z - np.exp(z)

    def slopes(self, z: Values) -> tuple[Values, Values]:
        return self.failed_terms(z)[1:]

    def failed_terms(self, z: Values) -> tuple[Values, Values, Values]:
        fall = -np.exp(z)
        curvature = np.maximum(fall, -1e304)  # finite, so that a zero density cancels it
        return z + fall, 1.0 + curvature, curvature

    def logsf(self, z: Values) -> Values:
        return -np.exp(z)

    def at_hazard(self, hazard: Values) -> Values:
        return np.log(hazard)

    def log_mgf(self, s: Values) -> Values:
        return special.gammaln(1 + s)

    def logcdf(self, z: Values) -> Values:
        return np.where(z < -40, z, super().logcdf(z))

    def log_hazard(self, z: Values) -> Values:
        return z

    def log_hazard_slope(self, z: Values) -> Values:
        return 1.0

    def right_terms(self, z: Values) -> tuple[Values, Values, Values]:
        return (self.logsf(z),) * 3

    def left_terms(self, z: Values) -> tuple[Values, Values, Values]:
        hazard = np.exp(np.clip(z, -40, 700))  # below −40, the chance to fail is exp(z)
        failed = -np.expm1(-hazard)
        ratio = hazard * np.exp(-hazard) / failed
        return np.log(failed) + np.minimum(z + 40, 0), ratio, ratio * (1 - hazard - ratio)

    def between(self, ends: Array) -> tuple[Array, Array, Array]:
        if not nowhere(far := ends[1] < -600.0):  # The hazard would underflow, so it is scaled up.
            value, ratio, bend = self.between(np.where(far, ends - ends[1] - 500.0, ends))
            return np.where(far, value + 500.0 + ends[1], value), ratio, bend
        hazards = np.exp(np.minimum(ends, 700.0))
        loss = np.expm1(hazards[0] - hazards[1])
        ratio = hazards / -loss
        ratio[1] *= 1.0 + loss
        return np.log(-loss) - hazards[0], ratio, ratio * (1.0 - hazards)


@dataclass(frozen=True)
class Normal(Standard):
    """The standard normal distribution."""

    def logpdf(self, z: Values) -> Values:
        return -0.5 * (z * z + math.log(2 * math.pi))

    def slopes(self, z: Values) -> tuple[Values, Values]:
        return -z, -1.0

    def logsf(self, z: Values) -> Values:
        return special.log_ndtr(-z)

    def at_hazard(self, hazard: Values) -> Values:
        return -special.ndtri_exp(-hazard)

    def log_mgf(self, s: Values) -> Values:
        return s * s / 2

    def logcdf(self, z: Values) -> Values:
        return special.log_ndtr(z)

    def log_hazard(self, z: Values) -> Values:
        return -np.log(math.sqrt(math.pi / 2) * special.erfcx(z / math.sqrt(2)))


@dataclass(frozen=True)
class Logistic(Standard):
    """The standard logistic distribution."""

    def logpdf(self, z: Values) -> Values:
        size = np.abs(z)
        return -size - 2 * np.log1p(np.exp(-size))

    def slopes(self, z: Values) -> tuple[Values, Values]:
        slope = -np.tanh(z / 2)
        return slope, (slope * slope - 1) / 2

    def logsf(self, z: Values) -> Values:
        return self.logcdf(-z)

    def at_hazard(self, hazard: Values) -> Values:
        return hazard + log1mexp(hazard)

    def log_mgf(self, s: Values) -> Values:
        return np.where(s < 1, -np.log(np.abs(np.sinc(s))), np.inf)[()]

    def logcdf(self, z: Values) -> Values:
        return np.minimum(z, 0) - np.log1p(np.exp(-np.abs(z)))  # several times SciPy's speed

    def log_hazard(self, z: Values) -> Values:
        return self.logcdf(z)


@dataclass(frozen=True)
class Exponential(Standard):
    """The standard exponential distribution, which starts at z = 0."""

    mean = 1.0
    lowest = 0.0
    memoryless = True
    hazard_axis = 1

    def logpdf(self, z: Values) -> Values:
        return self.log_hazard(z) - z

    def slopes(self, z: Values) -> tuple[Values, Values]:
        return -1.0, 0.0

    def logsf(self, z: Values) -> Values:
        return -np.maximum(z, 0)

    def at_hazard(self, hazard: Values) -> Values:
        return hazard

    def log_mgf(self, s: Values) -> Values:
        return -np.log(np.maximum(1 - s, 0))

    def log_hazard(self, z: Values) -> Values:
        return np.where(z < 0, -np.inf, 0 * np.sign(z))[()]  # the sign hands NaN on

    def log_hazard_slope(self, z: Values) -> Values:
        return 0.0
