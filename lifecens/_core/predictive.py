"""Prediction bounds for a model without pivots, from its confidence bounds on survival.

Confidence bounds on the hazard up to some time, taken at every level, form a distribution for it.
The chance of a failure by that time is averaged over this distribution, and the prediction bound
is the time at which the average is the tail asked for. Exact confidence bounds would give the exact
prediction. Nothing is simulated or refitted, so it serves whatever model has bounds.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy
from scipy import special

from lifecens._core.arrays import Array, dot
from lifecens._core.data.sample import has_covariates
from lifecens._core.errors import clauses
from lifecens._core.intervals.request import Intervals, Level, notes
from lifecens._core.methods.method import UNSURE
from lifecens._core.models import remaining
from lifecens._core.targets import Survival

if TYPE_CHECKING:
    from lifecens._core.fit import Fit

# Failures for each parameter. With many, a bound grows almost evenly with its normal score.
_FEW_FAILURES, _MANY_FAILURES = 6, 15
_LARGEST_LINK = 50.0  # stands for an infinite bound on the log hazard
_NODES = np.linspace(-1, 1, 2001)
_FIRST_TRIALS = np.array([1.4, 0.65, 0.2])  # the fitted model's own chances, as shares of the tail
_CLOSE = 0.6  # normal scores of two chances, between which to interpolate
_SURELY_FAILED = 15.0  # a cumulative hazard
_ROUNDS = 8
_FARTHEST = 600.0  # a log time


class Later(NamedTuple):
    """A later failure: its rank, the units or groups still running, their size, the test's end."""

    rank: int
    running: int
    group_size: int
    start: float

    def chance(self, growth: Array, sign: int) -> Array:
        """The chance that it comes before (``sign`` 1) or after (−1) this growth of hazard."""
        hazard, others = self.group_size * np.maximum(growth, 0), self.running - self.rank + 1
        if sign > 0:
            return special.betainc(self.rank, others, -np.expm1(-hazard))
        return special.betainc(others, self.rank, np.exp(-hazard))

    def growth(self, chance: Array, sign: int) -> Array:
        """The inverse of `chance`."""
        others = self.running - self.rank + 1
        if sign > 0:
            return -np.log1p(-special.betaincinv(self.rank, others, chance)) / self.group_size
        return -np.log(special.betaincinv(others, self.rank, chance)) / self.group_size


_NEW_UNIT = Later(1, 1, 1, np.nan)  # It is the first to fail of one.


def confidence_bounds_serve(fit: Fit) -> bool:
    """Whether to predict this way, and not by a bootstrap, which cannot replay covariates.

    The bounds of an irregular model are uncorrected, and would give too narrow an interval. They
    take longer than a bootstrap where some units never fail, and far longer where each unit was
    seen only once, since such data often allow any spread.
    """
    method, sample, life = fit
    mortal = life.time_at_hazard(np.array(_SURELY_FAILED)) < np.inf
    bracketed = sample.failed.size or sample.above(method.floor).interval_upper.size
    return has_covariates(sample) or bool(method.regular and mortal and bracketed)


def from_confidence_bounds(fit: Fit, level: Level, later: Later | None) -> Intervals:
    """Both bounds on a new unit's life, or on a later failure; NaN for a side that is not asked."""
    predictive = _Predictive(fit._replace(sample=fit.sample.merged()), level, later)
    signs = {"two-sided": (1, -1), "lower": (1,), "upper": (-1,)}[level.side]
    goal, found = special.ndtri(level.tail), {1: np.nan, -1: np.nan}
    trials = {sign: predictive.first_trials(sign) for sign in signs}
    known = dict.fromkeys(signs, np.empty((2, 0)))
    for _ in range(_ROUNDS):
        for sign, scores in predictive.scores(trials).items():
            known[sign] = np.hstack([known[sign], [trials[sign], sign * scores]])
            found[sign], trials[sign] = _crossing(known[sign], sign * goal, predictive.stride)
        if not (trials := {sign: x for sign, x in trials.items() if len(x)}):
            break
    last = predictive.last
    rough = (part for part in clauses(last.note) if part.startswith("rough"))
    bounds = predictive.time(np.array([found[1], found[-1]])) + (later.start if later else 0)
    return Intervals(bounds, last.method, predictive_note(last, *rough))


def predictive_note(widest: Intervals, *remarks: str) -> str:
    """The note of a prediction, which inherits any doubt about the confidence bounds behind it."""
    doubts = (part for part in clauses(widest.note) if UNSURE in part)
    return notes("approximate; chance and the estimates' uncertainty together", *remarks, *doubts)


