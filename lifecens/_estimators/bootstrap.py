"""A bootstrap around any estimator."""

from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from lifecens._data import checks
from lifecens._data.arrays import Values
from lifecens._data.errors import EstimationError
from lifecens._data.inputs import lower
from lifecens._data.life_distribution import LifeDistribution, adapted
from lifecens._data.sample import Sample
from lifecens._data.storable import FormerTuple
from lifecens._estimators.base import Conventions, Estimator
from lifecens._inference import states
from lifecens._inference.intervals.levels import Intervals, Level
from lifecens._inference.resampling import bootstrap_formulas, runner, third_party
from lifecens._inference.resampling.bootstrap_bounds import bounds_of, caveats
from lifecens._inference.resampling.pipelines import Clock, clock_of, last_step, plain_for
from lifecens._inference.resampling.replicates import Batched, Looped, refit
from lifecens._inference.resampling.sources import SchemeReplay, Source, UnitResampling
from lifecens._inference.summary import Summary, describe_data, summarise
from lifecens._inference.tables import as_table
from lifecens._inference.targets import Targets, listed
from lifecens._methods.base import quiet
from lifecens._models.families import as_life_distribution

MAX_RESAMPLES = 10**7


_Result = FormerTuple  # Pickles from release 0.1 look this name up here.


class _Resampled(NamedTuple):
    model: Any
    last: Any  # the model, or the end of its pipeline
    clock: Clock
    sample: Sample  # as the last step saw it
    replicates: Batched | Looped


