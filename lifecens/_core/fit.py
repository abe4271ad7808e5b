"""A method's result on a sample, or on a batch, and the point estimates it gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from lifecens._core.arrays import Values, only_where
from lifecens._core.data.recognition import with_recognised_scheme
from lifecens._core.data.sample import Sample
from lifecens._core.methods.method import Bayesian, Method, Quantity
from lifecens._core.models import remaining
from lifecens._core.models.model import Distribution
from lifecens._core.targets import Hazard, Named, Survival, Target, resolve


class Estimates(NamedTuple):
    """All that point estimates need. NaN marks a missing estimate.

    Bayes estimates of survival and hazard are expectations; everything else is a plug-in.
    """

    method: Method
    distribution: Distribution
    posterior: Any = None  # as a Bayes method holds it

    def value(self, name_or_target: str | Target) -> Values:
        target = resolve(self.method.family, name_or_target)
        if isinstance(target, Named):
            given = self.method.given.get(target.parameter.name)
            return (
                target._value(self.distribution)
                if given is None
                else given + 0 * self.distribution.theta[-1]
            )
        if isinstance(target, Survival):
            if target.age is not None:
                return np.exp(-self.growth(target.t, target.age))
            return np.exp(-self.cumulative_hazard(target.t))
        if isinstance(target, Hazard):
            return self.hazard(target.t)
        return target._value(self.distribution)

    def cumulative_hazard(self, t: Values) -> Values:
        return self._minus_log_survival(Distribution.cumulative_hazard, t)

    def growth(self, span: Values, age: Values) -> Values:
        """Minus the logarithm of the chance that a unit of this age lasts for ``span``."""
        return self._minus_log_survival(remaining.growth, age, span)

    def _minus_log_survival(self, hazard_in: Quantity, *points: Values) -> Values:
        method = self.method
        if self.posterior is None or not isinstance(method, Bayesian):
            return hazard_in(self.distribution, *points)
        return self._if_fitted(method.minus_log_survival(self.posterior, hazard_in, *points))

    def hazard(self, t: Values) -> Values:
        method = self.method
        if self.posterior is None or not isinstance(method, Bayesian):
            return np.exp(self.distribution.log_hazard(t))
        return self._if_fitted(method.hazard(self.posterior, t))

    def _if_fitted(self, values: Values) -> Values:
        return only_where(self.distribution.found, values)


class Fit(NamedTuple):
    method: Method
    sample: Sample
    distribution: Distribution

    @classmethod
    def of_batch(cls, method: Method, batch: Sample) -> Fit:
        return cls(method, batch, method.estimate(batch))

    @property
    def y(self) -> Sample:
        return self.method.lift(self.sample)

    @property
    def estimates(self) -> Estimates:
        method = self.method
        posterior = method.posterior(self.y) if isinstance(method, Bayesian) else None
        return Estimates(method, self.distribution, posterior)

    def with_recognised_scheme(self) -> tuple[Fit, str]:
        """The fit with the scheme that its data show, where that gives pivots; and a note."""
        sample = with_recognised_scheme(self.sample) if self.method.equivariant else self.sample
        if sample is self.sample:
            return self, ""
        why = "each survivor left at a failure" if sample.survived.size else "all units failed"
        note = f"taken as a test that stops at a failure, since {why}"
        return self._replace(sample=sample), note

    def take(self, replicates: Values) -> Fit:
        return Fit(self.method, self.sample.take(replicates), self.distribution.take(replicates))


class OwnEstimator(ABC):
    """What inference needs of an estimator of ours, whose classes stand in a higher layer."""

    @abstractmethod
    def _method(self) -> Method:
        """Check the constructor's arguments and name the method they choose."""

    @abstractmethod
    def _fitted(self) -> Fit: ...

    @abstractmethod
    def _fits_by_its_method(self) -> bool:
        """Whether the method gives what ``fit`` would, which a user's subclass may have changed."""


def estimated_names(method: Method) -> list[str]:
    return [p.name for p in method.family.parameters if p.axis in method.free]
