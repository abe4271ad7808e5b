"""How long a test will take, and how precise its answer will be."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from lifecens._core.arrays import Array, Values, quiet
from lifecens._core.covariance import value_error
from lifecens._core.data.clock_schemes import ClockScheme, Hybrid, ProgressiveHybrid, TypeI
from lifecens._core.data.distributions import LifeDistribution, frozen, modelled, scipy_name
from lifecens._core.data.sample import Observations, Sample
from lifecens._core.data.schemes import Scheme, check_scheme
from lifecens._core.errors import EstimationError
from lifecens._core.estimator import Estimator
from lifecens._core.methods.likelihood import invert_information, observed_information, row_scores
from lifecens._core.methods.method import MaximumLikelihood, Method, match
from lifecens._core.models.model import Distribution
from lifecens._core.simulation import Run, Task
from lifecens._core.sources import SchemeReplay
from lifecens._core.targets import Target, listed, resolve
from lifecens._estimators.families.exponential import EXPONENTIAL
from lifecens._estimators.families.location_scale import RAYLEIGH, as_life_distribution, recognise
from lifecens._estimators.families.own_family import FormulaLikelihood, FormulaModel

# Units, or groups, up to which progressive tests are integrated and not simulated.
MAX_INTEGRATED = 2000
_SIMULATED_FAILURES = 2 * 10**6


def expected_duration(scheme: Scheme, distribution: Any) -> float:
    """The mean time at which a test ends.

    Parameters
    ----------
    scheme : Scheme
        Any scheme.
    distribution : scipy.stats distribution, frozen or new-style
        The assumed life of a unit, such as a fitted ``distribution_``.

    Returns
    -------
    float
        The mean duration, in the time unit of ``distribution``.

    See Also
    --------
    expected_precision : What the test will show.
    optimal_removals : Search for the best progressive test.

    Examples
    --------
    >>> import lifecens as lc
    >>> from scipy import stats
    >>> round(lc.expected_duration(lc.TypeII(4, 2), stats.expon(scale=12)), 9)  # 12/4 + 12/3
    7.0
    """
    design, life = (
        check_scheme("scheme", scheme)._design,
        as_life_distribution(frozen(distribution)),
    )
    with quiet():
        if isinstance(scheme, TypeI | Hybrid):
            return _clock_duration(scheme, life)
        if isinstance(scheme, ProgressiveHybrid) and _is_capped(scheme):
            last = overall_ranks(np.array([scheme.removals]))[1]
            ends = _capped_means(life, np.arange(1, scheme.n + 1), scheme.n, scheme.stop_time)
            return float(mix(last, ends)[0])
        if design is not None and not design.removed[:-1].any():
            rank = design.units - design.removed[-1]
            return float(order_means(life.time_at_hazard, np.array([rank]), design.units)[0])
        if not _can_integrate(scheme):
            return float(_simulated_mean(SchemeReplay(scheme, life), _ends))
        return float(_integrate(scheme, life.time_at_hazard, last_only=True))


def _clock_duration(scheme: ClockScheme, life: LifeDistribution) -> float:
    """The test awaits the last failure up to ``earliest``, then ``most``, and then ``fewest``."""
    (stop, fewest, most, earliest), n = scheme._ending, scheme.n
    capped = _capped_means(life, np.array([most, fewest or most]), n, stop)
    duration = capped[0]
    if fewest:
        duration += order_means(life.time_at_hazard, np.array([fewest]), n)[0] - capped[1]
    if earliest > 0:
        duration += np.diff(_capped_means(life, np.array([most, n]), n, earliest))[0]
    return float(duration)


def _is_capped(scheme: ProgressiveHybrid) -> bool:
    """Whether it is a test that can be integrated, cut off at the stop time whatever happens."""
    return not scheme.min_failures and _can_integrate(scheme._planned)


def _capped_means(life: LifeDistribution, ranks: Array, n: int, stop: float) -> Array:
    """For each rank, the mean of the earlier of that failure and the stop time."""
    limit = life.cumulative_hazard(stop)
    beyond = special.betaincc(ranks, n - ranks + 1, -np.expm1(-limit))
    return order_means(life.time_at_hazard, ranks, n, limit) + stop * beyond


def expected_precision(
    scheme: Scheme, distribution: Any, target: str | Target, *, estimator: Estimator | None = None
) -> float:
    """The standard error that maximum likelihood will have for a target.

    It is the large-sample value, from the test's expected information. For a handful of failures,
    check it with `compare`.

    Parameters
    ----------
    scheme : Scheme
        Any scheme.
    distribution : scipy.stats distribution, frozen or new-style
        The assumed life of a unit.
    target : str, Survival, Hazard, Quantile, Mean or Target
        What the test is to estimate.
    estimator : estimator, optional
        Says which family will be fitted, and what is fixed. By default, the family of
        ``distribution``; for ``scipy.stats.expon``, with its location known.

    Returns
    -------
    float
        The standard error, in the target's own unit.

    See Also
    --------
    expected_duration : How long the test will take.
    optimal_removals : Search for the best progressive test.

    Examples
    --------
    >>> import lifecens as lc
    >>> from scipy import stats
    >>> round(lc.expected_precision(lc.TypeII(50, 25), stats.expon(scale=10), "scale"), 9)
    2.0
    """
    check_scheme("scheme", scheme)
    goal = Goal(distribution, target, estimator)
    with quiet():
        if _can_integrate(scheme):
            return float(goal.error(_integrate(scheme, goal.information, last_only=False)))
        if isinstance(scheme, TypeI | Hybrid) and scheme._ending[1:3] == (0, scheme.n):
            limit = goal.truth.cumulative_hazard(scheme.stop_time)
            return float(
                goal.error(scheme.n * order_means(goal.information, np.ones(1), 1, limit)[:, 0])
            )
        if isinstance(scheme, ProgressiveHybrid) and _is_capped(scheme):
            limit = goal.truth.cumulative_hazard(scheme.stop_time)
            means = order_means(goal.information, np.arange(1, scheme.n + 1), scheme.n, limit)
            return float(goal.error(mix(overall_ranks(np.array([scheme.removals]))[0], means)[0]))
        task = partial(_observed_information, goal.method, goal.truth)
        return float(goal.error(_simulated_mean(SchemeReplay(scheme, goal.truth), task)))


class Goal:
    """A target, with the model that will be fitted and its assumed parameters."""

    def __init__(
        self, distribution: Any, target: str | Target, estimator: Estimator | None
    ) -> None:
        distribution = frozen(distribution)
        self.method = _default_method(distribution) if estimator is None else _method_of(estimator)
        family, rows = self.method.family, listed(target, [])
        truth = modelled(distribution)
        if truth is not None and isinstance(family, FormulaModel) and family.is_like(truth.family):
            truth = family.member(truth.theta)
        else:
            truth = match(family, distribution.ppf)
        if truth is None:
            raise ValueError(f"distribution must be {family.name}, like the estimator; use compare")
        if not self.method.regular:
            raise ValueError(
                "The exponential's location has no expected information; fix it, or use "
                "exact_risk or compare"
            )
        if len(rows) != 1:
            raise ValueError(f"target must be one target, got {len(rows)}")
        self.truth, self.target = truth, resolve(family, rows[0])

    def information(self, hazards: Array) -> Array:
        """What one failure adds: the outer square of the gradient of the log hazard, flattened."""
        family, theta = self.truth
        failure = Observations("failed", family.at_hazard(theta, hazards), hazards)
        scores = row_scores(self.truth, failure)[1]
        scores -= row_scores(self.truth, failure._replace(kind="right"))[1]
        slopes = scores[self.method.free]
        return (slopes[:, None] * slopes).reshape(-1, *hazards.shape)

    def error(self, information: Array) -> Values:
        """The target's standard error, from flattened information matrices on the last axis."""
        free = self.method.free
        square = information.reshape(*information.shape[:-1], len(free), len(free))
        matrix = invert_information(square, free, len(self.truth.theta))
        error = value_error(self.target, self.truth, matrix)
        if not np.isfinite(error).all():
            raise EstimationError(f"This test gives no finite standard error for {self.target}")
        return error


