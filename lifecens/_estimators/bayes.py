"""Bayes estimators with an inverted gamma prior."""

from typing import Any

from lifecens._data import checks
from lifecens._estimators.exponential import ExponentialEstimator
from lifecens._estimators.rayleigh import RayleighEstimator
from lifecens._methods.base import Method
from lifecens._methods.conjugate_bayes import Bayes, Loss
from lifecens._models.families import EXPONENTIAL, RAYLEIGH

LOSSES = ("squared", "entropy", "linex")


def checked_loss(loss: Any, loss_param: Any) -> Loss:
    checks.choice("loss", loss, LOSSES)
    parameter = -1.0 if loss == "squared" else checks.number("loss_param", loss_param)
    if parameter == 0:
        raise ValueError(f"loss_param must not be 0 for {loss} loss, got {loss_param}")
    return Loss(loss == "linex", parameter)


class _Prior:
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
        loss = checked_loss(self.loss, self.loss_param)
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

    Examples
    --------
    >>> import lifecens as lc
    >>> model = lc.RayleighBayes(4, 3).fit(*lc.datasets.load_rayleigh_example())
    >>> print(round(model.lambda_, 6), model.survival(0.8).round(6))
    1.992417 0.714571
    """

    def _method(self) -> Method:
        return Bayes.of(RAYLEIGH, **self._settings())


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
        return Bayes.of(EXPONENTIAL, location=location, **self._settings())
