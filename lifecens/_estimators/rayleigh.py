"""Maximum likelihood for the Rayleigh distribution, and its attributes."""

import math

from lifecens._estimators.base import Estimator, parameter
from lifecens._methods.base import Method
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._models.families import RAYLEIGH


class RayleighEstimator(Estimator):
    lambda_ = parameter("lambda")

    @property
    def sigma_(self) -> float:
        """The usual Rayleigh scale, √(λ/2)."""
        return math.sqrt(self.lambda_ / 2)


class RayleighMLE(RayleighEstimator):
    r"""Maximum likelihood for $F(t) = 1 - e^{-t^2/\lambda}$, under any censoring.

    When every failure's time is known, $\hat\lambda$ is the sum of all units' squared times,
    divided by the number of failures.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.RayleighMLE().fit(*lc.datasets.load_rayleigh_example()).lambda_, 6)
    2.1909
    """

    def _method(self) -> Method:
        return MaximumLikelihood.of(RAYLEIGH)
