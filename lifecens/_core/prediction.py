"""Prediction intervals that include the uncertainty of the parameters.

The future time, measured in the fitted model, is a pivot. Given one draw of the estimates its
distribution is known, so only the estimates are integrated out, or else simulated. Most
models without pivots are left to `predictive`.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from lifecens._core import checks, pivots
from lifecens._core.arrays import Array, Values
from lifecens._core.errors import EstimationError
from lifecens._core.intervals.conditional import predictive_end, where_average_is
from lifecens._core.intervals.exact import (
    MOST_INTEGRATED,
    conditional_density,
    is_own_quadrature,
    quadrature_note,
    total_hazard,
)
from lifecens._core.intervals.request import Intervals, Level
from lifecens._core.methods.method import Bayesian
from lifecens._core.models.location_scale import relative_to, with_hazard_times
from lifecens._core.models.model import Distribution, Theta
from lifecens._core.predictive import Later, confidence_bounds_serve, from_confidence_bounds
from lifecens._core.simulation import report_failures

if TYPE_CHECKING:
    from lifecens._core.fit import Fit

_MANY_FAILURES, _NORMAL_DRAWS = 2000, 4096
_REFITS_PER_TAIL = 10  # Few suffice for a new unit, whose chance varies little between them.


class Draws(NamedTuple):
    """Estimates that a truth might give, with their weights, and the y at which each test ended."""

    truth: Theta
    estimates: Theta
    ends: Values
    weights: Array
    method: str
    note: str
    per_tail: int = 0  # if they are simulated: how many a tail needs


def predict(fit: Fit, level: Level, failure: Any) -> tuple[str, Intervals]:
    """The label and the bounds, for a new unit or for a later failure of the same test."""
    if any(r.window is not None and np.isfinite(r.window[1]).any() for r in fit.sample.blocks):
        # The replicates that have no estimate would be those that speak for a long life.
        raise ValueError(
            "Data with horizons give no prediction interval, since they leave out the long "
            "lives; bound a quantile instead, as in conf_int(targets=Quantile(0.05))"
        )
    later = None if failure is None else _later_failure(fit, failure)
    label, start = "new unit", fit.method.floor
    if later is not None:
        label, start = f"failure {later.rank} of {later.running} running", later.start
    found = _bounds(fit, level, later)
    return label, found._replace(bounds=level.open(found.bounds, np.array([start, np.inf])))


def _bounds(fit: Fit, level: Level, later: Later | None) -> Intervals:
    if _needs_quadrature(fit, level, later):
        method, note = "exact", quadrature_note(fit)
        ends = _by_quadrature(fit, level, later)
    elif (draws := _draws(fit, level, later)) is None:
        return from_confidence_bounds(fit, level, later)
    else:
        method, note, ends = draws.method, draws.note, _by_draws(fit, level, later, draws)
        if len(draws.weights) * level.tail < draws.per_tail:
            method, note = "bootstrap", f"{note}; too few to reach this tail, which is extrapolated"
    bounds, moved = fit.method.family.to_time(np.array(ends).T)
    return Intervals(bounds, method, note, None if (bounds == moved).all() else abs(moved - bounds))


def _has_gamma_rate(fit: Fit, memoryless: bool) -> bool:
    return bool(pivots.chi_square_failures(fit)) and (fit.method.regular or memoryless)


def _needs_quadrature(fit: Fit, level: Level, later: Later | None) -> bool:
    """For maximum likelihood, and for any estimator whose pivots do not reach the tail."""
    design = fit.sample.design
    if design is None or not (fit.method.equivariant and fit.method.free):
        return False
    if design.failures > MOST_INTEGRATED or _has_gamma_rate(fit, later is not None):
        return False
    reached = pivots.affordable_replay(fit)[1] * level.tail >= pivots.DRAWS_PER_TAIL
    return is_own_quadrature(fit) or not reached


def _by_quadrature(fit: Fit, level: Level, later: Later | None) -> list[tuple[float, float]]:
    """For each bound, by quadrature: its y, and that y moved by its numerical error."""
    density = conditional_density(fit, level.tail)
    standard, (mu, sigma) = fit.method.family.standard, fit.distribution.theta
    end = 0.0 if later is None else fit.distribution.z(later.start)

    def chance(sign: int, a: Array, b: Array, x: float) -> Array:
        """The standardised time is x for a new unit, and exp(x) past the end for the others."""
        if later is None:
            return np.exp((standard.logcdf if sign > 0 else standard.logsf)(b * x - a))
        z = b * end - a
        return later.chance(standard.logsf(z) - standard.logsf(z + b * np.exp(x)), sign)

    def y(x: float) -> float:
        return mu + sigma * (x if later is None else end + np.exp(x))

    found = (predictive_end(density, partial(chance, sign), sign) for sign in (1, -1))
    return [(y(x), y(x + error)) for x, error in found]


def _by_draws(
    fit: Fit, level: Level, later: Later | None, draws: Draws
) -> list[tuple[float, float]]:
    """For each bound, by averaging over draws: its y, and that y moved by its standard error."""
    family, theta = fit.distribution
    truth, estimates, ends, weights = draws[:4]
    fitted_end, true_end = -family.logsf(estimates, ends), -family.logsf(truth, ends)

    def chance(sign: int, x: float) -> Array:
        """x is a new unit's height on the fitted line, or the log growth of the fitted hazard."""
        if later is None:
            log_tail = family.logcdf if sign > 0 else family.logsf
            return np.exp(log_tail(truth, family.at_z(estimates, x)))
        time = family.at_hazard(estimates, fitted_end + np.exp(x))
        return later.chance(-family.logsf(truth, time) - true_end, sign)

    def y(x: float) -> float:
        if later is None:
            return family.at_z(theta, x)
        return family.at_hazard(theta, fit.distribution.cumulative_hazard(later.start) + np.exp(x))

    def bound(sign: int) -> tuple[float, float]:
        x = moved = where_average_is(level.tail, partial(chance, sign), weights, sign)
        if draws.per_tail and np.isfinite(x):
            noise = chance(sign, x).std() / np.sqrt(len(weights))
            moved = where_average_is(level.tail + noise, partial(chance, sign), weights, sign, x)
        return y(x), y(moved)

    return [bound(1), bound(-1)]


