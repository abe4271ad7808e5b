"""The generalized gamma with covariates, whose likelihood may also be highest at infinite q."""

import math
from dataclasses import dataclass

import numpy as np

from lifecens._data.sample import Sample
from lifecens._methods import newton
from lifecens._methods.generalized_gamma_likelihood import GeneralizedGammaLikelihood
from lifecens._methods.likelihood import Likelihood
from lifecens._methods.maximum_likelihood import MaximumLikelihood, Rival
from lifecens._methods.regression_likelihood import RegressionLikelihood, less
from lifecens._models.distribution import Distribution
from lifecens._models.generalized_gamma import LARGEST_Q


@dataclass(frozen=True)
class GeneralizedGammaRegression(GeneralizedGammaLikelihood, RegressionLikelihood):
    def rivals(self, y: Sample) -> list[Rival]:
        """The best fits at the two ends of q, where the plane of μ rests on the outermost units.

        They are approached by stages, since a plane can hardly turn against so steep a tail.
        """
        weibull, axis, rivals = self.starts(y)[0], len(self.fixed) - 1, []
        for sign in (-1, 1):
            *plane, log_sigma, q = weibull
            zero = 0 * log_sigma
            for size in (LARGEST_Q / 16, LARGEST_Q / 4, LARGEST_Q):
                rest = less(y, plane)
                plane[0] = plane[0] + (rest.last_working() if sign > 0 else rest.first_failed())
                start = *plane, log_sigma + np.log(abs(q)) - math.log(size), sign * size + zero
                likelihood = Likelihood.around(Distribution(self.family, start), y, self.free[:-1])
                last = newton.climb(likelihood, [zero] * len(likelihood.free), 1e-3, 60).last
                *plane, log_sigma, q = theta = likelihood.distribution(last.point).theta
            method = MaximumLikelihood(self.family, (*self.fixed[:-1], sign * LARGEST_Q))
            links = {axis - 1: (-np.inf, -np.inf), axis: (sign * np.inf, sign * np.inf)}
            rivals.append(Rival(method, theta, links))
        return rivals
