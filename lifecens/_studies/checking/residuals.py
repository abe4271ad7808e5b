"""A test of fit for any censoring and truncation, at a cost proportional to the rows.

A unit's residual at time t is the chance that it failed by t given what was seen of it, less the
chance that it would have been given unseen. Under the model it has mean zero, whenever the unit
was inspected or withdrawn, so the schedule need not be known. In a complete sample the residuals
add up to n(Fₙ − F). Their sum is close to a Gaussian process, whose covariance they estimate too.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lifecens._core.arrays import BLOCK, Array, join
from lifecens._core.data.sample import Sample
from lifecens._core.errors import EstimationError
from lifecens._core.fit import Fit
from lifecens._core.models.model import Distribution
from lifecens._core.parallel import Workers

Advance = Callable[[float], Any]  # is told each share of the work as it is done

POINTS = 48  # the times at which the residuals are taken

_PIECE = BLOCK // POINTS
_STEP = 1e-5  # of the numerical derivatives


class Grid(NamedTuple):
    """The times of comparison, with hazards counted from the earliest entry."""

    times: Array
    entry: float  # the earliest
    start: float  # the cumulative hazard there
    hazards: Array
    widths: Array  # the fitted probability that each time stands for

    @classmethod
    def covering(cls, sample: Sample, life: Distribution) -> Grid:
        """Choose the times: fitted quantiles, densest in the tails, or else the inspections."""
        entry = sample.windows()[0].min()
        start = float(life.cumulative_hazard(entry))
        last = max(sample.last_working(), sample.left.latest(), sample.interval_upper.latest())
        top = -np.expm1(start - life.cumulative_hazard(last))
        shares = top * np.sin(np.pi / 2 * (np.arange(POINTS) + 0.5) / POINTS) ** 2
        times = life.time_at_hazard(start - np.log1p(-shares))
        looks = np.unique(join(*(rows.times for rows in sample.blocks[2:]), np.array([last])))
        if not sample.failed.size and 2 * len(looks) <= sample.failures:  # a common schedule
            nearest = np.searchsorted((looks[1:] + looks[:-1]) / 2, times)
            times = looks if len(looks) <= POINTS else looks[nearest]
        # Where less than one survivor is expected, an outlier would only inflate the covariance.
        end = life.time_at_hazard(start + np.log([sample.units + 1.0]))
        times = np.unique(np.minimum(times, end))
        hazards = life.cumulative_hazard(times) - start
        inside = hazards > 0
        edges = join(np.zeros(1), -np.expm1(-hazards[inside]), np.array([top]))
        return cls(times[inside], entry, start, hazards[inside], (edges[2:] - edges[:-2]) / 2)

    def failed_by(self, life: Distribution, low: Array, high: Array) -> Array:
        """For each life between ``low`` and ``high``, the chance that it ends by each time."""
        opens = np.minimum(life.cumulative_hazard(low) - self.start, 1e300)[:, None]
        closes = np.where(high < np.inf, life.cumulative_hazard(high) - self.start, np.inf)[:, None]
        span = np.maximum(closes - opens, 1e-200)  # so that an exact time is a step from 0 to 1
        chances = opens - self.hazards  # in place from here, since this is most of the work
        np.maximum(np.minimum(chances, 0, out=chances), -span, out=chances)
        np.expm1(chances, out=chances)
        chances *= 1 / np.expm1(-span)
        return chances

    def score_weights(self, fit: Fit) -> Array:
        """The ``(times, parameters)`` matrix that turns a unit's residuals into its scores.

        A score is the expected slope of the log probability of the cell in which the unit fails.
        """
        weights = np.zeros((len(self.times), len(fit.method.free)))
        for column, axis in enumerate(fit.method.free):
            step = _STEP * np.eye(len(fit.method.fixed))[axis]
            up, down = (self._log_cells(fit.distribution.moved(list(s))) for s in (step, -step))
            slopes = (up - down) / (2 * _STEP)
            weights[:, column] = -np.diff(np.where(np.isfinite(slopes), slopes, 0))
        return weights

    def _log_cells(self, life: Distribution) -> Array:
        opens = life.cumulative_hazard(np.append(self.entry, self.times))
        return np.log(-np.expm1(-np.diff(opens, append=np.inf))) - opens


class _Residuals:
    """The residuals of a sample, which are made a piece at a time and never all kept."""

    def __init__(self, fit: Fit, grid: Grid, workers: Workers, advance: Advance) -> None:
        self.life, self.grid, self.workers, self.advance = fit.distribution, grid, workers, advance
        (self.bounds, self.counts), self.windows = fit.sample.to_bounds(), fit.sample.windows()

    def total(self, terms: Callable[[Array, Array], tuple]) -> list[Any]:
        """Add up what ``terms`` makes of the counts and the residuals, rows × times."""
        firsts, totals = range(0, len(self.counts), _PIECE), [0.0, 0.0]
        for parts in self.workers.map(partial(self._piece, terms), firsts, "shared"):
            totals = [total + part for total, part in zip(totals, parts, strict=True)]
            self.advance(1 / len(firsts))
        return totals

    def _piece(self, terms: Callable[[Array, Array], tuple], first: int) -> tuple:
        rows = slice(first, first + _PIECE)
        entry, horizon = self.windows[:, rows] if self.windows.shape[1] > 1 else self.windows
        low, high = self.bounds[rows].T
        seen = self.grid.failed_by(self.life, np.maximum(low, entry), np.minimum(high, horizon))
        seen -= self.grid.failed_by(self.life, entry, horizon)
        return terms(self.counts[rows], seen)


def _moments(counts: Array, residuals: Array) -> tuple:
    return counts @ residuals, residuals.T * counts @ residuals


def _expected_outcomes(fit: Fit) -> Fit | None:
    """Replace single inspections by both outcomes with their expected counts.

    It is None unless every unit was inspected exactly once.
    """
    sample = fit.sample
    if sample.failed.size or sample.interval_upper.size or sample.truncated:
        return None
    looks = sample.left.plus(sample.survived)
    hazards = fit.distribution.cumulative_hazard(looks.times)
    survived = looks._replace(counts=looks.counts * np.exp(-hazards))
    left = looks._replace(counts=looks.counts * -np.expm1(-hazards))
    return fit._replace(sample=sample._replace(survived=survived, left=left))


class Process(NamedTuple):
    """The mean residual at each time of the grid, and its covariance if the model is right."""

    grid: Grid
    units: float
    gaps: Array
    covariance: Array

    @classmethod
    def of(cls, fit: Fit, workers: Workers, advance: Advance) -> Process:
        grid = Grid.covering(fit.sample, fit.distribution)
        expected = _expected_outcomes(fit)
        passes = 2 if expected is None else 3
        residuals = _Residuals(fit, grid, workers, lambda share: advance(share / passes))
        total, products = residuals.total(_moments)
        if expected is not None:  # the model then gives the covariance, however few units failed
            residuals = _Residuals(expected, grid, workers, residuals.advance)
            products = residuals.total(_moments)[1]

        # Regressing on the scores removes what a change of the parameters could explain. What
        # remains does not depend on how they were estimated.
        weights = grid.score_weights(fit)
        inverse = np.linalg.pinv(weights.T @ products @ weights, 1e-12, hermitian=True)
        slopes = inverse @ weights.T @ products

        def remainders(counts: Array, r: Array) -> tuple:
            scores = r @ weights
            r -= scores @ slopes
            # Each unit is judged by the regression on the others, as in the jackknife. Without
            # that, small samples would reject a true model several times too often.
            leverage = np.sum(scores @ inverse * scores, axis=1) if expected is None else 0
            stretch = counts / np.maximum(1 - leverage, 1e-6) ** 2
            return np.einsum("i,ij,ij", counts, r, r), r.T * stretch @ r

        unexplained, covariance = residuals.total(remainders)
        if not unexplained > 1e-12 * np.trace(products):
            raise EstimationError(
                "The data have too few distinct times or intervals to leave anything to test "
                f"after {len(fit.method.free)} estimated parameter(s); fixing one may help"
            )
        units = float(fit.sample.units)
        return cls(grid, units, (total - total @ weights @ slopes) / units, covariance / units**2)

    def distance(self, statistic: str, gaps: Array) -> Array:
        if statistic == "ks":
            return abs(gaps).max(axis=-1)
        weights = self.grid.widths
        if statistic == "ad":
            weights = weights / (np.exp(-self.grid.hazards) * -np.expm1(-self.grid.hazards))
        return self.units * (gaps**2 @ weights)

    def simulate(self, statistic: str, count: int, seed: int) -> Iterator[Array]:
        """The distances of ``count`` draws from the Gaussian process, some at a time."""
        variances, axes = np.linalg.eigh(self.covariance)
        root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
        rng = np.random.default_rng(seed)
        for first in range(0, count, _PIECE):
            normals = rng.standard_normal((min(_PIECE, count - first), len(root)))
            yield self.distance(statistic, normals @ root)
