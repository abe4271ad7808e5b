"""The one inner form of all data: a censored sample, or a batch of them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lifecens._data.arrays import Array, Values, join
from lifecens._data.design import Design
from lifecens._data.rows import NO_ROWS, Observations, Rows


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
    def truncated(self) -> bool:
        """Whether units could have been missed for failing too early or too late."""
        failed, survived, left, lower = self[:4]
        return not (failed.window is survived.window is left.window is lower.window is None)

    @property
    def size(self) -> int:
        """The number of rows."""
        return self.failed.size + self.survived.size + self.left.size + self.interval_upper.size

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return max(array.shape[:-1] for rows in self.blocks for array in rows[:2])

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
            [
                Rows(function(t), counts, x, None if window is None else function(window))
                if t.shape[-1]
                else NO_ROWS
                for t, counts, x, window in self.blocks
            ]
        )

    def take(self, replicates: Any) -> "Sample":
        """Some samples of a batch."""
        return self.with_blocks([rows.take(replicates) for rows in self.blocks])

    def observations(self) -> list[Observations]:
        """The kinds of row that the sample has."""
        kinds: Any = ("failed", "right", "left", "interval")
        uppers = (None, None, None, self.interval_upper.times)
        return [
            Observations(kind, rows.times, rows.counts, upper, rows.x, rows.window)
            for kind, rows, upper in zip(kinds, self[:4], uppers, strict=True)
            if rows.size
        ]

    def truncation(self) -> list[Observations]:
        """Each row's window as an observation with a negative count.

        A truncated unit's likelihood is divided by the chance that its life lay in its window.
        """
        windows = []
        for rows in self.observations():
            if rows.window is None:
                continue
            entry, horizon = rows.window
            late, cut = entry > -np.inf, horizon < np.inf
            for window, applies in (
                (Observations("right", entry, -rows.counts, x=rows.x), late & ~cut),
                (Observations("left", horizon, -rows.counts, x=rows.x), cut & ~late),
                (Observations("interval", entry, -rows.counts, horizon, rows.x), late & cut),
            ):
                if applies.all():
                    windows.append(window)
                elif applies.any():
                    window = window._replace(counts=window.counts * applies)
                    windows.append(window.select(np.atleast_2d(applies).any(axis=0)))
        return windows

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
        if self.truncated:  # likewise, an entry before the floor is no truncation
            self = self.with_blocks(_entering_from(self.blocks, floor))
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
        return self.with_blocks(
            [r._replace(counts=part) if r.size else NO_ROWS for r, part in pairs]
        )


def _entering_from(blocks: tuple[Rows, ...], floor: float) -> list[Rows]:
    """The same rows with no entry before ``floor``; without windows, if these hide nothing."""
    windows = [rows.window for rows in blocks if rows.window is not None]
    idle = all((entry <= floor).all() and (horizon == np.inf).all() for entry, horizon in windows)
    return [
        rows._replace(
            window=None if idle or rows.window is None else np.maximum(rows.window, floor)
        )
        for rows in blocks
    ]


def from_design(design: Design, times: Array, scheme: Any) -> Sample:
    """The sample, or batch, whose observed failures are the ordered ``times``."""
    failed = Rows(times, design.ones)
    survived = Rows(times[..., design.withdrawals], design.removed[design.withdrawals])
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
