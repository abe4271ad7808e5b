"""Quantiles of functions of both parameters: all samples, functions and ends in one search.

A function that rises with the location is below ψ where a is below some edge(ψ, s). Its
distribution is the average over s of the slices' distributions at that edge. Far from the data
the edge is steep, and what is averaged is nearly a step. So each quantile is found again on more
nodes until the rule resolves it, which depends on nothing else that was asked for.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from lifecens._data.arrays import BLOCK, Array
from lifecens._inference.quadrature.densities import NODES, Rule, TwoParameters
from lifecens._inference.quadrature.windows import Window
from lifecens._numerics.roots import falling_root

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

    def take(self, which: Array) -> "Lines":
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
    odd, even = terms[:, 1::2].sum(axis=1), terms[:, ::2].sum(axis=1)
    return ~(abs(odd - even) <= gap * (odd + even))
