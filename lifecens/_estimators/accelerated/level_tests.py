"""Likelihood-ratio tests that compare the levels of an accelerated test.

Three models are nested: the relation; a scale of its own for each level; and a shape of its own as
well. With few failures the ratios are far from chi-square, so the p-value comes from running the
same test again on lives from the smaller model, with each level's own censoring.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from lifecens._core.arrays import Array, join, quiet
from lifecens._core.data.recognition import with_recognised_scheme
from lifecens._core.data.sample import NO_ROWS, Rows, Sample
from lifecens._core.errors import EstimationError, in_python, say
from lifecens._core.fit import Fit
from lifecens._core.methods.common_shape import common_shape_fits
from lifecens._core.methods.likelihood import Likelihood
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Distribution
from lifecens._core.simulation import Run
from lifecens._core.sources import Source, replay
from lifecens._core.tables import HypothesisTest
from lifecens._estimators.accelerated.stresses import MAX_TERMS, label

if TYPE_CHECKING:
    from lifecens._estimators.accelerated.fit import AcceleratedFit

# With this many failures to a level, on average, the chi-square distribution is close enough.
MANY_FAILURES = 200

# For a batch of tests, as a batch for each level: the statistics and their degrees of freedom.
Statistic = Callable[[list[Sample]], tuple[Array, Array]]


def common_shape(test: AcceleratedFit, run: Run) -> HypothesisTest:
    """Test a common shape against a shape per level, each level having its own scale."""
    plain = test.plain
    if len(plain.free) == 1:
        raise ValueError("The shape of this model is fixed; estimate it to test if it is common")
    names, levels, x = _levels(test)
    with quiet():
        usable = np.array([plain.estimate(level).found for level in levels])
        if usable.sum() < 2:
            raise EstimationError(
                f"A test of a common shape needs two levels with a shape of their own, and "
                f"{usable.sum()} of the {len(levels)} have enough failures for one"
            )
        levels = [level for level, used in zip(levels, usable, strict=True) if used]
        starts = [test.distribution(at) for at in x[usable]]
        lives = common_shape_fits(plain, levels, starts).lives()
        found = _calibrated(partial(_shape_statistic, plain, lives), plain, levels, lives, run)
    left_out = "; ".join(name for name, used in zip(names, usable, strict=True) if not used)
    return found._replace(
        method=found.method + f"; too few failures at {left_out}" * bool(left_out)
    )


def lack_of_fit(test: AcceleratedFit, run: Run) -> HypothesisTest:
    """Test the fitted relation against a separate scale for each level."""
    _, levels, x = _levels(test)
    terms = len(test.covariates.centre)
    if len(levels) <= 1 + terms:
        raise EstimationError(
            f"A relation with {1 + terms} coefficients fits any {len(levels)} levels, so its lack "
            "of fit cannot be tested. That takes a further level"
        )
    lives, terms_of = [test.distribution(at) for at in x], join(np.ones(1), x[:, :terms])
    with quiet():
        statistic = partial(_fit_statistic, test.plain, lives, terms_of)
        return _calibrated(statistic, test.plain, levels, lives, run)


def _levels(test: AcceleratedFit) -> tuple[list[str], list[Sample], Array]:
    """The name, the data and the covariates of each level."""
    levels = test.levels(
        MAX_TERMS + 1, say("compared{}", in_python("; check the model with plot_residuals"))
    )
    x = test.units.x[:, [rows[0] for _, rows in levels]].T
    return [label(at) for at, _ in levels], [test.sample_of(rows) for _, rows in levels], x


def _calibrated(
    statistic: Statistic, plain: Method, levels: list[Sample], lives: list[Distribution], run: Run
) -> HypothesisTest:
    """Compute a statistic with its p-value: simulated from ``lives``, or else chi-square."""
    value, freedom = (part.item() for part in statistic(levels))
    if np.isnan(value):
        raise EstimationError(
            "With a scale of its own for each level these data have no estimate, so the levels "
            "cannot be compared. That takes more failures at one level"
        )
    pvalue = float(special.chdtrc(freedom, value))
    title = f"likelihood ratio with {freedom:g} degree{'s' * (freedom != 1)} of freedom"
    if sum(level.failures for level in levels) >= MANY_FAILURES * len(levels):
        return HypothesisTest(value, pvalue, f"{title}; chi-square, since the test is large")
    source: Any = LevelReplay.of(levels, lives)
    if source is None:
        why = (
            "which is too small with few failures, since these data do not show how to replay them"
        )
        return HypothesisTest(value, pvalue, f"{title}; chi-square p-value, {why}")
    task: Any = partial(_chi_square_pvalues, statistic)
    run = run.whole_if_quick(plain, sum(each.width for each in source.sources))
    # A simulated test that could not have been tested says nothing about this one.
    pvalue, count, _ = run.pvalue(-pvalue, map(np.negative, run.each(source, task)))
    return HypothesisTest(value, pvalue, f"{title}; p-value from {count:,} simulated tests")


def _chi_square_pvalues(statistic: Statistic, levels: list[Sample], rng: Any) -> Array:
    """The chi-square p-value of each simulated test.

    Unlike the statistics, these are comparable between tests in which different levels have an
    estimate.
    """
    value, freedom = statistic(levels)
    return special.chdtrc(freedom, value)


def _shape_statistic(
    plain: Method, lives: list[Distribution], levels: list[Sample]
) -> tuple[Array, Array]:
    separate = np.array([np.atleast_1d(_height(Fit.of_batch(plain, level))) for level in levels])
    usable = ~np.isnan(separate)
    gain = np.nansum(separate, axis=0) - common_shape_fits(plain, levels, lives, usable).height
    freedom = (usable.sum(axis=0) - 1) * (len(plain.free) - 1)
    return np.where(freedom > 0, 2 * np.maximum(gain, 0), np.nan), freedom


def _fit_statistic(
    plain: Method, lives: list[Distribution], terms: Array, levels: list[Sample]
) -> tuple[Array, Array]:
    # Given its own scale, a level without failures or without life has a likelihood of 1.
    usable = np.broadcast_arrays(
        *((level.failures > 0) & (level.last_working() > plain.floor) for level in levels)
    )
    own = common_shape_fits(plain, levels, lives, np.reshape(usable, (len(levels), -1)))
    gain = own.height - common_shape_fits(plain, levels, lives, terms=terms).height
    return 2 * np.maximum(gain, 0), np.array(len(levels) - terms.shape[1])


def _height(fit: Fit) -> Array:
    """The log-likelihood of y at each sample's estimate; NaN where it has none."""
    height = Likelihood.around(fit.distribution, fit.y, []).value()
    return np.where(fit.distribution.found, height, np.nan)


