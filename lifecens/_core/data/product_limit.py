"""Risk sets and the Kaplan–Meier estimate, for one sample or a whole batch."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifecens._core.arrays import Array, join, tail_sums
from lifecens._core.data.sample import Sample


class RiskSets(NamedTuple):
    """The observed failures in order, with the units at risk just before each row."""

    times: Array
    counts: Array
    at_risk: Array


def risk_sets(sample: Sample) -> RiskSets:
    """Count the units at risk at each failure. A unit suspended at that time is included."""
    if sample.design is not None:
        return RiskSets(sample.failed.times, sample.design.ones, sample.design.at_risk)
    times, counts = np.broadcast_arrays(*sample.failed.plus(sample.survived)[:2])
    order = np.argsort(times, axis=-1, kind="stable")
    times, counts = np.take_along_axis(times, order, -1), np.take_along_axis(counts, order, -1)
    failed, shape = order < sample.failed.size, (*times.shape[:-1], sample.failed.size)
    return RiskSets(*(part[failed].reshape(shape) for part in (times, counts, tail_sums(counts))))


def at_risk(sample: Sample, t: Array) -> Array:
    """The units of one right-censored sample that are at risk just before each time.

    A unit is at risk after its entry. But if one fails as it enters, so were all that entered then.
    """
    exits, counts, _, window = sample.failed._replace(x=None).plus(sample.survived)
    units = _from_on(exits, counts, t)
    if window is None:
        return units
    entries = window[0]
    sudden = np.isin(entries, entries[(entries == exits)[: sample.failed.size].nonzero()])
    return units - _from_on(np.where(sudden, np.nextafter(entries, -np.inf), entries), counts, t)


def _from_on(times: Array, counts: Array, t: Array) -> Array:
    """The units whose time is at least ``t``."""
    order = np.argsort(times)
    return np.append(tail_sums(counts[order]), 0)[np.searchsorted(times[order], t)]


class ProductLimit(NamedTuple):
    """The Kaplan–Meier estimate at the observed failures, each array ``(..., failures)``."""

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
