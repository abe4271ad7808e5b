"""Ranks adjusted for suspensions, and regression on the median ranks they give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from lifecens._core import checks
from lifecens._core.arrays import Array, Values, column, dot, join, only_where
from lifecens._core.data.design import Design
from lifecens._core.data.inputs import require_whole_counts
from lifecens._core.data.product_limit import risk_sets
from lifecens._core.data.sample import Rows, Sample
from lifecens._core.errors import in_python, say
from lifecens._core.methods.linear import line
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Model

MAX_RANKED_FAILURES = 10**7


def can_rank(sample: Sample) -> bool:
    """Whether one sample has median ranks."""
    whole = not any((rows.counts % 1).any() for rows in sample.blocks)
    few = 0 < sample.failed.units <= MAX_RANKED_FAILURES
    return sample.design is not None or (sample.right_censored and whole and few)


def median_ranks(sample: Sample, ranks: str = "benard") -> tuple[Rows, Array]:
    """Each observed failure as a row of its own, and its median rank as a probability."""
    if sample.design is not None:
        return Rows(sample.failed.times, sample.design.ones), _design_ranks(sample.design, ranks)
    require_whole_counts(sample, "to rank the failures")
    if np.max(sample.failed.units) > MAX_RANKED_FAILURES:
        raise ValueError(
            f"At most {MAX_RANKED_FAILURES:,} failures are ranked one by one, got "
            f"{np.max(sample.failed.units):,.0f}; use maximum likelihood"
        )
    times, counts, at_risk = risk_sets(sample)
    # One more row pads every sample to the same number of failures.
    failures = counts.sum(axis=-1, keepdims=True)
    repeats = join(counts, failures.max() - failures).astype(int).ravel()
    removed = at_risk + np.cumsum(counts, axis=-1) - counts  # constant within a row of ties

    def each_unit(values: Array) -> Array:
        padded = join(values, np.zeros(1))
        return np.repeat(padded.ravel(), repeats).reshape(*times.shape[:-1], int(failures.max()))

    position = np.arange(failures.max())
    hazards = np.cumsum(np.log1p(1 / np.maximum(each_unit(removed) - position, 1)), axis=-1)
    ranked = Rows(each_unit(times), (position < failures).astype(float))
    return ranked, _medians(hazards, column(sample.units), ranks)


def _design_ranks(design: Design, ranks: str) -> Array:
    return _medians(design.expansion_hazards, design.units, ranks)


def _medians(hazards: Array, units: Values, ranks: str) -> Array:
    """The median rank of Johnson's adjusted rank, (n + 1)(1 − Π γ/(γ + 1))."""
    rank = -(units + 1) * np.expm1(-hazards)
    if ranks == "exact":  # the share failed at the r-th of n failures is Beta(r, n + 1 − r)
        return special.betaincinv(rank, (units + 1) * np.exp(-hazards), 0.5)
    return (rank - 0.3) / (units + 0.4)


@dataclass(frozen=True)
class RankRegression(Method):
    """Least squares between the failure times and their median ranks on probability paper."""

    direction: str = "x-on-y"
    ranks: str = "benard"

    title = "rank regression"
    efficient = False

    @classmethod
    def checked(cls, family: Model, direction: str, ranks: str) -> RankRegression:
        direction = checks.choice("direction", direction, ("x-on-y", "y-on-x"))
        ranks = checks.choice("ranks", ranks, ("benard", "exact"))
        return cls.of(family, direction=direction, ranks=ranks)

    def describe(self) -> str:
        exact = ", exact median ranks" * (self.ranks == "exact")
        return f"{self.title} (direction {self.direction}{exact})"

    def solve(self, y: Sample) -> tuple[Values, Values]:
        if y.design is None and not y.right_censored:
            raise ValueError(
                say(
                    "Rank regression cannot rank left- or interval-censored failures without a "
                    "scheme that stops at a failure. Use {} instead",
                    in_python(f"{self.family.name.capitalize()}MLE", say("`MaximumLikelihood`")),
                )
            )
        (times, counts, *_), p = median_ranks(y, self.ranks)
        z = np.where(counts, self.family.standard.quantile(p), 0)
        failures = counts.sum(axis=-1)
        mean_y, mean_z = dot(times, counts) / failures, dot(z, counts) / failures
        dy, dz = (times - column(mean_y)) * counts, (z - column(mean_z)) * counts
        toward = dz if self.direction == "x-on-y" else dy
        sigma = dot(dy, toward) / dot(dz, toward)
        return mean_y - sigma * mean_z, only_where(y.failed.earliest() < y.failed.latest(), sigma)

    def weights(self, design: Design) -> Array | None:
        if self.direction != "x-on-y" or design.failures < 2:
            return None
        p = _design_ranks(design, self.ranks)
        return line(self.family.standard.quantile(p))

    def why_not(self, sample: Sample) -> str:
        if sample.failed.units < 2:
            return say(
                "a line needs at least 2 observed failures, got {:g}. Fix the shape, as in "
                "`WeibullMLE(shape=2)`",
                sample.failed.units,
            )
        return f"all observed failures are at {sample.failed.times[0]:g}, so they have no spread"
