"""The internal form of all data: rows of times and counts, grouped into censored samples.

`Units` holds a row per unit in the user's order. `Sample` sorts those into `Rows` by kind of
censoring, for one sample or a batch, and `Observations` are such rows as a likelihood takes them.
Rows are always on the last axis, and the samples of a batch on the one before it.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from lifecens._core import checks
from lifecens._core.arrays import Array, Values, everywhere, join, slices
from lifecens._core.data.design import Design

_NO_UNITS, _NEVER = np.float64(0), np.float64(np.inf)
T = TypeVar("T")


class Rows(NamedTuple):
    """Times with the number of units at each.

    Either array is ``(rows,)`` when all samples share it, or ``(replicates, rows)``. A count of
    zero pads a sample that has fewer rows than others in its batch; its time means nothing.
    ``x`` and ``window`` are laid out likewise, behind a first axis of their own.
    """

    times: Array
    counts: Array
    x: Array | None = None  # covariates, one to each entry of the first axis
    window: Array | None = None  # entry and horizon: only a life between them could be in the data

    @property
    def size(self) -> int:
        return self.times.shape[-1]

    @property
    def units(self) -> Values:
        return _NO_UNITS if self is NO_ROWS else np.add.reduce(self.counts, -1)

    def earliest(self) -> Values:
        return self._extreme(np.minimum, _NEVER)

    def latest(self) -> Values:
        return self._extreme(np.maximum, -_NEVER)

    def select(self, rows: Any) -> Rows:
        times, counts, x, window = self
        return Rows(times[..., rows], counts[..., rows], _select(x, rows), _select(window, rows))

    def take(self, replicates: Any) -> Rows:
        """The rows of some samples of a batch."""
        return Rows._make(map(_take, self, (0, 0, 1, 1), [replicates] * 4))

    def pieces(self, width: int) -> list[Rows]:
        """Views of at most ``width`` rows each."""
        if self.size <= width:
            return [self] if self.size else []
        return list(map(self.select, slices(self.size, width)))

    def merged(self) -> Rows:
        """The rows in order of time, with equal ones counted together. A batch shares its times."""
        if self.x is None and self.window is None:
            order = self.times.argsort()
            times, new = self.times[order], np.ones(len(order), dtype=bool)
            new[1:] = times[1:] != times[:-1]
            (starts,) = new.nonzero()
            counts = np.add.reduceat(self.counts[..., order], starts, axis=-1, dtype=float)
            return Rows(times[starts], counts)
        first, rows = distinct(np.vstack([a for a in (self.times, *self[2:]) if a is not None]))
        return self.select(first)._replace(counts=_totals(rows, self.counts))

    def plus(self, other: Rows) -> Rows:
        """Concatenate two sets of rows."""
        if not (self.size and other.size):
            return other if other.size else self
        times, counts = join(self.times, other.times), join(self.counts, other.counts)
        return Rows(times, counts, join_columns(self.x, other.x), join_columns(self[3], other[3]))

    def state(self) -> dict[str, Array]:
        return {name: array for name, array in self._asdict().items() if array is not None}

    def _extreme(self, choose: np.ufunc, of_none: Values) -> Values:
        if self is NO_ROWS:
            return of_none
        times = self.times if self.counts.ndim == 1 else np.where(self.counts, self.times, of_none)
        return choose.reduce(times, -1, initial=of_none)


NO_ROWS = Rows(np.empty(0), np.empty(0))


class Observations(NamedTuple):
    """Rows of one kind of censoring, as a likelihood takes them. Laid out like `Rows`."""

    kind: Literal["failed", "right", "left", "interval"]
    y: Array  # the time, or the lower end of an interval
    counts: Array
    upper: Any = None  # the upper end of an interval
    x: Any = None
    window: Any = None

    def select(self, rows: Any) -> Observations:
        return Observations._make([self.kind, *(_select(array, rows) for array in self[1:])])

    def take(self, replicates: Any) -> Observations:
        arrays = map(_take, self[1:], (0, 0, 0, 1, 1), [replicates] * 5)
        return Observations._make([self.kind, *arrays])


def _select(array: Any, rows: Any) -> Any:
    return None if array is None else array[..., rows]


def _totals(labels: Array, counts: Array) -> Array:
    """The counts of the rows that have each label."""
    if counts.ndim == 1:
        return np.bincount(labels, counts)
    order, sizes = labels.argsort(), np.bincount(labels)
    return np.add.reduceat(counts[..., order], np.cumsum(sizes) - sizes, axis=-1, dtype=float)


def _take(array: Any, own_axes: int, replicates: Any) -> Any:
    if array is None or array.ndim == 1 + own_axes:
        return array
    return array[:, replicates] if own_axes else array[replicates]


def join_columns(*parts: Any) -> Any:
    """`join` for covariates or windows, which are None where the data have none."""
    if parts[0] is None:
        return None
    return np.array([join(*columns) for columns in zip(*parts, strict=True)])


def distinct(columns: Array) -> tuple[Array, Array]:
    """Find the distinct rows of ``(keys, rows)``, in sorted order.

    Returns the index of the first occurrence of each, and for every row the number of the one that
    it equals.
    """
    order = np.lexsort(columns[::-1])
    ordered, new = columns[:, order], np.ones(len(order), dtype=bool)
    new[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    labels = np.empty(len(order), dtype=int)
    labels[order] = np.cumsum(new) - 1
    return order[new], labels


class Sample(NamedTuple):
    """A censored sample or a batch: its rows by kind of censoring, and its scheme, if any."""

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
        return max([array.shape[:-1] for rows in self[:5] for array in rows[:2]])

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

    def with_blocks(self, blocks: list[Rows]) -> Sample:
        return Sample._make([*blocks, self.scheme])

    def map_times(self, function: Callable[[Array], Array]) -> Sample:
        return self.with_blocks(
            [
                Rows(function(t), counts, x, None if window is None else function(window))
                if t.shape[-1]
                else NO_ROWS
                for t, counts, x, window in self.blocks
            ]
        )

    def since(self, start: float) -> Sample:
        """Return the data with all times counted from ``start``."""
        scheme = None if self.scheme is None else self.scheme._since(start)
        return self.map_times(lambda times: times - start)._replace(scheme=scheme)

    def merged(self) -> Sample:
        """One sample with equal rows counted together. That of a scheme stays as it is."""
        if self.scheme is not None:
            return self
        lower, upper = self.interval_lower, self.interval_upper
        if upper.size:
            columns = (lower.times, upper.times, lower.x, lower.window)
            first, rows = distinct(np.vstack([part for part in columns if part is not None]))
            counts = _totals(rows, upper.counts)
            lower, upper = (ends.select(first)._replace(counts=counts) for ends in (lower, upper))
        return self.with_blocks([*(r.merged() if r.size else r for r in self[:3]), lower, upper])

    def tallied(self) -> Sample:
        """`merged`, if a glance shows that all units, of all samples, share their inspections."""
        if self.right_censored or self.design is not None:
            return self
        looks = (self.interval_upper if self.interval_upper.size else self.left).times[..., :200]
        extras = (array for rows in self.blocks for array in rows[2:] if array is not None)
        shared = all(r.times.ndim == 1 for r in self.blocks) and all(a.ndim == 2 for a in extras)
        pays = shared and 0 < 2 * len(np.unique(looks)) <= len(looks)
        return self._replace(scheme=None).merged()._replace(scheme=self.scheme) if pays else self

    def take(self, replicates: Any) -> Sample:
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
        """Whether all times surely exceed ``time``, judging only by a scheme's first failure."""
        first, in_order = (
            self.failed.times,
            self.scheme is not None and not self.scheme._takes_bounds,
        )
        return in_order and first.ndim == 1 and len(first) > 0 and first[0] > time

    def above(self, floor: float) -> Sample:
        """Simplify the rows for lives that cannot end before ``floor``, keeping the likelihood.

        Survival up to the floor carries no information, and an interval from it is left-censoring.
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
        varies = self.scheme is not None and self.scheme._takes_bounds
        return _each_above(sample, floor) if varies else sample

    def to_bounds(self) -> tuple[Array, Array]:
        """One sample as ``(rows, 2)`` lower and upper bounds, and the count of each row."""
        failed, survived, left, lower, upper = self.blocks
        low = join(failed.times, survived.times, np.full(left.size, -np.inf), lower.times)
        high = join(failed.times, np.full(survived.size, np.inf), left.times, upper.times)
        counts = join(failed.counts, survived.counts, left.counts, upper.counts)
        return np.column_stack([low, high]), counts

    def windows(self) -> Array:
        """Entry and horizon as ``(2, rows)``, in the order of `to_bounds`; or one pair for all."""
        if not self.truncated:
            return np.array([[-np.inf], [np.inf]])
        return np.hstack([rows.window for rows in self.observations()])

    def with_counts(self, counts: Array) -> Sample:
        """Replace the counts by ``(..., rows)`` new ones, in the order of ``to_bounds``."""
        edges = np.cumsum([self.failed.size, self.survived.size, self.left.size])
        parts = np.split(counts, edges, axis=-1)
        pairs = zip(self.blocks, [*parts, parts[-1]], strict=True)
        return self.with_blocks(
            [r._replace(counts=part) if r.size else NO_ROWS for r, part in pairs]
        )

    def state(self) -> dict[str, Any]:
        """As plain values. The names of these fields and of those of `Rows` are stored."""
        blocks = zip(self._fields, self.blocks, strict=False)
        rows = {name: block.state() for name, block in blocks if block is not NO_ROWS}
        return {"rows": rows, "scheme": self.scheme}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Sample:
        blocks = {"failed": NO_ROWS} | {name: Rows(**rows) for name, rows in state["rows"].items()}
        return cls(**blocks, scheme=state["scheme"])


def _each_above(batch: Sample, floor: float) -> Sample:
    """`Sample.above` where each sample has times of its own. An idle row becomes padding."""

    def without(rows: Rows, idle: Array) -> Rows:
        if idle.all():
            return NO_ROWS
        return Rows(np.where(idle, rows.times[~idle][0], rows.times), rows.counts * ~idle)

    _, survived, left, lower, upper = batch.blocks
    if survived.times.ndim > 1 and (idle := survived.times <= floor).any():
        survived = without(survived, idle)
    if lower.times.ndim > 1 and (early := lower.times <= floor).any():
        left = left.plus(without(upper, ~early).select(early.any(axis=0)))
        lower, upper = without(lower, early), without(upper, early)
    return batch.with_blocks([batch.failed, survived, left, lower, upper])


def _entering_from(blocks: tuple[Rows, ...], floor: float) -> list[Rows]:
    """Raise entry ages to ``floor``, and drop the windows if they then truncate nothing."""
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


def thinned(sample: Sample, most: int) -> Sample:
    """At most so many rows of each kind, which stand for those between them."""
    if all(rows.size <= most for rows in sample.blocks):
        return sample
    blocks, batch = [*sample.blocks], sample.batch_shape
    for kind, rows in enumerate(sample.blocks):
        if rows.size <= most:
            continue
        if batch:
            stride = rows.size // most + 1
            blocks[kind] = rows._replace(counts=stride * rows.counts).select(slice(0, None, stride))
            continue
        order = sample.blocks[min(kind, 3)].times.argsort()  # Both ends of an interval go together.
        reached = np.cumsum(rows.counts[order])
        share = reached[-1] / most
        chosen = order[np.searchsorted(reached, share * (np.arange(most) + 0.5))]
        blocks[kind] = rows.select(chosen)._replace(counts=np.full(most, share))
    return sample.with_blocks(blocks)._replace(scheme=None)  # It no longer follows its scheme.


@dataclass(frozen=True)
class _Question:
    """Who asks about which data, as a key that compares the data by their content."""

    asker: Hashable
    digest: bytes
    data: list[Sample] = field(compare=False)  # emptied by the answer, so that no copy is kept


def remembered(function: Callable[[Any, Sample], T], most: int) -> Callable[[Any, Sample], T]:
    """A function of a method and some data that keeps so many of its latest answers."""

    @lru_cache(maxsize=most)
    def answer(question: _Question) -> T:
        return function(question.asker, question.data.pop())

    def ask(asker: Hashable, sample: Sample) -> T:
        digest = hashlib.blake2b()
        for array in (array for rows in sample.blocks for array in rows):
            digest.update(repr(getattr(array, "shape", None)).encode())
            digest.update(b"" if array is None else array.tobytes())
        return answer(_Question(asker, digest.digest(), [sample]))

    return ask


def has_covariates(sample: Sample) -> bool:
    return any(rows.x is not None for rows in sample.blocks)


def covariates(sample: Sample) -> Array:
    """Return one sample's ``(covariates, rows)``, with the rows in the order of ``to_bounds``."""
    return np.hstack([rows.x for rows in sample.blocks[:4] if rows.x is not None])


