"""Integrals and distribution functions of unimodal densities, by the trapezoid rule."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from lifecens._core.arrays import Array
from lifecens._core.numerics.calculus import falling_root

# --------------------------------------------------------------------------------------------------
# Where a unimodal density has its mass, and nodes for the trapezoid rule there.


# From the numbers of some densities, and a row of points for each, to their logarithms there.
LogDensity = Callable[[Array, Array], Array]


class Window(NamedTuple):
    """The points ``centre + scale·sinh(τ)`` for τ from ``start`` to ``start + length``.

    Equal steps in τ are short near the centre and long in the tails. Each field is a column, with
    a row for each density.
    """

    centre: Array
    scale: Array
    start: Array
    length: Array

    @classmethod
    def between(cls, low: Array, high: Array, centre: Array, scale: Array) -> Window:
        start = np.arcsinh((low - centre) / scale)
        return cls(centre, scale, start, np.arcsinh((high - centre) / scale) - start)

    def take(self, rows: Array) -> Window:
        return Window._make(field[rows] for field in self)

    def at(self, fractions: Array) -> Array:
        return self.centre + self.scale * np.sinh(self.start + self.length * fractions)

    def nodes(self, count: int) -> tuple[Array, Array]:
        """``count`` points from end to end, and the logarithm of the step at each."""
        step = self.length / (count - 1)
        tau = self.start + step * np.arange(count)
        return self.centre + self.scale * np.sinh(tau), np.log(np.cosh(tau) * (step * self.scale))

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The inverse of ``at``, and its derivative."""
        u = (points - self.centre) / self.scale
        slope = 1 / (np.sqrt(1 + u * u) * self.scale * self.length)
        return (np.arcsinh(u) - self.start) / self.length, slope

    def focused(self, centre: Array, scale: Array) -> Window:
        """The same range, with the short steps elsewhere."""
        low, high = self.at(np.array([0.0, 1.0])).T[..., None]
        return Window.between(low, high, centre, scale)


def find_window(
    log_density: LogDensity, low: Array, high: Array, depth: float, probes: int, passes: int = 60
) -> tuple[Window, Array]:
    """Where each log density is within ``depth`` of its top, and roughly its log integral.

    The guess from ``low`` to ``high`` is widened until both ends are that far down, and narrowed
    until many of the ``probes`` are not. No derivatives are needed, so any prior will do.
    """
    low, high = low.copy(), high.copy()
    centre, log_total = np.empty((2, len(low)))
    rows, places = np.arange(len(low)), np.arange(probes)
    for _ in range(passes):
        start = low[rows]
        step = (high[rows] - start) / (probes - 1)
        points = start[:, None] + step[:, None] * places
        values = log_density(rows, points)
        top = np.fmax.reduce(values, axis=1)
        values = np.fmax(values - top[:, None], -700)
        inside = values > -depth  # if nowhere, both ends are widened
        first, last = inside.argmax(axis=1), probes - 1 - inside[:, ::-1].argmax(axis=1)
        open_low, open_high = first == 0, last == probes - 1
        low[rows] = start + step * np.where(open_low, -probes, first - 1)
        high[rows] = start + step * np.where(open_high, 2 * probes, last + 1)
        weights = np.exp(values)
        total = weights.sum(axis=1)
        centre[rows] = (weights * points).sum(axis=1) / total
        log_total[rows] = top + np.log(total * step)
        rows = rows[open_low | open_high | (last - first < 0.4 * probes)]
        if not len(rows):
            break
    columns = (field[:, None] for field in (low, high, centre, (high - low) / 8))
    return Window.between(*columns), log_total


# --------------------------------------------------------------------------------------------------
# Distribution functions from log densities at the nodes of a window.
#
# A table holds the log odds, which are smooth and keep their digits in both tails.


_STENCIL = 10  # nodes through which the log density is interpolated
_GAUSS_POINTS = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1])
_GAUSS_WEIGHTS = np.array([5, 8, 5]) / 18


