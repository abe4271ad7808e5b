"""What every estimation method is: a pure, hashable function of a batch of samples."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from lifecens._core.arrays import Array, Values, only_where, quiet
from lifecens._core.data.design import Design
from lifecens._core.data.sample import NO_ROWS, Rows, Sample
from lifecens._core.errors import EstimationError
from lifecens._core.methods.likelihood import Summit, ascend, highest
from lifecens._core.methods.location_scale import concave_maximum, failed_share, obstacles
from lifecens._core.methods.truncated import truncated_maximum
from lifecens._core.models.location_scale import GUMBEL, LocationScale
from lifecens._core.models.model import Distribution, Fixed, Model, Theta
from lifecens._core.models.standard import Exponential, ExtremeValue
from lifecens._estimators.families.location_scale import EXPONENTIAL


@dataclass(frozen=True)
class Method(ABC):
    """An estimator of a model's parameter vector θ. A number in ``fixed`` fixes that entry."""

    family: Model
    fixed: Fixed
    # The fixed parameters as the user wrote them: exp(log(100)) is not 100.
    given: dict[str, float] = field(default_factory=dict, compare=False)

    title: ClassVar[str]
    efficient: ClassVar[bool] = True  # as precise as maximum likelihood in large samples
    frequentist: ClassVar[bool] = True
    takes_truncation: ClassVar[bool] = False

    @classmethod
    def of(cls, family: Model, **settings: Any) -> Self:
        """Build the method from settings that may fix parameters by their public names."""
        fixed, given = list(family.fixed), {}
        for parameter in family.parameters:
            value = settings.pop(parameter.name, None)
            if value is not None:
                fixed[parameter.axis] = parameter.fixed_at(value)
                given[parameter.name] = float(value)
        return cls(family, tuple(fixed), given, **settings)

    @abstractmethod
    def solve(self, y: Sample) -> Theta:
        """θ from a sample, or a batch, on the family's scale; NaN where there is none."""

    def weights(self, design: Design) -> Array | None:
        """If the method is linear under this design: see `linear_estimates.combine`."""
        return None

    def describe(self) -> str:
        """The title, with the settings that are not fixed parameters."""
        settings = {f.name: getattr(self, f.name) for f in fields(self)[len(fields(Method)) :]}
        shown = ", ".join(
            f"{name} {value}" for name, value in settings.items() if value is not None
        )
        return f"{self.title} ({shown.replace('_', ' ')})" if shown else self.title

    def why_not(self, sample: Sample) -> str:
        """Why this one sample has no estimate."""
        times = sample.failed.times
        if len(times) > 1 and times.min() == times.max():
            return f"all observed failures are at {times[0]:g}, so the data have no spread"
        return "the estimate of spread is not positive for these data; use maximum likelihood"

    @property
    def free(self) -> list[int]:
        """The entries of θ that are estimated."""
        return [axis for axis, value in enumerate(self.fixed) if value is None]

    @property
    def equivariant(self) -> bool:
        """Whether the estimates follow a shift and a rescaling of y, which gives pivots."""
        return self.frequentist and self.family.equivariant

    @property
    def regular(self) -> bool:
        return self.family.regular(self.fixed)

    @property
    def floor(self) -> float:
        """The time before which no unit can fail."""
        return self.family.floor(self.fixed)

    @property
    def known_shape(self) -> bool:
        """Whether the hazard is known but for a constant factor."""
        family, standard = self.family, self.family.standard
        scaling = 1 if isinstance(standard, Exponential) else 0
        scales = family.equivariant and isinstance(standard, Exponential | ExtremeValue)
        return scales and self.free == [scaling]

    def lift(self, sample: Sample) -> Sample:
        """The sample on the family's scale."""
        sample = sample.above(self.floor)
        return sample.map_times(np.log) if self.family.log_time else sample

    def estimate(self, sample: Sample) -> Distribution:
        """Estimates for a sample or a batch, NaN where there is none. Call under ``quiet``."""
        y = self.lift(sample)
        if not self.takes_truncation and y.truncated:
            raise ValueError(
                f"The {self.title} estimator cannot allow for entry ages or horizons; use maximum "
                "likelihood"
            )
        theta = self.solve(y)
        found = self.family.valid(theta)
        if isinstance(found, np.ndarray):  # a batch, whose support nobody has checked
            if self.floor > -np.inf and not self.family.log_time:
                found = found & (sample.first_failed() >= self.floor)
            theta = np.broadcast_arrays(*theta, found)[:-1]
        return Distribution(self.family, tuple(only_where(found, entry) for entry in theta))

    def fit(self, sample: Sample) -> Distribution:
        """The estimate for one sample, or an error that says why there is none."""
        self.check_support(sample)
        with quiet():
            distribution = self.estimate(sample)
            if not math.isnan(distribution.theta[-1]):
                return distribution
            theta = self.solve(self.lift(sample))
            if np.isfinite(theta).all() and self.family.valid((0.0, *theta[1:])):
                raise EstimationError(
                    f"The {self.family.name} scale of these data is beyond the range of floating-"
                    "point numbers; use another time unit, or fix the shape"
                )
            raise EstimationError(f"No {self.family.name} estimate: {self.why_not(sample)}")

    def check_support(self, sample: Sample) -> None:
        """Refuse times that the family cannot produce, whatever its parameters."""
        floor, name = self.floor, self.family.name
        if floor == -np.inf or sample.known_to_start_after(floor):
            return
        for index, (times, *_) in enumerate(sample.blocks):
            if not len(times) or times.min() > floor:
                continue
            ends_life = index in (0, 2, 4)  # failures and upper bounds
            outside = times[(times < (floor if ends_life else min(floor, 0))) & (times > -np.inf)]
            if len(outside):
                rule = "not be negative" if floor == 0 else f"not lie below the location {floor:g}"
                raise ValueError(
                    f"times must {rule} (the support of this {name} model starts at {floor:g}), "
                    f"got {outside[0]:g}"
                )
            if ends_life and (index or self.family.log_time):
                raise EstimationError(
                    f"A failure {'by' if index else 'at'} time {floor:g} is outside the support "
                    f"of this {name} model, so it has no finite likelihood. If the unit failed "
                    f"before the first look, give it the bounds ({floor:g}, time of that look)"
                )


