"""Check the data that users give, in any form, once, and turn them into a `Sample`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.data import vocabulary
from lifecens._core.data.sample import Sample, Units, checked_bounds, chosen_rows
from lifecens._core.data.schemes import Complete, Scheme, TimesScheme
from lifecens._core.data.time_unit import note_unit
from lifecens._core.data.vocabulary import is_lifetimes
from lifecens._core.errors import AmbiguousDataWarning, warn
from lifecens._core.storable import storable

if TYPE_CHECKING:
    import pandas as pd


class _Arguments(NamedTuple):
    """The three arguments of ``fit``, as a tuple."""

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

    See Also
    --------
    read_life_data : Read one from a file.
    lifetimes : Put field data in one table.

    Examples
    --------
    >>> import lifecens as lc
    >>> data = lc.LifeData([2, 3, 5], lc.TypeII(7, 3))
    >>> round(lc.ExponentialMLE(location=0).fit(*data).scale_, 6)
    10.0
    """

    columns: Any = None
    unit: str | None = None

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        if name == "unit":
            note_unit(self.times, value)


def lower(times: Any, scheme: Any = None, sample_weight: Any = None) -> Sample:
    """Check the arguments of ``fit``, and return a `Sample` that shares no memory with them."""
    if isinstance(scheme, Scheme) and scheme._takes_bounds:
        return _under(scheme, times, sample_weight)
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


def _under(scheme: Scheme, data: Any, sample_weight: Any) -> Sample:
    """The sample of a scheme whose data are bounds, which may come in any form that has them."""
    if not is_lifetimes(data):
        data, failed, sample_weight = plain_arguments(data, None, sample_weight)
        if failed is None and np.shape(data)[1:] != (2,):
            return scheme._lower(checks.floats("times", data))  # which says what is missing
        units = per_unit(data, failed, sample_weight)
    elif (units := per_unit(data, None, sample_weight)).window is not None:
        raise ValueError(f"{scheme._brief()} has no entry ages or horizons; fit without a scheme")
    return scheme._lower(np.column_stack([units.lower, units.upper]), units.counts)


def per_unit(times: Any, flags: Any = None, sample_weight: Any = None) -> Units:
    """Check data without a scheme, keeping their rows in order for pairing with other columns."""
    units = _as_given(times, flags, sample_weight)
    if units.window is None:
        return units
    # An entry at age 0 is a new unit's, and hides nothing even from a model whose lives may be
    # negative. Only among negative times is 0 an age like any other.
    entry = units.window[0]
    new = entry == 0
    if not new.any() or any(map(_has_negative, (units.lower, units.upper, entry))):
        return units
    entry[new] = -np.inf  # the window is a copy
    return units


def _has_negative(times: Array) -> bool:
    return times.min() < 0 and bool(((times < 0) & (times > -np.inf)).any())


def _as_given(times: Any, flags: Any = None, sample_weight: Any = None) -> Units:
    """Check data without a scheme, and return their rows with entry ages left as given."""
    if isinstance(times, LifeData):
        if flags is not None or sample_weight is not None:
            raise ValueError("LifeData holds its own flags and counts; pass no others beside it")
        return _as_given(*times)
    if is_lifetimes(times):
        if flags is not None:
            raise ValueError(_bounds_have_no(flags))
        check_indexes(times=times, sample_weight=sample_weight)
        given = {name: times[name] for name in times.columns}
        bounds = np.column_stack([checks.vector(name, given[name]) for name in ("lower", "upper")])
        units = _as_given(bounds, None, sample_weight)
        units = with_window(units, given.get("entry"), given.get("horizon"))
        return with_modes(units, given.get("mode"))
    if isinstance(flags, Scheme) or is_censored_data(times):
        raise ValueError(
            "These data have no row per unit; use lifetimes, or scheme.to_units(times)"
        )
    times, flags, sample_weight = _checked(times, flags, sample_weight)
    counts = None if sample_weight is None else _counts(sample_weight, len(times))
    if times.ndim == 2:
        return checked_bounds(times)._replace(counts=counts)
    return Units(times, np.where(_flags(times, flags), times, np.inf), counts)


