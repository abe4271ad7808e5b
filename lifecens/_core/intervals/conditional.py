"""Quantiles of the parameters, of life and of future times, given a sample's configuration.

The coordinates a, b and s are those of `Integrand`. A slice is the density of a at one s.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from lifecens._core.arrays import BLOCK, Array, dot
from lifecens._core.intervals.integrand import Integrand, Slices, kind_of_slices
from lifecens._core.numerics.calculus import falling_root
from lifecens._core.numerics.quadrature import LogDensity, Table, Window, find_window

# --------------------------------------------------------------------------------------------------
# The integrand as a probability density of one free parameter, or of both.
#
# ``tail`` is the smallest probability that will be asked for. The integrals reach far enough for
# it to keep six digits.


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
        """The quadrature rule with ``count`` nodes in s, for the samples numbered ``rows``.

        They must be distinct and in order, unless each has its own ``window``.
        """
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
    """Exponentiate, with a tiny floor so that one may divide; NaN becomes that floor too."""
    return np.exp(np.fmax(log_weights, -600))


def _depth(tail: float) -> float:
    """How far below its top a log density is followed."""
    return 15 - math.log(tail)


def _window(log_density: LogDensity, integrand: Integrand, depth: float, probes: int) -> Window:
    """Find the range that holds the mass, starting from that of a log gamma, as s nearly is."""
    ratio = depth / np.maximum(integrand.failures - 1, 1)
    reach = 1.5 * np.sqrt(2 * ratio)
    return find_window(log_density, -reach - 0.8 * ratio, np.log1p(reach + ratio), depth, probes)[0]


# --------------------------------------------------------------------------------------------------
# Quantiles of functions of both parameters: all samples, functions and ends in one search.
#
# A function that rises with the location is below ψ where a is below some edge(ψ, s). Its
# distribution is the average over s of the slices' distributions at that edge. Far from the data
# the edge is steep, and what is averaged is nearly a step. So each quantile is found again on more
# nodes until the rule resolves it, which depends on nothing else that was asked for.


# First the nodes that all quantiles of a sample share are doubled. Then each quantile that is
# still unresolved gets nodes of its own, crowded ever closer around its step or corner.
_SHARED = (NODES, 2 * NODES, 4 * NODES, 8 * NODES)
_FOCUSED = (2 * NODES, 3 * NODES, 4 * NODES, 8 * NODES, 16 * NODES, 32 * NODES)

# How far the odd and the even nodes may disagree on a chance, and on a density. The trapezoid
# rule's error on all nodes is about the square of that on half of them.
_CHANCE_GAP, _DENSITY_GAP = 2e-4, 2e-3

# A slice's chance may not leap this far from its neighbour's, unless its share of the tail is
# negligible. The two gaps can miss a step that falls wholly between two nodes.
_LEAP, _NEGLIGIBLE = 0.4, 1e-7


class Lines(NamedTuple):
    """Functions whose edges are the lines a = b·x − z, where ψ is either x or −z.

    A quantile of life is the x at a given z, and survival falls with the z at a given x.
    """

    given: Array
    finds_x: Array

    def take(self, which: Array) -> Lines:
        return Lines(self.given[which], self.finds_x[which])

    def edge(self, psi: Array, b: Array) -> tuple[Array, Array]:
        """The edge, and its derivative by ψ."""
        given, finds_x = self.given[:, None], self.finds_x[:, None]
        x, z = np.where(finds_x, psi[:, None], given), np.where(finds_x, given, -psi[:, None])
        return b * x - z, np.where(finds_x, b, 1)

    @property
    def at_reference(self) -> Array:
        return np.where(self.finds_x, self.given, -self.given)


def quantile_ends(density: TwoParameters, given: Array, finds_x: Array) -> Array:
    """The ψ that cut off the density's tails, as ``(samples, functions, 2)``.

    ``given`` is ``(samples, functions)``, and ``finds_x`` has a flag for each function.
    """
    shape = (*given.shape, 2)
    samples, functions, ends = np.indices(shape).reshape(3, -1)
    search = _Search(density, Lines(given[samples, functions], finds_x[functions]), samples, ends)
    waiting = np.arange(len(samples))
    shared = _SHARED if density.kind.smooth else _SHARED[:1]
    for stage, count in enumerate(shared + _FOCUSED):
        step = BLOCK // count
        pieces = (waiting[i : i + step] for i in range(0, len(waiting), step))
        waiting = np.concatenate([search.refine(p, count, stage >= len(shared)) for p in pieces])
        if not len(waiting):
            break
    return search.psi(slice(None), search.position).reshape(shape)


class _Search:
    """Newton's method for the normal score of the chance.

    It works on ``position``, where ψ = centre + scale·sinh(position). On that scale even tails
    like those of Student's t give a nearly straight line.
    """

    def __init__(self, density: TwoParameters, lines: Lines, samples: Array, ends: Array) -> None:
        self.density, self.lines, self.samples = density, lines, samples
        self.sign, self.score = 1 - 2 * ends, special.ndtri(density.tail)
        failures, units = density.integrand.failures[samples], density.integrand.units[samples]
        middle = density.integrand.standard.quantile(failures / (failures + units))
        self.centre, self.scale = lines.at_reference, np.hypot(1, 0.8 * (lines.given - middle))
        self.position = self.sign * self.score / np.sqrt(failures)
        self.focus = np.empty((2, len(samples), 1))  # the roughest place in s, and the step there

    def psi(self, which: Array | slice, position: Array) -> Array:
        return self.centre[which] + self.scale[which] * np.sinh(position)

    def refine(self, which: Array, count: int, focused: bool) -> Array:
        """Solve for these quantiles on ``count`` nodes, and return those that need more."""
        samples = self.samples[which]
        if focused:
            window: Window = self.density.window.take(samples).focused(*self.focus[:, which])
            rule, rows = self.density.rule(samples, count, window), np.arange(len(which))
        else:
            samples, rows = np.unique(samples, return_inverse=True)
            rule = self.density.rule(samples, count)
        chances, densities = self._solve(which, rule, rows)
        weights = rule.weights[rows]
        leaps = abs(np.diff(chances / weights, axis=1)) > _LEAP
        leaps = leaps * (weights[:, 1:] > _NEGLIGIBLE * self.density.tail)
        leaping = np.any(leaps, axis=1)
        rough: Array = leaping | _uneven(chances, _CHANCE_GAP) | _uneven(densities, _DENSITY_GAP)
        if rough.any():
            corner = abs(np.diff(densities[rough], 4, axis=1)).argmax(axis=1) + 2
            node = np.where(leaping[rough], leaps[rough].argmax(axis=1), corner)
            here, following = (rule.slices.s[rows[rough], node + i] for i in (0, 1))
            self.focus[:, which[rough], 0] = here, following - here
        return which[rough]

    def _solve(self, which: Array, rule: Rule, rows: Array) -> tuple[Array, Array]:
        """Move the positions to their roots, and return the terms of the rule there."""
        sign, scale, lines = self.sign[which], self.scale[which], self.lines.take(which)
        chances, densities = np.empty((2, len(which), rule.weights.shape[1]))
        previous = np.full(len(which), np.nan)

        def shortfall(position: Array) -> tuple[Array, Array]:
            moved = np.flatnonzero(position != previous)
            previous[:], at = position, rows[moved]
            psi = self.psi(which[moved], position[moved])
            a, stretch = lines.take(moved).edge(psi, rule.slices.b[at])
            chance, density = rule.slices.tail(at, a, sign[moved, None])
            weights = rule.weights[at]
            chances[moved], densities[moved] = weights * chance, weights * density * stretch
            score = special.ndtri(np.minimum(chances.sum(axis=1), 1))
            slope = densities.sum(axis=1) * scale * np.cosh(position) * np.exp(score * score / 2)
            return sign * (self.score - score), -np.sqrt(2 * np.pi) * slope

        self.position[which] = falling_root(shortfall, self.position[which], -300, 300, 1e-7)
        return chances, densities


def _uneven(terms: Array, gap: float) -> Array:
    """Whether the sums over the odd and the even nodes differ by more than a relative ``gap``."""
    odd, even = terms[:, 1::2].sum(axis=1), terms[:, ::2].sum(axis=1)
    return ~(abs(odd - even) <= gap * (odd + even))


# --------------------------------------------------------------------------------------------------
# Quantiles of a future time, whose distribution is averaged over the parameters.


# Brackets for the search, on an arcsinh scale. The last is beyond any time that a float can hold.
_REACHES = (0.01, 0.3, 2.5, 6.0, 60.0)

_GAP = 1e-5  # how far the odd and the even nodes may disagree on the tail's probability
_MAX_NODES = 2**20


def predictive_end(
    density: Density, chance: Callable[[Array, Array, float], Array], sign: int
) -> tuple[float, float]:
    """Where ``chance(a, b, x)`` averages to the density's tail, and the error of that x.

    The chance rises with x if ``sign`` is 1, and falls if it is −1. The nodes are doubled in
    each direction until they resolve it. The error is 0 if they do, and otherwise the last move.
    """
    shape, x = np.array([NODES, NODES]), 0.0
    while True:
        a, b, weights = density.nodes(*shape)
        kept = weights > 1e-9 * density.tail / weights.size
        at_nodes, previous = partial(chance, a[kept], b[kept]), x
        x = where_average_is(density.tail, at_nodes, weights[kept], sign, near=x)
        if np.isinf(x):
            return x, 0.0
        terms = np.zeros(weights.shape)
        terms[kept] = weights[kept] * at_nodes(x) / density.tail
        down = abs(terms[::2].sum() - terms[1::2].sum()) if len(terms) > 1 else 0
        across = abs(terms[:, ::2].sum(axis=1) - terms[:, 1::2].sum(axis=1)).sum()
        if max(down, across) <= _GAP:
            return x, 0.0
        if 2 * terms.size > _MAX_NODES:
            return x, abs(x - previous)
        shape[int(across > down)] *= 2


def where_average_is(
    tail: float, chance: Callable[[float], Array], weights: Array, sign: int, near: float = 0.0
) -> float:
    """The x at which the weighted chances add up to ``tail``; infinite if they never do."""

    @cache
    def excess(position: float) -> float:
        average = max(float(dot(chance(np.sinh(position)), weights)), 1e-300)
        return sign * np.log(average / tail)

    start = np.arcsinh(near)
    direction = 1 if excess(start) < 0 else -1
    inner = start
    for reach in _REACHES[0 if near else 2 :]:
        outer = start + direction * reach
        if direction * excess(outer) >= 0:
            return float(np.sinh(scipy.optimize.brentq(excess, inner, outer, xtol=1e-12)))
        inner = outer
    return direction * np.inf
