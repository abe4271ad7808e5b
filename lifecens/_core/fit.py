"""A method's result on a sample, or on a batch: the only road to an answer.

Estimators, `ByGroup`, `compare` and `Bootstrap` all ask a `Fit`, and so cannot disagree. For one
sample each answer is a number; for a batch it has an axis with an entry for each sample. Call these
methods under ``quiet``.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.arrays import Array, Values, column, only_where, quiet, slices
from lifecens._core.covariance import general_covariance, value_error
from lifecens._core.data.recognition import with_recognised_scheme
from lifecens._core.data.sample import Rows, Sample
from lifecens._core.errors import WeakResultWarning, warn
from lifecens._core.forecast import Forecast, Outlook, forecasts
from lifecens._core.intervals.choice import INTERVAL_METHODS, confidence_bounds
from lifecens._core.intervals.request import Intervals, Level, Request
from lifecens._core.methods.likelihood import log_likelihood
from lifecens._core.methods.method import Bayesian, Method, Quantity
from lifecens._core.models import remaining
from lifecens._core.models.model import Distribution
from lifecens._core.parallel import Workers
from lifecens._core.prediction import predict
from lifecens._core.targets import Named, Target, resolve


class Estimates(NamedTuple):
    """All that point estimates need. NaN marks a missing estimate.

    Bayes estimates of survival, hazard and a user's target are expectations. The rest are plug-ins.
    """

    method: Method
    distribution: Distribution
    posterior: Any = None  # as a Bayes method holds it

    @classmethod
    def from_state(cls, method: Any, state: dict[str, Any]) -> Estimates:
        posterior = None if method.frequentist else method.posterior_from(state)
        return cls(method, Distribution(method.family, tuple(state["theta"])), posterior)

    def state(self) -> dict[str, Any]:
        """The estimate and any posterior, as plain values for storage."""
        state = {"theta": _stored_theta(self.distribution)}
        return (
            state if self.posterior is None else state | self._bayes.posterior_state(self.posterior)
        )

    def value(self, target: str | Target) -> Values:
        return resolve(self.method.family, target)._estimate(self)

    def cumulative_hazard(self, t: Values) -> Values:
        return self._minus_log_survival(Distribution.cumulative_hazard, t)

    def growth(self, span: Values, age: Values) -> Values:
        """Minus the logarithm of the chance that a unit of this age lasts for ``span``."""
        return self._minus_log_survival(remaining.growth, age, span)

    def hazard(self, t: Values) -> Values:
        if self.posterior is None:
            return np.exp(self.distribution.log_hazard(t))
        return only_where(self.distribution.found, self._bayes.hazard(self.posterior, t))

    def expectation(self, quantity: Quantity) -> Values:
        """The estimate of any function of the distribution."""
        if self.posterior is None:
            return quantity(self.distribution)
        return only_where(
            self.distribution.found, self._bayes.expectation(self.posterior, quantity)
        )

    def _minus_log_survival(self, hazard_in: Quantity, *points: Values) -> Values:
        if self.posterior is None:
            return hazard_in(self.distribution, *points)
        values = self._bayes.minus_log_survival(self.posterior, hazard_in, *points)
        return only_where(self.distribution.found, values)

    @property
    def _bayes(self) -> Bayesian:
        return cast(Bayesian, self.method)


class Fit(NamedTuple):
    """A method, the data, and the estimate."""

    method: Method
    sample: Sample
    distribution: Distribution

    @classmethod
    def of(cls, method: Method, sample: Sample) -> Fit:
        """Fit one sample. Having no estimate is an error, and a weak one gives a warning."""
        fit = cls(method, sample, method.fit(sample))
        if method.judges_its_fit:
            for caution in fit.cautions():
                warn(caution, WeakResultWarning)
        return fit

    @classmethod
    def of_batch(cls, method: Method, batch: Sample) -> Fit:
        """Fit many samples. One without an estimate has NaN in every answer."""
        return cls(method, batch, method.estimate(batch))

    @classmethod
    def from_state(cls, method: Method, state: dict[str, Any]) -> Fit:
        estimate = Distribution(method.family, tuple(state["theta"]))
        return cls(method, Sample.from_state(state["data"]), estimate)

    def state(self) -> dict[str, Any]:
        """The data and the estimate, as plain values for storage."""
        return {"data": self.sample.state(), "theta": _stored_theta(self.distribution)}

    @property
    def y(self) -> Sample:
        """The data on the model's scale."""
        return self.method.on_model_scale(self.sample)

    @property
    def found(self) -> Values:
        """Which samples have an estimate."""
        return self.distribution.found

    @property
    def is_batch(self) -> bool:
        return np.ndim(self.distribution.theta[-1]) > 0

    @property
    def estimates(self) -> Estimates:
        posterior = None if self.method.frequentist else self.method.posterior(self.y)
        return Estimates(self.method, self.distribution, posterior)

    def take(self, replicates: Values) -> Fit:
        """Some samples of a batch."""
        return Fit(self.method, self.sample.take(replicates), self.distribution.take(replicates))

    def pieces(self, most: int) -> list[Fit]:
        """A batch in parts of at most so many samples, to bound the memory of work on it."""
        if not self.is_batch:
            return [self]
        return [self.take(part) for part in slices(len(self.found), most)]

    def simplest(self) -> tuple[Fit, float]:
        """Reduce the fit to the simplest equivalent one, and return it with its time origin.

        A known threshold is subtracted here, so that bounds, predictions and forecasts need not
        handle one.
        """
        fit, start = self, 0.0
        while (step := fit.method.simpler(fit)) is not None:
            fit, start = step[0], start + step[1]
        return fit, start

    def with_recognised_scheme(self) -> tuple[Fit, str]:
        """The fit with the scheme that its data show, where that gives pivots; and a note."""
        sample = with_recognised_scheme(self.sample) if self.method.equivariant else self.sample
        if sample is self.sample:
            return self, ""
        if self.sample.scheme is not None:
            return self._replace(sample=sample), "given the removals that took place"
        why = "each survivor left at a failure" if sample.survived.size else "all units failed"
        note = f"taken as a test that stops at a failure, since {why}"
        return self._replace(sample=sample), note

    # The answers.

    def value(self, target: str | Target) -> Values:
        """The point estimate."""
        return self.estimates.value(target)

    def values(self, targets: Sequence[str | Target]) -> Array:
        """The point estimates, as ``(targets, ...)``."""
        estimates = self.estimates
        return np.array([estimates.value(target) for target in targets])

    def cautions(self) -> list[str]:
        """Why the estimate of one sample should not be relied on as it stands."""
        fit = self.simplest()[0]
        with quiet():
            return fit.method.cautions(fit)

    def log_likelihood(self) -> Values:
        """The log-likelihood on the time scale, without a design's combinatorial constant."""
        return log_likelihood(self.distribution, self.y)

    def score(self, other: Sample) -> float:
        """The mean log-likelihood per unit of other data; −∞ if the model rules them out."""
        self.method.check_support(other)
        with quiet():
            total = self._replace(sample=other).log_likelihood()
        return -np.inf if np.isnan(total) else float(total / other.units)

    def covariance(self) -> tuple[Array, str]:
        """The ``(..., θ, θ)`` covariance in the coordinates of a step, and its source in words."""
        return self.method.covariance(self) or general_covariance(self)

    def parameter_covariance(self) -> Array:
        """The covariance matrix of the estimated parameters of one sample."""
        fit = self.simplest()[0]
        if own := fit.method.parameter_covariance(fit):
            return own[0]
        family, estimate = fit.method.family, fit.distribution
        slopes = np.zeros((len(fit.method.estimated), len(fit.method.fixed)))
        for row, target in zip(slopes, map(Named, fit.method.estimated), strict=True):
            stretch = target._stretch(family, target._link(estimate))
            row[:] = stretch * np.array(target._gradient(estimate))
        matrix, used = fit.covariance()[0], slopes != 0
        missing = np.isnan(matrix)  # It spoils only the parameters that depend on it.
        return np.where(
            used @ missing @ used.T, np.nan, slopes @ np.where(missing, 0, matrix) @ slopes.T
        )

    def standard_errors(self) -> tuple[dict[str, Values], str]:
        """The standard error of each estimated parameter by name, and their source in words."""
        fit = self.simplest()[0]
        if own := fit.method.parameter_covariance(fit):
            errors, source = [*np.sqrt(np.diagonal(own[0], axis1=-2, axis2=-1)).T], own[1]
        else:
            matrix, source = fit.covariance()
            errors = [value_error(Named(p), fit.distribution, matrix) for p in fit.method.estimated]
        return dict(zip(self.method.names, errors, strict=True)), source

    def intervals(
        self,
        targets: Sequence[str | Target],
        level: Level,
        method: str = "auto",
        draws: int | None = None,
    ) -> Intervals:
        """Bounds on each target. ``draws`` is a number of pivots that the user asked for."""
        checks.choice("method", method, INTERVAL_METHODS)
        fit, start = self.simplest()
        asked = [resolve(self.method.family, target) for target in targets]
        if ages := [target.age for target in asked if target.age is not None]:
            self.checked_ages(ages)
        free = self.method.free
        unknown = [i for i, t in enumerate(asked) if free and t._axis in (None, *free)]
        restated = [self.restated(asked[i], fit, start) for i in unknown]
        request = Request(fit, [target for target, _ in restated], level, draws)
        found = fit.method.intervals(request, method) or confidence_bounds(request, method)
        if fit is self and len(unknown) == len(asked):
            return found
        bounds = np.empty((len(asked), *np.shape(self.found), 2))
        for i in set(range(len(asked))) - set(unknown):  # What is fixed has no uncertainty.
            bounds[i] = column(self.value(asked[i]))
        for i, ends, (_, offset) in zip(unknown, found.bounds, restated, strict=True):
            bounds[i] = ends + offset
        if found.errors is None:
            return found._replace(bounds=bounds)
        errors = np.zeros(bounds.shape)
        errors[unknown] = found.errors
        return found._replace(bounds=bounds, errors=errors)

    def prediction(self, level: Level, failure: int | str | None) -> tuple[str, Intervals]:
        """The label and the bounds of a new unit's life, or of a later failure of the test."""
        fit, start = self.simplest()
        label, found = predict(fit.with_recognised_scheme()[0], level, failure)
        return label, found._replace(bounds=found.bounds + start)

    def forecast(self, outlook: Outlook, level: Level, survivors: Rows) -> Forecast:
        """The failures that are expected within each span, and bounds on their number."""
        return forecasts([self], outlook, level, Workers(), survivors=survivors)[0]

    def checked_ages(self, age: ArrayLike) -> Array:
        """Ages that a unit can have in the fitted model."""
        ages = checks.floats("age", age)
        checks.each("age", ages, np.isfinite(ages), "be finite")
        if self.method.floor >= 0:
            checks.each("age", ages, ages >= 0, "not be negative")
        ended = self.distribution.as_column().cumulative_hazard(ages) == np.inf
        reached = ~(ended.any(axis=0) if self.is_batch else ended)
        checks.each("age", ages, reached, "be one that a unit can reach in the fitted model")
        return ages

    def restated(self, target: Target, fit: Fit, start: float) -> tuple[Target, float]:
        """Restate a target for the simplest fit, and return it with the offset of its bounds."""
        if fit is self:
            return target, 0.0
        if target._axis is not None:
            place = [p.axis for p in self.method.estimated].index(target._axis)
            return Named(fit.method.estimated[place]), 0.0
        target = target._carried(self.method, fit.method)
        target, offset = target._since(start) if start else (target, 0.0)
        return resolve(fit.method.family, target), offset


def _stored_theta(distribution: Distribution) -> Array:
    """The parameter vector; for a batch, a row per parameter."""
    return np.array(np.broadcast_arrays(*distribution.theta), dtype=float)


class FittedLine(NamedTuple):
    """A line for a plot that no estimator holds, such as that of one level of stress."""

    fit: Fit
    conf_int: Any = None  # the function that gives its band
    name: str | None = None

    @property
    def params_(self) -> dict[str, float]:
        return {p.name: float(self.fit.value(p.name)) for p in self.fit.method.family.parameters}

    def _layers(self) -> list[tuple[str | None, FittedLine]]:
        return [(self.name, self)]
