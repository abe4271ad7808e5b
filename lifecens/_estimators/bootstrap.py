"""A bootstrap around any estimator."""

from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecens._data import checks
from lifecens._data.arrays import Values
from lifecens._data.life_distribution import adapted
from lifecens._data.storable import FormerTuple
from lifecens._estimators.accelerated_life import AcceleratedLife
from lifecens._estimators.base import Conventions, Estimator
from lifecens._estimators.life_at_conditions import LifeAtConditions
from lifecens._inference.intervals.levels import Level
from lifecens._inference.resampling import bootstrap_formulas, runner, third_party
from lifecens._inference.resampling.pipelines import last_step, plain_for
from lifecens._inference.resampling.resampled import Resampled
from lifecens._inference.resampling.run import Run
from lifecens._inference.summary import Summary, describe_data, summarise
from lifecens._inference.targets import Targets
from lifecens._inference.unwrap import own_fit

_Result = FormerTuple  # Pickles from release 0.1 look this name up here.


class Bootstrap(Conventions):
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
        The default method of ``conf_int``. For small tests, prefer ``"t"``.
    random_state : int or numpy.random.Generator, optional
        The seed. The result does not depend on ``n_jobs``.
    n_jobs : int, optional
        Parallel workers, as in joblib.
    progress : bool or "auto"
        Whether to show a progress bar; by default, after two seconds.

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
        """
        third_party.check_estimator("estimator", self.estimator)
        checks.choice("method", self.method, bootstrap_formulas.METHODS)
        run = Run.checked(self.n_resamples, self.random_state, self.n_jobs, self.progress)
        stressed = isinstance(last_step(self.estimator)[1], AcceleratedLife)
        resample = Resampled.with_covariates if stressed else Resampled.of_lives
        result = resample(self.estimator, times, scheme, sample_weight, run)
        runner.report_failures(int(np.sum(~result.replicates.fitted)), run.size, "the model")
        self._result = result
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
        return self._fitted().values(targets)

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
        return result.intervals(targets, name, level)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The estimator's summary, with the bootstrap's standard errors and intervals."""
        _, last, _, sample, replicates = self._fitted()
        ours = isinstance(last, Estimator | AcceleratedLife)
        how, count = self._fitted().how, len(replicates.fitted) - 1
        facts = [
            *(last._facts() if ours else describe_data(sample)),
            ("Std. errors", f"bootstrap, {how}; {self.n_failed_:,} of {count:,} replicates failed"),
        ]
        title = f"Bootstrap of {last._title() if ours else type(last).__name__}"
        return summarise(
            title, facts, third_party.parameters(last), self.bse_, self.conf_int(alpha)
        )

    def predict(self, t: ArrayLike) -> Values:
        """The estimator's survival at ``t``; with stresses, the median life at each row."""
        return self.estimator_.predict(t) if self._stressed() else self.survival(t)

    def survival(self, t: ArrayLike, *, age: ArrayLike | None = None) -> Values:
        """The estimator's survival at ``t``, or for ``t`` more from ``age``."""
        _, last, clock, *_ = self._fitted()
        if self._stressed():
            return last.survival(t)  # which says to choose the conditions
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
        if self._stressed():
            clock = clock._replace(heads=last_step(model)[0])
        else:
            times, scheme, sample_weight = plain_for(model, times, scheme, sample_weight)
        counts = {} if sample_weight is None else {"sample_weight": sample_weight}
        return last.score(clock.transform(times), scheme, **counts)

    def _stressed(self) -> bool:
        return isinstance(self._fitted().last, AcceleratedLife)

    def _at(self, *conditions: Any, **named: Any) -> "Bootstrap":
        """The same replicates, as a bootstrap of the life at these conditions."""
        life = self._fitted().last.at(*conditions, **named)
        there = Bootstrap(life, self.n_resamples, self.method, self.random_state, self.n_jobs)
        there._result = self._fitted().seen_as(life)
        return there

    def _layers(self) -> list[tuple[str | None, Any]]:
        last = self._fitted().last
        if isinstance(last, AcceleratedLife):
            return [*last._layers(lambda conditions: self._at(conditions)._band)]
        if isinstance(last, LifeAtConditions):
            return [*last._layers(self._band)]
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
