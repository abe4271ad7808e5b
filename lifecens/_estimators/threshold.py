"""A model with a threshold: the life past a location has a distribution of a log-time family.

θ is the family's two entries, followed by the location. The model speaks of time itself, since an
estimated location may be negative.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lifecens._core.arrays import BLOCK, Array, Values, column, pick, slices
from lifecens._core.data.sample import NO_ROWS, Observations, Rows, Sample
from lifecens._core.errors import say
from lifecens._core.fit import Fit
from lifecens._core.intervals.constraints import EDGE
from lifecens._core.intervals.request import Bounds, Request, from_links, notes
from lifecens._core.methods.likelihood import Likelihood, invert_information, row_scores, total
from lifecens._core.methods.method import MaximumLikelihood, Method
from lifecens._core.models.model import (
    DIFFERENCE,
    Distribution,
    Fixed,
    Irregularity,
    Model,
    Parameter,
    Step,
    Theta,
)
from lifecens._core.models.wrapper import Wrapper
from lifecens._core.numerics.calculus import derivatives, falling_root
from lifecens._core.targets import Named, Target, stacked

LOCATION = Parameter("location", 2)


@dataclass(frozen=True)
class Threshold(Wrapper):
    """A log-time family shifted by a location, before which no unit fails."""

    family: Model  # on log time, with the log of its scale first in θ

    log_time = False

    @property
    def name(self) -> str:
        return f"{self.family.name} threshold"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return *self.family.parameters, LOCATION

    @property
    def fixed(self) -> Fixed:
        return *self.family.fixed, None

    @property
    def components(self) -> Sequence[Model]:
        return (self.family,)

    @property
    def without_threshold(self) -> Model:
        return self.family

    def _past(self, theta: Theta, t: Values) -> tuple[Theta, Values]:
        """The family's θ, and the log of the time past the threshold."""
        return theta[:2], self.family.to_y(t - theta[2])

    def logpdf(self, theta: Theta, y: Values) -> Values:
        own, past = self._past(theta, y)
        return np.where(past == -np.inf, past, self.family.logpdf(own, past) - past)[()]

    def logsf(self, theta: Theta, y: Values) -> Values:
        return self.family.logsf(*self._past(theta, y))

    def logcdf(self, theta: Theta, y: Values) -> Values:
        return self.family.logcdf(*self._past(theta, y))

    def z(self, theta: Theta, y: Values) -> Values:
        return self.family.z(*self._past(theta, y))

    def log_hazard(self, theta: Theta, y: Values) -> Values:
        return np.where(y < theta[2], -np.inf, self.family.log_hazard(*self._past(theta, y)))[()]

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        return theta[2] + np.exp(self.family.at_hazard(theta[:2], hazard))

    def mean(self, theta: Theta) -> Values:
        return theta[2] + np.exp(self.family.mean(theta[:2]))

    def freeze(self, theta: Theta) -> Any:
        frozen = self.family.freeze(theta[:2])
        return frozen.dist(*frozen.args, **frozen.kwds, loc=theta[2])

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        """Refuse, since a search from any start would run into the pole at the first failure."""
        raise ValueError(
            f"A {self.name} model cannot be used here. Leave location at 0, and subtract a known "
            "threshold from the times"
        )

    def floor(self, fixed: Fixed) -> float:
        return -np.inf if fixed[2] is None else fixed[2]

    def irregularity(self, fixed: Fixed) -> Irregularity | None:
        return Irregularity.POLE if fixed[2] is None else None

    def greatest(self, parameter: Parameter, sample: Sample) -> Values:
        return sample.first_failed() if parameter == LOCATION else np.inf

    def own_units(self, origin: Theta) -> Sequence[Values]:
        return [np.exp(origin[0]) * self.family.units(origin[:2])[0]]

    def terms(self, origin: Theta, step: Step, rows: Observations, order: int) -> Iterable[Values]:
        """Differentiate numerically, narrowing the location's difference for rows near it."""
        upper = None if rows.upper is None else rows.upper - origin[2]
        rows, origin = rows._replace(y=rows.y - origin[2], upper=upper), (*origin[:2], 0.0)
        if not order:
            return super().terms(origin, step, rows, order)
        spread, _, unit = self.units(origin)
        distance = abs(rows.y - unit * step[2])
        if upper is not None:
            distance = np.minimum(distance, abs(upper - unit * step[2]))
        sizes = [*self.sizes(step)[:2], distance * np.minimum(spread, 1) / unit]
        return derivatives(
            lambda steps: self.log_likelihoods(self.move(origin, steps), rows),
            step,
            [DIFFERENCE * size for size in sizes],
            max(map(np.ndim, (*origin, *step, rows.y))),
            order,
        )

    def _log_between(self, theta: Theta, low: Values, high: Values) -> Values:
        (own, start), (_, end) = self._past(theta, low), self._past(theta, high)
        between = self.family._log_between(own, start, end)
        return np.where(start == -np.inf, self.family.logcdf(own, end), between)


