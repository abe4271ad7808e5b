"""Likelihood times priors for one sample, and the search for its mass.

The coordinates are the priors' x: u for the spread or shape, and v for the location or scale. A
*slice* is the density of v at one u. A fixed parameter has a single node.
"""

from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import BLOCK, Array
from lifecens._data.rows import Observations
from lifecens._data.sample import Sample
from lifecens._inference.posterior.priors import Prior
from lifecens._inference.quadrature.windows import LogDensity, Window, find_window
from lifecens._methods.base import Method
from lifecens._models.parameter import Theta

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
        """For a column of u and a row of v for each; −∞ where it cannot be computed."""
        return self._given_spread(u, v) + self._log_prior(u)

    def limits(self) -> Array:
        """The range of u within which the slices can be computed."""
        assert self.spread is not None
        middle = self._log_unit if self.spread.law is None else np.mean(self.spread.bulk)
        links = np.array([middle, self._log_unit])
        return self.spread.x(np.array([links.min() - _SPREADS, links.max() + _SPREADS]))

    def core(self) -> Core:
        """Of the density of u."""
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
        """The core of each, measured with so many nodes, or roughly if there are none."""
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
            count = max(BLOCK // len(rows.y), 1)
            for start in range(0, len(total), count):
                some = slice(start, start + count)
                terms = self.family.log_likelihoods([entry[some] for entry in theta], rows)
                total[some] += terms @ rows.counts
        return total


def _or_nil(log_density: Array) -> Array:
    return np.where(np.isfinite(log_density), log_density, -np.inf)


def _core(log_density: LogDensity, low: Array, high: Array, nodes: int) -> Core:
    """The centre is the mean under the squared density, and the width is its inverse integral.

    Both exist however heavy the tails are, and both change smoothly from one slice to the next.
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
