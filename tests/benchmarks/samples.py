"""Seeded Weibull data. Each function returns a list of samples, over which times are averaged."""

from typing import Any, NamedTuple

import numpy as np


class Sample(NamedTuple):
    """Bounds on each unit's life: equal for a failure, and open above for a survivor."""

    low: np.ndarray
    high: np.ndarray
    extra: Any = None  # stresses, group labels, entry ages or horizons

    @property
    def failed(self):
        return self.high < np.inf

    @property
    def bounds(self):
        return np.column_stack([self.low, self.high])


def _stopped(lives, ends, extra=None):
    return Sample(np.minimum(lives, ends), np.where(lives <= ends, lives, np.inf), extra)


def _generators(units):
    """Twenty for small samples, whose number of iterations varies, and else one."""
    return [np.random.default_rng([units, seed]) for seed in range(20 if units <= 100 else 1)]


def _type_ii(rng, units, failures):
    lives = 100 * rng.weibull(1.5, units)
    return _stopped(lives, np.sort(lives)[failures - 1])


def type_ii(units):
    return [_type_ii(rng, units, 3 * units // 4) for rng in _generators(units)]


def new_designs():
    """More Type-II designs around 22 of 30 than the library remembers, so each is met as new."""
    rng = np.random.default_rng(0)
    return [_type_ii(rng, n, n - left) for n in range(26, 35) for left in range(4, 13)]


def field(units):
    """Each unit has its own age, and about 70% have failed."""
    return [
        _stopped(100 * rng.weibull(1.5, units), 190 * rng.weibull(1.5, units))
        for rng in _generators(units)
    ]


def inspected(units):
    """Field data in which each failure is known only to an interval of its own."""
    rng = np.random.default_rng(0)
    return [
        Sample(
            low * np.where(high < np.inf, rng.uniform(0.6, 1, units), 1),
            high * rng.uniform(1, 1.6, units),
        )
        for low, high, _ in field(units)
    ]


def stressed(units, terms):
    """Four levels of each stress; 70% of the lives end before the test does."""
    rng = np.random.default_rng(units)
    X = rng.integers(0, 4, (units, terms)) / 3
    lives = 1000 * np.exp(-X.sum(axis=1)) * rng.weibull(2, units)
    return [_stopped(lives, np.quantile(lives, 0.7), X)]


def grouped(groups, units):
    return [field(groups * units)[0]._replace(extra=np.repeat(np.arange(groups), units))]


def late_entries(units, scale):
    rng = np.random.default_rng(0)
    ages = rng.uniform(1, 10, units)
    entry = ages * rng.random(units)
    return [_stopped(np.sqrt(entry**2 + scale**2 * rng.exponential(size=units)), ages, entry)]


def before_horizons(units):
    rng = np.random.default_rng(0)
    horizon = rng.uniform(3, 12, units)
    lives = 5 * np.sqrt(-np.log1p(rng.random(units) * np.expm1(-((horizon / 5) ** 2))))
    return [Sample(lives, lives, horizon)]
