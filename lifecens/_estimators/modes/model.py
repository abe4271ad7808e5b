"""A unit that fails by the first of several independent modes, so that their hazards add.

θ is the modes' vectors, end to end. The likelihood is a product over the modes, each of which sees
the others' failures as suspensions. A row of such a factor has its mode's number as its first
covariate; a row without covariates speaks of the system.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, Self, cast

import numpy as np
from scipy import special

from lifecens._core.arrays import Array, Values, column
from lifecens._core.data.sample import NO_ROWS, Observations, Rows, Sample
from lifecens._core.errors import EstimationError, in_python, say
from lifecens._core.fit import Fit
from lifecens._core.intervals.choice import chosen, confidence_bounds
from lifecens._core.intervals.request import Intervals, Level, Request, notes
from lifecens._core.methods.method import MaximumLikelihood, Method
from lifecens._core.models import numerical, remaining
from lifecens._core.models.model import (
    Distribution,
    Fixed,
    Model,
    Parameter,
    Step,
    Theta,
)
from lifecens._core.models.standard import ExtremeValue, Standard
from lifecens._core.models.wrapper import Wrapper
from lifecens._core.numerics.calculus import pairs
from lifecens._core.targets import Target
from lifecens._estimators.modes.search import SystemProfile

# Across any two steps between these cumulative hazards of a mode, its density is smooth enough for
# a few nodes. The mean needs less of the early tail than an incidence, which may be tiny.
_KNOTS = np.exp(np.concatenate([np.arange(-200, -5, 0.25), np.arange(-5, 4, 0.0625)]))
_MEAN_LOGS = [-32, -24, -18, -13, -9, -6, -4, -2.5, -1, *np.linspace(0, 6.4, 10)]
_MEAN_KNOTS = np.exp(np.interp(np.arange(37) / 2, np.arange(19), _MEAN_LOGS))
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True)
class Modes(Wrapper):
    """A series system of independent failure modes, with a model for each."""

    parts: tuple[Model, ...]
    labels: tuple[Any, ...]
    earliest: float  # the time before which no mode can strike

    name = "system"
    marks = 1
    several_peaks = True  # outside the data, any one mode may be the one that shortens life

    @property
    def components(self) -> Sequence[Model]:
        return self.parts

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(
            replace(p, name=f"{p.name}[{label}]", axis=own.start + p.axis)
            for part, label, own in zip(self.parts, self.labels, self.places, strict=True)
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

    def to_part(self, part: Model, y: Values) -> Values:
        """Convert the system's y to a mode's, since only one of them may be on log time."""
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
        """The y at which the system's cumulative hazard has this value.

        There no mode's hazard exceeds the total, and some mode has at least an equal share. That
        brackets the root, and the search is quicker with the bracket somewhat wider.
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
        return numerical.at_hazard(*_Stacked.of(self, theta), hazard, low, high)

    def _each_at(self, theta: Theta, hazard: Values) -> list[Values]:
        parts = self.each(np.broadcast_arrays(*theta))
        return [self.from_part(part, part.at_hazard(own, hazard)) for part, own in parts]

    def _knots(self, theta: Theta, hazards: Array) -> Array:
        """Where the modes have these cumulative hazards, among the units that each can fail."""
        knots = []
        for part, own in self.each(theta):
            can_fail = -np.expm1(part.logsf(own, np.float64(np.inf)))
            overall = np.where(can_fail < 1, -np.log1p(can_fail * np.expm1(-hazards)), hazards)
            knots.append(self.from_part(part, part.at_hazard(own, overall)))
        return _thinned(np.concatenate(knots, axis=-1), len(hazards))

    def _nodes(self, knots: Array, start: Any = None) -> tuple[Array, Array]:
        """Gauss's nodes between the knots, and the log of the time that each stands for.

        With a ``start``, the nodes are spread on the logarithm of the time since then.
        """
        knots = knots if start is None else np.log(knots - start)
        halves = np.diff(knots)[..., None] / 2
        nodes, log_steps = knots[..., :-1, None] + halves * (1 + _NODES), np.log(halves * _WEIGHTS)
        if start is not None:
            nodes, log_steps = start + np.exp(nodes), log_steps + nodes
        return nodes, log_steps + nodes * self.log_time

    def _log_chances(self, theta: Theta, nodes: Array, log_widths: Array) -> Array:
        """The log of each mode's probability at each node."""
        return np.array([*self._log_hazards(theta, nodes)]) + self.logsf(theta, nodes) + log_widths

    def _mean_nodes(self, theta: Theta) -> tuple[Array, Array, Array]:
        """Knots that cover the whole life, and their `_nodes`. θ is a column.

        The density turns sharply where a steep mode sets in, so each needs knots of its own.
        """
        knots = self._knots(theta, _MEAN_KNOTS)
        if jumps := [self.to_y(jump) + 0 * theta[0] for jump in self.jumps(None)]:
            knots = np.sort(np.concatenate([knots, *jumps], axis=-1))
        knots = np.maximum.accumulate(np.where(knots < np.inf, knots, -np.inf), axis=-1)
        start = self.earliest if -np.inf < self.earliest < 0 else None  # The tail may be heavy.
        return knots, *self._nodes(knots, start)

    def area_nodes(self, theta: Theta, age: Any) -> tuple[Array, Array]:
        """Times, counted from any ``age``, and log weights for the area under a survival curve."""
        if age is not None:
            life = self.member(theta).as_column()
            spans = remaining.span_at(life, column(age), numerical.HAZARDS)
            rates = life.log_hazard(column(age) + spans)
            return spans, np.log(numerical.WEIGHTS) + numerical.HAZARDS - rates
        found = self._mean_nodes([entry[..., None] for entry in np.broadcast_arrays(*theta)])
        nodes, log_widths = (part.reshape(*part.shape[:-2], -1) for part in found[1:])
        return self.to_time(nodes), np.nan_to_num(log_widths, nan=-np.inf)

    def mean(self, theta: Theta) -> Values:
        """The mean life as a y, by quadrature."""
        theta = [entry[..., None] for entry in np.broadcast_arrays(*theta)]
        knots, nodes, log_widths = self._mean_nodes(theta)
        logs = self._log_chances([column(entry) for entry in theta], nodes, log_widths)
        nodes, logs = np.where(np.isnan(logs), 0, nodes), np.where(np.isnan(logs), -np.inf, logs)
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
        knots = np.unique(np.append(self._knots(theta, _KNOTS), y))
        knots = knots[np.isfinite(knots)]
        logs = self._log_chances(theta, *self._nodes(knots))
        shares = np.exp(logs - logs.max(axis=(0, 2), keepdims=True)).sum(axis=-1)
        shares = np.nan_to_num(shares / shares.sum(axis=0))
        failed = -np.expm1(self.logsf(theta, knots))
        totals = np.cumsum(np.pad(shares * np.diff(failed), ((0, 0), (1, 0))), axis=1)
        return totals[:, np.searchsorted(knots, y).clip(max=len(knots) - 1)]

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        """No starts, since a system's life alone does not tell its modes apart."""
        return []

    def floor(self, fixed: Fixed) -> float:
        return self.earliest

    def terms(self, origin: Theta, step: Step, rows: Observations, order: int) -> Iterable[Values]:
        if rows.x is None:
            return super().terms(origin, step, rows, order)
        value: Values = 0.0
        slopes: list[Values] = [0.0] * len(origin)
        bends: dict[tuple[int, int], Values] = {}  # none joins two modes
        for mode, (part, *vectors) in enumerate(self.each(origin, step)):
            if not (own := rows.x[0] == mode).any():
                continue
            y, start, size = self.to_part(part, rows.y), self.places[mode].start, len(part.fixed)
            first, *rest = part.terms(*vectors, rows._replace(y=y, x=_after(rows.x, 2)), order)
            if rows.kind == "failed" and part.log_time != self.log_time:  # the Jacobian
                first = first + (rows.y if self.log_time else -y)
            value, rest = np.where(own, first, value), [np.where(own, term, 0) for term in rest]
            slopes[start : start + size] = rest[:size] or [0.0] * size
            for (i, j), bend in zip(pairs(size), rest[size:], strict=False):
                bends[start + i, start + j] = bend
        second = [bends.get(pair, 0.0) for pair in pairs(len(origin))] if order == 2 else []
        return [value, *slopes, *second] if order else [value]


