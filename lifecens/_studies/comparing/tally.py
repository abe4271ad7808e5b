"""What a comparison asks, the true answers, and running totals of each estimator's errors.

Worker processes import this module, so it keeps clear of scikit-learn, pandas and ``scipy.stats``.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lifecens._core.arrays import Array, dot
from lifecens._core.data.sample import Sample
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Level
from lifecens._core.methods.method import Method, match
from lifecens._core.models.model import Model
from lifecens._core.targets import Named, Target, Targets, listed


class Moments(NamedTuple):
    """The count, mean and sum of squares of some values, which can be merged across batches."""

    size: int = 0
    mean: float = np.nan
    squares: float = np.nan  # summed about the mean

    @classmethod
    def of(cls, values: Array) -> Moments:
        if not len(values):
            return cls()
        mean = values.sum() / len(values)
        deviations = values - mean
        return cls(len(values), float(mean), float(dot(deviations, deviations)))

    def merge(self, other: Moments) -> Moments:
        if not (self.size and other.size):
            return self if self.size else other
        size, gap = self.size + other.size, other.mean - self.mean
        squares = self.squares + other.squares + gap * gap * self.size * other.size / size
        return Moments(
            size, self.mean * (self.size / size) + other.mean * (other.size / size), squares
        )

    @property
    def variance(self) -> float:
        return self.squares / self.size if self.size else np.nan


class Tally(NamedTuple):
    """Running totals of one estimator's errors and intervals for one target."""

    estimate: Moments = Moments()
    squared_error: Moments = Moments()
    covered: Moments = Moments()
    lower_misses: Moments = Moments()
    upper_misses: Moments = Moments()
    width: Moments = Moments()
    note: str = ""  # the first reason why something is missing

    @classmethod
    def of(cls, values: Array, true: float, bounds: Array | None = None, note: str = "") -> Tally:
        """Tally a batch, where NaN marks a failed replicate. A missing interval does not cover."""
        found = ~np.isnan(values)
        values = values if found.all() else values[found]
        tally = cls(Moments.of(values), Moments.of((values - true) ** 2), note=note)
        if bounds is None:
            return tally
        lower, upper = bounds[found].T
        outcomes = (lower <= true) & (true <= upper), ~(lower <= true), ~(true <= upper)
        covered, low, high = (Moments.of(np.where(np.isnan(true), np.nan, o)) for o in outcomes)
        width = Moments.of((upper - lower)[~np.isnan(upper - lower)])
        return tally._replace(covered=covered, lower_misses=low, upper_misses=high, width=width)

    def merge(self, other: Tally) -> Tally:
        merged = (mine.merge(theirs) for mine, theirs in zip(self[:-1], other[:-1], strict=True))
        return Tally._make([*merged, self.note or other.note])

    def row(self, true: float, replicates: int, intervals: bool) -> dict[str, float]:
        estimate, error = self.estimate, self.squared_error
        of_intervals = {
            "coverage": self.covered.mean,
            "width": self.width.mean,
            "lower_misses": self.lower_misses.mean,
            "upper_misses": self.upper_misses.mean,
        }
        return {
            "true": true,
            "mean": estimate.mean,
            "bias": estimate.mean - true,
            "variance": estimate.variance,
            "mse": error.mean,
            "mse_se": (error.variance / (error.size - 1)) ** 0.5 if error.size > 1 else np.nan,
            "failed": replicates - estimate.size,
        } | (of_intervals if intervals else {})


def tally_all(
    candidates: list[Candidate], batch: Sample, rng: np.random.Generator
) -> tuple[int, list[list[Tally]]]:
    """The size of the batch, and each candidate's tally of each of its targets."""
    return batch.batch_shape[0], [candidate.tally(batch, rng) for candidate in candidates]


# --------------------------------------------------------------------------------------------------
# What a comparison asks, and the true answers.


class Question(NamedTuple):
    """The true distribution, the targets, and the intervals to measure."""

    distribution: Any
    targets: Targets
    alpha: float | None
    interval: str

    def rows(self, default: list[str], parameters: dict[str, float]) -> list[Row]:
        return [_row(t, self.distribution, parameters) for t in listed(self.targets, default)]


