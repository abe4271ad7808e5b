"""Bounds on the life of a new unit at given conditions, without replaying the test.

Confidence bounds on the survival at a time, taken at every level, form a distribution for it. Its
mean is the predictive chance to outlive that time. For a location-scale family whose bounds are
exact, the resulting prediction is exact too.
"""

from __future__ import annotations

import numpy as np
import scipy
from scipy import special

from lifecens._core.arrays import Array
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Intervals, Level, notes
from lifecens._core.methods.method import UNSURE
from lifecens._core.targets import Quantile, Survival, Target

_SCORES = np.array([0.25, 0.7, 1.15, 1.6])  # of the bounds, as shares of the prediction's own
_FARTHEST = 8.0  # the normal score that stands for a chance of 0 or 1


def new_unit(fit: Fit, level: Level) -> Intervals:
    """The prediction interval for one new unit of the life that ``fit`` states."""
    floor = fit.method.floor
    times = _grid(fit, level)
    scores, found = _predictive(fit, times, -special.ndtri(level.tail))
    positive = floor > -np.inf
    places = np.log(times - floor) if positive else times
    rising = np.diff(np.maximum.accumulate(scores), prepend=-np.inf) > 1e-9
    ends = np.array([-np.inf, np.inf])
    if rising.sum() > 1:
        curve = scipy.interpolate.PchipInterpolator(scores[rising], places[rising])
        wanted, (low, high) = special.ndtri(level.levels), scores[rising][[0, -1]]
        # Beyond the grid, the lower bound may stay at its last time, and the upper at its first.
        inside = curve(wanted.clip(low, high))
        ends = np.where([wanted[0] < low, wanted[1] > high], ends, inside)
    bounds = level.open(floor + np.exp(ends) if positive else ends, np.array([floor, np.inf]))
    doubts = (part for part in found.note.split("; ") if UNSURE in part)
    note = notes("approximate; chance and the estimates' uncertainty together", *doubts)
    return Intervals(bounds, found.method, note)


def _grid(fit: Fit, level: Level) -> Array:
    """Times that span the interval: quantiles and their bounds, each with half of the tail."""
    reach = -special.ndtri(level.tail / 2)
    targets: list[Target] = [Quantile(p) for p in special.ndtr(np.linspace(-reach, reach, 7))]
    bounds = fit.intervals(targets, Level(level.tail)).bounds
    times = np.unique([*bounds.ravel(), *fit.values(targets)])
    times = times[np.isfinite(times) & (times > fit.method.floor)]
    if len(times) > 1 and np.isinf(bounds).any():  # The interval may still end, further out.
        middle = np.median(times)
        times = np.append(times, middle + (times[-1] - middle) * np.array([2, 4, 16, 100, 1e4]))
    if not len(times):
        times = np.array([fit.sample.last_working()])
    return times


def _predictive(fit: Fit, times: Array, reach: float) -> tuple[Array, Intervals]:
    """The normal score of the predictive chance to fail by each time, and the widest bounds."""
    reach = max(reach, 1.5)
    z, targets = reach * _SCORES, [Survival(time) for time in times]
    found = [fit.intervals(targets, Level(2 * special.ndtr(-each))) for each in z]
    scores = -special.ndtri([each.bounds for each in found]).clip(-_FARTHEST, _FARTHEST)
    known = np.sort(np.concatenate([scores[..., 0], scores[..., 1]]), axis=0)
    curve = scipy.interpolate.PchipInterpolator(np.append(-z[::-1], z), known)
    nodes = np.linspace(-1, 1, 401) * (reach + 4)
    inside = nodes.clip(-z[-1], z[-1])
    each = curve(inside) + curve(inside, 1) * (nodes - inside)[:, None]
    chances = special.softmax(-(nodes**2) / 2) @ special.ndtr(each)
    return special.ndtri(chances).clip(-_FARTHEST, _FARTHEST), found[-1]
