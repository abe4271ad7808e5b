"""A unit that fails by the first of several independent modes, so that their hazards add.

θ is the modes' vectors, end to end. The likelihood is a product over the modes, each of which sees
the others' failures as suspensions. A row of such a factor has its mode's number as its first
covariate; a row without covariates speaks of the system.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy import special

from lifecens._data.arrays import Array, Values, column
from lifecens._data.rows import Observations
from lifecens._models import numerical
from lifecens._models.distribution import Distribution
from lifecens._models.model import Fixed, Model, Span, Step
from lifecens._models.parameter import Parameter, Theta
from lifecens._models.standard import ExtremeValue, Standard
from lifecens._numerics.differences import pairs

# Between these cumulative hazards of a mode, its density is smooth enough for a few nodes. The mean
# needs less of the early tail than an incidence, which may be tiny.
_KNOTS = np.exp(np.concatenate([np.arange(-200, -5, 0.5), np.arange(-5, 4, 0.125)]))
_MEAN_KNOTS = np.exp([-32, -24, -18, -13, -9, -6, -4, -2.5, -1, *np.linspace(0, 6.4, 10)])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True)
class Modes(Model):
    parts: tuple[Model, ...]
    labels: tuple[Any, ...]
    earliest: float  # the time before which no mode can strike

    name = "system"
    several_peaks = True  # outside the data, any one mode may be the one that shortens life

    @cached_property
    def _slices(self) -> list[slice]:
        edges = accumulate((len(part.fixed) for part in self.parts), initial=0)
        return [slice(*ends) for ends in pairwise(edges)]

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(
            replace(p, name=f"{p.name}[{label}]", axis=own.start + p.axis)
            for part, label, own in zip(self.parts, self.labels, self._slices, strict=True)
            for p in part.parameters
        )

    @property
    def log_time(self) -> bool:
        return self.earliest >= 0

    @cached_property
    def standard(self) -> Standard:
        """The modes' paper, if they share one."""
        first = self.parts[0].standard
        shared = all(p.standard == first and p.log_time == self.log_time for p in self.parts)
        return first if shared else ExtremeValue()

    @property
    def fixed(self) -> Fixed:
        return tuple(entry for part in self.parts for entry in part.fixed)

    def each(self, *vectors: Sequence[Any]) -> Iterator[Any]:
        """Each mode's model, with its piece of each vector."""
        for part, own in zip(self.parts, self._slices, strict=True):
            yield part, *(tuple(vector[own]) for vector in vectors)

    def to_part(self, part: Model, y: Values) -> Values:
        """A mode may speak of time where the system speaks of log time, or the reverse."""
        return y if part.log_time == self.log_time else part.to_y(self.to_time(y))

    def from_part(self, part: Model, y: Values) -> Values:
        return y if part.log_time == self.log_time else self.to_y(part.to_time(y))

    def logsf(self, theta: Theta, y: Values) -> Values:
        return sum(part.logsf(own, self.to_part(part, y)) for part, own in self.each(theta))

    def log_hazard(self, theta: Theta, y: Values) -> Values:
        return reduce(np.logaddexp, self._log_hazards(theta, y))

    def _log_hazards(self, theta: Theta, y: Values) -> Iterator[Values]:
        for part, own in self.each(theta):
            value = part.log_hazard(own, self.to_part(part, y))
            yield np.where(y < 0, -np.inf, value) if part.log_time > self.log_time else value

    def logpdf(self, theta: Theta, y: Values) -> Values:
        return self.log_hazard(theta, y) + self.logsf(theta, y) + (y if self.log_time else 0)

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        """No mode can have gathered more than the whole, and one has at least an equal share.

        The search is quicker with some room beyond those two times.
        """
        shares = hazard / len(self.parts) / 2, hazard * 2
        low, high = (reduce(np.minimum, self._each_at(theta, share)) for share in shares)
        if np.any(np.isinf(high) & np.isfinite(low)):  # modes that spare some units for ever
            most = [-part.logsf(own, np.float64(np.inf)) for part, own in self.each(theta)]
            ends = (
                self.from_part(part, part.at_hazard(own, hazard * limit / sum(most)))
                for (part, own), limit in zip(self.each(theta), most, strict=True)
            )
            high = np.fmin(high, reduce(np.maximum, ends))
        return numerical.at_hazard(self, theta, hazard, low, high)

    def _each_at(self, theta: Theta, hazard: Values) -> list[Values]:
        parts = self.each(np.broadcast_arrays(*theta))
        return [self.from_part(part, part.at_hazard(own, hazard)) for part, own in parts]

    def _knots(self, theta: Theta, hazards: Array) -> list[Values]:
        """Where each mode has these cumulative hazards, among the units that it can fail."""
        knots = []
        for part, own in self.each(theta):
            can_fail = -np.expm1(part.logsf(own, np.float64(np.inf)))
            overall = np.where(can_fail < 1, -np.log1p(can_fail * np.expm1(-hazards)), hazards)
            knots.append(self.from_part(part, part.at_hazard(own, overall)))
        return knots

    def _stretches(self, theta: Theta, knots: Array) -> tuple[Array, Array]:
        """Gauss's nodes between the knots, and the log of each mode's probability at each."""
        halves = np.diff(knots)[..., None] / 2
        nodes = knots[..., :-1, None] + halves * (1 + _NODES)
        logs = self.logsf(theta, nodes) + np.log(halves * _WEIGHTS) + nodes * self.log_time
        return nodes, np.array([*self._log_hazards(theta, nodes)]) + logs

    def mean(self, theta: Theta) -> Values:
        """By knots from every mode, since the density turns sharply where a steep one sets in."""
        theta = [entry[..., None] for entry in np.broadcast_arrays(*theta)]
        knots = np.sort(np.concatenate(self._knots(theta, _MEAN_KNOTS), axis=-1))
        knots = np.maximum.accumulate(np.where(knots < np.inf, knots, -np.inf), axis=-1)
        nodes, logs = self._stretches([column(entry) for entry in theta], knots)
        logs = np.where(np.isnan(logs), -np.inf, logs)
        if self.log_time:
            mean = special.logsumexp(logs + nodes, axis=(0, -2, -1))
            beyond = (self.logsf(theta, knots[..., -1:]) + knots[..., -1:])[..., 0] - mean
        else:
            mean = (np.exp(logs) * nodes).sum(axis=(0, -2, -1))
            beyond = self.logsf(theta, knots[..., -1:])[..., 0]
        endless = (beyond > -18) | (self.logsf(theta, np.float64(np.inf)) > -np.inf).all(axis=-1)
        return np.where(np.isnan(beyond), np.nan, np.where(endless, np.inf, mean))[()]

    def incidence(self, theta: Theta, y: Array) -> Array:
        """The chance to fail by each mode before each y, as ``(modes, len(y))``.

        The system's chance to fail within each short stretch is shared out by quadrature.
        """
        knots = np.unique(np.concatenate([*self._knots(theta, _KNOTS), y]))
        knots = knots[np.isfinite(knots)]
        logs = self._stretches(theta, knots)[1]
        shares = np.exp(logs - logs.max(axis=(0, 2), keepdims=True)).sum(axis=-1)
        shares = np.nan_to_num(shares / shares.sum(axis=0))
        failed = -np.expm1(self.logsf(theta, knots))
        totals = np.cumsum(np.pad(shares * np.diff(failed), ((0, 0), (1, 0))), axis=1)
        return totals[:, np.searchsorted(knots, y).clip(max=len(knots) - 1)]

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        """None: a system's life alone does not tell its modes apart."""
        return []

    def floor(self, fixed: Fixed) -> float:
        return self.earliest

    def valid(self, theta: Theta) -> Values:
        return reduce(np.logical_and, (part.valid(own) for part, own in self.each(theta)))

    def units(self, origin: Theta) -> Sequence[Values]:
        return [unit for part, own in self.each(origin) for unit in part.units(own)]

    def move(self, origin: Theta, step: Step) -> Theta:
        return tuple(entry for part, *own in self.each(origin, step) for entry in part.move(*own))

    def sizes(self, step: Step) -> Sequence[Values]:
        return [size for part, own in self.each(step) for size in part.sizes(own)]

    def reach(self, step: Step) -> Sequence[Values]:
        return [reach for part, own in self.each(step) for reach in part.reach(own)]

    def spans(self, origin: Theta) -> dict[int, Span]:
        return {
            own.start + axis: span
            for (part, theta), own in zip(self.each(origin), self._slices, strict=True)
            for axis, span in part.spans(theta).items()
        }

    def terms(self, origin: Theta, step: Step, rows: Observations, order: int) -> Iterable[Values]:
        if rows.x is None:
            return super().terms(origin, step, rows, order)
        value: Values = 0.0
        slopes: list[Values] = [0.0] * len(origin)
        bends: dict[tuple[int, int], Values] = {}  # none joins two modes
        for mode, (part, *vectors) in enumerate(self.each(origin, step)):
            if not (own := rows.x[0] == mode).any():
                continue
            y, start, size = self.to_part(part, rows.y), self._slices[mode].start, len(part.fixed)
            first, *rest = part.terms(*vectors, rows._replace(y=y, x=None), order)
            if rows.kind == "failed" and part.log_time != self.log_time:  # the Jacobian
                first = first + (rows.y if self.log_time else -y)
            value, rest = np.where(own, first, value), [np.where(own, term, 0) for term in rest]
            slopes[start : start + size] = rest[:size] or [0.0] * size
            for (i, j), bend in zip(pairs(size), rest[size:], strict=False):
                bends[start + i, start + j] = bend
        second = [bends.get(pair, 0.0) for pair in pairs(len(origin))] if order == 2 else []
        return [value, *slopes, *second] if order else [value]
