"""How often goodness_of_fit rejects a Weibull at the 5% level, when it is true and when not."""

import warnings

import numpy as np
from pages import Table, measure
from scipy import stats

import lifecens as lc

TRUE, FALSE = stats.weibull_min(2), stats.lognorm(0.6, scale=0.75)
UNITS = (30, 300, 2000)


def between(lives, looks):
    """The bounds of each life, from a row of inspection times for each unit."""
    edges = np.column_stack([0 * lives, looks, np.inf * lives])
    found, units = (edges < lives[:, None]).sum(axis=1), np.arange(len(lives))
    return np.column_stack([edges[units, found - 1], edges[units, found]])


def suspended(life, n, rng):
    lives, ends = life.rvs(n, rng), rng.uniform(0, 2, n)
    return np.minimum(lives, ends), lives <= ends


def rounded(life, n, rng):
    return (np.maximum(life.rvs(n, rng).round(1), 0.1),)


def rounded_up(life, n, rng):
    return (np.ceil(10 * life.rvs(n, rng)) / 10,)


def common_schedule(life, n, rng):
    return (between(life.rvs(n, rng), np.tile(np.arange(1, 7) / 4, (n, 1))),)


def own_schedules(life, n, rng):
    return (between(life.rvs(n, rng), rng.uniform(0.1, 0.5, (n, 5)).cumsum(axis=1)),)


def single_looks(life, n, rng):
    return (between(life.rvs(n, rng), rng.uniform(0.1, 2, n)),)


def half_exact(life, n, rng):
    lives = life.rvs(n, rng)
    bounds = between(lives, rng.uniform(0.1, 0.5, (n, 5)).cumsum(axis=1))
    watched = (rng.random(n) < 0.5) & (bounds[:, 1] < np.inf)
    return (np.where(watched[:, None], lives[:, None], bounds),)


def late_entry(life, n, rng):
    entries = rng.uniform(0, 1, n)
    lives, ends = life.isf(life.sf(entries) * rng.random(n)), entries + 0.8
    return (lc.lifetimes(np.minimum(lives, ends), lives <= ends, entry=entries),)


def horizon(life, n, rng):
    horizons = rng.uniform(1, 2.5, n)
    return (lc.lifetimes(life.ppf(life.cdf(horizons) * rng.random(n)), horizon=horizons),)


DESIGNS = {
    "Exact times, random suspensions": suspended,
    "Rounded to a tenth of the scale": rounded,
    "Rounded up likewise": rounded_up,
    "Six inspections for all": common_schedule,
    "Five inspections, each unit its own": own_schedules,
    "The same, half of the failures exact": half_exact,
    "One look at each unit": single_looks,
    "Late entry": late_entry,
    "A horizon": horizon,
}


def rejected(design, life, n, samples):
    """The percentage of rejections, among the samples that have a fit and a test."""
    rng, pvalues = np.random.default_rng(n), []
    for seed in range(samples):
        try:
            model = lc.WeibullMLE().fit(*design(life, n, rng))
            pvalues.append(lc.goodness_of_fit(model, n_resamples=99, random_state=seed).pvalue)
        except lc.EstimationError:
            continue
    return 100 * np.mean(np.array(pvalues) <= 0.05)


def cells(name, samples):
    for n in UNITS:
        with warnings.catch_warnings(action="ignore", category=lc.FailedReplicatesWarning):
            level = rejected(DESIGNS[name], TRUE, n, samples)
            power = rejected(DESIGNS[name], FALSE, n, max(samples // 5, 1))
        yield f"{level:.1f} ({power:.0f})"


COLUMNS = ["Data", *(f"{n:,} units" for n in UNITS)]
TABLES = [Table("error-rates.md", "fit-tests", COLUMNS, DESIGNS, cells, samples=1000)]

if __name__ == "__main__":
    measure(*TABLES)
