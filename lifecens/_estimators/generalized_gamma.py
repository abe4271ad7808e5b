"""Maximum likelihood for the generalized gamma distribution."""

from lifecens._estimators.base import Estimator, parameter
from lifecens._methods.base import Method
from lifecens._methods.generalized_gamma_likelihood import GeneralizedGammaLikelihood
from lifecens._models.generalized_gamma import GENERALIZED_GAMMA


class GeneralizedGammaMLE(Estimator):
    r"""Maximum likelihood for Prentice's generalized gamma distribution, under any censoring.

    Log life is $\mu + \sigma W$, where $e^{qW}/q^2$ is a gamma variate of shape $1/q^2$. It is the
    Weibull at $q = 1$, the lognormal at $q = 0$ and the gamma at $q = \sigma$, so an interval for
    ``q`` shows which of them the data allow.

    With few failures the likelihood often rises all the way to infinite $q$, and ``fit`` raises
    `EstimationError`. A local maximum below that limit comes with a `WeakResultWarning`.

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