class _Stacked(Modes):
    """A system in which each part stands for several modes, along the last axis of its θ.

    Its survival and density take as few calls for many modes of one family as for one.
    """

    @classmethod
    def of(cls, system: Modes, theta: Theta) -> Distribution:
        runs = groupby(system.each(np.broadcast_arrays(*theta)), key=itemgetter(0))
        parts, stacks = zip(
            *((part, np.stack([own for _, own in run], -1)) for part, run in runs), strict=True
        )
        return Distribution(cls(parts, (), system.earliest), [*chain(*stacks)])

    def logsf(self, theta: Theta, y: Values) -> Values:
        y, parts = np.asarray(y)[..., None], self.each(theta)
        return sum(part.logsf(own, self.to_part(part, y)).sum(axis=-1) for part, own in parts)

    def _log_hazards(self, theta: Theta, y: Values) -> Iterator[Values]:
        for values in super()._log_hazards(theta, np.asarray(y)[..., None]):
            yield np.logaddexp.reduce(values, axis=-1)


def _thinned(knots: Array, each: int) -> Array:
    """Sort the knots, of which ``each`` in turn are one mode's, and drop those that add nothing.

    No two knots of one mode are dropped in a row. Modes that are alike then share their knots,
    whose number hardly grows with theirs. A sample with fewer repeats its last.
    """
    rows, size = knots.reshape(-1, knots.shape[-1]), knots.shape[-1]
    order, samples = np.argsort(rows, kind="stable"), np.arange(len(rows))[:, None]
    following = np.roll(np.argsort(order), -1, axis=1)  # the rank of the same mode's next knot
    following[:, each - 1 :: each] = size - 1
    reach = np.minimum.accumulate(following[samples, order][:, ::-1], axis=1)[:, ::-1]
    reach = np.column_stack([reach[:, 1:], np.full(len(rows), size - 1)])
    reach = np.maximum(reach, np.arange(1, size + 1).clip(max=size - 1))
    kept = [0 * samples]
    while kept[-1].min() < size - 1:
        kept.append(reach[samples, kept[-1]])
    return rows[samples, order[samples, np.hstack(kept)]].reshape(*knots.shape[:-1], -1)


