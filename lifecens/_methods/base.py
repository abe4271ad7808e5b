"""What every estimation method is: a pure, hashable function of a batch of samples."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np

from lifecens._data import checks
from lifecens._data.arrays import Array, Values, only_where
from lifecens._data.design import Design
from lifecens._data.errors import EstimationError
from lifecens._data.sample import Sample
from lifecens._models.families import Distribution, Family


@dataclass(frozen=True)
class Method(ABC):
    """An estimator of a family's μ and σ. A number in ``mu`` or ``sigma`` fixes it."""

    family: Family
    mu: float | None = None
    sigma: float | None = None
    # The fixed parameters as the user wrote them: exp(log(100)) is not 100.
    given: dict[str, float] = field(default_factory=dict, compare=False)

    title: ClassVar[str]
    equivariant: ClassVar[bool] = True  # follows a shift and a rescaling of y: exact intervals
    efficient: ClassVar[bool] = True  # as precise as maximum likelihood in large samples

    @classmethod
    def of(cls, family: Family, **settings: Any) -> Self:
        """Build the method from settings that may fix parameters by their public names."""
        fixed, given = [None, family.sigma], {}
        for name, of, power in family.parameters:
            value = settings.pop(name, None)
            if value is None:
                continue
            value = given[name] = (checks.number if of == "mu" else checks.positive)(name, value)
            if of == "sigma":
                fixed[1] = value ** (1 / power)
            else:
                fixed[0] = value if of == "mu" else math.log(value) / power
        return cls(family, fixed[0], fixed[1], given, **settings)

    @abstractmethod
    def solve(self, y: Sample) -> tuple[Values, Values]:
        """μ and σ from a sample, or a batch, on the family's scale; NaN where there are none."""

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
        """Which of μ (0) and σ (1) are estimated."""
        return [axis for axis, value in enumerate((self.mu, self.sigma)) if value is None]

    @property
    def regular(self) -> bool:
        """False where an estimated μ is the start of the support."""
        return not (self.family.standard.bounded and self.mu is None)

    @property
    def floor(self) -> float:
        """The time before which no unit can fail."""
        if self.family.log_time:
            return 0.0
        return self.mu if self.family.standard.bounded and self.mu is not None else -np.inf

    def lift(self, sample: Sample) -> Sample:
        """The sample on the family's scale."""
        sample = sample.above(self.floor)
        return sample.map_times(np.log) if self.family.log_time else sample

    def estimate(self, sample: Sample) -> Distribution:
        """Estimates for a sample or a batch, NaN where there is none. Call under ``quiet``."""
        mu, sigma = self.solve(self.lift(sample))
        found = (abs(mu) < self._largest_mu) & (sigma > 0) & (sigma < np.inf)
        if isinstance(found, np.ndarray):  # a batch, whose support nobody has checked
            if self.floor > -np.inf and not self.family.log_time:
                found = found & (sample.first_failed() >= self.floor)
            mu, sigma = np.broadcast_arrays(mu, sigma, found)[:2]
        return Distribution(self.family, only_where(found, mu), only_where(found, sigma))

    def fit(self, sample: Sample) -> Distribution:
        """The estimate for one sample, or an error that says why there is none."""
        self.check_support(sample)
        with quiet():
            member = self.estimate(sample)
            if member.sigma > 0:
                return member
            if self._largest_mu <= abs(self.solve(self.lift(sample))[0]) < np.inf:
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
        for index, (times, _) in enumerate(sample.blocks):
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

    @property
    def _largest_mu(self) -> float:
        """Past this, exp(μ) or its power would not be a float."""
        first = self.family.parameters[0]
        return 708 / first.power if first.of == "exp_mu" else np.inf


def quiet() -> np.errstate:
    """Infinities and NaN are values here: they mark open bounds and missing estimates."""
    return np.errstate(all="ignore")
