"""What every estimation method is: a pure, hashable function of a batch of samples."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np

from lifecens._data.arrays import Array, only_where
from lifecens._data.design import Design
from lifecens._data.errors import EstimationError
from lifecens._data.sample import Sample
from lifecens._models.distribution import Distribution
from lifecens._models.model import Fixed, Model
from lifecens._models.parameter import Theta
from lifecens._models.standard import Exponential, ExtremeValue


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


def quiet() -> np.errstate:
    """Infinities and NaN are values here: they mark open bounds and missing estimates."""
    return np.errstate(all="ignore")
