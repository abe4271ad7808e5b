"""Estimators that are fitted one sample at a time: a user's own, pipelines and wrappers.

Such an estimator need offer only ``fit``, ``params_`` and ``distribution_``. `ModelFit` and
`ModelFits` answer for it as a `Fit` does, so their callers need no special case.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.data.distributions import adapted
from lifecens._core.data.sample import Sample, covariates
from lifecens._core.data.watching import unit_bounds
from lifecens._core.estimator import Parametric
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Intervals, Level
from lifecens._core.pipelines import Clock, check_order, last_step
from lifecens._core.targets import Target
from lifecens._core.user_target import Target as UserTarget


def check_estimator(name: str, estimator: Any) -> None:
    if reason := getattr(estimator, "_refusal", None):
        raise TypeError(f"{name} must be a parametric model. {reason}")
    if isinstance(estimator, type) or not hasattr(estimator, "fit"):
        raise TypeError(
            f"{name} must be an instance with a fit(times, scheme) method, such as WeibullMLE(); "
            f"got {estimator!r}"
        )


def check_fitted(model: Any) -> None:
    for attribute in ("params_", "distribution_"):
        if not hasattr(model, attribute):
            raise TypeError(f"{type(model).__name__}.fit must set {attribute}, and did not")


def parameters_of(model: Any) -> dict[str, float]:
    """``params_`` by name; the entries of a plain array are named "0", "1", ..."""
    found = model.params_
    pairs = found.items() if hasattr(found, "items") else enumerate(np.atleast_1d(found))
    return {str(name): float(value) for name, value in pairs}


def parameter_names(model: Any) -> list[str]:
    """The default targets."""
    if isinstance(model, Parametric):
        return model._fitted().method.names
    return list(parameters_of(model))


def fit_copy(estimator: Any, times: Any, scheme: Any, sample_weight: Any = None) -> Any:
    """Fit a clone of any estimator or pipeline, and return it."""
    model = clone(estimator, safe=False)
    _fit(model, times, scheme, sample_weight)
    return model


def _fit(model: Any, times: Any, scheme: Any, sample_weight: Any) -> None:
    if isinstance(model, Pipeline):  # step by step, so that counts need no metadata routing
        if len(model) > 1:
            head = model[:-1]
            times = head.fit_transform(times, scheme)
            model.steps[:-1] = head.steps
        _fit(model[-1], times, scheme, sample_weight)
    elif sample_weight is None:
        model.fit(times, scheme)
    else:
        model.fit(times, scheme, sample_weight=sample_weight)


class Form(NamedTuple):
    """How the user gave the data, so that replicates reach ``fit`` the same way."""

    columns: int = 0  # of times: none, one, or two for bounds
    scheme: bool = True  # whether a scheme or event flags were passed
    counts: bool = False
    table: Any = None  # from `lifetimes`; each row of a sample has its number there as a covariate

    def arguments(self, sample: Sample) -> tuple[Any, Any, Array | None]:
        """Turn one sample back into the three arguments of ``fit``."""
        if self.table is not None:
            rows, drawn = covariates(sample)[0], sample.to_bounds()[1]
            chosen = np.repeat(rows, (drawn > 0 if self.counts else drawn).astype(int))
            table = self.table.iloc[chosen].reset_index(drop=True)
            return table, None, drawn[drawn > 0] if self.counts else None
        if (scheme := sample.scheme) is not None:
            if scheme._takes_bounds:
                return unit_bounds(sample), scheme, None
            times, counts = sample.failed.times[sample.failed.counts > 0], None
        else:
            bounds, counts = sample.to_bounds()
            repeats = counts > 0 if self.counts else counts
            bounds = np.repeat(bounds, repeats.astype(int), axis=0)
            counts = counts[counts > 0] if self.counts else None
            times, scheme = bounds if self.columns == 2 else bounds[:, 0], bounds[:, 1] < np.inf
        return (
            times[:, None] if self.columns == 1 else times,
            scheme if self.scheme else None,
            counts,
        )


def fit_each(
    estimator: Any, form: Form, batch: Sample, rng: np.random.Generator | None = None
) -> Iterator[Any]:
    """A fitted copy for each sample, or the exception that its ``fit`` raised.

    With ``rng``, an estimator that has no seed of its own gets one.
    """
    settings = estimator.get_params() if rng and hasattr(estimator, "get_params") else {}
    unseeded = [k for k, v in settings.items() if k.endswith("random_state") and v is None]
    for index in range(batch.batch_shape[0]):
        try:
            if rng and unseeded:
                seeds = dict.fromkeys(unseeded, int(rng.integers(2**32)))
                estimator = clone(estimator).set_params(**seeds)
            yield fit_copy(estimator, *form.arguments(batch.take(index)))
        except Exception as error:  # the caller counts and reports it
            yield error


def value_of(model: Any, target: str | Target) -> float:
    """A target's estimate, from the model's own method if it has one: it may be no plug-in."""
    if isinstance(target, str):
        known = parameters_of(model)
        return known[checks.choice("a parameter of this estimator", target, known)]
    if isinstance(inner := unwrap(model)[1], Parametric) and isinstance(target, UserTarget):
        return float(inner.estimate(target).iloc[0])
    own = getattr(model, type(target).__name__.lower(), None)  # survival, hazard, quantile, mean
    if callable(own):
        return target._asked_of(own, model)
    parameters = parameters_of(model) if hasattr(model, "params_") else {}
    return target._true(adapted(model.distribution_), parameters)


class ModelFit(NamedTuple):
    """One fitted model. Its answers are in the unit of time of any pipeline's input."""

    model: Any  # the last step
    clock: Clock = Clock()
    absent: frozenset[str] = frozenset()  # parameters that may be asked for, and get NaN

    def value(self, target: str | Target) -> float:
        if target in self.absent:
            return np.nan
        inner, back = self.clock.convert(target)
        return back(value_of(self.model, inner))

    def values(self, targets: Sequence[str | Target]) -> Array:
        return np.array([self.value(target) for target in targets])

    def log_likelihood(self) -> float:
        return self.model.loglik_

    def standard_errors(self) -> tuple[dict[str, float], str]:
        return dict(self.model.bse_), ""

    def intervals(self, targets: Sequence[str | Target], level: Level, method: str) -> Intervals:
        """Call the model's ``conf_int``, passing only the options that are not the defaults."""
        places = [i for i, target in enumerate(targets) if target not in self.absent]
        converted = [self.clock.convert(targets[i]) for i in places]
        asked = [inner for inner, _ in converted]
        options: dict[str, Any] = {} if method == "auto" else {"method": method}
        options |= {} if level.side == "two-sided" else {"side": level.side}
        table = self.model.conf_int(level.alpha, targets=asked or None, **options)
        bounds, attrs = np.full((len(targets), 2), np.nan), getattr(table, "attrs", {})
        for i, (_, back), ends in zip(places, converted, self._rows(table, asked), strict=True):
            bounds[i] = back(ends)
        return Intervals(bounds, attrs.get("method", "its own"), attrs.get("note", ""))

    def _rows(self, table: Any, asked: list[str | Target]) -> Array:
        """The bounds of each target: by label if the table has labels, whatever their order."""
        if {"lower", "upper"} <= set(getattr(table, "columns", ())):
            table = table[["lower", "upper"]]
        rows, wanted = np.atleast_2d(np.asarray(table, dtype=float)), list(map(str, asked))
        labels = list(map(str, table.index)) if hasattr(table, "columns") else []
        names = list(parameters_of(self.model)) if hasattr(self.model, "params_") else []
        if not set(labels) & {*wanted, *names}:
            labels = wanted if len(rows) == len(wanted) else names
        if rows.shape != (len(labels), 2) or not set(wanted) <= set(labels):
            raise ValueError(
                f"{type(self.model).__name__}.conf_int must return a lower and an upper bound for "
                f"{wanted}, in rows with those labels; got the rows {labels}, of shape {rows.shape}"
            )
        return rows[[labels.index(label) for label in wanted]]