# --------------------------------------------------------------------------------------------------
# Maximum likelihood for every model.


@dataclass(frozen=True)
class MaximumLikelihood(Method):
    title = "maximum likelihood"
    takes_truncation = True

    def solve(self, y: Sample) -> Theta:
        if None not in self.fixed:
            return tuple(np.full(y.batch_shape, entry)[()] for entry in self.fixed)
        if self.family.equivariant:
            if y.truncated:
                return truncated_maximum(self.family, self.fixed, y)
            return concave_maximum(self.family, self.fixed, y)
        return self.best_peak(y, self.starts(y))

    def starts(self, y: Sample) -> list[Theta]:
        """The model chooses them from a pilot fit, which also shows if there can be a maximum."""
        family = self.family
        if family.equivariant:  # the fit that ignores truncation
            return [concave_maximum(family, self.fixed, y)]
        pilot = concave_maximum(GUMBEL, (None, None), y)
        if len(self.free) < len(self.fixed):  # the data need not show a spread, then
            rigid = concave_maximum(GUMBEL, (None, 1.0), y)
            pilot = [*np.where(pilot[1] > 0, pilot, np.broadcast_arrays(*rigid))]
        p = failed_share(y) / 2
        return family.starts(Distribution(GUMBEL, tuple(pilot)), p, self.fixed)

    def best_peak(self, y: Sample, starts: Iterable[Theta]) -> Theta:
        """The highest verified maximum of a likelihood that need not be concave; else NaN."""
        return highest(self.climb(y, theta) for theta in starts).theta

    def climb(self, y: Sample, start: Theta) -> Summit:
        """Search from one start. Against one sample, its entries may hold many starts."""
        theta: Theta = [s if f is None else f for s, f in zip(start, self.fixed, strict=True)]
        peak = ascend(Distribution(self.family, theta), y, self.free)
        height = np.where(peak.verified, peak.height, -np.inf)
        return Summit(self.family.labelled(peak.theta), height, np.fmax(peak.height, -np.inf))

    def climb_all(self, y: Sample, starts: Sequence[Theta]) -> list[Summit]:
        """`climb` from each start, all in one batch, which is many times as quick."""
        shape = (len(starts), *y.batch_shape)
        table = np.array([[np.broadcast_to(e, y.batch_shape) for e in start] for start in starts])
        if y.batch_shape:
            y = y.take(np.indices(shape)[1].ravel())
        theta, *heights = self.climb(y, [*np.moveaxis(table, 1, 0).reshape(len(self.fixed), -1)])
        columns = np.moveaxis(np.reshape(theta, (-1, *shape)), 1, 0)
        return list(map(Summit, map(tuple, columns), *(h.reshape(shape) for h in heights)))

    def rivals(self, y: Sample) -> list[OtherPeak]:
        """Other peaks, and limits of the model, that a confidence region may have to take in."""
        return []

    def why_not(self, sample: Sample) -> str:
        return why_no_maximum(self, sample)


class OtherPeak(NamedTuple):
    """A maximum within a part of a model. NaN marks the samples that have none."""

    method: MaximumLikelihood
    theta: Theta
    links: dict[int, tuple[float, float]]  # the ranges of the parameters that it lacks, by axis


