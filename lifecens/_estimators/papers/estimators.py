"""The estimators of the four source papers."""

from __future__ import annotations

from typing import Any

from lifecens._core import checks
from lifecens._core.errors import say
from lifecens._core.methods.method import Method
from lifecens._estimators.families.estimators import (
    ExponentialEstimator,
    RayleighEstimator,
    WeibullEstimator,
)
from lifecens._estimators.families.exponential import EXPONENTIAL
from lifecens._estimators.families.location_scale import RAYLEIGH, WEIBULL
from lifecens._estimators.papers.approximate import FORMS, Approximate
from lifecens._estimators.papers.conjugate import ConjugateBayes, RateLoss
from lifecens._estimators.papers.linear import (
    LOCATION_RULES,
    BestLinearUnbiased,
    MinimumRisk,
    SimplifiedLinear,
)

_LOCATION_RULE = say("`location`, if not a number,")


def _location(location: float | str | None, own_rule: str) -> dict[str, Any]:
    """A method's settings for a known location, or for a rule to estimate it."""
    if location is None or isinstance(location, str):
        rule = own_rule if location is None else location
        return {"rule": checks.choice(_LOCATION_RULE, rule, LOCATION_RULES)}
    return {"location": location}


class ExponentialBLUE(ExponentialEstimator):
    r"""Best linear unbiased estimates: generalised least squares on the order statistics.

    With spacings $d_j$ of mean $\sigma a_j$ and variance $\sigma^2 b_j$,
    $\hat\sigma = \sum (a_j/b_j) d_j \big/ \sum a_j^2/b_j$.

    Parameters
    ----------
    location : float or {"blue", "minimum", "unbiased", "mre"}, optional
        A known $\theta$, or a rule whose estimate is put in as if it were known. The default is
        the joint BLUE, which is also the rule ``"blue"``.

    Attributes
    ----------
    location_, scale_ : float
        The fitted location and scale, also named ``theta_`` and ``sigma_``.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    ExponentialMRE : Accept a bias for a smaller mean squared error.
    exact_risk : Its bias and variance under a scheme.

    References
    ----------
    Kang, Lee and Choi, *Reliability Estimation for the Exponential Distribution under Multiply
    Type-II Censoring*.

    Examples
    --------
    >>> import lifecens as lc
    >>> model = lc.ExponentialBLUE().fit([2, 3, 5], lc.TypeII(8, 3))
    >>> round(model.location_, 4), round(model.scale_, 4)
    (0.8125, 9.5)
    """

    def __init__(self, location: float | str | None = None) -> None:
        self.location = location

    def _method(self) -> Method:
        return BestLinearUnbiased.of(EXPONENTIAL, **_location(self.location, "blue"))


class ExponentialSLE(ExponentialEstimator):
    r"""Simplified linear estimates: ordinary least squares of $x_j = \theta + \sigma h_j$.

    The $h_j$ are the expected standard exponential order statistics.

    Attributes
    ----------
    location_, scale_ : float
        The fitted location and scale, also named ``theta_`` and ``sigma_``.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    ExponentialBLUE : Weight the order statistics by their covariance.

    References
    ----------
    Kang, Suh and Cho, *Estimation of the parameters in an Exponential Distribution with Type-II
    Censoring*.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.ExponentialSLE().fit([2, 3, 5], lc.TypeII(8, 3)).scale_, 4)
    9.7559
    """

    def _method(self) -> Method:
        return SimplifiedLinear.of(EXPONENTIAL)


class ExponentialMRE(ExponentialEstimator):
    r"""Minimum risk estimates: the least mean squared error within two linear classes.

    The classes are $x_1 + d \sum (x_j - x_1)$ for $\theta$, and the location-free
    $a x_1 + b x_m + c \sum x_j$ for $\sigma$.

    Attributes
    ----------
    location_, scale_ : float
        The fitted location and scale, also named ``theta_`` and ``sigma_``.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    ExponentialBLUE : The best unbiased linear estimates.
    exact_risk : Its bias and variance under a scheme.

    References
    ----------
    Kang, Suh and Cho, *Estimation of the parameters in an Exponential Distribution with Type-II
    Censoring*.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.ExponentialMRE().fit([2, 3, 5], lc.TypeII(8, 3)).scale_, 4)
    6.3333
    """

    def _method(self) -> Method:
        return MinimumRisk.of(EXPONENTIAL)


