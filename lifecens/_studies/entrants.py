"""One estimator in a comparison: its true values, and its tallies on a batch of samples."""

from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from lifecens._core.arrays import Array
from lifecens._core.families import FAMILIES, Family
from lifecens._core.sample import Sample
from lifecens._estimators import foreign
from lifecens._estimators.clock import Clock, clock_of, last_step
from lifecens._estimators.unwrap import unwrap
from lifecens._inference import intervals, runner
from lifecens._inference.estimates import Fit, estimated_names
from lifecens._inference.levels import Level
from lifecens._inference.sources import SchemeReplay
from lifecens._inference.targets import Named, Target, Targets, listed, resolve
from lifecens._methods.base import Method
from lifecens._studies.tally import Tally

_PILOTS = 50


class Question(NamedTuple):
    distribution: Any
    targets: Targets
    alpha: float | None
    interval: str

    def rows(self, default: list[str], parameters: dict[str, float]) -> list["Row"]:
        return [_row(t, self.distribution, parameters) for t in listed(self.targets, default)]


class Row(NamedTuple):
    target: str | Target
    true: float
    note: str = ""


def _row(target: str | Target, distribution: Any, parameters: dict[str, float]) -> Row:
    if isinstance(target, Target):
        return Row(target, foreign.true_value(distribution, target))
    if target in parameters:
        return Row(target, parameters[target])
    return Row(target, np.nan, "the true distribution has no such parameter")


def _parameters(family: Family, ppf: Callable[[Array], Array]) -> dict[str, float]:
    """Empty if the distribution is not of the family. Matching leaves noise in the last digits."""
    member = family.match(ppf)
    if member is None:
        return {}
    return {p.name: float(f"{Named(p)._value(member):.13g}") for p in family.parameters}


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"


class BatchedEntrant:
    def __init__(self, method: Method, question: Question) -> None:
        self.method, self.alpha, self.interval = method, question.alpha, question.interval
        parameters = _parameters(method.family, question.distribution.ppf)
        self.rows = question.rows(estimated_names(method), parameters)
        names = [parameter.name for parameter in method.family.parameters]
        wanted = (row.target for row in self.rows)
        self.known = [t for t in wanted if isinstance(t, Target) or t in names]

    def tally(self, batch: Sample, rng: np.random.Generator) -> list[Tally]:
        try:
            fit = Fit.of_batch(self.method, batch)
        except ValueError as error:  # the method cannot handle this scheme
            return [Tally(note=str(error))] * len(self.rows)
        estimates, bounds, note = fit.estimates, {}, ""
        try:
            bounds = self._bounds(fit)
        except ValueError as error:
            note = str(error)
        tallies = []
        for target, true, _ in self.rows:
            if target not in self.known:
                tallies.append(Tally(note=f"the estimator has no parameter {target!r}"))
                continue
            values = estimates.value(target)
            missing = "some samples have no estimate" if np.isnan(values).any() else ""
            tallies.append(Tally.of(values, true, bounds.get(target), note or missing))
        return tallies

    def _bounds(self, fit: Fit) -> dict[str | Target, Array]:
        found = np.flatnonzero(fit.member.sigma > 0)
        if self.alpha is None or not (len(found) and self.known):
            return {}
        targets = [resolve(self.method.family, target) for target in self.known]
        level = Level(self.alpha)
        bounds = np.full((len(targets), len(fit.member.sigma), 2), np.nan)
        result = intervals.intervals(fit.take(found), targets, level, self.interval)
        bounds[:, found] = result.bounds
        return dict(zip(self.known, bounds, strict=True))


