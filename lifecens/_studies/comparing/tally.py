"""What a comparison asks, the true answers, and running totals of each estimator's errors.

Worker processes import this module, so it keeps clear of scikit-learn, pandas and ``scipy.stats``.
"""

from __future__ import annotations

import dis
from collections import ChainMap
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lifecens._core.arrays import Array, dot
from lifecens._core.data.sample import Sample
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Level, notes
from lifecens._core.methods.method import Method
from lifecens._core.targets import Target, Targets, listed

# By target: the answer for each sample, and the reason for whatever is missing.
Answers: TypeAlias = tuple[dict[Any, Array], dict[Any, str]]

INTERVAL_COLUMNS = ("coverage", "width", "lower_misses", "upper_misses")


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
        of_intervals = [
            m.mean for m in (self.covered, self.width, self.lower_misses, self.upper_misses)
        ]
        return {
            "true": true,
            "mean": estimate.mean,
            "bias": estimate.mean - true,
            "variance": estimate.variance,
            "mse": error.mean,
            "mse_se": (error.variance / (error.size - 1)) ** 0.5 if error.size > 1 else np.nan,
            "failed": replicates - estimate.size,
        } | (dict(zip(INTERVAL_COLUMNS, of_intervals, strict=True)) if intervals else {})


def tally_all(
    candidates: list[Candidate], batch: Sample, rng: np.random.Generator
) -> tuple[int, list[list[Tally]]]:
    """The size of the batch, and each candidate's tallies."""
    return batch.batch_shape[0], [candidate.tally(batch, rng) for candidate in candidates]


# --------------------------------------------------------------------------------------------------
# What a comparison asks, and the true answers.


class Question(NamedTuple):
    """The true distribution, the targets, and the intervals to measure."""

    distribution: Any
    targets: Targets
    alpha: float | None
    intervals: list[str]

    def rows(self, default: list[str], parameters: dict[str, float]) -> list[Row]:
        return [_row(t, self.distribution, parameters) for t in listed(self.targets, default)]


class Row(NamedTuple):
    """One target of a comparison, with its true value."""

    target: str | Target
    true: float
    note: str = ""


def _row(target: str | Target, distribution: Any, parameters: dict[str, float]) -> Row:
    if isinstance(target, Target):
        try:
            return Row(target, target._true(distribution, parameters))
        except ValueError as error:
            return Row(target, np.nan, str(error))
    if target in parameters:
        return Row(target, parameters[target])
    return Row(target, np.nan, "the true distribution has no such parameter")


class Candidate(NamedTuple):
    """One estimator in a comparison."""

    fit: Callable[[Sample, np.random.Generator], Any]  # gives a Fit, or what answers like one
    rows: list[Row]
    known: list[str | Target]  # the targets that it can estimate
    question: Question
    looped: bool = False  # whether it is fitted to one sample at a time
    slow: bool = False  # whether each sample takes a grid, or searches for its bounds

    @classmethod
    def of_method(cls, method: Method, question: Question, true: dict[str, float]) -> Candidate:
        rows = question.rows(method.names, true)
        names = [parameter.name for parameter in method.family.parameters]
        known = [t for t, _, _ in rows if isinstance(t, Target) or t in names]
        # The true distribution is left out, since a worker would need scipy.stats to receive it.
        question = question._replace(distribution=None)
        # Estimates alone are found quickest in one large batch, whose samples share their starts.
        only_estimates = method.frequentist and question.alpha is None
        slow = not (only_estimates or (method.past_threshold or method).family.equivariant)
        return cls(partial(_fit_batch, method), rows, known, question, slow=slow)

    @property
    def cells(self) -> list[tuple[Row, str]]:
        """Each target with each interval method, in the order of the tallies."""
        return list(product(self.rows, self.question.intervals))

    def tally(self, batch: Sample, rng: np.random.Generator) -> list[Tally]:
        """Fit each sample once, and tally every cell from those fits."""
        try:
            fits = self.fit(batch, rng)
        except ValueError as error:  # The estimator cannot take this scheme.
            return [Tally(note=_refusal(error))] * len(self.cells)
        estimates, reasons = self._answers(fits.values, fits, self.known)
        intervals = {m: self._intervals(fits, list(estimates), m) for m in self.question.intervals}
        medians = {} if self.looped else fits.method.stand_ins(fits)
        tallies = []
        for (target, true, _), method in self.cells:
            if target not in estimates:
                unknown = f"the estimator has no parameter {target!r}"
                tallies.append(Tally(note=reasons.get(target, unknown)))
                continue
            values, (bounds, refusals) = estimates[target], intervals[method]
            missing = "some samples have no estimate" if np.isnan(values).any() else ""
            note = reasons.get(target) or refusals.get(target, missing)
            if isinstance(target, str) and target in medians:
                note = notes(note, "the median stands in where the posterior has no expectation")
            tallies.append(Tally.of(values, true, bounds.get(target), note))
        return tallies

    def _intervals(self, fits: Any, targets: list[str | Target], method: str) -> Answers:
        found, alpha = np.flatnonzero(fits.found), self.question.alpha
        if alpha is None or not len(found):
            return {}, {}
        fitted = fits.take(found)
        if self.looped:  # What one method cannot do must not be noted beside another.
            fitted = fitted._replace(reasons={})

        def bounds_of(asked: list[str | Target]) -> Array:
            bounds = np.full((len(asked), len(fits.found), 2), np.nan)
            bounds[:, found] = fitted.intervals(asked, Level(alpha), method).bounds
            return bounds

        bounds, reasons = self._answers(bounds_of, fitted, targets)
        return {t: ends for t, ends in bounds.items() if not np.isnan(ends).all()}, reasons

    def _answers(self, ask: Callable[..., Array], fits: Any, targets: list[Any]) -> Answers:
        """Ask about all targets at once. If that is refused, find out which of them are."""
        try:
            found: Any = ask(targets) if targets else []
        except ValueError as error:
            reason = _refusal(error)
        else:
            return dict(zip(targets, found, strict=True)), fits.reasons if self.looped else {}
        if len(targets) == 1:
            return {}, {targets[0]: reason}
        answers, reasons = zip(*(self._answers(ask, fits, [t]) for t in targets), strict=True)
        return dict(ChainMap(*answers)), dict(ChainMap(*reasons))


def _refusal(error: ValueError) -> str:
    """The message of a deliberate refusal. Any other error is a fault, and is raised again.

    NumPy also raises ``ValueError``, as for arrays that do not broadcast. A refusal differs in
    coming straight from a ``raise`` statement, outside the numerical libraries.
    """
    origin: Any = error.__traceback__
    while origin.tb_next:
        origin = origin.tb_next
    package = origin.tb_frame.f_globals.get("__name__", "").partition(".")[0]
    instruction = dis.opname[origin.tb_frame.f_code.co_code[origin.tb_lasti]]
    if instruction != "RAISE_VARARGS" or package in ("numpy", "scipy"):
        raise error
    return str(error)


def _fit_batch(method: Method, batch: Sample, rng: np.random.Generator) -> Fit:
    return Fit.of_batch(method, batch)
