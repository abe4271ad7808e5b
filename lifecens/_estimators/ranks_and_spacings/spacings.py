"""Maximum product of spacings, which is the likelihood of other data.

The m failures cut time into m + 1 cells, and the spacings are the chances of these cells. Their
product is the likelihood of one unit that failed in each cell, so any likelihood method maximises
it. No chance exceeds 1, so there is no pole where a threshold meets the first failure.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from lifecens._core.arrays import Array, column
from lifecens._core.data.inputs import require_whole_counts
from lifecens._core.data.sample import NO_ROWS, Rows, Sample
from lifecens._core.fit import Fit
from lifecens._core.methods.likelihood import information_covariance
from lifecens._core.methods.method import MaximumLikelihood, Method
from lifecens._core.models.model import Irregularity, Theta
from lifecens._core.targets import Target


@dataclass(frozen=True)
class Spacings(Method):
    """Maximum product of spacings, found by applying a likelihood method to the `cells`."""

    maximiser: MaximumLikelihood = field(kw_only=True)

    title = "maximum product of spacings"

    @classmethod
    def around(cls, method: MaximumLikelihood) -> Spacings:
        return cls(method.family, method.fixed, method.given, maximiser=method)

    @property
    def likelihood(self) -> MaximumLikelihood:
        return replace(self.maximiser, fixed=self.fixed)

    def describe(self) -> str:
        return self.title

    def solve(self, y: Sample) -> Theta:
        return self.likelihood.solve(self.cells(y))

    def solve_near(self, y: Sample, start: Theta) -> Theta | None:
        return self.likelihood.solve_near(self.cells(y), start)

    def covariance(self, fit: Fit) -> tuple[Array, str] | None:
        """The inverse curvature of the log spacings, for a model without pivots."""
        if self.family.equivariant:
            return None
        cells = self.on_model_scale(self.cells(fit.sample))
        matrix = information_covariance(fit.distribution, cells, self.free)
        return matrix, "observed information of the spacings"

    def check_wald(self, targets: list[Target]) -> None:
        if not self.family.equivariant:
            self.likelihood.check_wald(targets)

    def at_maximum(self, fit: Fit) -> tuple[Fit, str]:
        if self.irregularity is not Irregularity.POLE:
            return super().at_maximum(fit)
        # The likelihood itself may have no maximum.
        cells = fit._replace(method=self.likelihood, sample=self.cells(fit.sample))
        return cells, "from the product of spacings"

    def cells(self, sample: Sample) -> Sample:
        """The data whose likelihood is the product of spacings. Censored units stay as they are.

        A tie has no spacing, so its density stands in, which is the limit of a narrow spacing.
        Where that would bring the pole back, ties with the first failure share the cells beside it.
        """
        if any(rows.x is not None for rows in sample.blocks):
            raise ValueError("Spacings cannot allow for covariates; use maximum likelihood")
        require_whole_counts(sample, "to space the failures")
        if not sample.failed.size:
            return sample._replace(scheme=None)
        times, counts = np.broadcast_arrays(*sample.failed[:2])
        order = np.argsort(np.where(counts, times, np.inf), axis=-1)
        times, counts = (np.take_along_axis(array, order, -1) for array in (times, counts))
        first, seen = times[..., :1], np.sign(counts[..., :1])
        new = (counts > 0) & (np.diff(times, axis=-1, prepend=-np.inf) > 0)
        ties, between = counts - new, 1.0 * new[..., 1:]
        shared = np.zeros(first.shape)
        if not self.regular:
            shared = (ties * (times == first)).sum(axis=-1, keepdims=True) / 2
            ties = ties * (times > first)
            between += shared * (between * (between.cumsum(axis=-1) == 1))
        last = np.where(seen, column(sample.failed.latest()), first)
        return Sample(
            _rows(times, ties),
            sample.survived.plus(_rows(last, seen + shared * (last == first))),
            sample.left.plus(_rows(first, seen + shared)),
            sample.interval_lower.plus(_rows(times[..., :-1], between)),
            sample.interval_upper.plus(_rows(times[..., 1:], between)),
        )

    def check_support(self, sample: Sample) -> None:
        self.likelihood.check_support(sample)

    def why_not(self, sample: Sample) -> str:
        times, needed = np.unique(sample.failed.times), len(self.free)
        if len(times) and times[0] == self.floor:
            return f"a failure at {self.floor:g}, where the model starts, has a spacing of 0"
        if 0 < len(times) < needed and sample.right_censored:
            return (
                f"the spacings of {needed} estimated parameters need {needed} distinct failure "
                f"times, got {len(times)}. Fix a parameter, or use maximum likelihood"
            )
        return self.likelihood.why_not(self.cells(sample))


def _rows(times: Array, counts: Array) -> Rows:
    """Build rows, leaving out those that no sample counts."""
    counted = np.atleast_2d(counts).any(axis=0)
    return Rows(times, counts).select(counted) if counted.any() else NO_ROWS
