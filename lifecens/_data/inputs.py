"""Check the arguments of ``fit`` once and lower them to a censored sample."""

from typing import Any, NamedTuple

import numpy as np

from lifecens._data import checks, event_flags, forms
from lifecens._data.arrays import Array
from lifecens._data.rows import NO_ROWS, Rows
from lifecens._data.sample import Sample
from lifecens._data.schemes import Complete, Scheme
from lifecens._data.storable import storable


@storable
class LifeData(NamedTuple):
    """The three arguments of ``fit``, so that ``model.fit(*data)`` works."""

    times: Array
    scheme: Scheme | Array | None = None
    sample_weight: Array | None = None


def lower(times: Any, scheme: Any = None, sample_weight: Any = None) -> Sample:
    """The sample shares no memory with the arguments."""
    times, scheme, sample_weight = forms.plain(times, scheme, sample_weight)
    times = checks.floats("times", times)
    if not (times.ndim == 1 or (times.ndim == 2 and times.shape[1] == 2)):
        raise ValueError(
            "times must be 1-D, one column, or two columns of lower and upper bounds; got shape "
            f"{times.shape}"
        )
    if times.ndim == 2 and scheme is not None:
        raise ValueError("scheme must be None when times holds lower and upper bounds")
    if isinstance(scheme, Scheme):
        if sample_weight is not None:
            raise ValueError(
                f"sample_weight must be None with a scheme: {scheme._brief()} already counts "
                "the units"
            )
        return scheme._lower(times)
    if not len(times):
        raise ValueError("times must hold at least one unit, got none")
    if times.ndim == 1 and scheme is None and sample_weight is None:
        return Complete(len(times))._lower(times)

    counts = None if sample_weight is None else _counts(sample_weight, len(times))
    if times.ndim == 2:
        return _from_bounds(times, counts)
    checks.each("times", times, np.isfinite(times), "be finite")
    failed = np.ones(len(times), dtype=bool) if scheme is None else _flags(scheme, len(times))
    return Sample(_rows(times, counts, failed), _rows(times, counts, ~failed))


def _rows(times: Array, counts: Array | None, chosen: Array) -> Rows:
    index = np.flatnonzero(chosen if counts is None else chosen & (counts > 0))
    if not len(index):
        return NO_ROWS
    if counts is None:  # a long vector of ones need not take memory
        ones = np.ones(len(index)) if len(index) < 4096 else np.broadcast_to(1.0, len(index))
        return Rows(times.take(index), ones)
    return Rows(times.take(index), counts.take(index))


def _counts(sample_weight: Any, rows: int) -> Array:
    counts = checks.vector("sample_weight", sample_weight)
    if len(counts) != rows:
        raise ValueError(f"sample_weight has {len(counts)} counts, but times has {rows} rows")
    valid = np.isfinite(counts) & (counts >= 0)
    checks.each("sample_weight", counts, valid, "be finite counts of zero or more")
    if not counts.any():
        raise ValueError("sample_weight must count at least one unit, got only zeros")
    return counts


def _flags(scheme: Any, rows: int) -> Array:
    if np.ndim(scheme) == 0:
        raise TypeError(
            f"scheme must be a scheme such as TypeII(20, 15), event flags, or None; got {scheme!r}"
        )
    flags = checks.flat_column(checks.numeric(forms.FLAGS, scheme))
    if flags.shape != (rows,):
        raise ValueError(
            f"scheme has event flags of shape {flags.shape}, but times has {rows} rows"
            + event_flags.hint(flags)
        )
    return flags if flags.dtype.kind == "b" else event_flags.from_numbers(forms.FLAGS, flags)


def _from_bounds(bounds: Array, counts: Array | None) -> Sample:
    low, high = bounds.T
    checks.each("bounds", bounds, ~np.isnan(low) & ~np.isnan(high), "use -inf or inf, not NaN")
    checks.each("bounds", bounds, low <= high, "have lower <= upper, not be reversed")
    checks.each("bounds", bounds, (low < np.inf) & (high > -np.inf), "not both be inf or -inf")
    failed, survived = low == high, high == np.inf
    before = (low == -np.inf) & ~survived
    between = ~(failed | survived | before)
    return Sample(
        _rows(low, counts, failed),
        _rows(low, counts, survived),
        _rows(high, counts, before),
        _rows(low, counts, between),
        _rows(high, counts, between),
    )


def require_whole_counts(sample: Sample, purpose: str) -> None:
    for rows in sample.blocks:
        broken = rows.counts[rows.counts != np.floor(rows.counts)]
        if len(broken):
            raise ValueError(f"sample_weight must be whole numbers {purpose}, got {broken[0]}")
