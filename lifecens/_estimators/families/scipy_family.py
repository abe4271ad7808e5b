"""Any continuous SciPy family as a model.

With loc fixed at 0, a family of positive lives is a model of log time, and θ is (log scale, loc,
shapes). Otherwise θ is (loc, log scale, shapes). A shape stands in θ as its link.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import scipy

from lifecens._core import checks
from lifecens._core.arrays import Array, Values
from lifecens._core.data.sample import Observations, Sample
from lifecens._core.methods.location_scale import failed_share
from lifecens._core.methods.method import MaximumLikelihood
from lifecens._core.models import numerical
from lifecens._core.models.model import (
    DIFFERENCE,
    Distribution,
    Fixed,
    Irregularity,
    Model,
    Parameter,
    Step,
    StepLimits,
    Theta,
)
from lifecens._core.models.standard import ExtremeValue, Normal, Standard
from lifecens._core.numerics.calculus import derivatives
from lifecens._core.numerics.tracing import trace
from lifecens._estimators.families.formula import Formula
from lifecens._estimators.families.own_family import FormulaModel, by_name, entries_of
from lifecens._estimators.families.probed import by_origin
from lifecens._estimators.families.wide_search import WideSearch, best_of

_LARGEST_LINK = 14.0  # of a positive shape; past this a family has become one of its limits
_LAST_HAZARD = 33.0  # at which a quantile that is found from 1 − survival still has some digits
_SEARCHES = 4  # from the best of the starts


@dataclass(frozen=True)
class ScipyLikelihood(WideSearch):
    """Maximum likelihood that first tries the shapes that are usual in SciPy's families."""

    family: ScipyFamily

    def quick_starts(self, y: Sample) -> list[Theta]:
        return (self.regular and super().quick_starts(y)) or self.starts(y)

    def starts(self, y: Sample) -> list[Theta]:
        """The likeliest of many: those that follow the pilot, and those that span the data."""
        edge = 0.25 / (1 + y.units)
        last = np.maximum(failed_share(y) - edge, 2 * edge)
        ends = np.sort(np.broadcast_arrays(y.first_failed(), y.last_working()), axis=0)
        starts = MaximumLikelihood.starts(self, y) + self.family.through([*ends], (edge, last))
        if guess := dict(self.family.guess):
            starts += [[guess.get(axis, s) for axis, s in enumerate(start)] for start in starts]
        table = np.empty((len(self.fixed), len(starts), *(y.batch_shape or (1,))))
        for axis, known in enumerate(self.fixed):
            for place, start in enumerate(starts):
                table[axis, place] = start[axis] if known is None else known
        return best_of(table, self.heights(y, [*table]), _SEARCHES, y.batch_shape)