_FLAGS_GO_IN_Y = "If these are event flags, pass lifetimes(times, flags) as y instead"


def per_unit_y(y: Any, sample_weight: Any) -> Units:
    """The ``y`` and the counts of a model that also takes stresses or groups."""
    try:
        units = per_unit(y, None, sample_weight)
    except (TypeError, ValueError) as error:
        if sample_weight is None or not _may_be_flags(sample_weight):
            raise
        raise type(error)(f"{error}. {_FLAGS_GO_IN_Y}") from None
    plain = sample_weight is not None and not is_lifetimes(y) and (units.lower == units.upper).all()
    if plain and not units.counts.all() and np.isin(units.counts, (0, 1)).all():
        warn(
            "sample_weight holds only 0 and 1, and is taken as the number of units in each row, so "
            f"the rows with 0 ({np.sum(units.counts == 0):,} of {len(units.counts):,}) are left "
            f"out. {_FLAGS_GO_IN_Y}",
            AmbiguousDataWarning,
        )
    return units


def _may_be_flags(values: Any) -> bool:
    return vocabulary.spellings(values) is not None or np.asarray(values).dtype.kind == "b"


def _checked(times: Any, scheme: Any, sample_weight: Any) -> tuple[Array, Any, Any]:
    times, scheme, sample_weight = plain_arguments(times, scheme, sample_weight)
    times = checks.floats("times", times)
    if not (times.ndim == 1 or (times.ndim == 2 and times.shape[1] == 2)):
        raise ValueError(
            "times must be 1-D, one column, or two columns of lower and upper bounds; got shape "
            f"{times.shape}"
        )
    if times.ndim == 2 and scheme is not None:
        raise ValueError(_bounds_have_no(scheme))
    if isinstance(scheme, Scheme):
        if sample_weight is not None:
            raise ValueError(
                f"sample_weight must be None with a scheme: {scheme._brief()} already counts "
                "the units"
            )
    elif not len(times):
        raise ValueError("times must hold at least one unit, got none")
    return times, scheme, sample_weight


def _bounds_have_no(scheme: Any) -> str:
    takes = (
        f", since {scheme._brief()} takes failure times" if isinstance(scheme, TimesScheme) else ""
    )
    return f"scheme must be None when times holds lower and upper bounds{takes}"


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
    flags = checks.flat_column(checks.numeric(FLAGS, scheme))
    if flags.shape != (rows,):
        raise ValueError(
            f"scheme has event flags of shape {flags.shape}, but times has {rows} rows"
            + vocabulary.hint(flags)
        )
    return flags if flags.dtype.kind == "b" else vocabulary.from_numbers(FLAGS, flags)


def require_whole_counts(sample: Sample, purpose: str) -> None:
    for rows in sample.blocks:
        broken = rows.counts[rows.counts != np.floor(rows.counts)]
        if len(broken):
            raise ValueError(f"sample_weight must be whole numbers {purpose}, got {broken[0]}")


# --------------------------------------------------------------------------------------------------
# Turn every form that data can take into plain times, flags and counts.
#
# pandas, polars and ``scipy.stats`` are recognised without being imported.


FLAGS = "the event flags in scheme"


def plain_arguments(
    times: Any, scheme: Any = None, sample_weight: Any = None
) -> tuple[Any, Any, Any]:
    """The arguments of ``fit`` with names and words resolved. Plain ones come back as they are."""
    if sample_weight is not None or hasattr(scheme, "iloc"):
        check_indexes(times=times, scheme=scheme, sample_weight=sample_weight)
    if not (_is_plain(times) or vocabulary.is_lifetimes(times)):
        times, scheme, sample_weight = _unpack(times, scheme, sample_weight)
    if scheme is None or _is_plain(scheme) or isinstance(scheme, Scheme):
        return times, scheme, sample_weight
    if getattr(getattr(scheme, "dtype", None), "names", None):
        raise TypeError("A structured array of events and times must be passed alone, as times")
    if words := vocabulary.spellings(scheme):
        scheme = vocabulary.from_words(FLAGS, *words)
    return times, scheme, sample_weight


