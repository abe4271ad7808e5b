"""Nelson's mean cumulative function: the repairs at each age over the systems at risk, summed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from lifecens._core import checks
from lifecens._core.arrays import Array, dot
from lifecens._core.data.sample import Rows
from lifecens._core.intervals.request import Intervals, Level, notes
from lifecens._estimators.repairable.history import History
from lifecens._estimators.repairable.targets import Expected


@dataclass(frozen=True, eq=False)
class MeanFunction:
    """The mean number of repairs by each age, without a model."""

    history: History

    @cached_property
    def steps(self) -> tuple[Array, Array, Array]:
        """The distinct ages of repair, the repairs at each, and the systems at risk there."""
        history = self.history
        ages, repairs = Rows(history.times, history.counts).merged()[:2]
        at_birth = history.copies[history.entries == 0].sum()
        return ages, repairs, np.where(ages == 0, at_birth, history.at_risk(ages))

    @cached_property
    def _totals(self) -> dict[int, Array]:
        _, repairs, at_risk = self.steps
        return {power: np.append(0, np.cumsum(repairs / at_risk**power)) for power in (1, 2, 3)}

    def _sum(self, power: int, start: Array, stop: Array) -> Array:
        """Σ repairs / at risk^power, past ``start`` and up to ``stop``. From 0, age 0 counts."""
        ages, sums = self.steps[0], self._totals[power]
        first = np.where(start > 0, np.searchsorted(ages, start, "right"), 0)
        return sums[np.maximum(np.searchsorted(ages, stop, "right"), first)] - sums[first]

    def expected(self, t: Array, age: Array) -> Array:
        return self._sum(1, age, age + t)

    def scatter(self, t: Array, age: Array) -> Array:
        """Lawless and Nadeau's variance for each ``t``, and the largest of the systems' residuals.

        The variance is the sum of the squared residuals.
        """
        history, (ages, _, at_risk), found = self.history, self.steps, []
        order = np.argsort(history.times)
        times, owners = history.times[order], history.owners[order]
        shares = history.counts[order] / at_risk[np.searchsorted(ages, times)]
        for start, stop in zip(age, age + t, strict=True):
            first, past = np.searchsorted(times, [start or -np.inf, stop], "right")
            own = np.bincount(owners[first:past], shares[first:past], len(history.ends))
            due = self._sum(2, np.maximum(history.entries, start), np.minimum(history.ends, stop))
            found.append((dot((own - due) ** 2, history.copies), (own - due).max()))
        return np.transpose(found)

    def caution(self) -> str:
        """What is missing from the curve because nobody was watching, if anything."""
        starts, spans = self.history.spans()
        if not len(gaps := np.flatnonzero(spans.counts == 0)):
            return ""
        return (
            f"no system was watched between the ages {starts[gaps[0]]:g} and "
            f"{spans.times[gaps[0]]:g}{' (and at later ages)' * (len(gaps) > 1)}, so the repairs "
            "of those ages are not counted"
        )

    def intervals(self, targets: Sequence[Any], level: Level, method: str) -> Intervals:
        """Pointwise bounds on `Expected` targets."""
        checks.choice("method", method, ("auto", "gamma", "wald-log", "wald"))
        for target in targets:
            if type(target) is not Expected:
                raise ValueError(
                    "targets must be Expected(t), since there is no model to give anything else; "
                    f"got {target!r}"
                )
        t, age = np.array([(target.t, target.age or 0.0) for target in targets]).T
        checks.each("age", age, age >= 0, "not be negative")
        mean, (variance, largest) = self.expected(t, age), self.scatter(t, age)
        note, z = "Lawless and Nadeau's variance", special.ndtri(level.levels)
        reach = z * np.sqrt(variance)[:, None]
        if method == "wald":
            bounds = np.maximum(mean[:, None] + reach, 0)
        elif method == "wald-log":
            bounds = mean[:, None] * np.exp(np.nan_to_num(reach / mean[:, None]))
        else:
            method, bounds = "gamma", self._gamma_bounds(t, age, mean, variance, largest, level)
        if self.history.copies.sum() == 1:
            if method != "gamma":
                raise ValueError("One system has no scatter between systems; use method='auto'")
            note = "for a Poisson process, since one system cannot show its scatter"
        if (beyond := (age + t > self.history.ends.max()) & (t > 0)).any():
            bounds[beyond, 1] = np.inf
            note = notes(note, "no upper bound past the last age watched")
        bounds = level.open(bounds, np.array([0, np.inf]))
        return Intervals(bounds, method, notes(note, self.caution()))

    def _gamma_bounds(
        self, t: Array, age: Array, mean: Array, variance: Array, largest: Array, level: Level
    ) -> Array:
        """The exact bounds of a Poisson count, scaled to have this mean and variance.

        Residuals around the systems' own mean are too small, and vanish where one is at risk. What
        they would lack in a Poisson process is added. Student's t allows for the variance's error.
        The upper bound adds one more repair, or one more system like the worst if that weighs more.
        """
        history, (starts, spans) = self.history, self.history.spans()
        variance = variance + self._sum(3, age, age + t)
        bounds = np.zeros((len(t), 2))
        for row, (start, stop) in enumerate(zip(age, age + t, strict=True)):
            at_risk = spans.counts[(starts < stop) & (spans.times > start) & (spans.counts > 0)]
            if not mean[row]:  # The next repair would weigh most where the fewest were at risk.
                bounds[row, 1] = -np.log(level.tail) / at_risk.min() if len(at_risk) else np.inf
                continue
            systems = history.copies[(history.entries <= stop) & (history.ends >= start)].sum()
            tail = special.ndtr(special.stdtrit(systems, level.tail)) if systems > 1 else level.tail
            more = np.array([0, max(variance[row] / mean[row], largest[row])])
            scales = (variance[row] + more**2) / (mean[row] + more)
            low, high = (mean[row] + more) / scales
            bounds[row] = scales * [
                special.gammaincinv(low, tail),
                special.gammainccinv(high, tail),
            ]
        return np.where(((t <= 0) & (mean == 0))[:, None], 0, bounds)
