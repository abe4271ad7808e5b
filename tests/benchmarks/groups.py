"""Time ByGroup against a loop over predictr: python tests/benchmarks/groups.py.

The two take turns, and each keeps its best CPU time. predictr gets its lists ready made.
"""

import time

import numpy as np
from predictr import Analysis

import lifecens as lc

GROUPS, UNITS, ROUNDS = 10_000, 20, 3

rng = np.random.default_rng(0)
lives, ends = 100 * rng.weibull(1.5, (GROUPS, UNITS)), 190 * rng.weibull(1.5, (GROUPS, UNITS))
times, failed = np.minimum(lives, ends), lives <= ends
lists = [(t[f].tolist(), t[~f].tolist()) for t, f in zip(times, failed, strict=True)]
y, numbers = lc.lifetimes(times.ravel(), failed.ravel()), np.repeat(np.arange(GROUPS), UNITS)
names = np.array([f"lot {number:05}" for number in range(GROUPS)], dtype=object)[numbers]


def with_predictr():
    models = [Analysis(df=seen, ds=running) for seen, running in lists]
    for model in models:
        model.mle()
    return [(model.eta, model.beta) for model in models]


runs = {
    "predictr": with_predictr,
    "numbers as labels": lambda: lc.ByGroup(lc.WeibullMLE()).fit(numbers, y).params_,
    "text as labels": lambda: lc.ByGroup(lc.WeibullMLE()).fit(names, y).params_,
}
best, answers = dict.fromkeys(runs, np.inf), {}
for _ in range(ROUNDS):
    for name, run in runs.items():
        start = time.process_time()
        answers[name] = run()
        best[name] = min(best[name], time.process_time() - start)
for name, seconds in best.items():
    np.testing.assert_allclose(answers[name], answers["predictr"], rtol=1e-4)
    print(f"{name}: {1000 * seconds:,.0f} ms, {best['predictr'] / seconds:.0f}× predictr")
