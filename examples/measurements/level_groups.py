"""How often ByGroup.test_equal rejects at 5% when the hypothesis is true.

Three Weibull groups have about three failures each. To take minutes and not an hour, the steps of
the test are applied to many data sets at once.
"""

import numpy as np
from pages import Table, measure
from scipy import stats

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._estimators.groups.equality import Hypothesis, Maxima, _Replay, _sources, separately
from lifecens._estimators.groups.samples import Groups

RESAMPLES, AT_ONCE = 39, 250
UNITS = np.array([6, 10, 30])
LABELS = np.repeat([0, 1, 2], UNITS)
# What is not under test differs between the groups: their scales, and their shapes.
TRUTHS = {None: (1, 2), "shape": ([1, 3, 10], 2), "scale": (1, [1, 2, 4])}
KINDS = {
    "Type-II": "Type-II",
    "By the clock": "clock",
    "At random, as in the field": "field",
    "Four inspections": "inspected",
}


def censored(kind, rng, scale, shape):
    """Bounds for standard exponential hazards, carried to each group's own Weibull."""
    hazards = rng.standard_exponential(len(LABELS))
    share = 3 / UNITS[LABELS]
    if kind == "Type-II":
        ends = np.array([np.sort(hazards[g == LABELS])[2] for g in range(3)])[LABELS]
    elif kind == "field":
        ends = rng.exponential(share / (1 - share))
    else:
        ends = -np.log1p(-share)
    low, high = np.minimum(hazards, ends), np.where(hazards <= ends, hazards, np.inf)
    if kind == "inspected":  # four times
        looks = np.floor(4 * low / ends)
        low, high = looks * ends / 4, np.where(hazards <= ends, (looks + 1) * ends / 4, np.inf)
    scale, shape = (np.broadcast_to(value, 3)[LABELS, None] for value in (scale, shape))
    return scale * np.column_stack([low, high]) ** (1 / shape)


def pvalues(hypothesis, groups, size, rng):
    """Simulated and chi-square p-values of the data sets in which ``size`` groups take part."""
    method, data = hypothesis.method, groups.ragged(0.0, log_time=True)
    own = separately(method, data)
    usable = hypothesis.usable(own)
    usable &= np.repeat(usable.reshape(-1, 3).sum(axis=1) == size, 3)
    if not len(tested := np.flatnonzero(usable)):
        return np.empty((2, 0))
    data = data.renumbered(np.where(usable, np.cumsum(usable) - 1, -1), len(tested))
    own = Maxima(own.theta[:, tested], own.height[tested])
    observed, theta = hypothesis.ratio(data, size, own)
    sources, found = [], ~np.isnan(observed + theta.sum(axis=0)[::size])
    for part in np.arange(len(tested)).reshape(-1, size)[found]:
        samples = [groups.rows(group).sample() for group in tested[part]]
        sources += _sources(method, samples, theta[:, part])
    drawn, own = _Replay(hypothesis, sources).draw(rng, RESAMPLES)
    ratios, observed = hypothesis.ratio(drawn, size, own)[0].reshape(RESAMPLES, -1), observed[found]
    simulated = (1 + (ratios >= observed - 1e-7).sum(axis=0)) / (
        1 + np.isfinite(ratios).sum(axis=0)
    )
    degrees = (size - 1) * (2 if hypothesis.axis is None else 1)
    return np.array([simulated, stats.chi2.sf(observed, degrees)])


def rejections(kind, parameter, samples):
    rng, found = np.random.default_rng(0), []
    hypothesis = Hypothesis.of(lc.WeibullMLE()._method(), parameter)
    for done in range(0, samples, AT_ONCE):
        sets = min(AT_ONCE, samples - done)
        y = np.vstack([censored(kind, rng, *TRUTHS[parameter]) for _ in range(sets)])
        groups = Groups.of((3 * np.arange(sets)[:, None] + LABELS).ravel(), y, None)
        found += [pvalues(hypothesis, groups, size, rng) for size in (2, 3)]
    return "{:.1f} ({:.1f})".format(*100 * np.mean(np.hstack(found) <= 0.05, axis=1))


def cells(label, samples):
    with quiet():
        return [rejections(KINDS[label], parameter, samples) for parameter in TRUTHS]


COLUMNS = ["Censoring", "One distribution", "Common shape", "Common scale"]
TABLES = [Table("error-rates.md", "groups", COLUMNS, KINDS, cells, samples=2000)]

if __name__ == "__main__":
    measure(*TABLES)
