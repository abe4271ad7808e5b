"""Roots and derivatives of many functions at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from lifecens._core.arrays import Array, Values, everywhere


def falling_root(
    function: Callable[[Values], tuple[Values, Values]],
    start: Values,
    low: Values = -np.inf,
    high: Values = np.inf,
    tolerance: Values = 1e-11,
    iterations: int = 300,
) -> Values:
    """Find where each element of a decreasing function crosses zero, by a safeguarded Newton.

    ``function`` returns values and slopes; a NaN slope asks for bisection, and a NaN value
    counts as negative. Without a crossing, the search ends at the bound.

    SciPy's elementwise solver takes no derivative and costs more per step than a likelihood.
    """
    x: Values = start
    previous: Values = np.inf
    done: Values = np.isnan(start)
    for _ in range(iterations):
        value, slope = function(x)
        low, high = np.where(value > 0, x, low), np.where(value > 0, high, x)
        step = np.where(value == 0, 0, -value / slope)
        reach = 1 + 2 * abs(x)
        open_ended = np.isinf(high - low)
        fallback = np.where(open_ended, np.where(value > 0, reach, -reach), (low + high) / 2 - x)
        brisk = abs(step) <= np.where(open_ended, reach, previous / 2)
        trusted = (x + step >= low) & (x + step <= high) & brisk & np.isfinite(slope)
        step = np.where(done, 0, np.where(trusted, step, fallback))
        x, previous = x + step, abs(step)
        done = done | (previous <= tolerance * (1 + abs(x)))
        if everywhere(done):
            break
    return x[()]


@cache
def gauss(n: int) -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights between 0 and 1."""
    nodes, weights = np.polynomial.legendre.leggauss(n)
    return (nodes + 1) / 2, weights / 2


# --------------------------------------------------------------------------------------------------
# Derivatives by central differences, for functions that have no analytic ones.
#
# All displaced points go to the function in one call, on a new first axis. The formulas are of
# fourth order, so a step of 0.01 leaves about ten correct digits.


@cache
def pairs(size: int) -> list[tuple[int, int]]:
    """The order in which second derivatives are listed: the lower triangle, row by row."""
    return [(i, j) for i in range(size) for j in range(i + 1)]


@cache
def _stencil(size: int, order: int) -> Array:
    """The centre, then four points on each line: the axes, and for order 2 their diagonals."""
    lines = list(axes := np.eye(size))
    if order == 2:
        lines += [axes[i] + axes[j] for i, j in pairs(size) if i != j]
    return np.array([0 * axes[0], *(k * line for line in lines for k in (1, -1, 2, -2))]).T


def derivatives(
    function: Callable[[list[Array]], Array],
    point: Sequence[Values],
    widths: Sequence[Values],
    ndim: int,
    order: int = 2,
) -> list[Array]:
    """The value, each first derivative and, for order 2, the second ones in the order of `pairs`.

    ``ndim`` is the number of axes of the function's value at one point.
    """
    size = len(point)
    offsets = _stencil(size, order).reshape(size, -1, *[1] * ndim)
    values = function([p + w * o for p, w, o in zip(point, widths, offsets, strict=True)])
    ahead, behind, far_ahead, far_behind = (values[k::4] - values[0] for k in (1, 2, 3, 4))
    slopes = (8 * (ahead - behind) - (far_ahead - far_behind))[:size] / 12
    found = [values[0], *(slope / width for slope, width in zip(slopes, widths, strict=True))]
    if order == 2:
        bends = (16 * (ahead + behind) - (far_ahead + far_behind)) / 12
        diagonals = iter(bends[size:])
        for i, j in pairs(size):
            bend = bends[i] if i == j else (next(diagonals) - bends[i] - bends[j]) / 2
            found.append(bend / (widths[i] * widths[j]))
    return found


def square(triangle: Sequence[Values], size: int) -> list[list[Values]]:
    """The symmetric matrix whose lower triangle is listed in the order of `pairs`."""
    return [[triangle[k] for k in row] for row in _positions(size)]


@cache
def _positions(size: int) -> list[list[int]]:
    return [
        [max(i, j) * (max(i, j) + 1) // 2 + min(i, j) for j in range(size)] for i in range(size)
    ]
