"""Turn every form that data can take into plain times, flags and counts.

pandas, polars and ``scipy.stats`` are recognised without being imported.
"""

import sys
from typing import Any

import numpy as np

from lifecens._data import checks, vocabulary
from lifecens._data.arrays import Array
from lifecens._data.caller import warn
from lifecens._data.errors import AmbiguousDataWarning
from lifecens._data.schemes import Scheme

FLAGS = "the event flags in scheme"


def plain(times: Any, scheme: Any = None, sample_weight: Any = None) -> tuple[Any, Any, Any]:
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
    """A quick look, since a whole fit takes only tens of microseconds."""
    if type(values) is np.ndarray:
        return values.dtype.kind in "biuf"
    return type(values) is list and len(values) > 0 and not isinstance(values[0], str | bytes)


def is_censored_data(times: Any) -> bool:
    return isinstance(times, getattr(sys.modules.get("scipy.stats"), "CensoredData", ()))


def _unpack(times: Any, scheme: Any, sample_weight: Any) -> tuple[Any, Any, Any]:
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
    """SciPy has no public way to take the data out again."""
    exact, left, right, interval = data._uncensored, data._left, data._right, data._interval
    if not (len(left) or len(interval)):
        return np.concatenate([exact, right]), np.arange(len(data)) < len(exact)
    low = np.concatenate([exact, right, np.full(len(left), -np.inf), interval[:, 0]])
    high = np.concatenate([exact, np.full(len(right), np.inf), left, interval[:, 1]])
    return np.column_stack([low, high]), None


def check_indexes(**arguments: Any) -> None:
    """Rows are paired by position, whereas pandas users expect them to be paired by label."""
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
