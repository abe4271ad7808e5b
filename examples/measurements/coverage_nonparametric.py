"""How often the bounds of NonparametricMLE miss, on each side.

python examples/coverage_nonparametric.py [samples]
"""

import sys
import warnings

import numpy as np

import lifecens as lc

SAMPLES = int(sys.argv[1]) if sys.argv[1:] else 500
TRUTH = np.array([0.95, 0.8, 0.5, 0.2])
TARGET = lc.Survival((-np.log(TRUTH)) ** 0.5)
rng = np.random.default_rng(0)


def suspended(lives):
    ends = rng.uniform(0, 1.5, len(lives))
    return lc.lifetimes(np.minimum(lives, ends), lives < ends)


def entering_late(lives):
    entry = rng.uniform(-0.2, 1, len(lives)).clip(0)
    lives, entry = lives[lives > entry], entry[lives > entry]
    return lc.lifetimes(np.minimum(lives, entry + 0.6), lives < entry + 0.6, entry=entry)


def inspected(lives):
    """Every 0.4, on each unit's own schedule."""
    before = lives - (lives - rng.uniform(0, 0.4, len(lives))) % 0.4
    return np.column_stack([before.clip(0), before + 0.4])


def seen_once(lives):
    looks = rng.uniform(0, 1.5, len(lives))
    return np.where((lives < looks)[:, None], looks[:, None] * [0, 1], looks[:, None] + [0, np.inf])


warnings.simplefilter("ignore", lc.WeakResultWarning)
print(f"Misses (%) of one-sided 95% bounds, lower and upper, where survival is {TRUTH}")
for observe, units in (
    (suspended, 12),
    (suspended, 200),
    (entering_late, 40),
    (inspected, 15),
    (seen_once, 40),
):
    tables = [
        lc.NonparametricMLE().fit(observe(rng.weibull(2, units))).conf_int(0.1, targets=TARGET)
        for _ in range(SAMPLES)
    ]
    misses = 100 * ((np.array(tables) - TRUTH[:, None]) * [1, -1] > 0).mean(axis=0)
    cells = (f"{low:6.1f} {high:4.1f}" for low, high in misses)
    print(f"{observe.__name__:14} {units:3}", *cells, flush=True)
