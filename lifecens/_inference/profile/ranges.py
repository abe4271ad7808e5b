"""Both profile-likelihood bounds of many targets, for a maximum likelihood fit or a batch."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lifecens._data.arrays import BLOCK, Array, pick
from lifecens._inference.fit import Fit
from lifecens._inference.profile.constrained import EDGE
from lifecens._inference.profile.constraints import Curves, Planes
from lifecens._inference.profile.search import Correction, Found, Problems, search
from lifecens._inference.targets import Hazard, Named, Target
from lifecens._methods.likelihood import Likelihood, invert_information

_FEW_FAILURES = 20  # with more, the confidence region is too small for a target to turn round in

# Builds the correction from the fit, its likelihood, and the observed information.
Corrector = Callable[[Fit, Likelihood, Array], Correction]


class Ranges(NamedTuple):
    links: Array  # (targets, ..., 2)
    uncorrected: bool


def ranges(fit: Fit, targets: list[Target], z: float, correct: Corrector | None = None) -> Ranges:
    """The links at which the signed root of the deviance, corrected if asked, is ±z."""
    shape = np.shape(fit.distribution.found)
    most = max(2 * BLOCK // ((fit.sample.size + 16) * len(targets)), 1)
    if shape and shape[0] > most:  # each bound takes its own copy of its sample's rows
        pieces = (fit.take(slice(start, start + most)) for start in range(0, shape[0], most))
        links, uncorrected = zip(*(ranges(p, targets, z, correct) for p in pieces), strict=True)
        return Ranges(np.concatenate(links, axis=1), any(uncorrected))
    profile = _Profile(fit, z, correct)
    bounds, missed = np.empty((len(targets), profile.samples, 2)), False
    flat = np.array([target._form(fit.method.family) is not None for target in targets])
    for kind, chosen in ((Planes, np.flatnonzero(flat)), (Curves, np.flatnonzero(~flat))):
        if len(chosen):
            found = profile.bounds(kind, [targets[i] for i in chosen])
            bounds[chosen] = found.links.reshape(len(chosen), -1, 2)
            missed |= bool(found.uncorrected.any())
    return Ranges(bounds.reshape(len(targets), *shape, 2), missed)


class _Profile:
    """What all searches on a fit share."""

    def __init__(self, fit: Fit, z: float, correct: Corrector | None) -> None:
        y, free = fit.y, fit.method.free
        self.z, self.samples = z, np.size(fit.distribution.found)
        self.likelihood = Likelihood.around(fit.distribution, y, free)
        peak = self.likelihood.at_origin()
        self.top, information = peak.value, peak.information
        covariance = invert_information(information, range(len(free)), len(free))
        self.covariance = covariance.reshape(-1, len(free), len(free))
        self.correction = correct and correct(fit, self.likelihood, information)
        self.wide = np.min(y.failed.units + y.interval_upper.units) < _FEW_FAILURES

    def bounds(self, kind: Any, targets: list[Target]) -> Found:
        """A problem for each target, sample and side, in that order."""
        which, sample, side = np.indices((len(targets), self.samples, 2)).reshape(3, -1)
        likelihood, zero = self.likelihood.take(sample), np.zeros(len(side))
        surfaces = kind.of(likelihood, targets, which)
        origin = np.zeros((len(likelihood.free), len(side)))
        problems = Problems(
            likelihood,
            surfaces,
            self.correction and self.correction.take(sample),
            zero + pick(self.top, sample),
            surfaces.link(origin),
            2.0 * side - 1,
        )
        # Start where Wald's interval would end.
        normal = surfaces.contact(origin, problems.centre).normal
        direction = np.einsum("pij,jp->ip", self.covariance[sample], normal)
        variance = (direction * normal).sum(axis=0)
        start = direction * (problems.side * max(self.z, 0.5) / np.sqrt(variance))
        start = problems.within_reach(origin, start)
        usable = np.isfinite(problems.centre + start.sum(axis=0))
        turning = self.wide and any(isinstance(target, Hazard) for target in targets)
        if usable.all() and not turning:
            return search(problems, start, self.z)

        # A link without a slope is constant, and one without a covariance has no bound.
        known = np.isfinite(self.covariance[sample]).all(axis=(1, 2)) & ~np.isnan(problems.centre)
        links = np.where(known, problems.centre, problems.side * np.inf)
        found = Found(links, origin, np.zeros(len(side), dtype=bool))
        self._search_some(problems, start, usable, found)
        if kind is Curves and not all(isinstance(target, Named) for target in targets):
            links, points = self._probe(problems, sample)
            beyond = problems.side * links > problems.side * found.links
            found.links[beyond & ~usable] = links[beyond & ~usable]
            found.links[beyond & np.isinf(links)] = links[beyond & np.isinf(links)]
            self._search_some(problems, points, beyond & np.isfinite(links), found)
        return found

    def _search_some(self, problems: Problems, start: Array, chosen: Array, found: Found) -> None:
        """Search the chosen problems, and keep each bound that lies further out."""
        if len(rest := np.flatnonzero(chosen)):
            part = search(problems.take(rest), start[:, rest], self.z)
            further = problems.side[rest] * part.links > problems.side[rest] * found.links[rest]
            further |= found.links[rest] == problems.centre[rest]
            for whole, values in zip(found, part, strict=True):
                whole[..., rest[further]] = values[..., further]

    def _probe(self, problems: Problems, sample: Array) -> tuple[Array, Array]:
        """The outermost link at the estimate or at any parameter's bounds, and the point there.

        A target that is infinite or flat at the estimate, such as the mean of a heavy tail, may
        not be so throughout the confidence region. And in a wide region a hazard may have a
        second extreme, which the search from the estimate does not pass.
        """
        family, free = self.likelihood.origin.family, self.likelihood.free
        named: list[Target] = [Named(p) for p in family.parameters if p.axis in free]
        limits, ends, _ = self.bounds(Planes if named[0]._form(family) else Curves, named)
        if self.likelihood.moves_spread:
            ends[-1, np.isinf(limits) & (ends[-1] > 0.999)] = 1 - EDGE / 1000
        ends = ends.reshape(len(free), -1, self.samples, 2).transpose(0, 1, 3, 2)[..., sample]
        points = np.insert(ends.reshape(len(free), -1, len(sample)), 0, 0, axis=1)
        links = problems.surfaces.link(points)
        best = np.nan_to_num(problems.side * links, nan=-np.inf).argmax(axis=0)
        columns = np.arange(len(sample))
        return links[best, columns], points[:, best, columns]
