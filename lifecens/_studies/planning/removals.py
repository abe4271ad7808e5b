"""Search for the best removals of a progressive test."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from lifecens._core import checks
from lifecens._core.arrays import Array, quiet
from lifecens._core.data.distributions import frozen
from lifecens._core.data.schemes import ProgressiveTypeII, TypeII
from lifecens._core.errors import EstimationError
from lifecens._core.estimator import Estimator
from lifecens._core.storable import storable
from lifecens._core.targets import Target
from lifecens._estimators.families.location_scale import as_life_distribution
from lifecens._studies.planning.precision import Goal, mix, overall_ranks, rank_means

MAX_UNITS = 300
MAX_EXHAUSTIVE = 50_000


@storable
class RemovalPlan(NamedTuple):
    """The best progressive test that a search found.

    Attributes
    ----------
    scheme : ProgressiveTypeII
        The test.
    standard_error : float
        Its expected standard error for the target; NaN without a target.
    duration : float
        Its expected duration.
    search : {"exhaustive", "local"}
        Whether all plans were tried.

    See Also
    --------
    optimal_removals : The search that returns it.

    Examples
    --------
    >>> import lifecens as lc
    >>> from scipy import stats
    >>> plan = lc.optimal_removals(4, 2, stats.expon(scale=12), criterion="duration")
    >>> plan.scheme.removals, round(plan.duration, 6), plan.search
    ((0, 2), 7.0, 'exhaustive')
    """

    scheme: ProgressiveTypeII
    standard_error: float
    duration: float
    search: str


def optimal_removals(
    n: int,
    failures: int,
    distribution: Any,
    target: str | Target | None = None,
    *,
    criterion: str = "precision",
    max_duration: float | None = None,
    estimator: Estimator | None = None,
) -> RemovalPlan:
    """The progressive Type-II test of ``n`` units and ``failures`` failures that is best.

    Up to 50,000 possible plans, all are tried. Beyond that the search starts from the best plan
    that removes units at one failure and the rest at the last, and then moves units from one
    failure to another while that helps.

    Parameters
    ----------
    n, failures : int
        Units, at most 300, and observed failures.
    distribution, target, estimator
        As in `expected_precision`. The criterion ``"duration"`` needs no target.
    criterion : {"precision", "duration"}
        Minimise `expected_precision` or `expected_duration`. Ties go to the shorter test.
    max_duration : float, optional
        Consider only plans whose expected duration is at most this.

    Returns
    -------
    RemovalPlan
        The ``scheme``, its ``standard_error`` (NaN without a target) and ``duration``, and the
        kind of ``search``: ``"exhaustive"`` or ``"local"``.

    See Also
    --------
    expected_precision, expected_duration : The two criteria, for any scheme.

    Examples
    --------
    >>> import lifecens as lc
    >>> from scipy import stats
    >>> lc.optimal_removals(10, 4, stats.weibull_min(2), "scale").scheme
    ProgressiveTypeII(removals=(6, 0, 0, 0))
    """
    sizes = TypeII(checks.whole("n", n, maximum=MAX_UNITS), failures)
    n, failures, life = sizes.n, sizes.failures, as_life_distribution(frozen(distribution))
    checks.choice("criterion", criterion, ("precision", "duration"))
    longest = np.inf if max_duration is None else checks.positive("max_duration", max_duration)
    if target is None and criterion == "precision":
        raise ValueError("criterion='precision' needs a target, such as Quantile(0.1); got None")
    goal = None if target is None else Goal(distribution, target, estimator)

    with quiet():
        times = rank_means(life.time_at_hazard, n)
        information = rank_means(goal.information, n) if goal else times

        def measure(plans: Array) -> tuple[Array, Array]:
            observed, last = overall_ranks(plans)
            duration = mix(last, times)
            return goal.error(mix(observed, information)) if goal else duration * np.nan, duration

        def best(plans: Array) -> Array:
            pieces = [measure(piece) for piece in np.array_split(plans, len(plans) // 512 + 1)]
            error, duration = np.concatenate(pieces, axis=1)
            cost = error if criterion == "precision" else duration
            allowed = duration <= longest
            if not allowed.any():
                raise EstimationError(
                    f"No plan ends within max_duration={longest:g}; the shortest takes "
                    f"{duration.min():g} on average"
                )
            least = cost[allowed].min()
            tied = np.flatnonzero(allowed & (cost <= least + 1e-11 * abs(least)))
            return plans[tied[duration[tied].argmin()]]

        exhaustive = math.comb(n - 1, failures - 1) <= MAX_EXHAUSTIVE
        plan = (
            best(_all_plans(n, failures))
            if exhaustive
            else _climb(best, best(_two_step_plans(n, failures)))
        )
        error, duration = measure(plan[None])
    search = "exhaustive" if exhaustive else "local"
    return RemovalPlan(ProgressiveTypeII(plan), float(error[0]), float(duration[0]), search)


def _all_plans(n: int, failures: int) -> Array:
    """Every plan of removals, of shape (plans, failures)."""
    cuts = np.array([(0, *cut, n) for cut in combinations(range(1, n), failures - 1)])
    return np.diff(cuts, axis=1) - 1


def _two_step_plans(n: int, failures: int) -> Array:
    """The plans that remove units at one failure and the rest at the last."""
    unit, early = np.eye(failures, dtype=int), np.arange(n - failures + 1)[:, None, None]
    return (early * unit + (n - failures - early) * unit[-1]).reshape(-1, failures)


def _climb(best: Callable[[Array], Array], plan: Array) -> Array:
    """Improve a plan by local search.

    Each step tries moving 1, 2, 4, ... or all units from each failure to each other.
    """
    unit, visited = np.eye(len(plan), dtype=int), set()
    while tuple(plan) not in visited:
        visited.add(tuple(plan))
        moves = [
            plan + amount * (unit - unit[source])
            for source in np.flatnonzero(plan)
            for amount in {plan[source], *(2**k for k in range(int(plan[source]).bit_length()))}
        ]
        plan = best(np.concatenate([plan[None], *moves]))
    return plan
