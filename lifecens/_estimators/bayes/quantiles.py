"""Posterior quantiles of any smooth function of the parameters, from its values on a grid.

Adding the weights of the nodes below a value would be wrong by about one node's weight. Instead,
each node's weight is spread over the change of the function from one node to the next, by a kernel
whose moments vanish up to the seventh. The sum is then smooth, and is not biased by the spreading.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import special

from lifecens._core.arrays import BLOCK, Array, slices
from lifecens._core.methods.method import Quantity
from lifecens._core.numerics.calculus import falling_root
from lifecens._estimators.bayes.grid import Grid

_BANDWIDTH = 0.9  # in steps of the grid
# How far half of the nodes may move a quantile, as a share of the range of those that are asked
# for. All of the nodes are far closer.
_GAP = 3e-3
_PIECE = 4096  # nodes at a time, since a quantity may itself be a sum over many terms
_EDGE, _PER_UNIT = 9, 512  # the kernel is tabulated this far out, and this finely


def posterior_quantiles(grid: Grid, quantities: list[Quantity], tails: Array) -> Array:
    """The quantiles, as ``(samples, quantities, tails)``. A negative tail is a chance above."""
    ends = np.empty((len(grid.log_weights), len(quantities), len(tails)))
    least = abs(tails).min() * (0.03 / grid.log_weights[0].size if grid.is_quick else 1e-8)
    unsettled = list(range(len(quantities)))
    for attempt in range(2):
        lives, weights = (grid.finer(2) if attempt and grid.finer else grid).bulk(least)
        kept, every_other = weights > least, (slice(None), *[slice(None, None, 2)] * len(grid.x))
        lives = lives.take(kept)
        for i in unsettled.copy():
            values = np.full(weights.shape, np.nan)
            pieces = slices(int(kept.sum()), _PIECE)
            values[kept] = np.concatenate([quantities[i](lives.take(some)) for some in pieces])
            ends[:, i] = quantiles(values, weights, tails, quickly=grid.is_quick)
            if not grid.is_quick and len(grid.x) < 3:
                halved = weights[every_other] / weights[every_other].sum()
                rough = quantiles(values[every_other], halved, tails, quickly=False)
                if (abs(rough - ends[:, i]) > _GAP * np.ptp(ends[:, i])).any():
                    continue
            unsettled.remove(i)
        if not unsettled:
            break
    return ends


def quantiles(values: Array, weights: Array, tails: Array, *, quickly: bool) -> Array:
    """The quantiles of values on a grid, as ``(samples, tails)``. NaN marks a node to leave out."""
    count, shape = len(values), values.shape
    values, weights = values.reshape(count, -1), weights.reshape(count, -1)
    signs = np.where(tails > 0, 1, -1) * np.where(abs(tails) > 0.5, -1, 1)
    chances = np.minimum(abs(tails), 1 - abs(tails))
    order = np.argsort(values, axis=1)[:, : max((~np.isnan(values)).sum(axis=1).max(), 1)]
    ordered = np.take_along_axis(values, order, 1)
    weights = np.where(np.isnan(ordered), 0, np.take_along_axis(weights, order, 1))
    below, above = weights.cumsum(axis=1), weights[:, ::-1].cumsum(axis=1)

    def rough(chance: Array, sign: Array | int = 1) -> Array:
        """The values of the nodes at which the plain sum of the weights passes these chances."""
        up, down = ((sums[:, None] < chance[:, None]).sum(axis=-1) for sums in (below, above))
        places = np.where(sign > 0, up, ordered.shape[1] - 1 - down)
        return np.take_along_axis(ordered, places.clip(0, ordered.shape[1] - 1), 1)

    start, (first, median, third) = rough(chances, signs), rough(np.array([0.25, 0.5, 0.75])).T
    low, high = rough(chances.min() * np.full(2, 1e-3), np.array([1, -1])).T
    # On this scale a heavy tail does not leap from one node to the next.
    unit = np.ones(count)
    for width in (
        high - low,
        median - first,
        third - median,
        np.minimum(median - first, third - median),
    ):
        unit = np.where((width > 0) & (width < np.inf), (8 if quickly else 3) * width, unit)
    centre = np.where(np.isfinite(median), median, np.where(np.isfinite(low), low, high))

    def scaled(points: Array) -> Array:
        return np.arcsinh((points - centre[:, None]) / unit[:, None])

    x = np.where(np.isfinite(values), scaled(values), np.nan).reshape(shape)
    changes = (np.gradient(x, axis=axis) for axis in range(1, x.ndim) if shape[axis] > 1)
    bands = _BANDWIDTH * np.sqrt(sum((np.nan_to_num(change) ** 2 for change in changes), 0 * x))
    sharpness = 1 / np.fmax(np.take_along_axis(bands.reshape(count, -1), order, 1), 1e-14)
    x, wanted = np.nan_to_num(scaled(ordered), posinf=1e3, neginf=-1e3), special.ndtri(chances)

    def shortfall(points: Array) -> tuple[Array, Array]:
        chance, density = _smoothed(x, sharpness, weights, points, signs)
        score = special.ndtri(chance.clip(1e-300, 1))
        return signs * (wanted - score), -density * np.sqrt(2 * np.pi) * np.exp(score**2 / 2)

    ends = scaled(np.stack([low, high], axis=1)).clip(-700, 700)
    # Where one value has all the mass near a quantile, that value stands.
    wider = rough(chances / 30, signs), rough(np.minimum(3 * chances, 0.9), signs)
    smooth = np.isfinite(start) & (wider[0] != wider[1])
    begin = np.where(smooth, scaled(start) + 1e-7, np.nan)  # off the nodes, which may be steps
    found = falling_root(shortfall, begin, ends[:, :1], ends[:, 1:], 3e-3 if quickly else 1e-9)
    return np.where(smooth, centre[:, None] + unit[:, None] * np.sinh(found), start)


def _smoothed(x: Array, sharpness: Array, weights: Array, points: Array, signs: Array) -> Array:
    """The chance beyond each point on the side of its sign, and the density there."""
    table, rises = _kernel()
    found, sharpness = np.empty((2, *points.shape)), _PER_UNIT * sharpness
    for some in slices(len(x), BLOCK // (2 * x.shape[1] * points.shape[1])):
        z = np.nan_to_num(points[some])[..., None] - x[some, None]
        z *= sharpness[some, None]
        z *= signs[:, None]
        z += _EDGE * _PER_UNIT
        cells = z.clip(0, len(table) - 1, out=z).astype(np.intp)
        z -= cells
        z *= (rise := rises.take(cells))
        z += table.take(cells)
        found[0, some] = np.einsum("skn,sn->sk", z, weights[some])
        found[1, some] = np.einsum("skn,sn->sk", rise, weights[some] * sharpness[some])
    return found


@cache
def _kernel() -> tuple[Array, Array]:
    """The integral of the Gaussian kernel of order eight, and its rise to the next entry."""
    z = np.linspace(-_EDGE, _EDGE, 2 * _EDGE * _PER_UNIT + 1)
    polynomial = (57 + z**2 * (z**2 - 16)) / (48 * np.sqrt(2 * np.pi))
    table = special.ndtr(z) + z * polynomial * np.exp(-(z**2) / 2)
    table[:2], table[-1] = 0, 1
    return table, np.diff(table, append=1)