class ModelFits(NamedTuple):
    """A batch of fitted models, with None for a sample that has none.

    A model that raises one of the ``tolerated`` errors answers NaN, and ``reasons`` keeps the
    first message for each target.
    """

    fits: list[ModelFit | None]
    reasons: dict[Any, str]
    tolerated: type[Exception] = ValueError

    @property
    def found(self) -> Array:
        return np.array([fit is not None for fit in self.fits])

    def take(self, replicates: Array) -> ModelFits:
        return self._replace(fits=[self.fits[i] for i in replicates])

    def values(self, targets: Sequence[str | Target]) -> Array:
        return np.array([self._each(t, methodcaller("value", t), np.nan) for t in targets])

    def intervals(self, targets: Sequence[str | Target], level: Level, method: str) -> Intervals:
        def bounds(target: str | Target, fit: ModelFit) -> Array:
            return fit.intervals([target], level, method).bounds[0]

        rows = [self._each(t, partial(bounds, t), [np.nan] * 2) for t in targets]
        return Intervals(np.array(rows), method, "")

    def _each(self, target: str | Target, ask: Callable[[ModelFit], Any], missing: Any) -> Any:
        answers = []
        for fit in self.fits:
            try:
                answers.append(missing if fit is None else ask(fit))
            except self.tolerated as error:
                self.reasons.setdefault(target, reason_of(error))
                answers.append(missing)
        return answers


def reason_of(error: Exception) -> str:
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"


def takes_stresses(model: Any) -> bool:
    """Whether it is fitted to stresses and lives, on which a pipeline's steps then do not act."""
    return getattr(type(last_step(model)[1]), "_takes_stresses", False)


def unwrap(model: Any) -> tuple[tuple[Any, ...], Any]:
    """Return the transformers and the innermost estimator of pipelines and wrappers."""
    heads, last = last_step(model)
    if not hasattr(type(last), "_wrapped"):
        return heads, last
    more, last = unwrap(last._wrapped())
    return heads + more, last


def own_fit(model: Any) -> Fit:
    """Return the `Fit` inside one of our estimators of a single population, or raise."""
    heads, last = unwrap(model)
    if not isinstance(last, Parametric):
        reason = getattr(last, "_refusal", None)
        raise TypeError(reason or f"model must be a fitted lifecens estimator, got {model!r}")
    fit = last._fitted()
    if fit.method.family.has_covariates:
        raise ValueError(
            "The units of an accelerated test do not share one distribution. Check such a model "
            "with test_common_shape, test_lack_of_fit and plot_residuals"
        )
    check_order(heads, fit.sample)
    return fit
