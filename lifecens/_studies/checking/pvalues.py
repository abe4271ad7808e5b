"""The p-value of a test of fit: its statistic, and the choice of how to simulate it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from lifecens._core.arrays import Array, Values, column, join, only_where, quiet, tail_sums
from lifecens._core.data.inputs import require_whole_counts
from lifecens._core.data.product_limit import product_limit
from lifecens._core.data.sample import Rows, Sample
from lifecens._core.errors import EstimationError, say
from lifecens._core.fit import Fit
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Distribution
from lifecens._core.simulation import Run, check_failures
from lifecens._core.sources import replay
from lifecens._core.storable import storable
from lifecens._studies.checking.residuals import POINTS, Advance, Process
from lifecens._studies.checking.rounding import DIRECTIONS, RoundedReplay, Rounding

STATISTICS = {"ad": "Anderson-Darling", "cvm": "Cramer-von Mises", "ks": "Kolmogorov-Smirnov"}
MAX_SIMULATED_ROWS = 10**8

# A test is replayed if it has this few rows, or this few failures among any number of survivors.
_REPLAYED_ROWS, _FEW_FAILURES = 1000, 100
_COARSE = 0.3  # rounding beyond this biases the estimates that a replay would start from
_MANY_TIED = 5  # a large sample's residuals do not notice fewer failures at one time
_ROUGH_FAILURES = 10
ROUGH = f"with fewer than {_ROUGH_FAILURES} failures the p-value is rough, and may be too small"
_INDEPENDENT = "units are censored independently of their lives"


@storable
class GoodnessOfFit(NamedTuple):
    """The result of a test of fit.

    Attributes
    ----------
    statistic : float
        The distance between the fitted distribution and the data.
    pvalue : float
        The probability of a distance at least as large, if the model holds.
    method : str
        The name of the statistic.
    n_failed : int
        The number of simulated tests without an estimate, which are left out.
    assumption : str
        What the p-value assumes about how the data arose.

    See Also
    --------
    goodness_of_fit : The test that returns it.

    Examples
    --------
    >>> import lifecens as lc
    >>> model = lc.RayleighMLE().fit(*lc.datasets.load_insulating_fluid())
    >>> result = lc.goodness_of_fit(model, n_resamples=99)
    >>> result.method, result.pvalue
    ('Anderson-Darling', 0.01)
    """

    statistic: float
    pvalue: float
    method: str
    n_failed: int
    assumption: str


class Outcome(NamedTuple):
    """The result of a test of fit, and the number of simulated tests behind it."""

    result: GoodnessOfFit
    replicates: int


class FitTest(NamedTuple):
    """A test of fit with its settings, which chooses the way to a p-value that suits the data."""

    statistic: str
    run: Run
    advance: Advance

    def apply(self, fit: Fit) -> Outcome:
        sample, free = fit.sample, len(fit.method.free)
        if any(rows.x is not None for rows in sample.blocks):
            raise ValueError(
                "A test of fit takes no covariates or failure modes; test each condition, or each "
                "of estimators_, on its own"
            )
        if sample.scheme is not None and _hides_failures(fit):
            sample = sample._replace(scheme=None)
        if sample.scheme is None:
            sample = sample.above(fit.method.floor)
            require_whole_counts(sample, "for a test of fit")
        fit = fit._replace(sample=sample)
        failures = sample.failures if sample.scheme is None else sample.failed.units
        if failures <= free:
            raise EstimationError(
                f"A test of fit needs more observed failures than the {free} estimated "
                f"parameter(s), got {failures:g}"
            )
        if not fit.method.frequentist:
            return self._by_likelihood(fit)
        rounding = Rounding.shown_by(sample.failed, fit.method.floor)
        # The steps of rounded times are unknown for failures that a scheme misses.
        groupable = sample.design is None or sample.design.gapless
        replayable = sample.scheme is not None or (sample.right_censored and not sample.truncated)
        small = failures <= _FEW_FAILURES or failures + sample.survived.size <= _REPLAYED_ROWS
        with quiet():
            if rounding is not None and groupable and rounding.coarseness > _COARSE:
                return self._by_steps(fit, rounding)
            if replayable and small:
                return self._by_replay(fit, rounding)
            if rounding is None or rounding.counts.max() < _MANY_TIED:
                return self._by_residuals(fit)
            return self._by_steps(fit, rounding) if groupable else self._by_replay(fit, rounding)

    def _by_likelihood(self, fit: Fit) -> Outcome:
        """Test a Bayes model's family at its maximum likelihood fit, so the prior plays no part."""
        own, sample, _ = fit.simplest()[0]
        method = own.likelihood
        try:
            estimate = method.fit(sample)
        except EstimationError as error:
            raise EstimationError(
                say("A Bayes model's family is tested by its likelihood. {}", error)
            ) from None
        result, replicates = self.apply(Fit(method, sample, estimate))
        assumption = f"{result.assumption}; the family is tested, and not the prior"
        return Outcome(result._replace(assumption=assumption), replicates)

    def _by_replay(self, fit: Fit, rounding: Rounding | None) -> Outcome:
        """Simulate the test from the fitted model, and refit each sample."""
        sample, assumption = fit.sample, "the test was run as its scheme says"
        if sample.scheme is None:
            assumption = f"{_INDEPENDENT}, in the pattern seen in the data"
            if sample.size > _REPLAYED_ROWS:
                sample = sample._replace(survived=_pooled(sample.survived))
        source = replay(sample, fit.distribution)
        if rounding is not None:
            source = RoundedReplay(source, rounding)
            assumption += "; tied times were rounded to the nearest step"
        self._check_size(source.width)
        run = self.run.whole_if_quick(fit.method, source.width)
        task = partial(_simulate, self.statistic, fit.method, fit.distribution)

        def chunks() -> Iterable[Array]:
            for chunk in run.chunks(source, task, slow=not fit.method.equivariant):
                self.advance(len(chunk) / run.size)
                yield chunk

        return self._result(run, distance(self.statistic, fit), chunks(), assumption)

    def _by_residuals(self, fit: Fit) -> Outcome:
        """Simulate the large-sample distribution of the residual process, without refitting."""
        self._check_size(POINTS)
        process = Process.of(fit, self.run.workers, self.advance)
        rough = f"; {ROUGH}" if fit.sample.failures < _ROUGH_FAILURES else ""
        return self._result(
            self.run._replace(stops_early=False),
            process.distance(self.statistic, process.gaps),
            process.simulate(self.statistic, self.run.size, self.run.seed),
            f"{_INDEPENDENT}, and inspected likewise; the p-value is a large-sample one{rough}",
        )

    def _by_steps(self, fit: Fit, rounding: Rounding) -> Outcome:
        """Test rounded times as intervals.

        The data do not say which way they were rounded, so the largest p-value over the directions
        is taken.
        """
        method, results, errors = fit.method.likelihood, [], []
        part = self._replace(advance=lambda share: self.advance(share / len(DIRECTIONS)))
        for direction, position in DIRECTIONS.items():
            steps = rounding.as_intervals(fit.sample, position)
            try:  # the fit to rounded times is biased, by more than its error in a large sample
                result, replicates = part._by_residuals(Fit(method, steps, method.fit(steps)))
            except ValueError as error:
                errors.append(error)
            else:
                assumption = f"tied times were rounded {direction}; {result.assumption}"
                results.append(Outcome(result._replace(assumption=assumption), replicates))
        if not results:
            raise EstimationError(say("Tied times are tested as intervals. {}", errors[0]))
        return max(results, key=lambda outcome: outcome.result.pvalue)

    def _check_size(self, width: int) -> None:
        if self.run.size * width > MAX_SIMULATED_ROWS:
            raise ValueError(
                f"goodness_of_fit simulates at most {MAX_SIMULATED_ROWS:,} rows, and "
                f"{self.run.size:,} tests of {width:,} are more; lower n_resamples"
            )

    def _result(
        self, run: Run, observed: Values, chunks: Iterable[Array], assumption: str
    ) -> Outcome:
        pvalue, used, failed = run.pvalue(observed, chunks)
        check_failures(failed, used + failed, "the model")
        result = float(observed), pvalue, STATISTICS[self.statistic], failed, assumption
        return Outcome(GoodnessOfFit(*result), used + failed)


