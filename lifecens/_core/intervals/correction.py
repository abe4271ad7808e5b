"""The u of Barndorff-Nielsen's r* = r + log(u/r)/r, from a local canonical parameter φ(θ).

φ is the derivative of the log-likelihood in the directions in which the data would move if θ moved
and every unit kept its probability. Those directions are fixed at the estimate, so φ is a weighted
sum of log-likelihood terms, with a weight for each coordinate:

- A failure, and a time of withdrawal that a failure set, move with their velocity V = −Ḟ/f. Their
  term is V times the derivative of the row's log-likelihood by that time, as Fraser, Reid and Wu
  have it.
- A limit that the clock set cannot move, so probability flows across it instead. That end of the
  row, whose probability is P, adds ∓V f̂/P̂ · log(f/P). This term is our own extension.
- Probability also flows across a time at which the density jumps. A row that outlived it adds
  V f̂/Ŝ times the jump in log f, which is what the derivative of a failure's term leaves out.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lifecens._core.arrays import BLOCK, Array, column, everywhere, join, nowhere, pick, slices
from lifecens._core.data.recognition import withdrawn
from lifecens._core.data.sample import Observations, Sample, join_columns
from lifecens._core.intervals.constraints import Constrained, Contact
from lifecens._core.methods.likelihood import Likelihood, row_scores, stacked_terms
from lifecens._core.models.model import Distribution
from lifecens._core.numerics.newton import Surface

if TYPE_CHECKING:
    from lifecens._core.fit import Fit

_NUDGE = 1e-4  # for a derivative by a time, as a share of the distribution's local spread
_PAST = 1 + 1e-9  # times the time of a jump: a moment after it


class Term(NamedTuple):
    """Rows whose log-likelihoods enter φ, with a weight for each coordinate."""

    rows: Observations  # a count of 0 marks padding
    weights: Array  # (coordinates, ..., rows)


class Canonical(NamedTuple):
    """The local canonical parameter φ of a fit, from which the u of r* is computed."""

    terms: list[Term]
    at_estimate: Array  # φ there, (coordinates, ...)
    log_scale: Any  # log(det² ∂φ/∂θ / det j) there; for location and scale, ∂φ/∂θ is j

    @classmethod
    def of(cls, fit: Fit, likelihood: Likelihood, information: Array) -> Canonical:
        y, free = fit.y, list(likelihood.free)
        by_kind: dict[str, list[Term]] = {}
        for rows in y.observations():
            own = _terms(fit.distribution, rows, withdrawn(y, rows))
            for part, weights in chain(own, _jump_terms(fit.distribution, y, rows)):
                weights = weights if len(weights) == len(free) else weights[free]
                if not everywhere(finite := np.isfinite(weights)):
                    weights = np.where(finite, weights, 0)
                counted: Any = weights.any(axis=0)
                if not nowhere(counted):
                    term = Term(part._replace(counts=counted), weights)
                    by_kind.setdefault(part.kind, []).append(term)
        terms = [_joined(parts) for parts in by_kind.values()]
        origin = np.zeros((len(free), *np.shape(fit.distribution.found)))
        value, slopes = _evaluate(terms, likelihood, origin)
        jacobian = np.linalg.slogdet(slopes.T)[1]
        return cls(terms, value, 2 * jacobian - np.linalg.slogdet(information)[1])

    def statistic(self, held: Constrained, contact: Contact, last: Surface) -> Array:
        return self.from_phi(*self.at(held.likelihood, contact.point), held, contact, last)

    def at(self, likelihood: Likelihood, point: Array) -> tuple[Array, Array]:
        return _evaluate(self.terms, likelihood, point)

    def from_phi(
        self, value: Array, slopes: Array, held: Constrained, contact: Contact, last: Surface
    ) -> Array:
        """det[φ̂ − φ̃, ∂φ/∂λ], standardised by the full and the nuisance information."""
        change = self.at_estimate.reshape(len(value), -1) - value
        matrix = np.einsum("ijp,jkp->ikp", slopes, held.tangents(contact))
        matrix += change[:, None] * np.sign(held.pivot)
        sign, size = np.linalg.slogdet(matrix.T)
        concave, nuisance = np.linalg.slogdet(last.information)
        applies = (concave > 0) & ~held.near_edge(contact.point)
        return np.where(applies, sign, np.nan) * np.exp(size - (self.log_scale + nuisance) / 2)

    def take(self, problems: Array) -> Canonical:
        if self.at_estimate.ndim == 1:
            return self
        terms = [Term(rows.take(problems), weights[:, problems]) for rows, weights in self.terms]
        return Canonical(terms, self.at_estimate[:, problems], pick(self.log_scale, problems))


def _evaluate(terms: list[Term], likelihood: Likelihood, point: Array) -> tuple[Array, Array]:
    """φ, and its derivative by each free coordinate on the second axis."""
    family, origin = likelihood.origin.as_column()
    step = list(map(column, likelihood.step([*point])))
    totals = np.zeros((len(point), 1 + len(origin), *point.shape[1:]))
    width = max(BLOCK // point[0].size, 64)
    for whole, weights in terms:
        for piece in slices(weights.shape[-1], width):
            rows = whole.select(piece) if weights.shape[-1] > width else whole
            values = stacked_terms(family.terms(origin, step, rows, 1))
            if not everywhere(rows.counts):
                values = np.where(rows.counts, values, 0)
            totals += np.einsum("i...r,j...r->ij...", weights[..., piece], values)
    slopes = totals[:, 1:]
    return totals[:, 0], slopes if len(point) == len(origin) else slopes[:, likelihood.free]


def _terms(
    estimate: Distribution, rows: Observations, moves: Any
) -> Iterator[tuple[Observations, Array]]:
    """The rows and weights that one kind of row adds to φ. ``moves`` says which are withdrawn."""
    family, theta = estimate.as_column()
    ends = {"failed": ["y"], "right": ["y"], "left": ["y"], "interval": ["y", "upper"]}[rows.kind]
    for end in ends:
        y = getattr(rows, end)
        here = Observations("failed", y, rows.counts, x=rows.x)
        log_density = next(iter(family.terms(theta, [0.0] * len(theta), here, 0)))
        velocity, log_survival = _velocity(estimate, here, log_density, rows.window)
        velocity = velocity * rows.counts
        if not nowhere(moves):
            tail = np.minimum(log_survival, np.log(-np.expm1(log_survival)))
            nudge = _NUDGE * np.exp(tail - log_density)
            if rows.kind == "interval":
                nudge = np.minimum(nudge, _NUDGE * (rows.upper - rows.y))
            nudge = np.fmax(nudge, 4 * np.spacing(abs(y)))
            low, high = y - nudge, y + nudge
            for jump in family.jumps(rows.x):  # A difference must stay on the row's own side.
                before, after = family.to_y(jump), family.to_y(jump * _PAST)
                passed = y > (before + after) / 2
                low = np.where(passed, np.maximum(low, after), low)
                high = np.where(passed, high, np.minimum(high, before))
            weights = velocity * moves / (high - low)
            yield rows._replace(**{end: high}), weights
            yield rows._replace(**{end: low}), -weights
        if not everywhere(moves):
            log_chance = log_survival
            if rows.kind != "right":
                log_chance = next(iter(family.terms(theta, [0.0] * len(theta), rows, 0)))
            flow = velocity * np.logical_not(moves) * np.exp(log_density - log_chance)
            flow = flow if end == "upper" or rows.kind == "left" else -flow
            yield here, flow
            yield rows, -flow


def _jump_terms(
    estimate: Distribution, y: Sample, rows: Observations
) -> Iterator[tuple[Observations, Array]]:
    """What the jumps of the density add to φ. Only failures that are timed can show a jump."""
    family, theta = estimate.as_column()
    zero = [0.0] * len(theta)
    for jump in family.jumps(rows.x) if rows.kind != "left" and y.failed.size else ():
        before, after = family.to_y(jump), family.to_y(jump * _PAST)
        here = Observations("failed", before, rows.counts, x=rows.x)
        log_density = next(iter(family.terms(theta, zero, here, 0)))
        velocity, log_survival = _velocity(estimate, here, log_density, rows.window)
        flow, crossed = np.exp(log_density - log_survival), rows.y > (before + after) / 2
        if rows.window is not None:
            entry, horizon = rows.window
            late = next(iter(family.terms(theta, zero, here._replace(kind="right", y=horizon), 0)))
            flow = flow / np.where(horizon == np.inf, 1, -np.expm1(late - log_survival))
            crossed = crossed & (entry <= before)
        timed = column(y.failed.units / y.failures)
        weights = np.where(crossed, velocity * flow * rows.counts * timed, 0)
        yield here._replace(y=after), weights
        yield here, -weights


def _velocity(
    estimate: Distribution, here: Observations, log_density: Array, window: Array | None
) -> tuple[Array, Array]:
    """dy/dθ at a fixed probability, given the window; and the log survival at y."""

    def survival(y: Array) -> tuple[Array, Array]:
        value, scores = row_scores(estimate, here._replace(kind="right", y=y))
        return value, np.where(np.isinf(y), 0, np.exp(value - log_density) * scores)

    log_survival, velocity = survival(here.y)
    if window is not None:
        (early, at_entry), (late, at_horizon) = map(survival, window)
        early = np.where(window[0] == -np.inf, 0, early)
        late = np.where(window[1] == np.inf, -np.inf, late)
        left = np.exp(log_survival - early) * np.expm1(late - log_survival) / np.expm1(late - early)
        velocity = velocity - left * at_entry - (1 - left) * at_horizon
    return velocity, log_survival


def _joined(parts: list[Term]) -> Term:
    """Concatenate terms of one kind, since fewer and longer arrays are quicker to evaluate."""
    if len(parts) == 1:
        return parts[0]
    kind, y, counts, upper, x, _ = zip(*(rows for rows, _ in parts), strict=True)
    ends = join(*upper) if kind[0] == "interval" else None
    rows = Observations(kind[0], join(*y), join(*counts), ends, join_columns(*x))
    return Term(rows, np.concatenate([weights for _, weights in parts], axis=-1))
