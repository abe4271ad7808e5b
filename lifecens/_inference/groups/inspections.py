"""New lives for inspection data, whose schedule has to be read from the bounds themselves."""

import numpy as np

from lifecens._data.arrays import Array
from lifecens._data.life_distribution import LifeDistribution
from lifecens._data.rows import Rows
from lifecens._data.sample import Sample
from lifecens._inference.resampling.sources import replay


def schedule_of(samples: list[Sample], floor: float) -> Array:
    """All times at which some unit was looked at. A group of few failures shows few of them."""
    inspected = (sample for sample in samples if not sample.right_censored)
    looks = [rows.times for sample in inspected for rows in sample.blocks[1:]]
    times = np.unique(np.concatenate([np.empty(0), *looks]))
    return times[times > floor]


class InspectionReplay:
    """Units are watched as long as the real ones, and failures are seen at the next inspection.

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
