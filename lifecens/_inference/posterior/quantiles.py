"""Quantiles of any smooth function of the parameters, from its values on a grid.

Adding the weights of the nodes below a value would be wrong by about one node's weight. Instead,
each node's weight is spread over the change of the function from one node to the next, by a kernel
whose moments vanish up to the seventh. The sum is then smooth, and is not biased by the spreading.
"""

import numpy as np
from scipy import optimize, special

from lifecens._data.arrays import Array
from lifecens._inference.posterior.grid import Grid
from lifecens._methods.bayesian import Quantity

_BANDWIDTH = 0.9  # in steps of the grid
# How far half of the nodes may move an end, as a share of the interval. All of them are far closer.
_GAP = 3e-3
_PIECE = 1024  # nodes at a time, since a quantity may itself be a sum over many terms


def equal_tails(grid: Grid, quantities: list[Quantity], tail: float) -> Array:
    """The values that cut off ``tail`` below and above, as ``(quantities, 2)``."""
    ends, least = np.empty((len(quantities), 2)), 1e-8 * tail
    unsettled = list(range(len(quantities)))
    for factor in (1, 2):
        lives, weights = grid.finer(factor).bulk(least)
        kept, halved = weights > least, weights[::2, ::2]
        pieces = np.array_split(np.arange(kept.sum()), kept.sum() // _PIECE + 1)
        lives = lives.take(kept)
        for i in unsettled.copy():
            values = np.full(weights.shape, np.nan)
            values[kept] = np.concatenate([quantities[i](lives.take(some)) for some in pieces])
            ends[i] = _both(values, weights, tail)
            rough = _both(values[::2, ::2], halved / halved.sum(), tail)
            if not (abs(rough - ends[i]) > _GAP * np.ptp(ends[i])).any():
                unsettled.remove(i)
        if not unsettled:
            break
    return ends


def _both(values: Array, weights: Array, tail: float) -> Array:
    return np.array([sign * lower_quantile(sign * values, weights, tail) for sign in (1, -1)])


def lower_quantile(values: Array, weights: Array, p: float) -> float:
    """For p up to a half. An infinite value counts as it stands."""
    order = np.argsort(values, axis=None)
    shares = [p / 1000, p, 0.25, 0.5, 0.9]
    places = np.searchsorted(weights.ravel()[order].cumsum(), shares)
    least, rough, quartile, median, most = values.ravel()[order[places]]
    finite = np.isfinite(values)
    if not np.isfinite(rough) or least == most:
        return rough
    # On this scale a heavy tail does not leap from one node to the next.
    widths = [w for w in (median - quartile, most - least, 1.0) if 0 < w < np.inf]
    centre, unit = median if np.isfinite(median) else rough, 3 * widths[0]
    x = np.where(finite, np.arcsinh((values - centre) / unit), np.nan)
    changes = (np.gradient(x, axis=axis) for axis in (0, 1) if x.shape[axis] > 1)
    bands = _BANDWIDTH * np.sqrt(sum(np.nan_to_num(change) ** 2 for change in changes))
    below, kept = weights[values == -np.inf].sum(), finite & (weights > 1e-10 * p)
    x, bands, weights = x[kept], np.maximum(bands[kept], 1e-14), weights[kept]

    def excess(point: float) -> float:
        return below + _kernel((point - x) / bands) @ weights - p

    low, high = np.arcsinh((np.array([least, most]) - centre) / unit).clip(x.min(), x.max())
    if not excess(low) < 0 < excess(high):  # one value has all the mass near this quantile
        return rough
    return centre + unit * np.sinh(optimize.brentq(excess, low, high, xtol=1e-10))


def _kernel(z: Array) -> Array:
    """The integral of the Gaussian kernel of order eight."""
    z = z.clip(-9, 9)
    square = z * z
    polynomial = (57 + square * (square - 16)) / (48 * np.sqrt(2 * np.pi))
    return special.ndtr(z) + z * polynomial * np.exp(-square / 2)
