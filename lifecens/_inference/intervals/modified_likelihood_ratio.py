"""Barndorff-Nielsen's r*: the likelihood ratio, corrected so that each side misses as stated."""

import numpy as np

from lifecens._data.arrays import Array
from lifecens._inference.intervals import exact, likelihood_ratio
from lifecens._inference.intervals.request import Bounds, Request
from lifecens._inference.profile.canonical import Canonical
from lifecens._inference.targets import Target, kinds


def bounds(request: Request) -> Bounds:
    fit = request.fit
    if fit.method.regular:
        found, note = likelihood_ratio.bounds(request, Canonical.of)
        notes = [note]
    else:
        found, note = likelihood_ratio.bounds(request)
        notes = ["plain likelihood ratio, since the model is not regular", note]
    if np.max(fit.sample.failures) <= 1:
        notes.append("rough, since there is only one failure")
    return _monotone(request.targets, found), "; ".join(filter(None, notes))


def automatic(request: Request) -> str | None:
    return exact.why_not(request) if request.fit.method.regular else None


def _monotone(targets: list[Target], found: list[Array]) -> list[Array]:
    """Widen a band wherever the correction has made it run against its curve."""
    for indices in kinds(targets):
        trend = targets[indices[0]]._trend
        if trend and len(indices) > 1:
            for age in {getattr(targets[i], "age", None) for i in indices}:
                curve = [i for i in indices if getattr(targets[i], "age", None) == age]
                rising = sorted(curve, key=lambda i: trend * vars(targets[i])["_at"])
                band = np.array([found[i] for i in rising])
                band[::-1, ..., 0] = np.minimum.accumulate(band[::-1, ..., 0])
                band[..., 1] = np.maximum.accumulate(band[..., 1])
                for index, row in zip(rising, band, strict=True):
                    found[index] = row
    return found
