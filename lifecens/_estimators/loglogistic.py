"""Maximum likelihood for the loglogistic distribution."""

from typing import Any

from lifecens._estimators.base import coordinate, parameter
from lifecens._estimators.later_setting import LaterSetting
from lifecens._estimators.threshold import ThresholdEstimator
from lifecens._methods.base import Method
from lifecens._methods.threshold_likelihood import likelihood_with
from lifecens._models.families import LOGLOGISTIC


class LoglogisticMLE(ThresholdEstimator):
    r"""Maximum likelihood for $F(t) = 1/(1 + (t/\text{scale})^{-\text{shape}})$, any censoring.

    Parameters
    ----------
    location : float or None
        The threshold, before which no unit fails; $t$ is counted from it. ``None`` estimates it.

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

    location: Any = LaterSetting(0)

    def __init__(self, location: float | None = 0) -> None:
        self.location = location

    def _method(self) -> Method:
        return likelihood_with(LOGLOGISTIC, self.location)
