"""Expected values at the failures of a test, by quadrature.

The j-th failure of a progressive test is, with known probabilities, the k-th failure of the same
units left alone. So the order statistics of a complete sample serve every plan of removals.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from lifecens._data.arrays import Array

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
