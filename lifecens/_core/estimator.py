"""The interface that every estimator shares."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags, metadata_routing

from lifecens._core import checks
from lifecens._core.arrays import Array, Values, in_pieces, quiet
from lifecens._core.covariance import covariance, value_error
from lifecens._core.data.inputs import lower
from lifecens._core.errors import EstimationError, WeakResultWarning, warn
from lifecens._core.fit import Estimates, Fit, OwnEstimator, estimated_names
from lifecens._core.forecast import forecast
from lifecens._core.intervals.choice import intervals
from lifecens._core.intervals.likelihood_ratio import FROM_LIKELIHOOD
from lifecens._core.intervals.request import Level
from lifecens._core.methods.likelihood import log_likelihood
from lifecens._core.models import remaining
from lifecens._core.prediction import predict
from lifecens._core.stored import StoredEstimator, fit_from, fit_state
from lifecens._core.summary import Summary, describe_data, summarise
from lifecens._core.tables import as_table
from lifecens._core.targets import Mean, Targets, listed, paired, resolve

_DATA = dict.fromkeys(("times", "scheme"), metadata_routing.UNUSED)


class FittedAtOnce(StoredEstimator, BaseEstimator):
    """An estimator that is either fitted or not."""

    def __sklearn_is_fitted__(self) -> bool:
        return "_result" in vars(self)

    def _fitted(self) -> Any:
        """All that ``fit`` learned is one attribute, so a fit is never half done."""
        if "_result" not in vars(self):
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet; call fit first")
        return self._result


class Conventions(FittedAtOnce):
    """What scikit-learn needs to know of an estimator whose X is times and whose y a scheme."""

    __metadata_request__fit: ClassVar = _DATA
    __metadata_request__score: ClassVar = _DATA
    __metadata_request__predict: ClassVar = {"t": metadata_routing.UNUSED}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array, tags.input_tags.two_d_array = True, False
        return tags


class LifeFunctions(OwnEstimator):
    def survival(self, t: ArrayLike, *, age: ArrayLike | None = None) -> Values:
        """The probability to outlive ``t``: the reliability.

        With ``age``, the probability that a unit of that age lasts ``t`` longer. The two
        broadcast against each other, so one call serves a fleet.
        """
        if age is None:
            return self._curve(t, lambda e, t: np.exp(-e.cumulative_hazard(t)))
        return self._curve(t, lambda e, t, age: np.exp(-e.growth(t, age)), self._ages(age))

    def predict(self, t: ArrayLike) -> Values:
        """``survival(t)``, under the name that a ``Pipeline`` passes on."""
        return self.survival(t)

    def cdf(self, t: ArrayLike) -> Values:
        """The probability to fail by ``t``."""
        return self._curve(t, lambda e, t: -np.expm1(-e.cumulative_hazard(t)))

    def cumulative_hazard(self, t: ArrayLike) -> Values:
        """Minus the logarithm of ``survival(t)``."""
        return self._curve(t, Estimates.cumulative_hazard)

    def hazard(self, t: ArrayLike) -> Values:
        """The failure rate at ``t``."""
        return self._curve(t, Estimates.hazard)

    def pdf(self, t: ArrayLike) -> Values:
        """The density of ``distribution_`` at ``t``."""

        def density(estimates: Estimates, t: Array) -> Array:
            hazard = estimates.distribution.cumulative_hazard(t)
            return np.where(
                hazard < np.inf, np.exp(estimates.distribution.log_hazard(t) - hazard), 0
            )

        return self._curve(t, density)

    def quantile(self, p: ArrayLike, *, age: ArrayLike | None = None) -> Values:
        """The time by which a fraction ``p`` has failed; ``quantile(0.1)`` is the B10 life.

        With ``age``, the further time by which that fraction of the units of that age has failed.
        """
        life, fractions = self._fitted().distribution, checks.floats("p", p)
        checks.each("p", fractions, (fractions >= 0) & (fractions <= 1), "lie between 0 and 1")
        with quiet():
            hazards = -np.log1p(-fractions)
            if age is None:
                return life.time_at_hazard(hazards)
            hazards, ages = paired("p", hazards, self._ages(age))
            return in_pieces(partial(remaining.span_at, life), ages, hazards)[()]

    def mean(self, *, age: ArrayLike | None = None) -> Values:
        """The mean life or, with ``age``, the mean further life of a unit of that age."""
        life = self._fitted().distribution
        with quiet():
            if age is None:
                return float(Mean()._value(life))
            ages = self._ages(age)
            distinct, places = np.unique(ages, return_inverse=True)
            means = in_pieces(partial(remaining.mean, life), distinct, width=512)
            return means[places.reshape(ages.shape)]

    def _ages(self, age: ArrayLike) -> Array:
        fit, ages = self._fitted(), checks.floats("age", age)
        checks.each("age", ages, np.isfinite(ages), "be finite")
        if fit.method.floor >= 0:
            checks.each("age", ages, ages >= 0, "not be negative")
        reached = fit.distribution.cumulative_hazard(ages) < np.inf
        checks.each("age", ages, reached, "be one that a unit can reach in the fitted model")
        return ages

    def _curve(
        self, t: ArrayLike, function: Callable[..., Array], ages: Array | None = None
    ) -> Values:
        fit, times = self._fitted(), checks.floats("t", t)
        checks.each("t", times, ~np.isnan(times), "not be NaN")
        points = (times,) if ages is None else paired("t", times, ages)
        with quiet():
            values = in_pieces(partial(function, fit.estimates), *points)
        if np.isnan(values).any():
            raise EstimationError(
                f"The Bayes estimate at t = {points[0][np.isnan(values)][0]:g} does not "
                "exist: its posterior expectation is infinite under this loss. Use a loss_param "
                "closer to 0, or another loss: loss='squared' for survival, and loss='absolute' of "
                "Bayes for anything"
            )
        return values[()]


class Predictions(OwnEstimator):
    def prediction_interval(
        self, alpha: float = 0.05, *, failure: int | str | None = None, side: str = "two-sided"
    ) -> pd.DataFrame:
        """Bounds on a future failure time, including the uncertainty of the parameters.

        They are exact under a scheme that stops at a failure. Data with horizons are refused.

        Parameters
        ----------
        alpha : float
            One minus the probability that the interval holds the time.
        failure : int or "last", optional
            By default, the life of a new unit. Otherwise a later failure among the units still
            running when the test stopped: 1 is the next, and ``"last"`` would end the test.
        side : {"two-sided", "lower", "upper"}
            As in ``conf_int``.

        Returns
        -------
        DataFrame
            One row, laid out as by ``conf_int``.
        """
        fit, level = self._fitted(), Level.checked(alpha, side)
        if any(r.window is not None and np.isfinite(r.window[1]).any() for r in fit.sample.blocks):
            # The replicates that have no estimate would be those that speak for a long life.
            raise ValueError(
                "Data with horizons give no prediction interval, since they leave out the long "
                "lives; bound a quantile instead, as in conf_int(targets=Quantile(0.05))"
            )
        with quiet():
            label, found = predict(fit.with_recognised_scheme()[0], level, failure)
        return as_table([label], found, level)

    def forecast(
        self, ahead: ArrayLike, alpha: float = 0.05, *, side: str = "two-sided"
    ) -> pd.DataFrame:
        """How many of the survivors in the data will fail, if each runs on from its own age.

        A unit that fails is counted once; its replacement is not followed.

        Parameters
        ----------
        ahead : float or array-like
            Spans of further running time, each counted from the end of the data.
        alpha : float
            One minus the probability that the interval holds the number. It allows both for
            chance and for the uncertainty of the estimates, and is the same every time.
        side : {"two-sided", "lower", "upper"}
            ``"upper"`` gives the number of spares that suffice with probability ``1 - alpha``.

        Returns
        -------
        DataFrame
            ``expected``, and the whole numbers ``lower`` and ``upper``, a row per span.
            ``attrs`` are as in ``conf_int``, with the number of ``survivors``.
        """
        fit, level = self._fitted(), Level.checked(alpha, side)
        spans = checks.vector("ahead", np.atleast_1d(checks.floats("ahead", ahead)))
        if not len(spans):
            raise ValueError("ahead must hold at least one span, got none")
        checks.each("ahead", spans, np.isfinite(spans) & (spans >= 0), "be finite and not negative")
        with quiet():
            expected, found = forecast(fit, spans, level)
        table = as_table(spans.tolist(), found, level).set_axis(pd.Index(spans, name="ahead"))
        table.insert(0, "expected", expected)
        table.attrs["survivors"] = float(fit.sample.survived.units)
        return table


class Estimator(Conventions, LifeFunctions, Predictions):
    """The base of all estimators.

    Fitted parameters are also attributes, such as ``shape_``. Functions of time take a number or an
    array, and return the same shape; a single column counts as 1-D.
    """

    def _fits_by_its_method(self) -> bool:
        return type(self).fit is Estimator.fit

    def _result_state(self) -> dict[str, Any]:
        return fit_state(self._fitted())

    def _result_from(self, state: dict[str, Any]) -> Any:
        return fit_from(self._method(), state)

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


class Composed(Estimator):
    def __getattr__(self, name: str) -> float:
        """Each fitted parameter is an attribute, such as ``scale1_``."""
        if name.endswith("_") and not name.startswith("_"):
            parameters = self._fitted().method.family.parameters
            if any(parameter.name == name[:-1] for parameter in parameters):
                return self._parameter(name[:-1])
        return object.__getattribute__(self, name)
