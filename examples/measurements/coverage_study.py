"""Measure how often each one-sided 95% bound misses, and rewrite two tables in docs/coverage.md.

Field designs have no scheme that ``compare`` could replay, so this script hands batches of samples
to the private interval code.
"""

from functools import partial

import coverage_stresses
import numpy as np
from pages import Table, measure, pair
from scipy import optimize, stats

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._core.data.sample import NO_ROWS, Rows, Sample
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Level
from lifecens._core.targets import resolve
from lifecens._estimators.families.location_scale import as_life_distribution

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
    "Generalized Type-I hybrid, 5 of 20": partial(
        by_scheme, lambda t: lc.Hybrid(20, 8, t, min_failures=4)
    ),
    "Generalized Type-II hybrid, 5 of 20": partial(
        by_scheme, lambda t: lc.Hybrid(20, 5, 1.2 * t, min_time=0.8 * t)
    ),
    "Unified hybrid, 5 of 20": partial(
        by_scheme, lambda t: lc.Hybrid(20, 5, 1.1 * t, min_failures=4, min_time=0.8 * t)
    ),
    "Generalized progressive hybrid, 5 of 20": partial(
        by_scheme, lambda t: lc.ProgressiveHybrid([1] * 10, t, min_failures=4)
    ),
    "Improved adaptive, 5 of 20": partial(
        by_scheme, lambda t: lc.AdaptiveProgressive([2] * 6 + [1], 0.6 * t, stop_time=1.1 * t)
    ),
    "General progressive, 5 of 20": partial(
        by_scheme, lambda _: lc.ProgressiveTypeII([2, 3, 3, 2, 3], left=2)
    ),
    "Random removals, 5 of 20": partial(by_scheme, lambda _: lc.RandomRemovals(20, 5, 0.3)),
    "Progressive inspections, 5 of 25": partial(
        by_scheme, lambda t: lc.Inspections(25, t * np.array([0.4, 0.6, 0.8, 1]), 0.15)
    ),
    "Field, 4 of 300": partial(in_the_field, 4, 300),
    "Field, 10 of 30": partial(in_the_field, 10, 30),
    "Inspected four times, 8 of 30": partial(inspected, 8, 30),
    "Late entry, 10 of 30": partial(in_the_field, 10, 30, late=True),
}


def misses(family, design, samples, method="auto"):
    """The share of lower and of upper bounds that miss: a row each for the spread, B10 and B50."""
    estimator, truth, spread = FAMILIES[family]
    rng = np.random.default_rng([list(FAMILIES).index(family), *design.encode()])
    with quiet():
        batch = DESIGNS[design](truth, rng, max(int(1.6 * samples), 100))
        fit = Fit.of_batch(estimator._method(), batch)
        usable = np.flatnonzero(fit.distribution.found & (batch.failures >= 2))[:samples]
        assert len(usable) == samples
        targets = [resolve(fit.method.family, *spread), lc.Quantile(0.1), lc.Quantile(0.5)]
        bounds = fit.take(usable).intervals(targets, Level(0.1), method).bounds
    true = np.array([*spread.values(), *truth.ppf([0.1, 0.5])])[:, None]
    return np.mean([~(bounds[..., 0] <= true), ~(true <= bounds[..., 1])], axis=-1).T


def cell(shares):
    """The worst target on each side."""
    return pair(np.max(shares, axis=0))


def misses_with_stresses(family, design, samples, method="auto"):
    return coverage_stresses.misses(design, FAMILIES[family][0], samples, method).to_numpy() / 100


def by_family(design, samples):
    shares = misses if design in DESIGNS else misses_with_stresses
    plain = shares("Weibull", design, samples, "likelihood-ratio")
    return [*(cell(shares(family, design, samples)) for family in FAMILIES), cell(plain)]


def compared(estimator, scheme, truth, targets, samples, **options):
    """Through the public interface: the share of samples with no estimate, and a cell a target."""
    table = lc.compare(
        estimator, scheme, truth, targets=targets, n_replicates=samples, random_state=0, **options
    )
    shares = table[["lower_misses", "upper_misses"]].to_numpy()
    return table["failed"].max() / samples, [*map(pair, shares)]


METHODS = {
    f'`"{name}"`': (False, name)
    for name in ("auto", "modified-likelihood-ratio", "likelihood-ratio", "wald-log", "wald")
} | {f'bootstrap `"{name}"`': (True, name) for name in ("t", "bca", "percentile", "basic")}


def by_target(label, samples):
    (bootstrap, name), (model, truth, _) = METHODS[label], FAMILIES["Weibull"]
    if bootstrap:
        model, samples = lc.Bootstrap(model), max(samples // 5, 2)
    targets = ["shape", lc.Quantile(0.1), lc.Mean(), lc.Hazard(truth.ppf(0.25))]
    return compared(model, lc.TypeII(20, 3), truth, targets, samples, alpha=0.1, interval=name)[1]


TABLES = [
    Table(
        "coverage.md",
        "defaults",
        ["Design, failures of units", *FAMILIES, "Weibull, uncorrected"],
        [*DESIGNS, *coverage_stresses.DESIGNS],
        by_family,
        samples=10_000,
    ),
    Table(
        "coverage.md",
        "methods",
        ["Method", "shape", "B10", "mean", "hazard"],
        METHODS,
        by_target,
        samples=10_000,
    ),
]

if __name__ == "__main__":
    measure(*TABLES)
