"""The rounding that tied failure times show.

A continuous life never ties, so a test of fit that ignored rounding would reject every family.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lifecens._core.arrays import Array
from lifecens._core.data.sample import NO_ROWS, Rows, Sample
from lifecens._core.sources import Source

# Where a recorded time lies in the step that it stands for.
DIRECTIONS = {"to the nearest step": 0.5, "up": 1.0, "down": 0.0}

_NEIGHBOURS = 11  # gaps among which the smallest is taken for the step
_CROWDED = 3  # failures at both ends of a gap that show it to be a single step


class Rounding(NamedTuple):
    """The times that could have been recorded, numbered by consecutive whole ``marks``.

    The step is found locally, so that rounding to significant digits is recognised as well.
    """

    times: Array
    counts: Array
    marks: Array
    floor: float  # no life ends before this

    @classmethod
    def shown_by(cls, failed: Rows, floor: float) -> Rounding | None:
        """Infer the rounding from tied failures; None where there are no ties."""
        tied = Rows(failed.times, failed.counts).merged()
        if tied.size < 2 or tied.counts.max() < 2:
            return None
        gaps = np.diff(tied.times)
        steps = np.round(gaps / ndimage.minimum_filter1d(gaps, _NEIGHBOURS))
        steps[np.minimum(tied.counts[:-1], tied.counts[1:]) >= _CROWDED] = 1
        return cls(tied.times, tied.counts, np.append(0, np.cumsum(np.minimum(steps, 1e6))), floor)

    @property
    def coarseness(self) -> float:
        """The failures times the sum of the steps' cubed probabilities, estimated from the ties.

        What rounding adds to the Anderson–Darling statistic is of about this size.
        """
        counts = self.counts
        return float(np.sum(counts * (counts - 1) * (counts - 2)) / counts.sum() ** 2)

    def nearest(self, times: Array) -> Array:
        marks = np.round(_extend(times, self.times, self.marks))
        return self._time(np.maximum(marks, self._lowest))

    def as_intervals(self, sample: Sample, position: float) -> Sample:
        """Each failure as the step that it happened in; see `DIRECTIONS` for ``position``."""
        failed, survived = sample.failed.merged(), sample.survived
        marks = self.marks[np.searchsorted(self.times, failed.times)]
        low, high = self._time(marks - position), self._time(marks + 1 - position)
        low[marks == self._lowest] = self.floor
        if failed.window is not None:  # a step ends where the unit's window does
            low, high = np.maximum(low, failed.window[0]), np.minimum(high, failed.window[1])
        ended = failed.times[-1] <= survived.latest() <= high[-1] and not sample.truncated
        if sample.design is not None:  # units were withdrawn at failures, somewhere in their steps
            middles = _extend(survived.times, self.times, self.marks) + 0.5 - position
            survived = survived._replace(times=self._time(middles))
        if ended:  # within the last step, so nobody knows how many would have failed in it
            last = marks == marks[-1]
            survived = survived.plus(failed.select(last))
            survived = survived._replace(times=np.minimum(survived.times, low[-1]))
            failed, low, high = failed.select(~last), low[~last], high[~last]
        lower = sample.interval_lower.plus(failed._replace(times=low))
        upper = sample.interval_upper.plus(failed._replace(times=high))
        return Sample(NO_ROWS, survived.merged(), sample.left, lower, upper).above(self.floor)

    @property
    def _lowest(self) -> float:
        """The mark of the shortest lives: the first past the floor, unless a failure is at it."""
        step = (self.times[1] - self.times[0]) / self.marks[1]
        return min(np.ceil((self.floor - self.times[0]) / step + 0.01), 0)

    def _time(self, marks: Array) -> Array:
        return _extend(marks, self.marks, self.times)


def _extend(x: Array, known_x: Array, known_y: Array) -> Array:
    """Linear interpolation that carries on past both ends."""
    first, last = ((known_y[i + 1] - known_y[i]) / (known_x[i + 1] - known_x[i]) for i in (0, -2))
    beyond = first * np.minimum(x - known_x[0], 0) + last * np.maximum(x - known_x[-1], 0)
    return np.interp(x, known_x, known_y) + beyond


class RoundedReplay(NamedTuple):
    """Simulated tests whose failure times are recorded as the real ones were."""

    source: Source
    rounding: Rounding

    @property
    def width(self) -> int:
        return self.source.width

    def draw(self, rng: np.random.Generator, size: int) -> Sample:
        batch = self.source.draw(rng, size)
        if batch.design is not None:  # every time in such a test is that of a failure
            return batch.map_times(self.rounding.nearest)
        failed = batch.failed._replace(times=self.rounding.nearest(batch.failed.times))
        return batch._replace(failed=failed)