# --------------------------------------------------------------------------------------------------
# The profile likelihood of a threshold, and its interior maxima.
#
# At a given threshold the rest is an ordinary fit of the family, which we call a *slice*. The
# profile is followed in u, the log of the gap from the threshold up to the first failure, so u runs
# from −∞ at that failure to +∞ where the threshold is infinitely early.


FARTHEST = 1e4  # the widest gap, in ranges of the data; there the family has reached its limit
_NEAREST = 1e-6  # the narrowest, as a share of the first spacing
_POINTS = 64
_REFINEMENTS = 6  # of a replicate's maximum, which nearly always needs one or two
_NOISE = 2e-10  # a slope per failure that rounding may cause


def without_threshold(method: Method) -> MaximumLikelihood:
    """Maximum likelihood for the same family and fixed values, without the location."""
    assert isinstance(method.family, Threshold)
    given = {name: value for name, value in method.given.items() if name != "location"}
    return MaximumLikelihood(method.family.family, method.fixed[:2], given)


def _past_threshold(y: Sample) -> Sample:
    """Restate the rows whose log time is −∞, because they reach back to the threshold.

    Such survivors are dropped, and such intervals become left-censored.
    """
    failed, survived, left, lower, upper = y.blocks
    if (idle := survived.times == -np.inf).any():
        survived = _counted(survived, ~idle)
    if (early := lower.times == -np.inf).any():
        left = left.plus(_counted(upper, early))
        upper, lower = _counted(upper, ~early), _counted(lower, ~early)
        lower = lower._replace(times=np.where(early, upper.times - 1, lower.times))
    return Sample(failed, survived, left, lower, upper)


def _counted(rows: Rows, kept: Array) -> Rows:
    if kept.ndim == 1:
        return rows.select(kept) if kept.any() else NO_ROWS
    return rows._replace(times=np.where(kept, rows.times, 0), counts=rows.counts * kept)


class Slices(NamedTuple):
    """Fits at given thresholds, each in a unit of time of its own."""

    likelihood: Likelihood  # around the best fit of each
    log_unit: Array
    location: Array
    value: Array  # the log-likelihood, but for a constant of each sample
    slope: Array  # its derivative by u

    def theta(self, own: Theta) -> Theta:
        """The model's θ, from the family's in the unit of each slice."""
        return own[0] + self.log_unit, own[1], self.location

    @property
    def best_theta(self) -> Array:
        return np.array(np.broadcast_arrays(*self.theta(self.likelihood.origin.theta)))


class Scan(NamedTuple):
    """The profile on a grid: a row per sample."""

    u: Array
    value: Array
    slope: Array


