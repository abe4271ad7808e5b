"""The repairs of systems that run on after each."""

from __future__ import annotations

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import metadata_routing

from lifecens._core import checks
from lifecens._core.arrays import Array, Values, quiet
from lifecens._core.errors import WeakResultWarning, capitalised, say, warn
from lifecens._core.estimator import likelihood_of
from lifecens._core.fit import Fit
from lifecens._core.forecast import Outlook
from lifecens._core.intervals.request import Level, notes
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Distribution
from lifecens._core.stored import StoredEstimator
from lifecens._core.summary import Summary, summarise
from lifecens._core.tables import HypothesisTest, as_table
from lifecens._core.targets import Mean, Quantile, Survival, Targets, listed, paired
from lifecens._estimators.repairable.history import History
from lifecens._estimators.repairable.mean_function import MeanFunction
from lifecens._estimators.repairable.power_law import is_power_law
from lifecens._estimators.repairable.process import Process, as_lives
from lifecens._estimators.repairable.targets import Expected
from lifecens._estimators.repairable.trend import laplace

_OF_A_LIFE = ("survival", "cdf", "pdf", "quantile", "mean", "distribution_", "prediction_interval")
_NO_LIFE = "describes one life, which a repaired system does not have"


class Repairable(StoredEstimator):
    """The mean number of repairs that a system needs as it ages, and their rate.

    With a family, a repair leaves the system as old as it was, so that repairs are a Poisson
    process whose rate is the family's hazard. The Weibull gives the power law of reliability growth
    (Crow-AMSAA), and the exponential a constant rate. With `NonparametricMLE` the estimate is
    Nelson's mean cumulative function, whose bounds allow for systems that differ.

    Fitted parameters are also attributes, such as ``shape_``.

    Parameters
    ----------
    estimator : estimator
        The maximum likelihood estimator of any one life, or `NonparametricMLE`.

    Attributes
    ----------
    steps_ : DataFrame
        The mean cumulative function, whatever the estimator: at each ``age`` of repair, the
        ``repairs``, the systems ``at_risk``, and the ``expected`` number so far.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.
    loglik_, aic_ : float
        The log-likelihood of the process, and Akaike's criterion.

    See Also
    --------
    Expected : The mean number of repairs, as a target.
    plot_repairs : Draw the cumulative repairs.
    read_life_data : Read repair histories, with ``system``.

    Examples
    --------
    >>> import lifecens as lc
    >>> y = lc.lifetimes([40, 85, 100, 60, 75, 95, 100], [1, 1, 0, 1, 1, 1, 0])
    >>> model = lc.Repairable(lc.WeibullMLE()).fit(list("aaabbbb"), y)
    >>> print(f"{model.shape_:.2f} {model.expected(100):.2f}")
    2.59 2.50
    """

    _refusal = (
        "Repairable describes repairs, and a system's rows cannot be resampled, grouped or tested "
        "as independent lives. Use its own conf_int, test_trend and plot_repairs, and fit it to "
        "each group in turn"
    )

    __metadata_request__fit: ClassVar = {"systems": metadata_routing.UNUSED}

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def _method(self) -> Method | None:
        """The maximum likelihood of the family, or None if there is to be no model."""
        if hasattr(type(self.estimator), "masses_"):  # It has no parameters.
            return None
        if (method := likelihood_of(self.estimator)) is None:
            raise TypeError(
                say(
                    "Repairable needs the maximum likelihood estimator of one life, such as "
                    "`WeibullMLE()`, or `NonparametricMLE()`; got {!r}",
                    self.estimator,
                )
            )
        return method

    def fit(self, systems: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Estimate the mean number of repairs. If this raises, the estimator stays as it was.

        Parameters
        ----------
        systems : array-like
            The label of each row's system.
        y : array-like
            In any order, a failure for each repair and a survivor for each end of watching, at the
            system's age: a table from `lifetimes`, or all that `read_life_data` returned. A system
            without a survivor's row was watched to its last repair. ``entry`` is the age at which
            watching of the system began, or that of its previous row.
        sample_weight : array-like, optional
            The number of repairs in each row, which may be 0. At the end of watching of a system
            without repairs, the number of such systems.

        Returns
        -------
        self
            The fitted estimator.

        Raises
        ------
        ValueError
            If a system has a repair after its end of watching, or two ends. It is named.
        EstimationError
            If the data are valid but have no estimate.

        Warns
        -----
        WeakResultWarning
            With a family, if the systems differ more than a Poisson process allows. Without one,
            if no system was watched at some ages.
        """
        method, history = self._method(), History.of(systems, y, sample_weight)
        if method is not None:
            self._result = Process.of(method, history)
            return self._in_unit_of(y)
        curve = MeanFunction(history)
        if history.entries.any() and (caution := curve.caution()):
            warn(capitalised(caution), WeakResultWarning)
        self._result = curve
        return self._in_unit_of(y)

    def _result_state(self) -> dict[str, Any]:
        state = {"history": self._fitted().history.state()}
        return state | self._process().fit.estimates.state() if self._has_model else state

    def _result_from(self, state: dict[str, Any]) -> Process | MeanFunction:
        method, history = self._method(), History(**state["history"])
        if method is None:
            return MeanFunction(history)
        estimate = Distribution(method.family, tuple(state["theta"]))
        return Process(history, Fit(method, as_lives(history), estimate))

    @property
    def _has_model(self) -> bool:
        return isinstance(self._fitted(), Process)

    def _process(self, error: type[Exception] = AttributeError) -> Process:
        if not self._has_model:
            raise error(
                say(
                    "The mean cumulative function has no parameters, no rate and no values beyond "
                    "the data; for those, fit a family such as `WeibullMLE()`"
                )
            )
        return self._fitted()

    @property
    def steps_(self) -> pd.DataFrame:
        """The mean cumulative function at each age of repair, with its repairs and systems."""
        ages, repairs, at_risk = MeanFunction(self._fitted().history).steps
        columns = {"age": ages, "repairs": repairs, "at_risk": at_risk}
        return pd.DataFrame(columns | {"expected": np.cumsum(repairs / at_risk)})

    @property
    def params_(self) -> pd.Series:
        """All parameters of the family, fixed ones included."""
        fit = self._process().fit
        names = [parameter.name for parameter in fit.method.family.parameters]
        return pd.Series(fit.values(names), names)

    @property
    def bse_(self) -> pd.Series:
        """Standard errors of the estimated parameters."""
        with quiet():
            return pd.Series(self._process().fit.standard_errors()[0], dtype=float)

    @property
    def loglik_(self) -> float:
        """The log-likelihood of the Poisson process."""
        with quiet():
            return float(self._process().fit.log_likelihood())

    @property
    def aic_(self) -> float:
        """Akaike's criterion, counting the estimated parameters."""
        return 2 * len(self._process().fit.method.free) - 2 * self.loglik_

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the estimated parameters.

        Returns
        -------
        DataFrame
            A row and a column for each estimated parameter.
        """
        fit = self._process(TypeError).fit
        with quiet():
            return pd.DataFrame(fit.parameter_covariance(), fit.method.names, fit.method.names)

    def expected(self, t: ArrayLike, *, age: ArrayLike | None = None) -> Values:
        """The mean number of repairs of one system by the age ``t``.

        Without a family, the curve stays level past the last age watched, with a warning.

        Parameters
        ----------
        t : float or array-like
            The age or ages.
        age : float or array-like, optional
            Count the repairs within ``t`` more from this age. By default, the system is new.

        Returns
        -------
        float or ndarray
            A value for each time.
        """
        result, ages = self._fitted(), checks.floats("age", 0 if age is None else age)
        checks.each("age", ages, np.isfinite(ages) & (ages >= 0), "be finite and not negative")
        times, ages = paired("t", _times(t), ages)
        last = result.history.ends.max()
        if not self._has_model and (times + ages > last).any():
            message = f"No system was watched past the age {last:g}, so later repairs are left out"
            warn(message, WeakResultWarning)
        with quiet():
            return result.expected(times, ages)[()]

    def hazard(self, t: ArrayLike) -> Values:
        """The rate of repairs at the age ``t``. Its reciprocal is the current MTBF.

        Parameters
        ----------
        t : float or array-like
            The age or ages.

        Returns
        -------
        float or ndarray
            A value for each age.
        """
        fit, times = self._process(TypeError).fit, _times(t)
        with quiet():
            return np.where(times < 0, 0, fit.estimates.hazard(times))[()]

    def conf_int(
        self,
        alpha: float = 0.05,
        *,
        targets: Targets = None,
        method: str = "auto",
        side: str = "two-sided",
    ) -> pd.DataFrame:
        """Confidence intervals, exact where the power law and the watching allow.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        targets : list, optional
            `Expected`, and with a family also parameter names and `Hazard`. By default, the
            estimated parameters, or else `Expected` at four ages up to the last one watched.
        method : str
            ``"auto"`` takes the best that applies. With a family the others are those of its own
            ``conf_int``. Without one they are ``"gamma"``, and the plain ``"wald-log"`` and
            ``"wald"``, which miss too often with few systems.
        side : {"two-sided", "lower", "upper"}
            For a one-sided bound, the other column holds the end of the target's range.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, a row per target. ``attrs["method"]`` names the method used.
            If only some rows are exact, ``attrs["note"]`` lists them.
        """
        result, level = self._fitted(), Level.checked(alpha, side)
        rows = listed(targets, self._default_rows())
        for target in rows:
            if isinstance(target, Survival | Quantile | Mean):
                raise ValueError(f"{target} {_NO_LIFE}; ask for Expected(t) or Hazard(t)")
        with quiet():
            found = result.intervals(rows, level, method)
        note = notes(found.note, result.history.assumption())
        return as_table(rows, found._replace(note=note), level)

    def _default_rows(self) -> list[Any]:
        if self._has_model:
            return self._process().fit.method.names
        last = self._fitted().history.ends.max()
        return Expected(
            [*(float(f"{last * share:.4g}") for share in (0.25, 0.5, 0.75)), last]
        )._each()

    def forecast(
        self, ahead: ArrayLike, alpha: float = 0.05, *, side: str = "two-sided"
    ) -> pd.DataFrame:
        """How many repairs all the systems will need, if each runs on from its last age.

        Parameters
        ----------
        ahead : float or array-like
            Spans of further running time, each counted from the end of watching.
        alpha : float
            One minus the probability that the interval holds the number. It allows both for
            chance and for the uncertainty of the estimates.
        side : {"two-sided", "lower", "upper"}
            ``"upper"`` gives the number of repairs to provide for, with probability ``1 - alpha``.

        Returns
        -------
        DataFrame
            ``expected``, and the whole numbers ``lower`` and ``upper``, a row per span.
            ``attrs`` are as in ``conf_int``, with the number of ``systems``.
        """
        process, level = self._process(TypeError), Level.checked(alpha, side)
        spans = Outlook.checked(ahead).spans
        with quiet():
            expected, found = process.forecast(spans, level)
        found = found._replace(note=notes(found.note, process.history.assumption()))
        table = as_table(spans.tolist(), found, level).set_axis(pd.Index(spans, name="ahead"))
        table.insert(0, "expected", expected)
        table.attrs["systems"] = float(process.history.copies.sum())
        return table

    def test_trend(self) -> HypothesisTest:
        """Laplace's test of a constant rate of repairs, against one that rises or falls with age.

        Each system may have a rate of its own. Without a family, and if ten or more systems have
        repairs, the variance comes from their scatter, so that repairs may also cluster.

        Returns
        -------
        HypothesisTest
            A normal score, which is positive if the rate rises, and its two-sided p-value.
        """
        return HypothesisTest(*laplace(self._fitted().history, poisson=self._has_model))

    def summary(self, alpha: float = 0.05) -> Summary:
        """The data, and the parameters or else the mean number of repairs, with intervals.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        Summary
            A table that prints as text, and converts to HTML or LaTeX.
        """
        result, bounds = self._fitted(), self.conf_int(alpha)
        title, facts = f"{type(self).__name__}: {self._name()}", result.history.facts()
        if self._has_model:
            facts.append(("Fit", f"log-likelihood {self.loglik_:.4f}, AIC {self.aic_:.2f}"))
            return summarise(f"{title}, maximum likelihood", facts, self.params_, self.bse_, bounds)
        t = np.array([target.t for target in self._default_rows()])
        columns = result.expected(t, 0 * t), np.sqrt(result.scatter(t, 0 * t)[0])
        estimates, errors = (dict(zip(bounds.index, column, strict=True)) for column in columns)
        return summarise(title, facts, estimates, errors, bounds)

    def _name(self) -> str:
        if not self._has_model:
            return "mean cumulative function"
        family = self._process().fit.method.family
        return "power law" if is_power_law(family) else f"{family.name} rate"

    def __getattr__(self, name: str) -> float:
        """Each fitted parameter is an attribute, such as ``shape_``."""
        if name in _OF_A_LIFE:
            raise AttributeError(f"{name} {_NO_LIFE}; use expected(t), hazard(t) or forecast")
        is_unknown = name.endswith("_") and not (name.startswith("_") or hasattr(type(self), name))
        if is_unknown and name[:-1] in (values := self.params_):
            return float(values[name[:-1]])
        return object.__getattribute__(self, name)


def _times(t: ArrayLike) -> Array:
    times = checks.floats("t", t)
    checks.each("t", times, ~np.isnan(times), "not be NaN")
    return times
