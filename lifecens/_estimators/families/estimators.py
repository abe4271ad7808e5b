"""The maximum likelihood estimator of each family."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import scipy

from lifecens._core.arrays import quiet
from lifecens._core.estimator import Composed, Estimator, coordinate, parameter, threshold
from lifecens._core.methods.method import MaximumLikelihood, Method
from lifecens._core.models.location_scale import GUMBEL
from lifecens._core.models.model import Model
from lifecens._core.stored import LaterSetting
from lifecens._estimators.families.exponential import EXPONENTIAL, ExponentialLikelihood
from lifecens._estimators.families.gamma import GAMMA
from lifecens._estimators.families.generalized_gamma import (
    GENERALIZED_GAMMA,
    GeneralizedGammaLikelihood,
)
from lifecens._estimators.families.location_scale import (
    LOGISTIC,
    LOGLOGISTIC,
    LOGNORMAL,
    NORMAL,
    RAYLEIGH,
    WEIBULL,
)
from lifecens._estimators.families.own_family import Family
from lifecens._estimators.families.scipy_family import model_of
from lifecens._estimators.threshold import likelihood_with


class WeibullEstimator(Estimator):
    """The fitted attributes that all Weibull estimators share."""

    scale_ = parameter("scale")
    shape_ = parameter("shape")
    theta_ = parameter("scale", "The papers' θ: the scale.")
    delta_ = parameter("shape", "The papers' δ: the shape.")
    mu_ = coordinate("mu")
    sigma_ = coordinate("sigma")


class WeibullMLE(WeibullEstimator):
    r"""Maximum likelihood for $F(t) = 1 - e^{-(t/\theta)^\delta}$, under any censoring.

    Parameters
    ----------
    shape, scale : float, optional
        A known $\delta$ or $\theta$. By default both are estimated.
    location : float or None
        The threshold, before which no unit fails; $t$ is counted from it. ``None`` estimates it.

    Attributes
    ----------
    scale_, shape_ : float
        The fitted scale and shape, also named ``theta_`` and ``delta_``.
    mu_, sigma_ : float
        The location and scale of log time.
    location_ : float
        The threshold, given or estimated.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    WeibullRankRegression, WeibullBLUE, WeibullAMLE : Other estimators of this family.
    rank_models : Compare it with other families.

    Examples
    --------
    >>> import lifecens as lc
    >>> model = lc.WeibullMLE().fit(*lc.datasets.load_insulating_fluid_progressive())
    >>> round(model.shape_, 6), round(model.scale_, 6)
    (0.974323, 9.225424)
    """

    location_ = threshold()

    location: Any = LaterSetting(0)

    def __init__(
        self, shape: float | None = None, scale: float | None = None, location: float | None = 0
    ) -> None:
        self.shape = shape
        self.scale = scale
        self.location = location

    def _method(self) -> Method:
        return likelihood_with(WEIBULL, self.location, shape=self.shape, scale=self.scale)


class ExponentialEstimator(Estimator):
    """The fitted attributes that all exponential estimators share."""

    location_ = parameter("location")
    scale_ = parameter("scale")
    theta_ = parameter("location", "The papers' θ: the location.")
    sigma_ = parameter("scale", "The papers' σ: the scale.")


class ExponentialMLE(ExponentialEstimator):
    r"""Maximum likelihood for $F(t) = 1 - e^{-(t - \theta)/\sigma}$, under any censoring.

    When every failure's time is known, $\hat\theta$ is the first failure and $\hat\sigma$ the
    total time on test past it, divided by the number of failures.

    Parameters
    ----------
    location : float, optional
        A known $\theta$. Use 0 for the one-parameter exponential; by default it is estimated.

    Attributes
    ----------
    location_, scale_ : float
        The fitted location and scale, also named ``theta_`` and ``sigma_``.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    ExponentialBLUE, ExponentialMRE, ExponentialBayes : Other estimators of this family.
    WeibullMLE : Let the failure rate change with age.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.ExponentialMLE(location=0).fit([2, 3, 5], lc.TypeII(7, 3)).scale_
    10.0
    """

    def __init__(self, location: float | None = None) -> None:
        self.location = location

    def _method(self) -> Method:
        return ExponentialLikelihood.of(EXPONENTIAL, location=self.location)


class RayleighEstimator(Estimator):
    """The fitted attributes that all Rayleigh estimators share."""

    lambda_ = parameter("lambda")

    @property
    def sigma_(self) -> float:
        """The usual Rayleigh scale, √(λ/2)."""
        return math.sqrt(self.lambda_ / 2)


class RayleighMLE(RayleighEstimator):
    r"""Maximum likelihood for $F(t) = 1 - e^{-t^2/\lambda}$, under any censoring.

    When every failure's time is known, $\hat\lambda$ is the sum of all units' squared times,
    divided by the number of failures.

    Attributes
    ----------
    lambda_, sigma_ : float
        The fitted $\lambda$, and the usual Rayleigh scale $\sqrt{\lambda/2}$.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    RayleighBayes : Add a prior.
    WeibullMLE : Estimate the shape, which is 2 here.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.RayleighMLE().fit(*lc.datasets.load_rayleigh_example()).lambda_, 6)
    2.1909
    """

    def _method(self) -> Method:
        return MaximumLikelihood.of(RAYLEIGH)


class LognormalMLE(Estimator):
    r"""Maximum likelihood for $F(t) = \Phi((\log t - \mu)/\sigma)$, under any censoring.

    Parameters
    ----------
    location : float or None
        The threshold, before which no unit fails; $t$ is counted from it. ``None`` estimates it.

    Attributes
    ----------
    mu_, sigma_ : float
        The mean and standard deviation of log time.
    location_ : float
        The threshold, given or estimated.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    LognormalRankRegression : The least-squares line.
    LoglogisticMLE : A similar family with heavier tails.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.LognormalMLE().fit(*lc.datasets.load_diesel_fans()).sigma_, 4)
    1.6796
    """

    mu_ = parameter("mu")
    sigma_ = parameter("sigma")
    location_ = threshold()

    location: Any = LaterSetting(0)

    def __init__(self, location: float | None = 0) -> None:
        self.location = location

    def _method(self) -> Method:
        return likelihood_with(LOGNORMAL, self.location)


class LoglogisticMLE(Estimator):
    r"""Maximum likelihood for $F(t) = 1/(1 + (t/\text{scale})^{-\text{shape}})$, any censoring.

    Parameters
    ----------
    location : float or None
        The threshold, before which no unit fails; $t$ is counted from it. ``None`` estimates it.

    Attributes
    ----------
    scale_, shape_ : float
        The fitted scale, which is the median life past the threshold, and shape.
    mu_, sigma_ : float
        The location and scale of log time.
    location_ : float
        The threshold, given or estimated.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    LognormalMLE : A similar family with lighter tails.
    LogisticMLE : The family of its log time.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.LoglogisticMLE().fit(*lc.datasets.load_diesel_fans()).shape_, 4)
    1.1359
    """

    scale_ = parameter("scale")
    shape_ = parameter("shape")
    mu_ = coordinate("mu")
    sigma_ = coordinate("sigma")
    location_ = threshold()

    location: Any = LaterSetting(0)

    def __init__(self, location: float | None = 0) -> None:
        self.location = location

    def _method(self) -> Method:
        return likelihood_with(LOGLOGISTIC, self.location)


class NormalMLE(Estimator):
    r"""Maximum likelihood for $F(t) = \Phi((t - \mu)/\sigma)$, under any censoring.

    Attributes
    ----------
    mu_, sigma_ : float
        The fitted mean and standard deviation.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    LognormalMLE : Log time is normal.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.NormalMLE().fit([1, 3]).params_.round(9).to_dict()
    {'mu': 2.0, 'sigma': 1.0}
    """

    mu_ = parameter("mu")
    sigma_ = parameter("sigma")

    def _method(self) -> Method:
        return MaximumLikelihood.of(NORMAL)


class LogisticMLE(Estimator):
    r"""Maximum likelihood for $F(t) = 1/(1 + e^{-(t - \mu)/\sigma})$, under any censoring.

    Attributes
    ----------
    mu_, sigma_ : float
        The fitted location and scale.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    LoglogisticMLE : Log time is logistic.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.LogisticMLE().fit([1, 3]).params_.round(4).to_dict()
    {'mu': 2.0, 'sigma': 0.6479}
    """

    mu_ = parameter("mu")
    sigma_ = parameter("sigma")

    def _method(self) -> Method:
        return MaximumLikelihood.of(LOGISTIC)


class GumbelMLE(Estimator):
    r"""Maximum likelihood for $F(t) = 1 - \exp(-e^{(t - \mu)/\sigma})$, under any censoring.

    This is the smallest extreme value distribution, SciPy's ``gumbel_l``.

    Attributes
    ----------
    mu_, sigma_ : float
        The fitted location and scale.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    WeibullMLE : Log time has this distribution.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.GumbelMLE().fit([1, 3]).params_.round(4).to_dict()
    {'mu': 2.4947, 'sigma': 0.8336}
    """

    mu_ = parameter("mu")
    sigma_ = parameter("sigma")

    def _method(self) -> Method:
        return MaximumLikelihood.of(GUMBEL)


class GammaMLE(Estimator):
    r"""Maximum likelihood for the density $\propto t^{k-1} e^{-t/\theta}$, under any censoring.

    Parameters
    ----------
    shape, scale : float, optional
        A known $k$ or $\theta$. By default both are estimated.
    location : float or None
        The threshold, before which no unit fails; $t$ is counted from it. ``None`` estimates it.

    Attributes
    ----------
    shape_, scale_ : float
        The fitted $k$ and $\theta$.
    location_ : float
        The threshold, given or estimated.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    GeneralizedGammaMLE : A family that contains the gamma and the Weibull.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.GammaMLE().fit(*lc.datasets.load_insulating_fluid()).shape_, 4)
    0.6898
    """

    shape_ = parameter("shape")
    scale_ = parameter("scale")
    location_ = threshold()

    location: Any = LaterSetting(0)

    def __init__(
        self, shape: float | None = None, scale: float | None = None, location: float | None = 0
    ) -> None:
        self.shape = shape
        self.scale = scale
        self.location = location

    def _method(self) -> Method:
        return likelihood_with(GAMMA, self.location, shape=self.shape, scale=self.scale)


class GeneralizedGammaMLE(Estimator):
    r"""Maximum likelihood for Prentice's generalized gamma distribution, under any censoring.

    Log life is $\mu + \sigma W$, where $e^{qW}/q^2$ is a gamma variate of shape $1/q^2$. It is the
    Weibull at $q = 1$, the lognormal at $q = 0$ and the gamma at $q = \sigma$, so an interval for
    ``q`` shows which of them the data allow.

    With few failures the likelihood often rises all the way to infinite $q$, and ``fit`` raises
    `EstimationError`. A local maximum below that limit comes with a `WeakResultWarning`.

    Attributes
    ----------
    mu_, sigma_, q_ : float
        The fitted $\mu$, $\sigma$ and $q$.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    WeibullMLE, LognormalMLE, GammaMLE : Its special cases.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.GeneralizedGammaMLE().fit(*lc.datasets.load_insulating_fluid()).q_, 3)
    0.49
    """

    mu_ = parameter("mu")
    sigma_ = parameter("sigma")
    q_ = parameter("q")

    def _method(self) -> Method:
        return GeneralizedGammaLikelihood.of(GENERALIZED_GAMMA)


class MLE(Composed):
    """Maximum likelihood for a `Family` of your own, or for any continuous family of SciPy.

    It takes any censoring, and needs no starting values. The estimate is verified to be a smooth
    maximum. Where the likelihood has none, or peaks where an end of the support meets the data,
    ``fit`` raises `EstimationError` and names the parameters at fault. A local maximum below a
    limit of the family comes with a `WeakResultWarning`.

    Parameters
    ----------
    distribution : Family or scipy.stats.rv_continuous
        The family, not frozen: ``scipy.stats.invgauss``, say. A SciPy family has its shapes,
        ``loc`` and ``scale`` as parameters.
    fixed : dict, optional
        Known parameters by name. A SciPy family of positive values has ``loc`` fixed at 0, unless
        this gives another number, or ``None`` to estimate it.
    start : dict, optional
        Values by name from which to search, besides the search's own. Some of them will do.

    Attributes
    ----------
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones. Each parameter is also an
        attribute, under its name and an underscore.

    See Also
    --------
    Family : Make a family from its formula.
    WeibullMLE, LognormalMLE, GammaMLE : Faster estimators of the common families.

    Examples
    --------
    >>> import lifecens as lc
    >>> from scipy import stats
    >>> round(lc.MLE(stats.fatiguelife).fit(*lc.datasets.load_insulating_fluid()).c_, 3)
    1.904
    """

    start: Any = LaterSetting(None)

    def __init__(
        self,
        distribution: Any,
        fixed: Mapping[str, float | None] | None = None,
        start: Mapping[str, float] | None = None,
    ) -> None:
        self.distribution = distribution
        self.fixed = fixed
        self.start = start

    def _method(self) -> Method:
        if isinstance(self.distribution, Family):
            model: Model = self.distribution._with(self.fixed, self.start)
            known = {name: float(x) for name, x in (self.fixed or {}).items() if x is not None}
        elif isinstance(self.distribution, scipy.stats.rv_continuous):
            with quiet():
                model, known = model_of(self.distribution, self.fixed, self.start)
        else:
            raise TypeError(
                "distribution must be a Family, or a continuous scipy.stats family that is not "
                "frozen, such as scipy.stats.invgauss, with known values in fixed; got "
                f"{self.distribution!r}"
            )
        return model.maximiser(model, model.fixed, known)