def _is_plain(values: Any) -> bool:
    """Whether these look like plain numbers. The check is shallow, to keep small fits fast."""
    if type(values) is np.ndarray:
        return values.dtype.kind in "biuf"
    return type(values) is list and len(values) > 0 and not isinstance(values[0], str | bytes)


def is_censored_data(times: Any) -> bool:
    return isinstance(times, getattr(sys.modules.get("scipy.stats"), "CensoredData", ()))


def _unpack(times: Any, scheme: Any, sample_weight: Any) -> tuple[Any, Any, Any]:
    """Split a table, a structured array or ``CensoredData`` into times, flags and counts."""
    if is_censored_data(times):
        if scheme is not None or sample_weight is not None:
            raise ValueError(
                "scheme and sample_weight must be None when times is CensoredData, which says how "
                "each unit was censored and does not keep their order"
            )
        return *_from_censored_data(times), None
    columns = vocabulary.columns_of(times)
    named = vocabulary.read_columns(columns)
    if named is None:
        if columns and isinstance(times, np.ndarray):
            times = np.column_stack([checks.vector(c.label, c.values) for c in columns])
        return times, scheme, sample_weight
    times, failed, counts = named
    return (
        times,
        _given_once("scheme", scheme, "event flags", failed),
        _given_once("sample_weight", sample_weight, "counts", counts),
    )


def _given_once(name: str, argument: Any, what: str, column: Array | None) -> Any:
    if argument is not None and column is not None:
        raise ValueError(f"{name} must be None when times has a column of {what}")
    return argument if column is None else column


def _from_censored_data(data: Any) -> tuple[Array, Array | None]:
    """Return times and flags, or bounds. SciPy keeps them only in private attributes."""
    exact, left, right, interval = data._uncensored, data._left, data._right, data._interval
    if not (len(left) or len(interval)):
        return np.concatenate([exact, right]), np.arange(len(data)) < len(exact)
    low = np.concatenate([exact, right, np.full(len(left), -np.inf), interval[:, 0]])
    high = np.concatenate([exact, np.full(len(right), np.inf), left, interval[:, 1]])
    return np.column_stack([low, high]), None


def check_indexes(**arguments: Any) -> None:
    """Warn if pandas indexes differ, since rows are paired by position and not by label."""
    indexed = [(name, value.index) for name, value in arguments.items() if hasattr(value, "iloc")]
    for name, index in indexed[1:]:
        first, expected = indexed[0]
        if len(index) == len(expected) and not index.equals(expected):
            warn(
                f"{first} and {name} have different pandas indexes, and their rows are paired by "
                f"position. To pair them by label, pass {name}.loc[{first}.index]; if the order "
                f"is right, pass {name}.to_numpy()",
                AmbiguousDataWarning,
            )


# --------------------------------------------------------------------------------------------------
# Field data with a row per unit, in the user's order: the step between arguments and a sample.


def with_window(units: Units, entry: Any, horizon: Any) -> Units:
    """Check and attach entry ages and horizons: each None, a number, or one per unit."""
    if entry is None and horizon is None:
        return units
    low, high = units.lower, units.upper
    start, end = _per_unit("entry", entry, -np.inf, low), _per_unit("horizon", horizon, np.inf, low)
    if entry is not None and (start > low).any():
        seen = np.where(high == np.inf, start <= low, (start < high) | (start == low))
        checks.each("entry", start, seen, "not be after the unit's own time")
    if horizon is not None:
        rule = "be infinite for a survivor, since a horizon means that only failures were recorded"
        checks.each("horizon", end, (high < np.inf) | (end == np.inf), rule)
        checks.each("horizon", end, (low < end) | (high == end), "not be before the unit's failure")
        checks.each("horizon", end, start < end, "be after the entry")
    return units._replace(window=np.array([start, end]))


def _per_unit(name: str, values: Any, default: float, like: Array) -> Array:
    array = checks.floats(name, default if values is None else values)
    if array.shape not in ((), like.shape):
        raise ValueError(f"{name} has shape {array.shape}, but times has {len(like)} rows")
    checks.each(name, array, ~np.isnan(array), "not be NaN (use 0 for new, inf for no horizon)")
    return np.broadcast_to(array, like.shape)


