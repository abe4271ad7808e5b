"""Array types and helpers that treat one sample and a batch of samples alike."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# One number per sample: a NumPy scalar for one sample, a vector for a batch.
Values: TypeAlias = Any

# Elements worked on at a time, so that temporaries stay in the processor's cache.
BLOCK = 2**16

_SINGLE_THREAD_DOT = 8192
_SMALL_BATCH = 1024  # elements, up to which a call costs more than its arithmetic


@cache
def keep_work_memory() -> None:
    """Make glibc keep freed memory, so that temporaries do not each cost a page fault.

    glibc hands freed memory back to the system unless it has seen a larger block freed. The block
    is never touched, so it costs no memory. Once per process is enough.
    """
    np.empty(48 * BLOCK)


def dot(a: Array, b: Array) -> Values:
    """Sum ``a * b`` over the last axis.

    Long sums avoid BLAS, whose rounding depends on its number of threads.
    """
    if a.ndim == 1 and b.ndim == 1 and len(a) < _SINGLE_THREAD_DOT:
        return a.dot(b)
    if a.size <= _SMALL_BATCH and b.shape == a.shape[-1:]:
        return np.vecdot(a, b)
    return np.einsum("...j,...j->...", a, b)


def column(values: Values) -> Values:
    """Turn ``(samples,)`` into ``(samples, 1)``, to broadcast against ``(samples, rows)``."""
    return values[..., None] if isinstance(values, np.ndarray) else values


def pick(values: Values, replicates: Any) -> Values:
    """The numbers of some samples of a batch; a number that all share stays as it is."""
    return values[replicates] if getattr(values, "ndim", 0) else values


def everywhere(mask: Values) -> bool:
    """``np.all`` without its cost on a scalar or a short array, which shows in a single fit."""
    return bool(np.count_nonzero(mask) == mask.size if isinstance(mask, np.ndarray) else mask)


def nowhere(mask: Values) -> bool:
    return not (np.count_nonzero(mask) if isinstance(mask, np.ndarray) else mask)


def at_least(values: Values, least: float) -> Values:
    """``np.maximum`` without its cost on a scalar. NaN stays NaN."""
    return np.maximum(values, least) if isinstance(values, np.ndarray) else max(values, least)


def only_where(mask: Values, values: Values) -> Values:
    """``values``, with NaN for the samples where ``mask`` is false."""
    return values if everywhere(mask) else np.where(mask, values, np.nan)[()]


def join(*parts: Array) -> Array:
    """Concatenate along the last axis; a part that all samples share is repeated."""
    if len({part.ndim for part in parts}) > 1:
        batch = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        parts = tuple(np.broadcast_to(part, (*batch, part.shape[-1])) for part in parts)
    return np.concatenate(parts, axis=-1)


def tail_sums(values: Array) -> Array:
    """For each position on the last axis, the sum from there to the end."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def quantiles(values: Array, levels: Array) -> Array:
    """``np.quantile`` over the last axis, but quicker and defined for infinite values."""
    ordered = np.sort(values, axis=-1)
    position = levels * (ordered.shape[-1] - 1)
    below = position.astype(int)
    low, high = ordered[..., below], ordered[..., np.ceil(position).astype(int)]
    with np.errstate(invalid="ignore"):
        between = low + (position - below) * (high - low)
    return np.where(np.isnan(between), low, between)


def slices(count: int, most: int) -> list[slice]:
    """Cut ``count`` things into consecutive parts of at most ``most``, and at least one, each."""
    width = max(most, 1)
    return [slice(start, start + width) for start in range(0, count, width)]


def padded_places(sizes: Array) -> tuple[Array, Array]:
    """Lay runs of these sizes out as ``(runs, longest)``: each cell's index, and which are real.

    A shorter run repeats its last index.
    """
    sizes, places = sizes[:, None], np.arange(sizes.max())
    return np.cumsum(sizes, axis=0) - sizes + np.minimum(places, sizes - 1), places < sizes


def in_pieces(function: Callable[..., Array], *arrays: Array, width: int = 8192) -> Array:
    """``function(*arrays)`` for arrays of one shape, at most ``width`` elements at a time."""
    pieces = (np.array_split(array.ravel(), array.size // width + 1) for array in arrays)
    return np.concatenate(list(map(function, *pieces))).reshape(arrays[0].shape)


def quiet() -> np.errstate:
    """Silence NumPy's warnings, since infinity and NaN mark open bounds and missing estimates."""
    return np.errstate(all="ignore")
