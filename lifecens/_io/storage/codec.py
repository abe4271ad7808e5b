"""Values as strict JSON, and back.

A value that JSON lacks is stored as an object whose ``"$"`` names its kind. The table ``KINDS`` at
the end is all that a file can ask for: no name in a file is ever imported or evaluated.
"""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from sklearn import pipeline, preprocessing

from lifecens._core.errors import Message
from lifecens._core.storable import FORMAT, _restore, arguments_of, public_name
from lifecens._core.stored import StoredEstimator

Parts = dict[str, Any]


class Kind(NamedTuple):
    """How to take one kind of value apart into simpler ones, and how to build it again."""

    types: Any  # as for isinstance
    parts: Callable[[Any], Parts]
    build: Callable[..., Any]  # takes the parts as keyword arguments


def _is_plain(value: Any) -> bool:
    cls = type(value)
    return math.isfinite(value) if cls is float else value is None or cls in (bool, int, str)


def encode(value: Any, where: str) -> Any:
    """The value in JSON's own types. ``where`` names it in errors, as in ``model.prior``."""
    if _is_plain(value):
        return value
    if type(value) is Message:
        return str(value)
    if type(value) is list:
        return [x if _is_plain(x) else encode(x, f"{where}[{i}]") for i, x in enumerate(value)]
    if type(value) is dict and all(type(key) is str and key != "$" for key in value):
        return {key: encode(item, f"{where}.{key}") for key, item in value.items()}
    if isinstance(value, pd.arrays.ArrowExtensionArray):
        value = _without_arrow(value)
    kind = _kind_of(value)
    try:
        parts = KINDS[kind].parts(value)
    except TypeError as error:
        raise TypeError(f"Cannot save {where}: {error}. A pickle may hold it") from None
    return {"$": kind} | {name: encode(part, where) for name, part in parts.items()}


def decode(stored: Any) -> Any:
    """The value that `encode` was given."""
    if isinstance(stored, list):
        return [decode(item) if isinstance(item, dict | list) else item for item in stored]
    if not isinstance(stored, dict):
        return stored
    parts = {name: decode(part) for name, part in stored.items() if name != "$"}
    return _known(KINDS, stored["$"]).build(**parts) if "$" in stored else parts


def _kind_of(value: Any) -> str:
    """A subclass of dict, tuple or set would lose its class if it were stored as one."""
    if isinstance(value, dict | tuple | set) and type(value) not in (dict, tuple, set):
        return "object"
    return next(name for name, kind in KINDS.items() if isinstance(value, kind.types))


def _known(table: Mapping[str, Any], name: str) -> Any:
    if name not in table:
        raise ValueError(f"{name!r} is not among the things that a saved file may hold")
    return table[name]


