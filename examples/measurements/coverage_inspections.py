"""Measure the bounds on data with few or no failure times, and rewrite their table."""

from functools import partial

import numpy as np
from coverage_study import cell
from pages import Table, measure

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._core.data.sample import NO_ROWS, Rows, Sample
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Level

METHODS = {
    "Default": "auto",
    "r* alone": "modified-likelihood-ratio",
    "r alone": "likelihood-ratio",
}


def seen_once(units, timed, lives, rng):
    """Each unit gets one look, except that the first few are run until they fail."""
    looks = rng.uniform(0.2, 1.8, (len(lives), units - timed))
    failed = 1.0 * (lives[:, timed:units] < looks)
    exact = Rows(lives[:, :timed], np.ones(timed)) if timed else NO_ROWS
    return Sample(exact, Rows(looks, 1 - failed), Rows(looks, failed))


def own_intervals(units, lives, rng):
    """Each unit is looked at every 0.4, from a random first look on."""
    first = rng.uniform(0, 0.4, (len(lives), units))
    upper = first + 0.4 * np.ceil((lives[:, :units] - first) / 0.4).clip(0)
    early = 1.0 * (upper == first)
    lower = np.where(early, upper / 2, upper - 0.4)
    return Sample(
        NO_ROWS, NO_ROWS, Rows(upper, early), Rows(lower, 1 - early), Rows(upper, 1 - early)
    )


DESIGNS = {
    f"{units} seen once{f', {timed} of them timed' * bool(timed)}, shape {shape}": (
        shape,
        partial(seen_once, units, timed),
    )
    for units, shape, timed in [
        *[(12, 3, 0), (12, 8, 0), (30, 3, 0), (30, 15, 0)],
        *[(units, shape, timed) for units, shape in ((12, 8), (30, 15)) for timed in (1, 2, 3)],
    ]
} | {"8 in intervals of their own, shape 2": (2, partial(own_intervals, 8))}


def misses(design, samples, method="auto"):
    """The share of samples with an estimate, and the misses as `coverage_study.misses` has them."""
    (shape, watch), rng = DESIGNS[design], np.random.default_rng([*design.encode()])
    true = np.array([shape, *(-np.log1p(-np.array([0.1, 0.5]))) ** (1 / shape)])[:, None]
    with quiet():
        batch = watch(rng.weibull(shape, (samples, 30)), rng)
        fit = Fit.of_batch(lc.WeibullMLE()._method(), batch)
        targets = ["shape", lc.Quantile(0.1), lc.Quantile(0.5)]
        bounds = fit.take(np.flatnonzero(fit.found)).intervals(targets, Level(0.1), method).bounds
    missed = [~(bounds[..., 0] <= true), ~(true <= bounds[..., 1])]
    return fit.found.mean(), np.mean(missed, axis=-1).T


def cells(design, samples):
    found, shares = zip(*(misses(design, samples, how) for how in METHODS.values()), strict=True)
    return [f"{found[0]:.0%}", *map(cell, shares)]


COLUMNS = ["Units", "With an estimate", *METHODS]
TABLES = [Table("coverage.md", "inspections", COLUMNS, DESIGNS, cells, samples=4000)]

if __name__ == "__main__":
    measure(*TABLES)
