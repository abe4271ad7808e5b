"""Maximum likelihood for the lognormal distribution."""

from lifecens._estimators.base import Estimator, parameter
from lifecens._methods.base import Method
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._models.families import LOGNORMAL


class LognormalMLE(Estimator):
    r"""Maximum likelihood for $F(t) = \Phi((\log t - \mu)/\sigma)$, under any censoring.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.LognormalMLE().fit(*lc.datasets.load_diesel_fans()).sigma_, 4)
    1.6796
    """

    mu_ = parameter("mu")
    sigma_ = parameter("sigma")

    def _method(self) -> Method:
        return MaximumLikelihood.of(LOGNORMAL)
