"""Maximum product of spacings for any family."""

from typing import Any

import pandas as pd

from lifecens._estimators.base import Estimator
from lifecens._estimators.threshold import ThresholdEstimator
from lifecens._methods.base import Method
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._methods.spacings import Spacings


class MPS(ThresholdEstimator):
    """Maximum product of spacings, in place of an estimator's likelihood.

    Each failure's density gives way to the chance between it and the failure before, and the chance
    beyond the last failure is one more factor. That product is bounded, so it has a maximum where
    the likelihood of a threshold only rises towards the first failure. It takes any censoring and
    ties, but no entry ages.

    Parameters
    ----------
    estimator : maximum likelihood estimator
        It names the family, and the parameters that are fixed.

    Examples
    --------
    >>> import lifecens as lc
    >>> times = [100.1, 100.7, 101.8, 105.0, 109.9, 118.9, 136.6, 178.3, 275.9]
    >>> round(lc.MPS(lc.WeibullMLE(location=None)).fit(times).location_, 2)
    99.99
    """

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator

    def _method(self) -> Method:
        own = isinstance(self.estimator, Estimator) and self.estimator._fits_by_its_method()
        method = self.estimator._method() if own else None
        if not isinstance(method, MaximumLikelihood):
            raise TypeError(
                "estimator must be a maximum likelihood estimator of one distribution, such as "
                f"WeibullMLE(location=None); got {self.estimator!r}"
            )
        return Spacings(method.family, method.fixed, method.given, maximiser=method)

    def __getattr__(self, name: str) -> Any:
        """The family's parameters, such as ``shape_``."""
        if name.endswith("_") and not name.startswith("_"):
            parameters = self._fitted().method.family.parameters
            if any(f"{parameter.name}_" == name for parameter in parameters):
                return self._parameter(name[:-1])
        return object.__getattribute__(self, name)

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the estimated parameters."""
        return Estimator.cov_params(self._for_errors())

    def _errors(self) -> tuple[pd.Series, str]:
        stand_in = self._for_errors()
        errors, source = Estimator._errors(stand_in)
        return errors, source if stand_in is self else f"{source} of the spacings"

    def _for_errors(self) -> Estimator:
        """Without pivots, take the curvature of the spacings: the likelihood has no peak here."""
        fit = self._fitted()
        if fit.method.family.equivariant:
            return self
        return self._holding(fit._replace(sample=fit.method.cells(fit.sample)))
