"""Barndorff-Nielsen's r*: the likelihood ratio, corrected so that each side misses as stated."""

from typing import Any

import numpy as np

from lifecens._data.arrays import Array
from lifecens._inference.intervals import exact, likelihood_ratio
from lifecens._inference.intervals.request import Bounds, Request
from lifecens._inference.profile.canonical import Canonical
from lifecens._inference.targets import Target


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
    curves: dict[tuple[type, Any], list[int]] = {}
    for index, target in enumerate(targets):
        if target._trend:
            curves.setdefault((type(target), target.age), []).append(index)
    for curve in curves.values():
        rising = sorted(curve, key=lambda i: targets[i]._trend * vars(targets[i])["_at"])
        band = np.array([found[i] for i in rising])
        band[::-1, ..., 0] = np.minimum.accumulate(band[::-1, ..., 0])
        band[..., 1] = np.maximum.accumulate(band[..., 1])
        for index, row in zip(rising, band, strict=True):
            found[index] = row
    return found
