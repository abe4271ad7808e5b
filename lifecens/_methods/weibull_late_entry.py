"""The shortcut for right-censored Weibull data with entry ages.

With x = y − max y, b = 1/σ and N(x) units at risk, the profile log-likelihood per failure is
b·(mean x of the failures) − log ∫ N(x) exp(b·x) dx. That is concave in b, so a stationary point is
the maximum. It exists if the failures' mean lies above the mean of x under N, and below the top.
"""

import numpy as np

from lifecens._data.arrays import BLOCK, Array, Values, column, dot, only_where
from lifecens._data.rows import Rows
from lifecens._data.sample import Sample
from lifecens._numerics.roots import falling_root

_FOREVER = 1e100  # the time at risk of a unit that was watched from new, on log time

Piece = tuple[Array, Array, Array]  # x, the time at risk that ends there, and counts


def applies(y: Sample) -> bool:
    windows = [rows.window for rows in y[:2] if rows.window is not None]
    return y.right_censored and all(window[1].min() == np.inf for window in windows)


def solve(y: Sample, sigma: float | None, start: Values = np.nan) -> tuple[Values, Values]:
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
    """Nothing for the padding of a batch."""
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
