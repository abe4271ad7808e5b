"""Estimation methods: their common base, maximum likelihood, and the base of Bayes methods.

A method is a pure, hashable function from a sample, or a batch of samples, to estimates.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np

from lifecens._core import checks
from lifecens._core.arrays import Array, Values, everywhere, only_where, quiet
from lifecens._core.data.design import Design
from lifecens._core.data.sample import NO_ROWS, Rows, Sample, thinned
from lifecens._core.errors import EstimationError, Message, Unfound, in_python, say
from lifecens._core.methods.location_scale import concave_maximum, failed_share, obstacles
from lifecens._core.methods.multistart import Maximum, highest, multistart, nearest_maximum
from lifecens._core.methods.truncated import truncated_maximum
from lifecens._core.models.location_scale import GUMBEL, LocationScale
from lifecens._core.models.model import Distribution, Fixed, Irregularity, Model, Parameter, Theta

if TYPE_CHECKING:
    from lifecens._core.fit import Fit
    from lifecens._core.intervals.request import Bounds, Intervals, Request
    from lifecens._core.targets import Target


FROM_LIKELIHOOD = "from the likelihood and around its maximum, not from this estimator"

UNSURE = "the search cannot vouch for these bounds"  # Such a note is also given as a warning.

COARSE_ROWS = 100  # of each kind, on which a long sample is first searched

Built = TypeVar("Built", bound="Method")


@dataclass(frozen=True)
class Method(ABC):
    """An estimator of a model's parameter vector θ. A number in ``fixed`` fixes that entry."""

    family: Model
    fixed: Fixed
    # The fixed parameters as the user wrote them: exp(log(100)) is not 100.
    given: dict[str, float] = field(default_factory=dict, compare=False)
    # If the model starts at a known threshold: the same method for the times past it, which then
    # gives the estimate and every bound.
    past_threshold: Method | None = field(default=None, kw_only=True)

    title: ClassVar[str]
    efficient: ClassVar[bool] = True  # as precise as maximum likelihood in large samples
    frequentist: ClassVar[bool] = True
    takes_truncation: ClassVar[bool] = False
    maximises_likelihood: ClassVar[bool] = False
    judges_its_fit: ClassVar[bool] = False  # whether `cautions` can have anything to say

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

    def wrapped(self, build: Callable[[Any], Built]) -> Built:
        """The method that ``build`` makes around this one, with any known threshold kept."""
        if self.past_threshold is None:
            return build(self)
        return replace(build(self), past_threshold=build(self.past_threshold))

    def map_lives(self, change: Callable[[Method], Method]) -> Method:
        """Rebuild the method with ``change`` applied to that of each separate life within it.

        Most methods are about one life. One for a system has a life for each way to fail.
        """
        return change(self)

    @abstractmethod
    def solve(self, y: Sample) -> Theta:
        """θ from a sample, or a batch, on the family's scale; NaN where there is none."""

    def solve_near(self, y: Sample, start: Theta) -> Theta | None:
        """θ from a short search at ``start``, or None if a start is no help.

        It is NaN where that search fails, and infinite where it shows that there is no estimate.
        """
        return None

    def weights(self, design: Design) -> Array | None:
        """The ``(2, failures)`` weights for `linear.combine`, or None if it is not linear."""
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
    def estimated(self) -> list[Parameter]:
        """The parameters that are estimated, in the order in which users see them."""
        return [p for p in self.family.parameters if self.fixed[p.axis] is None]

    @property
    def names(self) -> list[str]:
        """The names of the estimated parameters."""
        return [parameter.name for parameter in self.estimated]

    @property
    def likelihood(self) -> MaximumLikelihood:
        """Maximum likelihood for the same model."""
        return (self.family.maximiser or MaximumLikelihood)(self.family, self.fixed, self.given)

    @property
    def equivariant(self) -> bool:
        """Whether the estimates follow a shift and a rescaling of y, which gives pivots."""
        return self.frequentist and self.family.equivariant

    @property
    def irregularity(self) -> Irregularity | None:
        return self.family.irregularity(self.fixed)

    @property
    def regular(self) -> bool:
        """Whether the likelihood is smooth around its maximum, as large-sample theory assumes."""
        return self.irregularity is None

    @property
    def floor(self) -> float:
        """The time before which no unit can fail."""
        return self.family.floor(self.fixed)

    @property
    def known_shape(self) -> bool:
        """Whether the hazard is known but for a constant factor."""
        return self.family.equivariant and self.free == [self.family.standard.hazard_axis]

    def on_model_scale(self, sample: Sample) -> Sample:
        """The sample on the family's scale."""
        sample = sample.above(self.floor)
        if not self.family.equivariant:  # whose rows cost far more than finding the equal ones
            sample = sample.tallied()
        return sample.map_times(np.log) if self.family.log_time else sample

    def estimate(self, sample: Sample, near: Distribution | None = None) -> Distribution:
        """Estimates for a sample or a batch, NaN where there is none. Call under ``quiet``.

        A batch that was drawn from ``near`` is searched from there, and in full only where that
        fails. This is quicker, but of several maxima it may find another than the highest.
        """
        if (own := self.past_threshold) is not None:
            near = near and own.carried_from(self, near.theta)
            return self.carried_from(own, own.estimate(sample.since(self.floor), near).theta)
        y = self.on_model_scale(sample)
        if not self.takes_truncation and y.truncated:
            raise ValueError(
                f"The {self.title} estimator cannot allow for entry ages or horizons; use maximum "
                "likelihood"
            )
        theta: Any = near and self.solve_near(y, near.theta)
        if theta is None:
            theta = self.solve(y)
        elif len(rest := np.flatnonzero(np.isnan(sum(theta)))):
            theta = np.array(np.broadcast_arrays(*theta))
            theta[:, rest] = np.broadcast_arrays(*self.solve(y.take(rest)), rest)[:-1]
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
            method, counted = self, ""
            if self.past_threshold is not None:
                method, sample = self.past_threshold, sample.since(self.floor)
                counted = f"with times counted from the location {self.floor:g}, "
            theta = method.solve(method.on_model_scale(sample))
            if np.isfinite(theta).all() and method.family.valid((0.0, *theta[1:])):
                raise EstimationError(
                    f"The {self.family.name} scale of these data is beyond the range of floating-"
                    "point numbers; use another time unit, or fix the shape"
                )
            if isinstance(reason := method.why_not(sample), Unfound):
                raise EstimationError(Message(reason))
            raise EstimationError(say("No {} estimate: {}{}", self.family.name, counted, reason))

    def carried_from(self, other: Method, theta: Theta) -> Distribution:
        """Build this model's distribution from the θ of a method with the same parameters."""
        zero = 0.0 * theta[-1]  # It has the shape of the batch, and is NaN without an estimate.
        entries = [None if entry is None else entry + zero for entry in self.fixed]
        for mine, theirs in zip(self.free, other.free, strict=True):
            entries[mine] = theta[theirs]
        return Distribution(self.family, tuple(entries))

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
            if not index and self.past_threshold is not None:
                raise EstimationError(
                    f"A failure at the location {floor:g} has no finite likelihood; the location "
                    "must lie before the first failure"
                )
            if ends_life and (index or self.family.log_time):
                raise EstimationError(
                    f"A failure {'by' if index else 'at'} time {floor:g} is outside the support "
                    f"of this {name} model, so it has no finite likelihood. If the unit failed "
                    f"before the first look, give it the bounds ({floor:g}, time of that look)"
                )

    # What a method may know of its own fit. `Fit` asks these, and falls back on the general rule.

    def simpler(self, fit: Fit) -> tuple[Fit, float] | None:
        """A fit with the same estimated parameters that answers for this one, if there is one.

        With it comes the time from which its own times are counted.
        """
        if (own := self.past_threshold) is None:
            return None
        estimate = own.carried_from(self, fit.distribution.theta)
        sample = fit.sample.since(self.floor)
        return fit._replace(method=own, sample=sample, distribution=estimate), self.floor

    def cautions(self, fit: Fit) -> list[str]:
        """Why the estimate of one sample should not be relied on as it stands."""
        return []

    def stand_ins(self, fit: Fit) -> dict[str, str]:
        """For each parameter whose estimate stands in for one that is missing, the warning."""
        return {}

    def posterior(self, y: Sample) -> Any:
        """What a Bayes method needs for its expectations; None for any other."""
        return None

    def covariance(self, fit: Fit) -> tuple[Array, str] | None:
        """The ``(..., θ, θ)`` covariance of a step and its source; None for the general rule."""
        return None

    def parameter_covariance(self, fit: Fit) -> tuple[Array, str] | None:
        """The parameters' covariance and its source; None to use the delta method."""
        return None

    def check_wald(self, targets: list[Target]) -> None:
        """Refuse Wald intervals on targets for which they are not valid."""
        return

    def at_maximum(self, fit: Fit) -> tuple[Fit, str]:
        """The maximum likelihood fit around which likelihood-ratio bounds lie, and a note."""
        method = self.likelihood
        estimate = method.estimate if fit.is_batch else method.fit
        try:
            return fit._replace(method=method, distribution=estimate(fit.sample)), FROM_LIKELIHOOD
        except EstimationError as error:
            raise EstimationError(
                say(
                    "These bounds lie around the maximum of the likelihood, and it has none here. "
                    "{}{}",
                    in_python("Use Bootstrap on this estimator instead. "),
                    error,
                )
            ) from None

    def intervals(self, request: Request, method: str) -> Intervals | None:
        """Bounds by this interval method, if they take more than the general rule."""
        return None