class Units(NamedTuple):
    """Checked arrays with the rows on their last axis. They may share memory with the user's."""

    lower: Array
    upper: Array  # equal to ``lower`` for a failure, and infinite for a survivor
    counts: Any = None
    x: Any = None  # covariates, as in `Rows`
    window: Any = None  # entry and horizon, as in `Rows`
    mode: Any = None  # objects: each failure's mode, and None for a survivor

    def select(self, rows: Any) -> Units:
        return Units._make(None if array is None else array[..., rows] for array in self)

    def sample(self) -> Sample:
        low, high = self.lower, self.upper
        if self.window is not None:  # a life is known to have ended within its window
            early = (low < self.window[0]) & (high < np.inf)
            low = np.where(early, self.window[0], low) if early.any() else low
            high = np.minimum(high, self.window[1]) if (high > self.window[1]).any() else high
        failed, survived = low == high, high == np.inf
        left = (low == -np.inf) & ~survived
        between = ~(failed | survived | left)
        parts = (low, failed), (low, survived), (high, left), (low, between), (high, between)
        blocks = [chosen_rows(t, self.counts, kind, self.x, self.window) for t, kind in parts]
        return Sample._make([*blocks, None])


def chosen_rows(times: Array, counts: Array | None, chosen: Array, *columns: Any) -> Rows:
    """A copy of the chosen rows that count any units."""
    (index,) = (chosen if counts is None else chosen & (counts > 0)).nonzero()
    if not len(index):
        return NO_ROWS
    if counts is not None:
        counts = counts.take(index)
    else:  # a long vector of ones need not take memory
        counts = np.ones(len(index)) if len(index) < 4096 else np.broadcast_to(1.0, len(index))
    extras = [None if array is None else array.take(index, axis=1) for array in columns]
    return Rows(times.take(index), counts, *extras)


def checked_bounds(bounds: Array) -> Units:
    low, high = bounds.T
    if not everywhere((low <= high) & (low < np.inf) & (high > -np.inf)):
        checks.each("bounds", bounds, ~np.isnan(low) & ~np.isnan(high), "use -inf or inf, not NaN")
        checks.each("bounds", bounds, low <= high, "have lower <= upper, not be reversed")
        checks.each("bounds", bounds, (low < np.inf) & (high > -np.inf), "not both be inf or -inf")
    return Units(low, high)
