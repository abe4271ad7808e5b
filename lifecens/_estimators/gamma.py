"""Maximum likelihood for the gamma distribution."""

from lifecens._estimators.base import Estimator, parameter
from lifecens._methods.base import Method
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._models.gamma import GAMMA


class GammaMLE(Estimator):
    r"""Maximum likelihood for the density $\propto t^{k-1} e^{-t/\theta}$, under any censoring.

    Parameters
    ----------
    shape, scale : float, optional
        A known $k$ or $\theta$. By default both are estimated.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.GammaMLE().fit(*lc.datasets.load_insulating_fluid()).shape_, 4)
    0.6898
    """

    shape_ = parameter("shape")
    scale_ = parameter("scale")

    def __init__(self, shape: float | None = None, scale: float | None = None) -> None:
        self.shape = shape
        self.scale = scale

    def _method(self) -> Method:
        return MaximumLikelihood.of(GAMMA, shape=self.shape, scale=self.scale)