# --------------------------------------------------------------------------------------------------
# Maximum likelihood for every model.


@dataclass(frozen=True)
class MaximumLikelihood(Method):
    """Maximum likelihood for any model, under any censoring and truncation."""

    title = "maximum likelihood"
    takes_truncation = maximises_likelihood = True

    def solve(self, y: Sample) -> Theta:
        if None not in self.fixed:
            return tuple(np.full(y.batch_shape, entry)[()] for entry in self.fixed)
        if self.family.equivariant:
            if y.truncated:
                return truncated_maximum(self.family, self.fixed, y)
            return concave_maximum(self.family, self.fixed, y)
        return self.best(y).theta

    def best(self, y: Sample) -> Maximum:
        """The highest maximum that is found for each sample."""
        return self.best_from(self.starts, y)

    def best_from(self, starts: Callable[[Sample], list[Theta]], y: Sample) -> Maximum:
        """Climb from the starts. A long sample's peaks are first sought on a few of its rows."""
        if y.batch_shape or y.size <= 4 * COARSE_ROWS or self.family.has_covariates:
            return highest(self.maxima(y, starts(y)))
        coarse = thinned(y, COARSE_ROWS)
        ends = self.maxima(coarse, starts(coarse))
        peaks = {round(float(end.height), 4): end.theta for end in ends if end.height > -np.inf}
        if peaks and (best := highest(self.maxima(y, [*peaks.values()]))).height > -np.inf:
            return best
        return highest(self.maxima(y, starts(y)))

    def solve_near(self, y: Sample, start: Theta) -> Theta | None:
        if self.family.equivariant or not self.free:
            return None
        theta = nearest_maximum(self.family, self.fixed, y, start)
        return tuple(np.where(np.isinf(theta), np.nan, theta))  # `solve` may take a limit.

    def starts(self, y: Sample) -> list[Theta]:
        """Starting values of θ, from a pilot fit that also shows if there can be a maximum."""
        family = self.family
        if family.equivariant:  # the fit that ignores truncation
            return [concave_maximum(family, self.fixed, y)]
        pilot = self.pilot(y, rigid=len(self.free) < len(self.fixed))
        return family.starts(pilot, failed_share(y) / 2, self.fixed)

    def pilot(self, y: Sample, *, rigid: bool) -> Distribution:
        """An extreme value fit of y. If ``rigid``, data that show no spread get a spread of 1."""
        theta = concave_maximum(GUMBEL, (None, None), y)
        if rigid and not everywhere(theta[1] > 0):
            fallback = np.broadcast_arrays(*concave_maximum(GUMBEL, (None, 1.0), y))
            theta = tuple(np.where(theta[1] > 0, theta, fallback))
        return Distribution(GUMBEL, theta)

    def maxima(self, y: Sample, starts: Sequence[Theta] | None = None) -> list[Maximum]:
        """Where the search ends from each of these starts, or else from the method's own."""
        return multistart(self.family, self.fixed, y, self.starts(y) if starts is None else starts)

    @property
    def likelihood(self) -> MaximumLikelihood:
        return self

    def at_maximum(self, fit: Fit) -> tuple[Fit, str]:
        return fit, ""

    def likelihood_ratio(self, request: Request) -> Bounds | None:
        """The likelihood-ratio bounds, if the profile search does not suit this likelihood."""
        return None

    def profile(self, fit: Fit, z: Values, correct: Any) -> Any:
        """A `Profile` that suits this likelihood better than the general one, if any."""
        return None

    def factors(self, fit: Fit) -> list[Fit]:
        """If the likelihood is a product over separate parts of θ: the fit of each, in order."""
        return []

    def failures_coincide(self, y: Sample) -> Values:
        """Whether a free spread could shrink to nothing, were it not for the survivors."""
        last = y._replace(survived=NO_ROWS).last_working()
        return (len(self.free) > 1) & (y.failed.units > 0) & (last <= y.first_failed())

    def doubt(self, fit: Fit) -> str:
        """Why the search for this fit's likelihood-ratio bounds may fall short, if it may."""
        return ""

    def other_peaks(self, y: Sample) -> list[OtherPeak]:
        """Other peaks, and limits of the model, that a confidence region may have to take in."""
        return []

    def why_not(self, sample: Sample) -> str:
        return why_no_maximum(self, sample)


