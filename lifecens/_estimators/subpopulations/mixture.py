"""A mixture of several distributions of one family.

θ ends with the logit of each weight but the last, so that each can be bounded like any parameter.
A step moves the logarithms of their ratios to the last weight, which keeps the sum below 1.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from scipy import special

from lifecens._core.arrays import Array, Values, column, join, slices
from lifecens._core.data.sample import NO_ROWS, Observations, Rows, Sample, remembered
from lifecens._core.errors import say
from lifecens._core.fit import Fit
from lifecens._core.methods.likelihood import Likelihood, total
from lifecens._core.methods.method import UNSURE, MaximumLikelihood, OtherPeak
from lifecens._core.methods.multistart import Maximum, highest, multistart, nearest_maximum
from lifecens._core.models import numerical
from lifecens._core.models.model import (
    Distribution,
    Fixed,
    Irregularity,
    Parameter,
    Step,
    StepLimits,
    Theta,
)
from lifecens._estimators.subpopulations.components import (
    EDGE_LOGIT,
    Expansion,
    Subpopulations,
    log_total,
)


@dataclass(frozen=True)
class Mixed(Subpopulations):
    """A mixture of ``count`` distributions of one family."""

    @property
    def name(self) -> str:
        return f"{self.count}-component {self.family.name}"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        own = [
            replace(p, name=f"{p.name}{k + 1}", axis=p.axis + k * len(self.known))
            for k in range(self.count)
            for p in self.family.parameters
        ]
        places = enumerate(range(self.first_own, len(self.fixed)), 1)
        return *own, *(Parameter(f"weight{k}", axis, "expit") for k, axis in places)

    @property
    def scale(self) -> Parameter:
        """The family's parameter by which the components are put in order."""
        named = {parameter.name: parameter for parameter in self.family.parameters}
        first = min(self.family.parameters, key=lambda parameter: parameter.axis)
        return first if self.known[first.axis] is None else named.get("scale", first)

    def log_weights(self, theta: Theta) -> list[Values]:
        first, *others = logits = theta[self.first_own :]
        rest = special.expit(-first) - sum(map(special.expit, others))
        return [*map(special.log_expit, logits), np.log(rest)]

    def logpdf(self, theta: Theta, y: Values) -> Values:
        return self._weighted(theta, (self.family.logpdf(part, y) for part in self.split(theta)))

    def logcdf(self, theta: Theta, y: Values) -> Values:
        return self._weighted(theta, (self.family.logcdf(part, y) for part in self.split(theta)))

    def logsf(self, theta: Theta, y: Values) -> Values:
        failed = np.exp(self.logcdf(theta, y))
        late = self._weighted(theta, (self.family.logsf(part, y) for part in self.split(theta)))
        return np.where(failed < 0.5, np.log1p(-failed), late)[()]

    def log_hazard(self, theta: Theta, y: Values) -> Values:
        """The log of the components' hazards, weighted by their shares of the survivors.

        Where no survivor is left, it is that of the least of them.
        """
        parts, total = self.split(theta), self.logsf(theta, y)
        own = [self.family.log_hazard(part, y) for part in parts]
        shares = [self.family.logsf(part, y) - total for part in parts]
        terms = (np.where(s == -np.inf, s, h + s) for h, s in zip(own, shares, strict=True))
        return np.where(total == -np.inf, reduce(np.minimum, own), self._weighted(theta, terms))[()]

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        ends = [self.family.at_hazard(part, hazard) for part in self.split(theta)]
        low, high = reduce(np.minimum, ends), reduce(np.maximum, ends)
        return numerical.at_hazard(self, theta, hazard, low, high)

    def mean(self, theta: Theta) -> Values:
        means = map(self.family.mean, self.split(theta))
        if self.log_time:
            return self._weighted(theta, means)
        return sum(np.exp(w) * mean for w, mean in zip(self.log_weights(theta), means, strict=True))

    def populations(self, theta: Theta) -> list[tuple[Values, Distribution]]:
        return list(
            zip(self.log_weights(theta), map(self.family.member, self.split(theta)), strict=True)
        )

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        """Equal components, narrower than the pilot and spread across it."""
        mu, sigma = pilot.theta
        shifts = np.linspace(-1, 0.5, self.count)
        pilots = [pilot._replace(theta=(mu + shift * sigma, sigma / 2)) for shift in shifts]
        parts = [self.family.starts(part, p, self.known)[0] for part in pilots]
        return [self.joined(parts, [0.0] * self.count)]

    def irregularity(self, fixed: Fixed) -> Irregularity | None:
        return Irregularity.PEAKS

    def joined(self, parts: Iterable[Theta], log_weights: Sequence[Values]) -> Theta:
        """θ from the components, and from weights that need not add up to 1."""
        logits = (
            log_weights[k] - reduce(np.logaddexp, [*log_weights[:k], *log_weights[k + 1 :]])
            for k in range(self.count - 1)
        )
        return *(entry for part in parts for entry in part), *logits

    def labelled(self, theta: Theta) -> Theta:
        theta = np.broadcast_arrays(*theta)
        parts = zip(self.split(theta), self.log_weights(theta), strict=True)
        table = np.array([[*part, weight] for part, weight in parts])
        order = np.argsort([self.scale.link(part) for part in table], axis=0)
        table = np.take_along_axis(table, order[:, None], axis=0)
        return self.joined(table[:, :-1], [*table[:, -1]])

    def move(self, origin: Theta, step: Step) -> Theta:
        return self.joined(self.split(super().move(origin, step)), self._log_ratios(origin, step))

    def step_limits(self, origin: Theta) -> dict[int, StepLimits]:
        ratios = enumerate(self._log_ratios(origin, [0.0] * len(origin))[:-1], self.first_own)
        own = {axis: (-EDGE_LOGIT - ratio, EDGE_LOGIT - ratio) for axis, ratio in ratios}
        return super().step_limits(origin) | own

    def terms(self, origin: Theta, step: Step, rows: Observations, order: int) -> Iterable[Values]:
        """The total with weights that do not add up to 1, less the logarithm of their sum."""
        ratios, size = self._log_ratios(origin, step), len(origin)
        own = [{axis: 1.0} for axis in range(self.first_own, size)] + [{}]
        weights: list[Expansion] = [(r, slope, {}) for r, slope in zip(ratios, own, strict=True)]
        components = zip(self.component_terms(origin, step, rows, order), weights, strict=True)
        parts = [(c[0] + w[0], c[1] | w[1], c[2]) for c, w in components]
        totals = zip(log_total(parts, size, order), log_total(weights, size, order), strict=True)
        return [whole - scale for whole, scale in totals]

    def _log_ratios(self, origin: Theta, step: Step) -> list[Values]:
        *others, last = self.log_weights(origin)
        moves = zip(others, step[self.first_own :], strict=True)
        return [*(weight - last + distance for weight, distance in moves), 0.0]

    def _weighted(self, theta: Theta, logs: Iterable[Values]) -> Values:
        return reduce(np.logaddexp, map(np.add, self.log_weights(theta), logs))


