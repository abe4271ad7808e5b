"""Maximum likelihood for the smallest extreme value distribution."""

from lifecens._estimators.base import Estimator, parameter
from lifecens._methods.base import Method
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._models.families import GUMBEL


class GumbelMLE(Estimator):
    r"""Maximum likelihood for $F(t) = 1 - \exp(-e^{(t - \mu)/\sigma})$, under any censoring.

    This is the smallest extreme value distribution, SciPy's ``gumbel_l``.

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