class OtherPeak(NamedTuple):
    """A maximum within a part of a model. NaN marks the samples that have none."""

    method: MaximumLikelihood
    theta: Theta
    links: dict[int, tuple[float, float]]  # the ranges of the parameters that it lacks, by axis

    @property
    def distribution(self) -> Distribution:
        """The distribution at the peak. In a batch, even a fixed parameter has its shape."""
        theta = tuple(entry[()] for entry in np.broadcast_arrays(*self.theta))
        return Distribution(self.method.family, theta)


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
        fitted = (family.maximiser or MaximumLikelihood).of(family).estimate(cells)
        same = np.allclose(fitted.cumulative_hazard(t), -np.log1p(-p), rtol=1e-7, atol=0)
    return fitted if same else None


def why_no_maximum(method: Method, sample: Sample) -> str:
    """Why one sample has no maximum, in the user's terms."""
    y = method.on_model_scale(sample)
    family, fixed = method.family, method.fixed
    if not family.equivariant:  # the same obstacles stop its pilot fit
        family, fixed = GUMBEL, (None, None if len(method.free) == len(fixed) else 1.0)
    found = obstacles(family, fixed, y, y.first_failed(), y.last_working())
    if family.standard.memoryless and fixed[0] is None:
        remedy = say("Fix the location, as in `ExponentialMLE(location=0)`")
    elif method.family.name in ("Weibull", "gamma"):
        name = method.family.name.capitalize()
        remedy = say("Fix the shape, as in `{}MLE(shape=2)`, or collect more data", name)
    else:
        remedy = say(
            "Use a model of known shape, such as `WeibullMLE(shape=2)`, or collect more data"
        )
    if found.no_failure:
        return say(
            "there are no failures, so the likelihood keeps rising with longer life. {}",
            in_python(
                "Use zero_failure_bounds or zero_failure_reliability, or a Bayes estimator with a "
                "proper prior",
                say("For bounds, pass a known Weibull `shape`, or a proper `priors`"),
            ),
        )
    if found.no_life:
        return (
            "no unit is known to have worked for any length of time, so the likelihood keeps "
            "rising with shorter life. An earlier inspection or a survivor would bound it"
        )
    if found.no_spread and fixed[0] is not None:
        return say(
            "the data agree with every unit failing exactly at the fixed scale, so they show no "
            "spread and the shape has no finite estimate. {}",
            remedy,
        )
    if found.no_spread:
        single = sample.failures == 1 and sample.failed.size == 1
        return ("there is only one failure, and no unit outlived it: " if single else "") + say(
            "the data agree with every unit failing at time {:g}, so they show no spread and the "
            "likelihood has no finite maximum. {}",
            sample.first_failed(),
            remedy,
        )
    if found.no_trend:
        return say(
            "no failure is bounded on both sides, and later inspections found no more failures "
            "than earlier ones, so the likelihood keeps rising with wider spread. {}",
            remedy,
        )
    if y.truncated or not method.family.equivariant:
        cause = "Truncated data often cannot tell the parameters apart. " if y.truncated else ""
        return say(
            "the likelihood has no maximum, but keeps rising as the parameters run off to a "
            "limit. {}{}",
            cause,
            remedy,
        )
    return (
        "the likelihood is flat to floating-point precision over a wide range, so the data do not "
        "locate its maximum. Narrower bounds or more failures would"
    )


