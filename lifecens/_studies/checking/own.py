"""The likelihood and the test of fit of a user's own estimator, from its ``distribution_``."""

from __future__ import annotations

import copy
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from lifecens._core.arrays import Array, Values, quiet
from lifecens._core.data.distributions import frozen
from lifecens._core.data.inputs import lower, plain_arguments
from lifecens._core.data.sample import Sample
from lifecens._core.data.vocabulary import is_lifetimes
from lifecens._core.fit import Fit
from lifecens._core.foreign import Form, check_fitted, fit_copy, fit_each, parameters_of, reason_of
from lifecens._core.methods.likelihood import log_likelihood
from lifecens._core.models.model import Distribution, Fixed, Model, Theta
from lifecens._core.simulation import Run, check_failures
from lifecens._core.sources import replay
from lifecens._estimators.families.location_scale import as_life_distribution
from lifecens._studies.checking.pvalues import distance
from lifecens._studies.checking.residuals import Advance

# Each simulated test is a call of the user's ``fit``, which may be slow.
MOST_REFITS, _MOST_ROWS = 199, 10_000


@dataclass(frozen=True)
class _Given(Model):
    """One frozen distribution, as a model whose θ means nothing."""

    life: Any
    log_time = False

    @classmethod
    def of(cls, model: Any) -> Distribution:
        return cls(frozen(model.distribution_)).member((0.0,))

    def logpdf(self, theta: Theta, y: Values) -> Values:
        return self.life.logpdf(y)

    def logsf(self, theta: Theta, y: Values) -> Values:
        return self.life.logsf(y)

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        return self.life.isf(np.exp(-hazard))

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        return [(0.0,)]


class OwnFit(NamedTuple):
    """A user's estimator, its fitted copy, and the data."""

    estimator: Any
    model: Any
    sample: Sample
    form: Form | None  # None if simulated data cannot be given the form of the real ones

    @classmethod
    def of(cls, estimator: Any, *data: Any) -> OwnFit:
        """Fit a copy. Whatever the user's code raises is a reason to have no estimate."""
        times, scheme, counts = plain_arguments(*data)
        times = times if is_lifetimes(times) else np.asarray(times, dtype=float)
        data = times, scheme, counts
        try:  # It gets copies, since it may sort or scale the data in place.
            model = fit_copy(estimator, *map(copy.copy, data))
        except Exception as error:
            raise ValueError(reason_of(error)) from error
        check_fitted(model)
        columns = np.shape(times)[1] if np.ndim(times) == 2 else 0
        form = Form(columns, scheme is not None, counts is not None)
        return cls(estimator, model, lower(*data), None if is_lifetimes(times) else form)

    @property
    def size(self) -> int:
        return len(parameters_of(self.model))

    def log_likelihood(self) -> float:
        life = _Given.of(self.model)
        if not hasattr(self.model.distribution_, "logpdf"):
            raise ValueError(
                "distribution_ must be continuous to have a likelihood like the others"
            )
        with quiet():
            value = float(log_likelihood(life, self.sample))
        return -np.inf if np.isnan(value) else value  # The distribution rules the data out.

    def pvalue(self, run: Run, advance: Advance) -> tuple[float, str]:
        """The Anderson–Darling p-value from refitting simulated tests, and a note."""
        if reason := self._why_no_test():
            return np.nan, f"your own estimator gets no p-value {reason}"
        run = run._replace(size=min(run.size, MOST_REFITS), stops_early=False)
        source = replay(self.sample, as_life_distribution(self.model.distribution_))
        chunks = []
        with quiet():
            observed = _distance(self.model, self.sample)
            for chunk in run.chunks(source, partial(_refit, self.estimator, self.form), loop=True):
                chunks.append(chunk)
                advance(len(chunk) / run.size)
        pvalue, count, failed = run.pvalue(observed, chunks)
        note = f"p-value from {count:,} simulated tests"
        check_failures(failed, run.size, "the model")
        return pvalue, note + f"; {failed:,} more had no estimate" * (failed > 0)

    def _why_no_test(self) -> str:
        sample, failed = self.sample, self.sample.failed
        if self.form is None or sample.truncated:
            return "from a table of lifetimes, or with entry ages or horizons"
        if sample.design is None and not sample.right_censored:
            return "from inspection data"
        if len(np.unique(failed.times)) < failed.units:
            return "from tied failure times"
        if failed.units <= self.size:
            return "without more observed failures than parameters"
        return f"from more than {_MOST_ROWS:,} rows" if sample.size > _MOST_ROWS else ""


def _distance(model: Any, sample: Sample) -> Values:
    return distance("ad", Fit(cast(Any, None), sample, _Given.of(model)))  # It needs no method.


def _refit(estimator: Any, form: Any, batch: Sample, rng: np.random.Generator) -> Array:
    """The statistic of each simulated test; NaN where it has no estimate."""
    distances = np.full(batch.batch_shape, np.nan)
    for i, model in enumerate(fit_each(estimator, form, batch, rng)):
        sample = batch.take(slice(i, i + 1))  # Only in a batch may rows be padding.
        if not isinstance(model, Exception) and sample.failed.units > 0:
            with suppress(ValueError):  # Its parameters are not valid.
                distances[i : i + 1] = _distance(model, sample)
    return distances
