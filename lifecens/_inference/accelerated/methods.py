"""Which estimators can take covariates, and the regression that each becomes."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from lifecens._inference.accelerated.covariates import Covariates
from lifecens._inference.fit import OwnEstimator
from lifecens._methods.base import Method
from lifecens._methods.generalized_gamma_regression import GeneralizedGammaRegression
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._methods.regression_likelihood import RegressionLikelihood
from lifecens._models.families import EXPONENTIAL, MU_SIGMA, SCALE_SHAPE
from lifecens._models.gamma import GAMMA
from lifecens._models.generalized_gamma import GENERALIZED_GAMMA
from lifecens._models.location_scale import LocationScale
from lifecens._models.parameter import Parameter
from lifecens._models.regression import Combination, Regression

# Besides the location-scale families, those whose θ starts with the log of a scale.
_SCALED = (GAMMA, GENERALIZED_GAMMA)


def _expon(mu: float, sigma: float) -> Any:
    return scipy.stats.expon(scale=np.exp(mu))


# Stress multiplies an exponential life, so here it is a Weibull of shape 1.
_EXPONENTIAL_SCALE = LocationScale("exponential", SCALE_SHAPE[:1], _expon, fixed=(None, 1.0))


def method_at_one_level(estimator: Any) -> Method:
    """The estimator's method, in a form whose first parameter the stresses can move."""
    if not isinstance(estimator, OwnEstimator) or not estimator._fits_by_its_method():
        raise TypeError(
            "estimator must be one of lifecens's maximum likelihood estimators of one family, such "
            f"as WeibullMLE(); got {estimator!r}"
        )
    method = estimator._method()
    family, reason = method.family, ""
    if not isinstance(method, MaximumLikelihood) or method.title != MaximumLikelihood.title:
        reason = f"the {method.title} estimator has no form with covariates; use WeibullMLE or such"
    elif family == EXPONENTIAL:
        if method.fixed == (0, None):
            return MaximumLikelihood.of(_EXPONENTIAL_SCALE)
        reason = "stress cannot scale a life that has a location; use ExponentialMLE(location=0)"
    elif not (family.equivariant or family in _SCALED):
        reason = (
            "it has no single scale that stress is known to multiply; use one of lifecens's own "
            "families, without a threshold or further parts, such as WeibullMLE()"
        )
    elif method.fixed[0] is not None:
        reason = "its scale is fixed, and that is what the stresses move"
    if reason:
        raise ValueError(f"{estimator!r} cannot be the estimator of an accelerated test: {reason}")
    return method


def regression(plain: Method, terms: int, offset: bool = False) -> RegressionLikelihood:
    """Without named parameters, which is enough to fit it. An offset's coefficient is 1."""
    family = Regression(plain.family, (), (0.0,) * (terms + offset))
    fixed = (None,) * (1 + terms) + (1.0,) * offset + plain.fixed[1:]
    steep = plain.family == GENERALIZED_GAMMA
    return (GeneralizedGammaRegression if steep else RegressionLikelihood)(family, fixed)


def with_coefficients(plain: Method, covariates: Covariates) -> RegressionLikelihood:
    """The regression whose parameters are the intercept, the terms and the family's shape."""
    if covariates.has_offset and not plain.family.log_time:
        raise ValueError(
            f"Eyring's relation is one for log life, which the {plain.family.name} family does "
            "not model; use 'arrhenius', or a family such as the lognormal"
        )
    method = regression(plain, len(covariates.centre), covariates.has_offset)
    shapes = MU_SIGMA if plain.family.equivariant else plain.family.parameters
    parameters: list[Parameter] = [
        Combination(name, 0, weights=tuple(weights)) for name, weights in covariates.coefficients()
    ]
    parameters += [_shifted(shape, method) for shape in shapes if shape.axis]
    names = [parameter.name for parameter in parameters]
    if len(set(names)) < len(names):
        twice = max(names, key=names.count)
        raise ValueError(f"Two parameters of this model would be {twice!r}; rename that column")
    family = Regression(plain.family, tuple(parameters), method.family.conditions)
    return replace(method, family=family, given={} if shapes is MU_SIGMA else plain.given)


def at_covariates(plain: Method, method: Method, x: list[float]) -> Method:
    """The same regression, whose parameters are the family's own at ``x``."""
    parameters = tuple(
        _shifted(p, method) if p.axis else Combination(p.name, 0, p.of, p.power, (1.0, *x))
        for p in plain.family.parameters
    )
    family = Regression(plain.family, parameters, tuple(x), chosen=True)
    return replace(method, family=family, given=plain.given)


def _shifted(shape: Parameter, method: Method) -> Parameter:
    assert isinstance(method.family, Regression)
    return replace(shape, axis=shape.axis + len(method.family.conditions))
