"""The maximum for a location-scale family under truncation.

This likelihood need not be concave. With few rows it may have several peaks, or rise above all of
them towards a limit such as a power law, and then it has no maximum.
"""

import numpy as np

from lifecens._data.arrays import BLOCK, Array
from lifecens._data.sample import Sample
from lifecens._methods import location_scale_likelihood, newton, peaks, weibull_late_entry
from lifecens._methods.likelihood import Likelihood
from lifecens._models.distribution import Distribution
from lifecens._models.model import Fixed, Model
from lifecens._models.parameter import Theta
from lifecens._models.standard import ExtremeValue

_FEW_FAILURES = 50  # with more, a verified peak near the fit that ignores truncation is accepted
_PLATEAU = 1e-9  # a curvature, per failure, that leaves z uncertain by tens of thousands
# Further starts: σ in units of the data's own spread, and the z at the data's centre.
_STARTS = ((1, -3), (1, 1.5), (0.2, -15), (0.2, 0), (0.02, 0), (8, 0), (0.4, 4))


def maximise(family: Model, fixed: Fixed, y: Sample) -> Theta:
    """μ and σ; NaN where no finite maximum exists."""
    free = [axis for axis in (0, 1) if fixed[axis] is None]
    long = y.size > BLOCK and not y.batch_shape
    near = maximise(family, fixed, _thinned(y)) if long else (np.nan, np.nan)
    if 0 in free and isinstance(family.standard, ExtremeValue) and weibull_late_entry.applies(y):
        return weibull_late_entry.solve(y, fixed[1], near[1])
    if not np.isnan(sum(near)):
        found = peaks.search(Distribution(family, near), y, free, [newton.LAST_STEP])
        if found.verified:
            return found.theta
    plain = np.broadcast_arrays(*location_scale_likelihood.maximise(family, fixed, y))
    theta, height, _ = _climb(Distribution(family, plain), y, free)
    doubtful = (height == -np.inf) | (y.failures < _FEW_FAILURES)
    if not doubtful.any() or family.standard.lowest > -np.inf:
        return tuple(theta)
    rest, theta = np.flatnonzero(doubtful), theta.reshape(2, -1)
    starts = _all_sides(fixed, y.take(rest), len(rest))
    copies = y.take(np.tile(rest, len(_STARTS)))
    others, heights, reached = _climb(Distribution(family, tuple(starts)), copies, free)
    others = np.hstack([theta[:, rest], others]).reshape(2, -1, len(rest))
    heights = np.append(height.ravel()[rest], heights).reshape(-1, len(rest))
    # A peak is no maximum if another search rose above it on the way to a limit.
    highest = heights.max(axis=0) > np.fmax.reduce(reached.reshape(-1, len(rest)), initial=-np.inf)
    best = others[:, heights.argmax(axis=0), range(len(rest))]
    theta[:, rest] = np.where(highest, best, np.nan)
    return tuple(theta.reshape(2, *y.batch_shape))


def _climb(start: Distribution, y: Sample, free: list[int]) -> tuple[Array, Array, Array]:
    """θ and the log-likelihood at a peak, else NaN and −∞; and a height that was surely passed."""
    found = peaks.search(start, y, free)
    # Where the data fit perfectly, the likelihood is a plateau on which every search stops.
    peak = found.verified & (found.curvature > _PLATEAU * y.failures)
    # Far in a tail the likelihood is a difference of huge terms, and its rounding must not count.
    rounding = 1e-7 + 1e-13 * abs(Likelihood(found.last, y.truncation(), free).value())
    height = np.where(peak, found.height, -np.inf)
    return np.where(peak, found.theta, np.nan), height, found.height - rounding


def _all_sides(fixed: Fixed, y: Sample, samples: int) -> Array:
    """μ and σ of each of the further starts, for one sample after another."""
    blocks, zero = [rows for rows in y.blocks if rows.size], np.zeros(samples)
    low = np.min([zero + rows.earliest() for rows in blocks], axis=0)
    high = np.max([zero + rows.latest() for rows in blocks], axis=0)
    spread, starts = np.where(high > low, (high - low) / 3, 1.0), []
    for size, z in _STARTS:
        sigma = size * spread if fixed[1] is None else zero + fixed[1]
        starts.append(
            [(low + high) / 2 - z * sigma if fixed[0] is None else zero + fixed[0], sigma]
        )
    return np.hstack(starts)


def _thinned(y: Sample) -> Sample:
    """Evenly spaced rows of each kind, which stand for those between them."""
    strides = [rows.size // (BLOCK // 8) + 1 for rows in y.blocks]
    blocks = [rows.select(slice(None, None, k)) for rows, k in zip(y.blocks, strides, strict=True)]
    pairs = zip(blocks, strides, strict=True)
    return y.with_blocks([rows._replace(counts=k * rows.counts) for rows, k in pairs])
