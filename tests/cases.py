"""Estimators, schemes and data that many tests share."""

import inspect
import json
from pathlib import Path

import numpy as np
from scipy import stats

import lifecens as lc
from lifecens._core.estimator import Estimator

PUBLIC_ESTIMATORS = [
    found
    for found in (getattr(lc, name) for name in lc.__all__)
    if isinstance(found, type) and issubclass(found, Estimator)
]
# The families, which need no arguments. Whatever wraps one has a battery of its own, and so has a
# family of three parameters, which seldom has an estimate from a handful of failures.
CLASSES = [
    cls
    for cls in PUBLIC_ESTIMATORS
    if all(p.default is not p.empty for p in inspect.signature(cls).parameters.values())
    and len(cls()._method().free) <= 2
]
FORMS = ["linear", "quadratic"]
LOCATIONS = [0, "minimum", "unbiased", "mre", "blue"]
LOSSES = [{"loss": "entropy", "loss_param": 2}, {"loss": "linex", "loss_param": 0.5}]

# Every class found by discovery, and every setting that changes a formula.
ESTIMATORS = [
    *(cls() for cls in CLASSES),
    lc.ExponentialMLE(location=0),
    *lc.grid(lc.ExponentialBLUE(), location=LOCATIONS[:-1]).values(),
    *lc.grid(lc.ExponentialAMLE(), form=FORMS, location=LOCATIONS).values(),
    lc.WeibullMLE(shape=2),
    lc.WeibullMLE(scale=3),
    lc.WeibullAMLE(form="quadratic"),
    *lc.grid(lc.WeibullAMLE(scale=3), form=FORMS).values(),
    lc.WeibullBLUE(scale=3),
    lc.WeibullRankRegression("y-on-x"),
    *(cls(2, 3, **loss) for cls in (lc.RayleighBayes, lc.ExponentialBayes) for loss in LOSSES),
]
FREQUENTIST = [e for e in ESTIMATORS if "Bayes" not in type(e).__name__]

SCHEMES = [
    lc.Complete(7),
    lc.TypeII(20, 6),
    lc.DoublyTypeII(12, 2, 3),
    lc.MultiplyTypeII(15, [2, 3, 6, 7, 11, 13]),
    lc.ProgressiveTypeII([2, 0, 0, 3, 0, 1, 4]),
    lc.ProgressiveFirstFailure([1, 0, 2, 0, 0, 2], group_size=3),
]
CLOCK_SCHEMES = [lc.TypeI(30, 2.5), lc.Hybrid(30, 12, 2.5), lc.Hybrid(30, 12, 2.5, "last")]

# Each test cluster takes a free port on the loopback, since tests run side by side.
DASK = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}

TRUTH = stats.weibull_min(2, scale=3)
FLUID = lc.datasets.load_insulating_fluid_progressive()
FANS = lc.datasets.load_diesel_fans()
RAYLEIGH = lc.datasets.load_rayleigh_example()


def truth_for(estimator):
    """A distribution of the estimator's family that agrees with what ESTIMATORS fix."""
    name = type(estimator).__name__
    others = {
        "Exponential": stats.expon(scale=3),
        "Lognormal": stats.lognorm(0.7, scale=3),
        "Loglogistic": stats.fisk(4, scale=3),
        "Gamma": stats.gamma(3),
        "Normal": stats.norm(3, 1),
        "Gumbel": stats.gumbel_l(3, 1),
        "Logistic": stats.logistic(3, 1),
    }
    return next((truth for start, truth in others.items() if name.startswith(start)), TRUTH)


def random_schemes(rng):
    """One of each of the six that stop at a failure."""
    n, m = int(rng.integers(10, 25)), int(rng.integers(4, 9))
    left = int(rng.integers(0, n - m + 1))
    return [
        lc.Complete(m),
        lc.TypeII(n, m),
        lc.DoublyTypeII(n, left, n - m - left),
        lc.MultiplyTypeII(n, np.sort(rng.choice(n, m, replace=False)) + 1),
        lc.ProgressiveTypeII(rng.integers(0, 4, m)),
        lc.ProgressiveFirstFailure(rng.integers(0, 3, m), int(rng.integers(2, 5))),
    ]


def random_bounds(rng, rows):
    """Any mix of censoring on a coarse grid, so that ties and touching intervals are common."""
    low = rng.integers(1, 8, rows).astype(float)
    high = low + rng.integers(1, 5, rows)
    kind = rng.choice(4, rows, p=rng.dirichlet([0.6] * 4))
    high = np.select([kind == 0, kind == 1], [low, np.inf], high)
    return np.column_stack([np.where(kind == 2, -np.inf, low), high])


def reference_cases(file):
    """The cases of a JSON file in tests/data, by name."""
    found = json.loads((Path(__file__).parent / "data" / f"{file}.json").read_text())
    return {case["name"]: case for case in (found if isinstance(found, list) else found["cases"])}


def bounds_of(rows):
    """Bounds and counts from ``[lower, upper, count]`` rows in which None is an open end."""
    table = np.array(rows, dtype=float)
    return np.where(np.isnan(table[:, :2]), [-np.inf, np.inf], table[:, :2]), table[:, 2]


class MeanLife:
    """A user's class with the least that lifecens asks for. It counts its fits."""

    fits = 0

    def fit(self, times, scheme=None):
        MeanLife.fits += 1
        scale = lc.ExponentialMLE(location=0).fit(times, scheme).scale_
        self.params_ = {"scale": scale}
        self.distribution_ = stats.expon(scale=scale)