def _hides_failures(fit: Fit) -> bool:
    """Whether its scheme leaves failures untimed, which a replay's statistic cannot take."""
    scheme, rng = fit.sample.scheme, np.random.default_rng(0)
    if not (scheme._takes_bounds and fit.sample.right_censored):
        return scheme._takes_bounds
    with quiet():
        pilots = scheme._draw(fit.distribution, rng, max(min(200, 10**5 // scheme.n), 1))
    return not pilots.right_censored


def _simulate(
    statistic: str, method: Method, truth: Distribution, batch: Sample, rng: np.random.Generator
) -> Array:
    fit = Fit(method, batch, method.estimate(batch, near=truth))
    timed = batch.design is not None or batch.failed.units == batch.failures
    return only_where((batch.failed.units > 0) & timed, distance(statistic, fit))


def _pooled(survived: Rows) -> Rows:
    """Pool many survivors into a few groups, each at its mean time.

    Groups shrink to single units at the end, where a failure would move the product limit most.
    """
    rows = survived.merged()
    remaining = tail_sums(rows.counts)
    progress = 30 * remaining / remaining[0] + 4 * np.log(remaining)
    groups = np.unique(np.floor(-progress), return_inverse=True)[1]
    counts = np.bincount(groups, rows.counts)
    return Rows(np.bincount(groups, rows.counts * rows.times) / counts, counts)


# --------------------------------------------------------------------------------------------------
# How far a fitted distribution is from the product-limit estimate.


def distance(statistic: str, fit: Fit) -> Values:
    """The statistic, from the gap between the empirical and the fitted probability u.

    Between observed failures the empirical one is constant, or linear in u across missed
    failures, so each stretch integrates in closed form. It is NaN for a sample without a fit.
    """
    sample = fit.sample
    times, reaching, left = product_limit(sample)
    # The empirical probability at each end of each stretch.
    start, stop = 1 - join(np.ones(1), left), 1 - join(reaching, left[..., -1:])

    last = column(np.asarray(sample.last_working()))
    end = np.where(left[..., -1:] == 0, np.inf, last)
    knots = join(np.minimum(times, last), end)
    hazard = join(np.zeros(1), fit.distribution.as_column().cumulative_hazard(knots))
    u = -np.expm1(-hazard)
    width = np.diff(u)
    before, after = start - u[..., :-1], stop - u[..., 1:]
    if statistic == "ks":
        return np.max(np.maximum(abs(before), abs(after)), axis=-1)
    if statistic == "cvm":
        return sample.units * np.sum(width * (before**2 + before * after + after**2), axis=-1) / 3

    slope = np.where(stop > start, (stop - start) / width, 0)
    at_zero = start - slope * u[..., :-1]  # the gap, extended to u = 0 and to u = 1
    at_one = at_zero + slope - 1
    low_part, high_part = np.diff(np.log(u)), np.diff(hazard)
    parts = np.where(at_zero == 0, 0, at_zero**2 * low_part) - (slope - 1) ** 2 * width
    parts += np.where(at_one == 0, 0, at_one**2 * high_part)
    # A fitted location can put a failure at u = 0, and the stretch from there would be infinite.
    counted = (slope < 1e5) & ((at_zero == 0) | np.isfinite(low_part))
    total = sample.units * np.sum(np.where(counted, parts, 0), axis=-1)
    return only_where(~np.isnan(hazard[..., 1]), total)