# --------------------------------------------------------------------------------------------------
# Maximum likelihood for independent failure modes: a fit for each, on the same units.


@dataclass(frozen=True)
class ModesLikelihood(MaximumLikelihood):
    """Maximum likelihood for a system. Each failure's covariate is the number of its mode."""

    family: Modes
    methods: tuple[Method, ...] = ()

    judges_its_fit = True

    @classmethod
    def joining(cls, methods: dict[Any, Method]) -> Self:
        each = tuple(methods.values())
        family = Modes(tuple(m.family for m in each), tuple(methods), min(m.floor for m in each))
        given = {f"{p}[{mode}]": v for mode, m in methods.items() for p, v in m.given.items()}
        method = cls(family, tuple(entry for m in each for entry in m.fixed), given, each)
        past = {mode: m.past_threshold for mode, m in methods.items() if m.past_threshold}
        if len(past) == len(each) and len({m.floor for m in each}) == 1:
            return replace(method, past_threshold=cls.joining(past))
        return method

    def map_lives(self, change: Callable[[Method], Method]) -> Method:
        each = (method.map_lives(change) for method in self.methods)
        return self.joining(dict(zip(self.family.labels, each, strict=True)))

    def factors(self, fit: Fit) -> list[Fit]:
        """The fit of each mode, in which the others' failures are suspensions."""
        parts = zip(self.methods, self.family.each(fit.distribution.theta), strict=True)
        return [
            Fit(method, seen_by(fit.sample, mode), Distribution(*part))
            for mode, (method, part) in enumerate(parts)
        ]

    def profile(self, fit: Fit, z: Values, correct: Any) -> SystemProfile | None:
        if self.family.has_covariates:
            return None
        factors = enumerate(self.factors(fit))
        marked = [own._replace(sample=_with_causes(fit.sample, mode)) for mode, own in factors]
        return SystemProfile(fit, z, correct, marked)

    def simpler(self, fit: Fit) -> tuple[Fit, float] | None:
        return (self.factors(fit)[0], 0.0) if len(self.methods) == 1 else super().simpler(fit)

    def cautions(self, fit: Fit) -> list[str]:
        fits = zip(self.family.labels, self.factors(fit), strict=True)
        return [
            say("Mode {!r}: {}", label, caution)
            for label, own in fits
            for caution in own.cautions()
        ]

    def covariance(self, fit: Fit) -> tuple[Array, str]:
        """A block-diagonal covariance, since the modes' estimates are independent."""
        size = len(self.fixed)
        matrix = np.zeros((*np.shape(fit.found), size, size))
        for own, place in zip(self.factors(fit), self.family.places, strict=True):
            matrix[..., place, place], source = own.covariance()
        return matrix, source

    def intervals(self, request: Request, method: str) -> Intervals | None:
        """Likelihood-ratio bounds that agree with each mode's own.

        A mode's parameters get that mode's bounds. A bound on the system's life is widened where it
        would claim longer life than the same bound of one mode.
        """
        fit, targets, level, *_ = request
        name = chosen(request, method)[1]
        if not name.endswith("likelihood-ratio"):
            return None
        whole = [target for target in targets if target._axis is None]
        ordered = [target for target in whole if target._longevity]
        found = confidence_bounds(request._replace(targets=whole), method)
        bounds, note = dict(zip(whole, found.bounds, strict=True)), found.note
        for mode, own in enumerate(self.factors(fit)):
            for target, ends in zip(ordered, _bounds_of(own, ordered, level, method), strict=False):
                side, further = (0, np.fmin) if target._longevity > 0 else (1, np.fmax)
                bounds[target][..., side] = further(bounds[target][..., side], ends[..., side])
            names = {p.axis + self.family.places[mode].start: p.name for p in own.method.estimated}
            if named := [target for target in targets if target._axis in names]:
                if not self.family.has_covariates:
                    own = own._replace(sample=_with_causes(fit.sample, mode))
                # The system has chosen the method, and its note says why.
                part = own.intervals([names[target._axis] for target in named], level, name)
                bounds.update(zip(named, part.bounds, strict=True))
                note = notes(part.note, note)
        return found._replace(bounds=np.array([bounds[target] for target in targets]), note=note)

    def describe(self) -> str:
        return self.title

    def on_model_scale(self, sample: Sample) -> Sample:
        """The factors of the likelihood, one after another: see `Modes`."""
        if all(rows.x is None for rows in sample.blocks):
            return super().on_model_scale(sample)
        failed, survived = [], []
        for mode, method in enumerate(self.methods):
            own = _with_causes(sample, mode)
            factor = Sample(*(_numbered(rows, mode) for rows in own[:2])).above(method.floor)
            failed.append(_windowed(factor.failed, sample.truncated))
            survived.append(_windowed(factor.survived, sample.truncated))
        return super().on_model_scale(
            Sample(reduce(Rows.plus, failed), reduce(Rows.plus, survived))
        )

    def estimate(self, sample: Sample, near: Distribution | None = None) -> Distribution:
        fits = [method.estimate(seen_by(sample, mode)) for mode, method in enumerate(self.methods)]
        theta = np.array(np.broadcast_arrays(*(entry for fit in fits for entry in fit.theta)))
        return Distribution(
            self.family, tuple(np.where(np.isnan(theta).any(axis=0), np.nan, theta))
        )

    def solve(self, y: Sample) -> Theta:
        raise TypeError("Failure modes are estimated one by one, each on its own scale")

    def fit(self, sample: Sample) -> Distribution:
        theta: list[Any] = []
        for mode, (label, method) in enumerate(zip(self.family.labels, self.methods, strict=True)):
            own = seen_by(sample, mode)
            try:
                theta += method.fit(own).theta
            except EstimationError as error:
                raise EstimationError(_no_estimate(label, own.failures, error)) from None
        return Distribution(self.family, tuple(theta))


