"""One fit for each lot, supplier or part number."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Tags, metadata_routing

from lifecens._core import checks
from lifecens._core.errors import EstimationError, in_python, say
from lifecens._core.estimator import is_batched
from lifecens._core.forecast import Outlook
from lifecens._core.foreign import check_estimator, unwrap
from lifecens._core.intervals.request import Level
from lifecens._core.parallel import Workers
from lifecens._core.simulation import MAX_TEST_RESAMPLES, Run
from lifecens._core.stored import StoredEstimator
from lifecens._core.summary import Summary
from lifecens._core.tables import HypothesisTest
from lifecens._core.targets import Mean, Quantile, Survival, Targets, listed
from lifecens._estimators.groups.equality import likelihood_ratio_test, logrank
from lifecens._estimators.groups.fits import group_log_likelihood, point_estimates, standard_errors
from lifecens._estimators.groups.members import (
    Members,
    bounds_table,
    forecast_table,
    group_name,
    groups_summary,
    mean_score,
    reasons_table,
    values_table,
)
from lifecens._estimators.groups.samples import Groups

MAX_DRAWN_GROUPS = 50

_GROUPS = {"groups": metadata_routing.UNUSED}


class ByGroup(StoredEstimator):
    """Fit an estimator to each group of units, and test whether the groups differ.

    Results are tables with a row per group. A group without an estimate has NaN there and an entry
    in ``reasons_``, and does not stop the others.

    Parameters
    ----------
    estimator : estimator
        A family is fitted to all groups in batches; a `Bootstrap`, to one after another.
    n_jobs : int, optional
        Parallel workers, as in joblib. No result depends on them.
    progress : bool or "auto"
        Whether to show a progress bar; by default, after two seconds.

    Attributes
    ----------
    estimators_ : mapping
        The fitted estimator of each group that has one, by label.
    reasons_ : Series
        Why each of the other groups has no estimate.
    params_, bse_ : DataFrame
        All parameters, and the standard errors of the estimated ones, a row per group.
    loglik_ : Series
        Each group's log-likelihood.

    See Also
    --------
    AcceleratedLife : One model for all groups, with a common shape.

    Examples
    --------
    >>> import lifecens as lc
    >>> y = lc.lifetimes([3, 5, 9, 4, 4], [True, True, False, False, False])
    >>> lc.ByGroup(lc.ExponentialMLE(location=0)).fit(["a", "a", "a", "b", "b"], y).mean()
    a    8.5
    b    NaN
    Name: Mean(), dtype: float64
    """

    _refusal = (
        "ByGroup holds a model for each group, and no single distribution. Use one of its "
        "estimators_, or wrap the other way round, as in ByGroup(Bootstrap(WeibullMLE()))"
    )

    __metadata_request__fit: ClassVar = _GROUPS
    __metadata_request__score: ClassVar = _GROUPS

    def __init__(
        self, estimator: Any, n_jobs: int | None = None, progress: bool | str = "auto"
    ) -> None:
        self.estimator = estimator
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, groups: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Fit every group. If this raises, the estimator stays as it was.

        Parameters
        ----------
        groups : array-like
            A label for each row, of any kind; or several columns of them.
        y : array-like
            A table from `lifetimes`, ``(n, 2)`` bounds, plain failure times, or all that
            `read_life_data` returned.
        sample_weight : array-like, optional
            The number of units in each row.

        Returns
        -------
        self
            The fitted estimator.

        Raises
        ------
        EstimationError
            If no group has an estimate.
        """
        if _own_targets(self.estimator) is None:
            check_estimator("estimator", self.estimator)
        data = Groups.of(groups, y, sample_weight)
        members = Members._of(self.estimator, data, self._workers())
        if not members:
            raise EstimationError(
                say("No group has an estimate. Group {!r}: {}", data.label(0), members._reasons[0])
            )
        self._result = members
        return self._in_unit_of(y)

    @property
    def estimators_(self) -> Mapping[Any, Any]:
        """The fitted estimator of each group that has one, by label. Each is built on first use."""
        return self._fitted()

    @property
    def reasons_(self) -> pd.Series:
        """Why each group without an estimate has none."""
        return reasons_table(self._fitted())

    @property
    def params_(self) -> pd.DataFrame:
        """All parameters, fixed ones included."""
        self._fitted()._warn_of_stand_ins()
        return self._values(self._fitted()._names(estimated=False))

    @property
    def bse_(self) -> pd.DataFrame:
        """Standard errors of the estimated parameters."""
        names = self._estimated()
        return values_table(self._fitted(), names, partial(standard_errors, names), self._workers())

    @property
    def loglik_(self) -> pd.Series:
        """Each group's log-likelihood."""
        return values_table(
            self._fitted(), ["loglik"], group_log_likelihood, Workers(progress=False)
        )["loglik"]

    def survival(self, t: ArrayLike) -> pd.Series | pd.DataFrame:
        """Each group's probability to outlive ``t``.

        Parameters
        ----------
        t : float or array-like
            The time or times.

        Returns
        -------
        Series or DataFrame
            A row per group and, for several times, a column for each.
        """
        return self._curve(Survival(t), t)

    def quantile(self, p: ArrayLike) -> pd.Series | pd.DataFrame:
        """The time by which a fraction ``p`` of each group has failed.

        Parameters
        ----------
        p : float or array-like
            The fraction failed, strictly between 0 and 1.

        Returns
        -------
        Series or DataFrame
            A row per group and, for several fractions, a column for each.
        """
        return self._curve(Quantile(p), p)

    def mean(self) -> pd.Series:
        """Each group's mean life.

        Returns
        -------
        Series
            A row per group.
        """
        return self._curve(Mean(), 0)

    def conf_int(
        self,
        alpha: float = 0.05,
        *,
        targets: Targets = None,
        method: str = "auto",
        side: str = "two-sided",
    ) -> pd.DataFrame:
        """The intervals that each group's own ``conf_int`` gives, with a row per group and target.

        Each holds its level by itself. ``attrs["method"]`` names all the methods that were used.

        Parameters
        ----------
        alpha, targets, method, side
            As in the estimator's ``conf_int``.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, indexed by group and target.
        """
        level, rows = Level.checked(alpha, side), listed(targets, self._shown())
        return bounds_table(self._fitted(), rows, level, method, self._workers())

    def forecast(
        self,
        ahead: ArrayLike,
        alpha: float = 0.05,
        *,
        side: str = "two-sided",
        until: float | None = None,
        new_units: Mapping[float, float] | None = None,
    ) -> pd.DataFrame:
        """The failures to come, as each group's own ``forecast`` gives them.

        Expected numbers add up over the groups, but bounds do not.

        Parameters
        ----------
        ahead, alpha, side, until
            As in the estimator's ``forecast``.
        new_units : dict, optional
            Units that enter service later in *each* group, as ``{time from now: number}``. For a
            group with sales of its own, ask its entry in ``estimators_``.

        Returns
        -------
        DataFrame
            ``expected``, ``lower`` and ``upper``, indexed by group and span.
        """
        members, level = self._fitted(), Level.checked(alpha, side)
        outlook = Outlook.checked(ahead, until, new_units)
        return forecast_table(members, outlook, level, self._workers())

    def test_equal(
        self,
        parameter: str | None = None,
        *,
        n_resamples: int | None = None,
        random_state: checks.RandomState = 0,
    ) -> HypothesisTest:
        """The likelihood-ratio test that all groups have one distribution, or share a parameter.

        The p-value is simulated under each group's own censoring, so that it holds with few
        failures. Groups that cannot take part are left out with a `WeakResultWarning`.

        Parameters
        ----------
        parameter : str, optional
            The one that the groups are to share, while the others may differ.
        n_resamples : int, optional
            The number of simulated data sets. By default 1,999, but a slow simulation stops once
            the p-value is sure to exceed 0.05.
        random_state : int or numpy.random.Generator, optional
            The seed; the default gives the same p-value every time.

        Returns
        -------
        HypothesisTest
            The statistic, its p-value, and how that was obtained.
        """
        members = self._fitted()
        run = Run.for_test(
            n_resamples, random_state, self.n_jobs, self.progress, 1, MAX_TEST_RESAMPLES
        )
        heads, last = unwrap(members._estimator)
        if heads or not is_batched(last):
            raise TypeError(
                f"test_equal needs the likelihood of a family, such as WeibullMLE(), and not "
                f"{type(members._estimator).__name__}; logrank_test needs none"
            )
        return likelihood_ratio_test(last._method(), members._groups, parameter, run)

    def logrank_test(self) -> HypothesisTest:
        """The log-rank test that all groups have one distribution, whatever its family.

        Its p-value is for large samples. It needs the time of every failure.

        Returns
        -------
        HypothesisTest
            The statistic, its p-value, and how that was obtained.
        """
        return logrank(self._fitted()._groups)

    def score(self, groups: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """The mean log-likelihood per unit of other data, each under the fit of its group.

        Parameters
        ----------
        groups, y, sample_weight
            The data, in any form that ``fit`` takes.

        Returns
        -------
        float
            The log-likelihood divided by the number of units; higher is better.
        """
        return mean_score(self._fitted(), Groups.of(groups, y, sample_weight))

    def summary(self, alpha: float = 0.05) -> Summary:
        """Each group's units, failures, estimates and intervals.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        Summary
            A table that prints as text, and converts to HTML or LaTeX.
        """
        shown = self._fitted()._names(estimated=False) or self._shown()
        return groups_summary(self._fitted(), self._values(shown), self.conf_int(alpha))

    def _values(self, targets: list[Any]) -> pd.DataFrame:
        return values_table(
            self._fitted(), targets, partial(point_estimates, targets), Workers(progress=False)
        )

    def _curve(self, target: Any, points: Any) -> pd.Series | pd.DataFrame:
        table = self._values(listed(target, []))
        return table if np.ndim(points) else table.iloc[:, 0]

    def _estimated(self) -> list[str]:
        return self._fitted()._names(estimated=True)

    def _shown(self) -> list[Any]:
        """The default targets: the estimated parameters, or a nonparametric fit's quantiles."""
        own = _own_targets(self._fitted()._estimator)
        return self._estimated() if own is None else listed(own, [])

    def _workers(self) -> Workers:
        return Workers.checked(self.n_jobs, self.progress)

    def _layers(self) -> list[tuple[str, Any]]:
        if len(members := self._fitted()) > MAX_DRAWN_GROUPS:
            raise ValueError(
                say(
                    "A plot shows at most {} groups, got {:,}{}",
                    MAX_DRAWN_GROUPS,
                    len(members),
                    in_python(
                        "; draw some of estimators_ on the same axes", say("; leave out `plot`")
                    ),
                )
            )
        return [(group_name(label), model) for label, model in members.items()]

    def _result_state(self) -> dict[str, Any]:
        return self._fitted()._state()

    def _result_from(self, state: dict[str, Any]) -> Any:
        return Members._from_state(self.estimator, state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.string = tags.input_tags.one_d_array = tags.target_tags.required = True
        return tags


def _own_targets(estimator: Any) -> Any:
    """The default targets of an estimator that has no parameters to stand in, or else None."""
    return estimator._default_targets if hasattr(type(estimator), "_default_targets") else None
