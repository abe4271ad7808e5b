"""Rows of data: times with the number of units at each, for one sample or for a batch."""

from typing import Any, Literal, NamedTuple

import numpy as np

from lifecens._data.arrays import Array, Values, join

_NO_UNITS, _NEVER = np.float64(0), np.float64(np.inf)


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

    def select(self, rows: Any) -> "Rows":
        times, counts, x, window = self
        return Rows(times[..., rows], counts[..., rows], _select(x, rows), _select(window, rows))

    def take(self, replicates: Any) -> "Rows":
        """The rows of some samples of a batch."""
        return Rows._make(map(_take, self, (0, 0, 1, 1), [replicates] * 4))

    def pieces(self, width: int) -> list["Rows"]:
        """Views of at most ``width`` rows each."""
        if self.size <= width:
            return [self] if self.size else []
        return [self.select(slice(start, start + width)) for start in range(0, self.size, width)]

    def merged(self) -> "Rows":
        """One sample's rows in order of time, with equal ones counted together."""
        if self.x is None and self.window is None:
            order = self.times.argsort()
            times, new = self.times[order], np.ones(len(order), dtype=bool)
            new[1:] = times[1:] != times[:-1]
            (starts,) = new.nonzero()
            return Rows(times[starts], np.add.reduceat(self.counts[order], starts, dtype=float))
        first, rows = distinct(np.vstack([a for a in (self.times, *self[2:]) if a is not None]))
        return self.select(first)._replace(counts=np.bincount(rows, self.counts, len(first)))

    def plus(self, other: "Rows") -> "Rows":
        if not (self.size and other.size):
            return other if other.size else self
        times, counts = join(self.times, other.times), join(self.counts, other.counts)
        return Rows(times, counts, join_columns(self.x, other.x), join_columns(self[3], other[3]))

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

    def select(self, rows: Any) -> "Observations":
        return Observations._make([self.kind, *(_select(array, rows) for array in self[1:])])

    def take(self, replicates: Any) -> "Observations":
        arrays = map(_take, self[1:], (0, 0, 0, 1, 1), [replicates] * 5)
        return Observations._make([self.kind, *arrays])


def _select(array: Any, rows: Any) -> Any:
    return None if array is None else array[..., rows]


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
    """Where each distinct row first stands, in sorted order, and which of these each row equals."""
    order = np.lexsort(columns[::-1])
    ordered, new = columns[:, order], np.ones(len(order), dtype=bool)
    new[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    labels = np.empty(len(order), dtype=int)
    labels[order] = np.cumsum(new) - 1
    return order[new], labels
