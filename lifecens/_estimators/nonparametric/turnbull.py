"""The nonparametric maximum likelihood estimate of one sample, under any censoring and truncation.

Probability can lie only in Turnbull's innermost intervals, here called cells. Where each failure
is known to one cell, the estimate is Kaplan and Meier's, or with horizons Lynden-Bell's.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from lifecens._core.arrays import Array
from lifecens._core.data.sample import Sample, distinct
from lifecens._core.errors import EstimationError

_NO_MAXIMUM = (
    "No nonparametric estimate: the search found no maximum of the likelihood. With both entry "
    "ages and horizons there is none unless the units' windows overlap well; use a parametric model"
)


def windows(sample: Sample) -> Array:
    """The entry and horizon of each row of ``to_bounds``, or one pair for all."""
    window = sample.windows()
    if min(rows.earliest() for rows in sample.blocks) >= 0:  # an entry at 0 is a new unit's
        window[0, window[0] <= 0] = -np.inf
    return window


def name(sample: Sample) -> str:
    exact = sample.right_censored or sample.design is not None
    return "Kaplan–Meier" if exact and windows(sample)[1].min() == np.inf else "Turnbull estimate"


def condition(sample: Sample) -> str:
    """Which units the estimate is about, if not all."""
    entry, horizon = windows(sample)
    ends = ("outlive", entry.min()), ("fail by", horizon.max())
    terms = " and ".join(f"{verb} {age:g}" for verb, age in ends if np.isfinite(age))
    return terms and f"for units that {terms}"


class Lives(NamedTuple):
    """Each row ended in (low, high], and had to end in (entry, horizon] to be seen.

    These are places in the order of ``times``: 2i + 1 is the time i, and 2i is just before it.
    """

    times: Array
    entry: Array
    low: Array
    high: Array
    horizon: Array
    counts: Array

    @classmethod
    def of(cls, sample: Sample) -> Lives:
        bounds, counts = sample.to_bounds()
        given = [*bounds.T, *windows(sample)]
        times, places = np.unique(np.hstack([*given, -np.inf, np.inf]), return_inverse=True)
        parts = np.split(2 * places[:-2] + 1, np.cumsum([len(part) for part in given[:3]]))
        low, high, entry, horizon = np.broadcast_arrays(*parts)
        exact = low == high
        low = low - exact
        if sample.design is not None:  # missed failures came before the next observed one
            high = high - (~exact & (bounds[:, 1] < np.inf))
        # A unit that fails as it enters was at risk just before, and so were all that entered then.
        entry = entry - np.isin(entry, entry[exact & (entry > low) & (counts > 0)])
        rows = np.minimum(entry, low), low, high, horizon, counts
        return cls(times, *(part[counts > 0] for part in rows))

    def merged(self) -> Lives:
        first, rows = distinct(np.array(self[1:5]))
        entry, low, high, horizon = (ends[first] for ends in self[1:5])
        return Lives(self.times, entry, low, high, horizon, np.bincount(rows, self.counts))

    @property
    def span(self) -> tuple[float, float]:
        """The estimate is of the lives that end between these times."""
        return self.times[self.entry.min() // 2], self.times[self.horizon.max() // 2]

    @property
    def failed(self) -> Array:
        return self.high < 2 * len(self.times) - 1

    @property
    def grouped(self) -> bool:
        """Whether the units at risk of each failure can be counted, as in a life table."""
        ends = np.zeros(2 * len(self.times), dtype=bool)
        ends[self.entry] = ends[self.low] = ends[self.high] = True
        passed, failed = np.cumsum(ends), self.failed
        apart = (passed[self.high[failed]] - passed[self.low[failed]] == 1).all()
        return bool(apart and (self.horizon == len(ends) - 1).all())


class Cells(NamedTuple):
    """The data by cell: each distinct row fails in a run of them, within a window of them."""

    lower: Array
    upper: Array
    rows: Runs
    windows: Runs

    @classmethod
    def of(cls, lives: Lives) -> Cells:
        """A cell runs from a lower bound or a horizon to the next upper bound or entry."""
        marks = np.zeros((2 * len(lives.times), 2), dtype=bool)
        marks[lives.high, 0] = marks[lives.entry, 0] = True
        marks[lives.low, 1] = marks[lives.horizon, 1] = True
        places, opening = np.nonzero(marks)
        inner = np.flatnonzero(opening[:-1] > opening[1:])
        opens, closes = places[inner], places[inner + 1]
        closed = np.cumsum(np.bincount(closes, minlength=len(marks)))
        rows = Runs(closed[lives.low], closed[lives.high], lives.counts)
        windows = Runs(closed[lives.entry], closed[lives.horizon], lives.counts)
        return cls(lives.times[opens // 2], lives.times[closes // 2], rows, windows)

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def backwards(self) -> bool:
        """With horizons alone, the likelihood is concave when time runs backwards."""
        return bool(not self.windows.first.any() and (self.windows.past < self.size).any())

    def exposure(self) -> Array:
        """The units that are seen to outlive each cell."""
        seen = Runs(self.windows.first, self.rows.first, self.rows.counts)
        return np.where(seen.holds(self.size), seen.cover(seen.counts, self.size), 0)

    def caution(self, unwatched: Array) -> str:
        """What to tell the user of cells that no unit is seen to get past."""
        if self.backwards:
            return (
                f"The horizons leave no unit at risk before age {self.lower[unwatched][-1]:g}, "
                "so the data alone do not say how many fail sooner. Rely on a parametric model"
            )
        return (
            f"Late entry leaves no unit at risk at age {self.upper[unwatched][0]:g}, so the data "
            "alone do not say how many get past it. Rely on a parametric model, or start at a "
            "later age: raise the entry ages to it, and leave out the units that ended sooner"
        )

    def reversed(self) -> Cells:
        flipped = (Runs(self.size - r.past, self.size - r.first, r.counts) for r in self[2:])
        return Cells(self.upper[::-1], self.lower[::-1], *flipped)


class Estimate(NamedTuple):
    """The nonparametric estimate, with an entry for each cell in every array."""

    masses: Array  # the probability in each cell
    loglik: float
    unwatched: Array  # the cells, but for the last, that no unit is seen to get past
    hazards: Array  # where a search on like data may start


def estimate(cells: Cells, start: Array | None = None) -> Estimate:
    """The maximum, verified by the optimality conditions. Call under ``quiet``."""
    if not cells.backwards:
        return _forwards(cells, start)
    found = _forwards(cells.reversed(), start)
    return found._replace(masses=found.masses[::-1], unwatched=found.unwatched[::-1])


def attained(cells: Cells) -> Estimate:
    """The maximum, or an error if it is only approached as a unit's chance to be seen vanishes."""
    found, spans = estimate(cells), cells.windows
    both = spans.first.any() and (spans.past < cells.size).any()
    if both and spans.sums(found.masses).min() < 1e-3 * spans.counts.min() / spans.counts.sum():
        raise EstimationError(_NO_MAXIMUM)
    return found


