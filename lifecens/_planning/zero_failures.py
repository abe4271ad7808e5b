"""What a test without failures shows. It has no estimate, but with a known shape it has bounds."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecens._data import checks, forms
from lifecens._data.arrays import Values
from lifecens._data.inputs import lower
from lifecens._inference.fit import Fit
from lifecens._inference.intervals.levels import Level
from lifecens._inference.intervals.table import intervals
from lifecens._inference.tables import as_table
from lifecens._inference.targets import Mean, Targets, listed, resolve
from lifecens._methods.base import quiet
from lifecens._methods.likelihood import log_likelihood
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._models.distribution import Distribution
from lifecens._models.families import WEIBULL


def zero_failure_bounds(
    times: ArrayLike,
    scheme: Any = None,
    sample_weight: ArrayLike | None = None,
    *,
    shape: float,
    targets: Targets = None,
    alpha: float = 0.05,
    side: str = "lower",
) -> pd.DataFrame:
    """Confidence bounds on reliability, B-life or mean life, from units of which none failed.

    Parameters
    ----------
    times, scheme, sample_weight
        As for ``fit``, except that plain times are how long each unit ran.
    shape : float
        The known Weibull shape; 1 for the exponential.
    targets, alpha, side
        As in ``conf_int``. By default, a lower bound on the mean life. For a `Hazard`, ask for
        ``side="upper"``.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.zero_failure_bounds([], lc.TypeI(10, 100), shape=1, alpha=0.1).round(1)
            lower  upper
    Mean()  434.3    inf
    """
    fit, level = _stand_in(times, scheme, sample_weight, shape), Level.checked(alpha, side)
    rows = [resolve(WEIBULL, t) for t in listed(Mean() if targets is None else targets, [])]
    with quiet():
        return as_table(rows, intervals(fit, rows, level, "chi-square"), level)


def zero_failure_reliability(
    times: ArrayLike,
    t: ArrayLike,
    confidence: float = 0.95,
    *,
    shape: float,
    sample_weight: ArrayLike | None = None,
) -> Values:
    """A lower confidence bound on the reliability at ``t``, from units of which none failed.

    Parameters
    ----------
    times : array-like
        How long each unit ran; or data in any one-argument form of ``fit``, without a failure.
    t : float or array-like
        The mission time.
    confidence : float
        The level of the one-sided bound.
    shape : float
        The known Weibull shape; 1 for the exponential.
    sample_weight : array-like, optional
        The number of units at each of ``times``.

    Examples
    --------
    >>> print(zero_failure_reliability([1000] * 29, 1000, shape=2).round(4))
    0.9019
    """
    fit, mission = _stand_in(times, None, sample_weight, shape), checks.floats("t", t)
    checks.each("t", mission, mission >= 0, "be times of zero or more")
    risk = 1 - checks.probability("confidence", confidence)
    with quiet():
        exposure = -log_likelihood(fit.distribution, fit.y)
        return risk ** (fit.distribution.cumulative_hazard(mission) / exposure)


def _stand_in(times: Any, scheme: Any, sample_weight: Any, shape: float) -> Fit:
    """The data with some Weibull of this shape, which serves as the unit of cumulative hazard."""
    times, scheme, sample_weight = forms.plain(times, scheme, sample_weight)
    if scheme is None and not hasattr(times, "columns"):
        times = checks.floats("times", times)
        scheme = np.zeros(len(times), dtype=bool) if times.ndim == 1 else None
    sample = lower(times, scheme, sample_weight)
    if sample.failures:
        raise ValueError(
            f"times must hold only units that did not fail, got {sample.failures:g} that did; "
            "fit WeibullMLE(shape=...) to such data"
        )
    method = MaximumLikelihood.of(WEIBULL, shape=checks.positive("shape", shape))
    method.check_support(sample)
    with quiet():
        theta = np.log(sample.survived.latest()), method.fixed[1]
        fit = Fit(method, sample, Distribution(WEIBULL, theta))
        if not log_likelihood(fit.distribution, fit.y) < 0:
            raise ValueError("times must hold some running time, got only zeros")
    return fit
