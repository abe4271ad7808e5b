"""The one inner form of all data: a censored sample, or a batch of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lifecens._data.arrays import Array, Values, join
from lifecens._data.design import Design


class Rows(NamedTuple):
    """Times with the number of units at each.

    Either array is ``(rows,)`` when all samples share it, or ``(replicates, rows)``. A count of
    zero pads a sample that has fewer rows than others in its batch; its time means nothing.
    """

    times: Array
    counts: Array

    @property
    def size(self) -> int:
        return self.times.shape[-1]

    @property
    def units(self) -> Values:
        return self.counts.sum(axis=-1)

    def earliest(self) -> Values:
        return self._counted(np.inf).min(axis=-1, initial=np.inf)

    def latest(self) -> Values:
        return self._counted(-np.inf).max(axis=-1, initial=-np.inf)

    def select(self, rows: Any) -> "Rows":
        return Rows(self.times[..., rows], self.counts[..., rows])

    def pieces(self, width: int) -> list["Rows"]:
        """Views of at most ``width`` rows each."""
        if self.size <= width:
            return [self] if self.size else []
        return [self.select(slice(start, start + width)) for start in range(0, self.size, width)]

    def merged(self) -> "Rows":
        """One sample's rows in order, with equal times counted together."""
        times, rows = np.unique(self.times, return_inverse=True)
        return Rows(times, np.bincount(rows, self.counts, len(times)))

    def plus(self, other: "Rows") -> "Rows":
        if not other.size:
            return self
        return Rows(join(self.times, other.times), join(self.counts, other.counts))

    def _counted(self, filler: float) -> Array:
        return self.times if self.counts.ndim == 1 else np.where(self.counts, self.times, filler)


NO_ROWS = Rows(np.empty(0), np.empty(0))


class Sample(NamedTuple):
    """Units by what is known of them, and the scheme that produced them, if any."""

    failed: Rows  # at these times; in order, when there is a scheme
    survived: Rows = NO_ROWS  # still working at these times
    left: Rows = NO_ROWS  # left-censored: failed some time before these
    interval_lower: Rows = NO_ROWS  # interval-censored: failed after these times ...
    interval_upper: Rows = NO_ROWS  # ... and before these: the same units, row by row
    scheme: Any = None

    @property
    def blocks(self) -> tuple[Rows, ...]:
        return self[:5]

    @property
    def design(self) -> Design | None:
        """The design, if the data come from a test that stops at a failure."""
        return None if self.scheme is None else self.scheme._design

    @property
    def right_censored(self) -> bool:
        """Whether every failure's time is known."""
        return not (self.left.size or self.interval_upper.size)

    @property
    def size(self) -> int:
        """The number of rows."""
        return self.failed.size + self.survived.size + self.left.size + self.interval_upper.size

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return max(array.shape[:-1] for rows in self.blocks for array in rows)

    @property
    def failures(self) -> Values:
        """Units known to have failed, seen or not."""
        return self.failed.units + self.left.units + self.interval_upper.units

    @property
    def units(self) -> Values:
        return self.failures + self.survived.units

    def last_working(self) -> Values:
        """The latest time that some unit is known to have reached."""
        latest = np.maximum(self.failed.latest(), self.survived.latest())
        return np.maximum(latest, self.interval_lower.latest())

    def first_failed(self) -> Values:
        """The earliest time by which some unit is known to have failed."""
        earliest = np.minimum(self.failed.earliest(), self.left.earliest())
        return np.minimum(earliest, self.interval_upper.earliest())

    def with_blocks(self, blocks: list[Rows]) -> "Sample":
        return Sample._make([*blocks, self.scheme])

    def map_times(self, function: Callable[[Array], Array]) -> "Sample":
        return self.with_blocks(
            [Rows(function(r.times), r.counts) if r.size else NO_ROWS for r in self.blocks]
        )

    def take(self, replicates: Any) -> "Sample":
        """Some samples of a batch."""
        return self.with_blocks(
            [Rows(*(a[replicates] if a.ndim > 1 else a for a in rows)) for rows in self.blocks]
        )

    def known_to_start_after(self, time: float) -> bool:
        """A quick look: in one sample with a scheme, no time precedes the first failure."""
        first = self.failed.times
        return self.scheme is not None and first.ndim == 1 and len(first) > 0 and first[0] > time

    def above(self, floor: float) -> "Sample":
        """The same likelihood for lives that cannot end before ``floor``.

        Surviving until the floor says nothing, and an interval from it is left-censoring.
        """
        if self.known_to_start_after(floor):
            return self
        sample, survived, lower = self, self.survived, self.interval_lower
        if survived.size and survived.times.ndim == 1 and survived.times.min() <= floor:
            sample = sample._replace(survived=survived.select(survived.times > floor))
        if lower.size and lower.times.ndim == 1 and lower.times.min() <= floor:
            late = lower.times > floor
            sample = sample._replace(
                left=self.left.plus(self.interval_upper.select(~late)),
                interval_lower=lower.select(late),
                interval_upper=self.interval_upper.select(late),
            )
        return sample

    def to_bounds(self) -> tuple[Array, Array]:
        """One sample as ``(rows, 2)`` lower and upper bounds, and the count of each row."""
        failed, survived, left, lower, upper = self.blocks
        low = join(failed.times, survived.times, np.full(left.size, -np.inf), lower.times)
        high = join(failed.times, np.full(survived.size, np.inf), left.times, upper.times)
        counts = join(failed.counts, survived.counts, left.counts, upper.counts)
        return np.column_stack([low, high]), counts

    def with_counts(self, counts: Array) -> "Sample":
        """The same rows, in the order of ``to_bounds``, with other counts."""
        edges = np.cumsum([self.failed.size, self.survived.size, self.left.size])
        parts = np.split(counts, edges, axis=-1)
        pairs = zip(self.blocks, [*parts, parts[-1]], strict=True)
        return self.with_blocks([Rows(r.times, part) if r.size else NO_ROWS for r, part in pairs])


def from_design(design: Design, times: Array, scheme: Any) -> Sample:
    """The sample, or batch, whose observed failures are the ordered ``times``."""
    failed = Rows(times, design.ones)
    survived = Rows(times, design.removed).select(design.withdrawals)
    if design.gapless:
        return Sample(failed, survived, scheme=scheme)
    left = Rows(times[..., :1], design.missed[:1]) if design.missed[0] else NO_ROWS
    gaps = design.gaps
    if times.ndim == 1:  # failures missed between two tied ones happened at that time
        tied = times[gaps] == times[gaps - 1]
        failed = Rows(times, design.ones.copy())
        failed.counts[gaps[tied]] += design.missed[gaps[tied]]
        gaps = gaps[~tied]
    lower, upper = (Rows(times[..., at], design.missed[gaps]) for at in (gaps - 1, gaps))
    return Sample(failed, survived, left, lower, upper, scheme)
