"""Maximum likelihood for a SciPy family, of which nothing is known in advance."""

from dataclasses import dataclass

import numpy as np

from lifecens._data.arrays import Values
from lifecens._data.sample import Sample
from lifecens._methods import existence, location_scale_likelihood
from lifecens._methods.likelihood import Likelihood
from lifecens._methods.maximum_likelihood import MaximumLikelihood, Summit, highest
from lifecens._models.distribution import Distribution
from lifecens._models.families import GUMBEL
from lifecens._models.parameter import Theta
from lifecens._models.scipy_family import ScipyFamily

_SEARCHES = 4  # from the best of the starts
_NUDGES = (1e-2, 1e-3, 1e-4, 1e-5)


@dataclass(frozen=True)
class ScipyLikelihood(MaximumLikelihood):
    family: ScipyFamily

    def solve(self, y: Sample) -> Theta:
        if not self.free:
            return super().solve(y)
        best = highest(self.climb_all(y, self.starts(y)))
        # Where the support moves, the likelihood is often unbounded at its end, and the estimate
        # is a local maximum by convention.
        escaped = self.regular & (best.reached > best.height + 1e-6 + 1e-12 * abs(best.height))
        return tuple(np.where(escaped | ~self._at_top(y, best), np.nan, best.theta))

    def starts(self, y: Sample) -> list[Theta]:
        """The likeliest of many: those that follow the pilot, and those that span the data."""
        edge = 0.25 / (1 + y.units)
        last = np.maximum(location_scale_likelihood.failed_share(y) - edge, 2 * edge)
        ends = np.sort(np.broadcast_arrays(y.first_failed(), y.last_working()), axis=0)
        starts = super().starts(y) + self.family.through([*ends], (edge, last))
        table = np.array(
            [
                [
                    np.broadcast_to(s if f is None else f, y.batch_shape)
                    for s, f in zip(start, self.fixed, strict=True)
                ]
                for start in starts
            ]
        )
        heights = np.array([self._height(y, tuple(theta)) for theta in table])
        order = np.argsort(-np.where(np.isfinite(heights), heights, -np.inf), axis=0, kind="stable")
        return list(map(tuple, np.take_along_axis(table, order[:_SEARCHES, None], axis=0)))

    def why_not(self, sample: Sample) -> str:
        y = self.lift(sample)
        spread = None if len(self.free) > 1 else 1.0
        if not existence.obstacles(
            GUMBEL, (None, spread), y, y.first_failed(), y.last_working()
        ).none:
            return existence.explain(MaximumLikelihood(GUMBEL, (None, spread)), sample)
        if highest(self.climb_all(y, self.starts(y))).reached == -np.inf:
            return (
                "no member of the family that was tried can produce all of these data. Check its "
                "support, and what is fixed"
            )
        if self.regular:
            cause = "it keeps rising as a parameter runs off to a limit, or has a ridge or a corner"
        else:
            cause = (
                "it keeps rising until an end of the support meets the data, or to another limit"
            )
        names = ", ".join(p.name for p in self.family.parameters if p.axis in self.free)
        return (
            f"the likelihood has no smooth maximum that could be verified: {cause}. Fix one of the "
            f"parameters ({names}) with fixed=, or use another family"
        )

    def _height(self, y: Sample, theta: Theta) -> Values:
        return Likelihood.around(Distribution(self.family, theta), y, []).value()

    def _at_top(self, y: Sample, best: Summit) -> Values:
        """Whether no point nearby is higher. Differences smooth a corner over, and so miss it."""
        level, top = best.height + 1e-8 + 1e-13 * abs(best.height), np.True_
        for axis in np.eye(len(self.fixed))[self.free]:
            for nudge in _NUDGES:
                for step in (nudge * axis, -nudge * axis):
                    top = top & ~(self._height(y, self.family.move(best.theta, step)) > level)
        return top