class Row(NamedTuple):
    """One target of a comparison, with its true value."""

    target: str | Target
    true: float
    note: str = ""


def _row(target: str | Target, distribution: Any, parameters: dict[str, float]) -> Row:
    if isinstance(target, Target):
        return Row(target, target._of(distribution))
    if target in parameters:
        return Row(target, parameters[target])
    return Row(target, np.nan, "the true distribution has no such parameter")


def parameters_in(family: Model, ppf: Callable[[Array], Array]) -> dict[str, float]:
    """A distribution's parameters in a family, by name; empty if it is not of that family.

    They are rounded, since matching leaves noise in the last digits.
    """
    truth = match(family, ppf)
    if truth is None:
        return {}
    digits = 13 if family.equivariant else 8
    return {p.name: float(f"{Named(p)._value(truth):.{digits}g}") for p in family.parameters}


def true_parameters(method: Method, distribution: Any) -> dict[str, float]:
    """As `parameters_in`, and also for a threshold, which is where the support starts."""
    plain = method.family.without_threshold or (method.past_threshold or method).family
    if plain is method.family:
        return parameters_in(plain, distribution.ppf)
    start = float(distribution.ppf(0.0))
    own = parameters_in(plain, _past(distribution, start)) if np.isfinite(start) else {}
    return own and {p.name: own.get(p.name, start) for p in method.family.parameters}


def _past(distribution: Any, start: float) -> Callable[[Array], Array]:
    """The quantiles of life past ``start``. Subtracting costs digits, so SciPy's ``loc`` moves."""
    if not hasattr(distribution, "kwds"):
        return lambda p: distribution.ppf(p) - start
    family, values = distribution.dist, distribution.args
    settings = dict(zip(("loc", "scale"), values[family.numargs :], strict=False))
    settings |= distribution.kwds
    settings["loc"] = settings.get("loc", 0) - start
    return family(*values[: family.numargs], **settings).ppf


class Candidate(NamedTuple):
    """One estimator in a comparison."""

    fit: Callable[[Sample, np.random.Generator], Any]  # gives a Fit, or what answers like one
    rows: list[Row]
    known: list[str | Target]  # the targets that it can estimate
    question: Question
    looped: bool = False  # whether it is fitted to one sample at a time

    @classmethod
    def of_method(cls, method: Method, question: Question) -> Candidate:
        rows = question.rows(method.names, true_parameters(method, question.distribution))
        names = [parameter.name for parameter in method.family.parameters]
        known = [t for t, _, _ in rows if isinstance(t, Target) or t in names]
        # The true distribution is left out, since a worker would need scipy.stats to receive it.
        return cls(partial(_fit_batch, method), rows, known, question._replace(distribution=None))

    def tally(self, batch: Sample, rng: np.random.Generator) -> list[Tally]:
        try:
            fits = self.fit(batch, rng)
        except ValueError as error:  # The estimator cannot take this scheme.
            return [Tally(note=str(error))] * len(self.rows)
        estimates = dict(zip(self.known, fits.values(self.known), strict=True))
        bounds, note = {}, ""
        try:
            bounds = self._bounds(fits)
        except ValueError as error:
            note = str(error)
        tallies = []
        for target, true, _ in self.rows:
            if target not in estimates:
                tallies.append(Tally(note=f"the estimator has no parameter {target!r}"))
                continue
            values = estimates[target]
            missing = "some samples have no estimate" if np.isnan(values).any() else ""
            reason = fits.reasons.get(target, "") if self.looped else note
            tallies.append(Tally.of(values, true, bounds.get(target), reason or missing))
        return tallies

    def _bounds(self, fits: Any) -> dict[str | Target, Array]:
        found, (_, _, alpha, interval) = np.flatnonzero(fits.found), self.question
        if alpha is None or not (len(found) and self.known):
            return {}
        bounds = np.full((len(self.known), len(fits.found), 2), np.nan)
        bounds[:, found] = fits.take(found).intervals(self.known, Level(alpha), interval).bounds
        pairs = zip(self.known, bounds, strict=True)
        return {target: ends for target, ends in pairs if not np.isnan(ends).all()}


def _fit_batch(method: Method, batch: Sample, rng: np.random.Generator) -> Fit:
    return Fit.of_batch(method, batch)