# --------------------------------------------------------------------------------------------------
# New lives for every level of an accelerated test, censored as that level was.


class LevelReplay(NamedTuple):
    """A source whose draw is a batch for each level."""

    sources: list[Source]

    @classmethod
    def of(cls, levels: list[Sample], lives: list[Distribution]) -> LevelReplay | None:
        """Build a source for each level; None unless the data show how all were censored."""
        sources: list[Source] = []
        for level, life in zip(map(with_recognised_scheme, levels), lives, strict=True):
            if not level.size or any((rows.counts % 1).any() for rows in level.blocks):
                return None
            if level.right_censored or level.scheme is not None:
                sources.append(replay(level, life))
            elif (looks := _schedule(level)) is not None:
                sources.append(Inspections(looks, int(level.units), life))
            else:
                return None
        if any(isinstance(source, Inspections) for source in sources):
            # A level without failures was inspected too, presumably as the others were.
            looks = np.unique(join(*(s.looks for s in sources if isinstance(s, Inspections))))
            for k, level in enumerate(levels):
                if not level.failures and (end := _schedule(level)) is not None:
                    own = join(looks[looks < end[-1]], end)
                    sources[k] = Inspections(own, int(level.units), lives[k])
        return cls(sources)

    @property
    def width(self) -> int:
        """Less than the real width past a point, so that each level comes in large batches."""
        width = sum(source.width for source in self.sources)
        return min(width, max(width // 8, 1024))

    def draw(self, rng: np.random.Generator, size: int) -> list[Sample]:
        return [source.draw(rng, size) for source in self.sources]


class Inspections(NamedTuple):
    """A source of units that are all inspected at the same times, until they fail."""

    looks: Array
    units: int
    life: Distribution

    @property
    def width(self) -> int:
        return len(self.looks) + 1

    def draw(self, rng: np.random.Generator, size: int) -> Sample:
        looks, failed_by = self.looks, -np.expm1(-self.life.cumulative_hazard(self.looks))
        counts = 1.0 * rng.multinomial(self.units, np.diff(failed_by, prepend=0, append=1), size)
        ends = Rows(looks[-1:], counts[:, -1:]), Rows(looks[:1], counts[:, :1])
        between = Rows(looks[:-1], counts[:, 1:-1]), Rows(looks[1:], counts[:, 1:-1])
        return Sample(NO_ROWS, *ends, *between)


def _schedule(level: Sample) -> Array | None:
    """The times of inspection, if all units of the level share them."""
    looks = np.unique(join(*(rows.times for rows in level.blocks)))
    lower, upper = (np.searchsorted(looks, rows.times) for rows in level.blocks[3:])
    shared = (level.left.times == looks[0]).all() and (level.survived.times == looks[-1]).all()
    plain = not (level.failed.size or level.truncated)
    return looks if plain and shared and (upper == lower + 1).all() else None
