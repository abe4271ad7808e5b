"""Equal-tailed intervals of a Bayes estimator's posterior."""

from lifecens._inference.intervals.request import Bounds, Request, from_links
from lifecens._methods.bayesian import Bayesian


def bounds(request: Request) -> Bounds:
    fit, targets, level, _ = request
    method = fit.method
    if not isinstance(method, Bayesian):
        raise ValueError("method='credible' needs a prior: use Bayes(estimator, priors)")
    links = method.ends(method.posterior(fit.y), [target._link for target in targets], level.tail)
    return from_links(fit, targets, links), "equal-tailed posterior"


def automatic(request: Request) -> str | None:
    return None if request.fit.method.frequentist else ""
