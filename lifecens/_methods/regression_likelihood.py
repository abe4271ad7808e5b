"""Maximum likelihood with covariates: where to start, and whether there is a maximum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifecens._data.arrays import Values, column, dot, everywhere, only_where
from lifecens._data.rows import Rows
from lifecens._data.sample import Sample
from lifecens._methods import newton, separation
from lifecens._methods.likelihood import Likelihood
from lifecens._methods.location_scale_likelihood import failed_share
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._methods.regression_sums import MatrixLikelihood
from lifecens._models.distribution import Distribution
from lifecens._models.families import GUMBEL
from lifecens._models.parameter import Theta
from lifecens._models.regression import Regression

KNOWN_SHAPE = "Fix the shape, as in WeibullMLE(shape=2), or collect more data"


@dataclass(frozen=True)
class RegressionLikelihood(MaximumLikelihood):
    """The covariates should be centred and of about unit size. Fixed coefficients come last."""

    family: Regression

    def solve(self, y: Sample) -> Theta:
        if self.family.family.equivariant and not y.truncated:
            return self._concave_peak(y)
        return self.best_peak(y, self.starts(y))

    def starts(self, y: Sample) -> list[Theta]:
        if self.family.family.equivariant:  # the fit that ignores truncation
            return [self._concave_peak(y)]
        pilot = self._pilot()
        theta = pilot._concave_peak(y)
        return self.family.starts(
            Distribution(pilot.family, theta), failed_share(y) / 2, self.fixed
        )

    def escape(self, y: Sample) -> separation.Escape | None:
        """What keeps one sample from having a maximum, if its order shows that."""
        known = [entry or 0.0 for entry in self._coefficients]
        blocks = less(y, known).blocks
        free = self._coefficients.count(None) - 1
        y = y.with_blocks([r if r.x is None else r._replace(x=r.x[:free]) for r in blocks])
        return separation.escape(y, None in self.fixed[len(known) :])

    def why_not(self, sample: Sample) -> str:
        """The causes that `escape` does not find."""
        y = self.lift(sample)
        if y.truncated or not self.family.family.equivariant:
            cause = "Truncated data often cannot tell the parameters apart. " * y.truncated
            return (
                "the likelihood has no maximum, but keeps rising as the parameters run off to a "
                f"limit. {cause}{KNOWN_SHAPE}"
            )
        if not (y.failed.size or y.interval_upper.size):
            return (
                "no failure is bounded on both sides, and later inspections found no more "
                "failures than earlier ones, so the likelihood keeps rising with wider spread. "
                + KNOWN_SHAPE
            )
        return (
            "the maximum lies beyond the range or the precision of floating-point numbers. "
            "Narrower bounds, more failures or another time unit would locate it"
        )

    @property
    def _coefficients(self) -> tuple[float | None, ...]:
        return self.fixed[: 1 + len(self.family.conditions)]

    def _pilot(self) -> "RegressionLikelihood":
        """The extreme value regression, which has a maximum whenever this one can."""
        spread = None if None in self.fixed[len(self._coefficients) :] else 1.0
        family = Regression(GUMBEL, (), self.family.conditions)
        return RegressionLikelihood(family, (*self._coefficients, spread))

    def _concave_peak(self, y: Sample) -> Theta:
        """For a location-scale family, ignoring truncation.

        Failures that span the covariates rule out an infinite coefficient, and a sharp peak of a
        concave function proves itself. The linear programme decides all other cases.
        """
        nothing = (np.full(y.batch_shape, np.nan)[()],) * len(self.fixed)
        if not (y.failed.size or y.left.size or y.interval_upper.size):
            return nothing
        plane, spanned = self._plane(y)
        asked = not (y.batch_shape or spanned)
        if asked and self.escape(y):
            return nothing
        origin = Distribution(self.family, self._origin(y, plane))
        kind = Likelihood if y.batch_shape else MatrixLikelihood
        likelihood = kind(origin, y.observations(), self.free)
        zero = np.zeros(y.batch_shape)[()]
        peak = newton.climb(likelihood, [zero] * len(self.free), iterations=200)
        theta = likelihood.distribution(peak.point).theta
        information = peak.last.information
        curvatures = np.linalg.eigvalsh(np.where(np.isfinite(information), information, 0))
        # Only rounding is left of a spread that is this small, or of a trend at this large a one.
        found = np.array(1e-9 * theta[-1] < origin.theta[-1])
        proven = (curvatures[..., 0] > 1e-7 * (100 + curvatures[..., -1])) & (
            theta[-1] > 1e-9 * sum(map(abs, theta[:-1]))
        )
        if not (asked or everywhere(proven)):
            for index in np.flatnonzero(found & ~proven):
                found.flat[index] = not self.escape(y.take(index) if y.batch_shape else y)
        found &= theta[-1] > 0
        return tuple(only_where(found[()], entry) for entry in theta)

    def _plane(self, y: Sample) -> tuple[list[Values], Values]:
        """Least squares through the failures, and whether those determine it."""
        lower, upper = y.interval_lower, y.interval_upper
        rows = y.failed.plus(upper._replace(times=(lower.times + upper.times) / 2))
        bounded = rows.size > 0
        rows = rows if bounded else y.left
        size = self._coefficients.count(None)
        known = [entry for entry in self._coefficients if entry is not None]
        assert rows.x is not None
        times = rows.times - sum(c * x for c, x in zip(known, rows.x[size - 1 :], strict=True))
        x = np.concatenate([np.ones_like(rows.x[:1]), rows.x[: size - 1]])
        x = x.transpose(*range(1, x.ndim - 1), 0, -1)
        weighted = x * rows.counts[..., None, :]
        gram = weighted @ x.swapaxes(-1, -2)
        sizes = np.linalg.eigvalsh(gram)
        ridge = (1e-12 * sizes[..., -1] + 1e-300)[..., None, None] * np.eye(size)
        spanned = sizes[..., 0] > 1e-8 * sizes[..., -1]
        gram = gram + np.where(spanned[..., None, None], 0, 1e4 * ridge)
        sums = dot(weighted, np.where(rows.counts, times, 0)[..., None, :])
        plane = np.linalg.solve(gram, sums[..., None])[..., 0]
        return [*plane.T, *known], spanned & bounded

    def _origin(self, y: Sample, plane: list[Values]) -> Theta:
        """The plane, raised and widened until no row is far-fetched."""
        rest, share, sigma = less(y, plane), failed_share(y), self.fixed[-1]
        first, last = rest.first_failed(), rest.last_working()
        if sigma is None:
            sigma = (last - first) / np.maximum(3, np.log(y.size))
            rise = -sigma * self.family.standard.quantile(share / 2)
        else:
            rise = last - sigma * self.family.standard.quantile(share)
        return plane[0] + rise, *plane[1:], sigma + 0 * rise


def less(y: Sample, coefficients: Sequence[Values]) -> Sample:
    """The residuals: every time of a row, less the intercept and the row's own terms."""
    intercept, *slopes = map(column, coefficients)

    def moved(rows: Rows) -> Rows:
        if not rows.size or rows.x is None:
            return rows
        shift = intercept
        for slope, x in zip(slopes, rows.x, strict=True):
            shift = shift + slope * x
        # In a batch, which only a search for a start brings here, windows are left as they are.
        window = rows.window if rows.window is None or shift.ndim > 1 else rows.window - shift
        return rows._replace(times=rows.times - shift, window=window)

    return y.with_blocks([moved(rows) for rows in y.blocks])