class Table(NamedTuple):
    """Tabulated distribution functions, a row for each density."""

    window: Window
    log_odds: Array  # (densities, nodes)
    slopes: Array  # of the log odds, per step
    log_total: Array

    @classmethod
    def of(cls, window: Window, log_masses: Array, split: int) -> Table:
        """From log(density × step) at the nodes. Each step is cut into ``split`` parts."""
        top = np.fmax.reduce(log_masses, axis=1, keepdims=True)
        values = np.fmax(log_masses - top, -1e6)
        to_nodes, to_gauss = _interpolation(values.shape[1], split)
        inner = np.exp(np.clip(values @ to_gauss, -600, 5)).reshape(len(values), 3, -1)
        cells = np.einsum("igj,g->ij", inner, _GAUSS_WEIGHTS)
        values = values @ to_nodes
        density = np.exp(np.clip(values, -600, 5))
        # Past either end, the density is taken to keep falling at the same rate.
        beyond = density[:, [0, -1]] / np.maximum(values[:, [1, -2]] - values[:, [0, -1]], 0.01)
        masses = np.concatenate([beyond[:, :1], cells, beyond[:, 1:]], axis=1)
        below = np.cumsum(masses[:, :-1], axis=1)
        above = np.cumsum(masses[:, :0:-1], axis=1)[:, ::-1]
        total = below[:, :1] + above[:, :1]
        log_odds, slopes = np.log(below / above), density * total / (below * above)
        # Fritsch and Carlson's limit keeps the cubics monotone where the density plunges.
        limit = 3 * np.diff(log_odds, axis=1)
        np.minimum(slopes[:, 1:], limit, out=slopes[:, 1:])
        np.minimum(slopes[:, :-1], limit, out=slopes[:, :-1])
        return cls(window, log_odds, slopes, (top + np.log(total / split))[:, 0])

    def tail(self, rows: Array, points: Array, sign: Array) -> tuple[Array, Array]:
        """The chance below (``sign`` 1) or above (−1) one point per row, and the density there."""
        window = Window._make(field[:, 0][rows] for field in self.window)
        fractions, stretch = window.locate(points)
        log_odds, slope = self._at(rows, fractions)
        chance = 1 / (1 + np.exp(-sign * log_odds))
        return chance, chance * (1 - chance) * slope * stretch

    def ends(self, tail: float) -> Array:
        """The points that cut off ``tail`` below and above, as ``(densities, 2)``."""
        wanted = special.logit(tail) * np.array([1, -1])
        rows = np.arange(len(self.log_odds))[:, None]

        def shortfall(fractions: Array) -> tuple[Array, Array]:
            log_odds, slope = self._at(rows, fractions)
            return wanted - log_odds, -slope

        passed = (self.log_odds[:, None] < wanted[:, None]).sum(axis=-1)
        start = (passed - 0.5) / (self.log_odds.shape[1] - 1)
        return self.window.at(falling_root(shortfall, start, tolerance=1e-7))

    def _at(self, rows: Array, fractions: Array) -> tuple[Array, Array]:
        """Hermite's cubic between nodes and a straight line past the ends, with the slope."""
        steps = self.log_odds.shape[1] - 1
        position = fractions * steps
        within = np.fmin(np.fmax(position, 0), steps - 1e-9)
        cell = within.astype(np.intp)
        u = within - cell
        cell += rows * (steps + 1)
        value, left = self.log_odds.take(cell), self.slopes.take(cell)
        cell += 1
        rise, right = self.log_odds.take(cell) - value, self.slopes.take(cell)
        cubic = (left + right - 2 * rise) * u
        square = 3 * rise - 2 * left - right + cubic
        slope = left + u * (2 * square + cubic)
        return value + u * (left + u * square) + (position - within) * slope, slope * steps


@lru_cache(maxsize=16)
def _interpolation(count: int, split: int) -> tuple[Array, Array]:
    """Matrices from values at the nodes to the finer nodes, and to Gauss's points between those."""
    fine = np.arange((count - 1) * split + 1)
    gauss = (fine[:-1] + _GAUSS_POINTS[:, None]).ravel()
    return _lagrange(count, fine / split), _lagrange(count, gauss / split)


def _lagrange(count: int, positions: Array) -> Array:
    """The ``(count, positions)`` matrix of local Lagrange interpolation between the nodes."""
    stencil = np.arange(_STENCIL)
    first = np.clip(positions.astype(int) - (_STENCIL // 2 - 1), 0, count - _STENCIL)
    matrix = np.zeros((count, len(positions)))
    for node in stencil:
        others = np.delete(stencil, node)
        factors = ((positions - first)[:, None] - others) / (node - others)
        matrix[first + node, np.arange(len(positions))] = factors.prod(axis=1)
    return matrix
