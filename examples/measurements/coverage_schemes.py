"""How often bounds miss in progressive tests with a clock, and with an estimated threshold."""

import warnings

from coverage_study import compared
from pages import Table, measure
from scipy import stats

import lifecens as lc

CLOCKS = {
    f"`{scheme.__name__}({removals}, {time})`": scheme(removals, time)
    for scheme, removals, time in [
        (lc.ProgressiveHybrid, [3] * 5, 0.8),
        (lc.ProgressiveHybrid, [2, 2, 2, 2, 0, 0, 0, 4], 0.65),
        (lc.AdaptiveProgressive, [3] * 5, 0.45),
        (lc.AdaptiveProgressive, [15, 0, 0, 0, 0], 0.2),
    ]
}
SHIFTED = lc.WeibullMLE(location=None)
THRESHOLDS = {
    f"`{type(estimator).__name__}`, {shape}, `{name}`": (estimator, scheme, shape)
    for shape, name, scheme in [
        (2.5, "Complete(30)", lc.Complete(30)),
        (1.5, "TypeII(50, 30)", lc.TypeII(50, 30)),
        (0.8, "Complete(30)", lc.Complete(30)),
    ]
    for estimator in (SHIFTED, lc.MPS(SHIFTED))
}


def with_a_clock(label, samples):
    truth, targets = stats.weibull_min(2), ["shape", lc.Quantile(0.1), lc.Quantile(0.5)]
    return compared(lc.WeibullMLE(), CLOCKS[label], truth, targets, samples, alpha=0.1)[1]


def with_a_threshold(label, samples):
    """A row is left empty where hardly a sample has an estimate."""
    estimator, scheme, shape = THRESHOLDS[label]
    truth, targets = stats.weibull_min(shape), ["location", "shape", lc.Quantile(0.1)]
    with warnings.catch_warnings(action="ignore", category=lc.FailedReplicatesWarning):
        failed, cells = compared(estimator, scheme, truth, targets, samples, alpha=0.05)
    share = format(failed, ".1%" if 0 < failed < 0.01 else ".0%")
    return [share, *(cells if failed < 0.9 else [""] * len(cells))]


TABLES = [
    Table(
        "error-rates.md",
        "clocks",
        ["Scheme", "Shape", "B10", "Median"],
        CLOCKS,
        with_a_clock,
        samples=20_000,
    ),
    Table(
        "error-rates.md",
        "thresholds",
        ["Estimator, shape, test", "No estimate", "`location`", "`shape`", "B10"],
        THRESHOLDS,
        with_a_threshold,
        samples=2000,
    ),
]

if __name__ == "__main__":
    measure(*TABLES)
