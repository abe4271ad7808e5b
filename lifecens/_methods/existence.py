"""Whether the likelihood has a finite maximum, decided from the order of the data.

A concave function has one unless it fails to fall in some direction: towards infinite or zero
life, towards no spread, or towards the edge of infinite spread.
"""

from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import Values, column, dot
from lifecens._data.sample import Sample
from lifecens._methods.base import Method


class Obstacles(NamedTuple):
    no_failure: Values
    no_life: Values
    no_spread: Values
    no_trend: Values

    @property
    def none(self) -> Values:
        return ~(self.no_failure | self.no_life | self.no_spread | self.no_trend)


def obstacles(method: Method, y: Sample, first_failed: Values, last_working: Values) -> Obstacles:
    mu, never = method.mu, np.False_
    no_failure, no_life = first_failed == np.inf, last_working == -np.inf
    if method.sigma is not None:
        return Obstacles(no_failure, no_life, never, never)
    if mu is None:
        return Obstacles(no_failure, no_life, last_working <= first_failed, _no_trend(method, y))
    if method.family.standard.bounded:
        return Obstacles(no_failure, last_working <= mu, never, never)
    return Obstacles(
        never, never, (last_working <= mu) & (mu <= first_failed), _no_trend(method, y)
    )


def _no_trend(method: Method, y: Sample) -> Values:
    """Each unit was looked at once, and the likelihood falls from the edge 1/σ = 0 inwards."""
    single_looks = y.failed.units + y.interval_upper.units == 0
    if not single_looks.any():
        return single_looks
    if method.mu is None:
        origin = y.left.earliest()
        failed, working = 1 / y.left.units, 1 / y.survived.units
    else:
        standard, origin = method.family.standard, method.mu
        failed, working = np.exp(-standard.logcdf(0.0)), np.exp(-standard.logsf(0.0))
    slope, size = 0.0, 0.0
    for weight, (times, counts) in ((failed, y.left), (-working, y.survived)):
        slope += weight * dot(times - column(origin), counts)
        size += abs(weight) * dot(abs(times) + 1.0 * method.family.log_time, counts)
    return single_looks & ~(slope > 1e-14 * size)


def explain(method: Method, sample: Sample) -> str:
    """Why one sample has no maximum, in the user's terms."""
    y = method.lift(sample)
    found = obstacles(method, y, y.first_failed(), y.last_working())
    if not method.regular:
        remedy = "Fix the location, as in ExponentialMLE(location=0)"
    elif method.family.name == "Weibull":
        remedy = "Fix the shape, as in WeibullMLE(shape=2), or collect more data"
    else:
        remedy = "Use a model of known shape, such as WeibullMLE(shape=2), or collect more data"
    if found.no_failure:
        return (
            "there are no failures, so the likelihood keeps rising with longer life. Use "
            "zero_failure_reliability, or a Bayes estimator with a proper prior"
        )
    if found.no_life:
        return (
            "no unit is known to have worked for any length of time, so the likelihood keeps "
            "rising with shorter life. An earlier inspection or a survivor would bound it"
        )
    if found.no_spread and method.mu is not None:
        return (
            "the data agree with every unit failing exactly at the fixed scale, so they show no "
            f"spread and the shape has no finite estimate. {remedy}"
        )
    if found.no_spread:
        single = sample.failures == 1 and sample.failed.size == 1
        return (
            ("there is only one failure, and no unit outlived it: " if single else "")
            + f"the data agree with every unit failing at time {sample.first_failed():g}, so "
            f"they show no spread and the likelihood has no finite maximum. {remedy}"
        )
    if found.no_trend:
        return (
            "no failure is bounded on both sides, and later inspections found no more failures "
            f"than earlier ones, so the likelihood keeps rising with wider spread. {remedy}"
        )
    return (
        "the likelihood is flat to floating-point precision over a wide range, so the data do not "
        "locate its maximum. Narrower bounds or more failures would"
    )
