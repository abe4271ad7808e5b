"""Repairs as a Poisson process whose rate is a family's hazard.

The log-likelihood is Σ log h(t) over the repairs, less H(end) − H(entry) for each system. That is
the likelihood of lives with late entry: a repair is a life that enters and fails at once, and a
system is one that enters and survives. So a `Fit` gives the estimates and all but the exact bounds.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from lifecens._core.arrays import Array, dot, quiet
from lifecens._core.data.sample import Rows, Sample
from lifecens._core.errors import EstimationError, WeakResultWarning, clauses, say, warn
from lifecens._core.fit import Fit
from lifecens._core.forecast import normal_scores, spread_of
from lifecens._core.intervals.request import Intervals, Level, notes
from lifecens._core.methods.method import Method
from lifecens._core.models import remaining
from lifecens._core.predictive import predictive_note
from lifecens._core.sources import pooled
from lifecens._core.targets import Target, resolve
from lifecens._estimators.repairable.history import History
from lifecens._estimators.repairable.power_law import exact_route
from lifecens._estimators.repairable.targets import FleetRepairs, Systems

_CUTS = 48  # of the ages, once evenly and once in geometric steps
_RARE = 0.001  # the p-value below which the systems are said to differ
_AGES = 128  # a forecast's bounds pool the systems into this many classes of age


def as_lives(history: History) -> Sample:
    """The lives with late entry that have the likelihood of these repairs."""
    repairs = _entering(history.times, history.counts, history.times)
    return Sample(repairs, _entering(history.ends, history.copies, history.entries))


def _entering(times: Array, counts: Array, entries: Array) -> Rows:
    window = np.empty((2, len(times)))
    window[0], window[1] = entries, np.inf
    return Rows(times, counts, None, window)


class Process(NamedTuple):
    """A fitted Poisson process."""

    history: History
    fit: Fit

    @classmethod
    def of(cls, method: Method, history: History) -> Process:
        if not history.repairs:
            raise EstimationError(
                say(
                    "There are no repairs, so no {} estimate; `NonparametricMLE()` bounds their "
                    "mean number",
                    method.family.name,
                )
            )
        if method.family.log_time and history.times.min() == 0:
            raise EstimationError(
                say(
                    "A repair at age 0 has no finite likelihood at a {} rate; give it the age that "
                    "was rounded to 0, or use `NonparametricMLE()`",
                    method.family.name,
                )
            )
        try:
            process = cls(history, Fit.of(method, as_lives(history)))
        except ValueError as error:  # It speaks of failures and units.
            error.args = (say("Repairs are fitted as lives with entry ages. {}", error),)
            raise
        if process._systems_differ():
            warn(
                say(
                    "The systems differ in their numbers of repairs more than this Poisson process "
                    "allows, so its bounds are too narrow; use those of `NonparametricMLE()`"
                ),
                WeakResultWarning,
            )
        return process

    def _systems_differ(self) -> bool:
        """Whether Σ (count − mean)² − count over the systems is larger than chance explains.

        Its mean is 0, and a gamma distribution with its variance and skewness gives the p-value.
        """
        history = self.history
        counts = np.bincount(history.owners, history.counts, len(history.ends))
        with quiet():
            so_far = self.fit.distribution.cumulative_hazard
            means = so_far(history.ends) - so_far(history.entries)
            excess = dot((counts - means) ** 2 - counts, history.copies)
            squares = history.copies * means * means
            variance = 2 * squares.sum()
            scale = dot(squares, 2 + 4 * means) / variance
            order = variance / scale**2
            return bool(special.gammaincc(order, order + excess / scale) < _RARE)

    def _assumption(self) -> str:
        doubt = "; too narrow, since the systems differ by more than chance"
        return "for a Poisson process" + doubt * self._systems_differ()

    def expected(self, t: Array, age: Array) -> Array:
        return remaining.growth(self.fit.distribution, age, t)

    def intervals(self, targets: Sequence[str | Target], level: Level, method: str) -> Intervals:
        """Exact bounds on the targets that have them, and the general ones on the rest."""
        simplest, start = self.fit.simplest()
        routes = {}
        for row, target in enumerate(targets if method in ("auto", "exact") and not start else []):
            asked = resolve(simplest.method.family, target)
            if route := exact_route(simplest, self.history, asked, method == "exact"):
                routes[row] = route
        rest = [row for row in range(len(targets)) if row not in routes]
        if rest and method == "exact":
            if not simplest.method.known_shape:
                raise ValueError(
                    say(
                        "{} has no exact bounds here. They need the Weibull and systems watched "
                        "from new, and most need a common end of watching; use `method='auto'`",
                        targets[rest[0]],
                    )
                )
            method = "chi-square"
        found = Intervals(np.empty((len(targets), 2)), "exact", "")
        for row, route in routes.items():
            found.bounds[row] = level.open(route(level.levels), np.array([0, np.inf]))
        if rest:
            others = self._for_bounds().intervals([targets[row] for row in rest], level, method)
            found.bounds[rest] = others.bounds
            exactly = ", ".join(str(targets[row]) for row in routes)
            # The general note says why a life test has no exact interval, and this is none.
            said = (part for part in clauses(others.note) if "exact interval" not in part)
            note = notes(*said, exactly and f"exact for {exactly}")
            found = found._replace(method=others.method, note=note)
        return found._replace(note=notes(self._assumption(), found.note))

    def _for_bounds(self) -> Fit:
        """The same likelihood, in rows from which r* learns how the data could have differed.

        Under a clock the number of repairs in each span of age could have, so the time at risk is
        cut into spans. Where repairs end the watching, their number is set and their ages move.
        """
        history, (method, sample, _) = self
        times, counts = history.times, history.counts
        if not method.regular:
            return self.fit
        # A search for other peaks fits the rows anew, which negative counts would upset.
        if history.stopped_by_repairs and not method.likelihood.other_peaks(self.fit.y):
            # A negative survivor turns each density into a hazard. The empty life marks the rows
            # as truncated, so that they are not taken for a life test.
            failed = _entering(times, counts, history.entries[history.owners])
            empty = _entering(times[:1], np.ones(1), times[:1])
            survived = sample.survived.plus(failed._replace(counts=-counts)).plus(empty)
            return self.fit._replace(sample=Sample(failed, survived))
        last = history.ends.max()
        first = times.min(initial=last, where=times > 0)
        cuts = np.linspace(0, last, _CUTS)[1:-1], np.geomspace(first, last, _CUTS)[:-1]
        starts, spans = history.spans(np.concatenate(cuts))
        survived = _entering(spans.times, spans.counts, starts).select(spans.counts > 0)
        return self.fit._replace(sample=sample._replace(survived=survived))

    def forecast(self, spans: Array, level: Level) -> tuple[Array, Intervals]:
        """The repairs of all systems that are expected within each span, and bounds on them.

        As in a forecast of failures, bounds on the expected number at every level form a
        distribution, over which the count's own distribution is averaged.
        """
        fit, start = self._for_bounds().simplest()
        whole = Systems(self.history.ends - start, self.history.copies)
        fleet = Systems(*pooled(Rows(whole.ages, whole.counts), _AGES)[:2])
        expected = np.array([FleetRepairs(whole, span)._value(fit.distribution) for span in spans])
        if not np.isfinite(expected).all():
            raise EstimationError("The fitted rate of repairs becomes infinite within `ahead`")
        bounds, some = np.zeros((len(spans), 2)), np.flatnonzero(expected > 0)
        if not len(some):
            return expected, Intervals(bounds, "exact", "no repair is expected")
        targets = [FleetRepairs(fleet, float(span)) for span in spans[some]]
        found = [fit.intervals(targets, Level(2 * special.ndtr(-z))) for z in normal_scores(level)]
        shifts = np.nan_to_num(np.log(expected[some] / fit.values(targets)), posinf=0)
        nodes, links = spread_of(np.array([each.bounds for each in found]), shifts, level)
        weights = special.softmax(-(nodes**2) / 2)
        for row, means in zip(some, np.exp(links), strict=True):
            bounds[row] = [_count(means, weights, p) for p in level.levels]
        note = notes(self._assumption(), predictive_note(found[-1]))
        return expected, Intervals(level.open(bounds, np.array([0, np.inf])), found[1].method, note)


def _count(means: Array, weights: Array, level: float) -> float:
    """The least count that a mixture of Poisson counts stays within with a chance of ``level``."""
    counts = range(2**53)
    least = bisect_left(counts, level, key=lambda k: dot(special.pdtr(k, means), weights))
    return least if least in counts else np.inf
