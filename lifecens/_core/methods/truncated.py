"""The maximum for a location-scale family under truncation.

This likelihood need not be concave. With few rows it may have several peaks, or rise above all of
them towards a limit such as a power law, and then it has no maximum.
"""

from __future__ import annotations

import numpy as np

from lifecens._core.arrays import BLOCK, Array, Values, column, dot, only_where
from lifecens._core.data.sample import Rows, Sample, thinned
from lifecens._core.methods.location_scale import concave_maximum
from lifecens._core.methods.multistart import Maximum, ascend, highest, multistart
from lifecens._core.models.model import Fixed, Model, Theta
from lifecens._core.numerics import newton
from lifecens._core.numerics.calculus import falling_root

_FEW_FAILURES = 50  # with more, a verified peak near the fit that ignores truncation is accepted
# Further starts: σ in units of the data's own spread, and the z at the data's centre.
_STARTS = ((1, -3), (1, 1.5), (0.2, -15), (0.2, 0), (0.02, 0), (8, 0), (0.4, 4))


def truncated_maximum(family: Model, fixed: Fixed, y: Sample) -> Theta:
    """μ and σ; NaN where no finite maximum exists."""
    long = y.size > BLOCK and not y.batch_shape
    near = truncated_maximum(family, fixed, thinned(y, BLOCK // 8)) if long else (np.nan, np.nan)
    if fixed[0] is None and family.standard.proportional_hazards and _has_late_entry_only(y):
        return _late_entry_maximum(y, fixed[1], near[1])
    if not np.isnan(sum(near)):
        found = ascend(family, fixed, y, near, tolerances=[newton.LAST_STEP])
        if found.height > -np.inf:
            return found.theta
    first = highest([ascend(family, fixed, y, concave_maximum(family, fixed, y))])
    doubtful = (first.height == -np.inf) | (y.failures < _FEW_FAILURES)
    if not doubtful.any() or family.standard.memoryless:
        return first.theta
    theta, rest = np.array(first.theta), np.flatnonzero(doubtful) if y.batch_shape else ...
    some = y.take(rest) if y.batch_shape else y
    kept = Maximum([*theta[:, rest]], first.height[rest], first.height[rest])
    best = highest([kept, *multistart(family, fixed, some, _further_starts(some, fixed[1]))])
    theta[:, rest] = best.unless(best.surpassed)
    return tuple(theta)


def _further_starts(y: Sample, sigma: float | None) -> list[Theta]:
    """μ and σ that lie on all sides of the data."""
    blocks, zero = [rows for rows in y.blocks if rows.size], np.zeros(y.batch_shape)
    low = np.min([zero + rows.earliest() for rows in blocks], axis=0)
    high = np.max([zero + rows.latest() for rows in blocks], axis=0)
    spread = np.where(high > low, (high - low) / 3, 1.0)
    sigmas = [size * spread if sigma is None else zero + sigma for size, _ in _STARTS]
    return [((low + high) / 2 - z * s, s) for (_, z), s in zip(_STARTS, sigmas, strict=True)]


# --------------------------------------------------------------------------------------------------
# The shortcut for right-censored Weibull data with entry ages.
#
# With x = y − max y, b = 1/σ and N(x) units at risk, the profile log-likelihood per failure is
# b·(mean x of the failures) − log ∫ N(x) exp(b·x) dx. That is concave in b, so a stationary point
# is the maximum. It exists if the failures' mean lies above the mean of x under N, and below the
# top.


_FOREVER = 1e100  # the time at risk of a unit that was watched from new, on log time

Piece = tuple[Array, Array, Array]  # x, the time at risk that ends there, and counts


def _has_late_entry_only(y: Sample) -> bool:
    windows = [rows.window for rows in y[:2] if rows.window is not None]
    return y.right_censored and all(window[1].min() == np.inf for window in windows)


def _late_entry_maximum(
    y: Sample, sigma: float | None, start: Values = np.nan
) -> tuple[Values, Values]:
    """μ and σ, NaN where there is no maximum. ``start`` is a guess at σ."""
    failed = y.failed.pieces(BLOCK // 4)
    every = failed + y.survived.pieces(BLOCK // 4)
    spans = [_at_risk(rows) for rows in every]
    top = np.full(y.batch_shape, -np.inf)[()]
    for rows, span in zip(every, spans, strict=True):
        ends = rows.times if span.all() else np.where(span > 0, rows.times, -np.inf)
        top = np.maximum(top, ends.max(axis=-1))
    pieces = [
        (np.minimum(rows.times - column(top), 0), span, rows.counts)
        for rows, span in zip(every, spans, strict=True)
    ]
    failures = y.failed.units
    if sigma is not None:
        return top + sigma * np.log(_tilted_sums(pieces, 1 / sigma)[0] / failures), sigma
    depth = -sum(dot(rows.times - column(top), rows.counts) for rows in failed) / failures
    exists = (depth > 0) & (_mean_depth(pieces) > depth * (1 + 1e-12))
    seen: list[Values] = []

    def slope(log_b: Values) -> tuple[Values, Values]:
        """The logarithm of the weighted mean depth over the failures': nearly linear in log b."""
        b = np.exp(log_b)
        total, first, second = _tilted_sums(pieces, column(np.asarray(b)))
        mean = first / total
        variance = second / total - mean * mean
        seen[:] = b, total, mean, variance
        return np.log((1 / b - mean) / depth), -(b * variance + 1 / b) / (1 / b - mean)

    guess = np.where(start > 0, -np.log(start), np.log(1.3 / depth))
    # Each step squares the error. A long sample saves a pass, and still keeps nine digits.
    last_step = 3e-5 if y.size > 4 * BLOCK else 3e-7
    b = np.exp(falling_root(slope, only_where(exists, guess), tolerance=last_step))
    last, total, mean, variance = seen
    log_mean = np.log(total / failures) + (b - last) * (mean + (b - last) * variance / 2)
    return top + log_mean / b, 1 / b


def _at_risk(rows: Rows) -> Array:
    """Each row's time at risk, from its entry on; 0 for the padding of a batch."""
    assert rows.window is not None
    span = np.minimum(rows.times - rows.window[0], _FOREVER)
    return span if rows.counts.ndim == 1 else np.where(rows.counts, span, 0)


def _mean_depth(pieces: list[Piece]) -> Values:
    """Minus the mean of x under N: the limit of the weighted mean as b goes to 0."""
    moment = sum(dot(span * (span / 2 - x), counts) for x, span, counts in pieces)
    return moment / sum(dot(span, counts) for _, span, counts in pieces)


def _tilted_sums(pieces: list[Piece], b: Values) -> tuple[Values, Values, Values]:
    """Σ w·exp(b·x) times 1, x and x², at each unit's end less at its entry, row by row."""
    total = first = second = 0.0
    for x, span, counts in pieces:
        ended = np.exp(b * x)
        gained = np.expm1(-b * span)
        gained *= ended  # with its sign reversed
        entered = ended + gained
        entered *= span
        total -= dot(gained, counts)
        gained *= x
        np.subtract(entered, gained, out=gained)
        first += dot(gained, counts)
        gained *= x
        entered *= x - span
        gained += entered
        second += dot(gained, counts)
    return total, first, second
