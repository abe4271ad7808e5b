"""With a known threshold, inference is the family's own, on the times since that threshold."""

from __future__ import annotations

from typing import NamedTuple

from lifecens._core.arrays import Array
from lifecens._core.fit import Fit
from lifecens._core.models.model import Distribution
from lifecens._core.targets import AtTime, Named, Target
from lifecens._estimators.threshold import LOCATION, ThresholdLikelihood, without_threshold


class Restated(NamedTuple):
    fit: Fit
    targets: list[Target]
    offsets: list[float]  # to be added to each target's bounds

    def restore(self, bounds: list[Array]) -> list[Array]:
        return [ends + offset for ends, offset in zip(bounds, self.offsets, strict=True)]


def restated(fit: Fit, targets: list[Target]) -> Restated | None:
    """The same question without the threshold, if it is known and the targets can be moved."""
    method, sample, (_, theta) = fit
    if not (isinstance(method, ThresholdLikelihood) and method.regular):
        return None
    if any(getattr(target, "age", 0) or target == Named(LOCATION) for target in targets):
        return None
    own, start = without_threshold(method), method.floor
    if sample.design is None:  # a stop time belongs to the old clock
        sample = sample._replace(scheme=None)
    return Restated(
        Fit(own, method.past(sample), Distribution(own.family, theta[:2])),
        [type(t)(t._at - start) if isinstance(t, AtTime) else t for t in targets],
        [start * target._is_time for target in targets],
    )
