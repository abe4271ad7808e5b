"""Estimators for the lognormal distribution."""

from typing import Any

from lifecens._estimators.base import Estimator, parameter
from lifecens._estimators.later_setting import LaterSetting
from lifecens._estimators.threshold import ThresholdEstimator
from lifecens._methods.base import Method
from lifecens._methods.rank_regression import RankRegression
from lifecens._methods.threshold_likelihood import likelihood_with
from lifecens._models.families import LOGNORMAL


class LognormalMLE(ThresholdEstimator):
    r"""Maximum likelihood for $F(t) = \Phi((\log t - \mu)/\sigma)$, under any censoring.

    Parameters
    ----------
    location : float or None
        The threshold, before which no unit fails; $t$ is counted from it. ``None`` estimates it.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.LognormalMLE().fit(*lc.datasets.load_diesel_fans()).sigma_, 4)
    1.6796
    """

    mu_ = parameter("mu")
    sigma_ = parameter("sigma")

    location: Any = LaterSetting(0)

    def __init__(self, location: float | None = 0) -> None:
        self.location = location

    def _method(self) -> Method:
        return likelihood_with(LOGNORMAL, self.location)


class LognormalRankRegression(Estimator):
    """The least-squares line on lognormal paper, through median ranks adjusted for suspensions.

    Parameters
    ----------
    direction, ranks : str
        As in `WeibullRankRegression`.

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