class Bootstrap(Conventions):
    """Standard errors and intervals for any estimator, by simulating its test again.

    With a scheme the bootstrap is parametric, and replays the scheme's removals, groups, gaps and
    stop time. Data without one are resampled by unit. Attributes and methods that are not listed
    here, such as ``shape_`` or ``survival``, are those of the fitted estimator.

    Parameters
    ----------
    estimator : estimator
        One of ours; a ``Pipeline`` that ends in one; or any object whose ``fit(times, scheme)``
        sets ``params_`` and ``distribution_``.
    n_resamples : int
        The number of replicates, up to ten million.
    method : {"percentile", "t", "basic", "bca"}
        The default method of ``conf_int``. For small tests, prefer ``"t"``.
    random_state : int or numpy.random.Generator, optional
        The seed. The result does not depend on ``n_jobs``.
    n_jobs : int, optional
        Parallel workers, as in joblib.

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
    ) -> None:
        self.estimator = estimator
        self.n_resamples = n_resamples
        self.method = method
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(
        self, times: ArrayLike, scheme: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit a copy of the estimator to the data, and to each replicate.

        Replicates without an estimate give a `FailedReplicatesWarning`, and more than a quarter
        of them an `EstimationError`.
        """
        third_party.check_estimator("estimator", self.estimator)
        count = checks.whole("n_resamples", self.n_resamples, minimum=2, maximum=MAX_RESAMPLES)
        checks.choice("method", self.method, bootstrap_formulas.METHODS)
        runner.check_n_jobs(self.n_jobs)
        seed = checks.seed(self.random_state)

        times, scheme, sample_weight = plain_for(self.estimator, times, scheme, sample_weight)
        given = np.array(checks.numeric("times", times), dtype=float)
        model = third_party.fit_copy(self.estimator, _copy(times), scheme, sample_weight)
        heads, last = last_step(model)
        clock = clock_of(heads, _columns(given), given)
        replicates: Batched | Looped
        with quiet():
            if third_party.is_batched(last):
                fit = last._fitted()
                sample = fit.sample
                replicates = Batched(
                    fit, _source(sample, fit.distribution), count, seed, self.n_jobs
                )
            else:
                third_party.check_fitted(last)
                seen = clock.transform(_copy(times))
                sample = lower(seen, scheme, sample_weight)
                source = _source(sample, as_life_distribution(adapted(last.distribution_)))
                form = third_party.Form(
                    _columns(seen), scheme is not None, sample_weight is not None
                )
                task = partial(refit, clone(last_step(self.estimator)[1], safe=False), form)
                chunks = runner.run(source, task, count, seed, self.n_jobs, loop=True)
                replicates = Looped(
                    third_party.with_frozen([last])[0], map(third_party.with_frozen, chunks)
                )
        runner.report_failures(int(np.sum(~replicates.fitted)), count, "the model")
        self._result = _Resampled(model, last, clock, sample, replicates)
        return self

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
        return mean - [third_party.value(self._fitted().last, name) for name in mean.index]

    @property
    def bse_(self) -> pd.Series:
        """The standard deviation of the replicates."""
        return self.replicates_.std()

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the replicates."""
        return self.replicates_.cov()

    def replicates(self, targets: Targets = None) -> pd.DataFrame:
        """Any targets for each replicate, a column to a target."""
        result = self._fitted()
        columns = {}
        with quiet():
            for target in listed(targets, result.replicates.names):
                inner, back = result.clock.convert(target)
                columns[str(target)] = back(result.replicates.values(inner)[1:])
        return pd.DataFrame(columns)

    def conf_int(
        self,
        alpha: float = 0.05,
        *,
        targets: Targets = None,
        method: str = "auto",
        side: str = "two-sided",
    ) -> pd.DataFrame:
        """Bootstrap intervals, laid out as an estimator's. Nothing is fitted again.

        ``method`` is one of the four bootstrap methods; ``"auto"`` is the constructor's.
        """
        result, level = self._fitted(), Level.checked(alpha, side)
        name = self.method if method == "auto" else method
        checks.choice("method", name, bootstrap_formulas.METHODS)
        rows = listed(targets, result.replicates.names)
        fitted, pivotal = result.replicates.fitted, result.sample.design is not None
        notes, bounds = [f"{np.count_nonzero(fitted) - 1:,} bootstrap replicates"], []
        notes += caveats(name, result.sample)
        with quiet():
            for target in rows:
                inner, back = result.clock.convert(target)
                values = result.replicates.values(inner)
                if np.isnan(values[0]):
                    raise EstimationError(f"The estimate of {target} does not exist for these data")
                if (np.isnan(values) & fitted).any():
                    runner.report_failures(np.isnan(values).sum(), len(values) - 1, str(target))
                ends, note = bounds_of(
                    result.replicates, inner, values, name, level, pivotal=pivotal
                )
                bounds.append(back(ends))
                notes += [f"{target}: {note}"] if note else []
        return as_table(rows, Intervals(np.array(bounds), name, "; ".join(notes)), level)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The estimator's summary, with the bootstrap's standard errors and intervals."""
        _, last, _, sample, replicates = self._fitted()
        ours = isinstance(last, Estimator)
        how = "resampling units" if sample.scheme is None else "replaying the scheme"
        count = len(replicates.fitted) - 1
        facts = [
            *(last._facts() if ours else describe_data(sample)),
            ("Std. errors", f"bootstrap, {how}; {self.n_failed_:,} of {count:,} replicates failed"),
        ]
        title = f"Bootstrap of {last._title() if ours else type(last).__name__}"
        return summarise(
            title, facts, third_party.parameters(last), self.bse_, self.conf_int(alpha)
        )

    def predict(self, t: ArrayLike) -> Values:
        """The estimator's survival at ``t``."""
        return self.survival(t)

    def survival(self, t: ArrayLike, *, age: ArrayLike | None = None) -> Values:
        """The estimator's survival at ``t``, or for ``t`` more from ``age``."""
        _, last, clock, *_ = self._fitted()
        if age is not None and isinstance(last, Estimator):
            return last.survival(clock.span_forward(t, age), age=clock.forward(age))
        if age is not None:
            ages = checks.floats("age", age)
            return self.survival(ages + checks.floats("t", t).clip(0)) / self.survival(ages)
        return (getattr(last, "survival", None) or adapted(last.distribution_).sf)(clock.forward(t))

    def score(
        self, times: ArrayLike, scheme: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """The estimator's score."""
        model, last, clock, *_ = self._fitted()
        times, scheme, sample_weight = plain_for(model, times, scheme, sample_weight)
        counts = {} if sample_weight is None else {"sample_weight": sample_weight}
        return last.score(clock.transform(times), scheme, **counts)

    def _result_state(self) -> dict[str, Any]:
        model, _, clock, sample, replicates = self._fitted()
        state = {"model": model, "columns": clock.columns, "line": clock.line}
        return state | {"data": states.sample_state(sample), "replicates": replicates.state()}

    def _result_from(self, state: dict[str, Any]) -> Any:
        (heads, last), stored = last_step(state["model"]), state["replicates"]
        clock, sample = (
            Clock(heads, state["columns"], state["line"]),
            states.sample_from(state["data"]),
        )
        replicates = (
            Looped(last, [stored["models"]])
            if "models" in stored
            else Batched.from_state(last._fitted(), stored)
        )
        return _Resampled(state["model"], last, clock, sample, replicates)

    def _wrapped(self) -> Any:
        """The estimator inside, fitted if this is."""
        return getattr(self, "estimator_", self.estimator)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        _, last, clock, *_ = self._fitted()
        found = getattr(last, name)
        if not clock.heads:
            return found
        if name in ("cdf", "cumulative_hazard"):
            return lambda t: found(clock.forward(t))
        if name in ("pdf", "hazard"):
            return lambda t: clock.rate_back(found(clock.forward(t)))
        if name in ("quantile", "mean", "prediction_interval"):
            return partial(clock.life_back, found)
        return found


def _copy(times: Any) -> Any:
    """Another estimator may sort or scale its input in place."""
    return times.copy() if hasattr(times, "copy") else times


def _columns(times: Any) -> int:
    return np.shape(times)[1] if np.ndim(times) == 2 else 0


def _source(sample: Sample, life: LifeDistribution) -> Source:
    if sample.scheme is not None:
        return SchemeReplay(sample.scheme, life)
    if sample.size < 2 or not sample.failures:
        raise EstimationError(
            "Resampling cannot show the uncertainty of data with no failure, or with one row; "
            "use the estimator's own conf_int"
        )
    return UnitResampling(sample)