@dataclass(frozen=True)
class ScipyFamily(Model):
    """A continuous family of ``scipy.stats``, with what is known of its parameters."""

    distribution: Any
    parameters: tuple[Parameter, ...]  # the shapes, loc and scale
    known: Fixed
    positive: bool  # with loc fixed at 0
    trials: tuple[tuple[float, ...], ...]  # links of the shapes, from which to start
    moving_ends: tuple[bool, bool]  # whether each end of the support depends on the estimates
    guess: tuple[tuple[int, float], ...] = ()  # entries of θ at which to start, by axis
    maximiser = ScipyLikelihood
    may_level_off = True

    @property
    def name(self) -> str:
        return self.distribution.name

    @property
    def fixed(self) -> Fixed:
        return self.known

    @property
    def log_time(self) -> bool:
        return self.positive

    @property
    def scalable(self) -> bool:  # type: ignore[override]
        return self.positive or self.known[0] is None

    @property
    def has_quantile_formula(self) -> bool:  # type: ignore[override]
        return _defines(type(self.distribution), "_ppf", scipy.stats.rv_continuous)

    @property
    def standard(self) -> Standard:
        return ExtremeValue() if self.log_time else Normal()

    def logpdf(self, theta: Theta, y: Values) -> Values:
        x, shapes = self._standardised(theta, y)
        jacobian = y - theta[0] if self.log_time else -theta[1]
        return np.where(np.isinf(x), -np.inf, self.distribution.logpdf(x, *shapes) + jacobian)[()]

    def logsf(self, theta: Theta, y: Values) -> Values:
        return self._log_tail(theta, y, "sf", self.distribution.cdf)

    def logcdf(self, theta: Theta, y: Values) -> Values:
        return self._log_tail(theta, y, "cdf", self.distribution.sf)

    def log_hazard(self, theta: Theta, y: Values) -> Values:
        x, shapes = self._standardised(theta, y)
        tail = self.logsf(theta, y)
        value = self.distribution.logpdf(x, *shapes) - self.parameters[-1].link(theta) - tail
        return np.where(tail == -np.inf, np.inf, value)[()]

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        hazard, *shapes = np.broadcast_arrays(hazard, *self._shapes(theta))
        x, late = np.empty(hazard.shape), hazard > 5
        if not late.any():
            return self._to_y(theta, self.distribution.ppf(-np.expm1(-hazard), *shapes))
        x[~late] = self.distribution.ppf(-np.expm1(-hazard[~late]), *(s[~late] for s in shapes))
        x[late] = self.distribution.isf(np.exp(-hazard[late]), *(s[late] for s in shapes))
        return self._to_y(theta, x[()])

    def mean(self, theta: Theta) -> Values:
        """The mean life as a y. For a positive life, SciPy's NaN is taken to be infinite."""
        own = partial(_defines, type(self.distribution), base=scipy.stats.rv_continuous)
        means, *theta = np.broadcast_arrays(np.inf, *theta)
        if self.log_time and not (own("_stats") or own("_munp")):
            # SciPy would integrate one member at a time, and so is left only the heavy tails.
            means = numerical.mean(self, theta, np.inf if own("_isf") else _LAST_HAZARD)
            if own("_isf"):
                return means
        means, rest = np.array(means), (means == np.inf) | np.isnan(means)
        theta = [entry[rest] for entry in theta]
        if rest.any():
            mean = self.distribution.mean(*self._shapes(theta))
            means[rest] = self._to_y(theta, np.where(np.isnan(mean) & self.log_time, np.inf, mean))
        return means[()]

    def freeze(self, theta: Theta) -> Any:
        *shapes, loc, scale = (float(parameter.value(theta)) for parameter in self.parameters)
        return self.distribution(*shapes, loc=loc, scale=scale)

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        shares = p / 2, 1.5 * p
        ends = [pilot.family.at_hazard(pilot.theta, -np.log1p(-share)) for share in shares]
        return self.through(ends, shares)

    def through(self, ends: Sequence[Values], shares: Sequence[Values]) -> list[Theta]:
        """For each trial of the shapes, the members with one or both of these quantiles."""
        members: list[Theta] = []
        for links in self.trials:
            x = [self.distribution.ppf(share, *self._shapes((0, 0, *links))) for share in shares]
            points, (loc, log_scale) = list(zip(ends, x, strict=True)), self.fixed[:2]
            if self.log_time:
                members += [(y - np.log(z), 0.0, *links) for y, z in points]
            elif loc is not None:
                members += [(loc, np.log((y - loc) / z), *links) for y, z in points]
            elif log_scale is not None:
                members += [(y - np.exp(log_scale) * z, log_scale, *links) for y, z in points]
            else:
                scale = (ends[1] - ends[0]) / (x[1] - x[0])
                members.append((ends[0] - scale * x[0], np.log(scale), *links))
        return members

    def irregularity(self, fixed: Fixed) -> Irregularity | None:
        return Irregularity.WALL if any(self.moving_ends) else None

    def units(self, origin: Theta) -> Sequence[Values]:
        return [*self._units(origin)]

    @by_origin
    def _units(self, origin: Array) -> Array:
        """A step in loc or scale moves the distribution by about its own spread."""
        theta = [*origin]
        low, middle, high = self.distribution.ppf(_QUARTILES, *self._shapes(theta))
        rest = (
            1.0 if p.of != "itself" else 1 + abs(p.link(theta)) / 4 for p in self.parameters[:-2]
        )
        width = (high - low) / 2
        first = np.exp(theta[1]) * width, np.minimum(width / abs(middle), 1)
        if self.log_time:
            first = np.minimum(np.log(high / low), 2) / 2, 1.0
        return np.array(np.broadcast_arrays(*first, *rest, theta[0])[:-1])

    def step_limits(self, origin: Theta) -> dict[int, StepLimits]:
        axes = (p.axis for p in self.parameters[:-2] if p.of != "itself")
        return {i: (-_LARGEST_LINK - origin[i], _LARGEST_LINK - origin[i]) for i in axes}

    @property
    def differenced(self) -> bool:
        return not any(self.moving_ends)  # Otherwise each row needs a width of its own.

    def widths(self, origin: Theta, step: Step) -> Sequence[Values]:
        return [DIFFERENCE / 2] * len(step)

    def terms(self, origin: Theta, step: Step, rows: Observations, order: int) -> Iterable[Values]:
        """Differentiate numerically, with narrower differences near an end of the support."""
        units = self.units(origin)

        def moved(steps: Step) -> Theta:
            return [e + unit * s for e, unit, s in zip(origin, units, steps, strict=True)]

        if not order:
            return [self.log_likelihoods(moved(step), rows)]
        width = DIFFERENCE / 2 * self._room(moved(step), rows)
        # Only the free coordinates take differences, since a fixed one may be at its limit.
        free = [entry is None for entry in self.fixed]

        def likelihoods(steps: Step) -> Values:
            kept = (new if f else old for new, old, f in zip(steps, step, free, strict=True))
            return self.log_likelihoods(moved(list(kept)), rows)

        ndim = max(map(np.ndim, (*origin, *step, rows.y)))
        return derivatives(likelihoods, step, [width] * len(step), ndim, order)

    def _room(self, theta: Theta, rows: Observations) -> Values:
        """Each row's distance from a moving end of the support, kept between 1e-4 and 1."""
        room: Values = 1.0
        ends = self.distribution.support(*self._shapes(theta))
        for end, moves in zip(ends, self.moving_ends, strict=True):
            for y in (rows.y, rows.upper) if moves else ():
                if y is not None:
                    gap = abs(self._standardised(theta, y)[0] - end) / (1 + abs(end))
                    room = np.fmin(room, np.maximum(gap, 1e-4))
        return room

    def _shapes(self, theta: Theta) -> list[Values]:
        return [parameter.value(theta) for parameter in self.parameters[:-2]]

    def _standardised(self, theta: Theta, y: Values) -> tuple[Values, list[Values]]:
        x = np.exp(y - theta[0]) if self.log_time else (y - theta[0]) * np.exp(-theta[1])
        return x, self._shapes(theta)

    def _to_y(self, theta: Theta, x: Values) -> Values:
        return theta[0] + (np.log(x) if self.log_time else np.exp(theta[1]) * x)

    def _log_tail(self, theta: Theta, y: Values, tail: str, other_tail: Any) -> Values:
        """A log tail, taken from the other tail near 1, where many families lose digits."""
        x, shapes = self._standardised(theta, y)
        family, arguments = self.distribution, np.broadcast_arrays(x, *shapes)
        if _defines(type(family), f"_log{tail}", scipy.stats.rv_continuous):
            value = np.array(getattr(family, f"log{tail}")(*arguments))
            if (large := value > -1e-3).any():
                value[large] = np.log1p(-other_tail(*(each[large] for each in arguments)))
        else:  # SciPy does the same, but first finds the median anew for every x.
            value = np.array(np.log1p(-other_tail(*arguments)))
            if (small := value < -0.7).any():
                value[small] = np.log(getattr(family, tail)(*(each[small] for each in arguments)))
        return value[()]