class _Predictive:
    """The averaged chance of a failure, by x: a new unit's y, or the log time past a test's end."""

    last: Intervals  # the widest confidence bounds of the latest round

    def __init__(self, fit: Fit, level: Level, later: Later | None) -> None:
        self.fit, self.tail, self.event = fit, level.tail, later or _NEW_UNIT
        self.age = None if later is None else later.start
        self.logarithmic = later is not None or fit.method.family.log_time
        reach = max(-special.ndtri(level.tail), 1.5)
        # The normal scores of the confidence bounds. Each takes a search, so few are used.
        failures, shares = fit.sample.failures / len(fit.method.free), [0.6]
        if failures < _MANY_FAILURES or later or level.tail < 0.01:
            shares = [0.3, 0.9, 1.45] if failures < _FEW_FAILURES else [0.4, 1.1]
        self.z = reach * np.array(shares)
        self.nodes = _NODES * (reach + 4)
        self.weights = special.softmax(-(self.nodes**2) / 2)
        # The fitted model reaches any share of the hazard that the data span, even if some units
        # never fail. That gives a time to start from, and a typical step in x.
        seen = fit.distribution.cumulative_hazard(fit.sample.last_working())
        low, high = fit.method.family.at_hazard(fit.distribution.theta, seen * np.array([0.1, 0.9]))
        self.anchor, self.stride = high, high - low
        if later is not None:
            self.anchor, self.stride = np.log(np.ptp(fit.method.family.to_time([low, high]))), 1.0

    def time(self, x: Array) -> Array:
        return np.exp(x) if self.logarithmic else x

    def first_trials(self, sign: int) -> Array:
        """Around the bound that the fitted model would give if it were known."""
        life, growths = self.fit.distribution, self.event.growth(self.tail * _FIRST_TRIALS, sign)
        if self.age is None:
            x = life.family.at_hazard(life.theta, growths)
        else:
            x = np.log(remaining.span_at(life, self.age, growths))
        return np.where(np.isfinite(x), x, self.anchor + self.stride * np.array([0, 3, 30]))

    def scores(self, trials: dict[int, Array]) -> dict[int, Array]:
        """The normal scores of the chance of a failure before (1) or after (−1) each trial."""
        x = np.concatenate(list(trials.values()))
        times = self.time(x.clip(-_FARTHEST, _FARTHEST) if self.logarithmic else x)
        targets = [Survival(float(time), age=self.age) for time in times]
        found = [self.fit.intervals(targets, Level(2 * special.ndtr(-z))) for z in self.z]
        self.last, links = found[-1], np.log(-np.log([each.bounds for each in found]))
        links = np.concatenate([links[::-1, :, 1], links[:, :, 0]])
        growths = np.exp(confidence_distribution(self.z, links, self.nodes))
        parts = np.split(growths.T, np.cumsum([len(each) for each in trials.values()])[:-1])
        return {
            sign: special.ndtri(dot(self.event.chance(part, sign), self.weights)).clip(-30, 30)
            for sign, part in zip(trials, parts, strict=True)
        }


def confidence_distribution(z: Array, links: Array, nodes: Array) -> Array:
    """The bounds at the normal scores ``nodes``, from those at ``-z`` and ``z``.

    ``links`` has a column for each target, which runs from the lowest bound to the highest. They
    are joined by a rising curve, which goes on straight past both ends.
    """
    half, z = len(z), np.append(-z[::-1], z)
    links = np.where(np.isnan(links), z[:, None] * np.inf, links)
    links = links.clip(-_LARGEST_LINK, _LARGEST_LINK)
    lower = np.minimum.accumulate(links[half - 1 :: -1])[::-1]
    links = np.sort(np.concatenate([lower, np.maximum.accumulate(links[half:])]), axis=0)
    curve, inside = scipy.interpolate.PchipInterpolator(z, links), nodes.clip(z[0], z[-1])
    found = curve(inside) + curve(inside, 1) * (nodes - inside)[:, None]
    return found.clip(-_LARGEST_LINK, _LARGEST_LINK)


def _crossing(known: Array, goal: float, stride: float) -> tuple[float, Array]:
    """Where a rising function meets the goal, from some of its points; and further x to try.

    The crossing is infinite if the function levels off short of the goal.
    """
    x, first = np.unique(known[0], return_index=True)
    values = np.maximum.accumulate(known[1, first])
    place = int(np.searchsorted(values, goal))
    if place in (0, len(x)):
        end, way = (0, -1) if place == 0 else (-1, 1)
        far = np.ptp(x) > 10 * stride
        if far and abs(values[end] - values[end - way]) < 0.02 * abs(values[end] - goal):
            return way * np.inf, np.empty(0)
        return way * np.inf, x[end] + way * (np.ptp(x) or stride) * np.array([0.5, 1.5, 4])
    curve = scipy.interpolate.PchipInterpolator(x, values)
    low, high = x[place - 1 : place + 1]
    root = scipy.optimize.brentq(lambda x: curve(x) - goal, low, high, xtol=1e-12 * (high - low))
    if values[place] - values[place - 1] < _CLOSE:
        return root, np.empty(0)
    return root, np.linspace(low, high, 5)[1:-1]