def match(family: Model, ppf: Callable[[Array], Array]) -> Distribution | None:
    """The distribution of this family that has this quantile function, if any."""
    if isinstance(family, LocationScale):
        return family.match(ppf)
    # Cells that hold exactly their share of the units are fitted best by the truth itself.
    p = np.array([0.001, 0.03, 0.1, 0.25, 0.4, 0.6, 0.75, 0.9, 0.97, 0.999])
    with quiet():
        t, shares = ppf(p), 1000 * np.diff(p, prepend=0, append=1)
        ends = Rows(t[-1:], shares[-1:]), Rows(t[:1], shares[:1])
        cells = Sample(NO_ROWS, *ends, Rows(t[:-1], shares[1:-1]), Rows(t[1:], shares[1:-1]))
        fitted = MaximumLikelihood.of(family).estimate(cells)
        same = np.allclose(fitted.cumulative_hazard(t), -np.log1p(-p), rtol=1e-7, atol=0)
    return fitted if same else None


def why_no_maximum(method: Method, sample: Sample) -> str:
    """Why one sample has no maximum, in the user's terms."""
    y = method.lift(sample)
    family, fixed = method.family, method.fixed
    if not family.equivariant:  # the same obstacles stop its pilot fit
        family, fixed = GUMBEL, (None, None if len(method.free) == len(fixed) else 1.0)
    found = obstacles(family, fixed, y, y.first_failed(), y.last_working())
    if family == EXPONENTIAL and fixed[0] is None:
        remedy = "Fix the location, as in ExponentialMLE(location=0)"
    elif method.family.name in ("Weibull", "gamma"):
        name = method.family.name.capitalize()
        remedy = f"Fix the shape, as in {name}MLE(shape=2), or collect more data"
    else:
        remedy = "Use a model of known shape, such as WeibullMLE(shape=2), or collect more data"
    if found.no_failure:
        return (
            "there are no failures, so the likelihood keeps rising with longer life. Use "
            "zero_failure_bounds or zero_failure_reliability, or a Bayes estimator with a proper "
            "prior"
        )
    if found.no_life:
        return (
            "no unit is known to have worked for any length of time, so the likelihood keeps "
            "rising with shorter life. An earlier inspection or a survivor would bound it"
        )
    if found.no_spread and fixed[0] is not None:
        return (
            "the data agree with every unit failing exactly at the fixed scale, so they show no "
            f"spread and the shape has no finite estimate. {remedy}"
        )
    if found.no_spread:
        single = sample.failures == 1 and sample.failed.size == 1
        return (
            ("there is only one failure, and no unit outlived it: " if single else "")
            + f"the data agree with every unit failing at time {sample.first_failed():g}, so "
            f"they show no spread and the likelihood has no finite maximum. {remedy}"
        )
    if found.no_trend:
        return (
            "no failure is bounded on both sides, and later inspections found no more failures "
            f"than earlier ones, so the likelihood keeps rising with wider spread. {remedy}"
        )
    if y.truncated or not method.family.equivariant:
        cause = "Truncated data often cannot tell the parameters apart. " if y.truncated else ""
        return (
            "the likelihood has no maximum, but keeps rising as the parameters run off to a "
            f"limit. {cause}{remedy}"
        )
    return (
        "the likelihood is flat to floating-point precision over a wide range, so the data do not "
        "locate its maximum. Narrower bounds or more failures would"
    )


# --------------------------------------------------------------------------------------------------
# What inference asks of any Bayes method, however it holds its posterior.


# A function of a distribution, and of any further arguments, which broadcast against its θ.
Quantity: TypeAlias = Callable[..., Values]


@dataclass(frozen=True)
class Bayesian(Method):
    """A posterior is that of one sample or of a batch. NaN marks a missing estimate."""

    title = "Bayes"
    frequentist = False

    @abstractmethod
    def posterior(self, y: Sample) -> Any: ...

    @abstractmethod
    def minus_log_survival(self, posterior: Any, hazard_in: Quantity, *points: Values) -> Values:
        """Minus the logarithm of the estimate of exp(−hazard_in(distribution, *points))."""

    @abstractmethod
    def hazard(self, posterior: Any, t: Values) -> Values:
        """The estimate of the failure rate."""

    @abstractmethod
    def covariance(self, posterior: Any, estimate: Distribution) -> Array:
        """That of the parameters, in the coordinates of a step from the estimate."""

    @abstractmethod
    def ends(self, posterior: Any, quantities: list[Quantity], tail: float) -> list[Array]:
        """For each quantity, the values that cut off ``tail`` below and above, on the last axis."""

    @abstractmethod
    def nodes(self, posterior: Any, *, sharp: bool) -> tuple[Distribution, Array]:
        """Distributions and weights with which to average a probability, for one sample.

        ``sharp`` says that the probability may change abruptly from one distribution to the next.
        """