# --------------------------------------------------------------------------------------------------
# Maximum likelihood for a mixture.
#
# Its likelihood is unbounded, since a component can shrink onto any one failure. The estimate is
# the highest local maximum, from fixed starts, at which no component has begun to do so.


_COARSE_ROWS = 400  # a longer sample is searched on this many rows, then refined on all
_PEAKS = 4  # the number of maxima kept, for refining and for intervals
_MANY_FAILURES = 10  # a component with this many is no accident, however narrow

_SURE_FAILURES = 15  # with this many in each component, the confidence region is in one piece
_MOST_VALUES = 2**16  # rows times samples at a time, since each start takes a copy of a batch


@dataclass(frozen=True)
class MixtureLikelihood(MaximumLikelihood):
    """The highest local maximum of a mixture at which no component has collapsed."""

    family: Mixed
    inner: MaximumLikelihood = field(kw_only=True)  # for one component

    judges_its_fit = True

    @classmethod
    def around(cls, inner: MaximumLikelihood, count: int) -> MixtureLikelihood:
        model = Mixed(inner.family, inner.fixed, count)
        given = {f"{name}{k + 1}": v for name, v in inner.given.items() for k in range(count)}
        return cls(model, model.fixed, given, inner=inner)

    def describe(self) -> str:
        return self.title

    def solve(self, y: Sample) -> Theta:
        most = max(_MOST_VALUES // y.size, 1)
        if y.batch_shape and y.batch_shape[0] > most:
            pieces = map(y.take, slices(y.batch_shape[0], most))
            return tuple(np.concatenate([self.solve(piece) for piece in pieces], axis=-1))
        best = self.peaks(y)[0]
        return best.unless(~(best.height > self._fewer(y)[1] + 1e-6) | self._too_few_looks(y))

    def solve_near(self, y: Sample, start: Theta) -> Theta:
        """A component that fits within one inspection interval has no best spread; any serves."""
        return nearest_maximum(self.family, self.fixed, y, start, self._sound)

    def starts(self, y: Sample) -> list[Theta]:
        return _stretch_starts(self.family, self.inner, y)

    def peaks(self, y: Sample) -> list[Maximum]:
        """The highest few distinct maxima, from the top down."""
        return self._peaks(y) if y.batch_shape else _remembered_peaks(self, y)

    def _peaks(self, y: Sample) -> list[Maximum]:
        coarse = y
        if not y.batch_shape and y.size > _COARSE_ROWS:
            coarse = coarsened(y, _COARSE_ROWS)
        peaks = _distinct(self.maxima(coarse))
        return peaks if coarse is y else _distinct(self.maxima(y, [p.theta for p in peaks]))

    def maxima(self, y: Sample, starts: Sequence[Theta] | None = None) -> list[Maximum]:
        return multistart(self.family, self.fixed, y, starts or self.starts(y), self._sound)

    def other_peaks(self, y: Sample) -> list[OtherPeak]:
        """The fit with one component fewer, and the lower local maxima.

        If the data allow fewer components, the spare one could be anywhere, so no parameter is
        bounded.
        """
        method, anywhere = self._smaller(), dict.fromkeys(self.free, (-np.inf, np.inf))
        lesser = [OtherPeak(self, peak.theta, {}) for peak in self.peaks(y)[1:]]
        return [OtherPeak(method, method.solve(y), anywhere), *lesser]

    def doubt(self, fit: Fit) -> str:
        fewest = self._failures(fit.y, fit.distribution.theta).min(axis=0)
        if not np.any(fewest < _SURE_FAILURES):
            return ""
        return (
            f"{UNSURE}, since a component has under {_SURE_FAILURES} failures and the likelihood "
            "may have further peaks, so they may be too narrow"
        )

    def cautions(self, fit: Fit) -> list[str]:
        y = fit.y
        count, height = self._fewer(y)
        gain = Likelihood.around(fit.distribution, y, []).value() - height
        # The Bayesian criterion, with the failures as the sample size.
        added = (self.family.count - count) * (len(self.inner.free) + 1)
        needed = added * max(float(np.log(y.failures)), 2) / 2
        if not gain < needed:
            return []
        return [
            say(
                "The data give little support for {} components: they raise the log-likelihood of "
                "{} by {:.2g}, where BIC asks for {:.2g}. {}",
                self.family.count,
                count,
                gain,
                needed,
                self._remedy(),
            )
        ]

    def why_not(self, sample: Sample) -> str:
        if np.isnan(self.inner.solve(self.on_model_scale(sample))[-1]):
            return self.inner.why_not(sample)
        if self._too_few_looks(self.on_model_scale(sample)):
            return say(
                "no failure has a time, and there are fewer inspection times than the {} "
                "parameters, so many mixtures fit equally well. {}",
                len(self.free),
                self._remedy(),
            )
        return say(
            "the data do not support {} components. From every start they merge, or one vanishes "
            "or shrinks onto a few failures or a tie. {}",
            self.family.count,
            self._remedy(),
        )

    def _too_few_looks(self, y: Sample) -> Values:
        """Whether the data show the distribution at fewer times than there are parameters."""
        untimed = np.asarray(y.failed.units == 0)
        if y.truncated or not untimed.any():
            return np.False_
        kinds = y.survived, y.left, y.interval_lower, y.interval_upper
        times = np.sort(join(*(np.where(rows.counts, rows.times, np.inf) for rows in kinds)))
        is_new = np.isfinite(times) & (np.diff(times, prepend=-np.inf) > 0)
        return untimed & (is_new.sum(axis=-1) < len(self.free))

    def _remedy(self) -> str:
        if self.family.count > 2:
            return say("Use `n_components={}`", self.family.count - 1)
        return say(
            "Use a single {} distribution, or `LimitedPopulation` if the failures level off",
            self.inner.family.name,
        )

    def _smaller(self) -> MaximumLikelihood:
        if self.family.count == 2:
            return self.inner
        family = replace(self.family, count=self.family.count - 1)
        return replace(self, family=family, fixed=family.fixed)

    def _fewer(self, y: Sample) -> tuple[Values, Values]:
        """The largest smaller number of components that has a fit, and its log-likelihood."""
        method = self._smaller()
        height = Likelihood.around(Distribution(method.family, method.solve(y)), y, []).value()
        count: Values = self.family.count - 1
        missing: Values = np.isnan(height)
        if isinstance(method, MixtureLikelihood) and missing.any():
            least, lower = method._fewer(y)
            return np.where(missing, least, count), np.where(missing, lower, height)
        return count, np.fmax(height, -np.inf)

    def _failures(self, y: Sample, theta: Theta) -> Array:
        """The failures that each component accounts for, as ``(components, ...)``."""
        model, family = self.family, self.family.family
        columns = Distribution(model, theta).as_column().theta
        failures: Any = 0.0
        for rows in y.observations():
            if rows.kind != "right":
                parts = zip(model.split(columns), model.log_weights(columns), strict=True)
                logs = np.array([family.log_likelihoods(part, rows) + w for part, w in parts])
                failures += total(np.exp(logs - np.logaddexp.reduce(logs)), rows.counts)
        return failures

    def _sound(self, y: Sample, theta: Theta) -> Values:
        """Whether each component accounts for enough failures to be as narrow as it is.

        One with n failures may be 4(n − 1) times as narrow as the widest, by their quartiles.
        """
        model, family, failures = self.family, self.family.family, self._failures(y, theta)
        narrowness: Values = 1.0
        if len(self.inner.free) > 1:
            low, high = (
                np.array([family.at_hazard(part, -np.log1p(-p)) for part in model.split(theta)])
                for p in (0.25, 0.75)
            )
            narrowness = (high - low).max(axis=0) / (high - low)
        return np.all((narrowness <= 4 * (failures - 1)) | (failures >= _MANY_FAILURES), axis=0)


_remembered_peaks = remembered(MixtureLikelihood._peaks, 4)  # Every bound asks again.


def _distinct(maxima: list[Maximum]) -> list[Maximum]:
    """The highest few maxima that differ in height, from the top down."""
    peaks = [highest(maxima)]
    while len(peaks) < _PEAKS and np.any(peaks[-1].height > -np.inf):
        level = peaks[-1].height - 1e-6
        lower = (s._replace(height=np.where(s.height < level, s.height, -np.inf)) for s in maxima)
        peaks.append(highest(lower))
    return peaks


# --------------------------------------------------------------------------------------------------
# Fixed starts for a mixture: the family's fits to stretches of the failures, in order of time.


# A stretch holds the failures between two quantiles of them all. Its entries are those two shares,
# the weight that it gives every other failure, and whether it takes the survivors.
Stretch = tuple[float, float, float, bool]

_CUTS = {2: (0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92), 3: (0.08, 0.25, 0.45, 0.65, 0.85)}
_BLUR = 0.02  # that weight; it gives a spread to a stretch within one inspection interval


def _stretch_starts(model: Mixed, inner: MaximumLikelihood, y: Sample) -> list[Theta]:
    layouts = list(_layouts(model.count))
    stretches = sorted({stretch for layout in layouts for stretch in layout})
    counts = np.array([_counts(y, stretch) for stretch in stretches])
    shape = counts.shape[:-1]
    # A start may ignore the design and truncation, and so be found by the quickest method.
    batch = y.with_blocks([rows._replace(window=None) for rows in y.blocks])._replace(scheme=None)
    if y.batch_shape:
        batch = batch.take(np.indices(shape)[1].ravel())
    theta = np.broadcast_arrays(*inner.solve(batch.with_counts(counts.reshape(-1, y.size))))
    fits = dict(zip(stretches, np.moveaxis(np.reshape(theta, (-1, *shape)), 1, 0), strict=True))
    sizes = dict(zip(stretches, np.log(counts.sum(axis=-1)), strict=True))
    return [model.joined([fits[s] for s in each], [sizes[s] for s in each]) for each in layouts]


def _layouts(count: int) -> Iterator[list[Stretch]]:
    """Yield stretches for the components: one after another, or narrow ones in a wide one."""
    cuts = _CUTS[min(count, 3)]
    for inner_cuts in combinations(cuts, count - 1):
        for blur in (0.0, _BLUR):
            yield [(low, high, blur, high == 1) for low, high in pairwise((0, *inner_cuts, 1))]
    wide = (0.0, 1.0, 0.0, True)
    marks = np.linspace(0, 1, 11 if count == 2 else 6).tolist()
    for ends in combinations(marks, count):
        if count > 2 or round(10 * (ends[1] - ends[0])) in (1, 2, 4, 7):
            yield [wide, *((low, high, 0.0, False) for low, high in pairwise(ends))]
    yield [wide, *((low, high, _BLUR, False) for low, high in pairwise(np.linspace(0, 1, count)))]


def _counts(y: Sample, stretch: Stretch) -> Array:
    """The units of each row that are in the stretch, in the order of `Sample.with_counts`."""
    low, high, blur, with_survivors = stretch
    middles = (y.interval_lower.times + y.interval_upper.times) / 2
    times, counts = np.broadcast_arrays(
        join(y.failed.times, y.left.times, middles),
        join(y.failed.counts, y.left.counts, y.interval_upper.counts),
    )
    order = np.argsort(times, axis=-1, kind="stable")
    after = np.cumsum(np.take_along_axis(counts, order, -1), axis=-1)
    after = np.take_along_axis(after, np.argsort(order, axis=-1), -1)
    ends = low * column(y.failures), high * column(y.failures)
    inside = np.clip(after, *ends) - np.clip(after - counts, *ends)
    inside = np.maximum(np.where(inside > 1e-6 * counts, inside, 0), blur * counts)
    seen, unseen = np.split(inside, [y.failed.size], axis=-1)
    every = join(seen, y.survived.counts * with_survivors, unseen)
    return np.broadcast_to(every, (*y.batch_shape, y.size))


def coarsened(y: Sample, rows: int) -> Sample:
    """One sample with about this many rows of each kind, each standing for its neighbours."""

    def thinned(block: Rows, key: Array) -> Rows:
        if block.size <= rows:
            return block
        order = np.argsort(key, kind="stable")
        # The groups are smallest at both ends, where a small component would show.
        firsts = np.unique(
            (block.size * np.sin(np.arange(rows) * np.pi / 2 / rows) ** 2).astype(int)
        )
        middles = (firsts + np.append(firsts[1:], block.size) - 1) // 2
        counts = np.add.reduceat(block.counts[order], firsts)
        return block.select(order[middles])._replace(counts=counts)

    centres = y.interval_lower.times + y.interval_upper.times
    keys = y.failed.times, y.survived.times, y.left.times, centres, centres
    blocks = [thinned(b, key) if b.size else NO_ROWS for b, key in zip(y.blocks, keys, strict=True)]
    return y.with_blocks(blocks)._replace(scheme=None)
