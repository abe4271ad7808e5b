"""Time NonparametricMLE as the rows grow, and against lifelines. Each keeps its best CPU time.

python tests/benchmarks/nonparametric.py
"""

import time
import timeit
from functools import partial

import numpy as np
from lifelines import KaplanMeierFitter

import lifecens as lc


def seconds(fit, *data):
    return min(timeit.repeat(partial(fit, *data), timer=time.process_time, number=1, repeat=2))


rng, ours, theirs = np.random.default_rng(0), lc.NonparametricMLE(), KaplanMeierFitter()
for rows in (10**4, 10**5, 10**6):
    lives, ends = rng.weibull(1.5, rows), rng.uniform(0, 2, rows)
    flagged = np.minimum(lives, ends), lives < ends
    own, peer = seconds(ours.fit, *flagged), seconds(theirs.fit, *flagged)
    np.testing.assert_allclose(ours.survival(1), theirs.predict(1))
    print(
        f"{rows:9,} rows: Kaplan–Meier {own:.3f} s, lifelines {peer / own:.1f} times that", end=""
    )
    before = lives - (lives - rng.uniform(0, 0.4, rows)) % 0.4
    bounds = np.column_stack([before.clip(0), before + 0.4])
    print(f"; all intervals distinct {seconds(ours.fit, bounds):.2f} s", flush=True)
