"""The interface that every estimator shares."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Tags, metadata_routing

from lifecens._core import checks
from lifecens._core.arrays import Array, Values, in_pieces, quiet
from lifecens._core.data.inputs import lower
from lifecens._core.data.sample import Rows, Units
from lifecens._core.errors import EstimationError, WeakResultWarning, say, warn
from lifecens._core.fit import Estimates, Fit
from lifecens._core.forecast import Outlook
from lifecens._core.intervals.request import Level
from lifecens._core.methods.method import FROM_LIKELIHOOD, MaximumLikelihood, Method
from lifecens._core.models import remaining
from lifecens._core.stored import StoredEstimator
from lifecens._core.summary import Summary, describe_data, summarise
from lifecens._core.tables import as_table
from lifecens._core.targets import Mean, Targets, listed, paired

_DATA = dict.fromkeys(("times", "scheme"), metadata_routing.UNUSED)


class TakesTimes(StoredEstimator):
    """What scikit-learn needs to know of an estimator whose X is times and whose y a scheme."""

    __metadata_request__fit: ClassVar = _DATA
    __metadata_request__score: ClassVar = _DATA
    __metadata_request__predict: ClassVar = {"t": metadata_routing.UNUSED}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array, tags.input_tags.two_d_array = True, False
        return tags


class Plan(NamedTuple):
    """How an estimator would fit some units, for a wrapper that does the fitting itself."""

    method: Method
    parts: dict[Any, Any]  # if the model has a life for each label in the data: their estimators
    marks: Any = None  # then each unit's place among those, as a covariate; NaN for a new label


class Parametric(StoredEstimator, ABC):
    """The base of every model with parameters: estimates, standard errors and intervals."""

    @abstractmethod
    def _method(self) -> Method:
        """Check the constructor's arguments and name the method they choose."""

    @abstractmethod
    def _fits_by_its_method(self) -> bool:
        """Whether the method gives what ``fit`` would, which a user's subclass may have changed."""

    def _plan(self, units: Units, earlier: Plan | None = None) -> Plan | None:
        """The method for these units, or None if only ``fit`` gives the estimate.

        With the ``earlier`` plan of a fit, the units are new ones for that same model.
        """
        return Plan(self._method(), {}) if self._fits_by_its_method() else None

    @property
    def params_(self) -> pd.Series:
        """All parameters of the family, fixed ones included."""
        names = [parameter.name for parameter in self._fitted().method.family.parameters]
        return pd.Series([self._parameter(name) for name in names], names)

    @property
    def loglik_(self) -> float:
        """The log-likelihood on the time scale, without the design's combinatorial constant."""
        fit = self._fitted()
        with quiet():
            return float(fit.log_likelihood())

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
        """The covariance matrix of the estimated parameters.

        Returns
        -------
        DataFrame
            A row and a column for each estimated parameter.
        """
        fit = self._fitted()
        with quiet():
            return pd.DataFrame(fit.parameter_covariance(), fit.method.names, fit.method.names)

    def estimate(self, targets: Targets = None) -> pd.Series:
        """The point estimates of targets, row for row with ``conf_int``.

        Parameters
        ----------
        targets : list, optional
            As in ``conf_int``.

        Returns
        -------
        Series
            An estimate for each target.
        """
        fit = self._fitted()
        labels = listed(targets, fit.method.names)
        with quiet():
            values = [self._parameter(t) if isinstance(t, str) else fit.value(t) for t in labels]
        if np.isnan(values).any():
            raise _no_value(fit, f"of {labels[np.isnan(values).argmax()]}")
        return pd.Series(values, list(map(str, labels)), dtype=float)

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
            Parameter names, `Survival`, `Hazard`, `Quantile`, `Mean` or `Target`. By default, the
            estimated parameters.
        method : str
            ``"auto"`` takes the best that applies, and always gives the same answer. The others
            are ``"exact"``, ``"chi-square"``, ``"modified-likelihood-ratio"``,
            ``"likelihood-ratio"``, ``"wald"`` and ``"wald-log"``; and for a posterior
            ``"credible"``, with equal tails, and ``"hpd"``, the shortest.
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
        labels = listed(targets, fit.method.names)
        with quiet():
            found = fit.intervals(labels, level, method, draws)
        return as_table(labels, found, level)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The method, the design, estimates, standard errors and intervals.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        Summary
            A table that prints as text, and converts to HTML or LaTeX.
        """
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
        """The labelled lines at the head of the summary."""
        fit = f"log-likelihood {self.loglik_:.4f}, AIC {self.aic_:.2f}, BIC {self.bic_:.2f}"
        if self.loglik_ == -np.inf:
            fit = "no likelihood: a failure lies before this method's estimate of the location"
        return [*describe_data(self._fitted().sample), ("Fit", fit)]

    def _errors(self) -> tuple[pd.Series, str]:
        with quiet():
            errors, source = self._fitted().standard_errors()
        return pd.Series([*errors.values()], [*errors], dtype=float), source

    def _parameter(self, name: str) -> float:
        fit = self._fitted()
        if not fit.method.frequentist:
            with quiet():
                if caution := fit.method.stand_ins(fit).get(name):
                    warn(caution, WeakResultWarning)
        return float(Estimates(fit.method, fit.distribution).value(name))


class Estimator(TakesTimes, Parametric):
    """The base of the estimators of one life distribution.

    Fitted parameters are also attributes, such as ``shape_``. Functions of time take a number or an
    array, and return the same shape; a single column counts as 1-D.
    """

    def _fits_by_its_method(self) -> bool:
        return type(self).fit is Estimator.fit

    def _result_state(self) -> dict[str, Any]:
        return self._fitted().state()

    def _result_from(self, state: dict[str, Any]) -> Any:
        return Fit.from_state(self._method(), state)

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

        Returns
        -------
        self
            The fitted estimator.

        Raises
        ------
        EstimationError
            If the data are valid but have no estimate.
        """
        self._result = Fit.of(self._method(), lower(times, scheme, sample_weight))
        return self._in_unit_of(times)

    @property
    def distribution_(self) -> Any:
        """The fitted distribution, frozen in SciPy."""
        return self._fitted().distribution.freeze()

    def score(
        self, times: ArrayLike, scheme: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """The mean log-likelihood per unit of other data, given as for ``fit``.

        It is minus infinity if the model rules out one of the failures.

        Parameters
        ----------
        times, scheme, sample_weight
            The data, in any form that ``fit`` takes.

        Returns
        -------
        float
            The log-likelihood divided by the number of units; higher is better.
        """
        return self._fitted().score(lower(times, scheme, sample_weight))

    def survival(self, t: ArrayLike, *, age: ArrayLike | None = None) -> Values:
        """The probability to outlive ``t``: the reliability.

        With ``age``, the probability that a unit of that age lasts ``t`` longer. The two
        broadcast against each other, so one call serves a fleet.

        Parameters
        ----------
        t : float or array-like
            The time or times.
        age : float or array-like, optional
            The age that the unit has reached. By default, it is new.

        Returns
        -------
        float or ndarray
            A value for each time.
        """
        if age is None:
            return self._curve(t, lambda e, t: np.exp(-e.cumulative_hazard(t)))
        return self._curve(
            t, lambda e, t, age: np.exp(-e.growth(t, age)), self._fitted().checked_ages(age)
        )

    def predict(self, t: ArrayLike) -> Values:
        """``survival(t)``, under the name that a ``Pipeline`` passes on.

        Parameters
        ----------
        t : float or array-like
            The time or times.

        Returns
        -------
        float or ndarray
            A value for each time.
        """
        return self.survival(t)

    def cdf(self, t: ArrayLike) -> Values:
        """The probability to fail by ``t``.

        Parameters
        ----------
        t : float or array-like
            The time or times.

        Returns
        -------
        float or ndarray
            A value for each time.
        """
        return self._curve(t, lambda e, t: -np.expm1(-e.cumulative_hazard(t)))

    def cumulative_hazard(self, t: ArrayLike) -> Values:
        """Minus the logarithm of ``survival(t)``.

        Parameters
        ----------
        t : float or array-like
            The time or times.

        Returns
        -------
        float or ndarray
            A value for each time.
        """
        return self._curve(t, Estimates.cumulative_hazard)

    def hazard(self, t: ArrayLike) -> Values:
        """The failure rate at ``t``.

        Parameters
        ----------
        t : float or array-like
            The time or times.

        Returns
        -------
        float or ndarray
            A value for each time.
        """
        return self._curve(t, Estimates.hazard)

    def pdf(self, t: ArrayLike) -> Values:
        """The density of ``distribution_`` at ``t``.

        Parameters
        ----------
        t : float or array-like
            The time or times.

        Returns
        -------
        float or ndarray
            A value for each time.
        """

        def density(estimates: Estimates, t: Array) -> Array:
            hazard = estimates.distribution.cumulative_hazard(t)
            return np.where(
                hazard < np.inf, np.exp(estimates.distribution.log_hazard(t) - hazard), 0
            )

        return self._curve(t, density)

    def quantile(self, p: ArrayLike, *, age: ArrayLike | None = None) -> Values:
        """The time by which a fraction ``p`` has failed; ``quantile(0.1)`` is the B10 life.

        With ``age``, the further time by which that fraction of the units of that age has failed.

        Parameters
        ----------
        p : float or array-like
            The fraction failed, from 0 to 1.
        age : float or array-like, optional
            The age that the unit has reached. By default, it is new.

        Returns
        -------
        float or ndarray
            A time for each fraction.
        """
        life, fractions = self._fitted().distribution, checks.floats("p", p)
        checks.each("p", fractions, (fractions >= 0) & (fractions <= 1), "lie between 0 and 1")
        with quiet():
            hazards = -np.log1p(-fractions)
            if age is None:
                return life.time_at_hazard(hazards)
            hazards, ages = paired("p", hazards, self._fitted().checked_ages(age))
            return in_pieces(partial(remaining.span_at, life), ages, hazards)[()]

    def mean(self, *, age: ArrayLike | None = None) -> Values:
        """The mean life or, with ``age``, the mean further life of a unit of that age.

        Parameters
        ----------
        age : float or array-like, optional
            The age that the unit has reached. By default, it is new.

        Returns
        -------
        float or ndarray
            The mean; for several ages, one for each.
        """
        life = self._fitted().distribution
        with quiet():
            if age is None:
                return float(Mean()._value(life))
            ages = self._fitted().checked_ages(age)
            distinct, places = np.unique(ages, return_inverse=True)
            means = in_pieces(partial(remaining.mean, life), distinct, width=512)
            return means[places.reshape(ages.shape)]

    def _curve(
        self, t: ArrayLike, function: Callable[..., Array], ages: Array | None = None
    ) -> Values:
        """Evaluate ``function(estimates, t[, ages])`` at checked times, in the shape of ``t``."""
        fit, times = self._fitted(), checks.floats("t", t)
        checks.each("t", times, ~np.isnan(times), "not be NaN")
        points = (times,) if ages is None else paired("t", times, ages)
        with quiet():
            values = in_pieces(partial(function, fit.estimates), *points)
        if np.isnan(values).any():
            raise _no_value(fit, f"at t = {points[0][np.isnan(values)][0]:g}")
        return values[()]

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
        with quiet():
            label, found = fit.prediction(level, failure)
        return as_table([label], found, level)

    def forecast(
        self,
        ahead: ArrayLike,
        alpha: float = 0.05,
        *,
        side: str = "two-sided",
        until: float | None = None,
        new_units: Mapping[float, float] | None = None,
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
        until : float, optional
            Count a failure only up to this age, such as the end of a warranty. Survivors that have
            reached it are left out.
        new_units : dict, optional
            Units that enter service later, at age 0, as ``{time from now: number}``.

        Returns
        -------
        DataFrame
            ``expected``, and the whole numbers ``lower`` and ``upper``, a row per span.
            ``attrs`` are as in ``conf_int``, with the numbers of ``survivors`` and of
            ``new_units`` whose failures would count.
        """
        fit, level = self._fitted(), Level.checked(alpha, side)
        outlook = Outlook.checked(ahead, until, new_units)
        with quiet():
            found = fit.forecast(outlook, level, self._survivors(outlook))
        table = as_table(outlook.spans.tolist(), found.intervals, level)
        table = table.set_axis(pd.Index(outlook.spans, name="ahead"))
        table.insert(0, "expected", found.expected)
        table.attrs.update(survivors=found.survivors, new_units=found.new_units)
        return table

    def _survivors(self, outlook: Outlook) -> Rows:
        """The units that a forecast follows."""
        return self._fitted().sample.survived


def _no_value(fit: Fit, which: str) -> EstimationError:
    if fit.method.frequentist:
        return EstimationError(
            f"The estimate {which} cannot be computed: the formula gives no number there, or its "
            "survival rounds to 0"
        )
    return EstimationError(
        say(
            "The Bayes estimate {} does not exist: its posterior expectation is infinite under "
            "this loss. Use a `loss_param` closer to 0, or another loss: `loss='squared'` for "
            "survival, and `loss='absolute'` of Bayes for anything",
            which,
        )
    )


def _outside_warning(estimates: pd.Series, bounds: pd.DataFrame) -> list[tuple[str, str]]:
    """Warn of estimates outside their own intervals, and return the summary's line on it."""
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


def threshold() -> Any:
    """The attribute ``location_`` of a family whose threshold is 0 unless it is asked for."""
    return property(
        lambda self: float(self.params_.get("location", 0)),
        doc="The threshold, before which no unit fails.",
    )


def is_batched(estimator: Any) -> bool:
    """Whether many samples can be fitted at once, without calling its ``fit``."""
    return isinstance(estimator, Parametric) and estimator._fits_by_its_method()


def likelihood_of(estimator: Any) -> MaximumLikelihood | None:
    """Return the estimator's method if it is our maximum likelihood for one life, else None."""
    if not is_batched(estimator) or estimator._takes_stresses:
        return None
    method = estimator._method()
    return method if method.maximises_likelihood else None


class Composed(Estimator):
    """An estimator whose parameter names depend on the estimator or family that it is given."""

    def __getattr__(self, name: str) -> float:
        """Each fitted parameter is an attribute, such as ``scale1_``."""
        if name.endswith("_") and not name.startswith("_"):
            parameters = self._fitted().method.family.parameters
            if any(parameter.name == name[:-1] for parameter in parameters):
                return self._parameter(name[:-1])
        return object.__getattribute__(self, name)
