"""The log-likelihood of a censored sample, with analytic derivatives.

With x = (y − centre)/unit and z = b·x − a, it is concave in (a, b) under any mix of censoring.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import BLOCK, Array, Values, column, dot, pick
from lifecens._data.sample import Rows, Sample
from lifecens._models.families import Distribution
from lifecens._models.standard import Standard, log1mexp

# Below this width in z an interval is its density times its width, to eleven digits.
_NARROW = 1e-5


class Surface(NamedTuple):
    """The log-likelihood at a point, and its first and second derivatives there."""

    value: Values
    a: Values
    b: Values
    aa: Values
    ab: Values
    bb: Values


def failure_terms(standard: Standard, z: Array) -> tuple[Values, Values, Values]:
    """A row's log-likelihood and its two derivatives in z; likewise the next two functions."""
    return standard.logpdf(z), *standard.slopes(z)


def survivor_terms(standard: Standard, z: Array) -> tuple[Values, Values, Values]:
    value = standard.logsf(z)
    hazard = np.exp(standard.logpdf(z) - value)
    return value, -hazard, -hazard * (standard.slopes(z)[0] + hazard)


def early_terms(standard: Standard, z: Array) -> tuple[Values, Values, Values]:
    value = standard.logcdf(z)
    ratio = np.exp(standard.logpdf(z) - value)
    return value, ratio, ratio * (standard.slopes(z)[0] - ratio)


def interval_terms(standard: Standard, low: Array, high: Array) -> tuple[Array, Array, Array]:
    """log P for P = F(high) − F(low), and the density at each end divided by P."""
    top = standard.logsf(low)
    value = top + log1mexp(top - standard.logsf(high))
    far = high < -30  # survival rounds to 1 here
    if far.any():
        top = standard.logcdf(high)
        value = np.where(far, top + log1mexp(top - standard.logcdf(low)), value)
    return value, np.exp(standard.logpdf(low) - value), np.exp(standard.logpdf(high) - value)


class Likelihood(NamedTuple):
    """The log-likelihood of ``y``, up to the constant that ``centre`` and ``unit`` bring."""

    standard: Standard
    y: Sample
    centre: Values
    unit: Values

    def at(self, a: Values, b: Values) -> Surface:
        totals: list[Values] = [0.0] * 6
        for counts, terms in self._pieces(column(a), column(b), max(BLOCK // np.size(b + a), 64)):
            for i, term in enumerate(terms):
                totals[i] = totals[i] + _total(term, counts)
        value, first, first_x, second, second_x, second_xx = totals
        failures = self.y.failed.units
        if self.y.failed.size:  # the density's factor b; without failures, b may pass through 0
            some = b + (failures == 0) * (1 - b)
            value = value + failures * np.log(some)
            first_x, second_xx = first_x + failures / some, second_xx - failures / some**2
        return Surface(value, -first, first_x, second, -second_x, second_xx)

    def take(self, replicates: Array) -> "Likelihood":
        centre, unit = pick(self.centre, replicates), pick(self.unit, replicates)
        return Likelihood(self.standard, self.y.take(replicates), centre, unit)

    def _pieces(self, a: Values, b: Values, width: int) -> Iterator[tuple[Array, tuple]]:
        """Counts and terms of some rows at a time: value, ∂z, x ∂z, ∂z², x ∂z², x² ∂z²."""
        y = self.y
        kinds = (y.failed, failure_terms), (y.survived, survivor_terms), (y.left, early_terms)
        for rows, terms in kinds:
            for x, counts in self._slices(rows, width):
                yield counts, _with_powers(x, *terms(self.standard, b * x - a))
        ends = zip(
            self._slices(y.interval_lower, width),
            self._slices(y.interval_upper, width),
            strict=True,
        )
        for (low, counts), (high, _) in ends:
            yield counts, self._interval(low, high, a, b)

    def _slices(self, rows: Rows, width: int) -> Iterator[tuple[Array, Array]]:
        for times, counts in rows.pieces(width):
            yield (times - column(self.centre)) / column(self.unit), counts

    def _interval(self, low: Array, high: Array, a: Values, b: Values) -> tuple:
        z_low, z_high = b * low - a, b * high - a
        value, at_low, at_high = interval_terms(self.standard, z_low, z_high)
        bend_low = self.standard.slopes(z_low)[0] * at_low
        bend_high = self.standard.slopes(z_high)[0] * at_high
        first, first_x = at_high - at_low, at_high * high - at_low * low
        terms = (
            value,
            first,
            first_x,
            bend_high - bend_low - first * first,
            bend_high * high - bend_low * low - first * first_x,
            bend_high * high * high - bend_low * low * low - first_x * first_x,
        )
        narrow = (z_high - z_low) * (1 + abs(z_low)) < _NARROW
        if self.standard.bounded:
            narrow &= z_low >= 0
        if not narrow.any():
            return terms
        middle, width = (low + high) / 2, np.where(high > low, high - low, 1)
        dense = list(_with_powers(middle, *failure_terms(self.standard, b * middle - a)))
        for i, extra in ((0, np.log(b * width)), (2, 1 / b), (5, -1 / (b * b))):
            dense[i] = dense[i] + extra
        return tuple(np.where(narrow, *pair) for pair in zip(dense, terms, strict=True))


def _with_powers(x: Array, value: Values, first: Values, second: Values) -> tuple:
    second_x = second * x
    return value, first, first * x, second, second_x, second_x * x


def _total(term: Values, counts: Array) -> Values:
    if not isinstance(term, np.ndarray):
        return term * counts.sum(axis=-1)
    return dot(term if counts.ndim == 1 else np.where(counts, term, 0), counts)


def around(member: Distribution, y: Sample) -> Likelihood:
    """The likelihood in the coordinates where ``member`` is the point (0, 1)."""
    return Likelihood(member.family.standard, y, member.mu, member.sigma)


def log_likelihood(member: Distribution, y: Sample) -> Values:
    """On the time scale, without a design's combinatorial constant."""
    value = around(member, y).at(0.0, 1.0).value - y.failed.units * np.log(member.sigma)
    return value - _total(*y.failed) if member.family.log_time else value


def information_covariance(member: Distribution, y: Sample, free: list[int]) -> Array:
    """The inverse observed information for (μ/σ̂, log σ), as ``(..., 2, 2)``; 0 where fixed.

    At the start of a support the likelihood has a slope instead of a curvature in μ. Its
    exponential tail then has the variance 1/slope².
    """
    surface = around(member, y).at(np.zeros_like(member.mu)[()], np.ones_like(member.sigma)[()])
    aa, ab, bb = -surface.aa, surface.ab, -surface.bb  # log σ falls as b rises
    if member.family.standard.bounded:
        aa = aa + surface.a**2
    return invert_information(aa, ab, bb, free)


def invert_information(aa: Values, ab: Values, bb: Values, free: list[int]) -> Array:
    covariance = np.zeros((*np.broadcast(aa, ab, bb).shape, 2, 2))
    if len(free) == 2:
        determinant = aa * bb - ab * ab
        covariance[..., 0, 0], covariance[..., 1, 1] = bb / determinant, aa / determinant
        covariance[..., 0, 1] = covariance[..., 1, 0] = -ab / determinant
    elif free:
        covariance[..., free[0], free[0]] = 1 / (aa, bb)[free[0]]
    return covariance
