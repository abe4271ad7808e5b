"""Which estimators can take stresses, and the regression that each becomes.

The regression is innermost: a limited population, or a system of failure modes, is rebuilt around
one for each of its lives, and so keeps its own search, cautions and bounds.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy

from lifecens._core.data.sample import Units
from lifecens._core.errors import say
from lifecens._core.estimator import Parametric, Plan
from lifecens._core.methods.method import MaximumLikelihood, Method
from lifecens._core.models.location_scale import MU_SIGMA, LocationScale
from lifecens._core.models.model import Parameter
from lifecens._estimators.accelerated.exposure import (
    Stepped,
    SteppedGeneralizedGamma,
    SteppedLikelihood,
)
from lifecens._estimators.accelerated.likelihood import GeneralizedGammaRegression, regression
from lifecens._estimators.accelerated.model import Combination, Regression
from lifecens._estimators.accelerated.stresses import Covariates
from lifecens._estimators.families.exponential import EXPONENTIAL
from lifecens._estimators.families.location_scale import SCALE_SHAPE
from lifecens._estimators.threshold import likelihood_with


def _expon(mu: float, sigma: float) -> Any:
    return scipy.stats.expon(scale=np.exp(mu))


# Stress multiplies an exponential life, so here it is a Weibull of shape 1.
_EXPONENTIAL_SCALE = LocationScale("exponential", SCALE_SHAPE[:1], _expon, fixed=(None, 1.0))


def plan_of(estimator: Any, units: Units, earlier: Plan | None = None) -> Plan:
    """The estimator's plan, in a form in which the stresses can move each life's first entry."""
    plan = estimator._plan(units, earlier) if isinstance(estimator, Parametric) else None
    if plan is None:
        raise TypeError(
            say(
                "`estimator` must be one of lifecens's maximum likelihood estimators, such as "
                "`WeibullMLE()`; got `{!r}`",
                estimator,
            )
        )
    return Plan(plan.method.map_lives(partial(_scalable, estimator)), *plan[1:])


def _scalable(estimator: Any, method: Method) -> Method:
    past = method.past_threshold or method
    reason: str
    if not method.maximises_likelihood or method.title != MaximumLikelihood.title:
        reason = say(
            "the {} estimator has no form with covariates; use `WeibullMLE` or such", method.title
        )
    elif method.family == EXPONENTIAL and method.fixed[0] is not None:
        return likelihood_with(_EXPONENTIAL_SCALE, method.fixed[0])
    elif method.family == EXPONENTIAL:
        reason = say(
            "stress cannot scale a life whose location is estimated; use "
            "`ExponentialMLE(location=0)`"
        )
    elif not past.family.scalable:
        reason = say(
            "it has no single scale that stress is known to multiply. That takes one family whose "
            "lives start at 0, or one of lifecens's own with a known `location`, such as "
            "`WeibullMLE()`"
        )
    elif (irregularity := method.irregularity) is not None:
        reason = f"{irregularity.value}, and stress would move that end"
    elif method.fixed[0] is not None:
        reason = "its scale is fixed, and that is what the stresses move"
    else:
        return method
    raise ValueError(
        say("`{!r}` cannot be the estimator of an accelerated test: {}", estimator, reason)
    )


def under_stress(plain: Method, covariates: Covariates, size: int, x: Any = None) -> Method:
    """The method for rows with ``size`` covariates; with ``x``, as a model of the life there."""

    def with_threshold(life: Method) -> Method:
        start = life.floor if life.past_threshold else 0.0
        _check_family((life.past_threshold or life), covariates, size, x)
        return life.wrapped(partial(_regression, covariates, size, x, start))

    return plain.map_lives(with_threshold)


def _check_family(life: Method, covariates: Covariates, size: int, x: Any) -> None:
    if life.family.log_time:
        return
    if covariates.has_offset:
        raise ValueError(
            f"Eyring's relation is one for log life, which the {life.family.name} family does "
            "not model; use 'arrhenius', or a family such as the lognormal"
        )
    if max(size, 0 if x is None else len(x)) > covariates.width:
        raise ValueError(
            f"In the {life.family.name} family stress shifts life instead of setting its pace, so "
            "a later step would have no effect; for stress in steps, use a family such as the "
            "Weibull or the lognormal"
        )


def _regression(covariates: Covariates, size: int, x: Any, start: float, life: Method) -> Method:
    width = covariates.width
    method = regression(life, len(covariates.centre), covariates.has_offset)
    conditions = method.family.conditions if x is None else tuple(x[:width])
    profile = () if x is None or len(x) == width else tuple(x)
    if x is None or profile:
        parameters = _coefficients(life, covariates)
    else:  # the family's own, at these conditions
        parameters = tuple(
            replace(p, axis=p.axis + width)
            if p.axis
            else Combination(p.name, 0, p.of, p.power, (1.0, *x))
            for p in life.family.parameters
        )
    fields = life.family, parameters, conditions, x is not None
    steps = (size + 1) // (width + 1)
    family = (
        Stepped(*fields, steps, profile, start) if steps > 1 or profile else Regression(*fields)
    )
    kind: Any = type(method)
    if steps > 1:
        kind = SteppedGeneralizedGamma if kind is GeneralizedGammaRegression else SteppedLikelihood
    shown = {p.name for p in parameters if not isinstance(p, Combination)}
    given = {name: value for name, value in life.given.items() if name in shown}
    return kind(family, method.fixed, given, plain=life)


def _coefficients(life: Method, covariates: Covariates) -> tuple[Parameter, ...]:
    """The intercept, the terms, and the family's other parameters, moved to their places in θ."""
    shapes = life.family.parameters
    if (life.family.without_threshold or life.family).equivariant:
        shapes = (*MU_SIGMA, *(p for p in shapes if p.axis > 1))
    parameters: list[Parameter] = [
        Combination(name, rank, weights=tuple(weights), rank=rank)
        for rank, (name, weights) in enumerate(covariates.coefficients())
    ]
    parameters += [replace(p, axis=p.axis + covariates.width) for p in shapes if p.axis]
    names = [parameter.name for parameter in parameters]
    if len(set(names)) < len(names):
        twice = max(names, key=names.count)
        raise ValueError(f"Two parameters of this model would be {twice!r}; rename that column")
    return tuple(parameters)
