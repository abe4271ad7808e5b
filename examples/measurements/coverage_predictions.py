"""How often a future life falls below and above its 95% prediction interval, without pivots.

The truth gives each interval's chance of a miss, so few samples are needed.
"""

import warnings

import numpy as np
from pages import Table, measure, pair
from scipy import stats

import lifecens as lc

GAMMA, WEIBULL = stats.gamma(3), stats.weibull_min(2.5)


def misses(life, bounds):
    return life.cdf(bounds[0]), life.sf(bounds[1])


def new_unit(estimator, life, data):
    return misses(life, estimator.fit(*data).prediction_interval().iloc[0].to_numpy())


def stopped(estimator, life, scheme):
    return lambda rng: new_unit(estimator, life, (scheme.sample(life, random_state=rng), scheme))


def inspected(rng):
    low = np.minimum(np.floor(GAMMA.rvs(20, rng)), 5)
    bounds = np.column_stack([low, np.where(low < 5, low + 1, np.inf)])
    return new_unit(lc.GammaMLE(), GAMMA, [bounds])


def later_failure(rng):
    scheme = lc.TypeII(20, 8)
    times = scheme.sample(GAMMA, random_state=rng)
    bounds = lc.GammaMLE().fit(times, scheme).prediction_interval(failure=4).iloc[0]
    return misses(stats.beta(4, 9), 1 - GAMMA.sf(bounds) / GAMMA.sf(times[-1]))


def limited(rng):
    lives = np.where(rng.random(60) < 0.3, WEIBULL.rvs(60, rng), np.inf)
    model = lc.LimitedPopulation(lc.WeibullMLE()).fit(np.minimum(lives, 2), lives < 2)
    lower, upper = model.prediction_interval().iloc[0]
    return 0.3 * WEIBULL.cdf(lower), (upper < np.inf) * (1 - 0.3 * WEIBULL.cdf(upper))


def stressed(rng):
    """Three levels run to one time, and life is predicted one step below the mildest."""
    x = np.repeat([1, 2, 3], 10)
    lives = np.exp(-x / 2) * WEIBULL.rvs(30, rng)
    y = lc.lifetimes(np.minimum(lives, 0.27), lives < 0.27)
    life = lc.AcceleratedLife(lc.WeibullMLE()).fit(x, y).at({"x0": 0})
    return misses(WEIBULL, life.prediction_interval().iloc[0])


DESIGNS = {
    "Gamma, 6 failures of 12": stopped(lc.GammaMLE(), GAMMA, lc.TypeII(12, 6)),
    "Gamma, 20 units inspected five times": inspected,
    "Gamma, the 12th failure from 8 of 20": later_failure,
    "Weibull with a threshold, 30 failures": stopped(
        lc.WeibullMLE(location=None), WEIBULL, lc.Complete(30)
    ),
    "Generalized gamma, 40 failures": stopped(lc.GeneralizedGammaMLE(), GAMMA, lc.Complete(40)),
    "Limited population, 18 of 60": limited,
    "Weibull at a stress below three levels, 15 of 30": stressed,
}


def cells(label, samples):
    found = []
    for seed in range(samples):
        try:
            with warnings.catch_warnings(action="ignore"):
                found.append(DESIGNS[label](np.random.default_rng(seed)))
        except lc.EstimationError:
            continue
    errors = np.std(found, axis=0) / np.sqrt(len(found))
    return f"{len(found) / samples:.0%}", pair(np.mean(found, axis=0)), pair(errors)


COLUMNS = ["Model and test", "With an interval", "Below / above", "Standard errors"]
TABLES = [Table("error-rates.md", "predictions", COLUMNS, DESIGNS, cells, samples=80)]

if __name__ == "__main__":
    measure(*TABLES)
