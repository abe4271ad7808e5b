"""Whether the likelihood has a finite maximum, decided from the order of the data.

A concave function has one unless it fails to fall in some direction: towards infinite or zero
life, towards no spread, or towards the edge of infinite spread.
"""

from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import Values, column, dot
from lifecens._data.sample import Sample
from lifecens._methods.base import Method
from lifecens._models.families import EXPONENTIAL, GUMBEL
from lifecens._models.model import Fixed, Model


class Obstacles(NamedTuple):
    no_failure: Values
    no_life: Values
    no_spread: Values
    no_trend: Values

    @property
    def none(self) -> Values:
        return ~(self.no_failure | self.no_life | self.no_spread | self.no_trend)


def obstacles(
    family: Model, fixed: Fixed, y: Sample, first_failed: Values, last_working: Values
) -> Obstacles:
    """For a location-scale family with these μ and σ fixed."""
    (mu, sigma), never = fixed, np.False_
    no_failure, no_life = first_failed == np.inf, last_working == -np.inf
    if sigma is not None:
        return Obstacles(no_failure, no_life, never, never)
    if mu is None:
        return Obstacles(
            no_failure, no_life, last_working <= first_failed, _no_trend(family, mu, y)
        )
    if mu == family.floor(fixed) and not family.log_time:  # σ scales the time since μ
        return Obstacles(no_failure, last_working <= mu, never, never)
    no_spread = (last_working <= mu) & (mu <= first_failed)
    return Obstacles(never, never, no_spread, _no_trend(family, mu, y))


def _no_trend(family: Model, mu: float | None, y: Sample) -> Values:
    """Each unit was looked at once, and the likelihood falls from the edge 1/σ = 0 inwards."""
    single_looks = y.failed.units + y.interval_upper.units == 0
    if not single_looks.any():
        return single_looks
    if mu is None:
        origin = y.left.earliest()
        failed, working = 1 / y.left.units, 1 / y.survived.units
    else:
        standard, origin = family.standard, mu
        failed, working = np.exp(-standard.logcdf(0.0)), np.exp(-standard.logsf(0.0))
    slope, size = 0.0, 0.0
    for weight, (times, counts, *_) in ((failed, y.left), (-working, y.survived)):
        slope += weight * dot(times - column(origin), counts)
        size += abs(weight) * dot(abs(times) + 1.0 * family.log_time, counts)
    return single_looks & ~(slope > 1e-14 * size)


def explain(method: Method, sample: Sample) -> str:
    """Why one sample has no maximum, in the user's terms."""
    y = method.lift(sample)
    family, fixed = method.family, method.fixed
    if not family.equivariant:  # the same obstacles stop its pilot fit
        family, fixed = GUMBEL, (None, None if len(method.free) == len(fixed) else 1.0)
    found = obstacles(family, fixed, y, y.first_failed(), y.last_working())
    if family == EXPONENTIAL and fixed[0] is None:
        remedy = "Fix the location, as in ExponentialMLE(location=0)"
    elif method.family.name in ("Weibull", "gamma"):
        name = method.family.name.capitalize()
        remedy = f"Fix the shape, as in {name}MLE(shape=2), or collect more data"
    else:
        remedy = "Use a model of known shape, such as WeibullMLE(shape=2), or collect more data"
    if found.no_failure:
        return (
            "there are no failures, so the likelihood keeps rising with longer life. Use "
            "zero_failure_bounds or zero_failure_reliability, or a Bayes estimator with a proper "
            "prior"
        )
    if found.no_life:
        return (
            "no unit is known to have worked for any length of time, so the likelihood keeps "
            "rising with shorter life. An earlier inspection or a survivor would bound it"
        )
    if found.no_spread and fixed[0] is not None:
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
    if y.truncated or not method.family.equivariant:
        cause = "Truncated data often cannot tell the parameters apart. " if y.truncated else ""
        return (
            "the likelihood has no maximum, but keeps rising as the parameters run off to a "
            f"limit. {cause}{remedy}"
        )
    return (
        "the likelihood is flat to floating-point precision over a wide range, so the data do not "
        "locate its maximum. Narrower bounds or more failures would"
    )
