"""The bootstrap around any estimator, and the fitted model with its replicates."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from lifecens._core import checks
from lifecens._core.arrays import Values, quiet
from lifecens._core.data.distributions import LifeDistribution, adapted
from lifecens._core.data.inputs import lifetimes, lower, per_unit
from lifecens._core.data.sample import Sample, has_covariates
from lifecens._core.data.vocabulary import is_lifetimes
from lifecens._core.errors import EstimationError
from lifecens._core.estimator import Estimator, Parametric, TakesTimes, is_batched
from lifecens._core.foreign import (
    Form,
    check_estimator,
    check_fitted,
    fit_copy,
    own_fit,
    parameters_of,
    takes_stresses,
    value_of,
)
from lifecens._core.intervals.request import Intervals, Level
from lifecens._core.pipelines import Clock, check_order, clock_of, last_step, plain_for
from lifecens._core.simulation import Run, report_failures
from lifecens._core.sources import SchemeReplay, Source, UnitResampling
from lifecens._core.summary import Summary, describe_data, summarise
from lifecens._core.tables import as_table
from lifecens._core.targets import Targets, listed
from lifecens._estimators.bootstrap.formulas import BOOTSTRAP_METHODS
from lifecens._estimators.bootstrap.replicates import Batched, Looped, bounds_of, caveats, refit
from lifecens._estimators.bootstrap.resampling import LevelResampling, has_levels
from lifecens._estimators.families.location_scale import as_life_distribution


class Bootstrap(TakesTimes):
    """Standard errors and intervals for any estimator, by simulating its test again.

    With a scheme the bootstrap is parametric, and replays the scheme's removals, groups, gaps and
    stop time. Data without one are resampled by unit, each with its entry age, horizon and mode.
    Attributes and methods that are not listed here, such as ``shape_`` or ``survival``, are those
    of the fitted estimator.

    Around `AcceleratedLife` it is fitted to ``X`` and ``y``, and ``at`` and ``acceleration_factor``
    give bootstrap bounds. Each level of stress keeps its size, unless most units are alone or in
    pairs at theirs.

    Parameters
    ----------
    estimator : estimator
        One of ours; a ``Pipeline`` that ends in one; or any object whose ``fit(times, scheme)``
        sets ``params_`` and ``distribution_``.
    n_resamples : int
        The number of replicates, up to ten million.
    method : {"percentile", "t", "basic", "bca"}
        The default method of ``conf_int``. With few failures only ``"t"`` holds its level, and
        only under a scheme that stops at a failure. Otherwise prefer the estimator's own bounds.
    random_state : int or numpy.random.Generator, optional
        The seed. The result does not depend on ``n_jobs``.
    n_jobs : int, optional
        Parallel workers, as in joblib.
    progress : bool or "auto"
        Whether to show a progress bar; by default, after two seconds.

    Attributes
    ----------
    estimator_ : estimator
        The copy that was fitted to the data.
    replicates_ : DataFrame
        The estimated parameters, a row per replicate; NaN where it has no estimate.
    n_failed_ : int
        The number of replicates without an estimate.
    bootstrap_mean_, bias_, bse_ : Series
        The mean of the replicates, that mean less the estimate, and their standard deviation.

    See Also
    --------
    plot_bootstrap : Draw the replicates.
    compare : Measure how often the intervals cover.

    Examples
    --------
    >>> import lifecens as lc
    >>> boot = lc.Bootstrap(lc.RayleighMLE(), 100_000, method="t", random_state=0)
    >>> boot.fit(*lc.datasets.load_rayleigh_example()).conf_int().round(1)
            lower  upper
    lambda    1.4    3.9
    """

    def __init__(
        self,
        estimator: Any,
        n_resamples: int = 2000,
        method: str = "percentile",
        random_state: checks.RandomState = None,
        n_jobs: int | None = None,
        progress: bool | str = "auto",
    ) -> None:
        self.estimator = estimator
        self.n_resamples = n_resamples
        self.method = method
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(
        self, times: ArrayLike, scheme: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit a copy of the estimator to the data, and to each replicate.

        Replicates without an estimate give a `FailedReplicatesWarning`, and more than a quarter
        of them an `EstimationError`.

        Parameters
        ----------
        times, scheme, sample_weight
            The data, as the estimator takes them. For `AcceleratedLife`, the first two are ``X``
            and ``y``.

        Returns
        -------
        self
            The fitted estimator.
        """
        check_estimator("estimator", self.estimator)
        checks.choice("method", self.method, BOOTSTRAP_METHODS)
        run = Run.checked(self.n_resamples, self.random_state, self.n_jobs, self.progress)
        stressed = takes_stresses(self.estimator)
        resample = Resampled.with_covariates if stressed else Resampled.of_lives
        result = resample(self.estimator, times, scheme, sample_weight, run)
        report_failures(int(np.sum(~result.replicates.fitted)), run.size, "the model")
        self._result = result
        return self._in_unit_of(scheme if stressed else times)

    @property
    def estimator_(self) -> Any:
        """The copy of the estimator that was fitted to the data."""
        return self._fitted().model

    @property
    def replicates_(self) -> pd.DataFrame:
        """The estimated parameters of each replicate; NaN where it has no estimate."""
        return self.replicates()

    @property
    def n_failed_(self) -> int:
        """The number of replicates without an estimate."""
        return int(np.count_nonzero(~self._fitted().replicates.fitted))

    @property
    def bootstrap_mean_(self) -> pd.Series:
        """The mean of the replicates."""
        return self.replicates_.mean()

    @property
    def bias_(self) -> pd.Series:
        """The mean of the replicates, less the estimate."""
        mean = self.bootstrap_mean_
        return mean - [value_of(self._fitted().last, name) for name in mean.index]

    @property
    def bse_(self) -> pd.Series:
        """The standard deviation of the replicates."""
        return self.replicates_.std()

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the replicates.

        Returns
        -------
        DataFrame
            A row and a column for each estimated parameter.
        """
        return self.replicates_.cov()

    def replicates(self, targets: Targets = None) -> pd.DataFrame:
        """The value of any targets in each replicate.

        Parameters
        ----------
        targets : list, optional
            Parameter names, `Survival`, `Hazard`, `Quantile` or `Mean`. By default, the estimated
            parameters.

        Returns
        -------
        DataFrame
            A row per replicate and a column per target; NaN where there is no estimate.
        """
        return self._fitted().values(targets)

    def conf_int(
        self,
        alpha: float = 0.05,
        *,
        targets: Targets = None,
        method: str = "auto",
        side: str = "two-sided",
    ) -> pd.DataFrame:
        """Bootstrap confidence intervals, from the replicates that ``fit`` drew.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        targets : list, optional
            Parameter names, `Survival`, `Hazard`, `Quantile` or `Mean`. By default, the estimated
            parameters.
        method : {"auto", "percentile", "t", "basic", "bca"}
            ``"auto"`` takes the constructor's method.
        side : {"two-sided", "lower", "upper"}
            For a one-sided bound, the other column holds the end of the target's range.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, a row per target. ``attrs["method"]`` names the method used.
        """
        result, level = self._fitted(), Level.checked(alpha, side)
        name = self.method if method == "auto" else method
        checks.choice("method", name, BOOTSTRAP_METHODS)
        return result.intervals(targets, name, level)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The estimator's summary, with the bootstrap's standard errors and intervals.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        Summary
            A table that prints as text, and converts to HTML or LaTeX.
        """
        _, last, _, sample, replicates = self._fitted()
        ours = isinstance(last, Parametric)
        how, count = self._fitted().how, len(replicates.fitted) - 1
        facts = [
            *(last._facts() if ours else describe_data(sample)),
            ("Std. errors", f"bootstrap, {how}; {self.n_failed_:,} of {count:,} replicates failed"),
        ]
        title = f"Bootstrap of {last._title() if ours else type(last).__name__}"
        return summarise(title, facts, parameters_of(last), self.bse_, self.conf_int(alpha))

    def predict(self, t: ArrayLike) -> Values:
        """The estimator's survival at ``t``; with stresses, the median life at each row.

        Parameters
        ----------
        t : float or array-like
            The times or, with stresses, a table of them.

        Returns
        -------
        float or ndarray
            A value for each time or row.
        """
        return self.estimator_.predict(t) if self._stressed() else self.survival(t)

    def survival(self, t: ArrayLike, *, age: ArrayLike | None = None) -> Values:
        """The estimator's survival at ``t``, or for ``t`` more from ``age``.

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
        _, last, clock, *_ = self._fitted()
        if self._stressed():
            return last.survival(t)  # which says to choose the conditions
        if age is not None and isinstance(last, Estimator):
            return last.survival(clock.span_forward(t, age), age=clock.forward(age))
        if age is not None:
            ages = checks.floats("age", age)
            return self.survival(ages + checks.floats("t", t).clip(0)) / self.survival(ages)
        return (getattr(last, "survival", None) or adapted(last.distribution_).sf)(
            clock.in_order(t)
        )

    def score(
        self, times: ArrayLike, scheme: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """The fitted estimator's score on other data.

        Parameters
        ----------
        times, scheme, sample_weight
            The data, in any form that ``fit`` takes.

        Returns
        -------
        float
            For our estimators, the mean log-likelihood per unit.
        """
        model, last, clock, *_ = self._fitted()
        if self._stressed():
            clock = clock._replace(heads=last_step(model)[0])
        else:
            times, scheme, sample_weight = plain_for(model, times, scheme, sample_weight)
        counts = {} if sample_weight is None else {"sample_weight": sample_weight}
        return last.score(clock.transform(times), scheme, **counts)

    def _stressed(self) -> bool:
        return takes_stresses(self._fitted().last)

    def _at(self, *conditions: Any, **named: Any) -> Bootstrap:
        """The same replicates, as a bootstrap of the life at these conditions."""
        life = self._fitted().last.at(*conditions, **named)
        there = Bootstrap(life, self.n_resamples, self.method, self.random_state, self.n_jobs)
        there._result = self._fitted().seen_as(life)
        return there._in_unit_of(self)

    def _layers(self) -> list[tuple[str | None, Any]]:
        last = self._fitted().last
        if isinstance(last, Parametric) and last._fitted().method.family.has_covariates:
            lines: Any = last
            return lines._layers(lambda at: (self if at is None else self._at(at))._band)
        own_fit(self)
        return [(None, self)]

    def _band(self, alpha: float, targets: Targets) -> pd.DataFrame:
        table = self.conf_int(alpha, targets=targets)
        table.attrs["method"] = f"bootstrap {table.attrs['method']}"
        return table

    def _result_state(self) -> dict[str, Any]:
        return self._fitted().state()

    def _result_from(self, state: dict[str, Any]) -> Resampled:
        return Resampled.from_state(state)

    def _wrapped(self) -> Any:
        """The estimator inside, fitted if this is."""
        return getattr(self, "estimator_", self.estimator)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        _, last, clock, *_ = self._fitted()
        found = getattr(last, name)
        if self._stressed() and name == "at":
            return self._at
        if self._stressed() and name == "acceleration_factor":
            return partial(last._factors, self.conf_int)
        return clock.outside(name, found)


class Resampled(NamedTuple):
    """A fitted model with its bootstrap replicates, and the tables that they give."""

    model: Any
    last: Any  # the model, or the end of its pipeline
    clock: Clock
    sample: Sample  # as the last step saw it
    replicates: Batched | Looped

    @classmethod
    def of_lives(cls, estimator: Any, times: Any, scheme: Any, counts: Any, run: Run) -> Resampled:
        """Fit and resample a model without covariates: in batches if ours, else one by one."""
        times, scheme, counts = plain_for(estimator, times, scheme, counts)
        given = per_unit(times).lower if is_lifetimes(times) else checks.numeric("times", times)
        given = np.array(given, dtype=float)
        model = fit_copy(estimator, _copy(times), scheme, counts)
        heads, last = last_step(model)
        clock = clock_of(heads, _columns(times), given)
        if is_batched(last):
            check_order(heads, last._fitted().sample, given)
            return cls._batched(model, clock, run)
        check_fitted(last)
        with quiet():
            seen = clock.transform(_copy(times))
            sample = rows = lower(seen, scheme, counts)
            check_order(heads, sample, given)
            form = Form(_columns(seen), scheme is not None, counts is not None)
            if is_lifetimes(seen):  # each row carries its number, which leads back to the table
                units = per_unit(seen, None, counts)
                rows = units._replace(x=np.arange(len(units.lower))[None]).sample()
                form = form._replace(table=lifetimes(seen))
            life = None if sample.scheme is None else adapted(last.distribution_)
            source = (
                _unit_resampling(rows)
                if life is None
                else _source(sample, as_life_distribution(life))
            )
            task = partial(refit, clone(last_step(estimator)[1], safe=False), form)
            return cls(model, last, clock, sample, Looped(last, run.each(source, task, loop=True)))

    @classmethod
    def with_covariates(cls, estimator: Any, X: Any, y: Any, counts: Any, run: Run) -> Resampled:
        """Fit and resample a regression. A pipeline's transformers are fitted only once."""
        last = last_step(estimator)[1]
        if not is_batched(last):
            raise TypeError(
                f"Bootstrap cannot repeat the fit of {type(last).__name__}, which replaces that "
                "of AcceleratedLife; put what it does to the stresses in a Pipeline"
            )
        return cls._batched(fit_copy(estimator, X, y, counts), Clock(), run)

    @classmethod
    def _batched(cls, model: Any, clock: Clock, run: Run) -> Resampled:
        last = last_step(model)[1]
        fit = last._fitted()
        with quiet():
            source = _source(fit.sample, fit.distribution, fit.method.family.marks)
            replicates = Batched.simulated(fit, source, run)
        return cls(model, last, clock, fit.sample, replicates)

    def seen_as(self, model: Any) -> Resampled:
        """Reuse the replicates for a model that states the same θ in other terms."""
        replicates = Batched.from_state(model._fitted(), self.replicates.state())
        return Resampled(model, model, Clock(), self.sample, replicates)

    @property
    def how(self) -> str:
        if self.sample.scheme is not None:
            return "replaying the scheme"
        marks = self.last._fitted().method.family.marks if is_batched(self.last) else 0
        return "resampling units" + " within levels" * has_levels(self.sample, marks)

    def values(self, targets: Targets) -> pd.DataFrame:
        columns = {}
        with quiet():
            for target in listed(targets, self.replicates.names):
                inner, back = self.clock.convert(target)
                columns[str(target)] = back(self.replicates.values(inner)[1:])
        return pd.DataFrame(columns)

    def intervals(self, targets: Targets, method: str, level: Level) -> pd.DataFrame:
        rows = listed(targets, self.replicates.names)
        fitted, pivotal = self.replicates.fitted, self.sample.design is not None
        notes, bounds = [f"{np.count_nonzero(fitted) - 1:,} bootstrap replicates"], []
        notes += caveats(method, self.sample)
        with quiet():
            for target in rows:
                inner, back = self.clock.convert(target)
                replicates, inner, offset = self.replicates.restated(inner)
                values = replicates.values(inner)
                if np.isnan(values[0]):
                    raise EstimationError(f"The estimate of {target} does not exist for these data")
                if (np.isnan(values) & fitted).any():
                    report_failures(np.isnan(values).sum(), len(values) - 1, str(target))
                ends, note = bounds_of(replicates, inner, values, method, level, pivotal=pivotal)
                bounds.append(back(ends + offset))
                notes += [f"{target}: {note}"] if note else []
        return as_table(rows, Intervals(np.array(bounds), method, "; ".join(notes)), level)

    def state(self) -> dict[str, Any]:
        model, _, clock, sample, replicates = self
        state = {"model": model, "columns": clock.columns, "line": clock.line}
        return state | {"data": sample.state(), "replicates": replicates.state()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Resampled:
        (heads, last), stored = last_step(state["model"]), state["replicates"]
        sample = Sample.from_state(state["data"])
        clock = Clock(() if has_covariates(sample) else heads, state["columns"], state["line"])
        replicates = (
            Looped(last, [stored["models"]])
            if "models" in stored
            else Batched.from_state(last._fitted(), stored)
        )
        return cls(state["model"], last, clock, sample, replicates)


def _copy(times: Any) -> Any:
    """Copy the times, since another library's estimator may sort or scale them in place."""
    return times.copy() if hasattr(times, "copy") else times


def _columns(times: Any) -> int:
    return np.shape(times)[1] if np.ndim(times) == 2 else 0


def _source(sample: Sample, life: LifeDistribution, marks: int = 0) -> Source:
    """Choose how to draw replicates: replay the scheme, or else resample the units."""
    if sample.scheme is not None:
        return SchemeReplay(sample.scheme, life)
    return LevelResampling(sample, marks) if has_levels(sample, marks) else _unit_resampling(sample)


def _unit_resampling(sample: Sample) -> Source:
    if sample.size < 2 or not sample.failures:
        raise EstimationError(
            "Resampling cannot show the uncertainty of data with no failure, or with one row; "
            "use the estimator's own conf_int"
        )
    return UnitResampling(sample)
