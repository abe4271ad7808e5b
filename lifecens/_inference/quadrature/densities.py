"""The integrand as a probability density of one free parameter, or of both.

``tail`` is the smallest probability that will be asked for. The integrals reach far enough for
it to keep six digits.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from lifecens._data.arrays import Array
from lifecens._inference.quadrature.integrand import Integrand
from lifecens._inference.quadrature.slices import Slices, kind_of_slices
from lifecens._inference.quadrature.tables import Table
from lifecens._inference.quadrature.windows import LogDensity, Window, find_window

NODES = 80  # in s, before any refinement


class Nodes(NamedTuple):
    """A rule for expectations under one sample's density. The arrays have one shape."""

    a: Array
    b: Array
    weights: Array


class Rule(NamedTuple):
    """Slices through the densities of some samples, a row each, and their shares of the mass."""

    slices: Slices
    log_masses: Array
    weights: Array


class OneParameter:
    """The density of a (``axis`` 0) or of s (``axis`` 1), with the other at its reference."""

    def __init__(self, integrand: Integrand, axis: int, tail: float) -> None:
        self.integrand, self.axis, self.tail = integrand, axis, tail
        self.window = _window(self._log_density, integrand, _depth(tail), 24)

    def ends(self) -> tuple[Array, Array]:
        """μ and σ where the tails are cut off, each as ``(samples, 2)``."""
        table = Table.of(self.window, self._log_masses(NODES)[1], split=4)
        a, s = self._both(table.ends(self.tail))
        return self.integrand.mu + self.integrand.sigma * a, self.integrand.sigma * np.exp(-s)

    def nodes(self, down: int, across: int) -> Nodes:
        """A single row, whatever ``down`` is."""
        points, log_masses = self._log_masses(across)
        a, s = self._both(points)
        return Nodes(a, np.exp(s), special.softmax(log_masses))

    def _both(self, points: Array) -> tuple[Array, Array]:
        return (0 * points, points) if self.axis else (points, 0 * points)

    def _log_masses(self, count: int) -> tuple[Array, Array]:
        points, log_steps = self.window.nodes(count)
        return points, self._log_density(np.arange(len(points)), points) + log_steps

    def _log_density(self, rows: Array, points: Array) -> Array:
        a, s = self._both(points)
        return self.integrand.log_density(rows, a, s) + s  # without dμ there is no factor 1/b


class TwoParameters:
    """The density of s, by the trapezoid rule, times that of a in each slice."""

    def __init__(self, integrand: Integrand, tail: float) -> None:
        self.integrand, self.tail = integrand, tail
        self.kind, self._depth = kind_of_slices(integrand), _depth(tail)
        self.window = _window(
            lambda rows, s: self.kind(integrand, rows, s, self._depth).rough_log_mass,
            integrand,
            self._depth,
            self.kind.probes,
        )
        slices, log_masses = self._cut(np.arange(integrand.size), self.window, NODES)
        # The other rules may crowd their nodes far from the mode, so this one gives the total.
        top = np.fmax.reduce(log_masses, axis=1, keepdims=True)
        self._log_total = top + np.log(_exp(log_masses - top).sum(axis=1, keepdims=True))
        self._shared = {NODES: Rule(slices, log_masses, _exp(log_masses - self._log_total))}

    def rule(self, rows: Array, count: int, window: Window | None = None) -> Rule:
        """For these samples, which are distinct and in order unless each has its own window."""
        whole = window is None and len(rows) == self.integrand.size
        if whole and count in self._shared:
            return self._shared[count]
        slices, log_masses = self._cut(rows, window or self.window.take(rows), count)
        rule = Rule(slices, log_masses, _exp(log_masses - self._log_total[rows]))
        if whole:
            self._shared[count] = rule
        return rule

    def sigma_ends(self) -> Array:
        """The lower and upper σ where the tails are cut off, as ``(samples, 2)``."""
        s = Table.of(self.window, self._shared[NODES].log_masses, split=4).ends(self.tail)
        return self.integrand.sigma * np.exp(-s[:, ::-1])

    def nodes(self, down: int, across: int) -> Nodes:
        """``down`` values of s, with ``across`` values of a for each."""
        slices, _, weights = self.rule(np.arange(1), down)
        a, log_weights = slices.nodes(across)
        return Nodes(*np.broadcast_arrays(a, slices.b.T, weights.T * np.exp(log_weights)))

    def _cut(self, rows: Array, window: Window, count: int) -> tuple[Slices, Array]:
        s, log_steps = window.nodes(count)
        slices = self.kind(self.integrand, rows, s, self._depth)
        return slices, slices.log_mass + log_steps


Density = OneParameter | TwoParameters


def density_of(integrand: Integrand, free: list[int], tail: float) -> Density:
    """``free`` lists which of μ (0) and σ (1) are unknown."""
    if len(free) == 2:
        return TwoParameters(integrand, tail)
    return OneParameter(integrand, free[0], tail)


def _exp(log_weights: Array) -> Array:
    """Never quite zero, so that one may divide by it; what could not be computed is negligible."""
    return np.exp(np.fmax(log_weights, -600))


def _depth(tail: float) -> float:
    """How far below its top a log density is followed."""
    return 15 - math.log(tail)


def _window(log_density: LogDensity, integrand: Integrand, depth: float, probes: int) -> Window:
    """The first guess suits the logarithm of a gamma variate, which s resembles."""
    ratio = depth / np.maximum(integrand.failures - 1, 1)
    reach = 1.5 * np.sqrt(2 * ratio)
    return find_window(log_density, -reach - 0.8 * ratio, np.log1p(reach + ratio), depth, probes)[0]
