"""A start for the search, read off a few constrained maxima on each side of the bound.

With few bounds and few rows, a visit costs hardly more for ten points than for one. So the
profile is visited at several multiples of the first guess at once, and interpolated. That usually
lands within the search's tolerance, which one more visit then confirms.
"""

import numpy as np

from lifecens._data.arrays import Array
from lifecens._inference.profile.constrained import EDGE
from lifecens._inference.profile.constraints import Planes
from lifecens._inference.profile.problems import Problems

_FARTHEST = 1.7  # times the first guess
_SHARES = 0.6 - 0.4 * np.cos(np.linspace(0, np.pi, 10))  # of that: Chebyshev's points
_OWN = np.eye(len(_SHARES), dtype=bool)[..., None]
_MOST_TERMS = 6000  # rows times points, past which arithmetic outweighs the cost of calls


def pays(problems: Problems) -> bool:
    rows = sum(kind.y.shape[-1] for kind in problems.likelihood.rows)
    terms = (rows + 8) * len(problems.side) * len(_SHARES)
    return terms <= _MOST_TERMS and isinstance(problems.surfaces, Planes)


def points_at(problems: Problems, guess: Array, roots: Array) -> Array:
    """The constrained maxima at which the corrected root has each row of ``roots``.

    They come as ``(rows, coordinates, problems)``, with NaN where the survey does not reach.
    """
    size, count = guess.shape
    farthest = problems.within_reach(0.0 * guess, _FARTHEST * guess)
    trials = (farthest[:, None] * _SHARES[:, None]).reshape(size, -1)
    copies = problems.take(np.arange(trials.shape[1]) % count)
    visit, error = copies.visit(trials, np.full(trials.shape[1], 8e-4), pivots=1)
    nodes = np.where(error < 1e-2, visit.root + visit.shift, np.nan).reshape(-1, count)
    gaps = nodes[:, None] - nodes
    weights = np.where(_OWN, 1.0, (roots[:, None, None] - nodes) / gaps).prod(axis=2)  # Lagrange's
    points = np.einsum("rnp,inp->rip", weights, visit.point.reshape(size, -1, count))
    # Large weights betray a root beyond the nodes, or nodes that are crowded together.
    sound = (nodes[1:] > nodes[:-1]).all(axis=0) & (abs(weights).sum(axis=(0, 1)) < 10 * len(roots))
    if problems.likelihood.moves_spread:  # the maxima turn a corner at infinite spread
        spreads = np.concatenate([visit.point[-1].reshape(-1, count), points[:, -1]])
        sound &= spreads.max(axis=0) < 1 - 2 * EDGE
    return np.where(sound, points, np.nan)
