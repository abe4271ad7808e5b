"""Measure how often each one-sided 95% bound misses, and rewrite the tables in docs/coverage.md.

Name a table, such as ``defaults``, to measure only that one. Field designs have no scheme that
``compare`` could replay, so this script hands batches of samples to the private interval code.
"""

import sys
from functools import partial

import coverage_stresses
import numpy as np
import pandas as pd
from pages import markdown, rewrite
from scipy import optimize, stats

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._core.data.sample import NO_ROWS, Rows, Sample
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Level
from lifecens._core.targets import resolve
from lifecens._estimators.families.location_scale import as_life_distribution

SAMPLES = 10_000
FAMILIES = {
    "Weibull": (lc.WeibullMLE(), stats.weibull_min(2), {"shape": 2}),
    "lognormal": (lc.LognormalMLE(), stats.lognorm(0.6), {"sigma": 0.6}),
    "loglogistic": (lc.LoglogisticMLE(), stats.fisk(3), {"shape": 3}),
}


def by_scheme(scheme, truth, rng, size):
    """``scheme`` takes the time by which a quarter of the units fail."""
    return scheme(float(truth.ppf(0.25)))._draw(as_life_distribution(truth), rng, size)


def by_clock(failures, units, truth, rng, size):
    return by_scheme(lambda _: lc.TypeI(units, truth.ppf(failures / units)), truth, rng, size)


def in_the_field(failures, units, truth, rng, size, late=False):
    """Units are watched for times spread evenly from 0, and enter new or up to the median age."""
    spans = (np.arange(units) + 0.5) / units
    entry = truth.median() * np.random.default_rng(0).permutation(spans) * late

    def expected(longest):
        return np.sum(1 - truth.sf(entry + longest * spans) / truth.sf(entry)) - failures

    ends = entry + optimize.brentq(expected, 1e-3, 100) * spans
    lives = truth.isf(rng.random((size, units)) * truth.sf(entry))
    failed = lives < ends
    # The failures move to the front, so that a few columns hold them all.
    order = np.argsort(~failed, axis=1, kind="stable")[:, : failed.sum(axis=1).max()]
    times, counts = (np.take_along_axis(a, order, axis=1) for a in (lives, 1.0 * failed))
    window = np.array([entry, entry + np.inf]) if late else None
    return Sample(
        Rows(times, counts, window=window[:, order] if late else None),
        Rows(ends, 1.0 * ~failed, window=window),
    )


def inspected(failures, units, truth, rng, size):
    looks = truth.ppf(failures / units) * np.arange(1, 5) / 4
    counts = 1.0 * rng.multinomial(units, np.diff(truth.cdf(looks), prepend=0, append=1), size)
    ends = Rows(looks[-1:], counts[:, -1:]), Rows(looks[:1], counts[:, :1])
    return Sample(
        NO_ROWS, *ends, Rows(looks[:-1], counts[:, 1:-1]), Rows(looks[1:], counts[:, 1:-1])
    )


DESIGNS = {
    "Type-II, 3 of 20": partial(by_scheme, lambda _: lc.TypeII(20, 3)),
    "Multiply Type-II, 3 of 10": partial(by_scheme, lambda _: lc.MultiplyTypeII(10, [2, 5, 7])),
    "Type-I, 3 of 20": partial(by_clock, 3, 20),
    "Type-I, 5 of 500": partial(by_clock, 5, 500),
    "Hybrid, 5 of 20": partial(by_scheme, lambda t: lc.Hybrid(20, 5, t)),
    "Progressive hybrid, 5 of 20": partial(by_scheme, lambda t: lc.ProgressiveHybrid([1] * 10, t)),
    "Adaptive progressive, 5 of 20": partial(
        by_scheme, lambda t: lc.AdaptiveProgressive([3] * 5, t / 2)
    ),
    "Field, 4 of 300": partial(in_the_field, 4, 300),
    "Field, 10 of 30": partial(in_the_field, 10, 30),
    "Inspected four times, 8 of 30": partial(inspected, 8, 30),
    "Late entry, 10 of 30": partial(in_the_field, 10, 30, late=True),
}


def misses(family, design, method="auto"):
    """The share of lower and of upper bounds that miss: a row each for the spread, B10 and B50."""
    estimator, truth, spread = FAMILIES[family]
    rng = np.random.default_rng([list(FAMILIES).index(family), *design.encode()])
    with quiet():
        batch = DESIGNS[design](truth, rng, int(1.6 * SAMPLES))
        fit = Fit.of_batch(estimator._method(), batch)
        usable = np.flatnonzero(fit.distribution.found & (batch.failures >= 2))[:SAMPLES]
        assert len(usable) == SAMPLES
        targets = [resolve(fit.method.family, *spread), lc.Quantile(0.1), lc.Quantile(0.5)]
        bounds = fit.take(usable).intervals(targets, Level(0.1), method).bounds
    true = np.array([*spread.values(), *truth.ppf([0.1, 0.5])])[:, None]
    return np.mean([~(bounds[..., 0] <= true), ~(true <= bounds[..., 1])], axis=-1).T


def cell(shares):
    """The worst target on each side."""
    return " / ".join(f"{100 * share:.1f}" for share in np.max(shares, axis=0))


def misses_with_stresses(family, design, method="auto"):
    return coverage_stresses.misses(design, FAMILIES[family][0], SAMPLES, method).to_numpy() / 100


def defaults():
    for designs, measure in ((DESIGNS, misses), (coverage_stresses.DESIGNS, misses_with_stresses)):
        for design in designs:
            row = {family: cell(measure(family, design)) for family in FAMILIES}
            plain = cell(measure("Weibull", design, "likelihood-ratio"))
            yield {"Design, failures of units": design} | row | {"Weibull, uncorrected": plain}


def methods():
    """Every method on one small test, through the public interface."""
    estimator, truth, _ = FAMILIES["Weibull"]
    t = truth.ppf(0.25)
    targets = {"shape": "shape", "B10": lc.Quantile(0.1), "mean": lc.Mean(), "hazard": lc.Hazard(t)}
    for model, samples, names in (
        (estimator, SAMPLES, ["auto", "modified-likelihood-ratio", "likelihood-ratio"]),
        (estimator, SAMPLES, ["wald-log", "wald"]),
        (lc.Bootstrap(estimator), SAMPLES // 5, ["t", "bca", "percentile", "basic"]),
    ):
        for name in names:
            options = {"targets": targets.values(), "alpha": 0.1, "interval": name}
            table = lc.compare(
                model, lc.TypeII(20, 3), truth, n_replicates=samples, random_state=0, **options
            )
            cells = (cell([row]) for row in table[["lower_misses", "upper_misses"]].to_numpy())
            label = "bootstrap " * (model is not estimator) + f'`"{name}"`'
            yield {"Method": label} | dict(zip(targets, cells, strict=True))


if __name__ == "__main__":
    for study in (defaults, methods):
        if study.__name__ in sys.argv or len(sys.argv) == 1:
            rewrite("coverage.md", {study.__name__: markdown(pd.DataFrame(study()))})
