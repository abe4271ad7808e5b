"""The number of failures in a fleet whose units each have a chance of their own."""

from typing import NamedTuple

import numpy as np
from scipy import special

from lifecens._data.arrays import Array, dot
from lifecens._inference.forecast.fleet import Fleet

# Log factors on the hazard: dense near 0, where a large fleet needs the digits.
_FACTORS = 0.02 * np.sinh(np.linspace(-8.7, 8.7, 401))


class Counts(NamedTuple):
    """Distributions of a count, each a binomial plus a constant.

    Three numbers match the true mean, variance and skewness. The match is exact for units of one
    age, and stays close where some units are sure to fail and the others unlikely to.
    """

    shift: Array
    trials: Array
    chance: Array

    @classmethod
    def at_links(cls, fleet: Fleet, growths: Array, links: Array) -> "Counts":
        """With all ``growths`` multiplied by the factor that gives the fleet each of ``links``."""
        growths = growths.clip(1e-12 * growths.max(initial=1e-200, where=growths < np.inf), 1e100)
        growths = growths / np.exp(fleet.link(growths))
        reached = fleet.link(np.exp(_FACTORS)[:, None] * growths)
        factors = np.exp(links + np.interp(links, reached, _FACTORS - reached))
        hazards = (factors[:, None] * growths).clip(1e-100, 200)
        failing, lasting = -np.expm1(-hazards), np.exp(-hazards)
        variance = dot(failing * lasting, fleet.counts)
        chance = dot(failing * failing * lasting, fleet.counts) / variance
        spared = dot(failing * lasting * lasting, fleet.counts) / variance
        shift = dot(failing, fleet.counts) - variance / spared
        return cls(shift, variance / (chance * spared), chance)

    def at_most(self, count: float) -> Array:
        above = count - self.shift
        inside = special.betaincc(above + 1, self.trials - above, self.chance)
        return np.where(above <= -1, 0, np.where(above >= self.trials, 1, inside))

    def quantile(self, weights: Array, level: float, most: float) -> float:
        """The least count that a mixture of these stays within with a chance of ``level``."""
        low, high = -1, int(np.ceil(most))
        trial, stride = int(np.clip(self._guess(weights, level), 0, high - 1)), 1
        while high - low > 1:  # ever longer strides from the guess, and then bisection
            if dot(self.at_most(trial), weights) >= level:
                high, trial = trial, max(trial - stride, (low + trial) // 2)
            else:
                low, trial = trial, min(trial + stride, (trial + high) // 2)
            stride *= 2
        return high

    def _guess(self, weights: Array, level: float) -> float:
        """The quantile of the normal distribution with the mixture's mean and variance."""
        means = self.shift + self.trials * self.chance
        mean = dot(means, weights)
        variance = dot(self.trials * self.chance * (1 - self.chance) + (means - mean) ** 2, weights)
        return np.nan_to_num(np.rint(mean + special.ndtri(level) * np.sqrt(variance)))
