"""How often the bounds on a system's life miss, on each side, with about four failures a mode.

For speed, all samples go through the library's private functions as one batch. A bound on the B10
life misses exactly when the bound on survival at the true B10 does.
"""

import numpy as np
from pages import Table, measure, pair
from scipy import optimize

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._core.data.sample import Rows, Sample
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Level

TRUTH = np.array([0.9, 0.99, 0.7])
# Units, each mode's Weibull scale and shape, and when each unit is stopped, given all lives.
PLANS = {
    "Type-I, 8 of 30": (30, [(7, 1), (1.9, 3)], lambda lives, rng: 1.0),
    "Field, 8 of 60": (60, [(13, 0.8), (1.5, 3)], lambda lives, rng: rng.random(lives.shape)),
    "Type-II, 8 of 20": (20, [(2.5, 1.5), (1.55, 3)], lambda lives, rng: np.sort(lives)[:, 7:8]),
    "Three modes, 12 of 12": (12, [(2.4, 1), (1.5, 2), (1.25, 4)], lambda lives, rng: 100.0),
}


def batches(samples):
    """The samples of every plan, from one stream."""
    rng = np.random.default_rng(0)
    for name, (units, modes, stop) in PLANS.items():
        scales, shapes = np.transpose(modes)
        by_mode = scales * rng.weibull(shapes, (samples, units, len(modes)))
        lives, x = by_mode.min(axis=-1), 1.0 * by_mode.argmin(axis=-1)[None]
        ages = np.minimum(lives, stop(lives, rng))
        yield name, Sample(Rows(ages, 1.0 * (ages == lives), x), Rows(ages, 1.0 * (ages < lives)))


def cells(plan, samples):
    scales, shapes = np.transpose(PLANS[plan][1])

    def excess(t, survival):
        return ((t / scales) ** shapes).sum() + np.log(survival)

    targets = [lc.Survival(optimize.brentq(excess, 0, 9, (p,))) for p in TRUTH]
    method = lc.FailureModes(lc.WeibullMLE())._joined(range(len(scales)))
    with quiet():
        fit = Fit.of_batch(method, dict(batches(samples))[plan])
        found = np.flatnonzero(fit.distribution.found)
        bounds = fit.take(found).intervals(targets, Level(0.1)).bounds
    true = TRUTH[:, None]
    missed = np.mean([~(bounds[..., 0] <= true), ~(true <= bounds[..., 1])], axis=-1).T
    return [f"{len(found) / samples:.0%}", *map(pair, missed)]


COLUMNS = ["Failures, of units", "With an estimate", "B10", "Survival at B1", "Survival at B30"]
TABLES = [Table("error-rates.md", "modes", COLUMNS, PLANS, cells, samples=1500)]

if __name__ == "__main__":
    measure(*TABLES)