# A function of a distribution, and of any further arguments, which broadcast against its θ.
Quantity: TypeAlias = Callable[..., Values]


class Loss(NamedTuple):
    """The loss whose posterior expectation a Bayes estimate minimises."""

    linex: bool
    parameter: float  # c of LINEX loss, or q of general entropy loss; q = −1 is squared error

    def __str__(self) -> str:
        if self.linex:
            return f"LINEX with c = {self.parameter:g}"
        return "squared error" if self.parameter == -1 else f"entropy with q = {self.parameter:g}"

    @classmethod
    def checked(cls, loss: Any, loss_param: Any) -> Self:
        checks.choice("loss", loss, LOSSES)
        parameter = -1.0 if loss == "squared" else checks.number("loss_param", loss_param)
        if parameter == 0:
            raise ValueError(
                say("`loss_param` must not be 0 for {} loss, got {}", loss, loss_param)
            )
        return cls(loss == "linex", parameter)


LOSSES = ("squared", "entropy", "linex")
SQUARED = Loss(linex=False, parameter=-1.0)


@dataclass(frozen=True)
class Bayesian(Method):
    """The base of Bayes methods, whose posterior is that of one sample or of a batch."""

    title = "Bayes"
    frequentist = False

    @abstractmethod
    def posterior(self, y: Sample) -> Any: ...

    def covariance(self, fit: Fit) -> tuple[Array, str]:
        matrix = self.posterior_covariance(self.posterior(fit.y), fit.distribution)
        return matrix, "posterior standard deviation"

    def posterior_state(self, posterior: Any) -> dict[str, Any]:
        """The posterior of a batch as the plain values that are stored."""
        return {"data": posterior.state()}

    def posterior_from(self, state: dict[str, Any]) -> Any:
        """The inverse of `posterior_state`."""
        return Sample.from_state(state["data"])

    @abstractmethod
    def minus_log_survival(self, posterior: Any, hazard_in: Quantity, *points: Values) -> Values:
        """Minus the logarithm of the estimate of exp(−hazard_in(distribution, *points))."""

    @abstractmethod
    def hazard(self, posterior: Any, t: Values) -> Values:
        """The estimate of the failure rate."""

    @abstractmethod
    def posterior_covariance(self, posterior: Any, estimate: Distribution) -> Array:
        """The posterior covariance, in the coordinates of a step from the estimate."""

    @abstractmethod
    def expectation(self, posterior: Any, quantity: Quantity) -> Values:
        """The estimate of any quantity under the loss; NaN where it does not exist."""

    @abstractmethod
    def quantiles(self, posterior: Any, quantities: list[Quantity], tails: Array) -> list[Array]:
        """Each quantity's quantiles, on the last axis. A negative tail is a chance above."""

    @abstractmethod
    def nodes(self, posterior: Any, *, sharp: bool) -> tuple[Distribution, Array]:
        """Distributions and weights with which to average a probability, for one sample.

        ``sharp`` says that the probability may change abruptly from one distribution to the next.
        """
