"""Tests of whether groups differ: the likelihood ratio, and the log-rank test.

With a few failures a group, the chi-square distribution rejects the likelihood ratio far too often.
So each group's test is run again, as it was censored, with lives from the fit under the hypothesis.
If all groups stopped at a failure, the ratio for one distribution or one shape is a pivot, and the
test exact.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lifecens._core.arrays import BLOCK, Array, quiet
from lifecens._core.data.distributions import LifeDistribution
from lifecens._core.data.recognition import with_recognised_scheme
from lifecens._core.data.sample import Rows, Sample
from lifecens._core.errors import EstimationError, WeakResultWarning, in_python, say, warn
from lifecens._core.methods.common_shape import common_shape_maxima
from lifecens._core.methods.likelihood import Likelihood, invert_information
from lifecens._core.methods.location_scale import concave_maximum
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Distribution
from lifecens._core.numerics import newton
from lifecens._core.numerics.calculus import falling_root
from lifecens._core.numerics.newton import Surface
from lifecens._core.simulation import Run, check_failures
from lifecens._core.sources import Source, replay
from lifecens._core.tables import HypothesisTest
from lifecens._estimators.groups.samples import Groups, Ragged

# Each group adds about 1/failures to the mean of the ratio, whose spread is about √groups.
_MANY_FAILURES = 100  # in every group, times √groups: then chi-square serves
_MOST_DRAWS = 200  # of a group, until it has a maximum


class Hypothesis(NamedTuple):
    """The null hypothesis that all groups share one entry of θ, or all of them."""

    method: Method
    axis: int | None  # the entry of θ that all groups share, or None for all

    @classmethod
    def of(cls, method: Method, parameter: Any) -> Hypothesis:
        method = method.likelihood
        names = method.names
        if not names:
            raise ValueError("The estimator fixes every parameter, so the groups cannot differ")
        if parameter is not None and (not isinstance(parameter, str) or parameter not in names):
            raise ValueError(
                f"parameter must be None or an estimated one, {' or '.join(map(repr, names))}; "
                f"got {parameter!r}"
            )
        if parameter is None or len(method.free) == 1:
            return cls(method, None)
        if not method.regular:
            raise ValueError(
                f"One parameter of this {method.family.name} model cannot be tested alone, since "
                "its location is not regular; fix the location, or use parameter=None"
            )
        return cls(method, next(p.axis for p in method.family.parameters if p.name == parameter))

    def usable(self, own: Maxima) -> Array:
        """Which groups can take part.

        One without failures is evidence about a common distribution, but not about a single
        parameter.
        """
        return np.isfinite(own.height if self.axis is None else own.theta[-1])

    def ratio(self, data: Ragged, groups: int, own: Maxima) -> tuple[Array, Array]:
        """Twice the log-likelihood ratio of each data set, and θ under the hypothesis."""
        if self.axis is None:
            theta, height = pooled_maxima(self.method, data, groups)
        else:
            theta, height = with_common(self.method, data, groups, own.theta, self.axis)
        ratios = 2 * (own.height.reshape(-1, groups).sum(axis=1) - height)
        return np.where(ratios < 1e-7, 0, ratios), theta  # So little is rounding alone.


class _Replay(NamedTuple):
    """A source of all groups under the hypothesis, each redrawn until it has a maximum."""

    hypothesis: Hypothesis
    groups: list[Source]

    @property
    def width(self) -> int:
        """An eighth of the real width, so that each group is drawn in larger batches."""
        return sum(source.width for source in self.groups) // 8 + 128

    def draw(self, rng: np.random.Generator, size: int) -> Any:
        method, count = self.hypothesis.method, len(self.groups)
        total, have = size * count, np.zeros(count, dtype=int)
        parts: list[Ragged] = []
        own = Maxima(np.empty((len(method.fixed), total)), np.empty(total))
        for _ in range(_MOST_DRAWS):
            if not len(short := np.flatnonzero(have < size)):
                return Ragged.union(parts), own
            drawn = Ragged.of([self.groups[g].draw(rng, size) for g in short], size)
            if parts:  # Fit only as many as will very likely fill the gaps.
                gaps = len(parts) * size * (size / np.maximum(have[short, None], 1) - 1)
                drawn = drawn.only((np.arange(size) < 10 + 2 * gaps).ravel())
            drawn = drawn.tallied()
            found = separately(method, drawn, simulated=True)
            usable = self.hypothesis.usable(found).reshape(len(short), size)
            places = have[short, None] + np.cumsum(usable, axis=1) - 1
            kept = (usable & (places < size)).ravel()
            numbers = (places * count + short[:, None]).ravel()
            own.theta[:, numbers[kept]] = found.theta[:, kept]
            own.height[numbers[kept]] = found.height[kept]
            parts.append(drawn.renumbered(np.where(kept, numbers, -1), total))
            have[short] += usable.sum(axis=1)
        raise EstimationError(
            say(
                "The groups cannot be simulated, since under the hypothesis one of them would "
                "hardly ever have an estimate; fix the shape{}",
                in_python(", or use logrank_test"),
            )
        )

    def ratios(self, drawn: Any, rng: np.random.Generator) -> Array:
        return self.hypothesis.ratio(drawn[0], len(self.groups), drawn[1])[0]


def likelihood_ratio_test(
    method: Method, groups: Groups, parameter: Any, run: Run
) -> HypothesisTest:
    hypothesis = Hypothesis.of(method, parameter)
    method, data = hypothesis.method, groups.ragged(method.floor, method.family.log_time)
    with quiet():
        own = separately(method, data)
        usable = hypothesis.usable(own)
        tested, left_out = np.flatnonzero(usable), _left_out(groups, usable)
        size = len(tested)
        data = data.renumbered(np.where(usable, np.cumsum(usable) - 1, -1), size)
        own = Maxima(own.theta[:, tested], own.height[tested])
        (statistic,), theta = hypothesis.ratio(data, size, own)
    if np.isnan(statistic + theta).any():
        raise EstimationError("No test: the likelihood has no maximum under the hypothesis")
    what = "one distribution" if parameter is None else f"a common {parameter}"
    title = f"likelihood ratio for {what} in {size:,} groups"
    samples = [groups.rows(group).sample() for group in tested]
    if min(sample.failures for sample in samples) >= _MANY_FAILURES * math.sqrt(size):
        degrees = (size - 1) * (len(method.free) if hypothesis.axis is None else 1)
        pvalue, how = special.chdtrc(degrees, statistic), f"chi-square, {degrees:,} d.f."
    else:
        with quiet():
            replay = _Replay(hypothesis, _sources(method, samples, theta))
        run = run.whole_if_quick(method, sum(source.width for source in replay.groups))
        pvalue, count, failed = run.pvalue(statistic, run.each(replay, replay.ratios))
        check_failures(failed, count + failed, "the common model")
        how = f"{count:,} simulated data sets"
    if left_out:
        warn(
            say("The test leaves out {}{}", left_out, in_python("; see reasons_")),
            WeakResultWarning,
        )
        how += f"; without {left_out}"
    return HypothesisTest(float(statistic), float(pvalue), f"{title}, {how}")


def _left_out(groups: Groups, usable: Array) -> str:
    if usable.sum() < 2:
        raise EstimationError(
            say(
                "A test needs two groups with an estimate, got {} of {:,}{}",
                usable.sum(),
                len(usable),
                in_python("; see reasons_, or use logrank_test"),
            )
        )
    out = np.flatnonzero(~usable)
    names = groups.names(out)
    return names and f"{len(out):,} of {len(usable):,} groups for lack of an estimate ({names})"


def _sources(method: Method, samples: list[Sample], theta: Array) -> list[Source]:
    truncated = any(sample.above(method.floor).truncated for sample in samples)
    schedule = schedule_of(samples, method.floor)
    found: list[Source] = []
    for sample, entries in zip(samples, theta.T, strict=True):
        life = Distribution(method.family, tuple(entries))
        # Either all groups keep their windows or none does, so that they can be pooled.
        sample = _watched(sample, method.floor) if truncated else sample.above(method.floor)
        sample = with_recognised_scheme(sample)
        if sample.scheme is not None or sample.right_censored:
            found.append(replay(sample, life))
        else:
            found.append(InspectionReplay(sample, life, schedule))
    return found


def _watched(sample: Sample, floor: float) -> Sample:
    return sample._replace(survived=sample.survived.select(sample.survived.times > floor))


# --------------------------------------------------------------------------------------------------
# The likelihood of groups fitted separately, and of groups that have something in common.
#
# Several data sets are taken at once. Group g of data set d is sample d × groups + g of a `Ragged`.


_MOST_STARTS = 5
_TOLERANCE = 3e-4  # in the parameters, which leaves its square in the log-likelihood


class Maxima(NamedTuple):
    """The maximum of the likelihood of each of several samples."""

    theta: Array  # with the samples last
    height: Array  # the supremum of the log-likelihood of y; NaN if it is infinite or unknown


def separately(method: Method, data: Ragged, *, simulated: bool = False) -> Maxima:
    """Maximise each sample's likelihood on its own.

    Without failures its supremum is 1, provided that life is free to grow.
    """
    theta = np.full((len(method.fixed), data.samples), np.nan)
    height = np.full(data.samples, np.nan)
    for members, batch in data.batches():
        y = method.on_model_scale(batch)
        if simulated and _is_concave(method, y):
            estimate = method.family.member(concave_maximum(method.family, (None, None), y, 3e-3))
        else:
            estimate = method.estimate(batch)
        value = Likelihood.around(estimate, y, []).value()
        unbounded_life = (batch.failures == 0) & (0 in method.free or method.known_shape)
        theta[:, members] = estimate.theta
        height[members] = np.where(unbounded_life, 0, np.where(estimate.found, value, np.nan))
    return Maxima(theta, height)


def _is_concave(method: Method, y: Sample) -> bool:
    """Whether it is the plain likelihood of a location and a scale."""
    both = method.family.equivariant and len(method.free) == 2
    return both and method.regular and not y.truncated


def pooled_maxima(method: Method, data: Ragged, groups: int) -> Maxima:
    """One distribution for all groups of a data set."""
    numbers = np.arange(data.samples) // groups
    found = separately(method, data.renumbered(numbers, data.samples // groups).tallied())
    return Maxima(found.theta[:, numbers], found.height)


def with_common(method: Method, data: Ragged, groups: int, own: Array, axis: int) -> Maxima:
    """One value of θ[axis] for all groups of a data set, starting from their ``own`` estimates.

    Given that value the groups are separate problems, so the work grows only in proportion to
    their number. The value is where the slopes of their profile likelihoods add up to zero.
    """
    profile = _Profile(method, data, groups, own, axis)
    concave = axis == 1 and _is_concave(method, data.rows)
    if concave and not np.isnan((found := profile.common_spread()).height).any():
        return found
    # Each group's profile falls away from its own estimate, so the peak lies among those.
    starts = profile.coordinate(own[axis].reshape(-1, groups).T)
    low, high, start = starts.min(axis=0), starts.max(axis=0), np.zeros(starts.shape[1])
    if not profile.logarithmic:  # With spreads of their own, groups may each raise a peak.
        starts = np.quantile(starts, np.linspace(0, 1, min(groups, _MOST_STARTS)), axis=0)
        heights = np.nan_to_num([profile.at(x)[0] for x in starts], nan=-np.inf)
        start = starts[heights.argmax(axis=0), np.arange(len(start))]
    best = falling_root(profile.slopes, start, low, high, _TOLERANCE)
    height = profile.at(best)[0]
    return Maxima(profile.theta, height)


class _Profile:
    """The profile log-likelihood of each data set, as a function of the common value.

    That value is measured from the median of the groups' estimates: a spread on its logarithm,
    and anything else in the model's units.
    """

    def __init__(self, method: Method, data: Ragged, groups: int, own: Array, axis: int) -> None:
        self.method, self.groups, self.own, self.axis = method, groups, own, axis
        self.batches = [
            (members, method.on_model_scale(batch)) for members, batch in data.batches()
        ]
        self.logarithmic = any(p.axis == axis and p.of == "power" for p in method.family.parameters)
        centre = np.median(own.reshape(len(own), -1, groups), axis=-1)
        self.centre = centre[axis]
        self.unit = method.family.units(tuple(centre))[axis] + 0 * self.centre
        self.theta, self.terms = own.copy(), np.full((3, data.samples), np.nan)

    def coordinate(self, value: Array) -> Array:
        return (
            np.log(value / self.centre) if self.logarithmic else (value - self.centre) / self.unit
        )

    def common_spread(self) -> Maxima:
        """Move the common σ and every group's μ at once, which suits a concave likelihood."""

        def evaluate(theta: Array, tests: Array) -> list[Array]:
            places = np.full(len(self.centre), -1)
            places[tests] = np.arange(len(tests))
            parts = [np.empty((*[2] * order, *theta.shape[1:])) for order in range(3)]
            for members, batch in self.batches:
                if len(chosen := np.flatnonzero(places[members // self.groups] >= 0)):
                    test, group = np.divmod(members[chosen], self.groups)
                    lives = self.method.family.member(tuple(theta[:, group, places[test]]))
                    y = batch if len(chosen) == len(members) else batch.take(chosen)
                    found = Likelihood.around(lives, y, [0, 1]).at_origin()[1:]
                    for part, values in zip(parts, found, strict=True):
                        part[..., group, places[test]] = values
            return parts

        mu = self.own[0].reshape(-1, self.groups).T
        start = np.array([mu, self.centre + 0 * mu])
        _, theta, height = common_shape_maxima(self.method, evaluate, start)
        return Maxima(theta.swapaxes(1, 2).reshape(2, -1), height)

    def slopes(self, x: Array) -> tuple[Array, Array]:
        _, slope, bend = self.at(x)
        return slope, np.where(bend < 0, bend, np.nan)

    def at(self, x: Array) -> Array:
        """The value, slope and curvature. Only data sets that have moved are fitted again."""
        family, free, axis, theta = self.method.family, self.method.free, self.axis, self.theta
        value = self.centre * np.exp(x) if self.logarithmic else self.centre + self.unit * x
        held, rate = np.repeat(
            [value, value if self.logarithmic else self.unit], self.groups, axis=1
        )
        moved = (theta[axis] != held) | np.isnan(self.terms[0])
        for members, batch in self.batches:
            if not len(chosen := np.flatnonzero(moved[members])):
                continue
            some, y = members[chosen], batch.take(chosen)
            start = np.where(np.isnan(theta[:, some]), self.own[:, some], theta[:, some])
            start[axis] = held[some]
            best = _holding(Distribution(family, tuple(start)), y, axis, free)
            theta[:, some] = best.theta
            surface = Likelihood.around(best, y, free).at_origin()
            slope, bend = _along(surface, free.index(axis))
            stretch = rate[some] / family.units(best.theta)[axis]
            # Steps in a spread are linear in its reciprocal, which adds the slope to the bend.
            bend = bend - self.logarithmic * slope
            self.terms[:, some] = surface.value, slope * stretch, bend * stretch**2
        return self.terms.reshape(3, -1, self.groups).sum(axis=-1)


def _holding(start: Distribution, y: Sample, axis: int, free: list[int]) -> Distribution:
    """The maximum over the other parameters, with each sample's θ[axis] as it is in ``start``."""
    if start.family.equivariant:
        start = _concave_holding(start, y, axis)
        if not y.truncated:
            return start
    others, zero = [i for i in free if i != axis], np.zeros(len(start.theta[0]))
    likelihood = Likelihood.around(start, y, others)
    peak = newton.climb(likelihood, [zero] * len(others), _TOLERANCE, iterations=100)
    return likelihood.distribution(peak.point)


def _concave_holding(start: Distribution, y: Sample, axis: int) -> Distribution:
    """Solve on a scale where the held value is standard, so that all samples share it."""
    family, held = start.family, start.theta[axis]
    if axis == 0:
        sigma = concave_maximum(family, (0.0, None), y.map_times(lambda t: t - held[:, None]))[1]
        return Distribution(family, (held, sigma))
    mu = concave_maximum(family, (None, 1.0), y.map_times(lambda t: t / held[:, None]))[0]
    return Distribution(family, (mu * held, held))


def _along(surface: Surface, k: int) -> tuple[Array, Array]:
    """The slope and curvature in coordinate k, as the others follow their best values."""
    size = len(surface.gradient)
    variance = invert_information(surface.information, range(size), size)[..., k, k]
    return surface.gradient[k], -1 / variance


# --------------------------------------------------------------------------------------------------
# New lives for inspection data, whose schedule has to be read from the bounds themselves.


def schedule_of(samples: list[Sample], floor: float) -> Array:
    """All inspection times, pooled over the groups, since one with few failures shows few."""
    inspected = (sample for sample in samples if not sample.right_censored)
    looks = [rows.times for sample in inspected for rows in sample.blocks[1:]]
    times = np.unique(np.concatenate([np.empty(0), *looks]))
    return times[times > floor]


class InspectionReplay:
    """A source of inspection data, in which each failure is found at the next inspection.

    Units are watched as long as the real ones.
    If some real failures were timed exactly, so is the same share of the new ones.
    """

    def __init__(self, sample: Sample, life: LifeDistribution, schedule: Array) -> None:
        found = sample.failed.plus(sample.left).plus(sample.interval_upper)
        self.timed, self.schedule = sample.failed.units / found.units, schedule
        self.exact = replay(Sample(found, sample.survived), life)
        self.width = 4 * self.exact.width

    def draw(self, rng: np.random.Generator, size: int) -> Sample:
        failed, survived, *_ = self.exact.draw(rng, size)
        timed = rng.random(failed.times.shape) < self.timed
        looks, following = self.schedule, np.searchsorted(self.schedule, failed.times)
        before, after = (looks.take(following + shift, mode="clip") for shift in (-1, 0))
        if failed.window is not None:
            before, after = (
                np.maximum(before, failed.window[0]),
                np.minimum(after, failed.window[1]),
            )
        # Without a look after it, or an interval of some width, a failure keeps its time.
        early, between = ~timed & (following == 0), ~timed & (following > 0) & (before < after)
        between &= following < len(looks)
        if failed.window is not None:
            entered = early & (failed.window[0] > 0)
            before = np.where(entered, failed.window[0], before)
            early, between = early & ~entered, between | entered

        def rows(times: Array, chosen: Array) -> Rows:
            return failed._replace(times=times, counts=failed.counts * chosen)

        exact = rows(failed.times, ~early & ~between)
        return Sample(
            exact, survived, rows(after, early), rows(before, between), rows(after, between)
        )


# --------------------------------------------------------------------------------------------------
# The log-rank test. That of statsmodels takes no counts, and keeps a row per group and time.


MAX_GROUPS = 1000


def logrank(groups: Groups) -> HypothesisTest:
    (lower, upper, counts, _, window, _), size = groups.units, len(groups.labels)
    if not 2 <= size <= MAX_GROUPS:
        raise ValueError(f"The log-rank test takes 2 to {MAX_GROUPS:,} groups, got {size:,}")
    counts = np.ones(len(lower)) if counts is None else counts
    failed = (lower == upper) & (counts > 0)
    unranked = ~failed & (upper < np.inf) & (counts > 0)
    if unranked.any() or (window is not None and (window[1] < np.inf).any()):
        raise ValueError(
            say(
                "The log-rank test needs the time of every failure, and no horizon{}",
                in_python("; use test_equal"),
            )
        )
    numbers, times = groups.numbers, np.unique(lower[failed])
    # A unit is at risk at the failure times from `joins` up to, but not including, `leaves`.
    leaves = np.searchsorted(times, lower, "right")
    joins = 0 * leaves if window is None else np.searchsorted(times, window[0], "right")
    if window is not None:  # Those who enter with a unit that fails at once are at risk too.
        joins = joins - np.isin(window[0], window[0][failed & (lower == window[0])])
    deaths = np.bincount(leaves[failed] - 1, counts[failed], len(times))
    excess, covariance = np.bincount(numbers, counts * failed, size), np.zeros((size, size))

    def reached(places: Array, start: int, width: int) -> Array:
        """For some failure times and each group, the units whose place is not after that time."""
        cells = np.clip(places - start, 0, width) * size + numbers
        return np.bincount(cells, counts, (width + 1) * size).reshape(-1, size)[:-1].cumsum(axis=0)

    width = 16 * BLOCK // size
    for start in range(0, len(times), width):
        d = deaths[start : start + width]
        at_risk = reached(joins, start, len(d)) - reached(leaves, start, len(d))
        n = at_risk.sum(axis=1)
        shares = at_risk / n[:, None]
        weights = d * np.divide(n - d, n - 1, out=np.zeros(len(n)), where=n > 1)
        excess -= d @ shares
        covariance += np.diag(weights @ shares) - (shares.T * weights) @ shares
    spreads, axes = np.linalg.eigh(covariance)
    kept = spreads > 1e-12 * max(spreads[-1], 1)
    if not kept.any():
        raise EstimationError("No log-rank test: no unit failed while two groups were at risk")
    statistic, degrees = float(np.sum((excess @ axes[:, kept]) ** 2 / spreads[kept])), kept.sum()
    method = f"log-rank, chi-square with {degrees} degree{'s' * int(degrees > 1)} of freedom"
    if np.median(np.diag(covariance)) < 2 * np.sqrt(size):
        method += "; rough, since the groups have few failures"
    return HypothesisTest(statistic, float(special.chdtrc(degrees, statistic)), method)