_QUARTILES = np.array([[0.25], [0.5], [0.75]])
_TRIALS = {"exp": (1.5, 0.6, 4.0, 20.0), "itself": (0.2, -0.2, 1.5, -1.5), "expit": (0.5, 0.2, 0.8)}


def model_of(distribution: Any, known: Any, start: Any) -> tuple[Model, dict[str, float]]:
    """The model, and the values that are fixed in it. SciPy's checks show each shape's range."""
    names = shape_names(distribution)
    given: dict[str, Any] = {
        name: None if value is None else checks.number(name, value)
        for name, value in by_name("fixed", known, [*names, "loc", "scale"]).items()
    }
    start = by_name("start", start, [*names, "loc", "scale"])

    def allowed(values: Iterable[float]) -> bool:
        return not np.isnan(distribution.support(*values)[0])

    options: Any = [(1.5, 0.5, 3.0, -0.5) if given.get(n) is None else (given[n],) for n in names]
    base = next(filter(allowed, product(*options)), None)
    if base is None:
        raise ValueError(f"fixed must hold valid shapes of {distribution.name}, got {given}")
    shapes, candidates = [], []
    for i, name in enumerate(names):
        negative, large = (allowed((*base[:i], value, *base[i + 1 :])) for value in (-0.5, 1.5))
        free = given.get(name) is None
        link: Any = "itself" if negative or not free else "exp" if large else "expit"
        shapes.append(Parameter(name, 2 + i, link))
        candidates.append(dict.fromkeys((base[i], *_TRIALS[link] * free)))
    trials = list(filter(allowed, product(*candidates)))
    supports: Array = np.array([distribution.support(*trial) for trial in trials], dtype=float)
    positive = bool((supports[:, 0] >= 0).all())
    given = {"loc": 0.0 if positive else None} | given
    given = {name: value for name, value in given.items() if value is not None}
    log_time = positive and given.get("loc") == 0
    parameters = *shapes, Parameter("loc", int(log_time)), Parameter("scale", 1 - log_time, "exp")
    fixed = tuple(
        p.fixed_at(given[p.name]) if p.name in given else None
        for p in sorted(parameters, key=lambda p: p.axis)
    )
    finite, varies = np.isfinite(supports).any(axis=0), (supports != supports[0]).any(axis=0)
    moves = varies | ("loc" not in given) | (("scale" not in given) & (supports[0] != 0))
    links = tuple(
        tuple(float(p.to_link(v)) for p, v in zip(shapes, t, strict=True)) for t in trials
    )
    low, high = map(bool, finite & moves)
    guess = tuple(entries_of(parameters, start).items())
    model = ScipyFamily(distribution, parameters, fixed, log_time, links, (low, high), guess)
    typed = log_time and not (low or high) and (supports[0] == (0, np.inf)).all()
    return (typed and _as_formula(model, base)) or model, given


