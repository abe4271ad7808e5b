"""Maximum likelihood for the logistic distribution."""

from lifecens._estimators.base import Estimator, parameter
from lifecens._methods.base import Method
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._models.families import LOGISTIC


class LogisticMLE(Estimator):
    r"""Maximum likelihood for $F(t) = 1/(1 + e^{-(t - \mu)/\sigma})$, under any censoring.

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
