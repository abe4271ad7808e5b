"""Maximum likelihood for a mixture.

Its likelihood is unbounded, since a component can shrink onto any one failure. The estimate is the
highest local maximum, from fixed starts, at which no component has begun to do so.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lifecens._data.arrays import Values
from lifecens._data.caller import warn
from lifecens._data.errors import WeakResultWarning
from lifecens._data.sample import Sample
from lifecens._methods import mixture_starts
from lifecens._methods.base import quiet
from lifecens._methods.likelihood import Likelihood, total
from lifecens._methods.maximum_likelihood import MaximumLikelihood, Rival, Summit, highest
from lifecens._models.distribution import Distribution
from lifecens._models.mixture import Mixed
from lifecens._models.parameter import Theta

_COARSE_ROWS = 400  # more rows than this only refine the peaks that this many show
_PEAKS = 4  # how many are kept, for that and for intervals
_MANY_FAILURES = 10  # a component with this many is no accident, however narrow
_MOST_VALUES = 2**16  # rows times samples at a time, since each start takes a copy of a batch


@dataclass(frozen=True)
class MixtureLikelihood(MaximumLikelihood):
    family: Mixed
    inner: MaximumLikelihood = field(kw_only=True)  # for one component

    def describe(self) -> str:
        return self.title

    def solve(self, y: Sample) -> Theta:
        most = max(_MOST_VALUES // y.size, 1)
        if y.batch_shape and y.batch_shape[0] > most:
            pieces = (y.take(slice(i, i + most)) for i in range(0, y.batch_shape[0], most))
            return tuple(np.concatenate([self.solve(piece) for piece in pieces], axis=-1))
        best = self.peaks(y)[0]
        return tuple(np.where(best.height > self._fewer(y)[1] + 1e-6, best.theta, np.nan))

    def starts(self, y: Sample) -> list[Theta]:
        return mixture_starts.starts(self.family, self.inner, y)

    def peaks(self, y: Sample) -> list[Summit]:
        """The highest few distinct maxima, from the top down."""
        coarse = y
        if not y.batch_shape and y.size > _COARSE_ROWS:
            coarse = mixture_starts.coarsened(y, _COARSE_ROWS)
        peaks = _distinct(self.climb_all(coarse, self.starts(coarse)))
        return peaks if coarse is y else _distinct(self.climb_all(y, [p.theta for p in peaks]))

    def climb(self, y: Sample, start: Theta) -> Summit:
        summit = super().climb(y, start)
        return summit._replace(
            height=np.where(self._sound(y, summit.theta), summit.height, -np.inf)
        )

    def rivals(self, y: Sample) -> list[Rival]:
        """If fewer components would do, a spare one could be anywhere, and so could each."""
        method, anywhere = self._smaller(), dict.fromkeys(self.free, (-np.inf, np.inf))
        lesser = [Rival(self, peak.theta, {}) for peak in self.peaks(y)[1:]]
        return [Rival(method, method.solve(y), anywhere), *lesser]

    def fit(self, sample: Sample) -> Distribution:
        estimate = super().fit(sample)
        with quiet():
            y = self.lift(sample)
            count, height = self._fewer(y)
            gain = Likelihood.around(estimate, y, []).value() - height
        # The Bayesian criterion, with the failures as the sample size.
        added = (self.family.count - count) * (len(self.inner.free) + 1)
        needed = added * max(float(np.log(y.failures)), 2) / 2
        if gain < needed:
            warn(
                f"The data give little support for {self.family.count} components: they raise the "
                f"log-likelihood of {count} by {gain:.2g}, where BIC asks for {needed:.2g}. "
                f"{self._remedy()}",
                WeakResultWarning,
            )
        return estimate

    def why_not(self, sample: Sample) -> str:
        if np.isnan(self.inner.solve(self.lift(sample))[-1]):
            return self.inner.why_not(sample)
        return (
            f"the data do not support {self.family.count} components. From every start they "
            f"merge, or one vanishes or shrinks onto a few failures or a tie. {self._remedy()}"
        )

    def _remedy(self) -> str:
        if self.family.count > 2:
            return f"Use n_components={self.family.count - 1}"
        return (
            f"Use a single {self.inner.family.name} distribution, or LimitedPopulation if the "
            "failures level off"
        )

    def _smaller(self) -> MaximumLikelihood:
        if self.family.count == 2:
            return self.inner
        family = replace(self.family, count=self.family.count - 1)
        return replace(self, family=family, fixed=family.fixed)

    def _fewer(self, y: Sample) -> tuple[Values, Values]:
        """The most components short of these that have a fit, and its log-likelihood."""
        method = self._smaller()
        height = Likelihood.around(Distribution(method.family, method.solve(y)), y, []).value()
        count: Values = self.family.count - 1
        missing: Values = np.isnan(height)
        if isinstance(method, MixtureLikelihood) and missing.any():
            least, lower = method._fewer(y)
            return np.where(missing, least, count), np.where(missing, lower, height)
        return count, np.fmax(height, -np.inf)

    def _sound(self, y: Sample, theta: Theta) -> Values:
        """Whether each component accounts for enough failures to be as narrow as it is.

        One with n failures may be 4(n − 1) times as narrow as the widest, by their quartiles.
        """
        model, family = self.family, self.family.family
        columns = Distribution(model, theta).as_column().theta
        failures: Any = 0.0
        for rows in y.observations():
            if rows.kind != "right":
                parts = zip(model.parts(columns), model.log_weights(columns), strict=True)
                logs = np.array([family.log_likelihoods(part, rows) + w for part, w in parts])
                failures += total(np.exp(logs - np.logaddexp.reduce(logs)), rows.counts)
        narrowness: Values = 1.0
        if len(self.inner.free) > 1:
            low, high = (
                np.array([family.at_hazard(part, -np.log1p(-p)) for part in model.parts(theta)])
                for p in (0.25, 0.75)
            )
            narrowness = (high - low).max(axis=0) / (high - low)
        return np.all((narrowness <= 4 * (failures - 1)) | (failures >= _MANY_FAILURES), axis=0)


def _distinct(summits: list[Summit]) -> list[Summit]:
    peaks = [highest(summits)]
    while len(peaks) < _PEAKS and np.any(peaks[-1].height > -np.inf):
        level = peaks[-1].height - 1e-6
        lower = (s._replace(height=np.where(s.height < level, s.height, -np.inf)) for s in summits)
        peaks.append(highest(lower))
    return peaks
