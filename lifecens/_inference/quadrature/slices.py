"""The inner integral: over the location a, at given values of s.

Each kind of slices takes the numbers of some samples and a row of s for each. It has ``log_mass``,
the integral over a; ``tail``, the distribution of a given s; and ``nodes``, a rule for any other
expectation over a.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from lifecens._data.arrays import Array, dot
from lifecens._inference.quadrature.integrand import Integrand, sum_over_times
from lifecens._inference.quadrature.tables import Table
from lifecens._inference.quadrature.windows import LogDensity, find_window
from lifecens._models.standard import Exponential, ExtremeValue, log1mexp


class Slices(ABC):
    probes: ClassVar[int] = 40  # with which to look for the mass in s
    smooth: ClassVar[bool] = True  # whether ``tail`` has no corner

    log_mass: Array

    def __init__(self, integrand: Integrand, rows: Array, s: Array, depth: float) -> None:
        self.integrand, self.rows, self.s, self.depth = integrand, rows, s, depth
        self.b = np.exp(s)

    @property
    def rough_log_mass(self) -> Array:
        return self.log_mass

    @abstractmethod
    def tail(self, which: Array, a: Array, sign: Array) -> tuple[Array, Array]:
        """In the rows ``which``, the chance below (``sign`` 1) or above (−1) a, and the density."""

    @abstractmethod
    def nodes(self, count: int) -> tuple[Array, Array]:
        """Values of a and their log weights, for one sample, as ``(slices, count)``."""

    def _rule(self, log_density: LogDensity, count: int) -> tuple[Array, Array]:
        """For a variable whose distribution is the same in all slices."""
        window, _ = find_window(log_density, np.array([-9.0]), np.array([9.0]), self.depth, 40)
        points, log_steps = window.nodes(count)
        return points, special.log_softmax(log_density(self.rows, points) + log_steps)


class TabulatedSlices(Slices):
    """Any family and censoring: each slice is integrated numerically."""

    probes = 12

    def __init__(self, integrand: Integrand, rows: Array, s: Array, depth: float) -> None:
        super().__init__(integrand, rows, s, depth)
        self._samples = np.repeat(rows, s.shape[1])
        # As σ changes, the best line on probability paper turns about a point among the data.
        failures, units = integrand.failures[self._samples], integrand.units[self._samples]
        centre = (self.b.ravel() - 1) * integrand.standard.quantile(failures / (failures + units))
        reach = 2 * np.sqrt(2 * depth / failures) + depth / (2 * failures)
        self._window, self._rough = find_window(
            self._log_density, centre - reach, centre + reach, depth, self.probes
        )

    @property
    def rough_log_mass(self) -> Array:
        return self._rough.reshape(self.s.shape)

    @cached_property
    def log_mass(self) -> Array:  # type: ignore[override]
        return self._table.log_total.reshape(self.s.shape)

    def tail(self, which: Array, a: Array, sign: Array) -> tuple[Array, Array]:
        count = self.s.shape[1]
        return self._table.tail(which[:, None] * count + np.arange(count), a, sign)

    def nodes(self, count: int) -> tuple[Array, Array]:
        a, log_masses = self._log_masses(count)
        return a, special.log_softmax(log_masses, axis=1)

    @cached_property
    def _table(self) -> Table:
        return Table.of(self._window, self._log_masses(8 * round(self.depth / 3))[1], split=2)

    def _log_masses(self, count: int) -> tuple[Array, Array]:
        a, log_steps = self._window.nodes(count)
        return a, self._log_density(np.arange(len(a)), a) + log_steps

    def _log_density(self, slices: Array, a: Array) -> Array:
        return self.integrand.log_density(self._samples[slices], a, self.s.reshape(-1, 1)[slices])


class GammaSlices(Slices):
    """The right-censored Weibull: with T = Σ exp(b·x) over all units, T·exp(−a) is gamma."""

    def __init__(self, integrand: Integrand, rows: Array, s: Array, depth: float) -> None:
        super().__init__(integrand, rows, s, depth)
        failed, self._shape = integrand.failed, integrand.seen[rows]
        every = failed.plus(integrand.survived)
        top = every.latest()[:, None]
        every = every._replace(times=every.times - top)
        total = sum_over_times(lambda b, x: np.exp(b * x), rows, (self.b,), every)
        self._log_total = np.log(total) + self.b * top[rows]
        failed_sum = dot(failed.times[rows], failed.counts[rows])[:, None]
        self.log_mass = (
            integrand.log_factor(rows, s) + self.b * failed_sum - self._shape * self._log_total
        )

    def tail(self, which: Array, a: Array, sign: Array) -> tuple[Array, Array]:
        shape, log_gamma = self._shape[which], np.minimum(self._log_total[which] - a, 700)
        gamma, below = np.exp(log_gamma), sign[:, 0] > 0
        chance = np.empty(a.shape)
        chance[below] = special.gammaincc(shape[below], gamma[below])
        chance[~below] = special.gammainc(shape[~below], gamma[~below])
        return chance, np.exp(shape * log_gamma - gamma - special.gammaln(shape))

    def nodes(self, count: int) -> tuple[Array, Array]:
        log_gamma, log_weights = self._rule(lambda _, v: self._shape * v - np.exp(v), count)
        return self._log_total.T - log_gamma, log_weights


class BetaSlices(Slices):
    """The exponential under a design: survival to the first observed failure is beta.

    Lack of memory makes it independent of all that follows, which tells of s alone.
    """

    smooth = False  # the location cannot pass the first failure

    def __init__(self, integrand: Integrand, rows: Array, s: Array, depth: float) -> None:
        super().__init__(integrand, rows, s, depth)
        first = integrand.failed.times[rows, :1]
        self._missed = integrand.left.counts[rows].sum(axis=1, keepdims=True)
        self._running = integrand.units[rows, None] - self._missed
        self._largest = self.b * first
        # The same z at the first failure in every slice, so that its own factor is a constant.
        self.log_mass = integrand.log_density(rows, self._largest - 1, s)

    def tail(self, which: Array, a: Array, sign: Array) -> tuple[Array, Array]:
        z = np.maximum(self._largest[which] - a, 0)
        running, missed = self._running[which], self._missed[which]
        if not missed.any():
            survival = np.exp(-running * z)
            chance = np.where(sign > 0, survival, -np.expm1(-running * z))
            return chance, running * survival * (z > 0)
        below = sign > 0
        shapes = np.where(below, running, missed + 1), np.where(below, missed + 1, running)
        chance = special.betainc(*shapes, np.where(below, np.exp(-z), -np.expm1(-z)))
        log_density = missed * log1mexp(z) - running * z - special.betaln(running, missed + 1)
        return chance, np.exp(log_density)

    def nodes(self, count: int) -> tuple[Array, Array]:
        def log_density(_: Array, log_z: Array) -> Array:
            z = np.exp(log_z)
            return log_z - self._running * z + self._missed * log1mexp(z)

        log_z, log_weights = self._rule(log_density, count)
        return self._largest.T - np.exp(log_z), log_weights


def kind_of_slices(integrand: Integrand) -> type[Slices]:
    if isinstance(integrand.standard, Exponential):
        return BetaSlices
    if integrand.right_censored and isinstance(integrand.standard, ExtremeValue):
        return GammaSlices
    return TabulatedSlices