class Profile:
    """The profile likelihood of the threshold, for a batch. One sample is a batch of one."""

    def __init__(self, method: Method, y: Sample) -> None:
        own, self.shape = without_threshold(method), y.batch_shape
        self.method = replace(own, family=own.family.for_search(own.fixed))
        zero = np.zeros(y.batch_shape or 1)
        self.first, self.failures = zero + y.first_failed(), zero + y.failures
        y = y._replace(scheme=None)
        if not y.batch_shape:  # units often share a time, and every slice sums over all rows
            y = y.merged()
        self.y = y = y.map_times(lambda t: t - column(y.first_failed()))
        self.span = zero + np.max([zero + rows.latest() for rows in y.blocks], axis=0)
        if (log_scale := self.method.fixed[0]) is not None:
            self.span += np.exp(log_scale)
        later = (r._replace(times=np.where(r.times > 0, r.times, np.inf)) for r in y.blocks)
        spacing = np.min([self.span / self.failures, *(zero + r.earliest() for r in later)], axis=0)
        self.nearest = np.maximum(_NEAREST * spacing, 4 * np.spacing(abs(self.first)))

    def at(self, u: Array, which: Array) -> Slices:
        """The slices of the samples ``which``."""
        gap, scale_free = np.exp(u), self.method.fixed[0] is None
        log_unit = u if scale_free else 0 * u  # in units of the gap, far slices keep their digits
        shift = column(u - log_unit)
        y = self.y.take(which).map_times(lambda t: np.log1p(np.maximum(t / column(gap), -1)))
        y = _past_threshold(y).map_times(lambda x: x + shift)
        best = Distribution(self.method.family, self.method.solve(y))
        likelihood = Likelihood.around(best, y, self.method.free)
        family, theta = best.as_column()
        value, slope = 0 * u, 0 * u
        for rows in likelihood.rows:
            # The slope is that at fixed θ, since θ is at a maximum. A row's y moves by `pull`. What
            # all rows share adds nothing if the scale is free, and is left out so as not to cancel.
            terms, scores = row_scores(best, rows)
            end = rows.y if rows.upper is None else rows.upper
            pull = np.expm1(shift - end)
            change = -scores[0] / family.units(theta)[0] * (pull + (not scale_free))
            if rows.kind == "failed":
                terms = terms - rows.y - column(log_unit - np.log(pick(self.span, which)))
                change -= 1 + pull
            elif rows.kind == "interval":
                density = np.exp(family.logpdf(theta, rows.y) - terms)
                change -= density * (np.expm1(shift - rows.y) - pull)
            value, slope = value + total(terms, rows.counts), slope + total(change, rows.counts)
        return Slices(likelihood, log_unit, self.first[which] - gap, value, slope)

    def heights(self, u: Array, which: Array) -> Array:
        """The values and the slopes, worked out a few slices at a time."""
        flat, samples = (array.ravel() for array in np.broadcast_arrays(u, which.astype(int)))
        parts = [self.at(flat[part], samples[part])[-2:] for part in self.pieces(len(flat))]
        return np.concatenate([np.empty((2, 0)), *parts], axis=1).reshape(2, *u.shape)

    def pieces(self, count: int) -> list[slice]:
        return slices(count, BLOCK // max(self.y.size, 1))

    def noise(self, u: Array) -> Array:
        """The slope that rounding alone may cause on a grid. It grows with the gap."""
        return column(_NOISE * self.failures) * (1 + np.exp(u) / column(50 * self.span))

    def scan(self) -> Scan:
        """Evaluate the profile on a grid of u, as ``(samples, points)``.

        Where the slope turns back just short of 0 on the grid, a point moves to that turn. So a
        maximum shows as a change of sign even if a minimum lies right beside it.
        """
        from scipy.optimize import elementwise  # slow to load, and most workers never need it

        u = np.linspace(np.log(self.nearest), np.log(FARTHEST * self.span), _POINTS, axis=-1)
        value, slope = self.heights(u, np.arange(len(u))[:, None])
        sign = np.sign(slope[:, 1:-1])
        before, here, after = sign * [slope[:, :-2], slope[:, 1:-1], slope[:, 2:]]
        turns = (here < before) & (here < after) & (2 * here < before + after - here)
        which, at = np.nonzero(turns & (here > self.noise(u)[:, 1:-1]))
        if len(which):
            turn = elementwise.find_minimum(
                lambda u, which, sign: sign * self.heights(u, which)[1],
                (u[which, at], u[which, at + 1], u[which, at + 2]),
                args=(which, sign[which, at]),
                tolerances={"xatol": 1e-4},
            )
            moved = which, at + 1
            u[moved] = np.where(np.isnan(turn.x), u[moved], turn.x)
            value[moved], slope[moved] = self.heights(u[moved], which)
        return Scan(u, value, slope)

    def crossing(self, low: Array, high: Array, which: Array, level: Values = None) -> Array:
        """The u between two others at which the value has this level, or else the slope is 0."""
        from scipy.optimize import elementwise

        if not len(which):
            return low
        row, level = (1, 0 * low) if level is None else (0, level)
        return elementwise.find_root(
            lambda u, which, level: self.heights(u, which)[row] - level,
            (low, high),
            args=(which, level),
            tolerances={"xatol": 1e-7 if row == 0 else 1e-11, "xrtol": 0},
        ).x

    def peaks(self, scan: Scan) -> Array:
        """The u of each sample's highest interior maximum, or NaN.

        It must be higher than the ends of the profile, except for the pole that a failure seen at
        the first time makes there.
        """
        signs = np.sign(scan.slope) * (abs(scan.slope) > self.noise(scan.u))
        which, at = np.nonzero(np.diff(signs) == -2)
        u = self.crossing(scan.u[which, at], scan.u[which, at + 1], which)
        places, values = np.full(scan.u.shape, np.nan), np.full(scan.u.shape, -np.inf)
        places[which, at], values[which, at] = u, np.fmax(self.heights(u, which)[0], -np.inf)
        best = places[np.arange(len(places)), values.argmax(axis=1)]
        ends = np.fmax(scan.value[:, -1], np.where(self.has_pole, -np.inf, scan.value[:, 0]))
        return np.where(ends > values.max(axis=1), np.nan, best)

    @property
    def has_pole(self) -> Values:
        return (self.y.failed.earliest() == 0) & (self.method.fixed[1] is None)

    def maximum(self) -> Theta:
        best = self.at(self.peaks(self.scan()), np.arange(len(self.first)))
        return tuple(entry.reshape(self.shape)[()] for entry in best.best_theta)

    def nearest_maximum(self, location: float) -> Theta:
        """Roughly, the first maximum of each profile on the way up from this threshold.

        θ is infinite where the profile rises to the limiting family. It is NaN where the way ends
        at the first failure, since it may have stepped over a narrow peak.
        """
        ends = np.log(self.nearest), np.log(FARTHEST * self.span)
        u = np.log(np.maximum(self.first - location, self.nearest))
        going = np.arange(len(u))
        here, stride = np.array([u, *self.heights(u, going)]), 1.0
        there, way = here.copy(), np.sign(here[2])
        while len(going):
            here[:, going] = there[:, going]
            u = np.clip(there[0] + stride * way, *ends)
            there[:, going] = u[going], *self.heights(u[going], going)
            turned = way * there[2] < -self.noise(column(there[0]))[:, 0]
            rising = ~turned & (u > ends[0]) & (u < ends[1]) & ~np.isnan(there[2])
            going, stride = going[rising[going] & (way[going] != 0)], 1.5 * stride
        theta = np.tile(np.where(~turned & (there[0] == ends[1]), np.inf, np.nan), (3, 1))
        low, high = np.where(way > 0, [here, there], [there, here])
        going = np.flatnonzero(turned)
        for _ in range(_REFINEMENTS):
            if not len(going):
                break
            u = _cubic_peak(low[:, going], high[:, going])
            found, (width, _, fall) = self.at(u, going), (high - low)[:, going]
            theta[:, going], point = found.best_theta, np.array([u, found.value, found.slope])
            for end, side in (low, found.slope > 0), (high, found.slope <= 0):
                end[:, going[side]] = point[:, side]
            going = going[found.slope**2 * width > -1e-4 * fall]  # over 1% of a standard error away
        return tuple(theta)


def _cubic_peak(low: Array, high: Array) -> Array:
    """The top of the cubic through two points, each with its value and slope."""
    bulge = 6 * (high[1] - low[1]) / (high[0] - low[0]) - 3 * (low[2] + high[2])
    rise = high[2] - low[2] + bulge
    share = 2 * low[2] / (np.sqrt(rise * rise + 4 * bulge * low[2]) - rise)
    return low[0] + np.nan_to_num(share, nan=0.5).clip(0.01, 0.99) * (high[0] - low[0])


# --------------------------------------------------------------------------------------------------
# Maximum likelihood for a model with a threshold, known or estimated.


# What each family becomes as its threshold runs to minus infinity.
_LIMITS = {"Weibull": "Gumbel", "loglogistic": "Logistic", "lognormal": "Normal", "gamma": "Normal"}
_KNOWN = say("give `location` a number, such as 0")


@dataclass(frozen=True)
class ThresholdLikelihood(MaximumLikelihood):
    """Maximum likelihood with a threshold. An estimated one is a local maximum of its profile."""

    def solve(self, y: Sample) -> Theta:
        if self.past_threshold is not None:
            return self.estimate(y).theta
        if y.truncated:
            raise ValueError(
                say(
                    "A threshold cannot be estimated from data with entry ages or horizons; give "
                    "`location` a number"
                )
            )
        return Profile(self, y).maximum()

    def solve_near(self, y: Sample, start: Theta) -> Theta | None:
        return None if y.truncated else Profile(self, y).nearest_maximum(start[2])

    def likelihood_ratio(self, request: Request) -> Bounds:
        fit, targets, level, *_ = request
        links, remarks = _threshold_ranges(fit, targets, -float(special.ndtri(level.tail)))
        return from_links(fit, targets, links), notes(*remarks)

    def check_wald(self, targets: list[Target]) -> None:
        raise ValueError(
            say(
                "An estimated threshold is not a regular parameter, so Wald intervals are not "
                "valid, and may put it past the first failure. Use `method='auto'`"
            )
        )

    def why_not(self, sample: Sample) -> str:
        own = without_threshold(self)
        profile = Profile(self, sample)
        u, values, slopes = profile.scan()
        if np.isnan(values).all():  # no threshold helps
            if profile.span[0] == 0 and sample.failed.size:
                return say(
                    "no unit outlived the first failure, so the data show no spread; {}", _KNOWN
                )
            start = min(rows.earliest() for rows in sample.blocks)
            return own.why_not(sample if start > 0 else sample.map_times(lambda t: t - start + 1))
        name = own.family.name
        flat = abs(slopes) <= profile.noise(u)
        values, slopes, flat = (row[~np.isnan(values)] for row in (values, slopes, flat))
        rising = values[-1] > values[len(values) * 3 // 4] + 1e-7 or slopes[-1] > 1e-7
        if rising and (profile.has_pole or values[-1] > values[0]):
            return say(
                "the fit keeps improving as the threshold runs to minus infinity (followed to "
                "{:,.0f} times the range of the data). Use `{}MLE()`, which is that limit, or {}",
                FARTHEST,
                _LIMITS[name],
                _KNOWN,
            )
        if flat[values > values.max() - 1e-6].any():
            return say(
                "the data fit a whole range of thresholds equally well, so they do not locate it. "
                "Inspect at more times, or {}",
                _KNOWN,
            )
        spaced = profile.has_pole and len(np.unique(sample.failed.times)) >= len(self.free)
        remedy = (
            say("Use `MPS({}MLE(location=None))`, or", name.capitalize()) if spaced else "Instead,"
        )
        return say(
            "the fit keeps improving as the threshold runs up to the first failure, at {:.10g}, "
            "so there is no maximum before it. {} {}",
            sample.first_failed(),
            remedy,
            _KNOWN,
        )


def likelihood_with(family: Model, location: Any, **settings: Any) -> MaximumLikelihood:
    """Maximum likelihood for a log-time family that starts at ``location``."""
    if type(location) is not int and location is not None:  # the default skips the check's cost
        location = LOCATION.fixed_at(location)
    if location == 0:
        return MaximumLikelihood.of(family, **settings)
    method = ThresholdLikelihood.of(Threshold(family), location=location, **settings)
    return method if location is None else replace(method, past_threshold=without_threshold(method))


# --------------------------------------------------------------------------------------------------
# Likelihood-ratio bounds for a model whose threshold is estimated.
#
# The likelihood has a pole at the first failure, which would draw in a search for constrained
# maxima, and it may level off as the threshold runs to minus infinity. But at each threshold the
# confidence region is that of an ordinary fit. So the region is taken slice by slice, over the
# thresholds whose profile is high enough, and each bound is the extreme of its target over the rims
# of the slices.


_SLICES, _ANGLES = 17, 12  # the grid on which every target is tried
_ZOOMS = 6  # each halves the grid around one bound; the error falls with its square
_AROUND = np.indices((3, 3)).reshape(2, -1) - 1


class Region:
    """The parameters whose log-likelihood is within ``drop`` of the maximum, for each sample."""

    def __init__(self, fit: Fit, drop: float) -> None:
        self.family, self.drop = fit.method.family, drop
        self.profile = profile = Profile(fit.method, fit.y)
        self.samples = samples = np.arange(len(profile.first))
        peak = np.log(profile.first - fit.distribution.theta[2])
        self.cut = profile.heights(peak, samples)[0] - drop
        u, value, _ = profile.scan()
        # Past its lowest point before the first failure, the profile only climbs the pole.
        valley = np.where(u < column(peak), np.fmin(value, np.inf), np.inf).argmin(axis=1)
        inside = (value >= column(self.cut)) & (u >= column(u[samples, valley]))
        near = np.minimum(peak, np.where(inside, u, np.inf).min(axis=1))
        far = np.maximum(peak, np.where(inside, u, -np.inf).max(axis=1))
        outside = value < column(self.cut)
        before = np.where(outside & (u < column(near)), u, -np.inf).max(axis=1)
        before = np.where(inside[samples, valley], -np.inf, before)
        after = np.where(outside & (u > column(far)), u, np.inf).min(axis=1)
        self.reaches_first, self.reaches_limit = before == -np.inf, after == np.inf
        self.near, self.far = near, far
        for end, beyond in ((near, before), (far, after)):
            closed = np.flatnonzero(np.isfinite(beyond))
            bracket = np.sort([end[closed], beyond[closed]], axis=0)
            end[closed] = profile.crossing(bracket[0], bracket[1], closed, self.cut[closed])

    def rim(self, depth: Array, angle: Array, which: Array) -> Distribution:
        """Points on the boundary. ``depth`` runs from 0 at the latest threshold to π."""
        parts = (self._rim(depth[p], angle[p], which[p]) for p in self.profile.pieces(len(which)))
        return Distribution(self.family, tuple(np.concatenate(list(parts), axis=1)))

    def _rim(self, depth: Array, angle: Array, which: Array) -> Array:
        u = self.near[which] + (self.far - self.near)[which] * np.sin(depth / 2) ** 2
        _, once, each = np.unique(u + 1j * which, return_index=True, return_inverse=True)
        likelihood, *rest = self.profile.at(u[once], which[once])
        fits = Slices(likelihood.take(each), *(array[each] for array in rest))
        drop = np.clip(fits.value - self.cut[which], 0, self.drop)
        own = fits.likelihood.origin
        if likelihood.free:
            top = likelihood.at_origin()
            own = _along_rays(fits.likelihood, top.value[each], top.information[each], angle, drop)
        *theta, location = fits.theta(own.theta)
        at_first = self.reaches_first[which] & (depth == 0)
        location = np.where(at_first, self.profile.first[which], location)
        return np.array(np.broadcast_arrays(*theta, location))

    def ranges(self, targets: list[Target]) -> Array:
        """The lowest and highest link of each target: ``(targets, samples, 2)``."""
        count, steps = len(self.samples), np.array([np.pi / (_SLICES - 1), 2 * np.pi / _ANGLES])
        grid = steps[:, None] * np.indices((_SLICES, _ANGLES)).reshape(2, -1)
        depth, angle = np.tile(grid, count)
        rim = self.rim(depth, angle, self.samples.repeat(grid.shape[1]))
        coarse = np.array([target._link(rim) for target in targets])
        coarse = coarse.reshape(len(targets), count, -1)
        kind, which, side = np.indices((len(targets), count, 2)).reshape(3, -1)
        sign, bounds = 2.0 * side - 1, np.arange(len(side))
        outward = np.fmax(column(sign) * coarse[kind, which], -np.inf)
        best, place = outward.max(axis=1), grid[:, outward.argmax(axis=1)]
        # A closed end of the region is one point, so the slice next to it must choose the angle.
        rings, ring = outward.reshape(-1, _SLICES, _ANGLES), outward.argmax(axis=1) // _ANGLES
        closed = (ring == 0) & ~self.reaches_first[which]
        closed |= (ring == _SLICES - 1) & ~self.reaches_limit[which]
        beside = rings[bounds, ring.clip(1, _SLICES - 2)].argmax(axis=1)
        place[1] = np.where(closed, steps[1] * beside, place[1])
        groups, links = stacked(targets, kind.repeat(9)), np.empty(9 * len(side))
        for zoom in range(_ZOOMS):
            trials = place[..., None] + (steps[:, None] * _AROUND / 2 ** (zoom + 1))[:, None]
            rim = self.rim(trials[0].clip(0, np.pi).ravel(), trials[1].ravel(), which.repeat(9))
            for target, chosen in groups:
                links[chosen] = target._link(rim.take(chosen))
            outward = np.fmax(column(sign) * links.reshape(-1, 9), -np.inf)
            best, place = (
                np.maximum(best, outward.max(axis=1)),
                trials[:, bounds, outward.argmax(1)],
            )
        # On the way to the limiting family, every parameter runs off to an end of its range.
        last = coarse.reshape(len(targets), count, _SLICES, _ANGLES).mean(axis=-1)[kind, which]
        named = np.array([isinstance(target, Named) for target in targets])[kind]
        runaway = named & self.reaches_limit[which] & (sign * (last[:, -1] - last[:, -3]) > 0)
        return (sign * np.where(runaway, np.inf, best)).reshape(len(targets), count, 2)


def _along_rays(
    likelihood: Likelihood, top: Array, information: Array, angle: Array, drop: Array
) -> Distribution:
    """Where each likelihood has fallen by ``drop``, on a ray that its covariance has whitened."""
    size = len(likelihood.free)
    covariance = invert_information(information, range(size), size)
    first = np.sqrt(covariance[:, 0, 0])
    ray = [first * np.sign(np.cos(angle))]
    if size == 2:
        lean = covariance[:, 0, 1] / first
        rest = np.sqrt(covariance[:, 1, 1] - lean**2)
        ray = [first * np.cos(angle), lean * np.cos(angle) + rest * np.sin(angle)]
    wanted = np.sqrt(2 * drop)

    def margin(radius: Array) -> tuple[Array, Array]:
        """On the scale of the root deviance, which is nearly linear in the radius."""
        heights = likelihood.heights(np.array(ray)[:, None] * [radius, (1 - 1e-4) * radius])
        root, nearer = np.sqrt(2 * np.maximum(top - heights, 0))
        return wanted - root, (nearer - root) / (1e-4 * radius)

    limit = np.where(likelihood.moves_spread & (ray[-1] > 0), (1 - EDGE) / ray[-1], np.inf)
    close = wanted < 1e-3  # so close that the likelihood is a parabola
    start = np.where(close | np.isnan(ray[-1]), np.nan, np.minimum(wanted, limit / 2))
    radius = np.where(close, wanted, falling_root(margin, start, 0.0, limit, tolerance=1e-4))
    return likelihood.distribution([radius * r for r in ray])


def _threshold_ranges(fit: Fit, targets: list[Target], z: float) -> tuple[Array, list[str]]:
    """The lowest and highest link of each target, for a fit or a batch; and notes."""
    shape = np.shape(fit.distribution.found)
    most = max(BLOCK // (_SLICES * _ANGLES + 18 * len(targets)), 1)
    regions = [Region(piece, z * z / 2) for piece in fit.pieces(most)]
    links = np.concatenate([region.ranges(targets) for region in regions], axis=1)
    remarks = []
    shapes = [
        p.value(fit.distribution.theta) for p in fit.method.family.parameters if p.name == "shape"
    ]
    if np.any(np.array(shapes) <= 2):  # the information about the threshold is infinite
        remarks.append("rough, since a threshold is not regular at a shape of 2 or less")
    elif any(region.reaches_first.any() for region in regions):
        remarks.append(
            "rough, since the threshold may be at the first failure, where it is not regular"
        )
    if any(region.reaches_limit.any() for region in regions):
        remarks.append("the data do not bound the threshold from below")
    return links.reshape(len(targets), *shape, 2), remarks
