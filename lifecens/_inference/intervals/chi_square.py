"""The bound that the standards prescribe where the hazard is known but for a constant factor.

With r failures in a total time on test T, that factor lies between χ²(α; 2r)/2T and
χ²(1 − α; 2r + 2)/2T. A test that a failure ended has 2r in both.
"""

import numpy as np
from scipy import special

from lifecens._data.arrays import column
from lifecens._data.recognition import withdrawn
from lifecens._inference.fit import Fit
from lifecens._inference.intervals.request import Bounds, Request, between
from lifecens._methods.likelihood import total
from lifecens._models.location_scale import with_hazard_times


def bounds(request: Request) -> Bounds:
    fit, targets, level, _ = request
    if obstacle := _obstacle(fit):
        raise ValueError(f"method='chi-square' needs {obstacle}; use method='auto'")
    y, (family, theta) = fit.y, fit.distribution.as_column()
    # The time on test, in fitted cumulative hazard. Entry ages come with negative counts.
    exposure = sum(
        total(-family.logsf(theta, r.y), r.counts) for r in y.observations() + y.truncation()
    )
    by_clock = np.False_
    for rows in y.observations():
        by_clock = by_clock | ((rows.counts > 0) & np.logical_not(withdrawn(y, rows))).any(axis=-1)
    halves = np.stack(np.broadcast_arrays(y.failed.units, y.failed.units + by_clock), axis=-1)
    factors = np.where(halves > 0, special.gammaincinv(halves, level.levels), 0) / column(exposure)
    ends = with_hazard_times(fit.distribution.as_column(), factors)
    note = "with two more degrees of freedom for short life, since the clock ended the test"
    return between(ends, targets), note if np.any(by_clock) else "the test ended at a failure"


def automatic(request: Request) -> str | None:
    return None if _obstacle(request.fit) else ""


def _obstacle(fit: Fit) -> str:
    if not fit.method.known_shape:
        return "a known shape, as in WeibullMLE(shape=2) or ExponentialMLE(location=0)"
    if not fit.sample.right_censored:
        return "the time of every failure"
    return "data without horizons" if any(r.kind != "right" for r in fit.y.truncation()) else ""
