"""How often the bounds of Repairable miss, on each side, with 10 to 20 repairs in all."""

import warnings

import numpy as np
from pages import Table, measure, pair
from scipy import stats

import lifecens as lc

SHAPE = 1.5
POWER_LAW, NO_MODEL = lc.WeibullMLE(), lc.NonparametricMLE()
UNEQUAL = np.linspace(0.6, 1.3, 10)


def by_clock(ends, mean, spread=0.0):
    """Systems with ``mean`` repairs by age 1, times a gamma factor of this variance."""

    def draw(rng):
        factors = rng.gamma(1 / spread, spread, len(ends)) if spread else 1
        owners = np.repeat(np.arange(len(ends)), rng.poisson(factors * mean * ends**SHAPE))
        ages = ends[owners] * rng.random(len(owners)) ** (1 / SHAPE)
        rows = np.append(ages, ends)
        systems = np.append(owners, np.arange(len(ends)))
        return systems, np.column_stack([rows, np.append(ages, ends * np.inf)]), ends

    return draw, mean


def to_last_repair(systems, repairs):
    """Systems that are each watched for so many repairs, which they need by about age 1."""

    def draw(rng):
        ages = (rng.exponential(1 / repairs, (systems, repairs)).cumsum(axis=1)) ** (1 / SHAPE)
        return np.repeat(np.arange(systems), repairs), ages.ravel(), ages[:, -1]

    return draw, repairs


DESIGNS = {
    "Power law, 5 systems, equal ends": (POWER_LAW, *by_clock(np.ones(5), 2)),
    "Power law, 5 systems, unequal ends": (POWER_LAW, *by_clock(np.linspace(0.4, 1.5, 5), 2)),
    "Power law, 3 systems to their fourth repair": (POWER_LAW, *to_last_repair(3, 4)),
    "No model, 10 like systems": (NO_MODEL, *by_clock(UNEQUAL, 2)),
    "No model, 10 systems, rates vary by 70%": (NO_MODEL, *by_clock(UNEQUAL, 2, 0.5)),
    "No model, 10 systems, rates vary by 100%": (NO_MODEL, *by_clock(UNEQUAL, 2, 1.0)),
}


def misses(design, samples):
    """For each quantity, the shares of lower and of upper one-sided 95% bounds that missed."""
    (estimator, draw, mean), rng = DESIGNS[design], np.random.default_rng(0)
    targets, truth, missed, chances = [lc.Expected([0.5, 1])], [mean * 0.5**SHAPE, mean], [], []
    if estimator is POWER_LAW:
        targets, truth = [*targets, "shape", lc.Hazard(1)], [*truth, SHAPE, mean * SHAPE]
    for sample in range(samples):
        systems, y, ends = draw(rng)
        try:
            with warnings.catch_warnings(action="ignore", category=lc.WeakResultWarning):
                model = lc.Repairable(estimator).fit(systems, y)
        except lc.EstimationError:  # no repair at all, once in 20,000 samples
            continue
        lower, upper = model.conf_int(0.1, targets=targets).to_numpy().T
        missed.append([~(lower <= truth), ~(upper >= truth)])
        if estimator is POWER_LAW and not sample % 5:  # The future need not be simulated.
            _, lower, upper = model.forecast(0.3, 0.1).iloc[0]
            future = stats.poisson(mean * np.sum((ends + 0.3) ** SHAPE - ends**SHAPE))
            chances.append([future.cdf(lower - 1), future.sf(upper)])
    return [*np.mean(missed, axis=0).T, *([np.mean(chances, axis=0)] if chances else [])]


def cells(design, samples):
    found = [*map(pair, misses(design, samples))]
    return found + ["–"] * (5 - len(found))


COLUMNS = ["Design", "Expected, half-way", "Expected, at the end", "Shape", "Rate", "Forecast"]
TABLES = [Table("repairs.md", "repairs", COLUMNS, DESIGNS, cells, samples=2000)]

if __name__ == "__main__":
    measure(*TABLES)
