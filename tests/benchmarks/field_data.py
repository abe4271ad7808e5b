"""Time a million rows of field data: fits with and without truncation, and a forecast.

    python tests/benchmarks/field_data.py

Each case keeps its best CPU time of several turns. Every fit is given a `lifetimes` table.
"""

import time
import timeit
from functools import partial

import numpy as np

import lifecens as lc

ROWS, ROUNDS = 10**6, 10


def best(*tasks, rounds=ROUNDS):
    turns = [
        [timeit.timeit(t, timer=time.process_time, number=1) for t in tasks] for _ in range(rounds)
    ]
    return np.min(turns, axis=0)


def fleet(rng, scale):
    """Times, flags and entry ages of Weibull lives of shape 2."""
    ages = rng.uniform(1, 10, ROWS)
    entry = ages * rng.random(ROWS)
    lives = np.sqrt(entry**2 + scale**2 * rng.exponential(size=ROWS))
    return np.minimum(lives, ages), lives < ages, entry


def main():
    rng = np.random.default_rng(0)
    times, failed, entry = fleet(rng, 5)
    horizon = rng.uniform(3, 12, ROWS)
    seen = 5 * np.sqrt(-np.log1p(rng.random(ROWS) * np.expm1(-((horizon / 5) ** 2))))
    pairs = {
        "entry ages": (lc.lifetimes(times, failed), lc.lifetimes(times, failed, entry=entry)),
        "horizons": (lc.lifetimes(seen), lc.lifetimes(seen, horizon=horizon)),
    }
    for name, tables in pairs.items():
        for model in (lc.WeibullMLE(), lc.LognormalMLE()):
            plain, cut = best(*(partial(model.fit, table) for table in tables))
            print(f"{model} with {name}: {cut:.3f} s, {cut / plain:.1f} times the fit without")
    for scale in (1500, 30):
        times, failed, entry = fleet(rng, scale)
        model = lc.WeibullMLE().fit(lc.lifetimes(times, failed, entry=entry))
        (seconds,) = best(partial(model.forecast, [1, 2, 5]), rounds=1)
        print(f"Forecast of three spans after {failed.sum():,} failures: {seconds:.1f} s")


if __name__ == "__main__":
    main()
