"""Samples of different sizes, kept as one list of rows and cut into batches when needed."""

from __future__ import annotations

import reprlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifecens._core.arrays import BLOCK, Array, slices
from lifecens._core.data.inputs import check_indexes, per_unit_y
from lifecens._core.data.sample import NO_ROWS, Rows, Sample, Units

_MOST_SAMPLES = 2048  # in a batch, so that long runs can be shared out and show their progress


class Groups(NamedTuple):
    """The user's rows, in order of group."""

    labels: Any  # a pandas index
    units: Units
    edges: Array  # where each group starts, and where the last ends

    @classmethod
    def of(cls, groups: Any, y: Any, sample_weight: Any) -> Groups:
        """Check the arguments of ``fit``. The result shares no memory with them."""
        (numbers, labels), units = numbered(groups), per_unit_y(y, sample_weight)
        if len(numbers) != len(units.lower):
            raise ValueError(f"groups has {len(numbers)} rows, but y has {len(units.lower)}")
        check_indexes(groups=groups, y=y)
        # NumPy sorts small integers in linear time.
        order = np.argsort(numbers.astype(np.min_scalar_type(len(labels))), kind="stable")
        return cls(labels, units.select(order), np.append(0, np.cumsum(np.bincount(numbers))))

    @property
    def numbers(self) -> Array:
        """The group of each row."""
        return np.repeat(np.arange(len(self.labels)), np.diff(self.edges))

    def rows(self, group: Any) -> Units:
        return self.units.select(slice(*self.edges[group : group + 2]))

    def label(self, group: int) -> Any:
        """A group's label, as a plain Python value."""
        return self.labels[group : group + 1].tolist()[0]

    def names(self, groups: Any) -> str:
        """The first few labels of these groups, for a message."""
        return ", ".join(repr(self.label(group)) for group in groups[:5]) + ", ..." * (
            len(groups) > 5
        )

    def ragged(self, floor: float, log_time: bool) -> Ragged:
        """All groups as a `Ragged`, without those that have lives ending before ``floor``."""
        lower, upper, numbers = self.units.lower, self.units.upper, self.numbers
        units = self.units._replace(x=numbers[None])
        at_floor = (upper == floor) & (log_time | (lower < upper))
        outside = (upper < floor) | at_floor | ((lower < min(floor, 0)) & (lower > -np.inf))
        if outside.any():
            units = units.select(~np.isin(numbers, numbers[outside]))
        return Ragged(units.sample().above(floor), len(self.labels))


