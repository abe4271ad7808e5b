"""What the data say without a model: Kaplan–Meier's estimate, and Turnbull's."""

from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import Array, join, tail_sums
from lifecens._data.sample import Sample


class RiskSets(NamedTuple):
    """The observed failures in order, with the units at risk just before each row."""

    times: Array
    counts: Array
    at_risk: Array


def risk_sets(sample: Sample) -> RiskSets:
    """For failures and survivors. A unit suspended at the time of a failure outlived it."""
    if sample.design is not None:
        return RiskSets(sample.failed.times, sample.design.ones, sample.design.at_risk)
    times, counts = np.broadcast_arrays(*sample.failed.plus(sample.survived)[:2])
    order = np.argsort(times, axis=-1, kind="stable")
    times, counts = np.take_along_axis(times, order, -1), np.take_along_axis(counts, order, -1)
    failed, shape = order < sample.failed.size, (*times.shape[:-1], sample.failed.size)
    return RiskSets(*(part[failed].reshape(shape) for part in (times, counts, tail_sums(counts))))


class ProductLimit(NamedTuple):
    times: Array
    before: Array  # survival just before each observed failure, after any missed ones
    after: Array


def product_limit(sample: Sample) -> ProductLimit:
    """Kaplan–Meier for a sample or a batch, with a design's missed failures counted too."""
    times, counts, at_risk = risk_sets(sample)
    missed = 0 if sample.design is None else sample.design.missed
    entering = np.where(at_risk > 0, at_risk + missed, 1)
    after = np.cumprod(1 - (counts + missed) / entering, axis=-1)
    previous = join(np.ones(1), after)[..., :-1]
    return ProductLimit(times, previous * (1 - missed / entering), after)


class Drops(NamedTuple):
    """Survival falls to ``after`` somewhere between ``opens`` and ``closes``, in order."""

    opens: Array
    closes: Array
    after: Array


def empirical(sample: Sample) -> Drops:
    """For one sample under any censoring."""
    if sample.design is None and not sample.right_censored:
        return _turnbull(*sample.to_bounds())
    times, before, after = product_limit(sample)
    if sample.design is None:
        return Drops(times, times, after)
    # Missed failures came after the previous observed one, and strictly before the next.
    gaps = np.flatnonzero(sample.design.missed)
    previous = join(np.full(1, -np.inf), times)
    parts = ((times, previous), (times, times), (after, before))
    return Drops(*(np.insert(seen, gaps, missed[gaps]) for seen, missed in parts))


def _turnbull(bounds: Array, counts: Array) -> Drops:
    """Self-consistent probabilities on the innermost intervals, to the accuracy of a plot."""
    low, high = bounds.T
    low = np.where(low == high, np.nextafter(low, -np.inf), low)  # each row is (low, high]
    ends = np.concatenate([high, low])
    order = np.argsort(ends, kind="stable")
    is_low = order >= len(high)
    inner = np.flatnonzero(is_low[:-1] & ~is_low[1:])
    opens, closes = ends[order[inner]], ends[order[inner + 1]]
    first, past = np.searchsorted(closes, low, "right"), np.searchsorted(closes, high, "right")
    size = len(closes)
    below = np.linspace(0, 1, size + 1)
    for _ in range(2000):
        share = counts / counts.sum() / (below[past] - below[first])
        claims = np.bincount(first, share, size + 1) - np.bincount(past, share, size + 1)
        previous, below = (
            below,
            join(np.zeros(1), np.cumsum(np.diff(below) * np.cumsum(claims)[:-1])),
        )
        if (abs(below - previous) <= 1e-4 * np.maximum(below * (1 - below), 1e-9)).all():
            break
    finite = closes < np.inf
    return Drops(opens[finite], closes[finite], np.clip(1 - below[1:], 0, 1)[finite])
