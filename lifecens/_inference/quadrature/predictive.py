"""Quantiles of a future time, whose distribution is averaged over the parameters."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import optimize

from lifecens._data.arrays import Array, dot
from lifecens._inference.quadrature.densities import NODES, Density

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
            return float(np.sinh(optimize.brentq(excess, inner, outer, xtol=1e-12)))
        inner = outer
    return direction * np.inf
