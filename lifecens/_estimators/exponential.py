"""Estimators for the exponential distribution."""

from typing import Any

from lifecens._data import checks
from lifecens._estimators.base import Estimator, parameter
from lifecens._methods import linear_estimates
from lifecens._methods.approximate_likelihood import FORMS, Approximate
from lifecens._methods.base import Method
from lifecens._methods.exponential_likelihood import ExponentialLikelihood
from lifecens._models.families import EXPONENTIAL


class ExponentialEstimator(Estimator):
    location_ = parameter("location")
    scale_ = parameter("scale")
    theta_ = parameter("location", "The papers' θ: the location.")
    sigma_ = parameter("scale", "The papers' σ: the scale.")


def _location(location: float | str | None, own_rule: str) -> dict[str, Any]:
    """A method's settings for a known location, or for a rule to estimate it."""
    if location is None or isinstance(location, str):
        rule = own_rule if location is None else location
        return {
            "rule": checks.choice(
                "location, if not a number,", rule, linear_estimates.LOCATION_RULES
            )
        }
    return {"location": location}


class ExponentialMLE(ExponentialEstimator):
    r"""Maximum likelihood for $F(t) = 1 - e^{-(t - \theta)/\sigma}$, under any censoring.

    When every failure's time is known, $\hat\theta$ is the first failure and $\hat\sigma$ the
    total time on test past it, divided by the number of failures.

    Parameters
    ----------
    location : float, optional
        A known $\theta$. Use 0 for the one-parameter exponential; by default it is estimated.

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


class ExponentialBLUE(ExponentialEstimator):
    r"""Best linear unbiased estimates: generalised least squares on the order statistics.

    With spacings $d_j$ of mean $\sigma a_j$ and variance $\sigma^2 b_j$,
    $\hat\sigma = \sum (a_j/b_j) d_j \big/ \sum a_j^2/b_j$.

    Parameters
    ----------
    location : float or {"blue", "minimum", "unbiased", "mre"}, optional
        A known $\theta$, or a rule whose estimate is put in as if it were known. The default is
        the joint BLUE, which is also the rule ``"blue"``.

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
        return linear_estimates.BestLinearUnbiased.of(
            EXPONENTIAL, **_location(self.location, "blue")
        )


class ExponentialSLE(ExponentialEstimator):
    r"""Simplified linear estimates: ordinary least squares of $x_j = \theta + \sigma h_j$.

    The $h_j$ are the expected standard exponential order statistics.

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
        return linear_estimates.SimplifiedLinear.of(EXPONENTIAL)


class ExponentialMRE(ExponentialEstimator):
    r"""Minimum risk estimates: the least mean squared error within two linear classes.

    The classes are $x_1 + d \sum (x_j - x_1)$ for $\theta$, and the location-free
    $a x_1 + b x_m + c \sum x_j$ for $\sigma$.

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
        return linear_estimates.MinimumRisk.of(EXPONENTIAL)


class ExponentialAMLE(ExponentialEstimator):
    r"""Approximate maximum likelihood: the score equation for $\sigma$ with tangents put in.

    Parameters
    ----------
    form : {"quadratic", "linear"}
        Tangents of each score term $\psi(z)$, or of each $z\psi(z)$. Prefer ``"linear"`` when
        failures are missed between observed ones: the quadratic form then loses efficiency.
    location : float or {"minimum", "unbiased", "mre", "blue"}, optional
        A known $\theta$, or the rule to estimate it. The default is ``"minimum"``.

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
