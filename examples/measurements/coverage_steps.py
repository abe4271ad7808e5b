"""How often the default bounds miss under stress in steps, and for the other wrapped models.

It writes the table of docs/accelerated.md. The stress is 1, 2 or 3, the use condition is 0, and
each unit of stress speeds ageing up by exp(−SLOPE). Tests with no estimate are left out.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
from pages import Table, measure, pair
from scipy import optimize, stats

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._core.data.sample import Rows, Sample
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Level
from lifecens._core.targets import resolve

SLOPE = -0.7
WEIBULL = stats.weibull_min(2)
LEVELS = [1, 2, 3] * 10


class Design(NamedTuple):
    estimator: Any
    stresses: list  # of each unit
    end: float  # a time, or as an int the failure at which the test stops
    lives: tuple = (WEIBULL,)  # in use, for each mode; a second one has half the slope
    fraction: float = 1.0
    threshold: float = 0.0


THREE_STEPS = [lc.Steps([1, 2, 3], [0.25, 0.35])] * 30
DESIGNS = {
    "Two steps, exponential, Type-I, 13 of 20": Design(
        lc.ExponentialMLE(location=0), [lc.Steps([1, 3], [0.15])] * 20, 0.24, (stats.expon(),)
    ),
    "Three steps, Weibull, Type-I, 24 of 30": Design(lc.WeibullMLE(), THREE_STEPS, 0.395),
    "Three steps, Weibull, Type-II, 24 of 30": Design(lc.WeibullMLE(), THREE_STEPS, 24),
    "Two profiles, Weibull, Type-I, 23 of 30": Design(
        lc.WeibullMLE(), [lc.Steps([1, 3], [0.3]), lc.Steps([2, 3], [0.15])] * 15, 0.3325
    ),
    "Known threshold, Weibull, 17 of 30": Design(
        lc.WeibullMLE(location=0.1), LEVELS, 0.32, threshold=0.1
    ),
    "`MLE` of `maxwell`, 15 of 30": Design(lc.MLE(stats.maxwell), LEVELS, 0.35, (stats.maxwell(),)),
    "`LimitedPopulation`, Weibull, 28 of 60": Design(
        lc.LimitedPopulation(lc.WeibullMLE()), LEVELS * 2, 0.6, fraction=0.5
    ),
    "`FailureModes`, two Weibulls, 30 of 45": Design(
        lc.FailureModes(lc.WeibullMLE()),
        [1, 2, 3] * 15,
        0.2,
        (WEIBULL, stats.weibull_min(1.5, scale=0.7)),
    ),
}


def aged(stress, exposure, slope):
    """The time at which a unit has aged as much as it would in use by ``exposure``."""
    steps = stress if isinstance(stress, lc.Steps) else lc.Steps([stress], [])
    edges = np.array([0, *steps.changes, 1e6])
    reached = np.cumsum(np.diff(edges) * np.exp(-slope * np.array(steps.levels)))
    return np.interp(exposure, [0, *reached], edges)


def simulated(design, samples, rng):
    """Each unit's time, and the number of the mode by which it failed then, or −1."""
    lives = np.array(
        [
            [aged(s, life.ppf(rng.random(samples)), SLOPE / k) for s in design.stresses]
            for k, life in enumerate(design.lives, 1)
        ]
    ).transpose(0, 2, 1)
    first = design.threshold + lives.min(axis=0)
    first[rng.random(first.shape) > design.fraction] = np.inf
    end = np.sort(first)[:, design.end - 1, None] if isinstance(design.end, int) else design.end
    return np.minimum(first, end), np.where(first <= end, lives.argmin(axis=0), -1)


def misses(label, samples, method="auto", seed=0):
    """The share of tests with an estimate, and of those the shares that miss on each side."""
    design = DESIGNS[label]
    times, modes = simulated(design, samples, np.random.default_rng(seed))
    several = len(design.lives) > 1

    # One fit by the public interface names the parameters; all samples are then fitted at once.
    model = lc.AcceleratedLife(design.estimator)
    for t, mode in zip(times, modes, strict=True):
        try:
            with warnings.catch_warnings(action="ignore", category=lc.WeakResultWarning):
                y = lc.lifetimes(t, mode >= 0, mode=mode if several else None)
                model.fit({"x": design.stresses}, y)
        except lc.EstimationError:
            continue
        if (mode[t > _last_change(design)] >= 0).any():  # or a step would be left out
            break
    x, slope = model._test().units.x, "x[0]" if several else "x"

    def rows(number):
        own = np.insert(x, 0, number, axis=0) if several else x
        return Rows(times, 1.0 * (modes == number), own)

    failed = rows(0).plus(rows(1)) if several else rows(0)
    with quiet():
        fit = Fit.of_batch(model._fitted().method, Sample(failed, rows(-1)))
        fit = fit.take(np.flatnonzero(fit.found))
        use = model.at(x=0)._fitted().method
        there = Fit(use, fit.sample, fit.distribution._replace(family=use.family))
        bounds = [
            own.intervals([resolve(own.method.family, target)], Level(0.1), method).bounds[0]
            for own, target in ((fit, slope), (there, lc.Quantile(0.1)))
        ]
    shares = [
        (np.mean(~(ends[:, 0] <= truth)), np.mean(~(ends[:, 1] >= truth)))
        for ends, truth in zip(bounds, (SLOPE, _b10(design)), strict=True)
    ]
    return len(fit.found) / samples, shares


def _last_change(design):
    return max(max(getattr(stress, "changes", [0])) for stress in design.stresses)


def _b10(design):
    def excess(t):
        return design.fraction * (1 - np.prod([life.sf(t) for life in design.lives])) - 0.1

    return design.threshold + optimize.brentq(excess, 0, 10)


def cells(label, samples):
    found, shares = misses(label, samples)
    return [f"{100 * found:.1f}", *map(pair, shares)]


TABLE = Table(
    "accelerated.md",
    "coverage",
    ["Test, and failures of units", "With an estimate", "Slope", "B10 in use"],
    DESIGNS,
    cells,
    1500,
)

if __name__ == "__main__":
    measure(TABLE)
