"""Maximum likelihood for every model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lifecens._data.arrays import Array, Values
from lifecens._data.rows import NO_ROWS, Rows
from lifecens._data.sample import Sample
from lifecens._methods import existence, location_scale_likelihood, peaks, truncated_likelihood
from lifecens._methods.base import Method, quiet
from lifecens._models.distribution import Distribution
from lifecens._models.families import GUMBEL
from lifecens._models.location_scale import LocationScale
from lifecens._models.model import Model
from lifecens._models.parameter import Theta


@dataclass(frozen=True)
class MaximumLikelihood(Method):
    title = "maximum likelihood"
    takes_truncation = True

    def solve(self, y: Sample) -> Theta:
        if None not in self.fixed:
            return tuple(np.full(y.batch_shape, entry)[()] for entry in self.fixed)
        if self.family.equivariant:
            kind = truncated_likelihood if y.truncated else location_scale_likelihood
            return kind.maximise(self.family, self.fixed, y)
        return self.best_peak(y, self.starts(y))

    def starts(self, y: Sample) -> list[Theta]:
        """The model chooses them from a pilot fit, which also shows if there can be a maximum."""
        family = self.family
        if family.equivariant:  # the fit that ignores truncation
            return [location_scale_likelihood.maximise(family, self.fixed, y)]
        pilot = location_scale_likelihood.maximise(GUMBEL, (None, None), y)
        if len(self.free) < len(self.fixed):  # the data need not show a spread, then
            rigid = location_scale_likelihood.maximise(GUMBEL, (None, 1.0), y)
            pilot = [*np.where(pilot[1] > 0, pilot, np.broadcast_arrays(*rigid))]
        p = location_scale_likelihood.failed_share(y) / 2
        return family.starts(Distribution(GUMBEL, tuple(pilot)), p, self.fixed)

    def best_peak(self, y: Sample, starts: Iterable[Theta]) -> Theta:
        """The highest verified maximum of a likelihood that need not be concave; else NaN."""
        return highest(self.climb(y, theta) for theta in starts).theta

    def climb(self, y: Sample, start: Theta) -> "Summit":
        """Search from one start. Against one sample, its entries may hold many starts."""
        theta: Theta = [s if f is None else f for s, f in zip(start, self.fixed, strict=True)]
        peak = peaks.search(Distribution(self.family, theta), y, self.free)
        height = np.where(peak.verified, peak.height, -np.inf)
        return Summit(self.family.labelled(peak.theta), height, np.fmax(peak.height, -np.inf))

    def climb_all(self, y: Sample, starts: Sequence[Theta]) -> list["Summit"]:
        """`climb` from each start, all in one batch, which is many times as quick."""
        shape = (len(starts), *y.batch_shape)
        table = np.array([[np.broadcast_to(e, y.batch_shape) for e in start] for start in starts])
        if y.batch_shape:
            y = y.take(np.indices(shape)[1].ravel())
        theta, *heights = self.climb(y, [*np.moveaxis(table, 1, 0).reshape(len(self.fixed), -1)])
        columns = np.moveaxis(np.reshape(theta, (-1, *shape)), 1, 0)
        return list(map(Summit, map(tuple, columns), *(h.reshape(shape) for h in heights)))

    def rivals(self, y: Sample) -> list["Rival"]:
        """Other peaks, and limits of the model, that a confidence region may have to take in."""
        return []

    def why_not(self, sample: Sample) -> str:
        return existence.explain(self, sample)


class Summit(NamedTuple):
    theta: Theta
    height: Values  # the log-likelihood of y; −∞ unless θ is a verified maximum
    reached: Values  # the log-likelihood where the search ended, at a maximum or not


class Rival(NamedTuple):
    """A maximum within a part of a model. NaN marks the samples that have none."""

    method: MaximumLikelihood
    theta: Theta
    links: dict[int, tuple[float, float]]  # the ranges of the parameters that it lacks, by axis


def highest(summits: Iterable[Summit]) -> Summit:
    """For each sample; its θ is NaN if no search ended at a maximum."""
    best: Any = np.nan
    height = reached = np.float64(-np.inf)
    for summit in summits:
        higher = summit.height > height
        best = np.where(higher, np.broadcast_arrays(*summit.theta), best)
        height, reached = np.fmax(height, summit.height), np.fmax(reached, summit.reached)
    return Summit(tuple(best), height, reached)


def match(family: Model, ppf: Callable[[Array], Array]) -> Distribution | None:
    """The distribution of this family that has this quantile function, if any."""
    if isinstance(family, LocationScale):
        return family.match(ppf)
    # Cells that hold exactly their share of the units are fitted best by the truth itself.
    p = np.array([0.001, 0.03, 0.1, 0.25, 0.4, 0.6, 0.75, 0.9, 0.97, 0.999])
    with quiet():
        t, shares = ppf(p), 1000 * np.diff(p, prepend=0, append=1)
        ends = Rows(t[-1:], shares[-1:]), Rows(t[:1], shares[:1])
        cells = Sample(NO_ROWS, *ends, Rows(t[:-1], shares[1:-1]), Rows(t[1:], shares[1:-1]))
        fitted = MaximumLikelihood.of(family).estimate(cells)
        same = np.allclose(fitted.cumulative_hazard(t), -np.log1p(-p), rtol=1e-7, atol=0)
    return fitted if same else None
