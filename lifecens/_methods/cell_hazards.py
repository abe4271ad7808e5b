"""The most likely hazard in each of a row of cells, when failures are known only to runs of them.

The log-likelihood of the hazards λ ≥ 0 is Σ count · log(1 − exp(−Σ λ over the run)) − exposure · λ,
where a cell's exposure counts the units seen to outlive it. That is concave. So λ is the maximum
exactly if the runs' pull on each cell is at most its exposure, and equal to it wherever λ > 0.

Each round takes a step of Groeneboom and Wellner's iterative convex minorant, which finds the cells
that have a hazard, and then a Newton step among those. Both cost time in proportion to the rows.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy  # which loads its parts on first use

from lifecens._data.arrays import Array

_ROUNDS = 200
_HALVES = 0.5 ** np.arange(30)
_TOLERANCE = 1e-9  # of the optimality conditions, relative to the exposure
_RIDGE = 1e-13  # added curvature, for cells that the same runs hold
_BANDED = 3e7  # the arithmetic that the banded part of Newton's equations may take


class Runs(NamedTuple):
    """Each run holds the cells from ``first`` up to, but not including, ``past``."""

    first: Array
    past: Array
    counts: Array

    def select(self, rows: Array) -> "Runs":
        return Runs._make(part[rows] for part in self)

    def within(self, kept: Array) -> "Runs":
        """The same runs, when only some cells are numbered."""
        number = _running(kept).astype(int)
        return Runs(number[self.first], number[self.past], self.counts)

    def sums(self, values: Array) -> Array:
        """Over each run's cells. A run of one is spared the rounding of a running total."""
        totals, alone = _running(values), self.past - self.first == 1
        single = values.take(self.first, mode="clip")
        return np.where(alone, single, totals[self.past] - totals[self.first])

    def cover(self, weights: Array, size: int) -> Array:
        """For each cell, the total weight of the runs that hold it."""
        single = weights * (self.past - self.first == 1)
        starts, ends = (np.bincount(at, weights - single, size + 1) for at in self[:2])
        return (np.cumsum(starts - ends) + np.bincount(self.first, single, size + 1))[:-1]

    def holds(self, size: int) -> Array:
        """Which cells lie in some run."""
        return self.cover(np.ones(len(self.first)), size) > 0

    def log_chance(self, hazards: Array) -> float:
        return float(self.counts @ np.log(-np.expm1(-self.sums(hazards))))

    def pull(self, hazards: Array) -> Array:
        """The derivative of `log_chance` by each hazard."""
        return self.cover(self.counts / np.expm1(self.sums(hazards)), len(hazards))


def _running(values: Array) -> Array:
    return np.concatenate([[0], np.cumsum(values)])


def maximise(failures: Runs, exposure: Array, windows: Runs, start: Array | None) -> Array | None:
    """The hazards that meet the optimality conditions, or None if the search finds none.

    The likelihood is divided by the chance to fail within ``windows``, so these act as runs with
    negative counts. With any of them it is not concave, and need not have a maximum.
    """
    size, hazards = len(exposure), start
    if hazards is None:  # where no run has two cells, this is the product-limit estimate
        spread = failures.cover(failures.counts / (failures.past - failures.first), size)
        hazards = np.log1p(spread / (exposure + windows.cover(windows.counts, size)))
    rounding = 1e-13 * failures.counts.sum()
    signed = Runs._make(map(np.append, failures, windows._replace(counts=-windows.counts)))
    for _ in range(_ROUNDS):
        slope = signed.pull(hazards) - exposure
        allowed = _TOLERANCE * (exposure + windows.pull(hazards)) + rounding
        if (np.where(hazards > 0, abs(slope), slope) <= allowed).all():
            return hazards
        if not np.isfinite(slope).all():
            break
        hazards = _uphill(signed, exposure, hazards, _minorant_step(failures, hazards, slope))
        slope = signed.pull(hazards) - exposure
        step = _newton_step(signed, hazards, slope)
        if not step @ slope > 0:  # the windows' curvature has turned it round
            step = _newton_step(failures, hazards, slope)
        hazards = _uphill(signed, exposure, hazards, step)
    return None