def _method_of(estimator: Any) -> Method:
    if not isinstance(estimator, Estimator):
        raise TypeError(f"estimator must be a lifecens estimator, got {estimator!r}")
    return estimator._method()


def _default_method(distribution: Any) -> Method:
    name = scipy_name(distribution)
    if name == "expon":
        return MaximumLikelihood.of(EXPONENTIAL, location=distribution.support()[0])
    if isinstance(family := getattr(modelled(distribution), "family", None), FormulaModel):
        return FormulaLikelihood.of(replace(family, fixed=(None,) * len(family.fixed)))
    known = recognise(distribution)
    if known is None:
        raise ValueError(
            f"distribution must be of a family that lifecens fits, got {name}. Say what will be "
            "fitted, as in estimator=MLE(stats.fisk); for any other truth use compare"
        )
    return MaximumLikelihood.of(RAYLEIGH if name == "rayleigh" else known.family)


def _can_integrate(scheme: Scheme) -> bool:
    design = scheme._design
    return design is not None and design.gapless and scheme.n <= MAX_INTEGRATED * scheme._group_size


def _integrate(scheme: Any, function: Callable[[Array], Array], last_only: bool) -> Array:
    """The mean of a function of the cumulative hazard: at the last failure, or summed over all."""
    size = scheme._group_size
    observed, last = overall_ranks(scheme._design.removed[None] // size)
    return mix(last if last_only else observed, rank_means(function, scheme.n // size, size))[0]


def _simulated_mean(source: SchemeReplay, task: Task[Array]) -> Array:
    one_by_one = type(source.scheme)._draw is Scheme._draw
    count = min(max(_SIMULATED_FAILURES // source.width, 10), 20_000 if one_by_one else 200_000)
    return np.concatenate(list(Run(count, seed=0).chunks(source, task))).mean(axis=0)


def _ends(batch: Sample, rng: np.random.Generator) -> Array:
    found_failed = np.maximum(batch.left.latest(), batch.interval_upper.latest())
    return np.maximum(batch.last_working(), found_failed)


def _observed_information(
    method: Method, truth: Distribution, batch: Sample, rng: np.random.Generator
) -> Array:
    zero = np.zeros(batch.batch_shape)
    each = truth._replace(theta=tuple(entry + zero for entry in truth.theta))
    return observed_information(each, method.on_model_scale(batch), method.free).reshape(
        len(zero), -1
    )


# --------------------------------------------------------------------------------------------------
# Expected values at the failures of a test, by quadrature.
#
# The j-th failure of a progressive test is, with known probabilities, the k-th failure of the same
# units left alone. So the order statistics of a complete sample serve every plan of removals.


# Tanh-sinh nodes on (0, 1), with their distances from 1, which stay exact near it.
_X = np.arange(-72, 73) / 18
_V, _ONE_MINUS_V = special.expit(np.pi * np.sinh(_X)), special.expit(-np.pi * np.sinh(_X))
_WEIGHTS = np.pi * np.cosh(_X) * _V * _ONE_MINUS_V / 18


def order_means(
    function: Callable[[Array], Array], ranks: Array, n: float, limit: float = np.inf
) -> Array:
    """E[function(H); H ≤ limit] for the cumulative hazard H at each of ``ranks`` among ``n``.

    The function may add leading axes. A mean that does not converge is infinite.
    """
    k = np.asarray(ranks, dtype=float)[:, None]
    reached = special.betainc(k, n - k + 1, -np.expm1(-limit))
    v, rest = reached * _V, 1 - reached + reached * _ONE_MINUS_V
    failed = np.where(
        v < 0.5, special.betaincinv(k, n - k + 1, v), special.betainccinv(k, n - k + 1, rest)
    )
    hazards = -np.log1p(-failed)
    late = failed > 0.5
    if late.any():
        rank = np.broadcast_to(k, late.shape)[late]
        hazards[late] = -np.log(special.betaincinv(n - rank + 1, rank, rest[late]))
    terms = np.where(reached > 0, function(np.maximum(hazards, 1e-300)) * reached * _WEIGHTS, 0)
    total = terms.sum(axis=-1)
    return np.where(abs(terms[..., -1]) > 1e-4 * abs(terms).sum(axis=-1), np.inf, total)


def rank_means(function: Callable[[Array], Array], groups: int, group_size: int = 1) -> Array:
    """`order_means` at every rank. A group has ``group_size`` times the hazard of a unit."""
    return order_means(lambda h: function(h / group_size), np.arange(1, groups + 1), groups)


def overall_ranks(removals: Array) -> tuple[Array, Array]:
    """For each row of removals: the chances that the k-th failure is observed, and is the last."""
    plans, failures = removals.shape
    on_test = np.cumsum((removals + 1)[:, ::-1], axis=1)[:, ::-1]
    n = int(on_test[0, 0])
    waiting = np.zeros((plans, failures))  # for the first, second, ... observed failure
    waiting[:, 0] = 1
    observed, last = np.zeros((2, plans, n))
    for k in range(n):
        seen = waiting * np.minimum(on_test / (n - k), 1)
        observed[:, k], last[:, k] = seen.sum(axis=1), seen[:, -1]
        waiting -= seen
        waiting[:, 1:] += seen[:, :-1]
    return observed, last


def mix(chances: Array, means: Array) -> Array:
    """Σ chance × mean over the ranks, where an impossible rank may have an infinite mean."""
    finite = np.isfinite(means)
    total = np.einsum("pk,...k->p...", chances, np.where(finite, means, 0))
    return np.where(np.einsum("pk,...k->p...", chances, ~finite) > 0, np.inf, total)