def _as_formula(model: ScipyFamily, shapes: tuple[float, ...]) -> Model | None:
    """The model of a user's ``rv_continuous`` that defines its cdf, by way of that formula.

    SciPy would invert it one number at a time, and differentiate it in steps of a fixed size.
    """
    family, base = model.distribution, scipy.stats.rv_continuous
    own = [name for name in ("sf", "cdf", "pdf") if _defines(type(family), f"_{name}", base)]
    if type(family).__module__.startswith("scipy.") or own in ([], ["pdf"]):
        return None
    function, size = _Standardised(family, f"_{own[0]}"), len(model.parameters)
    steps = trace(function, 1 + size)
    pdf = _Standardised(family, "pdf") if "pdf" in own and not steps else None
    positive = tuple(parameter.of != "itself" for parameter in model.parameters)
    formula = Formula(own[0], steps or _Standardised(family, own[0]), positive, pdf=pdf)
    rounds = formula.rounds([*shapes, 0.0, 1.0])
    return FormulaModel(
        model.name, formula, model.parameters, model.fixed, True, rounds, model.guess, family
    )


def _defines(cls: type, name: str, base: type) -> bool:
    return getattr(cls, name) is not getattr(base, name)


@dataclass(frozen=True)
class _Standardised:
    """A SciPy family's method as a function of time, shapes, a loc of 0 and the scale."""

    family: Any
    method: str

    def __call__(self, t: Values, *values: Values) -> Values:
        *shapes, _, scale = values
        found = getattr(self.family, self.method)(t / scale, *shapes)
        return found / scale if self.method == "pdf" else found


def shape_names(distribution: Any) -> list[str]:
    return (distribution.shapes or "").replace(",", " ").split()
