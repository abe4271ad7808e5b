"""Check the arguments of ``fit`` once and lower them to a censored sample."""

from typing import Any, NamedTuple

import numpy as np

from lifecens._data import checks, forms, vocabulary
from lifecens._data.arrays import Array
from lifecens._data.sample import Sample
from lifecens._data.schemes import Complete, Scheme
from lifecens._data.storable import storable
from lifecens._data.units import Units, checked_bounds, chosen_rows, with_modes, with_window
from lifecens._data.vocabulary import is_lifetimes


class _Arguments(NamedTuple):
    times: Array
    scheme: Scheme | Array | None = None
    sample_weight: Array | None = None


@storable
class LifeData(_Arguments):
    """The three arguments of ``fit``, so that ``model.fit(*data)`` works.

    With stresses or groups it is ``y`` as a whole: ``model.fit(data.columns, data)``.

    Attributes
    ----------
    times, scheme, sample_weight
        As ``fit`` takes them. Only these three are pickled, copied and saved.
    columns : DataFrame or None
        The columns that ``read_life_data`` was asked to ``keep``, row for row with ``times``.
    unit : str or None
        The unit of the times, if the source names one.
    """

    columns: Any = None
    unit: str | None = None


def lower(times: Any, scheme: Any = None, sample_weight: Any = None) -> Sample:
    """The sample shares no memory with the arguments."""
    if is_lifetimes(times):
        return per_unit(times, scheme, sample_weight).sample()
    times, scheme, sample_weight = _checked(times, scheme, sample_weight)
    if isinstance(scheme, Scheme):
        return scheme._lower(times)
    if times.ndim == 1 and scheme is None and sample_weight is None:
        return Complete(len(times))._lower(times)
    counts = None if sample_weight is None else _counts(sample_weight, len(times))
    if times.ndim == 2:
        return checked_bounds(times)._replace(counts=counts).sample()
    failed = _flags(times, scheme)
    return Sample(chosen_rows(times, counts, failed), chosen_rows(times, counts, ~failed))


def per_unit(times: Any, flags: Any = None, sample_weight: Any = None) -> Units:
    """Data without a scheme, row by row as given, so that other columns can be paired with them."""
    if isinstance(times, LifeData):
        if flags is not None or sample_weight is not None:
            raise ValueError("LifeData holds its own flags and counts; pass no others beside it")
        return per_unit(*times)
    if is_lifetimes(times):
        if flags is not None:
            raise ValueError("scheme must be None when times holds lower and upper bounds")
        forms.check_indexes(times=times, sample_weight=sample_weight)
        given = {name: times[name] for name in times.columns}
        bounds = np.column_stack([checks.vector(name, given[name]) for name in ("lower", "upper")])
        units = per_unit(bounds, None, sample_weight)
        units = with_window(units, given.get("entry"), given.get("horizon"))
        return with_modes(units, given.get("mode"))
    if isinstance(flags, Scheme) or forms.is_censored_data(times):
        raise ValueError(
            "These data have no row per unit; use lifetimes, or scheme.to_units(times)"
        )
    times, flags, sample_weight = _checked(times, flags, sample_weight)
    counts = None if sample_weight is None else _counts(sample_weight, len(times))
    if times.ndim == 2:
        return checked_bounds(times)._replace(counts=counts)
    return Units(times, np.where(_flags(times, flags), times, np.inf), counts)


def _checked(times: Any, scheme: Any, sample_weight: Any) -> tuple[Array, Any, Any]:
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
    elif not len(times):
        raise ValueError("times must hold at least one unit, got none")
    return times, scheme, sample_weight


def _counts(sample_weight: Any, rows: int) -> Array:
    counts = checks.vector("sample_weight", sample_weight)
    if len(counts) != rows:
        raise ValueError(f"sample_weight has {len(counts)} counts, but times has {rows} rows")
    valid = np.isfinite(counts) & (counts >= 0)
    checks.each("sample_weight", counts, valid, "be finite counts of zero or more")
    if not counts.any():
        raise ValueError("sample_weight must count at least one unit, got only zeros")
    return counts


def _flags(times: Array, scheme: Any) -> Array:
    rows = len(times)
    checks.each("times", times, np.isfinite(times), "be finite")
    if scheme is None:
        return np.ones(rows, dtype=bool)
    if np.ndim(scheme) == 0:
        raise TypeError(
            f"scheme must be a scheme such as TypeII(20, 15), event flags, or None; got {scheme!r}"
        )
    flags = checks.flat_column(checks.numeric(forms.FLAGS, scheme))
    if flags.shape != (rows,):
        raise ValueError(
            f"scheme has event flags of shape {flags.shape}, but times has {rows} rows"
            + vocabulary.hint(flags)
        )
    return flags if flags.dtype.kind == "b" else vocabulary.from_numbers(forms.FLAGS, flags)


def require_whole_counts(sample: Sample, purpose: str) -> None:
    for rows in sample.blocks:
        broken = rows.counts[rows.counts != np.floor(rows.counts)]
        if len(broken):
            raise ValueError(f"sample_weight must be whole numbers {purpose}, got {broken[0]}")
