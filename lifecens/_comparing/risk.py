"""Bias, variance and mean squared error of the linear estimators, without simulation."""

from typing import Any

import numpy as np
import pandas as pd

from lifecens._data.schemes import Scheme, check_scheme
from lifecens._inference.fit import estimated_names
from lifecens._inference.resampling import third_party
from lifecens._methods import moments
from lifecens._methods.base import quiet
from lifecens._methods.linear_estimates import check_size


def exact_risk(estimator: Any, scheme: Scheme) -> pd.DataFrame:
    """The risk of an estimator that is linear in the times, or in their logarithms.

    Parameters
    ----------
    estimator : estimator
        `ExponentialBLUE`, `ExponentialSLE`, `ExponentialMRE`, `WeibullBLUE`, the linear form of
        either AMLE, or the usual `WeibullRankRegression`; also `ExponentialMLE` and the quadratic
        `ExponentialAMLE` where no missed failure makes them nonlinear.
    scheme : Scheme
        One that stops at a failure; for the Weibull, of at most 1,000 failures.

    Returns
    -------
    DataFrame
        ``bias``, ``variance`` and ``mse`` of each estimated parameter, in units of the scale.
        For the Weibull the rows are ``mu`` and ``sigma`` of log time, in units of ``sigma``.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.exact_risk(lc.ExponentialMRE(), lc.Complete(4)).round(6)
                bias  variance       mse
    location  0.0625  0.074219  0.078125
    scale    -0.2500  0.187500  0.250000
    """
    design = check_scheme("scheme", scheme)._design
    third_party.check_estimator("estimator", estimator)
    if design is None:
        raise ValueError(
            f"exact_risk needs a scheme that stops at a failure, not {scheme}; use compare"
        )
    weights = None
    if third_party.is_batched(estimator):
        method = estimator._method()
        check_size(method, design)
        with quiet():
            weights = method.weights(design)
    if weights is None:
        raise ValueError(
            f"{estimator!r} is not linear under {scheme._brief()}, so its risk has no closed "
            "form; use compare"
        )
    mean, covariance = moments.spacings(method.family.standard, design).of(weights)
    bias, variance = (mean - [0, 1])[method.free], np.diag(covariance)[method.free]
    names = (
        [("mu", "sigma")[axis] for axis in method.free]
        if method.family.log_time
        else estimated_names(method)
    )
    return pd.DataFrame({"bias": bias, "variance": variance, "mse": variance + bias**2}, names)