class ExponentialAMLE(ExponentialEstimator):
    r"""Approximate maximum likelihood: the score equation for $\sigma$ with tangents put in.

    Parameters
    ----------
    form : {"quadratic", "linear"}
        Tangents of each score term $\psi(z)$, or of each $z\psi(z)$. Prefer ``"linear"`` when
        failures are missed between observed ones: the quadratic form then loses efficiency.
    location : float or {"minimum", "unbiased", "mre", "blue"}, optional
        A known $\theta$, or the rule to estimate it. The default is ``"minimum"``.

    Attributes
    ----------
    location_, scale_ : float
        The fitted location and scale, also named ``theta_`` and ``sigma_``.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    ExponentialMLE : The exact maximum.

    References
    ----------
    Kang, Lee and Choi, *Reliability Estimation for the Exponential Distribution under Multiply
    Type-II Censoring*.

    Examples
    --------
    >>> import lifecens as lc
    >>> scheme = lc.MultiplyTypeII(8, ranks=[2, 3, 6])
    >>> round(lc.ExponentialAMLE(form="linear", location=0).fit([2, 3, 9], scheme).scale_, 3)
    7.361
    """

    def __init__(self, form: str = "quadratic", location: float | str | None = None) -> None:
        self.form = form
        self.location = location

    def _method(self) -> Method:
        form = checks.choice("form", self.form, FORMS)
        return Approximate.of(EXPONENTIAL, form=form, **_location(self.location, "minimum"))


class WeibullAMLE(WeibullEstimator):
    r"""Approximate maximum likelihood: the score equations of log time with tangents put in.

    Parameters
    ----------
    form : {"linear", "quadratic"}
        In the equation for $\sigma = 1/\delta$, tangents of each $z\psi(z)$ or of each score
        term $\psi(z)$.
    scale : float, optional
        A known $\theta$.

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
    WeibullMLE : The exact maximum.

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
    exact_risk : Its variance under a scheme.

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


class _Prior:
    """The settings that the two conjugate Bayes estimators share."""

    def __init__(
        self,
        prior_shape: float = 0,
        prior_scale: float = 0,
        loss: str = "squared",
        loss_param: float = 1,
    ) -> None:
        self.prior_shape = prior_shape
        self.prior_scale = prior_scale
        self.loss = loss
        self.loss_param = loss_param

    def _settings(self) -> dict[str, Any]:
        loss = RateLoss.checked(self.loss, self.loss_param)
        return {
            "prior_shape": checks.number("prior_shape", self.prior_shape, minimum=0),
            "prior_scale": checks.number("prior_scale", self.prior_scale, minimum=0),
            "loss": loss,
        }


class RayleighBayes(_Prior, RayleighEstimator):
    r"""Bayes estimates for $F(t) = 1 - e^{-t^2/\lambda}$, under any censoring.

    The prior is $\propto \lambda^{-\alpha - 1} e^{-\beta/\lambda}$. ``lambda_``, ``survival`` and
    ``hazard`` are each the Bayes estimate under the loss, and ``cdf`` and ``cumulative_hazard``
    follow from ``survival``. ``pdf``, ``quantile`` and ``mean`` are those of ``distribution_``.

    Parameters
    ----------
    prior_shape, prior_scale : float
        $\alpha$ and $\beta$. Zeros give the non-informative prior $1/\lambda$; $\beta$ is in
        squared time units.
    loss : {"squared", "entropy", "linex"}
        The estimate of $u$ is $E[u]$, $E[u^{-q}]^{-1/q}$ or $-\log E[e^{-cu}]/c$.
    loss_param : float
        $q$ or $c$. A positive value punishes overestimates more.

    Attributes
    ----------
    lambda_, sigma_ : float
        The fitted $\lambda$, and the usual Rayleigh scale $\sqrt{\lambda/2}$.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    RayleighMLE : The estimate without a prior.
    Bayes : Other priors and families.

    Examples
    --------
    >>> import lifecens as lc
    >>> model = lc.RayleighBayes(4, 3).fit(*lc.datasets.load_rayleigh_example())
    >>> print(round(model.lambda_, 6), model.survival(0.8).round(6))
    1.992417 0.714571
    """

    def _method(self) -> Method:
        return ConjugateBayes.of(RAYLEIGH, **self._settings())


class ExponentialBayes(_Prior, ExponentialEstimator):
    r"""Bayes estimates for the exponential with a known location, under any censoring.

    Everything is as in `RayleighBayes`, with the scale $\sigma$ for $\lambda$ and
    $t - \theta$ for $t^2$.

    Parameters
    ----------
    prior_shape, prior_scale : float
        The prior is worth this many failures in this much time on test.
    loss, loss_param
        As in `RayleighBayes`.
    location : float
        The known $\theta$.

    Attributes
    ----------
    location_, scale_ : float
        The fitted location and scale, also named ``theta_`` and ``sigma_``.
    params_, bse_ : Series
        All parameters, and the standard errors of the estimated ones.

    See Also
    --------
    ExponentialMLE : The estimate without a prior.
    Bayes : Other priors and families.

    Examples
    --------
    Ten units survive 100 hours:

    >>> import lifecens as lc
    >>> round(lc.ExponentialBayes(3, 500).fit([], lc.TypeI(10, 100)).scale_, 6)
    750.0
    """

    def __init__(
        self,
        prior_shape: float = 0,
        prior_scale: float = 0,
        loss: str = "squared",
        loss_param: float = 1,
        location: float = 0,
    ) -> None:
        super().__init__(prior_shape, prior_scale, loss, loss_param)
        self.location = location

    def _method(self) -> Method:
        location = checks.number("location", self.location)
        return ConjugateBayes.of(EXPONENTIAL, location=location, **self._settings())