def _later_failure(fit: Fit, failure: Any) -> Later:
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
    return Later(int(failure), running, group_size, float(sample.last_working()))


def _draws(fit: Fit, level: Level, later: Later | None) -> Draws | None:
    """Choose what to average over: a posterior, a gamma rate, normal draws or a simulation."""
    method, estimate = fit.method, fit.distribution
    if isinstance(method, Bayesian):  # Here the estimate is the one at hand, and the truth varies.
        lives, weights = method.nodes(method.posterior(fit.y), sharp=later is not None)
        end = 0.0 if later is None else method.family.to_y(later.start)
        return Draws(lives.theta, estimate.theta, end, weights, "credible", "posterior predictive")
    if not (method.free or method.equivariant):
        end = np.full(1, method.family.to_y(fit.sample.last_working()))
        known = tuple(np.full(1, entry) for entry in estimate.theta)
        return Draws(known, known, end, np.ones(1), "exact", "no parameter is estimated")
    if not _has_gamma_rate(fit, later is not None):
        return (later is None and _normal_draws(fit)) or _simulated_draws(fit, level, later)
    failures = pivots.chi_square_failures(fit)
    rates, weights = _gamma_nodes(failures, total_hazard(fit))
    truths = with_hazard_times(estimate, rates)
    mu, sigma = np.broadcast_arrays(*relative_to(estimate, truths))
    return Draws((0.0, 1.0), (mu, sigma), mu + sigma, weights, "exact", "chi-square distribution")


def _gamma_nodes(shape: float, rate: float) -> tuple[Array, Array]:
    """Values of a gamma variate and their weights, reaching far into its slow lower tail."""
    x = np.arange(-11, 6, 1 / 16)
    logs = np.log(shape / rate) + min(shape**-0.5, 1) * np.sinh(x)
    values = np.exp(logs)
    log_weights = special.log_softmax(shape * logs - rate * values + np.log(np.cosh(x)))
    kept = (log_weights > -700) & (values > 1e-300)
    return values[kept], np.exp(log_weights[kept])


def _normal_draws(fit: Fit) -> Draws | None:
    """With very many failures the estimates are nearly normal, and need no refitting."""
    method, sample, estimate = fit
    likelihood = method.maximises_likelihood and method.regular and method.free
    if not likelihood or sample.design is not None or sample.failures <= _MANY_FAILURES:
        return None
    matrix = fit.covariance()[0]
    if not np.isfinite(matrix).all() or estimate.family.step_limits(estimate.theta):
        return None
    rng = np.random.default_rng(0)
    steps = rng.multivariate_normal(np.zeros(len(matrix)), matrix, _NORMAL_DRAWS // 2).T
    estimates = estimate.moved([*np.hstack([steps, -steps])]).theta
    note = f"asymptotic, since the sample is large (over {_MANY_FAILURES:,} failures)"
    weights = np.full(_NORMAL_DRAWS, 1 / _NORMAL_DRAWS)
    return Draws(estimate.theta, estimates, np.nan, weights, "wald-log", note)


def _simulated_draws(fit: Fit, level: Level, later: Later | None) -> Draws | None:
    """Simulate the estimates, unless confidence bounds serve better."""
    truth: Theta
    per_tail = pivots.DRAWS_PER_TAIL
    if fit.method.equivariant:
        mu, sigma, ends, failed = pivots.affordable(fit)
        truth, estimates = (0.0, 1.0), Distribution(fit.method.family, (mu, sigma))
    elif confidence_bounds_serve(fit):
        return None
    else:
        per_tail = _REFITS_PER_TAIL if later is None else per_tail
        estimates, times, failed = pivots.refitted(fit, per_tail / level.tail)
        truth, ends = fit.distribution.theta, fit.method.family.to_y(times)
    count = len(ends)
    if fit.method.equivariant and fit.sample.design is not None:
        name, note = "exact", f"{count:,} simulated pivots"
    else:
        report_failures(failed, count + failed, "the model")
        name, note = "bootstrap", f"approximate, from {count:,} replicates"
    return Draws(truth, estimates.theta, ends, np.full(count, 1 / count), name, note, per_tail)
