"""Maximum likelihood for the normal distribution."""

from lifecens._estimators.base import Estimator, parameter
from lifecens._methods.base import Method
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._models.families import NORMAL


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
