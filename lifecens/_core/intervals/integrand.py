"""The function that is integrated, in coordinates where it is well behaved.

Around a reference (μ₀, σ₀), usually the estimate, a time is x = (y − μ₀)/σ₀ and its standardised
value is z = b·x − a, with b = σ₀/σ and a = (μ − μ₀)/σ. In a and s = log b, the measure dμ dσ/σ is
da ds/b, and the polynomial tails of μ and σ become exponential ones.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from lifecens._core.arrays import BLOCK, Array, Values, dot
from lifecens._core.data.sample import Rows, Sample
from lifecens._core.models.standard import Standard, log1mexp
from lifecens._core.numerics.quadrature import LogDensity, Table, find_window

_NARROW = 1e-5  # in z; the chance of a narrower interval is its density times its width


class Integrand:
    """The likelihood times dμ dσ/σ, for a batch of samples on the family's scale.

    One sample is a batch of one. Methods take the numbers of some samples as ``rows``, and a row
    of points for each.
    """

    def __init__(self, standard: Standard, y: Sample, mu: Values, sigma: Values) -> None:
        self.standard = standard
        self.mu, self.sigma = (v.reshape(-1, 1) for v in np.broadcast_arrays(mu, sigma))
        self.size = len(self.mu)
        self.failed, self.survived = self._scaled(y.failed), self._scaled(y.survived)
        self.left, self.right_censored = self._scaled(y.left), y.right_censored
        self.lower, self.upper = self._scaled(y.interval_lower), self._scaled(y.interval_upper)
        self.seen = self.failed.counts.sum(axis=1, keepdims=True)
        self.failures = np.maximum(y.failures, 1) + np.zeros(self.size)
        self.units = y.units + np.zeros(self.size)

    def log_density(self, rows: Array, a: Array, s: Array) -> Array:
        """The log density with respect to da ds, as ``(samples, points)``."""
        return self.log_factor(rows, s) + self.log_probability(rows, a, np.exp(s))

    def log_factor(self, rows: Array, s: Array) -> Array:
        """The part that depends on neither a nor the times."""
        return (self.seen[rows] - 1) * s

    def log_probability(self, rows: Array, a: Array, b: Array) -> Array:
        """The log-likelihood of the standardised times z = b·x − a."""
        standard, total = self.standard, np.zeros(np.broadcast_shapes(a.shape, b.shape))
        for term, *blocks in (
            (lambda a, b, x: standard.logpdf(b * x - a), self.failed),
            (lambda a, b, x: standard.logsf(b * x - a), self.survived),
            (lambda a, b, x: standard.logcdf(b * x - a), self.left),
            (self._between, self.lower, self.upper),
        ):
            if blocks[0].size:
                total += sum_over_times(term, rows, (a, b), *blocks)
        return total

    def _between(self, a: Array, b: Array, low: Array, high: Array) -> Array:
        z, width = b * low - a, b * (high - low)
        top = self.standard.logsf(z)
        value = top + log1mexp(top - self.standard.logsf(z + width))
        if width.min() >= _NARROW:
            return value
        return np.where(width < _NARROW, self.standard.logpdf(z + width / 2) + np.log(width), value)

    def _scaled(self, rows: Rows) -> Rows:
        """Standardise rows to x, as ``(samples, rows)``, with padding set to 0."""
        x = (rows.times - self.mu) / self.sigma
        counts = rows.counts + np.zeros(x.shape)
        return Rows(x if rows.counts.ndim == 1 else np.where(counts, x, 0), counts)


def sum_over_times(
    term: Callable[..., Array], rows: Array, points: tuple[Array, ...], *blocks: Rows
) -> Array:
    """Σ count · term(*points, *times) at each point, in pieces that fit the cache."""
    width, size = max(p.shape[1] for p in points), blocks[0].size
    across = min(max(BLOCK // (4 * width), 1), size)
    down = max(BLOCK // (4 * width * across), 1)
    total = np.zeros((len(rows), width))
    for i in range(0, len(rows), down):
        some = slice(i, i + down)
        for j in range(0, size, across):
            piece = rows[some], slice(j, j + across)
            times = (block.times[piece][..., None] for block in blocks)
            terms = term(*(p[some, None] for p in points), *times)
            counts = blocks[0].counts[piece]
            if not counts.all():
                terms = np.where(counts[..., None], terms, 0)
            total[some] += np.einsum("ijk,ij->ik", terms, counts)
    return total


# --------------------------------------------------------------------------------------------------
# The inner integral: over the location a, at given values of s.
#
# Each kind of slices takes the numbers of some samples and a row of s for each. It has
# ``log_mass``, the integral over a; ``tail``, the distribution of a given s; and ``nodes``, a rule
# for any other expectation over a.


class Slices(ABC):
    """The density of a at given values of s, which have shape ``(samples, slices)``."""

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
        """Nodes and log weights for a variable that has one distribution in all slices."""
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
    if integrand.standard.memoryless:
        return BetaSlices
    if integrand.right_censored and integrand.standard.proportional_hazards:
        return GammaSlices
    return TabulatedSlices
