"""The log-rank test. That of statsmodels takes no counts, and keeps a row per group and time."""

import numpy as np
from scipy import special

from lifecens._data.arrays import BLOCK, Array
from lifecens._data.errors import EstimationError
from lifecens._data.groups import Groups
from lifecens._inference.hypothesis_test import HypothesisTest

MAX_GROUPS = 1000


def logrank(groups: Groups) -> HypothesisTest:
    (lower, upper, counts, _, window, _), size = groups.units, len(groups.labels)
    if not 2 <= size <= MAX_GROUPS:
        raise ValueError(f"The log-rank test takes 2 to {MAX_GROUPS:,} groups, got {size:,}")
    counts = np.ones(len(lower)) if counts is None else counts
    failed = (lower == upper) & (counts > 0)
    unranked = ~failed & (upper < np.inf) & (counts > 0)
    if unranked.any() or (window is not None and (window[1] < np.inf).any()):
        raise ValueError(
            "The log-rank test needs the time of every failure, and no horizon; use test_equal"
        )
    numbers, times = groups.numbers, np.unique(lower[failed])
    # A unit is at risk at the failure times from `joins` up to, but not including, `leaves`.
    leaves = np.searchsorted(times, lower, "right")
    joins = 0 * leaves if window is None else np.searchsorted(times, window[0], "right")
    joins = np.minimum(joins, leaves - failed)
    deaths = np.bincount(leaves[failed] - 1, counts[failed], len(times))
    excess, covariance = np.bincount(numbers, counts * failed, size), np.zeros((size, size))

    def reached(places: Array, start: int, width: int) -> Array:
        """For some failure times and each group, the units whose place is not after that time."""
        cells = np.clip(places - start, 0, width) * size + numbers
        return np.bincount(cells, counts, (width + 1) * size).reshape(-1, size)[:-1].cumsum(axis=0)

    width = 16 * BLOCK // size
    for start in range(0, len(times), width):
        d = deaths[start : start + width]
        at_risk = reached(joins, start, len(d)) - reached(leaves, start, len(d))
        n = at_risk.sum(axis=1)
        shares = at_risk / n[:, None]
        weights = d * np.divide(n - d, n - 1, out=np.zeros(len(n)), where=n > 1)
        excess -= d @ shares
        covariance += np.diag(weights @ shares) - (shares.T * weights) @ shares
    spreads, axes = np.linalg.eigh(covariance)
    kept = spreads > 1e-12 * max(spreads[-1], 1)
    if not kept.any():
        raise EstimationError("No log-rank test: no unit failed while two groups were at risk")
    statistic, degrees = float(np.sum((excess @ axes[:, kept]) ** 2 / spreads[kept])), kept.sum()
    method = f"log-rank, chi-square with {degrees} degree{'s' * int(degrees > 1)} of freedom"
    if np.median(np.diag(covariance)) < 2 * np.sqrt(size):
        method += "; rough, since the groups have few failures"
    return HypothesisTest(statistic, float(special.chdtrc(degrees, statistic)), method)
