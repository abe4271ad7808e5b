"""How often the bounds on a system's life miss, on each side, with about four failures a mode.

python examples/coverage_failure_modes.py [samples]

For speed, all samples go through the library's private functions as one batch. A bound on the B10
life misses exactly when the bound on survival at the true B10 does.
"""

import sys

import numpy as np
from scipy import optimize

import lifecens as lc
from lifecens._core.data.sample import Rows, Sample
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Level

SAMPLES = int(sys.argv[1]) if sys.argv[1:] else 1500
rng = np.random.default_rng(0)
# Units, each mode's Weibull scale and shape, and when each unit is stopped, given all lives.
PLANS = {
    "Type-I, 8 of 30": (30, [(7, 1), (1.9, 3)], lambda lives: 1.0),
    "Field, 8 of 60": (60, [(13, 0.8), (1.5, 3)], lambda lives: rng.uniform(0, 1, lives.shape)),
    "Type-II, 8 of 20": (20, [(2.5, 1.5), (1.55, 3)], lambda lives: np.sort(lives)[:, 7:8]),
    "Complete, 12 by 3 modes": (12, [(2.4, 1), (1.5, 2), (1.25, 4)], lambda lives: 100.0),
}

print("Misses (%) of one-sided 95% bounds, lower and upper, on B10 and on survival at B1 and B30")
for name, (units, modes, stop) in PLANS.items():
    scales, shapes = np.transpose(modes)
    truth = np.array([0.9, 0.99, 0.7])
    times = [
        optimize.brentq(
            lambda t, s, k, p: ((t / s) ** k).sum() + np.log(p), 0, 9, (scales, shapes, p)
        )
        for p in truth
    ]
    by_mode = scales * rng.weibull(shapes, (SAMPLES, units, len(modes)))
    lives, x = by_mode.min(axis=-1), 1.0 * by_mode.argmin(axis=-1)[None]
    ages = np.minimum(lives, stop(lives))
    batch = Sample(Rows(ages, 1.0 * (ages == lives), x), Rows(ages, 1.0 * (ages < lives)))
    with np.errstate(all="ignore"):
        fit = Fit.of_batch(lc.FailureModes(lc.WeibullMLE())._joined(range(len(modes))), batch)
        fit = fit.take(np.flatnonzero(fit.distribution.found))
        print(f"{name}: {len(fit.distribution.found):,} samples with an estimate for each mode")
        for method in ("auto", "likelihood-ratio", "wald-log"):
            bounds = fit.intervals([*map(lc.Survival, times)], Level(0.1), method).bounds
            misses = 100 * ((bounds - truth[:, None, None]) * [1, -1] > 0).mean(axis=1)
            print(
                f"  {method:17}", *(f"{low:6.1f} {high:4.1f}" for low, high in misses), flush=True
            )
