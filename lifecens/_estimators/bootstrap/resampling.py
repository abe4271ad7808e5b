"""Resample units within levels of stress, and refit long samples on a few nodes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from lifecens._core.arrays import Array, join
from lifecens._core.data.sample import NO_ROWS, Rows, Sample, covariates, distinct, has_covariates
from lifecens._core.fit import Estimates, Fit
from lifecens._core.methods.likelihood import Likelihood, information_covariance
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Distribution
from lifecens._core.numerics.condensed import CUTS, Condensed
from lifecens._core.sources import MANY_ROWS, Source, UnitResampling, redrawn

# --------------------------------------------------------------------------------------------------
# Resample the units of a test with stresses, keeping the size of each level.


# With fewer units than this to a level, resampling within levels would hide most of the scatter.
_LEAST_UNITS = 3


def has_levels(sample: Sample, marks: int = 0) -> bool:
    """Whether most units share their stresses with others, as when those were set, not measured."""
    if not has_covariates(sample):
        return False
    sizes = np.bincount(distinct(covariates(sample)[marks:])[1], sample.to_bounds()[1])
    return bool(2 * sizes[sizes >= _LEAST_UNITS].sum() > sizes.sum())


class LevelResampling(UnitResampling):
    """Units drawn with replacement within each level of stress."""

    def __init__(self, sample: Sample, marks: int = 0) -> None:
        super().__init__(sample)
        levels = distinct(covariates(sample)[marks:])[1]
        order = np.argsort(levels, kind="stable")
        self.levels = np.split(order, np.flatnonzero(np.diff(levels[order])) + 1)

    def draw(self, rng: np.random.Generator, size: int) -> Sample:
        counts = np.empty((size, len(self.counts)))
        for rows in self.levels:
            counts[:, rows] = redrawn(self.counts[rows], rng, size)
        return self.sample.with_counts(counts)


# --------------------------------------------------------------------------------------------------
# Resample the units of a long sample, and fit each replicate on a few nodes.
#
# The units are drawn as usual, and only the sums over them are condensed. A replicate is refitted
# to all its rows if the condensing could have moved its estimate.


_TOLERANCE = 1e-4  # the error that condensing may cause in an estimate, in standard errors
_CHEAP = 100  # with this many rows per node, fitting costs less than drawing the units
_FEWER = 0.8  # the share of the rows below which adding up equal ones pays
_KINDS = ("failed", "right", "left", "interval")


class Nodes(NamedTuple):
    """The condensed rows of a sample, a part for each kind of censoring."""

    method: Method
    parts: list[Condensed]

    @classmethod
    def of(cls, fit: Fit) -> Nodes | None:
        """Choose the finest nodes that are cheap, or else the coarsest; None if none help.

        A model whose likelihood levels off gets none, since the maximum that is found then depends
        on starts from the real rows.
        """
        method, sample, (family, theta) = fit
        smooth = method.maximises_likelihood and method.regular
        if not smooth or family.step_limits(theta) or sample.truncated:
            return None
        if any(rows.x is not None and len(family.jumps(rows.x)) for rows in sample.blocks):
            return None
        y, best = sample.map_times(family.to_y), None
        for cuts in CUTS:
            nodes = cls(method, [Condensed.of(rows, cuts) for rows in y.observations()])
            if nodes.size * (2 if best is None else _CHEAP) > sample.size:
                break
            best = nodes
        return best

    @property
    def size(self) -> int:
        return sum(len(part.nodes.y) for part in self.parts)

    def estimate(self, batch: Sample, rng: np.random.Generator) -> tuple[Estimates, Array]:
        """Estimates and covariances for a batch that differs from the sample only in counts."""
        method = self.method
        pairs = zip(self.parts, batch.observations(), strict=True)
        weights, doubts = zip(*(part.weights(rows.counts) for part, rows in pairs), strict=True)
        fit = Fit.of_batch(method, self._with_counts(weights))
        theta = np.array(fit.distribution.theta)
        covariances = information_covariance(fit.distribution, fit.y, method.free)
        doubt = method.on_model_scale(self._with_counts(doubts))
        slopes = Likelihood.around(fit.distribution, doubt, range(len(theta))).at_origin().gradient
        moves = np.einsum("ir,rij,jr->r", slopes, covariances, slopes)
        if len(again := np.flatnonzero(~(abs(moves) < _TOLERANCE**2))):
            fit = Fit.of_batch(method, batch.take(again))
            theta[:, again] = fit.distribution.theta
            covariances[again] = information_covariance(fit.distribution, fit.y, method.free)
        return Estimates(method, Distribution(method.family, tuple(theta))), covariances

    def _with_counts(self, counts: tuple[Array, ...]) -> Sample:
        blocks, to_time = [NO_ROWS] * 5, self.method.family.to_time
        for part, weights in zip(self.parts, counts, strict=True):
            kind, y, _, upper, x, _ = part.nodes
            blocks[_KINDS.index(kind)] = Rows(to_time(y), weights, x)
            if upper is not None:
                blocks[-1] = Rows(to_time(upper), weights, x)
        return Sample._make([*blocks, None])


def shortened(fit: Fit, source: Source) -> tuple[Source, Nodes | None]:
    """A source of the same replicates in fewer rows, and the nodes to fit them on."""
    if not isinstance(source, UnitResampling) or fit.method.family.marks:
        return source, None
    if source.sample.size <= MANY_ROWS:
        tallied = Tallied(source)
        return tallied if tallied.sample.size < _FEWER * source.sample.size else source, None
    # Survivors that carry no information are kept, since they too may be drawn.
    sample = _merged(source.sample.above(fit.method.floor), source.sample)
    source, nodes = type(source)(sample), Nodes.of(fit._replace(sample=sample))
    if nodes is not None:  # the counts of the rows are only read once, so more fit in a batch
        source.width = max(nodes.size, sample.size // 16)
    return source, nodes


def _merged(sample: Sample, given: Sample) -> Sample:
    """Equal rows as one, with the survivors as they were given."""
    if given.truncated:  # all of its rows need windows, idle or not
        sample = given
    return sample._replace(survived=given.survived).merged()


class Tallied:
    """The same resamples of a short sample, with the counts of its equal rows added up."""

    def __init__(self, source: UnitResampling) -> None:
        self.source, self.width, sample = source, source.width, source.sample
        self.sample = sample.merged()
        # Number each original row by the merged one that it equals.
        rows = distinct(np.hstack([_keys(self.sample), _keys(sample)]))[1]
        rows = np.argsort(rows[: self.sample.size])[rows[self.sample.size :]]
        self.order = np.argsort(rows, kind="stable")
        self.starts = np.searchsorted(rows[self.order], np.arange(self.sample.size))

    def draw(self, rng: np.random.Generator, size: int) -> Sample:
        drawn = self.source.draw(rng, size).observations()
        counts = join(*(rows.counts for rows in drawn))[:, self.order]
        return self.sample.with_counts(np.add.reduceat(counts, self.starts, axis=1))


def _keys(sample: Sample) -> Array:
    """All that tells the rows apart, as ``(keys, rows)``."""
    keys = [sample.to_bounds()[0].T, np.broadcast_to(sample.windows(), (2, sample.size))]
    return np.vstack([*keys, covariates(sample)] if has_covariates(sample) else keys)


def estimate_batch(
    method: Method, with_covariance: bool, batch: Sample, rng: np.random.Generator
) -> tuple[Estimates, Any]:
    fit = Fit.of_batch(method, batch)
    return fit.estimates, information_of(fit) if with_covariance else None


def chunk_size(chunk: tuple[Estimates, Any]) -> int:
    return np.size(chunk[0].distribution.found)


def information_of(fit: Fit) -> Array:
    return information_covariance(fit.distribution, fit.y, fit.method.free)