class Ragged(NamedTuple):
    """Many samples as one, in which a row's only covariate is the number of its sample."""

    rows: Sample
    samples: int

    @classmethod
    def of(cls, batches: Sequence[Sample], size: int) -> Ragged:
        """Batches of ``size`` samples each, numbered one after the other."""
        parts = [
            [_unpadded(rows, index * size, size) for rows in batch.blocks]
            for index, batch in enumerate(batches)
        ]
        return cls(_joined(parts), len(batches) * size)

    @classmethod
    def union(cls, parts: Sequence[Ragged]) -> Ragged:
        """Join the rows of parts whose samples are numbered alike."""
        return cls(_joined([part.rows.blocks for part in parts]), parts[0].samples)

    def renumbered(self, numbers: Array, samples: int) -> Ragged:
        """Samples that get the same number are pooled, and those that get −1 are dropped."""
        blocks = []
        for rows in self.rows.blocks:
            new = numbers[_numbers(rows)]
            blocks.append(rows._replace(x=new[None]).select(new >= 0))
        return Ragged(self.rows.with_blocks(blocks), samples)

    def only(self, kept: Array) -> Ragged:
        """Drop the rows of the samples that are not ``kept``. The others keep their numbers."""
        return self.renumbered(np.where(kept, np.arange(self.samples), -1), self.samples)

    def tallied(self) -> Ragged:
        """Count a sample's equal rows together, if inspections make such rows common."""
        return self if self.rows.right_censored else self._replace(rows=self.rows.merged())

    def batches(self) -> Iterator[tuple[Array, Sample]]:
        """The samples that have rows, as padded batches, each with the numbers of its samples.

        Samples share a batch if they have the same kinds of row and of truncation, so that a
        method treats them as it would alone, and if none is over twice the size of another.
        """
        blocks = [_in_order(rows) for rows in self.rows.blocks]
        sizes = np.array([np.bincount(_numbers(r), minlength=self.samples) for r in blocks])
        starts, totals = np.cumsum(sizes, axis=1) - sizes, sizes[:4].sum(axis=0)
        keys = np.frexp(totals)[1]
        for trait in (*(sizes[:4] > 0), *self._truncation()):
            keys = 2 * keys + trait
        for key in np.unique(keys[totals > 0]):
            alike = np.flatnonzero(keys == key)
            most = min(max(BLOCK // totals[alike].max(), 1), _MOST_SAMPLES)
            for chosen in (alike[part] for part in slices(len(alike), most)):
                parts = map(_padded, blocks, starts[:, chosen], sizes[:, chosen])
                yield chosen, self.rows.with_blocks(list(parts))

    def _truncation(self) -> Array:
        """Which samples have a late entry, and which a horizon."""
        traits = np.zeros((2, self.samples), dtype=bool)
        for rows in self.rows.blocks:
            if rows.window is not None:
                entry, horizon = rows.window
                traits[0, _numbers(rows)[(entry != 0) & (entry > -np.inf)]] = True
                traits[1, _numbers(rows)[horizon < np.inf]] = True
        return traits


def _numbers(rows: Rows) -> Array:
    return np.empty(0, dtype=int) if rows.x is None else rows.x[0]


def _in_order(rows: Rows) -> Rows:
    numbers = _numbers(rows)
    if not (numbers[1:] < numbers[:-1]).any():
        return rows
    return rows.select(np.argsort(numbers.astype(np.min_scalar_type(numbers.max())), kind="stable"))


def _padded(rows: Rows, starts: Array, sizes: Array) -> Rows:
    """Lay rows out as ``(samples, rows)``, padding with a sample's last row at count 0."""
    if not sizes[0]:
        return NO_ROWS
    places = np.arange(sizes.max())[:, None]  # Samples run fastest in memory, as in `Design`.
    index = starts + np.minimum(places, sizes - 1)
    window = None if rows.window is None else rows.window[:, index.T]
    return Rows(rows.times[index].T, (rows.counts[index] * (places < sizes)).T, window=window)


def _unpadded(rows: Rows, first: int, size: int) -> Rows:
    if not rows.size:
        return NO_ROWS
    counts = np.broadcast_to(rows.counts, (size, rows.size))
    real = counts > 0
    window = None
    if rows.window is not None:
        window = np.array([np.broadcast_to(end, real.shape)[real] for end in rows.window])
    times, numbers = np.broadcast_to(rows.times, real.shape)[real], first + np.nonzero(real)[0]
    return Rows(times, counts[real], numbers[None], window)


def _joined(parts: Sequence[Sequence[Rows]]) -> Sample:
    """Concatenate the blocks of several samples, which must all have windows or all lack them."""
    blocks = []
    for kind in zip(*parts, strict=True):
        fields = zip(*(rows for rows in kind if rows.size), strict=True)
        arrays = [None if field[0] is None else np.concatenate(field, axis=-1) for field in fields]
        blocks.append(Rows._make(arrays) if arrays else NO_ROWS)
    return Sample._make([*blocks, None])


def numbered(groups: Any) -> tuple[Array, pd.Index]:
    """Each row's group as a number, and the label of each number.

    Labels are sorted if they can be, and categories keep their order. Several columns, or tuples,
    give a label with several levels.
    """
    columns = _columns(groups)
    try:
        keys = columns[0] if len(columns) == 1 else pd.MultiIndex.from_arrays(columns)
        numbers, labels = keys.factorize()
    except TypeError as error:
        raise TypeError(f"groups must hold labels such as numbers or text: {error}") from None
    missing = np.min(getattr(keys, "codes", [numbers]), axis=0) < 0
    if missing.any():
        raise ValueError(
            f"groups must have a label for each row, got none at position {missing.argmax()}; "
            'leave such rows out, or give them a label such as "unknown"'
        )
    labels = labels.set_names([column.name for column in columns])
    try:
        order = labels.argsort()
    except TypeError:  # labels of several kinds stay in order of appearance
        return numbers, labels
    return np.argsort(order)[numbers], labels[order]


def _columns(groups: Any) -> list[pd.Series]:
    if type(groups).__module__.startswith("polars"):
        parts = groups.get_columns() if hasattr(groups, "get_columns") else [groups]
        return [pd.Series(part.to_list(), name=part.name or None) for part in parts]
    if isinstance(groups, str | bytes | dict | set) or not np.iterable(groups):
        raise TypeError(f"groups must have a label for each row, got {reprlib.repr(groups)}")
    if isinstance(groups, pd.DataFrame):
        return [column for _, column in groups.items()]
    if isinstance(groups, np.ndarray) and groups.ndim > 1:
        return [pd.Series(column) for column in groups.T]
    column = pd.Series(groups)
    if column.dtype == object and len(column) and isinstance(column.iloc[0], tuple | list):
        widths = {len(row) if isinstance(row, tuple | list) else 0 for row in column}
        if len(widths) == 1:
            return [pd.Series(level) for level in zip(*column, strict=True)]
    return [column]
