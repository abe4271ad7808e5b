"""Three small accelerated tests, whose rows in docs/coverage.md coverage_study.py writes.

The quantiles are at a use condition below the lowest stress. Tests with no estimate are left out.
"""

import numpy as np
import pandas as pd

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._core.data.sample import Rows, Sample
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Level
from lifecens._core.targets import resolve

SIGMA, SLOPE = 0.5, -0.7  # log life is SLOPE · (the sum of the stresses) + SIGMA · W

# The stresses of each cell, its units, and its failures: None for one clock that stops all cells
# when 40% of the units are expected to have failed. The use condition is 0.
DESIGNS = {
    "Three stresses, Type-I, 12 of 30": ([[1], [2], [3]], 10, None),
    "Three stresses, Type-II, 3 of 6 each": ([[1], [2], [3]], 6, 3),
    "Two stresses in six cells, Type-II, 2 of 4 each": (
        [[a, b] for a in (1, 2, 3) for b in (1, 2)],
        4,
        2,
    ),
}


def misses(design, estimator, samples=10_000, method="auto", seed=0):
    """Percent of ``lower`` bounds above the truth and of ``upper`` ones below, by target."""
    cells, units, failures = DESIGNS[design]
    rng, standard = np.random.default_rng(seed), estimator._method().family.standard
    X, mu = np.repeat(cells, units, axis=0), SLOPE * np.sum(cells, axis=1)[:, None]
    w = np.sort(standard.quantile(rng.random((samples, len(cells), units))))
    lives = np.exp(mu + SIGMA * w)
    if failures is None:
        grid = np.linspace(-4, 1, 5001)
        ends = np.exp(grid[np.argmax(np.exp(standard.logsf((grid - mu) / SIGMA)).mean(0) < 0.6)])
    else:
        ends = lives[..., failures - 1 : failures]
    times = np.minimum(lives, ends).reshape(samples, -1)
    failed = 1.0 * (lives <= ends).reshape(samples, -1)

    # One fit by the public interface names the parameters; all samples are then fitted at once.
    model = lc.AcceleratedLife(estimator).fit(X, lives[0].ravel())
    use = model.at({f"x{i}": 0 for i in range(X.shape[1])})._fitted().method
    x, family = model._test().units.x, model._fitted().method.family
    truth = {
        "sigma": (resolve(family, "sigma"), SIGMA),
        "slope": (resolve(family, "x0"), SLOPE),
        "B10": (lc.Quantile(0.1), np.exp(SIGMA * standard.quantile(0.1))),
        "median": (lc.Quantile(0.5), np.exp(SIGMA * standard.quantile(0.5))),
    }
    targets, values = zip(*truth.values(), strict=True)
    blocks = Rows(times, failed, x), Rows(times, 1 - failed, x)
    with quiet():
        fit = Fit.of_batch(use, Sample(*(b.select(b.counts.any(axis=0)) for b in blocks)))
        fit = fit.take(np.flatnonzero(fit.distribution.found))
        bounds = fit.intervals(list(targets), Level(0.1), method).bounds
    values = np.array(values)[:, None]
    missed = {"lower": ~(bounds[..., 0] <= values), "upper": ~(bounds[..., 1] >= values)}
    return pd.DataFrame({side: 100 * m.mean(axis=1) for side, m in missed.items()}, list(truth))
