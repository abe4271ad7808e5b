"""Equal-tailed intervals of a Bayes estimator's posterior."""

import numpy as np

from lifecens._inference.intervals.request import Bounds, Request, between
from lifecens._methods.conjugate_bayes import Bayes
from lifecens._models.location_scale import with_hazard_times


def bounds(request: Request) -> Bounds:
    fit, targets, level, _ = request
    method = fit.method
    if not isinstance(method, Bayes):
        raise ValueError("method='credible' needs a prior: use RayleighBayes or ExponentialBayes")
    posterior = method.posterior(fit.y)
    rates = np.stack([posterior.quantile(p) for p in level.levels], axis=-1)
    return between(with_hazard_times(method.unit_rate, rates), targets), "equal-tailed posterior"


def automatic(request: Request) -> str | None:
    return None if request.fit.method.frequentist else ""
