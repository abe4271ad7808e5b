"""Maximum likelihood for the gamma distribution."""

from typing import Any

from lifecens._estimators.base import parameter
from lifecens._estimators.later_setting import LaterSetting
from lifecens._estimators.threshold import ThresholdEstimator
from lifecens._methods.base import Method
from lifecens._methods.threshold_likelihood import likelihood_with
from lifecens._models.gamma import GAMMA


class GammaMLE(ThresholdEstimator):
    r"""Maximum likelihood for the density $\propto t^{k-1} e^{-t/\theta}$, under any censoring.

    Parameters
    ----------
    shape, scale : float, optional
        A known $k$ or $\theta$. By default both are estimated.
    location : float or None
        The threshold, before which no unit fails; $t$ is counted from it. ``None`` estimates it.

    Examples
    --------
    >>> import lifecens as lc
    >>> round(lc.GammaMLE().fit(*lc.datasets.load_insulating_fluid()).shape_, 4)
    0.6898
    """

    shape_ = parameter("shape")
    scale_ = parameter("scale")

    location: Any = LaterSetting(0)

    def __init__(
        self, shape: float | None = None, scale: float | None = None, location: float | None = 0
    ) -> None:
        self.shape = shape
        self.scale = scale
        self.location = location

    def _method(self) -> Method:
        return likelihood_with(GAMMA, self.location, shape=self.shape, scale=self.scale)
