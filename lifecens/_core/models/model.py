"""Families of life distributions, their parameters, and their members.

A `Model` is a family on the scale y, which is time or log time, with a parameter vector θ. A
`Parameter` is what users see of one entry of θ, and a `Distribution` is a model with a value of θ.
Searches move by a *step* from an origin, in coordinates that carry no unit.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import special

from lifecens._core import checks
from lifecens._core.arrays import Array, Values, column, pick
from lifecens._core.data.sample import Observations, Sample
from lifecens._core.models import numerical
from lifecens._core.models.standard import ExtremeValue, Standard, log1mexp
from lifecens._core.numerics.calculus import derivatives

# A parameter vector. For a batch of samples, each entry holds a number per sample.
Theta: TypeAlias = Sequence[Values]


@dataclass(frozen=True)
class Parameter:
    """A function of the entry θ[axis]: itself, exp(power·θ), θ to the power, or expit(θ).

    Its link is the scale on which it may be any real number: itself, its log or its logit.
    """

    name: str
    axis: int
    of: Literal["itself", "exp", "power", "expit"] = "itself"
    power: float = 1.0

    def link(self, theta: Theta) -> Values:
        entry = theta[self.axis]
        return self.power * (np.log(entry) if self.of == "power" else entry)

    @property
    def is_logged(self) -> bool:
        """Whether the link is the logarithm of the value."""
        return self.of in ("exp", "power")

    def slopes(self, theta: Theta) -> list[Values]:
        """The derivative of the link by each entry of θ."""
        slope = self.power / theta[self.axis] if self.of == "power" else self.power
        return [slope if axis == self.axis else 0.0 for axis in range(len(theta))]

    def value(self, theta: Theta) -> Values:
        if self.of == "power":
            return theta[self.axis] ** self.power
        return self.from_link(self.link(theta))

    def from_link(self, link: Values) -> Values:
        if self.of == "itself":
            return link
        return special.expit(link) if self.of == "expit" else np.exp(link)

    def to_link(self, value: Values) -> Values:
        if self.of == "itself":
            return value
        return special.logit(value) if self.of == "expit" else np.log(value)

    def stretch(self, link: Values) -> Values:
        """The derivative of the value by the link."""
        if self.of == "itself":
            return 1.0
        return self.from_link(link) * (self.from_link(-link) if self.of == "expit" else 1)

    def entry_at(self, link: Values) -> Values:
        """The entry of θ at which the link has this value."""
        return np.exp(link / self.power) if self.of == "power" else link / self.power

    def fixed_at(self, value: Any) -> float:
        """Check a value that the user fixes, and return the entry of θ that gives it."""
        if self.of == "itself":
            return checks.number(self.name, value)
        if self.of == "expit":
            return float(special.logit(checks.probability(self.name, value)))
        value = checks.positive(self.name, value)
        return value ** (1 / self.power) if self.of == "power" else math.log(value) / self.power


@dataclass(frozen=True)
class Bounded(Parameter):
    """A parameter between two limits. Its link is the log of its distance from one, or a logit."""

    low: float = 0.0
    high: float = math.inf

    @property
    def is_logged(self) -> bool:
        return False

    def from_link(self, link: Values) -> Values:
        if self.of == "expit":
            return self.low + (self.high - self.low) * special.expit(link)
        return self.high - np.exp(-link) if math.isinf(self.low) else self.low + np.exp(link)

    def to_link(self, value: Values) -> Values:
        above = 0 if math.isinf(self.low) else np.log(value - self.low)
        return above - (0 if math.isinf(self.high) else np.log(self.high - value))

    def stretch(self, link: Values) -> Values:
        if self.of == "expit":
            return (self.high - self.low) * special.expit(link) * special.expit(-link)
        return np.exp(-link if math.isinf(self.low) else link)

    def fixed_at(self, value: Any) -> float:
        if not self.low < checks.number(self.name, value) < self.high:
            raise ValueError(
                f"{self.name} must lie between its limits {self.low:g} and {self.high:g}, "
                f"got {value}"
            )
        return float(self.to_link(value))


Step: TypeAlias = Sequence[Values]
Fixed: TypeAlias = tuple[float | None, ...]  # θ, with None for each entry that is estimated
StepLimits: TypeAlias = tuple[Values, Values]  # the least and the greatest step in one coordinate

DIFFERENCE = 0.008  # the width of numerical derivatives, as a step
_MANY = 20  # values of θ, for which it pays to find the times that rows share


class Irregularity(Enum):
    """The ways in which a likelihood can fail to have one smooth maximum."""

    WALL = "its likelihood ends abruptly where an end of the support meets the data"
    POLE = "its likelihood is unbounded where the threshold meets the first failure"
    PEAKS = "its likelihood has several peaks, and is unbounded between them"


class Model(ABC):
    """A family of life distributions.

    It needs a name, its parameters and the four abstract methods, and must be hashable.
    """

    several_peaks = False  # whether the likelihood may have more than one, with a target held
    marks = 0  # how many of a row's first covariates tell how it ended, and not how it was run
    scalable = False  # whether θ starts with a location or a log scale, which a stress can move
    has_quantile_formula = False  # whether `at_hazard` is known to take no search
    maximiser: ClassVar[Any] = None  # the subclass of MaximumLikelihood that it needs, if any

    if TYPE_CHECKING:  # read-only, so that a subclass may use attributes, fields or properties

        @property
        def name(self) -> str: ...
        @property
        def parameters(self) -> tuple[Parameter, ...]: ...
        @property
        def log_time(self) -> bool: ...
        @property
        def standard(self) -> Standard: ...
        @property
        def fixed(self) -> Fixed: ...
        @property
        def equivariant(self) -> bool: ...
        @property
        def may_level_off(self) -> bool: ...
        @property
        def has_covariates(self) -> bool: ...

    else:
        log_time = True
        standard = ExtremeValue()  # the probability paper on which the model is drawn
        equivariant = False  # whether θ is just a location and a scale, which gives pivots
        may_level_off = False  # whether the likelihood may do so where no `step_limits` say
        has_covariates = False  # whether each row of the data has a distribution of its own

        @property
        def fixed(self) -> Fixed:
            """θ as far as the family itself fixes it."""
            return (None,) * len(self.parameters)

    @abstractmethod
    def logpdf(self, theta: Theta, y: Values) -> Values:
        """The log density of y."""

    @abstractmethod
    def logsf(self, theta: Theta, y: Values) -> Values:
        """The log survival. It must keep its digits both near 0 and far below."""

    @abstractmethod
    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        """The y at which the cumulative hazard, −logsf, has this value.

        Without a formula, `numerical.at_hazard` finds it between two bounds.
        """

    @abstractmethod
    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        """Where to search for a maximum, given a rough fit that is best near its p-quantile.

        The pilot is an extreme value distribution of y: on log time, a Weibull.
        """

    def mean(self, theta: Theta) -> Values:
        """The mean life, as a y."""
        return numerical.mean(self, theta)

    def populations(self, theta: Theta) -> list[tuple[Values, Distribution]]:
        """If the units are a mixture of several kinds: the log share and the life of each."""
        return []

    def member(self, theta: Theta) -> Distribution:
        return Distribution(self, theta)

    def freeze(self, theta: Theta) -> Any:
        """One distribution, frozen in SciPy."""
        return numerical.freeze(self, theta)

    def logcdf(self, theta: Theta, y: Values) -> Values:
        return log1mexp(-self.logsf(theta, y))

    def log_hazard(self, theta: Theta, y: Values) -> Values:
        """The log failure rate per unit of time, not of y."""
        if not self.log_time:
            return self.logpdf(theta, y) - self.logsf(theta, y)
        inside = np.where(y == -np.inf, -1e6, y)  # far enough to give the limit at time 0
        return self.logpdf(theta, inside) - inside - self.logsf(theta, inside)

    def to_y(self, t: Values) -> Values:
        return np.log(np.maximum(t, 0)) if self.log_time else t

    def to_time(self, y: Values) -> Values:
        return np.exp(y) if self.log_time else y

    def z(self, theta: Theta, y: Values) -> Values:
        """The height of y on probability paper."""
        return self.standard.at_hazard(-self.logsf(theta, y))

    def at_z(self, theta: Theta, z: Values) -> Values:
        return self.at_hazard(theta, -self.standard.logsf(z))

    def floor(self, fixed: Fixed) -> float:
        """The time before which no unit can fail, whatever the estimates."""
        return 0.0 if self.log_time else -np.inf

    def irregularity(self, fixed: Fixed) -> Irregularity | None:
        """Why the usual large-sample theory fails with these entries of θ fixed, if it does."""
        return None

    def jumps(self, x: Any) -> Sequence[Values]:
        """The times just after which the density jumps, for rows with these covariates.

        They are positive and in order. Infinity stands for a jump that a row does not have.
        """
        return ()

    def greatest(self, parameter: Parameter, sample: Sample) -> Values:
        """The value that no upper bound on this parameter need exceed, given the data."""
        return np.inf

    def information(self, slopes: Sequence[Values], hessian: Array, free: Sequence[int]) -> Array:
        """The observed information, from the derivatives of the log-likelihood at the estimate."""
        return -hessian

    def valid(self, theta: Theta) -> Values:
        """Whether θ may be reported as an estimate."""
        return np.isfinite(sum(parameter.value(theta) for parameter in self.parameters))

    def labelled(self, theta: Theta) -> Theta:
        """Where several θ give one distribution, the one to report."""
        return theta

    def for_search(self, fixed: Fixed) -> Model:
        """The same model, in coordinates that stay well conditioned at extreme values of θ."""
        return self

    @property
    def without_threshold(self) -> Model | None:
        """If this is another model that starts at a threshold, that other one."""
        return None

    def location_scale(self, theta: Theta) -> tuple[Distribution, Sequence[float]] | None:
        """If θ is (β, σ) for a location w·β and a scale σ: that plain distribution, and w."""
        return None

    # The coordinates of a search.

    def units(self, origin: Theta) -> Sequence[Values]:
        """dθ/d(step) at the origin. A step of 1 should change a row's likelihood noticeably."""
        return (1.0,) * len(origin)

    def move(self, origin: Theta, step: Step) -> Theta:
        """The θ that lies a ``step`` away from ``origin``."""
        moves = zip(origin, self.units(origin), step, strict=True)
        return tuple(entry + unit * distance for entry, unit, distance in moves)

    def sizes(self, step: Step) -> Sequence[Values]:
        """What counts as a change of size 1 in each coordinate, this far from the origin."""
        return (1.0,) * len(step)

    def reach(self, step: Step) -> Sequence[Values]:
        """How far one iteration may go in each coordinate."""
        return [2 + abs(distance) / 2 for distance in step]

    def step_limits(self, origin: Theta) -> dict[int, StepLimits]:
        """For each coordinate in which the likelihood levels off, the steps that reach its edges.

        An interval search stops there, and takes the edge for the limit itself.
        """
        return {}

    # The likelihood of each row.

    def log_likelihoods(self, theta: Theta, rows: Observations) -> Values:
        if rows.kind == "interval":
            return self._log_between(theta, rows.y, rows.upper)
        function = {"failed": self.logpdf, "right": self.logsf, "left": self.logcdf}[rows.kind]
        return function(theta, rows.y)

    def terms(self, origin: Theta, step: Step, rows: Observations, order: int) -> Iterable[Values]:
        """Each row's log-likelihood and its derivatives by the step, up to ``order``.

        They come as from `derivatives`. A model may replace these differences by formulas.
        """
        if not order:
            return [self.log_likelihoods(self.move(origin, step), rows)]
        return derivatives(
            lambda steps: self.log_likelihoods(self.move(origin, steps), rows),
            step,
            self.widths(origin, step),
            max(map(np.ndim, (*origin, *step, rows.y))),
            order,
        )

    def widths(self, origin: Theta, step: Step) -> Sequence[Values]:
        """The widths of numerical derivatives, in each coordinate."""
        return [DIFFERENCE * size for size in self.sizes(step)]

    @property
    def differenced(self) -> bool:
        """Whether `terms` is as above. Rows can then be summed first, which is much quicker."""
        return type(self).terms is Model.terms

    def _log_between(self, theta: Theta, low: Values, high: Values) -> Values:
        """Log P(low < y ≤ high), from the two survivals, or from the density if they cancel."""
        top, bottom = self._logsf_at_ends(theta, low, high)
        drop, size = top - bottom, np.minimum(-bottom, 1)
        if (early := size < 1e-200).any():  # The chance to have failed is about to underflow.
            below = self.logcdf(theta, high)
            top, size = np.where(early, below, top), np.where(early, 1, size)
            drop = np.where(early, below - self.logcdf(theta, low), drop)
        value = top + log1mexp(drop)
        if (narrow := drop < 1e-4 * size).any():
            dense = self.logpdf(theta, (low + high) / 2) + np.log(high - low)
            value = np.where(narrow, dense, value)
        return value

    def _logsf_at_ends(self, theta: Theta, low: Values, high: Values) -> tuple[Values, Values]:
        """Where many θ share the intervals, each inspection time is evaluated only once."""
        many, shape = np.broadcast(*theta), np.shape(low)
        axis = shape.index(max(shape)) - len(shape) if shape else -1
        varies = many.ndim >= -axis and many.shape[axis] > 1
        if varies or many.size < _MANY or shape != np.shape(high) or np.size(low) not in shape:
            return self.logsf(theta, low), self.logsf(theta, high)
        looks, places = np.unique([low, high], return_inverse=True)
        values = self.logsf(theta, looks.reshape(-1, *shape[axis:][1:]))
        top, bottom = (values.take(ends, axis) for ends in places.reshape(2, -1))
        return top, bottom