def _uphill(runs: Runs, exposure: Array, hazards: Array, step: Array) -> Array:
    """As much of the step as does not lower the likelihood, with no hazard below 0."""
    here = runs.log_chance(hazards) - exposure @ hazards
    here -= 1e-14 * (abs(here) + abs(runs.counts).sum())  # near the top, rounding hides the gain
    # Up to this length no hazard is cut off at 0, so a short enough step is sure to rise.
    edge = (1 + 1e-12) / np.max(-step / hazards, initial=1, where=hazards > 0)
    for length in [*_HALVES[:6][_HALVES[:6] > edge], *edge * _HALVES]:
        trial = np.maximum(hazards + length * step, 0)
        if np.inf > runs.log_chance(trial) - exposure @ trial >= here:
            return trial
    return hazards


def _bends(runs: Runs, hazards: Array) -> Array:
    """Minus the second derivative by each run's hazard."""
    return runs.counts / (2 * np.sinh(runs.sums(hazards) / 2)) ** 2


def _at_ends(runs: Runs, bends: Array, size: int) -> Array:
    """The same by each cumulative hazard, kept away from 0."""
    diagonal = np.bincount(runs.first, bends, size + 1) + np.bincount(runs.past, bends, size + 1)
    return diagonal[1:] * (1 + _RIDGE) + _RIDGE * abs(runs.counts).min()


def _by_cumulative(slope: Array) -> Array:
    return -np.diff(slope, append=0)


def _minorant_step(failures: Runs, hazards: Array, slope: Array) -> Array:
    """Newton's step for each cumulative hazard alone, put back in order."""
    weights = _at_ends(failures, _bends(failures, hazards), len(hazards))
    aim = np.cumsum(hazards) + _by_cumulative(slope) / weights
    ordered = scipy.optimize.isotonic_regression(aim, weights=weights).x
    return np.diff(ordered.clip(0), prepend=0) - hazards


def _newton_step(runs: Runs, hazards: Array, slope: Array) -> Array:
    """Among the cells that have a hazard. By cumulative hazards, a run links just its two ends.

    Conjugate gradients solve the equations, helped by an exact solution for the shorter links.
    """
    active, step = hazards > 0, np.zeros(len(hazards))
    runs, size = runs.within(active), int(active.sum())
    bends, lengths = _bends(runs, hazards[active]), runs.past - runs.first
    width = int(min(lengths.max(), size - 1, 1 + (_BANDED / size) ** 0.5 // 2))
    near = (lengths <= width) & (runs.first > 0) & (bends > 0)
    places = (lengths * size + runs.first - 1)[near]
    bands = -np.bincount(places, bends[near], (width + 1) * size).reshape(-1, size).astype(float)
    bands[0] = _at_ends(runs, bends.clip(0), size)
    factor = scipy.linalg.cholesky_banded(bands, lower=True, check_finite=False), True

    def bent(moves: Array) -> Array:
        moved = np.append(0, moves)
        pulls = bends * (moved[runs.past] - moved[runs.first])
        totals = np.bincount(runs.past, pulls, size + 1) - np.bincount(runs.first, pulls, size + 1)
        return totals[1:] + _RIDGE * bands[0] * moves

    matrix, helper = (
        scipy.sparse.linalg.LinearOperator((size, size), function, dtype=float)
        for function in (bent, partial(scipy.linalg.cho_solve_banded, factor, check_finite=False))
    )
    gradient = _by_cumulative(slope[active])
    moves = scipy.sparse.linalg.cg(matrix, gradient, rtol=1e-4, maxiter=50, M=helper)[0]
    step[active] = np.diff(moves, prepend=0)
    return step
