"""How often a forecast's 95% interval misses the number of failures, with five failures seen.

Each data set is fitted and forecast over two spans, in which a new fleet like it would expect
about 5 and about 50 more failures. The chance of a miss is then counted over many futures drawn
from the true distribution.
"""

import numpy as np
import pandas as pd
from pages import Table, measure
from scipy import optimize, stats

import lifecens as lc

UNITS, FAILURES, FUTURES = 300, 5, 400
EXPECTED = (5, 50)
WEIBULL, LOGNORMAL = stats.weibull_min(2, scale=1000), stats.lognorm(0.8, scale=1000)
STAGGERED = np.linspace(0.1, 1, UNITS)  # each unit's age, as a share of the oldest one's


def time_for(life, failures, start, pace=1.0):
    """The time after which so many failures are expected of units that have reached ``start``."""

    def excess(t):
        return np.sum(1 - life.sf(start + pace * t) / life.sf(start)) - failures

    return optimize.brentq(excess, 0, life.ppf(0.999))


def fifth_failure(life, rng, pace=1.0):
    """All units start together, or run at their own pace, until five have failed."""
    lives = life.rvs(UNITS, random_state=rng)
    order = np.argsort(lives / pace)[:FAILURES]
    ages = np.ones(UNITS) * pace * (lives / pace)[order[-1]]
    ages[order] = lives[order]
    return ages, np.isin(np.arange(UNITS), order)


def unequal_use(life, rng):
    return fifth_failure(life, rng, STAGGERED)


def fixed_date(life, rng, entry=np.zeros(UNITS)):  # noqa: B008 (never changed)
    """Units of many ages, looked at when five failures are expected."""
    ages = entry + STAGGERED * time_for(life, FAILURES, entry, STAGGERED)
    lives = life.isf(life.sf(entry) * rng.random(UNITS))
    return (lc.lifetimes(np.minimum(lives, ages), lives < ages, entry=entry),)


def late_entry(life, rng):
    return fixed_date(life, rng, life.ppf(0.05) * (np.arange(UNITS) % 10) / 9)


def warranty_chart(life, rng, months=6):
    """Six monthly shipments, with returns known to the month and five of them expected."""
    periods = np.repeat(np.arange(months, 0, -1), UNITS // months)
    month = time_for(life, FAILURES, np.zeros(UNITS), periods)
    returned = np.ceil(life.rvs((months, UNITS // months), random_state=rng) / month)
    chart = [[np.sum(row == k + 1) for k in range(months - i)] for i, row in enumerate(returned)]
    times, _, counts = lc.from_nevada([UNITS // months] * months, chart)
    return times * month, None, counts


DESIGNS = {
    "Weibull, to the fifth failure": (lc.WeibullMLE(), WEIBULL, fifth_failure),
    "Weibull, unequal use, to the fifth failure": (lc.WeibullMLE(), WEIBULL, unequal_use),
    "Weibull, fixed date": (lc.WeibullMLE(), WEIBULL, fixed_date),
    "Weibull, fixed date, late entry": (lc.WeibullMLE(), WEIBULL, late_entry),
    "Weibull, warranty chart": (lc.WeibullMLE(), WEIBULL, warranty_chart),
    "Weibull of known shape, fixed date": (lc.WeibullMLE(shape=2), WEIBULL, fixed_date),
    "Lognormal, unequal use, to the fifth failure": (lc.LognormalMLE(), LOGNORMAL, unequal_use),
}


def survivors_of(times, failed=None, counts=None):
    """The age of each unit that is still running."""
    table = times if isinstance(times, pd.DataFrame) else lc.lifetimes(times, failed)
    units = np.ones(len(table), int) if counts is None else counts.astype(int)
    return np.repeat(table["lower"], units * (table["upper"] == np.inf)).to_numpy()


def misses(estimator, life, design, n_replicates, rng):
    """For each data set that has an estimate, and each span: P(too few) and P(too many)."""
    typical = survivors_of(*design(life, rng))
    spans, found = np.array([time_for(life, number, typical) for number in EXPECTED]), []
    for _ in range(n_replicates):
        data = design(life, rng)
        try:
            table = estimator.fit(*data).forecast(spans)
        except lc.EstimationError:
            continue
        ages = survivors_of(*data)
        chances = 1 - life.sf(ages + spans[:, None]) / life.sf(ages)
        counts = (rng.random((FUTURES, 1, len(ages))) < chances).sum(axis=-1)
        found.append([counts < table["lower"].to_numpy(), counts > table["upper"].to_numpy()])
    return np.mean(found, axis=2).transpose(0, 2, 1)


def forecast_coverage(n_replicates=1000, random_state=0, designs=tuple(DESIGNS)):
    """A row per design and span, with the coverage and each side's misses in percent."""
    rows = {}
    for name in designs:
        rng = np.random.default_rng([random_state, list(DESIGNS).index(name)])
        found = 100 * misses(*DESIGNS[name], n_replicates, rng)
        for number, (below, above) in zip(EXPECTED, found.transpose(1, 2, 0), strict=True):
            rows[name, number] = {
                "data sets": len(found),
                "coverage": 100 - np.mean(below + above),
                "below lower": below.mean(),
                "above upper": above.mean(),
                "standard error": stats.sem(below + above),
            }
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["design", "expected"])


def cells(design, samples):
    table = forecast_coverage(samples, designs=[design])
    shares = table[["below lower", "coverage", "above upper"]].to_numpy()
    return ["{:.1f}, **{:.1f}**, {:.1f}".format(*row) for row in shares]


COLUMNS = ["Design", *(f"About {number} more expected" for number in EXPECTED)]
TABLES = [Table("error-rates.md", "forecasts", COLUMNS, DESIGNS, cells, samples=300)]

if __name__ == "__main__":
    measure(*TABLES)
