"""How often the bounds of the generalized gamma, a limited population and a mixture miss.

Each sample is fitted alone, through the public interface, so the mixture takes several minutes.
"""

import warnings

import numpy as np
from pages import Table, measure, pair
from scipy import optimize, stats

import lifecens as lc

SHARE = 0.3
GAMMA = stats.gengamma(4, 0.5, scale=1 / 16)  # mu = 0, sigma = 1, q = 0.5
WEAK = stats.weibull_min(2)
EARLY, LATE = stats.weibull_min(1, scale=0.05), stats.weibull_min(5)


def generalized_gamma(rng):
    return (GAMMA.rvs(40, rng),)


def limited_population(rng):
    lives = np.where(rng.random(60) < SHARE, WEAK.rvs(60, rng), np.inf)
    return np.minimum(lives, 2), lives < 2


def mixture(rng):
    return (np.where(rng.random(50) < SHARE, EARLY.rvs(50, rng), LATE.rvs(50, rng)),)


# The estimator, its data, the true B10, and true parameters.
DESIGNS = {
    "Generalized gamma with `sigma` 1 and `q` 0.5; 40 failures": (
        lc.GeneralizedGammaMLE(),
        generalized_gamma,
        GAMMA.ppf(0.1),
        {"q": 0.5},
    ),
    "30% Weibull of shape 2; 60 units run to twice its scale": (
        lc.LimitedPopulation(lc.WeibullMLE()),
        limited_population,
        WEAK.ppf(0.1 / SHARE),
        {"shape": 2, "fraction": SHARE},
    ),
    "30% Weibull of shape 1 and scale 0.05, the rest of shape 5 and scale 1; 50 failures": (
        lc.Mixture(lc.WeibullMLE()),
        mixture,
        optimize.brentq(lambda t: SHARE * EARLY.cdf(t) + (1 - SHARE) * LATE.cdf(t) - 0.1, 0, 1),
        {"shape2": 5, "weight1": SHARE},
    ),
}


def cells(design, samples):
    """Bounds that come with a warning count like any others."""
    estimator, draw, b10, parameters = DESIGNS[design]
    rng, targets, bounds = np.random.default_rng(0), [lc.Quantile(0.1), *parameters], []
    with warnings.catch_warnings(action="ignore", category=lc.WeakResultWarning):
        for _ in range(samples):
            try:
                model = estimator.fit(*draw(rng))
            except lc.EstimationError:
                continue
            bounds.append(model.conf_int(0.1, targets=targets))
    true, (lower, upper) = np.array([b10, *parameters.values()]), np.moveaxis(bounds, -1, 0)
    life, *rest = map(pair, np.mean([~(lower <= true), ~(true <= upper)], axis=1).T)
    named = [f"`{name}`: {cell}" for name, cell in zip(parameters, rest, strict=True)]
    return [f"{len(bounds) / samples:.0%}", life, *named, *[""] * (2 - len(named))]


COLUMNS = ["Truth and test", "With an estimate", "B10", "A shape", "The share"]
TABLES = [Table("error-rates.md", "flexible", COLUMNS, DESIGNS, cells, samples=400)]

if __name__ == "__main__":
    measure(*TABLES)