def _forwards(cells: Cells, start: Array | None) -> Estimate:
    """Maximise over the hazards of the cells, with time running forwards."""
    size, rows, windows, exposure = cells.size, cells.rows, cells.windows, cells.exposure()
    # If no unit is known to outlive a cell and some failure may lie in it, the likelihood rises
    # with its hazard, which is therefore infinite.
    missed = Runs(rows.past, windows.past, rows.counts).select(windows.past < size)
    unwatched = (exposure == 0) & ~missed.holds(size)
    certain = unwatched & rows.select(rows.past < size).holds(size)
    certain[-1], unwatched[-1] = True, False
    failures, limits = (_merged(runs.select(runs.sums(certain) == 0)) for runs in (rows, windows))
    free = failures.holds(size) & _least_exposed(exposure, *failures[:2], *limits[:2])
    hazards, loglik = np.where(certain, np.inf, 0), 0.0
    if free.any():
        failures, limits, exposure = failures.within(free), limits.within(free), exposure[free]
        found = _most_likely_hazards(
            failures, exposure, limits, None if start is None else start[free]
        )
        if found is None:
            raise EstimationError(_NO_MAXIMUM)
        hazards[free] = found
        loglik = failures.log_chance(found) - exposure @ found - limits.log_chance(found)
    reaching = np.exp(-np.cumsum(np.append(0, hazards[:-1])))
    return Estimate(reaching * -np.expm1(-hazards), float(loglik), unwatched, hazards)


def _least_exposed(exposure: Array, *edges: Array) -> Array:
    """Mark the least exposed of adjacent cells in the same runs; it takes all their hazard."""
    starts = np.bincount(np.concatenate([[0], *edges]), minlength=len(exposure) + 1)[:-1] > 0
    group = np.cumsum(starts) - 1
    least = np.flatnonzero(exposure == np.minimum.reduceat(exposure, np.flatnonzero(starts))[group])
    return np.bincount(least[np.diff(group[least], prepend=-1) > 0], minlength=len(exposure)) > 0


def _merged(runs: Runs) -> Runs:
    _, first, rows = np.unique((runs.first << 32) + runs.past, True, True)
    return runs.select(first)._replace(counts=np.bincount(rows, runs.counts, len(first)))


class Curve(NamedTuple):
    """Survival falls by ``mass`` somewhere between ``lower`` and ``upper``, in order."""

    lower: Array
    upper: Array
    mass: Array

    @property
    def levels(self) -> Array:
        """Survival before each fall, and after the last."""
        tails = np.append(np.cumsum(self.mass[::-1])[::-1], 0)
        return tails / tails[0]


# --------------------------------------------------------------------------------------------------
# The most likely hazard in each of a row of cells, when failures are known only to runs of them.
#
# The log-likelihood of the hazards λ ≥ 0 is
#
#     Σ count · log(1 − exp(−Σ λ over the run)) − exposure · λ,
#
# where a cell's exposure counts the units seen to outlive it. That is concave. So λ is the maximum
# exactly if the derivative of the first sum by each cell's hazard, its *pull*, is at most the
# cell's exposure, and equal to it wherever λ > 0.
#
# Each round takes a step of Groeneboom and Wellner's iterative convex minorant, which finds the
# cells that have a hazard, and then a Newton step among those. Both cost time in proportion to the
# rows.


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

    def select(self, rows: Array) -> Runs:
        return Runs._make(part[rows] for part in self)

    def within(self, kept: Array) -> Runs:
        """Renumber the runs for when only the ``kept`` cells are counted."""
        number = _running(kept).astype(int)
        return Runs(number[self.first], number[self.past], self.counts)

    def sums(self, values: Array) -> Array:
        """Sum values over each run. A run of one cell avoids the rounding of a running total."""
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


def _most_likely_hazards(
    failures: Runs, exposure: Array, windows: Runs, start: Array | None
) -> Array | None:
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
    """Minus the second derivative by each cumulative hazard, kept away from 0."""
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
    """Newton's step in the hazards that are positive.

    In terms of cumulative hazards, a run links just its two ends. Conjugate gradients solve the
    equations, preconditioned by an exact solution for the shorter links.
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
