"""Any other estimator in a comparison, fitted to one sample at a time."""

from itertools import islice
from typing import Any

import numpy as np

from lifecens._comparing.question import Question, parameters_in
from lifecens._comparing.tally import Tally
from lifecens._data.life_distribution import adapted
from lifecens._data.sample import Sample
from lifecens._inference.resampling import runner, third_party
from lifecens._inference.resampling.pipelines import Clock, clock_of, last_step
from lifecens._inference.resampling.sources import SchemeReplay
from lifecens._inference.unwrap import unwrap
from lifecens._models.families import FAMILIES

_PILOTS = 50


class LoopedEntrant:
    """A few pilot fits show which parameters the estimator has, and what they mean."""

    def __init__(self, estimator: Any, source: SchemeReplay, question: Question) -> None:
        self.estimator, self.alpha, distribution = estimator, question.alpha, question.distribution
        self.options = {} if question.interval == "auto" else {"method": question.interval}
        self.typical = distribution.ppf([0.1, 0.9])
        self.form = third_party.Form(columns=int(bool(unwrap(estimator)[0])))
        self.refusal = ""
        pilots = next(runner.run(source, self._pilots, _PILOTS, seed=0, n_jobs=1))
        names, parameters = ["(parameters)"], {}
        if pilots:
            clocks = [self._clock(unwrap(model)[0]) for model in pilots]
            last = unwrap(pilots[0])[1]
            third_party.check_fitted(last)
            names = third_party.parameter_names(last)
            seen = [clock.forward(self.typical) for clock in clocks]
            if np.array_equal(seen[0], seen[-1]):
                parameters = _meanings(last, clocks[0], distribution)
            if source.scheme._design is None and not np.array_equal(seen[0], self.typical):
                self.refusal = "the pipeline changes the times but not the scheme's stop time"
        self.rows = question.rows(names, parameters)

    def _pilots(self, batch: Sample, rng: np.random.Generator) -> list[Any]:
        results = third_party.fit_each(self.estimator, self.form, batch, rng)
        return list(islice((model for model in results if not isinstance(model, Exception)), 2))

    def _clock(self, heads: tuple[Any, ...]) -> Clock:
        return clock_of(heads, self.form.columns, self.typical)

    def tally(self, batch: Sample, rng: np.random.Generator) -> list[Tally]:
        if self.refusal:
            return [Tally(note=self.refusal)] * len(self.rows)
        results = np.full((len(self.rows), batch.batch_shape[0], 3), np.nan)
        notes = [""] * len(self.rows)
        for replicate, model in enumerate(
            third_party.fit_each(self.estimator, self.form, batch, rng)
        ):
            if isinstance(model, Exception):
                notes = [note or _reason(model) for note in notes]
                continue
            heads, last = last_step(model)
            clock = self._clock(heads)
            for index, row in enumerate(self.rows):
                try:
                    target, back = clock.convert(row.target)
                    results[index, replicate, 0] = back(third_party.value(last, target))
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
    fitted = _descriptions(adapted(model.distribution_), Clock())
    true = _descriptions(distribution, clock)
    meanings = {}
    for name, value in third_party.parameters(model).items():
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
        for name, value in parameters_in(
            family, lambda p: clock.forward(distribution.ppf(p))
        ).items()
    }
    if not clock.heads and hasattr(distribution, "dist"):
        kind = distribution.dist
        names = [*(kind.shapes or "").replace(",", " ").split(), "loc", "scale"]
        arguments = {"loc": 0, "scale": 1, **dict(zip(names, distribution.args, strict=False))}
        arguments |= distribution.kwds
        arguments["rate"] = 1 / arguments["scale"]
        found |= {(f"scipy {kind.name}", name): float(value) for name, value in arguments.items()}
    return found


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
