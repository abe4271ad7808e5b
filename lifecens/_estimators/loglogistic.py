"""Maximum likelihood for the loglogistic distribution."""

from lifecens._estimators.base import Estimator, coordinate, parameter
from lifecens._methods.base import Method
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._models.families import LOGLOGISTIC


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
