"""Roots and derivatives of many functions at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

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


AROUND = np.array([0.0, 1, -1, 2, -2])  # the points on one line, in widths


def slope_of(values: Any) -> Array:
    """The first derivative per width, from the values at `AROUND` or at its first three points."""
    near = values[1] - values[2]
    return near / 2 if len(values) == 3 else (8 * near - (values[3] - values[4])) / 12


def bend_of(values: Any) -> Array:
    """The second derivative, likewise."""
    ahead, behind, *far = (value - values[0] for value in values[1:])
    return (16 * (ahead + behind) - (far[0] + far[1])) / 12 if far else ahead + behind


@cache
def pairs(size: int) -> list[tuple[int, int]]:
    """The order in which second derivatives are listed: the lower triangle, row by row."""
    return [(i, j) for i in range(size) for j in range(i + 1)]


@cache
def _stencil(size: int, order: int, each: int) -> Array:
    """The centre, then ``each`` points on every line: the axes, and for order 2 their diagonals."""
    lines = list(axes := np.eye(size))
    if order == 2:
        lines += [axes[i] + axes[j] for i, j in pairs(size) if i != j]
    return np.array([0 * axes[0], *(k * line for line in lines for k in AROUND[1 : 1 + each])]).T


def derivatives(
    function: Callable[[list[Array]], Array],
    point: Sequence[Values],
    widths: Sequence[Values],
    ndim: int,
    order: int = 2,
    *,
    rough: bool = False,
) -> list[Array]:
    """The value, each first derivative and, for order 2, the second ones in the order of `pairs`.

    ``ndim`` is the number of axes of the function's value at one point. ``rough`` formulas are of
    second order: they take half of the points, and need narrower widths.
    """
    size, each = len(point), 2 if rough else 4
    offsets = _stencil(size, order, each).reshape(size, -1, *[1] * ndim)
    values = function([p + w * o for p, w, o in zip(point, widths, offsets, strict=True)])
    lines = [values[0], *(values[1 + k :: each] for k in range(each))]
    slopes = slope_of(lines)[:size]
    found = [values[0], *(slope / width for slope, width in zip(slopes, widths, strict=True))]
    if order == 2:
        bends = bend_of(lines)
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
