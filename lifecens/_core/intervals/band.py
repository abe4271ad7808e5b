"""The bounds of a band, most of which are searched from those beside them.

A few targets, the *leaders*, get the full search. The constrained maxima at their bounds lie along
a smooth curve, which gives each target between them a start next to its own. That start is trusted
only if every search between two leaders ends close to where it began. Otherwise the curve may jump
to another branch of the confidence region there, and those targets get the full search too.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from lifecens._core.arrays import Array
from lifecens._core.intervals.search import Found
from lifecens._core.targets import Target, kinds

FEWEST_IN_BAND = 20
_FEWEST_LEADERS, _STRIDE = 10, 10  # A long band has a leader for every so many targets.
_CLOSE = 0.15  # how far a search may end from its start, as a share of the way from the estimate


class Band(NamedTuple):
    """Targets that differ in one number, such as a time. Each has a problem for either side."""

    members: Array  # their places among all targets, in the order of that number
    positions: Array  # a rising scale on which their bounds are smooth
    leaders: Array  # as places among the members

    @classmethod
    def among(cls, targets: list[Target], links: Array) -> Iterator[Band]:
        """The bands, given the targets' links at the estimate."""
        for places in map(np.array, kinds(targets)):
            if len(places := places[np.isfinite(links[places])]) < FEWEST_IN_BAND:
                continue
            rows = [[v for v in vars(targets[i]).values() if isinstance(v, float)] for i in places]
            varying = [column for column in np.array(rows).T if np.ptp(column)]
            if len(varying) != 1:
                continue
            positions, first = np.unique(varying[0], return_index=True)
            if (count := len(members := places[first])) < FEWEST_IN_BAND:
                continue
            rises = np.diff(links[members])
            if (rises * rises[0] > 0).all():
                positions = links[members] * np.sign(rises[0])
            leaders = np.linspace(0, count - 1, max(count // _STRIDE, _FEWEST_LEADERS))
            yield cls(members, positions, leaders.round().astype(int))

    @property
    def followers(self) -> Array:
        return np.delete(self.members, self.leaders)

    def starts(self, found: Found) -> Array:
        """A start for each of the followers' problems; NaN beside a leader without a bound."""
        ends = sides_of(self.members[self.leaders]).reshape(-1, 2)
        points = np.where(np.isfinite(found.links[ends]), found.points[:, ends], np.nan)
        known = np.asarray(np.isfinite(points).all(axis=0))
        x, wanted = self.positions[self.leaders], np.delete(self.positions, self.leaders)
        starts = np.full((len(points), len(wanted), 2), np.nan)
        for side, usable in enumerate(known.T):
            if usable.sum() > 1:
                curve = scipy.interpolate.CubicSpline(x[usable], points[:, usable, side], axis=1)
                starts[..., side] = curve(wanted)
        alike = known[1:] & known[:-1] & ~np.diff(found.uncorrected[ends], axis=0)
        return np.where(alike[self._gaps], starts, np.nan).reshape(len(points), -1)

    def trusted(self, found: Found, starts: Array, information: Array, sound: Array) -> Array:
        """Which of the followers' problems stand, given those whose own search was ``sound``."""

        def squared(move: Array) -> Array:
            return np.einsum("ip,ij,jp->p", move, information, move)

        own, leader = sides_of(self.followers), sides_of(self.members[self.leaders][self._gaps])
        sound = sound & (found.uncorrected[own] == found.uncorrected[leader])
        sound &= squared(found.points[:, own] - starts) < _CLOSE**2 * squared(starts)
        smooth = np.ones((len(self.leaders), 2), dtype=bool)
        np.logical_and.at(smooth, self._gaps, sound.reshape(-1, 2))
        return smooth[self._gaps].ravel()

    @property
    def _gaps(self) -> Array:
        """For each follower, the number of the leader before it."""
        places = np.delete(np.arange(len(self.members)), self.leaders)
        return np.searchsorted(self.leaders, places) - 1


def sides_of(targets: Array) -> Array:
    """The problems of these targets of one sample."""
    return (2 * targets[:, None] + np.arange(2)).ravel()
