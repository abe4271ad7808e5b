"""Both profile-likelihood bounds of many targets, for a maximum likelihood fit or a batch."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import cached_property, partial
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
import scipy

from lifecens._core.arrays import BLOCK, Array, Values, everywhere, nowhere, pick, slices
from lifecens._core.data.sample import Sample, remembered
from lifecens._core.intervals.band import FEWEST_IN_BAND, Band, sides_of
from lifecens._core.intervals.barrier import barrier_extreme
from lifecens._core.intervals.constraints import EDGE, Curves, Planes, admitted
from lifecens._core.intervals.correction import Canonical, Term
from lifecens._core.intervals.search import (
    BRISK,
    NEARBY,
    PATIENT,
    Correction,
    Effort,
    Found,
    Problems,
    outermost_crossing,
    search,
)
from lifecens._core.methods.likelihood import Likelihood, invert_information
from lifecens._core.methods.method import OtherPeak
from lifecens._core.numerics import newton
from lifecens._core.numerics.condensed import CUTS, Condensed
from lifecens._core.numerics.newton import Surface
from lifecens._core.parallel import Workers, each_of
from lifecens._core.targets import Hazard, Named, Target

if TYPE_CHECKING:
    from lifecens._core.fit import Fit

_PIECE = 30_000  # rows × targets of one search
_FEW_TARGETS = 20  # with fewer in one search, the cost of its calls outweighs the arithmetic
_LITTLE_BAND = 1500  # rows × targets, up to which one full search is quicker than three short ones
_FEW_FAILURES = 20  # with more, the confidence region is too small for a target to turn round in

_FEW_TIMES = 1  # failures with a known time, up to which r* alone misses too often
_RESTARTS = 3  # further searches for a bound that may lie on another branch of the region

_SLICES = np.array([-4.5, -3, -2, -1.4, -0.7, 0.7, 1.4, 2, 3, 4.5])  # as steps from the estimate

# Builds the correction from the fit, its likelihood, and the observed information.
Corrector = Callable[["Fit", Likelihood, Array], Correction]


class Ranges(NamedTuple):
    """The lower and upper bounds of several targets, on their link scales."""

    links: Array  # (targets, ..., 2)
    uncorrected: bool  # whether some bound is a plain one, although a correction was asked for

    @classmethod
    def of(cls, found: Found, targets: int) -> Ranges:
        return cls(found.links.reshape(targets, -1, 2), bool(found.uncorrected.any()))


def ranges(
    fit: Fit, targets: list[Target], z: float, correct: Corrector | None, alone: bool = True
) -> Ranges:
    """The links at which the signed root of the deviance, corrected if asked, is ±z.

    Corrected ranges that will be widened to the plain ones do not stand ``alone``.
    """
    shape = np.shape(fit.distribution.found)
    most = max(2 * BLOCK // ((fit.sample.size + 16) * len(targets)), 1)
    if shape and shape[0] > most:  # each bound takes its own copy of its sample's rows
        pieces = (
            ranges(fit.take(part), [target._take(part) for target in targets], z, correct, alone)
            for part in slices(shape[0], most)
        )
        parts, uncorrected = zip(*pieces, strict=True)
        return Ranges(np.concatenate(parts, axis=1), any(uncorrected))
    profile = fit.method.likelihood.profile(fit, z, correct) or Profile(fit, z, correct)
    profile.alone = alone
    if shape or fit.method.family.location_scale(fit.distribution.theta) is not None:
        links, missed = profile.ranges(targets)
    else:  # Even one bound may then take many searches, and nobody can tell how many.
        with Workers().bar(None, "stages") as bar:
            profile.advance = bar.update
            links, missed = profile.ranges(targets)
    other_peaks = fit.method.likelihood.other_peaks(profile.y)
    for peak in other_peaks:
        other = fit._replace(method=peak.method, distribution=peak.distribution)
        # A lower peak has used up part of the allowed deviance. The rest sets the size of the
        # confidence region around it.
        spare = z * z - 2 * (_height(fit) - _height(other))
        if len(near := np.flatnonzero(spare > 0)):
            other, goal = other.take(near) if shape else other, np.sqrt(pick(spare, near))
            found = _around_peak(other, peak, [t._take(near) for t in targets], goal, correct)
            missed |= _widen(links, near, found) and correct is not None
    return Ranges(links.reshape(len(targets), *shape, 2), missed)


def has_few_times(sample: Sample) -> Values:
    """Whether the failures were mostly found by inspection, with few or none timed."""
    timed = sample.failed.units
    return (timed <= _FEW_TIMES) & (timed < sample.failures) & (sample.design is None)


def _height(fit: Fit) -> Values:
    """The log-likelihood of y at the estimate."""
    return Likelihood.around(fit.distribution, fit.y, []).value()


def _around_peak(
    fit: Fit, peak: OtherPeak, targets: list[Target], goal: Values, correct: Corrector | None
) -> Array:
    """The ranges ``(targets, samples, 2)`` within the region around a secondary maximum."""
    links = np.empty((len(targets), np.size(goal), 2))
    searched = []
    for index, target in enumerate(targets):
        if isinstance(target, Named) and target.parameter.axis in peak.links:
            links[index] = peak.links[target.parameter.axis]
        else:
            searched.append(index)
    if searched:
        profile = Profile(fit, goal, correct if fit.method.equivariant else None)
        profile.leave_uncorrected(np.reshape(goal < 1, np.shape(fit.distribution.found)))
        links[searched] = profile.ranges([targets[i] for i in searched]).links
    return links


def _widen(links: Array, samples: Array, others: Array) -> bool:
    """Widen ``links`` in place to cover ``others``; return whether a finite bound moved."""
    further = (others - links[:, samples]) * [-1, 1] > 0
    links[:, samples] = np.where(further, others, links[:, samples])
    return bool((further & np.isfinite(others)).any())


def _keep_outermost(problems: Problems, part: Found, which: Array, found: Found) -> None:
    """Put the results for these problems into ``found``, where they reach further out."""
    outward = np.nan_to_num(problems.side[which] * part.links, nan=-np.inf, posinf=np.inf)
    first = found.links[which] == problems.centre[which]
    if not first.all():  # A restart that loses its way does not show that there is no bound.
        outward = np.where(first | (outward < np.inf), outward, -np.inf)
    best = np.full(len(problems.side), -np.inf)
    np.maximum.at(best, which, outward)
    further = first | (outward > (problems.side * found.links)[which])
    found.keep(which, part, further & (outward == best[which]))


class _Slice(NamedTuple):
    """A likelihood in which the solver leaves one coordinate of each problem as it is."""

    likelihood: Likelihood
    held: Array  # (coordinates, problems)

    def at(self, point: Sequence[Values]) -> Surface:
        _, value, gradient, hessian = self.likelihood.at(point)
        still = self.held[:, None] | self.held
        bends = np.where(still, -np.eye(len(point))[..., None], hessian)
        return Surface(point, value, [*np.where(self.held, 0, gradient)], [*bends])

    def reach(self, point: Sequence[Values]) -> Sequence[Values]:
        return self.likelihood.reach(point)

    def admit(self, here: Surface, moves: list[Values]) -> tuple[list[Values], Values]:
        return admitted(self.likelihood, here, moves)

    def take(self, problems: Array) -> _Slice:
        return _Slice(self.likelihood.take(problems), self.held[:, problems])


class Profile:
    """The likelihood, covariance and correction that all searches on one fit share."""

    curves: type[Curves] = Curves  # the surfaces of targets that are not constant on planes
    alone = True  # If not, plain bounds on other branches of the region are left to another search.

    def __init__(self, fit: Fit, z: Values, correct: Corrector | None) -> None:
        y, free = fit.y, fit.method.free
        self.fit, self.y, self.z, self.samples = fit, y, z, np.size(fit.distribution.found)
        self.likelihood, self.correct = Likelihood.around(fit.distribution, y, free), correct
        peak = self.likelihood.at_origin()
        self.top = peak.value
        self.advance: Callable[[], Any] = lambda: None  # called after each stage of the work
        self.correction = correct and correct(fit, self.likelihood, peak.information)
        if self.likelihood.step_limits():
            self._leave_edge(np.array(peak.point))
            peak = self.likelihood.at_origin()
        self.height, self.information = peak.value, peak.information
        covariance = invert_information(peak.information, range(len(free)), len(free))
        self.covariance = covariance.reshape(-1, len(free), len(free))
        self.wide = np.full(self.samples, y.failed.units + y.interval_upper.units < _FEW_FAILURES)
        # A correction above this size may not be monotone. That happens sooner where hardly any
        # failure has an exact time, and where a small truncated sample's likelihood levels off.
        tame = np.where(has_few_times(fit.sample), 0.6, 1.5)
        self.tame_shift = np.where(self.wide & y.truncated, 0.25, tame)
        self.levels_off = bool(fit.method.family.step_limits(fit.distribution.theta))

    def _leave_edge(self, origin: Array) -> None:
        """An estimate at a limit of the model has no correction; its searches start at the edge."""
        inside = self.likelihood.within_limits(origin)
        self.likelihood = self.likelihood._replace(origin=self.likelihood.distribution([*inside]))
        self.leave_uncorrected(inside.any(axis=0))

    def leave_uncorrected(self, samples: Values) -> None:
        if isinstance(self.correction, Canonical):
            scale = np.where(samples, np.nan, self.correction.log_scale)[()]
            self.correction = self.correction._replace(log_scale=scale)

    def ranges(self, targets: list[Target]) -> Ranges:
        """Both bounds of each target, as ``(targets, samples, 2)`` even for one sample."""
        if is_long(self.fit, len(targets)):
            for short in self.shortened():
                profile = copy(self)
                profile.likelihood, profile.correction = short.likelihood, short.correction
                profile.top = self.top + short.error
                found = profile._all(targets)
                if short.holds_at(found.points, np.min(self.z)):
                    return Ranges.of(found, len(targets))
        return Ranges.of(self._all(targets), len(targets))

    def shortened(self) -> Iterator[Shortened]:
        return shortened(self.likelihood, self.correction, self.height)

    def _all(self, targets: list[Target]) -> Found:
        """Find the bounds, with a problem for each target, sample and side, in that order."""
        count, family = 2 * self.samples * len(targets), self.likelihood.origin.family
        flat = np.array([target._form(family) is not None for target in targets])
        if everywhere(flat):
            return self._of_kind(Planes, targets)
        found = Found.empty(len(self.likelihood.free), count)
        for kind, chosen in (Planes, flat), (self.curves, ~flat):
            if len(places := np.flatnonzero(chosen.repeat(2 * self.samples))):
                found.keep(places, self._of_kind(kind, [*compress(targets, chosen)]))
        return found

    def _of_kind(self, kind: Any, targets: list[Target]) -> Found:
        """As `_all`. In a band, only the leaders and the doubtful followers get the full search."""
        every = np.arange(2 * self.samples * len(targets))
        in_full = partial(self.bounds, kind, targets)
        little = self._rows * len(targets) < _LITTLE_BAND and not self.fit.method.family.differenced
        if kind is Planes or self.samples > 1 or len(targets) < FEWEST_IN_BAND or little:
            return self._in_pieces(in_full, every)
        problems = self._problems(kind, targets, every)
        bands = list(Band.among(targets, problems.centre[::2]))
        found = Found.empty(len(self.likelihood.free), len(every))
        first = np.delete(every, [i for band in bands for i in sides_of(band.followers)])
        found.keep(first, self._in_pieces(in_full, first))
        doubtful = [i for band in bands for i in self._follow(band, problems, found)]
        if len(rest := np.array(doubtful)):
            found.keep(rest, self._in_pieces(in_full, rest))
        return found

    def _follow(self, band: Band, problems: Problems, found: Found) -> Array:
        """Put the followers' bounds into ``found``, and return the problems that are doubtful."""
        own, starts = sides_of(band.followers), band.starts(found)
        sound = np.asarray(np.isfinite(starts).all(axis=0))
        if len(some := np.flatnonzero(sound)):
            near = problems.take(own)
            part = self._in_pieces(lambda i: self._search(near.take(i), starts[:, i], NEARBY), some)
            found.keep(own[some], part)
            sound[some] = self._needs_no_second_look(near.take(some), part)
        return own[~band.trusted(found, starts, self.information, sound)]

    def _needs_no_second_look(self, problems: Problems, found: Found) -> Array:
        """Whether each bound of one sample is tame, with no landmark beyond its plain root."""
        sample = np.zeros(len(problems.side), dtype=int)
        sound = np.isfinite(found.links) & ~self._wild(problems, sample, found)
        targets = cast(Curves, problems.surfaces).targets
        if self.alone if self.levels_off else self._may_branch(targets).any():
            outermost = self._outermost(problems, sample)[0][0]
            progress = (outermost - problems.centre) / (found.links - problems.centre)
            allowed = 1.001 if self.correction is None else 1.1  # The root is not quite linear.
            sound &= progress * found.roots < allowed * problems.goal
        return sound

    @property
    def _rows(self) -> int:
        return sum(part.y.shape[-1] for part in self.likelihood.rows)

    def _in_pieces(self, find: Callable[[Array], Found], problems: Array) -> Found:
        """A few problems at a time where each is slow, so that progress can be shown."""
        most = max(_PIECE // self._rows, 1) if self.samples == 1 and self._rows else len(problems)
        family, theta = self.likelihood.origin
        if self.samples == 1 and family.location_scale(theta) is None:  # Each row then costs more.
            most = min(most, max(most // len(self.likelihood.free) ** 2, _FEW_TARGETS))
        if len(problems) <= 2 * most:
            return find(problems)
        pieces = [problems[part] for part in slices(len(problems), 2 * most)]
        parts = each_of(find, pieces, "searches")
        return Found._make(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))

    def _problems(self, kind: Any, targets: list[Target], chosen: Array) -> Problems:
        which, sample, side = np.unravel_index(chosen, (len(targets), self.samples, 2))
        likelihood, zero = self.likelihood.take(sample), np.zeros(len(side))
        surfaces = kind.of(likelihood, targets, which, sample)
        return Problems(
            likelihood,
            surfaces,
            self.correction and self.correction.take(sample),
            zero + pick(self.top, sample),
            surfaces.link(np.zeros((len(likelihood.free), len(side)))),
            2.0 * side - 1,
            zero + pick(self.z, sample),
        )

    def bounds(self, kind: Any, targets: list[Target], chosen: Array, again: bool = True) -> Found:
        """Solve the chosen problems of these targets.

        With ``again``, doubtful bounds are also sought from other parts of the region.
        """
        which, sample, side = np.unravel_index(chosen, (len(targets), self.samples, 2))
        problems, zero = self._problems(kind, targets, chosen), np.zeros(len(side))
        surfaces, origin = problems.surfaces, np.zeros((len(self.likelihood.free), len(side)))
        # Start where Wald's interval would end.
        normal = surfaces.contact(origin, problems.centre).normal
        direction = np.einsum("pij,jp->ip", self.covariance[sample], normal)
        variance = (direction * normal).sum(axis=0)
        start = direction * (problems.side * np.maximum(problems.goal, 0.5) / np.sqrt(variance))
        start = problems.within_reach(origin, start)
        usable = np.isfinite(problems.centre + start.sum(axis=0))
        doubtful = ~usable | self.levels_off | self._may_branch(targets)[which, sample]
        if nowhere(doubtful):
            return self._nested(problems, start, sample, self._search(problems, start, PATIENT))

        # A link without a slope is constant, and one without a covariance has no bound.
        known = np.isfinite(self.covariance[sample]).all(axis=(1, 2)) & ~np.isnan(problems.centre)
        links = np.where(known, problems.centre, problems.side * np.inf)
        found = Found(links, origin.copy(), np.zeros(len(side), dtype=bool), zero + problems.goal)
        self._search_some(problems, start[:, usable], np.flatnonzero(usable), found)
        found = self._nested(problems, start, sample, found)
        if self.levels_off and not self.alone and usable.all() and np.isfinite(found.links).all():
            return found
        candidates, (unbounded, passed) = [origin, found.points], np.zeros((2, len(side)), bool)
        if kind is not Planes and again:
            links, points = self._outermost(problems, sample)
            beyond = doubtful & (problems.side * links[0] > problems.side * found.links)
            unbounded = doubtful & np.isinf(links[0])
            settles = beyond & (~usable | unbounded)
            found.links[settles] = links[0, settles]
            # A branch may reach further than the first search did, even from a point that does not.
            progress = (links - problems.centre) / (found.links - problems.centre)
            rank, rest = np.nonzero(doubtful & np.isfinite(links) & (beyond | (progress > 0.3)))
            aside = usable[rest] & self.levels_off & (self.correction is not None)
            starts = points[:, rank, rest]
            self._search_some(problems, starts[:, ~aside], rest[~aside], found)
            self._other_branches(problems, start, starts[:, aside], rest[aside], found)
            candidates += [points[:, 0] * share for share in (1, 0.99, 0.9)]
            # A restart may lose its way beyond the bound found so far. Where a failure has a time,
            # that way may lead up a pole of the likelihood, which is no part of the region.
            if self.correction is None:
                passed = (links[0] - problems.centre) / (found.links - problems.centre) > 1.001
                passed &= pick(self.y.failed.units, sample) == 0
        lost = (np.isinf(found.links) | passed) & ~unbounded
        if self.levels_off and len(rest := np.flatnonzero(lost)):
            inside = [candidate[:, rest] for candidate in candidates]
            links, points = barrier_extreme(problems.take(rest), inside, self.advance)
            further = ~passed[rest] | (problems.side[rest] * (links - found.links[rest]) > 0)
            uncorrected = np.isfinite(links) & bool(self.correction)
            found.keep(rest, Found(links, points, uncorrected, found.roots[rest]), further)
        return found

    def _may_branch(self, targets: list[Target]) -> Array:
        """Whether a target may have a second extreme in the region, as ``(targets, samples)``."""
        family = self.likelihood.origin.family
        hazards = np.array([[isinstance(target, Hazard)] for target in targets])
        return family.several_peaks | (hazards & self.wide)

    def _wild(self, problems: Problems, sample: Array, found: Found) -> Array:
        """Where the correction is so large that it may not be monotone."""
        if self.correction is None or self.levels_off:
            return np.zeros(len(sample), dtype=bool)
        large = abs(problems.goal - found.roots) > self.tame_shift[sample]
        return large | (abs(found.roots) < 0.1)

    def _nested(self, problems: Problems, start: Array, sample: Array, found: Found) -> Found:
        """Look again at the bounds whose correction is wild."""
        wild = self._wild(problems, sample, found) & np.isfinite(found.links + start.sum(axis=0))
        if len(rest := np.flatnonzero(wild)):
            crossing = outermost_crossing(problems.take(rest), start[:, rest], found.take(rest))
            found.keep(rest, crossing)
        return found

    def _other_branches(
        self, problems: Problems, first: Array, starts: Array, which: Array, found: Found
    ) -> None:
        """Take in the plain bounds that lie on another branch than the estimate's own.

        The correction belongs to the estimate's branch, and means nothing where the likelihood has
        levelled off.
        """
        if not len(which):
            return
        each = np.unique(which)
        first = np.where(np.isfinite(found.links), found.points, first)[:, each]
        plain = problems._replace(correction=None).take(np.append(each, which))
        both = self._search(plain, np.hstack([first, starts]), BRISK)
        own = Found._make(part.copy() for part in found)
        own.keep(each, both.take(slice(len(each))), np.isfinite(both.links[: len(each)]))
        far = Found._make(part.copy() for part in own)
        _keep_outermost(problems, both.take(slice(len(each), None)), which, far)
        elsewhere = abs(far.links - own.links) > 1e-3 * abs(own.links - problems.centre)
        further = elsewhere & (problems.side * (far.links - found.links) > 0)
        found.keep(np.arange(len(further)), far._replace(uncorrected=further), further)

    def _search(self, problems: Problems, starts: Array, effort: Effort) -> Found:
        found = search(problems, starts, effort)
        self.advance()
        return found

    def _search_some(self, problems: Problems, starts: Array, which: Array, found: Found) -> None:
        """Search some problems, perhaps from several starts, and keep the outermost bounds."""
        if not len(which):
            return
        part = self._search(problems.take(which), starts, BRISK if self.levels_off else PATIENT)
        _keep_outermost(problems, part, which, found)

    def _outermost(self, problems: Problems, sample: Array) -> tuple[Array, Array]:
        """The outermost links among the landmarks, ``(restarts, problems)``, and their points.

        A target that is infinite or flat at the estimate, such as the mean of a heavy tail, may not
        be so throughout the confidence region. And in a wide region a target may have a second
        extreme, which the search from the estimate does not pass.
        """
        points = self._landmarks[..., sample]
        links = problems.surfaces.link(points)
        order = np.argsort(np.nan_to_num(-problems.side * links, nan=np.inf), axis=0, kind="stable")
        best, columns = order[:_RESTARTS], np.arange(len(sample))
        return links[best, columns], points[:, best, columns]

    @cached_property
    def _landmarks(self) -> Array:
        """The estimate, and points far out in the region: ``(coordinates, points, samples)``."""
        parts = self.fit.method.likelihood.factors(self.fit)
        ends = [Profile(part, self.z, None).far_points() for part in parts if part.method.free]
        if not ends:
            return np.insert(self._far_points_once(), 0, 0, axis=1)
        each = [
            scipy.linalg.block_diag(*(own[..., i] for own in ends)) for i in range(self.samples)
        ]
        return np.insert(np.stack(each, axis=-1), 0, 0, axis=1)

    def _far_points_once(self) -> Array:
        """A summary and a band ask for the same points of one short sample, which are slow."""
        fit, (family, theta) = self.fit, self.fit.distribution
        short = not fit.is_batch and fit.sample.size <= _FEW_ROWS and fit.sample.scheme is None
        if not (short and self.levels_off):
            return self.far_points()
        estimate = family.member(tuple(map(float, theta)))
        bare = fit._replace(sample=cast(Any, None), distribution=estimate)  # which can be a key
        return _remembered_points((bare, float(self.z), self.correct), fit.sample)

    def far_points(self) -> Array:
        """Points far out in the region, for any target: ``(coordinates, points, samples)``."""
        ends = self._parameter_ends()
        return np.concatenate([ends, self._slice_rims()], axis=1) if self.levels_off else ends

    def _slice_rims(self) -> Array:
        """Points on the rims of slices across each coordinate in which the likelihood levels off.

        Along such a coordinate the region may end in a narrow tongue, or in an island. A search
        follows the highest ridge and misses those, but within one slice the region is nearly an
        ellipse. The estimate stands in for any point that lies outside.
        """
        size, axes = len(self.likelihood.free), list(self.likelihood.step_limits())
        if not axes:
            return np.empty((size, 0, self.samples))
        axis, step, sample = np.indices((len(axes), len(_SLICES), self.samples)).reshape(3, -1)
        likelihood, held = (
            self.likelihood.take(sample),
            np.arange(size)[:, None] == np.take(axes, axis),
        )
        start = likelihood.within_limits(held * _SLICES[step])
        top = newton.climb(_Slice(likelihood.roughly(), held), [*start], 1e-2, iterations=20).last
        cut = pick(self.top - np.square(self.z) / 2, sample)
        information = np.where(np.isfinite(top.information), top.information, 0)
        curvatures, directions = np.linalg.eigh(information)
        radii = np.sqrt(2 * (top.value - cut)[:, None] / curvatures)
        moves = (directions * radii[:, None] * ~held.T[..., None]).transpose(1, 2, 0)
        points = np.array(top.point)[:, None] + np.hstack(
            [moves * s for s in (0.9, -0.9, 0.5, -0.5)]
        )
        inside = likelihood.heights(points) >= cut
        return np.where(inside, points, 0).reshape(size, -1, self.samples)

    def _parameter_ends(self) -> Array:
        """The points at each parameter's bounds, as ``(free, points, samples)``."""
        family, size = self.likelihood.origin.family, len(self.likelihood.free)
        named: list[Target] = [
            Named(p) for p in family.parameters if p.axis in self.likelihood.free
        ]
        kind = Planes if named[0]._form(family) else Curves
        every = np.arange(2 * self.samples * len(named))
        limits, ends, *_ = self.bounds(kind, named, every, again=False)
        if self.likelihood.moves_spread:
            ends[-1, np.isinf(limits) & (ends[-1] > 0.999)] = 1 - EDGE / 1000
        ends = ends.reshape(size, -1, self.samples, 2).transpose(0, 1, 3, 2)
        return ends.reshape(size, -1, self.samples)


def _far_points(question: tuple[Fit, float, Corrector | None], sample: Sample) -> Array:
    return Profile(question[0]._replace(sample=sample), *question[1:]).far_points()


_remembered_points = remembered(_far_points, 8)


# --------------------------------------------------------------------------------------------------
# The likelihood and the correction of a long sample, on a few nodes in place of its rows.
#
# Both are set up from the real rows first, so what those show of withdrawals and windows is kept.


_FEW_ROWS, _LITTLE_WORK = 250, 10_000  # rows, and rows × targets, that are searched as they are
# The error that the nodes may cause in the root of the deviance. It leaves a bound, with its
# correction, within about a millionth of the interval's width.
_TOLERANCE = 2e-6


class Shortened(NamedTuple):
    """A likelihood and correction on condensed rows, with a sum that estimates their error."""

    likelihood: Likelihood
    correction: Correction | None
    error: float  # of the log-likelihood at the origin
    doubt: Likelihood

    def holds_at(self, points: Array, z: float) -> bool:
        """Whether the nodes are close enough for a root of ``z`` at each of these points."""
        points = np.insert(points, 0, 0, axis=1)
        doubts = self.doubt.at([*points]).value
        return bool((abs(doubts - doubts[0]) <= _TOLERANCE * z).all())


def is_long(fit: Fit, targets: int) -> bool:
    """Whether one sample has so many rows that condensing them pays."""
    single = not fit.is_batch
    return single and fit.sample.size > max(_FEW_ROWS, _LITTLE_WORK / targets)


def shortened(
    likelihood: Likelihood, correction: Correction | None, height: float
) -> Iterator[Shortened]:
    """Yield condensed likelihoods with ever more nodes, while they save half of the rows.

    Each must reproduce the log-likelihood ``height`` at the origin, or a narrow peak of the density
    could hide between its nodes.
    """
    for cuts in CUTS:
        nodes, doubts = [], []
        for rows in likelihood.rows:
            condensed = Condensed.of(rows, cuts)
            weights, unsure = condensed.weights(rows.counts)
            nodes.append(condensed.nodes._replace(counts=weights).select(weights != 0))
            if unsure.any():
                doubts.append(condensed.nodes._replace(counts=unsure).select(unsure != 0))
        if 2 * sum(len(rows.y) for rows in nodes) > sum(len(rows.y) for rows in likelihood.rows):
            return
        short, doubt = likelihood._replace(rows=nodes), likelihood._replace(rows=doubts)
        if abs(error := short.value() - height) <= _TOLERANCE + 1e-13 * abs(height):
            yield Shortened(short, _on_nodes(correction, cuts), error, doubt)


def _on_nodes(correction: Correction | None, cuts: int) -> Correction | None:
    if not isinstance(correction, Canonical):
        return correction
    terms = []
    for rows, weights in correction.terms:
        condensed = Condensed.of(rows.select(rows.counts), cuts)
        weights = condensed.weights(weights[:, rows.counts])[0]
        counted = weights.any(axis=0)
        terms.append(Term(condensed.nodes.select(counted), weights[:, counted]))
    return correction._replace(terms=terms)
