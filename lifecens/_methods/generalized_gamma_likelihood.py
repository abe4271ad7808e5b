"""Maximum likelihood for the generalized gamma, whose likelihood may be highest at infinite q."""

import math
from dataclasses import dataclass

import numpy as np

from lifecens._data.caller import warn
from lifecens._data.errors import WeakResultWarning
from lifecens._data.sample import Sample
from lifecens._methods import newton
from lifecens._methods.base import quiet
from lifecens._methods.likelihood import Likelihood, log_likelihood
from lifecens._methods.maximum_likelihood import MaximumLikelihood, Rival, highest
from lifecens._models.distribution import Distribution
from lifecens._models.generalized_gamma import LARGEST_Q
from lifecens._models.parameter import Theta

_LIMITS = (
    "q runs to −∞ and the fit to a Pareto distribution, with no failures before a threshold",
    "q runs to +∞ and the fit to a power law, with no life past an end point",
)
_REMEDY = "The data do not determine three parameters; use WeibullMLE or LognormalMLE"


@dataclass(frozen=True)
class GeneralizedGammaLikelihood(MaximumLikelihood):
    def solve(self, y: Sample) -> Theta:
        return highest(self.climb_all(y, self.starts(y))).theta

    def rivals(self, y: Sample) -> list[Rival]:
        """The best fits at the two ends of q, starting with the end point at the data's."""
        _, log_spread, _ = self.starts(y)[0]
        rivals = []
        for q, end in ((-LARGEST_Q, y.first_failed()), (LARGEST_Q, y.last_working())):
            method, zero = MaximumLikelihood(self.family, (None, None, q)), 0 * log_spread
            theta: Theta = end + zero, log_spread - math.log(LARGEST_Q), q + zero
            for _ in range(2):  # rounding may keep so sharp a peak from being verified
                likelihood = Likelihood.around(Distribution(self.family, theta), y, method.free)
                last = newton.climb(likelihood, [zero, zero], 1e-3, iterations=60).last
                theta = likelihood.distribution(last.point).theta
            rivals.append(Rival(method, theta, {1: (-np.inf,) * 2, 2: (q * np.inf,) * 2}))
        return rivals

    def fit(self, sample: Sample) -> Distribution:
        estimate = super().fit(sample)
        with quiet():
            height, limit = self._higher_limit(y := self.lift(sample))
            gain = height - log_likelihood(estimate, y)
        if gain > 1e-6:
            warn(
                "This generalized gamma fit is only a local maximum: the log-likelihood is "
                f"{gain:.2g} higher where {limit}. {_REMEDY}",
                WeakResultWarning,
            )
        return estimate

    def why_not(self, sample: Sample) -> str:
        height, limit = self._higher_limit(self.lift(sample))
        if height == -np.inf:
            return super().why_not(sample)
        return f"the likelihood has no maximum, but is highest where {limit}. {_REMEDY}"

    def _higher_limit(self, y: Sample) -> tuple[float, str]:
        fits = (Distribution(self.family, rival.theta) for rival in self.rivals(y))
        heights = [float(np.fmax(log_likelihood(fit, y), -np.inf)) for fit in fits]
        return max(zip(heights, _LIMITS, strict=True))