def _no_estimate(label: Any, failures: float, error: Exception) -> str:
    if not failures:
        return f"Mode {label!r} has no failures, and so no estimate; leave it out of the dict"
    remedy = in_python(
        "A dict gives it an estimator of its own, as in "
        f"FailureModes({{{label!r}: WeibullMLE(shape=2), ...}})",
        say("Pass its shape, as in `mode_shape={!r}=2`", label),
    )
    return say(
        "Mode {!r}, with {:g} failure{}: {}. {}; or merge it with a related mode",
        label,
        failures,
        "s" * int(failures != 1),
        error,
        remedy,
    )


def seen_by(sample: Sample, mode: int) -> Sample:
    """One mode's data, in which the others' failures are suspensions."""
    if sample.failed.size and sample.failed.x is None:
        raise ValueError(
            "This takes simulated tests of a single family, which have no failure modes; "
            "ask it of each of estimators_"
        )
    own, others = _split(sample.failed, mode)
    return Sample(own, _unnumbered(sample.survived).plus(others))


def _with_causes(sample: Sample, mode: int) -> Sample:
    """One mode's data, with a covariate that marks the suspensions that other modes caused.

    The true survivors can then still be recognised as withdrawn at a failure.
    """
    own, others = _split(sample.failed, mode)
    return Sample(
        _marked(own, 0), _marked(_unnumbered(sample.survived), 0).plus(_marked(others, 1))
    )


