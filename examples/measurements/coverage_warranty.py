"""How often the 95% interval on warranty returns misses, with and without future sales.

Each chart is a group of one `ByGroup`. Given its forecast, the chance of a miss is computed from
the true distribution of the count, which is a sum of binomials.
"""

from functools import reduce

import numpy as np
from pages import Table, measure
from scipy import optimize, stats

import lifecens as lc

MONTHS, SHIPMENT, WARRANTY, SHAPE = 6, 200, 4, 1.5
AGES = np.minimum(np.arange(MONTHS, 0, -1), WARRANTY)  # to which each shipment was watched
OUTLOOKS = {
    "Next two months": (2, {}),
    "Eight months, with future sales": (8, dict.fromkeys(range(3), SHIPMENT)),
}
RETURNS = {"5 returns expected in the chart": 5, "30 returns expected in the chart": 30}


def life_with(returns):
    def excess(scale):
        return SHIPMENT * stats.weibull_min.cdf(AGES, SHAPE, scale=scale).sum() - returns

    return stats.weibull_min(SHAPE, scale=optimize.brentq(excess, 1, 1e4))


def chart(life, rng):
    months = np.ceil(life.rvs((MONTHS, SHIPMENT), random_state=rng))
    rows = [
        [np.sum(row == k + 1) * (k < WARRANTY) for k in range(MONTHS - i)]
        for i, row in enumerate(months)
    ]
    return lc.from_nevada([SHIPMENT] * MONTHS, rows, warranty=WARRANTY)


def chances_of_counts(life, data, span, sales):
    """The probability of each number of returns."""
    running = data.times[:, 1] == np.inf
    units = [
        (age, span, n) for age, n in zip(data.times[running, 0], data[2][running], strict=True)
    ]
    units += [(0, span - wait, n) for wait, n in sales.items()]
    parts = (
        stats.binom.pmf(np.arange(n + 1), n, 1 - life.sf(min(age + t, WARRANTY)) / life.sf(age))
        for age, t, n in units
    )
    return reduce(np.convolve, parts)


def cells(design, samples):
    life, rng = life_with(RETURNS[design]), np.random.default_rng(RETURNS[design])
    charts = [chart(life, rng) for _ in range(samples)]
    numbers = np.repeat(np.arange(samples), [len(data.times) for data in charts])
    times, counts = (np.concatenate([data[i] for data in charts]) for i in (0, 2))
    model = lc.ByGroup(lc.WeibullMLE(), progress=False).fit(numbers, times, counts)
    found = [f"{len(model.estimators_) / samples:.0%}"]
    for span, sales in OUTLOOKS.values():
        table, misses = model.forecast(span, until=WARRANTY, new_units=sales).dropna(), []
        for (number, _), _, lower, upper in table.itertuples():
            chances = chances_of_counts(life, charts[number], span, sales)
            misses.append([chances[: int(lower)].sum(), chances[int(upper) + 1 :].sum()])
        below, above = 100 * np.mean(misses, axis=0)
        found.append(f"{below:.1f}, **{100 - below - above:.1f}**, {above:.1f}")
    return found


COLUMNS = ["Design", "With an estimate", *OUTLOOKS]
TABLES = [Table("field-data.md", "warranty", COLUMNS, RETURNS, cells, samples=1000)]

if __name__ == "__main__":
    measure(*TABLES)
