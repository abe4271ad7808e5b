"""Laplace's test of whether the rate of repairs changes with age."""

from __future__ import annotations

import numpy as np
from scipy import special

from lifecens._core.arrays import dot
from lifecens._core.errors import EstimationError
from lifecens._estimators.repairable.history import History

_SYSTEMS = 10  # with repairs, from which on their scatter can stand in for the Poisson variance


def laplace(history: History, poisson: bool) -> tuple[float, float, str]:
    """The statistic, its two-sided p-value, and the method in words.

    At a constant rate, each system's repairs lie evenly over the ages at which it was watched,
    whatever that rate is. A repair that ended the watching is left out.
    """
    size, spans = len(history.ends), history.ends - history.entries
    stops = history.ends_at_repair & (history.stopped_by_repairs or np.ptp(history.ends) > 0)
    counts = np.bincount(history.owners, history.counts, size) - stops
    middles = (history.entries + history.ends)[history.owners] / 2
    unit = spans.max() or 1.0
    scores = np.bincount(history.owners, history.counts * (history.times - middles), size)
    scores, spans = (scores - stops * spans / 2) / unit, spans / unit
    if not (variance := dot(counts, spans**2) / 12) > 0:
        raise EstimationError("A test of trend needs a repair before the end of watching")
    name = "Laplace's test, two-sided; positive if the rate rises"
    scores = scores[counts > 0]
    if poisson or len(scores) < _SYSTEMS or not scores.any():
        z = float(scores.sum() / np.sqrt(variance))
        name += "; for a Poisson process" + "; rough, with under four repairs" * int(
            counts.sum() < 4
        )
    else:
        z = float(scores.sum() / np.sqrt(dot(scores, scores)))
        name += "; with the variance from the scatter between systems"
    return z, float(2 * special.ndtr(-abs(z))), name
