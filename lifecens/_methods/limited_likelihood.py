"""Maximum likelihood for a population of which only a fraction can fail."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from lifecens._data.arrays import Values, column
from lifecens._data.caller import warn
from lifecens._data.errors import WeakResultWarning
from lifecens._data.rows import NO_ROWS
from lifecens._data.sample import Sample
from lifecens._methods.likelihood import Likelihood
from lifecens._methods.maximum_likelihood import MaximumLikelihood, Rival, Summit, highest
from lifecens._models.distribution import Distribution
from lifecens._models.limited_population import WHOLE
from lifecens._models.parameter import Theta


@dataclass(frozen=True)
class LimitedLikelihood(MaximumLikelihood):
    inner: MaximumLikelihood = field(kw_only=True)  # for the units that can fail

    def describe(self) -> str:
        return self.title

    def solve(self, y: Sample) -> Theta:
        """The higher of the best fit with a fraction below 1 and the family's own."""
        whole = self._whole(y)
        best = highest([whole, *self.climb_all(y, self.starts(y))])
        escaped = best.reached > best.height + 1e-6 + 1e-12 * abs(best.height)
        return tuple(np.where(escaped | self._collapses(y), np.nan, best.theta))

    def starts(self, y: Sample) -> list[Theta]:
        """The family's fits if none, some or all of the survivors can still fail."""
        y, survivors = y._replace(scheme=None), y.survived
        some = np.minimum(y.failures / survivors.units, 1) / 2
        thinned = survivors._replace(counts=survivors.counts * column(some))
        starts: list[Theta] = []
        for rows in (NO_ROWS, thinned, survivors) if survivors.size else (NO_ROWS,):
            part = y._replace(survived=rows)
            fraction = np.minimum(part.units / y.units, 0.9)
            if part.size:
                starts.append((*self.inner.solve(part), special.logit(fraction)))
        return starts

    def rivals(self, y: Sample) -> list[Rival]:
        return [Rival(self.inner, self.inner.solve(y), {len(self.inner.fixed): (np.inf, np.inf)})]

    def fit(self, sample: Sample) -> Distribution:
        estimate = super().fit(sample)
        if estimate.theta[-1] == WHOLE:
            warn(
                "The fraction that can fail is estimated as 1, so this is the plain "
                f"{self.inner.family.name} fit: the failures show no sign of levelling off. "
                "There are no standard errors, but conf_int gives a lower bound on the fraction",
                WeakResultWarning,
            )
        return estimate

    def why_not(self, sample: Sample) -> str:
        y = self.lift(sample)
        if np.isnan(self.inner.solve(y)[-1]):
            return self.inner.why_not(sample)
        cause = (
            "the failures could all be at one time, so those that can fail show no spread"
            if self._collapses(y)
            else "the data cannot tell how many units can fail from when they do"
        )
        return (
            f"{cause}, and the likelihood has no maximum. Fix the shape, as in "
            "LimitedPopulation(WeibullMLE(shape=1)), or collect more data"
        )

    def _whole(self, y: Sample) -> Summit:
        theta = self.inner.solve(y)
        estimate = Distribution(self.inner.family, theta)
        height = np.fmax(Likelihood.around(estimate, y, []).value(), -np.inf)
        return Summit((*theta, WHOLE), height, height)

    def _collapses(self, y: Sample) -> Values:
        """Whether those that can fail could all do so at the one time when a failure was seen."""
        last = y._replace(survived=NO_ROWS).last_working()
        return (len(self.inner.free) > 1) & (y.failed.units > 0) & (last <= y.first_failed())
