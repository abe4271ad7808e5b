"""Prediction intervals that include the uncertainty of the parameters.

The future time, measured in the fitted model, is a pivot. Given one draw of the estimates its
distribution is known, so only the estimates are simulated, or integrated where they are gamma.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, special

from lifecens._data import checks
from lifecens._data.arrays import Array, dot
from lifecens._data.errors import EstimationError
from lifecens._inference import exact, pivots
from lifecens._inference.fit import Fit
from lifecens._inference.levels import Intervals, Level
from lifecens._inference.resampling import runner
from lifecens._methods.conjugate_bayes import Bayes
from lifecens._methods.rate_posterior import Posterior

# Brackets for the search, on an arcsinh scale. The last is beyond any time that a float can hold.
_REACHES = (2.5, 6.0, 60.0)


def predict(fit: Fit, level: Level, failure: Any) -> tuple[str, Intervals]:
    """The label and the bounds, for a new unit or for a later failure of the same test."""
    member, standard = fit.distribution, fit.method.family.standard
    later = None if failure is None else _later_failure(fit, failure)
    draws, weights, method, note = _draws(fit, memoryless=later is not None)

    if later is None:
        label, start = "new unit", fit.method.floor
        z = _solve(lambda z: standard.logcdf(draws.mu + draws.sigma * z), weights, level)
    else:
        rank, running, group_size, start = later
        label = f"failure {rank} of {running} running"
        fitted_end = -standard.logsf((draws.last - draws.mu) / draws.sigma)

        def log_chance(log_hazard: float) -> Array:
            """That the failure comes before the fitted cumulative hazard has grown this much."""
            z = draws.mu + draws.sigma * standard.at_hazard(fitted_end + np.exp(log_hazard))
            grown = np.maximum(standard.logsf(draws.last) - standard.logsf(z), 0)
            return np.log(special.betainc(rank, running - rank + 1, -np.expm1(-group_size * grown)))

        growth = np.exp(_solve(log_chance, weights, level))
        z = standard.at_hazard(member.cumulative_hazard(start) + growth)
    bounds = member.family.to_time(member.mu + member.sigma * z)
    return label, Intervals(level.open(bounds, np.array([start, np.inf])), method, note)


def _solve(log_chance: Callable[[float], Array], weights: Array, level: Level) -> Array:
    """Where the average chance reaches each level; infinite if it never does."""

    def root(probability: float) -> float:
        @cache
        def excess(x: float) -> float:
            return float(dot(np.exp(log_chance(np.sinh(x))), weights)) - probability

        for reach in _REACHES:
            if excess(-reach) <= 0 <= excess(reach):
                return float(np.sinh(optimize.brentq(excess, -reach, reach, xtol=1e-12)))
        return np.inf if probability > 0.5 else -np.inf

    return np.array([root(p) for p in level.levels])


def _later_failure(fit: Fit, failure: Any) -> tuple[int, int, int, float]:
    """Its rank, the units or groups still running, their size, and when the test stopped."""
    sample, scheme = fit.sample, fit.sample.scheme
    if scheme is None:
        raise ValueError(
            "A later failure can be predicted only for a test with a scheme, whose running units "
            "all have one age; for these data, predict a new unit with failure=None"
        )
    group_size = scheme._group_size
    left = sample.survived.units if sample.design is None else sample.design.removed[-1]
    running = int(left) // group_size
    if not running:
        raise EstimationError(f"{scheme._brief()} leaves no unit running, so none fails later")
    if isinstance(failure, str):
        checks.choice("failure, if not a number,", failure, ("last",))
        failure = running
    if checks.whole("failure", failure) > running:
        raise ValueError(
            f"failure counts from the end of the test (1 is the next), so it must be at most the "
            f"{running} still running; got {failure}"
        )
    return int(failure), running, group_size, float(sample.last_working())


def _draws(fit: Fit, memoryless: bool) -> tuple[pivots.Pivots, Array, str, str]:
    """Pivots with their weights, the name of the method, and a note."""
    method, member = fit.method, fit.distribution
    failures = pivots.chi_square_failures(fit)
    if isinstance(method, Bayes):
        rates, log_weights = method.posterior(fit.y).nodes()
        truths, name, note = method.unit_rate, "credible", "posterior predictive"
    elif failures and (method.regular or memoryless):
        rates, log_weights = Posterior(failures, exact.total_hazard(fit)).nodes()
        truths, name, note = member, "exact", "chi-square distribution"
    else:
        draws = pivots.affordable(fit)
        count = len(draws.mu)
        weights = np.full(count, 1 / count)
        if fit.sample.design is not None:
            return draws, weights, "exact", f"{count:,} simulated pivots"
        runner.report_failures(draws.failed, count + draws.failed, "the model", stacklevel=5)
        return draws, weights, "bootstrap", f"approximate, from {count:,} replicates"
    kept = (log_weights > -700) & (rates > 1e-300)
    _, mu, sigma = truths.with_hazard_times(rates[kept])
    mu0, sigma0 = np.broadcast_arrays((member.mu - mu) / sigma, member.sigma / sigma)
    weights = np.exp(log_weights[kept])
    return pivots.Pivots(mu0, sigma0, mu0 + sigma0), weights, name, note
