"""The shortcut for right-censored Weibull data, where only the shape needs solving for.

With x = y − max y and b = 1/σ, the one equation is 1/b = m(b) − (mean x of the failures), where m
is the mean of all x weighted by exp(b·x).
"""

from collections.abc import Callable, Iterable

import numpy as np

from lifecens._data.arrays import BLOCK, Values, column, dot, nowhere
from lifecens._data.rows import Rows
from lifecens._data.sample import Sample

_LAST_STEP = 1e-6  # each step squares the error


def solve(y: Sample, sigma: float | None) -> tuple[Values, Values] | None:
    """μ and σ, or None if the steps do not settle.

    Each step replaces m by its tangent and solves the quadratic.
    """
    top, failed_sum, pieces = _measure(y)
    failures = y.failed.units
    if sigma is not None:
        return top + sigma * np.log(_tilted_sums(pieces(), 1 / sigma)[0] / failures), sigma
    depth = -failed_sum / failures
    b = 1.3 / depth
    for _ in range(12):
        total, first, second = _tilted_sums(pieces(), column(b))
        mean = first / total
        variance = second / total - mean * mean
        slope = depth + mean - variance * b
        new = 2 / (slope + (slope * slope + 4 * variance) ** 0.5)
        step, b = new - b, new
        if nowhere(abs(step) > _LAST_STEP * b):
            log_mean = np.log(total / failures) + step * (mean + step * variance / 2)
            return top + log_mean / b, 1 / b
    return None


def _measure(y: Sample) -> tuple[Values, Values, Callable[[], Iterable[Rows]]]:
    """The top, the failures' sum of x, and a way to go through all rows as x.

    A long sample is gone through a cache-sized piece at a time, and never copied whole.
    """
    if y.size > BLOCK:
        top, failed = y.last_working(), y.failed.pieces(BLOCK)
        every = failed + y.survived.pieces(BLOCK)
        failed_sum = sum(dot(*_from_top(rows, top)[:2]) for rows in failed)
        return top, failed_sum, lambda: (_from_top(rows, top) for rows in every)
    design = y.design
    if design is not None and design.gapless:  # the survivors share the failures' ordered times
        rows, top = Rows(y.failed.times, design.leaving), y.failed.times[..., -1][()]
    else:
        rows = y.failed.plus(y.survived)
        top = rows.latest()
    whole = _from_top(rows, top)
    return top, dot(whole.times[..., : y.failed.size], y.failed.counts), lambda: [whole]


def _from_top(rows: Rows, top: Values) -> Rows:
    """Padding may lie above the top, and must not overflow."""
    x = rows.times - column(top)
    return Rows(x if rows.counts.ndim == 1 else np.minimum(x, 0), rows.counts)


def _tilted_sums(pieces: Iterable[Rows], b: Values) -> tuple[Values, Values, Values]:
    """Σ w·exp(b·x), times 1, x and x²."""
    total = first = second = 0.0
    for x, counts, *_ in pieces:
        terms = b * x
        np.exp(terms, out=terms)
        total += dot(terms, counts)
        terms *= x
        first += dot(terms, counts)
        terms *= x
        second += dot(terms, counts)
    return total, first, second
