"""Prediction intervals that include the uncertainty of the parameters.

The future time, measured in the fitted model, is a pivot. Given one draw of the estimates its
distribution is known, so only the estimates are simulated, or integrated where they are gamma.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from lifecens._data import checks
from lifecens._data.arrays import Array, Values, dot
from lifecens._data.errors import EstimationError
from lifecens._inference import pivots
from lifecens._inference.fit import Fit
from lifecens._inference.intervals import total_time
from lifecens._inference.intervals.levels import Intervals, Level
from lifecens._inference.resampling import runner
from lifecens._methods.conjugate_bayes import Bayes
from lifecens._methods.rate_posterior import Posterior
from lifecens._models.distribution import Distribution
from lifecens._models.location_scale import relative_to, with_hazard_times
from lifecens._models.parameter import Theta

# Brackets for the search, on an arcsinh scale. The last is beyond any time that a float can hold.
_REACHES = (2.5, 6.0, 60.0)


class Draws(NamedTuple):
    """Estimates that a truth might give, with their weights, and the y at which each test ended."""

    truth: Theta
    estimates: Theta
    ends: Values
    weights: Array
    method: str
    note: str


def predict(fit: Fit, level: Level, failure: Any) -> tuple[str, Intervals]:
    """The label and the bounds, for a new unit or for a later failure of the same test."""
    family, theta = fit.distribution
    later = None if failure is None else _later_failure(fit, failure)
    truth, estimates, ends, weights, method, note = _draws(fit, memoryless=later is not None)

    if later is None:
        label, start = "new unit", fit.method.floor
        z = _solve(lambda z: family.logcdf(truth, family.at_z(estimates, z)), weights, level)
        y = family.at_z(theta, z)
    else:
        rank, running, group_size, start = later
        label = f"failure {rank} of {running} running"
        fitted_end, true_end = -family.logsf(estimates, ends), -family.logsf(truth, ends)

        def log_chance(log_hazard: float) -> Array:
            """That the failure comes before the fitted cumulative hazard has grown this much."""
            y = family.at_hazard(estimates, fitted_end + np.exp(log_hazard))
            grown = np.maximum(-family.logsf(truth, y) - true_end, 0)
            return np.log(special.betainc(rank, running - rank + 1, -np.expm1(-group_size * grown)))

        growth = np.exp(_solve(log_chance, weights, level))
        y = family.at_hazard(theta, fit.distribution.cumulative_hazard(start) + growth)
    return label, Intervals(level.open(family.to_time(y), np.array([start, np.inf])), method, note)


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


def _draws(fit: Fit, memoryless: bool) -> Draws:
    method, estimate = fit.method, fit.distribution
    failures = pivots.chi_square_failures(fit)
    if isinstance(method, Bayes):
        rates, log_weights = method.posterior(fit.y).nodes()
        base, name, note = method.unit_rate, "credible", "posterior predictive"
    elif failures and (method.regular or memoryless):
        rates, log_weights = Posterior(failures, total_time.total_hazard(fit)).nodes()
        base, name, note = estimate, "exact", "chi-square distribution"
    else:
        return _simulated_draws(fit)
    kept = (log_weights > -700) & (rates > 1e-300)
    mu, sigma = np.broadcast_arrays(*relative_to(estimate, with_hazard_times(base, rates[kept])))
    return Draws((0.0, 1.0), (mu, sigma), mu + sigma, np.exp(log_weights[kept]), name, note)


def _simulated_draws(fit: Fit) -> Draws:
    truth: Theta
    if fit.method.equivariant:
        mu, sigma, ends, failed = pivots.affordable(fit)
        truth, estimates = (0.0, 1.0), Distribution(fit.method.family, (mu, sigma))
    else:
        estimates, times, failed = pivots.refitted(fit)
        truth, ends = fit.distribution.theta, fit.method.family.to_y(times)
    count = len(ends)
    if fit.method.equivariant and fit.sample.design is not None:
        name, note = "exact", f"{count:,} simulated pivots"
    else:
        runner.report_failures(failed, count + failed, "the model", stacklevel=6)
        name, note = "bootstrap", f"approximate, from {count:,} replicates"
    return Draws(truth, estimates.theta, ends, np.full(count, 1 / count), name, note)
