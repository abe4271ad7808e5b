"""Rank regression, and maximum product of spacings."""

from __future__ import annotations

from typing import Any

from lifecens._core.errors import say
from lifecens._core.estimator import Composed, Estimator, likelihood_of, parameter, threshold
from lifecens._core.methods.method import Method
from lifecens._core.stored import LaterSetting
from lifecens._estimators.families.estimators import WeibullEstimator
from lifecens._estimators.families.location_scale import LOGNORMAL, WEIBULL
from lifecens._estimators.ranks_and_spacings.ranks import RankRegression
from lifecens._estimators.ranks_and_spacings.spacings import Spacings


class WeibullRankRegression(WeibullEstimator):
    """The least-squares line on Weibull paper, through median ranks adjusted for suspensions.

    It takes every scheme and right-censored field data. A row with a count stands for that many
    units, each with a rank and a point of its own.

    Parameters
    ----------
    direction : {"x-on-y", "y-on-x"}
        Regress log time on rank, as is usual, or rank on log time.
    ranks : {"benard", "exact"}
        The median rank of Johnson's adjusted rank $r$: Benard's $(r - 0.3)/(n + 0.4)$, or the
        median of the beta distribution with parameters $r$ and $n + 1 - r$.

    Attributes
    ----------
    scale_, shape_ : float
        The fitted scale and shape, also named ``theta_`` and ``delta_``.
    mu_, sigma_ : float
        The location and scale of log time.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    WeibullMLE : Maximum likelihood, under any censoring.
    plot_probability : Draw the points and the line.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.WeibullRankRegression().fit(*lc.datasets.load_diesel_fans()).shape_, 3)
    1.251
    """

    ranks: Any = LaterSetting("benard")

    def __init__(self, direction: str = "x-on-y", ranks: str = "benard") -> None:
        self.direction = direction
        self.ranks = ranks

    def _method(self) -> Method:
        return RankRegression.checked(WEIBULL, self.direction, self.ranks)


class LognormalRankRegression(Estimator):
    """The least-squares line on lognormal paper, through median ranks adjusted for suspensions.

    Parameters
    ----------
    direction, ranks : str
        As in `WeibullRankRegression`.

    Attributes
    ----------
    mu_, sigma_ : float
        The mean and standard deviation of log time.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    LognormalMLE : Maximum likelihood, under any censoring.
    plot_probability : Draw the points and the line.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.LognormalRankRegression(ranks="exact").fit([1, 10]).sigma_, 4)
    2.1126
    """

    mu_ = parameter("mu")
    sigma_ = parameter("sigma")

    def __init__(self, direction: str = "x-on-y", ranks: str = "benard") -> None:
        self.direction = direction
        self.ranks = ranks

    def _method(self) -> Method:
        return RankRegression.checked(LOGNORMAL, self.direction, self.ranks)


class MPS(Composed):
    """Maximum product of spacings, in place of an estimator's likelihood.

    Each failure's density gives way to the chance between it and the failure before, and the chance
    beyond the last failure is one more factor. That product is bounded, so it has a maximum where
    the likelihood of a threshold only rises towards the first failure. It takes any censoring and
    ties, but no entry ages.

    Parameters
    ----------
    estimator : maximum likelihood estimator
        It names the family, and the parameters that are fixed.

    Attributes
    ----------
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.
    location_ : float
        The threshold, or 0 without one. The other parameters are attributes too, such as
        ``shape_``.

    See Also
    --------
    WeibullMLE, LognormalMLE, GammaMLE : Families that take a threshold.

    Examples
    --------
    >>> import lifecens as lc
    >>> times = [100.1, 100.7, 101.8, 105.0, 109.9, 118.9, 136.6, 178.3, 275.9]
    >>> round(lc.MPS(lc.WeibullMLE(location=None)).fit(times).location_, 2)
    99.99
    """

    location_ = threshold()

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator

    def _method(self) -> Method:
        if (method := likelihood_of(self.estimator)) is None:
            raise TypeError(
                say(
                    "`estimator` must be a maximum likelihood estimator of one distribution, such "
                    "as `WeibullMLE(location=None)` or `MLE(family)`; got `{!r}`",
                    self.estimator,
                )
            )
        return method.wrapped(Spacings.around)
