"""One of our estimators in a comparison, computed on whole batches.

Worker processes import this module, so it keeps clear of scikit-learn, pandas and ``scipy.stats``.
"""

import numpy as np

from lifecens._comparing.question import Question, true_parameters
from lifecens._comparing.tally import Tally
from lifecens._data.arrays import Array
from lifecens._data.sample import Sample
from lifecens._inference.fit import Fit, estimated_names
from lifecens._inference.intervals.levels import Level
from lifecens._inference.intervals.table import intervals
from lifecens._inference.targets import Target, resolve
from lifecens._methods.base import Method


class BatchedEntrant:
    def __init__(self, method: Method, question: Question) -> None:
        self.method, self.alpha, self.interval = method, question.alpha, question.interval
        parameters = true_parameters(method.family, question.distribution)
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
        found = np.flatnonzero(fit.distribution.found)
        if self.alpha is None or not (len(found) and self.known):
            return {}
        targets = [resolve(self.method.family, target) for target in self.known]
        level = Level(self.alpha)
        bounds = np.full((len(targets), len(fit.distribution.found), 2), np.nan)
        result = intervals(fit.take(found), targets, level, self.interval)
        bounds[:, found] = result.bounds
        return dict(zip(self.known, bounds, strict=True))
