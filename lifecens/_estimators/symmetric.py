"""Maximum likelihood for the families built on the normal and the logistic distribution."""

from lifecens._core.families import LOGLOGISTIC, LOGNORMAL, NORMAL
from lifecens._estimators.base import Estimator, coordinate, parameter
from lifecens._methods.base import Method
from lifecens._methods.mle import MaximumLikelihood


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


class LoglogisticMLE(Estimator):
    r"""Maximum likelihood for $F(t) = 1/(1 + (t/\text{scale})^{-\text{shape}})$, any censoring.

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

    def _method(self) -> Method:
        return MaximumLikelihood.of(LOGLOGISTIC)


class NormalMLE(Estimator):
    r"""Maximum likelihood for $F(t) = \Phi((t - \mu)/\sigma)$, under any censoring.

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