_FAMILY = stats.rv_continuous | stats.rv_discrete
_FAMILIES = {name: value for name, value in vars(stats).items() if isinstance(value, _FAMILY)}
_SCALERS = ("MaxAbsScaler", "MinMaxScaler", "RobustScaler", "StandardScaler", "FunctionTransformer")
_STEPS = {name: getattr(preprocessing, name) for name in _SCALERS} | {"Pipeline": pipeline.Pipeline}
_BITS = {n: getattr(np.random, n) for n in ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")}
_NUMPY_TYPE = r"bool|u?int\d+|float(16|32|64)|str|object|(datetime|timedelta)64\[\w+\]"
_PANDAS_TYPE = (
    r"boolean|U?Int\d+|Float\d+|str|string|period\[[\w-]+\]|interval\[\w+, \w+\]"
    r"|datetime64\[\w+, (?!dateutil)[\w/+:-]+\]"
)


def _data_type(name: str, allowed: str) -> str:
    if not re.fullmatch(allowed, name):
        raise TypeError(f"a saved file cannot hold data of type {name}")
    return name


def _array_parts(value: Any) -> Parts:
    if np.ma.isMaskedArray(value):
        raise TypeError("a saved file cannot hold a masked array")
    array = np.asarray(value)
    dtype = _data_type("str" if array.dtype.kind == "U" else array.dtype.name, _NUMPY_TYPE)
    values = array.astype("int64") if array.dtype.kind in "mM" else array
    return {"dtype": dtype, "shape": list(array.shape), "values": values.ravel().tolist()}


def _array(dtype: str, shape: list[int], values: list[Any]) -> Any:
    if dtype == "object":  # np.array would unpack labels that are tuples.
        return np.fromiter(values, object).reshape(shape)
    return np.array(values, _data_type(dtype, _NUMPY_TYPE)).reshape(shape)


def _column(values: pd.Series | pd.Index) -> Any:
    return values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array


def _without_arrow(array: Any) -> Any:
    """The same values in one of pandas' own types, so that the file opens without pyarrow."""
    if isinstance(array.dtype, pd.StringDtype):  # This is stored as text, whatever holds it.
        return array
    values = [None if item is pd.NA else item for item in array.tolist()]
    nullable = {"b": "boolean", "i": "Int64", "u": "UInt64", "f": "Float64", "U": "string"}
    if array.dtype.kind in nullable:
        return pd.array(values, nullable[array.dtype.kind])
    return np.fromiter(values, object)


def _extension_parts(array: Any) -> Parts:
    values = [None if item is pd.NA or item is pd.NaT else item for item in array.tolist()]
    return {"dtype": _data_type(str(array.dtype), _PANDAS_TYPE), "values": values}


def _index_parts(index: pd.Index) -> Parts:
    levels = [_column(index.get_level_values(level)) for level in range(index.nlevels)]
    return {"levels": levels, "names": list(index.names)}


def _index(levels: list[Any], names: list[Any]) -> pd.Index:
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(levels, names=names)
    return pd.Index(levels[0], levels[0].dtype, name=names[0], tupleize_cols=False)


def _series(values: Any, index: pd.Index, name: Any, attrs: Parts) -> pd.Series:
    series = pd.Series(values, index, values.dtype, name)
    series.attrs = attrs
    return series


def _table_parts(table: pd.DataFrame) -> Parts:
    values = [_column(column) for _, column in table.items()]
    return {"values": values, "index": table.index, "columns": table.columns, "attrs": table.attrs}


def _table(values: list[Any], index: pd.Index, columns: pd.Index, attrs: Parts) -> pd.DataFrame:
    table = pd.DataFrame({at: pd.Series(v, dtype=v.dtype) for at, v in enumerate(values)})
    table = table.reindex(range(len(index)))
    table.index, table.columns, table.attrs = index, columns, attrs
    return table


def _family_parts(family: Any) -> Parts:
    stock = _FAMILIES.get(family.name)
    if stock is None or (type(family), family.a, family.b) != (type(stock), stock.a, stock.b):
        raise TypeError("it is a distribution of your own, and a saved file holds no code")
    return {"name": family.name}


def _generator(state: Parts) -> np.random.Generator:
    bits = _known(_BITS, state["bit_generator"])()
    bits.state = state
    return np.random.Generator(bits)


def _random_state(state: Parts) -> np.random.RandomState:
    rng = np.random.RandomState(_known(_BITS, state["bit_generator"])())
    rng.set_state(state)
    return rng


def _with_state(blank: Any, state: Parts) -> Any:
    for name in state:
        if name.startswith("__") or callable(getattr(type(blank), name, None)):
            raise ValueError(f"the attribute {name!r} would replace a method")
    blank.__setstate__(state)
    return blank


def _step_parts(step: Any) -> Parts:
    if _STEPS.get(type(step).__name__) is not type(step):
        raise _refusal(step)
    return {"name": type(step).__name__, "state": _without_cache(step.__getstate__())}


def _without_cache(state: Parts) -> Parts:
    if state.get("memory") is not None:  # Fitting again would unpickle what that folder holds.
        raise TypeError("a saved pipeline cannot have a cache; set its memory to None")
    return state


def _step(name: str, state: Parts) -> Any:
    return _with_state(object.__new__(_known(_STEPS, name)), _without_cache(state))


def _estimator(name: str, state: Parts) -> Any:
    blank = _restore(name, FORMAT)
    if not isinstance(blank, StoredEstimator):
        raise ValueError(f"{name} is not an estimator")
    return _with_state(blank, state)


def _name(value: Any) -> str:
    if (name := public_name(type(value))) is None:
        raise _refusal(value)
    return name


def _refusal(value: Any) -> TypeError:
    if callable(value):
        return TypeError("it is a function or a class, and a saved file holds no code")
    return TypeError(
        f"its class, {type(value).__name__}, is not a public class of lifecens, and loading "
        "another would mean running its code"
    )


def _text(cls: Any, parse: Callable[[str], Any]) -> Kind:
    return Kind(cls, lambda value: {"text": value.isoformat()}, lambda text: parse(text))


def _fields(cls: Any, *names: str) -> Kind:
    """For a class whose constructor takes these attributes, in this order."""
    return Kind(
        cls,
        lambda value: {name: getattr(value, name) for name in names},
        lambda **parts: cls(*(parts[name] for name in names)),
    )


# The first kind that matches is taken, so a class stands before its base.
KINDS = {
    "array": Kind(np.ndarray, _array_parts, _array),
    "scalar": Kind(np.generic, _array_parts, lambda **parts: _array(**parts)[()]),
    "float": Kind(float, lambda value: {"text": repr(value)}, lambda text: float(text)),
    "dict": Kind(dict, lambda d: {"items": list(map(list, d.items()))}, lambda items: dict(items)),
    "tuple": Kind(tuple, lambda value: {"items": list(value)}, lambda items: tuple(items)),
    "set": Kind(set, lambda value: {"items": sorted(value, key=repr)}, lambda items: set(items)),
    "missing": Kind(type(pd.NA), lambda _: {}, lambda: pd.NA),
    "timestamp": _text(pd.Timestamp | type(pd.NaT), pd.Timestamp),
    "datetime": _text(datetime.datetime, datetime.datetime.fromisoformat),
    "date": _text(datetime.date, datetime.date.fromisoformat),
    "duration": _fields(pd.Timedelta, "asm8"),
    "period": _fields(pd.Period, "start_time", "freqstr"),
    "interval": _fields(pd.Interval, "left", "right", "closed"),
    "categorical": Kind(
        pd.Categorical,
        lambda c: {"codes": c.codes, "categories": c.categories, "ordered": c.ordered},
        lambda codes, categories, ordered: pd.Categorical.from_codes(codes, categories, ordered),
    ),
    "column": Kind(
        pd.api.extensions.ExtensionArray,
        _extension_parts,
        lambda dtype, values: pd.array(values, _data_type(dtype, _PANDAS_TYPE)),
    ),
    "index": Kind(pd.Index, _index_parts, _index),
    "series": Kind(
        pd.Series,
        lambda s: {"values": _column(s), "index": s.index, "name": s.name, "attrs": s.attrs},
        _series,
    ),
    "table": Kind(pd.DataFrame, _table_parts, _table),
    "family": Kind(_FAMILY, _family_parts, lambda name: _known(_FAMILIES, name)),
    "distribution": Kind(
        stats.distributions.rv_frozen,
        lambda frozen: _family_parts(frozen.dist) | {"args": frozen.args, "kwds": frozen.kwds},
        lambda name, args, kwds: _known(_FAMILIES, name)(*args, **kwds),
    ),
    "generator": Kind(np.random.Generator, lambda g: {"state": g.bit_generator.state}, _generator),
    "random state": Kind(
        np.random.RandomState, lambda rng: {"state": rng.get_state(legacy=False)}, _random_state
    ),
    "scikit-learn": Kind(tuple(_STEPS.values()), _step_parts, _step),
    "estimator": Kind(
        StoredEstimator, lambda e: {"name": _name(e), "state": e.__getstate__()}, _estimator
    ),
    "object": Kind(
        object,
        lambda value: {"name": _name(value), "arguments": arguments_of(value)},
        lambda name, arguments: _restore(name, FORMAT, dict(arguments)),
    ),
}
