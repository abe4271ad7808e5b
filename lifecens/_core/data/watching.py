"""Tests that are run unit by unit: from true lives to the bounds that are seen, and to a batch."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from lifecens._core.arrays import Array, join, padded_places
from lifecens._core.data.sample import NO_ROWS, Rows, Sample

Observe = Callable[[Array, np.random.Generator], Any]


def withdrawing(
    lives: Array, rng: np.random.Generator, removed: Callable[[int, float], float]
) -> tuple[Array, Array]:
    """Run units until all have left: the time at which each did, and whether it failed.

    ``removed(j, time)`` working units are withdrawn at random at failure j, counted from 0.
    """
    exits, failed = np.array(lives, dtype=float), np.zeros(len(lives), dtype=bool)
    gone, turns, rank = failed.copy(), iter(rng.permutation(len(lives))), 0
    for unit in np.argsort(exits):
        if gone[unit] or exits[unit] == np.inf:
            continue
        gone[unit] = failed[unit] = True
        for _ in range(int(removed(rank, exits[unit]))):
            other = next(turn for turn in turns if not gone[turn])
            gone[other], exits[other] = True, exits[unit]
        rank += 1
    return exits, failed


def until(end: float, exits: Array, failed: Array) -> tuple[Array, Array]:
    """The bounds on lives that were watched up to their exits, or to the end of the test."""
    return np.minimum(exits, end), np.where(failed & (exits <= end), exits, np.inf)


def observed(observe: Observe, name: str, lives: Array, rng: np.random.Generator) -> Sample:
    """The batch that a user's ``observe`` makes of ``(tests, units)`` true lives."""
    bounds = np.empty((2, *lives.shape))
    for test, own in enumerate(lives.copy()):
        bounds[:, test] = _pair(observe(own, rng), name, lives.shape[1])
    lower, upper = bounds
    holds = (lower <= lives) & (lives <= upper) & (lower < np.inf)
    if not holds.all():
        raise ValueError(
            _why_not(name, *(part[~holds.all(axis=1)][0] for part in (lives, *bounds)))
        )
    return _batch(lower, upper)


def _pair(result: Any, name: str, units: int) -> Array:
    try:
        pair = np.asarray(result, dtype=float)
    except (TypeError, ValueError):
        pair = None
    if pair is None or pair.shape != (2, units):
        parts = result if isinstance(result, tuple | list) and len(result) < 4 else [result]
        got = " and ".join(
            f"shape {np.shape(part)}" if hasattr(part, "__len__") else repr(part) for part in parts
        )
        raise ValueError(
            f"{name}.observe must return two arrays of numbers, the lower and the upper bound on "
            f"each of the n = {units} lives, as in `return lower, upper`; got {got}"
        )
    return pair


def _why_not(name: str, lives: Array, lower: Array, upper: Array) -> str:
    unit = np.argmin((lower <= lives) & (lives <= upper) & (lower < np.inf))
    life, low, high = lives[unit], lower[unit], upper[unit]
    advice = "Return the bounds in the order of the lives; a survivor's upper bound is inf"
    if np.isnan([low, high]).any():
        advice = "Use -inf or inf for an open end, not NaN"
    elif low == life == np.inf:
        advice = "That unit never fails, so the test must stop watching it at some time"
    return (
        f"{name}.observe must return bounds that hold each true life, but gave ({low:g}, {high:g}) "
        f"for a life of {life:g}. {advice}"
    )


def _batch(lower: Array, upper: Array) -> Sample:
    """Sort ``(tests, units)`` bounds by their kind of censoring, counting equal ones together."""
    order = np.argsort(lower, axis=1)
    lower, upper = (np.take_along_axis(ends, order, 1) for ends in (lower, upper))
    failed, survived = lower == upper, upper == np.inf
    left = (lower == -np.inf) & ~survived
    between = ~(failed | survived | left)
    first = failed.copy()  # whether a unit starts a row; each failure has one of its own
    first[:, 0] = True
    first[:, 1:] |= (lower[:, 1:] != lower[:, :-1]) | (upper[:, 1:] != upper[:, :-1])
    counts = np.zeros(lower.shape)
    counts[first] = np.diff(np.flatnonzero(first), append=first.size)
    parts = (lower, failed), (lower, survived), (upper, left), (lower, between), (upper, between)
    return Sample._make([*(_packed(times, counts, kind & first) for times, kind in parts), None])


def _packed(times: Array, counts: Array, chosen: Array) -> Rows:
    """The chosen entries of each test, padded with its last one, or with that of another test."""
    if not chosen.any():
        return NO_ROWS
    index, real = padded_places(chosen.sum(axis=1))
    return Rows(times[chosen][index], counts[chosen][index] * real)


def unit_bounds(sample: Sample) -> Array:
    """A row of bounds for each unit, in order of time: ``(units, 2)``, or a batch of those."""
    failed, survived, left, lower, upper = sample.blocks
    low = join(failed.times, survived.times, np.full(left.size, -np.inf), lower.times)
    high = join(failed.times, np.full(survived.size, np.inf), left.times, upper.times)
    counts = join(failed.counts, survived.counts, left.counts, upper.counts)
    low, high, counts = np.broadcast_arrays(low, high, counts)
    order = np.lexsort((high, low))
    low, high, counts = (np.take_along_axis(a, order, -1).ravel() for a in (low, high, counts))
    rows = np.repeat(np.column_stack([low, high]), counts.astype(int), axis=0)
    return rows.reshape(*order.shape[:-1], -1, 2)
