"""How often the bounds of NonparametricMLE miss, on each side."""

import warnings

import numpy as np
from pages import Table, measure, pair

import lifecens as lc

TRUTH = np.array([0.95, 0.8, 0.5, 0.2])
TARGET = lc.Survival((-np.log(TRUTH)) ** 0.5)


def suspended(lives, rng):
    ends = rng.uniform(0, 1.5, len(lives))
    return lc.lifetimes(np.minimum(lives, ends), lives < ends)


def entering_late(lives, rng):
    entry = rng.uniform(-0.2, 1, len(lives)).clip(0)
    lives, entry = lives[lives > entry], entry[lives > entry]
    return lc.lifetimes(np.minimum(lives, entry + 0.6), lives < entry + 0.6, entry=entry)


def inspected(lives, rng):
    """Every 0.4, on each unit's own schedule."""
    before = lives - (lives - rng.uniform(0, 0.4, len(lives))) % 0.4
    return np.column_stack([before.clip(0), before + 0.4])


def seen_once(lives, rng):
    looks = rng.uniform(0, 1.5, len(lives))
    return np.where((lives < looks)[:, None], looks[:, None] * [0, 1], looks[:, None] + [0, np.inf])


DESIGNS = {
    "12 units, random suspensions": (12, suspended),
    "200 units, random suspensions": (200, suspended),
    "40 units, before late entry": (40, entering_late),
    "15 units, staggered inspections": (15, inspected),
    "40 units, each seen once": (40, seen_once),
}


def data_sets(samples):
    """The samples of every design, from one stream."""
    rng = np.random.default_rng(0)
    for name, (units, observe) in DESIGNS.items():
        yield name, [observe(rng.weibull(2, units), rng) for _ in range(samples)]


def cells(design, samples):
    with warnings.catch_warnings(action="ignore", category=lc.WeakResultWarning):
        fits = (lc.NonparametricMLE().fit(data) for data in dict(data_sets(samples))[design])
        bounds = np.array([model.conf_int(0.1, targets=TARGET) for model in fits])
    return map(pair, ((bounds - TRUTH[:, None]) * [1, -1] > 0).mean(axis=0))


COLUMNS = ["Data", f"Survival {TRUTH[0]}", *TRUTH[1:]]
TABLES = [Table("error-rates.md", "nonparametric", COLUMNS, DESIGNS, cells, samples=500)]

if __name__ == "__main__":
    measure(*TABLES)
