"""Estimators for the Weibull distribution."""

from typing import Any

from lifecens._data import checks
from lifecens._estimators.base import Estimator, coordinate, parameter
from lifecens._estimators.later_setting import LaterSetting
from lifecens._estimators.threshold import ThresholdEstimator
from lifecens._methods.approximate_likelihood import FORMS, Approximate
from lifecens._methods.base import Method
from lifecens._methods.linear_estimates import BestLinearUnbiased
from lifecens._methods.rank_regression import RankRegression
from lifecens._methods.threshold_likelihood import likelihood_with
from lifecens._models.families import WEIBULL


class WeibullEstimator(Estimator):
    scale_ = parameter("scale")
    shape_ = parameter("shape")
    theta_ = parameter("scale", "The papers' θ: the scale.")
    delta_ = parameter("shape", "The papers' δ: the shape.")
    mu_ = coordinate("mu")
    sigma_ = coordinate("sigma")


class WeibullMLE(WeibullEstimator, ThresholdEstimator):
    r"""Maximum likelihood for $F(t) = 1 - e^{-(t/\theta)^\delta}$, under any censoring.

    Parameters
    ----------
    shape, scale : float, optional
        A known $\delta$ or $\theta$. By default both are estimated.
    location : float or None
        The threshold, before which no unit fails; $t$ is counted from it. ``None`` estimates it.

    Examples
    --------
    >>> import lifecens as lc
    >>> model = lc.WeibullMLE().fit(*lc.datasets.load_insulating_fluid_progressive())
    >>> round(model.shape_, 6), round(model.scale_, 6)
    (0.974323, 9.225424)
    """

    location: Any = LaterSetting(0)

    def __init__(
        self, shape: float | None = None, scale: float | None = None, location: float | None = 0
    ) -> None:
        self.shape = shape
        self.scale = scale
        self.location = location

    def _method(self) -> Method:
        return likelihood_with(WEIBULL, self.location, shape=self.shape, scale=self.scale)


class WeibullAMLE(WeibullEstimator):
    r"""Approximate maximum likelihood: the score equations of log time with tangents put in.

    Parameters
    ----------
    form : {"linear", "quadratic"}
        In the equation for $\sigma = 1/\delta$, tangents of each $z\psi(z)$ or of each score
        term $\psi(z)$.
    scale : float, optional
        A known $\theta$.

    References
    ----------
    Lee and Kang (2005), *Estimation for the Weibull Distribution Based on Censored Samples*.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.WeibullAMLE().fit(*lc.datasets.load_insulating_fluid()).shape_, 3)
    0.803
    """

    def __init__(self, form: str = "linear", scale: float | None = None) -> None:
        self.form = form
        self.scale = scale

    def _method(self) -> Method:
        form = checks.choice("form", self.form, FORMS)
        return Approximate.of(WEIBULL, form=form, scale=self.scale)


class WeibullBLUE(WeibullEstimator):
    r"""Best linear unbiased estimates of $\mu = \log\theta$ and $\sigma = 1/\delta$.

    Generalised least squares of the log times on the expected extreme value order statistics.
    It takes tests of up to 1,000 failures, seen or not.

    Parameters
    ----------
    scale : float, optional
        A known $\theta$.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.WeibullBLUE().fit(*lc.datasets.load_insulating_fluid()).sigma_, 3)
    1.353
    """

    def __init__(self, scale: float | None = None) -> None:
        self.scale = scale

    def _method(self) -> Method:
        return BestLinearUnbiased.of(WEIBULL, scale=self.scale)


class WeibullRankRegression(WeibullEstimator):
    r"""The least-squares line on Weibull paper, through median ranks adjusted for suspensions.

    It takes every scheme and right-censored field data. A row with a count stands for that many
    units, each with a rank and a point of its own.

    Parameters
    ----------
    direction : {"x-on-y", "y-on-x"}
        Regress log time on rank, as is usual, or rank on log time.
    ranks : {"benard", "exact"}
        The median rank of Johnson's adjusted rank $r$: Benard's $(r - 0.3)/(n + 0.4)$, or the
        median of the beta distribution with parameters $r$ and $n + 1 - r$.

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
