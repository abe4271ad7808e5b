"""Prentice's generalized gamma family, with θ = (μ, log σ, q).

Log life is μ + σw, where exp(qw)/q² is a gamma variate of shape 1/q². As q passes through 0, w
passes smoothly through the standard normal distribution.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from lifecens._core.arrays import Values
from lifecens._core.data.sample import Sample, remembered, thinned
from lifecens._core.errors import say
from lifecens._core.fit import Fit
from lifecens._core.methods.likelihood import Likelihood, log_likelihood
from lifecens._core.methods.method import COARSE_ROWS, MaximumLikelihood, OtherPeak
from lifecens._core.models.model import (
    DIFFERENCE,
    Distribution,
    Fixed,
    Parameter,
    Step,
    StepLimits,
    Theta,
)
from lifecens._core.numerics import newton
from lifecens._estimators.families import prentice
from lifecens._estimators.families.shaped import Shaped

# This q stands for infinity, where the family becomes a power law with an end point.
LARGEST_Q = 60.0


@dataclass(frozen=True)
class GeneralizedGamma(Shaped):
    """The generalized gamma distribution, as a model of log time."""

    name = "generalized gamma"
    parameters = (Parameter("mu", 0), Parameter("sigma", 1, "exp"), Parameter("q", 2))

    def logpdf(self, theta: Theta, y: Values) -> Values:
        return prentice.logpdf(theta[2], _standardised(theta, y)) - theta[1]

    def density_slopes(self, theta: Theta, y: Values) -> tuple[Values, Values]:
        w, q, rate = _standardised(theta, y), theta[2], np.exp(-theta[1])
        growth = np.expm1(q * w)
        return -rate * np.where(q == 0, w, growth / q), -rate * rate * (1 + growth)

    def logsf(self, theta: Theta, y: Values) -> Values:
        return prentice.logsf(theta[2], _standardised(theta, y))

    def logcdf(self, theta: Theta, y: Values) -> Values:
        return prentice.logsf(-theta[2], -_standardised(theta, y))

    def log_hazard(self, theta: Theta, y: Values) -> Values:
        y = np.clip(y, -1e6, 1e6)  # far enough to give the limits at times 0 and infinity
        return prentice.log_hazard(theta[2], _standardised(theta, y)) - theta[1] - y

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        return theta[0] + np.exp(theta[1]) * prentice.at_hazard(theta[2], hazard)

    def mean(self, theta: Theta) -> Values:
        return theta[0] + prentice.log_mgf(theta[2], np.exp(theta[1]))

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        """The Weibull pilot itself, and a lognormal with its quantile and slope at p."""
        mu, sigma = pilot.theta
        hazard, z = -np.log1p(-p), special.ndtri(p)
        spread = sigma * np.exp(hazard - z * z / 2) / (hazard * math.sqrt(2 * math.pi))
        lognormal = mu + sigma * np.log(hazard) - spread * z, np.log(spread), 0.0
        return [(mu, np.log(sigma), 1.0), lognormal]

    def valid(self, theta: Theta) -> Values:
        return super().valid(theta) & (abs(theta[2]) <= LARGEST_Q)

    def units(self, origin: Theta) -> Sequence[Values]:
        stretch = np.hypot(1, origin[2])  # one tail steepens in proportion to q
        return np.exp(origin[1]) / stretch, 1.0, stretch

    def move(self, origin: Theta, step: Step) -> Theta:
        """A step moves arcsinh q, since σq tends to a constant as q runs to infinity."""
        mu, log_sigma, _ = super().move(origin, step)
        return mu, log_sigma, np.sinh(np.arcsinh(origin[2]) + step[2])

    def reach(self, step: Step) -> Sequence[Values]:
        return 2 + abs(step[0]) / 2, 1.0, 1.0

    def step_limits(self, origin: Theta) -> dict[int, StepLimits]:
        edge, here = math.asinh(LARGEST_Q), np.arcsinh(origin[2])
        return {2: (-edge - here, edge - here)}

    def widths(self, origin: Theta, step: Step) -> Sequence[Values]:
        return [DIFFERENCE / 2] * len(step)


def _standardised(theta: Theta, y: Values) -> Values:
    return (y - theta[0]) * np.exp(-theta[1])


GENERALIZED_GAMMA = GeneralizedGamma()


# --------------------------------------------------------------------------------------------------
# Maximum likelihood for the generalized gamma, whose likelihood may be highest at infinite q.


_LIMITS = (
    "q runs to −∞ and the fit to a Pareto distribution, with no failures before a threshold",
    "q runs to +∞ and the fit to a power law, with no life past an end point",
)
_REMEDY = say("The data do not determine three parameters; use `WeibullMLE` or `LognormalMLE`")


@dataclass(frozen=True)
class GeneralizedGammaLikelihood(MaximumLikelihood):
    """Maximum likelihood that also compares its maximum with the limits at infinite q."""

    judges_its_fit = True

    def other_peaks(self, y: Sample) -> list[OtherPeak]:
        return _remembered_limits(self, y)

    def _limits(self, y: Sample) -> list[OtherPeak]:
        """The best fits at the two limits of q, started with the end point at the data's edge."""
        starts, other_peaks = self.starts(y), []
        log_spread = starts[0][1]
        if not y.batch_shape and y.size > 8 * COARSE_ROWS and self._limits_are_far(y, starts):
            return []
        for q, end in ((-LARGEST_Q, y.first_failed()), (LARGEST_Q, y.last_working())):
            method, zero = MaximumLikelihood(self.family, (None, None, q)), 0 * log_spread
            theta: Theta = end + zero, log_spread - math.log(LARGEST_Q), q + zero
            for _ in range(2):  # rounding may keep so sharp a peak from being verified
                likelihood = Likelihood.around(Distribution(self.family, theta), y, method.free)
                last = newton.climb(likelihood, [zero, zero], 1e-3, iterations=60).last
                theta = likelihood.distribution(last.point).theta
            other_peaks.append(OtherPeak(method, theta, {1: (-np.inf,) * 2, 2: (q * np.inf,) * 2}))
        return other_peaks

    def _limits_are_far(self, y: Sample, starts: list[Theta]) -> bool:
        """Whether a few rows of a long sample show that both limits fit far worse than a start."""
        coarse = thinned(y, 2 * COARSE_ROWS)
        height = np.nanmax([log_likelihood(self.family.member(start), coarse) for start in starts])
        gap = height - self._higher_limit(coarse)[0]
        return bool(np.inf > gap > 10 * y.failures / min(y.failures, 2 * COARSE_ROWS) + 32)

    def cautions(self, fit: Fit) -> list[str]:
        height, limit = self._higher_limit(fit.y)
        if not (gain := height - fit.log_likelihood()) > 1e-6:
            return []
        return [
            say(
                "This generalized gamma fit is only a local maximum: the log-likelihood is {:.2g} "
                "higher where {}. {}",
                gain,
                limit,
                _REMEDY,
            )
        ]

    def why_not(self, sample: Sample) -> str:
        height, limit = self._higher_limit(self.on_model_scale(sample))
        if height == -np.inf:
            return super().why_not(sample)
        return say("the likelihood has no maximum, but is highest where {}. {}", limit, _REMEDY)

    def _higher_limit(self, y: Sample) -> tuple[float, str]:
        fits = (Distribution(self.family, peak.theta) for peak in self.other_peaks(y))
        heights = [float(np.fmax(log_likelihood(fit, y), -np.inf)) for fit in fits]
        return max(zip(heights, _LIMITS, strict=False), default=(-np.inf, ""))


_remembered_limits = remembered(GeneralizedGammaLikelihood._limits, 4)  # Every bound asks again.
