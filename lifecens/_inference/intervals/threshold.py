"""Likelihood-ratio bounds for a model whose threshold is estimated.

The likelihood has a pole at the first failure, which would draw in a search for constrained maxima,
and it may level off as the threshold runs to minus infinity. But at each threshold the confidence
region is that of an ordinary fit. So the region is taken slice by slice, over the thresholds whose
profile is high enough, and each bound is the extreme of its target over the rims of the slices.
"""

import numpy as np

from lifecens._data.arrays import BLOCK, Array, column
from lifecens._inference.fit import Fit
from lifecens._inference.profile.constrained import EDGE
from lifecens._inference.targets import Named, Target, stacked
from lifecens._methods.likelihood import Likelihood, invert_information
from lifecens._methods.threshold_profile import Profile, Slices
from lifecens._models.distribution import Distribution
from lifecens._numerics.roots import falling_root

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
        slices = Slices(likelihood.take(each), *(array[each] for array in rest))
        drop = np.clip(slices.value - self.cut[which], 0, self.drop)
        *theta, location = slices.theta(_along_rays(slices.likelihood, angle, drop).theta)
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


def _along_rays(likelihood: Likelihood, angle: Array, drop: Array) -> Distribution:
    """Where each likelihood has fallen by ``drop``, on a ray that its covariance has whitened."""
    size = len(likelihood.free)
    if not size:
        return likelihood.origin
    top = likelihood.at_origin()
    covariance = invert_information(top.information, range(size), size)
    first = np.sqrt(covariance[:, 0, 0])
    ray = [first * np.sign(np.cos(angle))]
    if size == 2:
        lean = covariance[:, 0, 1] / first
        rest = np.sqrt(covariance[:, 1, 1] - lean**2)
        ray = [first * np.cos(angle), lean * np.cos(angle) + rest * np.sin(angle)]
    wanted = np.sqrt(2 * drop)

    def margin(radius: Array) -> tuple[Array, Array]:
        """On the scale of the root deviance, which is nearly linear in the radius."""
        there = likelihood.at([radius * r for r in ray])
        root = np.sqrt(2 * np.maximum(top.value - there.value, 0))
        return wanted - root, sum(g * r for g, r in zip(there.gradient, ray, strict=True)) / root

    limit = np.where(likelihood.moves_spread & (ray[-1] > 0), (1 - EDGE) / ray[-1], np.inf)
    close = wanted < 1e-3  # so close that the likelihood is a parabola
    start = np.where(close | np.isnan(ray[-1]), np.nan, np.minimum(wanted, limit / 2))
    radius = np.where(close, wanted, falling_root(margin, start, 0.0, limit, tolerance=1e-4))
    return likelihood.distribution([radius * r for r in ray])


def link_ranges(fit: Fit, targets: list[Target], z: float) -> tuple[Array, list[str]]:
    """The lowest and highest link of each target, for a fit or a batch; and notes."""
    shape = np.shape(fit.distribution.found)
    most = max(BLOCK // (_SLICES * _ANGLES + 18 * len(targets)), 1)
    pieces = [fit.take(slice(i, i + most)) for i in range(0, shape[0], most)] if shape else [fit]
    regions = [Region(piece, z * z / 2) for piece in pieces]
    links = np.concatenate([region.ranges(targets) for region in regions], axis=1)
    notes = []
    shapes = [
        p.value(fit.distribution.theta) for p in fit.method.family.parameters if p.name == "shape"
    ]
    if np.any(np.array(shapes) <= 2):  # the information about the threshold is infinite
        notes.append("rough, since a threshold is not regular at a shape of 2 or less")
    elif any(region.reaches_first.any() for region in regions):
        notes.append(
            "rough, since the threshold may be at the first failure, where it is not regular"
        )
    if any(region.reaches_limit.any() for region in regions):
        notes.append("the data do not bound the threshold from below")
    return links.reshape(len(targets), *shape, 2), notes