class Distribution(NamedTuple):
    """One distribution of a family, or one for each sample of a batch. NaN marks a missing one."""

    family: Model
    theta: Theta

    @property
    def found(self) -> Values:
        """Which samples have a distribution. Its shape is that of the batch."""
        return ~np.isnan(self.theta[-1])

    def z(self, t: Values) -> Values:
        """The height of time ``t`` on the family's probability paper."""
        return self.family.z(self.theta, self.family.to_y(t))

    def cumulative_hazard(self, t: Values) -> Values:
        with np.errstate(all="ignore"):
            return 0.0 - self.family.logsf(self.theta, self.family.to_y(t))

    def time_at_hazard(self, hazard: Array) -> Array:
        return self.family.to_time(self.family.at_hazard(self.theta, hazard))

    def log_hazard(self, t: Values) -> Values:
        value = self.family.log_hazard(self.theta, self.family.to_y(t))
        return np.where(t < 0, -np.inf, value)[()] if self.family.log_time else value

    def moved(self, step: Step) -> Distribution:
        return Distribution(self.family, self.family.move(self.theta, step))

    def take(self, replicates: Any) -> Distribution:
        return Distribution(self.family, tuple(pick(entry, replicates) for entry in self.theta))

    def as_column(self) -> Distribution:
        """Give θ a last axis, so that each sample broadcasts against a row of values."""
        return Distribution(self.family, tuple(map(column, self.theta)))

    def freeze(self) -> Any:
        return self.family.freeze(tuple(map(float, self.theta)))