def mode_labels(mode: Any, rows: int) -> Array:
    """Return the failure modes as an object array, with None for each missing label."""
    import pandas as pd  # not at the top: worker processes do without it

    labels = checks.flat_column(np.array(mode, dtype=object))
    if labels.shape != (rows,):
        raise ValueError(f"mode has shape {labels.shape}, but times has {rows} rows")
    labels[pd.isna(labels)] = None
    labels[labels == ""] = None
    return labels


def with_modes(units: Units, mode: Any) -> Units:
    if mode is None:
        return units
    labels, survived = mode_labels(mode, len(units.lower)), units.upper == np.inf
    named = np.fromiter((label is not None for label in labels), bool, len(labels))
    checks.each("mode", labels, survived | named, "be given for every failure")
    labels[survived] = None
    return units._replace(mode=labels)


# --------------------------------------------------------------------------------------------------
# The table with a row per unit that carries entry ages, horizons and failure modes.


def lifetimes(
    times: ArrayLike,
    failed: Any = None,
    *,
    entry: ArrayLike | None = None,
    horizon: ArrayLike | None = None,
    mode: Any = None,
) -> pd.DataFrame:
    """Check field data and put them in one table, a row per unit.

    The table is ``times`` to every ``fit`` and ``score``, and ``y`` to a model with covariates. It
    splits by rows in cross-validation.

    Parameters
    ----------
    times : array-like
        One time per unit, or ``(n, 2)`` lower and upper bounds.
    failed : array-like, optional
        Event flags. By default all units failed or, with ``mode``, those that have one.
    entry : float or array-like, optional
        The age at which each unit came under observation. Had it failed sooner, it would not be
        in the data. 0 means that it was watched from new.
    horizon : float or array-like, optional
        The age by which each unit had to fail to be in the data at all.
    mode : array-like, optional
        How each unit failed. A survivor's is missing, or a word such as "censored" or "none".

    Returns
    -------
    DataFrame
        ``lower`` and ``upper``, and those of ``entry``, ``horizon`` and ``mode`` that were given.

    See Also
    --------
    read_life_data : Read such data from a file.
    FailureModes, AcceleratedLife, ByGroup : Models that take this table.

    Examples
    --------
    >>> lifetimes([120, 300], [True, False], entry=[0, 250])
       lower  upper  entry
    0  120.0  120.0    0.0
    1  300.0    inf  250.0
    """
    import pandas as pd  # not at the top: worker processes do without it

    check_indexes(times=times, entry=entry, horizon=horizon, mode=mode)
    if failed is None and mode is not None and np.shape(times)[1:] in ((), (1,)):
        failed = _failed_by_a_mode(mode_labels(mode, len(np.asarray(times))))
    units = _as_given(times, failed)
    if units.counts is not None:
        raise ValueError("times must have no column of counts; pass those to fit, as sample_weight")
    units = with_modes(with_window(units, entry, horizon), mode)
    columns = {"lower": units.lower, "upper": units.upper}
    if units.window is not None:
        for name, ages in zip(("entry", "horizon"), units.window, strict=True):
            if {"entry": entry, "horizon": horizon}[name] is not None or np.isfinite(ages).any():
                columns[name] = ages
    if units.mode is not None:
        columns["mode"] = units.mode
    return pd.DataFrame(columns, getattr(times, "index", None) if hasattr(times, "iloc") else None)


def _failed_by_a_mode(labels: Array) -> Array:
    """Which units failed, where only their modes say so. The rule is that of files.

    A label that can be a mode too stays one, with a warning if nothing else marks a survivor.
    """
    marks = {label for label in set(labels) if vocabulary.means_survivor(label)}
    unsure = {label for label in marks if label is not None and vocabulary.may_be_mode(label)}
    if unsure and marks == unsure:
        label = min(unsure, key=str)
        warn(
            f"The label {label!r} of mode is taken as a way to fail, so no unit survived. If it "
            f"marks the survivors, say so with failed=(mode != {label!r}); if not, pass flags that "
            "are all true",
            AmbiguousDataWarning,
        )
    survivors = marks - unsure
    return np.fromiter((label not in survivors for label in labels), bool, len(labels))
