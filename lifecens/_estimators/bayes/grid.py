"""One sample's posterior, as weights on a grid."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lifecens._core.arrays import BLOCK, Array, slices
from lifecens._core.data.sample import Observations, Sample
from lifecens._core.errors import EstimationError
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Distribution, Theta
from lifecens._core.numerics.quadrature import LogDensity, Window, find_window
from lifecens._estimators.bayes.priors import Prior

# --------------------------------------------------------------------------------------------------
# Likelihood times priors for one sample, and the search for its mass.
#
# The coordinates are the priors' x: u for the spread or shape, and v for the location or scale. A
# *slice* is the density of v at one u. A fixed parameter has a single node.


_SPREADS = 20.0  # the link of the spread is followed this far from a likely value
_CANCELS = 1e11  # a log chance of entry of this size leaves too few digits for the likelihood
# The search finds only the core of a density. A deeper one would run off along a heavy tail.
_DEPTH, _PROBES = 3.0, 20


class Core(NamedTuple):
    """The middle of some densities, their widths, and roughly their log integrals."""

    centre: Array
    width: Array
    log_mass: Array


class Density:
    """One sample's unnormalised posterior density, in the coordinates u and v."""

    def __init__(self, method: Method, priors: dict[int, Prior], y: Sample) -> None:
        self.family, self.fixed = method.family, method.fixed
        self.location, self.spread = priors.get(0), priors.get(1)
        if self.location is not None and not method.regular:  # no life ends before the location
            self.location = self.location.below(float(y.first_failed()))
        self._rows, self._truncation = y.observations(), y.truncation()
        times = np.concatenate([rows.times for rows in y.blocks])
        self._latest = times.max(initial=-np.inf) if len(times) else 0.0
        self._hazard = max(y.failures, 1) / max(y.units, 1)
        span = np.ptp(times) if len(times) else 0.0
        if method.floor > -np.inf:
            span = self._latest - method.floor
        self._log_unit = 0.0 if self.family.log_time else np.log(span or abs(self._latest) or 1)

    def theta(self, u: Array, v: Array) -> Theta:
        return (
            self.fixed[0] + 0 * v if self.location is None else self.location.entry(v),  # type: ignore[operator]
            self._spread_at(u),
        )

    def log_density(self, u: Array, v: Array) -> Array:
        """The log density at u ``(slices, 1)`` and v ``(slices, nodes)``; −∞ if it fails."""
        return self._given_spread(u, v) + self._log_prior(u)

    def limits(self) -> Array:
        """The range of u within which the slices can be computed."""
        assert self.spread is not None
        middle = self._log_unit if self.spread.law is None else np.mean(self.spread.bulk)
        links = np.array([middle, self._log_unit])
        return self.spread.x(np.array([links.min() - _SPREADS, links.max() + _SPREADS]))

    def core(self) -> Core:
        """Locate the bulk of the marginal density of u."""
        assert self.spread is not None
        low, high = self.limits()

        def marginal(_: Array, points: Array) -> Array:
            inside = (points >= low) & (points <= high)
            u, values = points[inside][:, None], np.full(points.shape, -np.inf)
            if len(u):
                values[inside] = self.slices(u, 0).log_mass + self._log_prior(u)[:, 0]
            return values

        links = np.array(self.spread.bulk) + (self._log_unit if self.spread.law is None else 0)
        first, last = self.spread.x(links)
        return _core(marginal, np.array([2 * first - last]), np.array([2 * last - first]), 33)

    def slices(self, u: Array, nodes: int) -> Core:
        """Locate the bulk of v in each slice, using so many nodes, or roughly with 0."""
        if self.location is None:
            return Core(0 * u[:, 0], 1 + 0 * u[:, 0], self._given_spread(u, 0 * u)[:, 0])
        return _core(lambda rows, v: self._given_spread(u[rows], v), *self._guess(u[:, 0]), nodes)

    def _guess(self, u: Array) -> tuple[Array, Array]:
        prior, shape = self.location, (0.0, self._spread_at(u))
        assert prior is not None
        if prior.law is not None:
            first, last = prior.x(np.array(prior.bulk))
            if max(prior.bulk) < prior.high:
                return 0 * u + 2 * first - last, 0 * u + 2 * last - first
            return 0 * u - 8, 0 * u + 8
        width = self.family.at_hazard(shape, 3.0) - self.family.at_hazard(shape, 0.001)
        if prior.high < np.inf:
            return -np.log(width) - 3, -np.log(width) + 15
        middle = self._latest - self.family.at_hazard(shape, self._hazard)
        return prior.parameter.power * (middle - width), prior.parameter.power * (middle + width)

    def _spread_at(self, u: Array) -> Array:
        return self.fixed[1] + 0 * u if self.spread is None else self.spread.entry(u)  # type: ignore[operator]

    def _log_prior(self, u: Array) -> Array:
        return 0 * u if self.spread is None else _or_nil(self.spread.log_density(u))

    def _given_spread(self, u: Array, v: Array) -> Array:
        theta = [entry.reshape(-1, 1) for entry in np.broadcast_arrays(*self.theta(u, v))]
        value = self._total(theta, self._rows)
        if self._truncation:
            entering = self._total(theta, self._truncation)
            value = np.where(entering < _CANCELS, value + entering, -np.inf)
        value = value.reshape(v.shape)
        return _or_nil(value if self.location is None else value + self.location.log_density(v))

    def _total(self, theta: Theta, observations: list[Observations]) -> Array:
        total = np.zeros(len(theta[0]))
        for rows in observations:
            for some in slices(len(total), BLOCK // len(rows.y)):
                terms = self.family.log_likelihoods([entry[some] for entry in theta], rows)
                total[some] += terms @ rows.counts
        return total


def _or_nil(log_density: Array) -> Array:
    return np.where(np.isfinite(log_density), log_density, -np.inf)


def _core(log_density: LogDensity, low: Array, high: Array, nodes: int) -> Core:
    """Find the centre and width of each density.

    The centre is the mean under the squared density, and the width comes from the inverse of that
    square's integral. Both exist however heavy the tails are, and both change smoothly from one
    slice to the next.
    """
    window, log_mass = find_window(log_density, low, high, _DEPTH, _PROBES, passes=30)
    if not nodes:
        return Core(window.centre[:, 0], window.scale[:, 0], log_mass)
    middle, scale = window.centre, window.scale
    wider = Window.between(middle - 40 * scale, middle + 40 * scale, middle, scale)
    points, log_steps = wider.nodes(nodes)
    values = log_density(np.arange(len(points)), points)
    heights = np.exp(values - values.max(axis=1, keepdims=True))
    masses = heights * np.exp(log_steps)
    squares = (masses * heights).sum(axis=1)
    centre = (masses * heights * points).sum(axis=1) / squares
    return Core(centre, masses.sum(axis=1) ** 2 / squares / 3, log_mass)


# --------------------------------------------------------------------------------------------------
# One sample's posterior as weights on a grid, and expectations under it.
#
# The nodes are dense in the core and reach a million widths beyond it, so the trapezoid rule also
# sees what an integrand does far out. An integral that has not died away at the rim has no value.


_REACH = 1e6  # in widths of the core
_STEPS, _MOST_STEPS = 128, 512  # along each axis; a lone axis has eight times as many
# The share of the posterior, and of an expectation, that may lie on the outermost nodes. A mean can
# converge so slowly that a little of it is left where floating-point numbers end.
_RIM, _RIM_MEAN = 1e-5, 1e-4
# How far the odd and the even nodes disagree: the aim, and the most that a posterior or an
# expectation may keep. For a smooth integrand the error of all nodes is about its square.
_AIM, _USABLE, _USABLE_MEAN = 1e-5, 5e-3, 3e-2


class DiffuseError(Exception):
    """The posterior does not die away along the axis of θ that is the argument."""


class Grid:
    """A posterior as ``log_weights`` of shape (u nodes, v nodes).

    ``steps`` counts the steps in u and in v, and is 0 for a fixed parameter.
    """

    def __init__(self, density: Density, core: Core | None, steps: Array) -> None:
        self._density, self._core, self._steps = density, core, steps
        self._u, self._log_du = np.zeros((2, 1, 1))
        if core is not None:
            ends = np.clip((density.limits() - core.centre) / core.width, -_REACH, _REACH)
            offsets, log_steps = _axis(ends, steps[0])
            self._u, self._log_du = (
                (core.centre + core.width * offsets)[:, None],
                log_steps[:, None],
            )
        self._offsets, self._log_dv = _axis(np.array([-_REACH, _REACH]), steps[1])
        self._slices = density.slices(self._u, max(steps[1] // 3, 1))
        log_dv = self._log_dv + np.log(self._slices.width[:, None])
        masses = density.log_density(self._u, self._v()) + self._log_du + log_dv
        masses[~np.isfinite(masses)] = -np.inf
        self.log_weights = masses - _log_sum(masses)

    @classmethod
    def of(cls, density: Density) -> Grid:
        """Build the grid, halving the steps along each axis until they resolve the density."""
        free = np.array([density.spread is not None, density.location is not None])
        core, lone = density.core() if free[0] else None, 1 if free.all() else 8
        steps = free * _STEPS * lone
        while True:
            grid = cls(density, core, steps)
            grid._check_proper()
            gaps = _gaps(np.exp(grid.log_weights))
            finer = (gaps > _AIM) & (steps < _MOST_STEPS * lone)
            if not finer.any():
                break
            steps = steps * (1 + finer)
        if gaps.max() > _USABLE:
            raise EstimationError(
                "the posterior is too rugged to integrate; give priors that are smoother, or less "
                "vague"
            )
        return grid

    def finer(self, factor: int) -> Grid:
        steps = np.minimum(self._steps * factor, np.maximum(self._steps, _MOST_STEPS))
        return self if (steps == self._steps).all() else Grid(self._density, self._core, steps)

    @property
    def distributions(self) -> Distribution:
        """The life distribution at each node."""
        theta = np.broadcast_arrays(*self._density.theta(self._u, self._v()))
        return Distribution(self._density.family, tuple(theta))

    def bulk(self, least: float) -> tuple[Distribution, Array]:
        """The distributions and weights of the rectangle that holds all weights above ``least``."""
        kept = self.log_weights > np.log(least)
        box = tuple(slice(places.min(), places.max() + 1) for places in np.nonzero(kept))
        family, theta = self.distributions
        return Distribution(family, [e[box] for e in theta]), np.exp(self.log_weights[box])

    def log_mean_exp(self, x: Array, *, bounded: bool = False) -> float:
        """log E[exp(x)], from x at the nodes; NaN if it is infinite or lies beyond them."""
        x = np.where(self._reached & ~np.isnan(x), x, -np.inf)
        if (x == -np.inf).all():
            return -np.inf
        terms = self.log_weights + x
        total = _log_sum(terms)
        if not bounded:
            shares = np.exp(terms - total)
            if not (shares[self._rim].sum() < _RIM_MEAN and _gaps(shares).max() < _USABLE_MEAN):
                return np.nan
        if abs(total) > 1e-3:
            return total
        weights = np.exp(self.log_weights)  # Near 0, another form keeps the digits.
        return np.log1p(np.where(x < 1, weights * np.expm1(x), np.exp(terms) - weights).sum())

    def mean(self, signs: Array, logs: Array) -> float:
        """The posterior mean of values given by their signs and the logarithms of their sizes."""
        if np.isnan(logs).all() or np.isnan(self.log_mean_exp(logs)):
            return np.nan
        return np.nansum(signs * np.exp(self.log_weights + logs))

    def _v(self) -> Array:
        return self._slices.centre[:, None] + self._slices.width[:, None] * self._offsets

    @cached_property
    def _reached(self) -> Array:
        return self.log_weights > -np.inf

    @cached_property
    def _rim(self) -> Array:
        return self._outermost(0) | self._outermost(1)

    def _outermost(self, axis: int) -> Array:
        """The first and last nodes at which the density can be computed, of u (0) or of v (1)."""
        reached = self._reached if axis else self._reached.any(axis=1, keepdims=True)
        count = reached.cumsum(axis=axis)
        ends = (count == 1) | (count == count.max(axis=axis, keepdims=True))
        return ends & self._reached & bool(self._steps[axis])

    def _check_proper(self) -> None:
        if not self._reached.any():
            raise EstimationError("the priors rule out these data; give wider ones")
        weights = np.exp(self.log_weights)
        rows = np.logaddexp.reduce(self.log_weights, axis=1)
        for axis, prior, line in (
            (1, self._density.location, self.log_weights[rows.argmax()] - self._log_dv),
            (0, self._density.spread, rows - self._log_du[:, 0]),
        ):
            if prior is None:
                continue
            # Under a flat prior, a density that levels off is improper, however low its level.
            level = any(a > -1e5 and a > b - 1e-3 for a, b in (line[:2], line[:-3:-1]))
            if (level and prior.law is None) or weights[self._outermost(axis)].sum() > _RIM:
                raise DiffuseError(1 - axis)


def _axis(ends: Array, steps: int) -> tuple[Array, Array]:
    """Points sinh(2 sinh τ) for equal steps in τ, and the logarithm of the step at each."""
    if not steps:
        return np.zeros(1), np.zeros(1)
    first, last = np.arcsinh(np.arcsinh(ends) / 2)
    tau = np.linspace(first, last, steps + 1)
    inner = 2 * np.sinh(tau)
    return np.sinh(inner), np.log(np.cosh(inner) * np.cosh(tau))


def _log_sum(terms: Array) -> float:
    top = terms.max()
    return top + np.log(np.exp(terms - top).sum())


def _gaps(shares: Array) -> Array:
    """How far the odd and the even nodes disagree, along each axis."""
    down = abs(shares[::2].sum() - shares[1::2].sum())
    across = abs(shares[:, ::2].sum(axis=1) - shares[:, 1::2].sum(axis=1)).sum()
    return np.where(np.array(shares.shape) > 1, [down, across], 0)