class LoopedEntrant:
    """A few pilot fits show which parameters the estimator has, and what they mean."""

    def __init__(self, estimator: Any, source: SchemeReplay, question: Question) -> None:
        self.estimator, self.alpha, distribution = estimator, question.alpha, question.distribution
        self.options = {} if question.interval == "auto" else {"method": question.interval}
        self.typical = distribution.ppf([0.1, 0.9])
        self.form = foreign.Form(columns=int(bool(unwrap(estimator)[0])))
        self.refusal = ""
        pilots = next(runner.run(source, self._pilots, _PILOTS, seed=0))
        names, parameters = ["(parameters)"], {}
        if pilots:
            clocks = [self._clock(unwrap(model)[0]) for model in pilots]
            last = unwrap(pilots[0])[1]
            foreign.check_fitted(last)
            names = foreign.parameter_names(last)
            seen = [clock.forward(self.typical) for clock in clocks]
            if np.array_equal(seen[0], seen[-1]):
                parameters = _meanings(last, clocks[0], distribution)
            if source.scheme._design is None and not np.array_equal(seen[0], self.typical):
                self.refusal = "the pipeline changes the times but not the scheme's stop time"
        self.rows = question.rows(names, parameters)

    def _pilots(self, batch: Sample, rng: np.random.Generator) -> list[Any]:
        results = foreign.fit_each(self.estimator, self.form, batch, rng)
        return list(islice((model for model in results if not isinstance(model, Exception)), 2))

    def _clock(self, heads: tuple[Any, ...]) -> Clock:
        return clock_of(heads, self.form.columns, self.typical)

    def tally(self, batch: Sample, rng: np.random.Generator) -> list[Tally]:
        if self.refusal:
            return [Tally(note=self.refusal)] * len(self.rows)
        results = np.full((len(self.rows), batch.batch_shape[0], 3), np.nan)
        notes = [""] * len(self.rows)
        for replicate, model in enumerate(foreign.fit_each(self.estimator, self.form, batch, rng)):
            if isinstance(model, Exception):
                notes = [note or _reason(model) for note in notes]
                continue
            heads, last = last_step(model)
            clock = self._clock(heads)
            for index, row in enumerate(self.rows):
                try:
                    target, back = clock.convert(row.target)
                    results[index, replicate, 0] = back(foreign.value(last, target))
                    if self.alpha is not None:
                        table = last.conf_int(self.alpha, targets=[target], **self.options)
                        results[index, replicate, 1:] = back(np.asarray(table, dtype=float)[0])
                except Exception as error:  # reported in the table
                    notes[index] = notes[index] or _reason(error)
        return [
            Tally.of(
                found[:, 0], row.true, None if np.isnan(found[:, 1:]).all() else found[:, 1:], note
            )
            for found, row, note in zip(results, self.rows, notes, strict=True)
        ]


def _meanings(model: Any, clock: Clock, distribution: Any) -> dict[str, float]:
    """The true value of each parameter that describes ``distribution_`` in a way we know."""
    fitted = _descriptions(model.distribution_, Clock())
    true = _descriptions(distribution, clock)
    meanings = {}
    for name, value in foreign.parameters(model).items():
        same = [key for key in fitted if np.isclose(fitted[key], value, rtol=1e-9, atol=0)]
        named = [key for key in same if key[1] == name]
        key = next((key for key in named or same if key in true), None)
        if key is not None:
            meanings[name] = true[key]
    return meanings


def _descriptions(distribution: Any, clock: Clock) -> dict[tuple[str, str], float]:
    """A distribution's parameters in each of our families, and in SciPy's terms."""
    found = {
        (family.name, name): value
        for family in FAMILIES
        for name, value in _parameters(family, lambda p: clock.forward(distribution.ppf(p))).items()
    }
    if not clock.heads:
        kind = distribution.dist
        names = [*(kind.shapes or "").replace(",", " ").split(), "loc", "scale"]
        arguments = {"loc": 0, "scale": 1, **dict(zip(names, distribution.args, strict=False))}
        arguments |= distribution.kwds
        arguments["rate"] = 1 / arguments["scale"]
        found |= {(f"scipy {kind.name}", name): float(value) for name, value in arguments.items()}
    return found
