"""The interface that every estimator shares."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecens._data import checks
from lifecens._data.caller import warn
from lifecens._data.errors import WeakResultWarning
from lifecens._data.inputs import lower
from lifecens._estimators.conventions import Conventions
from lifecens._estimators.life_functions import LifeFunctions
from lifecens._estimators.predictions import Predictions
from lifecens._inference import states
from lifecens._inference.covariance import covariance, value_error
from lifecens._inference.fit import Estimates, Fit, estimated_names
from lifecens._inference.intervals.levels import Level
from lifecens._inference.intervals.likelihood_ratio import FROM_LIKELIHOOD
from lifecens._inference.intervals.table import intervals
from lifecens._inference.summary import Summary, describe_data, summarise
from lifecens._inference.tables import as_table
from lifecens._inference.targets import Targets, listed, resolve
from lifecens._methods.base import quiet
from lifecens._methods.likelihood import log_likelihood


class Estimator(Conventions, LifeFunctions, Predictions):
    """The base of all estimators.

    Fitted parameters are also attributes, such as ``shape_``. Functions of time take a number or an
    array, and return the same shape; a single column counts as 1-D.
    """

    def _fits_by_its_method(self) -> bool:
        return type(self).fit is Estimator.fit

    def _result_state(self) -> dict[str, Any]:
        return states.fit_state(self._fitted())

    def _result_from(self, state: dict[str, Any]) -> Any:
        return states.fit_from(self._method(), state)

    def fit(
        self, times: ArrayLike, scheme: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Estimate the parameters. If this raises, the estimator stays as it was.

        Parameters
        ----------
        times : array-like
            The observed failures of a test, in any order; or one time per unit, with event flags;
            or ``(n, 2)`` lower and upper bounds, equal for a failure and infinite where open.
            Or all the data in one: a data frame whose column names say what they hold, the table
            of `lifetimes`, SciPy's ``CensoredData``, or scikit-survival's structured array.
        scheme : Scheme or array-like, optional
            The design of the test, or event flags (true for a failure). With ``None``, plain
            times are a complete sample.
        sample_weight : array-like, optional
            The number of units in each row, for data without a design.

        Raises
        ------
        EstimationError
            If the data are valid but have no estimate.
        """
        method, sample = self._method(), lower(times, scheme, sample_weight)
        self._result = Fit(method, sample, method.fit(sample))
        return self

    @property
    def params_(self) -> pd.Series:
        """All parameters of the family, fixed ones included."""
        names = [parameter.name for parameter in self._fitted().method.family.parameters]
        return pd.Series([self._parameter(name) for name in names], names)

    @property
    def distribution_(self) -> Any:
        """The fitted distribution, frozen in SciPy."""
        return self._fitted().distribution.freeze()

    @property
    def loglik_(self) -> float:
        """The log-likelihood on the time scale, without the design's combinatorial constant."""
        fit = self._fitted()
        with quiet():
            return float(log_likelihood(fit.distribution, fit.y))

    @property
    def aic_(self) -> float:
        """Akaike's criterion, counting the estimated parameters."""
        return 2 * len(self._fitted().method.free) - 2 * self.loglik_

    @property
    def bic_(self) -> float:
        """The Bayesian criterion, with the number of units as the sample size."""
        fit = self._fitted()
        return len(fit.method.free) * float(np.log(fit.sample.units)) - 2 * self.loglik_

    @property
    def bse_(self) -> pd.Series:
        """Standard errors of the estimated parameters."""
        return self._errors()[0]

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the estimated parameters."""
        fit = self._fitted()
        names = estimated_names(fit.method)
        with quiet():
            family, size = fit.method.family, len(fit.method.fixed)
            slopes = np.zeros((len(names), size))
            for row, target in zip(slopes, (resolve(family, name) for name in names), strict=True):
                stretch = target._stretch(family, target._link(fit.distribution))
                row[:] = stretch * np.array(target._gradient(fit.distribution))
            return pd.DataFrame(slopes @ covariance(fit)[0] @ slopes.T, names, names)

    def score(
        self, times: ArrayLike, scheme: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """The mean log-likelihood per unit of other data, given as for ``fit``.

        It is minus infinity if the model rules out one of the failures.
        """
        fit, sample = self._fitted(), lower(times, scheme, sample_weight)
        fit.method.check_support(sample)
        with quiet():
            total = log_likelihood(fit.distribution, fit.method.lift(sample))
        return -np.inf if np.isnan(total) else float(total / sample.units)

    def conf_int(
        self,
        alpha: float = 0.05,
        *,
        targets: Targets = None,
        method: str = "auto",
        side: str = "two-sided",
        n_pivots: int | None = None,
    ) -> pd.DataFrame:
        """Confidence intervals, exact where the design allows.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        targets : list, optional
            Parameter names, `Survival`, `Hazard`, `Quantile` or `Mean`. By default, the
            estimated parameters.
        method : str
            ``"auto"`` takes the best that applies, and always gives the same answer. The others
            are ``"exact"``, ``"chi-square"``, ``"modified-likelihood-ratio"``,
            ``"likelihood-ratio"``, ``"wald"``, ``"wald-log"`` and ``"credible"``.
        side : {"two-sided", "lower", "upper"}
            For a one-sided bound, the other column holds the end of the target's range.
        n_pivots : int, optional
            Simulate this many pivots for an exact interval that has no closed form. Without it,
            maximum likelihood uses quadrature and other estimators simulate 50,000.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, a row per target. ``attrs["method"]`` names the method used
            and ``attrs["note"]`` says more. If bounds were simulated, ``attrs["numerical_error"]``
            maps each row to the standard errors of its two bounds.
        """
        fit, level = self._fitted(), Level.checked(alpha, side)
        draws = None if n_pivots is None else checks.whole("n_pivots", n_pivots)
        labels = listed(targets, estimated_names(fit.method))
        rows = [resolve(fit.method.family, label) for label in labels]
        if ages := [row.age for row in rows if row.age is not None]:
            self._ages(ages)
        with quiet():
            found = intervals(fit, rows, level, method, draws)
        return as_table(labels, found, level)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The method, the design, estimates, standard errors and intervals."""
        errors, source = self._errors()
        facts = [*self._facts(), ("Std. errors", source)]
        estimates, bounds = self.params_, self.conf_int(alpha)
        if FROM_LIKELIHOOD in bounds.attrs["note"]:
            facts += _outside_warning(estimates[bounds.index], bounds)
        return summarise(self._title(), facts, estimates, errors, bounds)

    def _title(self) -> str:
        method = self._fitted().method
        return f"{type(self).__name__}: {method.family.name} distribution, {method.describe()}"

    def _facts(self) -> list[tuple[str, str]]:
        fit = f"log-likelihood {self.loglik_:.4f}, AIC {self.aic_:.2f}, BIC {self.bic_:.2f}"
        if self.loglik_ == -np.inf:
            fit = "no likelihood: a failure lies before this method's estimate of the location"
        return [*describe_data(self._fitted().sample), ("Fit", fit)]

    def _errors(self) -> tuple[pd.Series, str]:
        fit = self._fitted()
        names = estimated_names(fit.method)
        with quiet():
            matrix, source = covariance(fit)
            errors = [
                value_error(resolve(fit.method.family, n), fit.distribution, matrix) for n in names
            ]
        return pd.Series(errors, names, dtype=float), source

    def _parameter(self, name: str) -> float:
        method, _, distribution = self._fitted()
        return float(Estimates(method, distribution).value(name))


def _outside_warning(estimates: pd.Series, bounds: pd.DataFrame) -> list[tuple[str, str]]:
    outside = bounds.index[(estimates < bounds.lower) | (estimates > bounds.upper)]
    if not len(outside):
        return []
    message = (
        f"The estimate of {' and '.join(outside)} lies outside the interval that the likelihood "
        "gives, so this estimator does not suit these data; use maximum likelihood"
    )
    warn(message, WeakResultWarning)
    return [("Warning", message)]


def parameter(name: str, doc: str | None = None) -> Any:
    """An attribute that holds a fitted parameter."""
    return property(lambda self: self._parameter(name), doc=doc or f"The fitted {name}.")


def coordinate(name: str) -> Any:
    """An attribute that holds μ or σ of log time."""
    return property(
        lambda self: float(self._fitted().distribution.theta[("mu", "sigma").index(name)]),
        doc=f"The {name} of log time.",
    )