def _bounds_of(own: Fit, targets: list[Target], level: Level, method: str) -> Iterable[Array]:
    """One mode's own bounds on targets of the system."""
    return own.intervals(targets, level, method).bounds if targets and own.method.free else ()


def _split(failed: Rows, mode: int) -> tuple[Rows, Rows]:
    """The failures by this mode, and the others."""
    if failed.x is None:
        return NO_ROWS, NO_ROWS
    own, plain = failed.x[0] == mode, _unnumbered(failed)
    if own.ndim == 1:
        return plain.select(own), plain.select(~own)
    return plain._replace(counts=plain.counts * own), plain._replace(counts=plain.counts * ~own)


def _marked(rows: Rows, mark: int) -> Rows:
    return _numbered(rows._replace(x=np.empty((0, rows.size))) if rows.x is None else rows, mark)


def _unnumbered(rows: Rows) -> Rows:
    return rows._replace(x=_after(rows.x, 1))


def _after(x: Any, count: int) -> Any:
    """The covariates that follow the first ``count``, which are those of the modes' own models."""
    return None if x is None or len(x) <= count else x[count:]


def _numbered(rows: Rows, mode: int) -> Rows:
    """Put the mode's number in front of the rows' covariate."""
    return rows._replace(x=np.insert(cast(Array, rows.x), 0, mode, axis=0))


def _windowed(rows: Rows, truncated: bool) -> Rows:
    """Give rows an unbounded window if the sample is truncated, so that all can be joined."""
    if not truncated or rows.window is not None:
        return rows
    return rows._replace(window=np.repeat([[-np.inf], [np.inf]], rows.size, axis=1))
