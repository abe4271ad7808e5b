"""New lives for field data with entry ages or horizons."""

import numpy as np

from lifecens._data.arrays import Array, join
from lifecens._data.inputs import require_whole_counts
from lifecens._data.life_distribution import LifeDistribution
from lifecens._data.rows import Rows
from lifecens._data.sample import Sample
from lifecens._methods.nonparametric import product_limit


def censoring_curve(failed: Rows, survived: Rows) -> tuple[Array, Array]:
    """The times of censoring, and Kaplan–Meier's chance to be watched beyond each."""
    ends = Rows(survived.times, survived.counts).merged()
    # Seen backwards, censoring is the event; a failure at the same time comes just before it.
    failures = Rows(np.nextafter(failed.times, -np.inf), failed.counts)
    return ends.times, product_limit(Sample(ends, failures)).after


class TruncatedReplay:
    """Every unit keeps its window, and gets a new life within it.

    A survivor is watched for as long as it was. A unit that failed would have been watched for
    longer than it lived, for a time drawn from the censoring of the others.
    """

    def __init__(self, sample: Sample, life: LifeDistribution) -> None:
        require_whole_counts(sample, "to simulate the units")
        self.life, self.failures = life, sample.failed.size
        self.rows, self.width = sample.failed.plus(sample.survived), 2 * int(sample.units)
        assert self.rows.window is not None
        self.window = self.rows.window
        # Watching may end at an age, or a while after entry. Take what varies less.
        entries = np.where(np.isfinite(self.window[0]), self.window[0], 0)
        ages, since = sample.survived.times, (self.rows.times - entries)[self.failures :]
        self.origins = entries if len(ages) > 1 and since.std() < ages.std() else 0 * entries
        watched = Rows(self.rows.times - self.origins, self.rows.counts)
        failed = watched.select(slice(self.failures))
        ends, self.beyond = censoring_curve(failed, watched.select(slice(self.failures, None)))
        self.ends = join(ends, np.array([np.inf]))
        self.reached = join(np.ones(1), self.beyond)[np.searchsorted(ends, failed.times)]

    def draw(self, rng: np.random.Generator, size: int) -> Sample:
        units = np.repeat(np.arange(self.rows.size), self.rows.counts.astype(int))
        window, unseen = self.window[:, units], units[units < self.failures]
        opens = self.life.cumulative_hazard(window[0])
        closes = np.where(window[1] < np.inf, self.life.cumulative_hazard(window[1]), np.inf)
        chances = rng.random((size, len(units))) * -np.expm1(opens - closes)
        lives = np.clip(self.life.time_at_hazard(opens - np.log1p(-chances)), *window)

        levels = self.reached[unseen] * rng.random((size, len(unseen)))
        drawn = self.origins[unseen] + self.ends[np.searchsorted(-self.beyond, -levels)]
        ends = join(drawn, self.rows.times[units[len(unseen) :]])
        times, failed = np.minimum(lives, ends), (lives <= ends).astype(float)
        return Sample(Rows(times, failed, window=window), Rows(times, 1 - failed, window=window))
