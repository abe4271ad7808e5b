"""The public reader."""

import os
import reprlib
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from lifecens._data import checks
from lifecens._data.errors import AmbiguousDataWarning
from lifecens._data.inputs import LifeData
from lifecens._reading.columns import choose_columns
from lifecens._reading.decoding import decode, read_bytes
from lifecens._reading.frames import from_frame
from lifecens._reading.layouts import life_data
from lifecens._reading.reading import Reading
from lifecens._reading.table import Table
from lifecens._reading.text import text_tables
from lifecens._reading.workbook import workbook_table

_COLUMNS = ("time", "event", "censored", "removals", "rank", "lower", "upper", "count")
_DESIGN = ("n", "group_size", "stop_time", "failures", "rule")


def read_life_data(
    path: str | os.PathLike[str] | Any,
    *,
    time: str | None = None,
    event: str | None = None,
    censored: str | None = None,
    removals: str | None = None,
    rank: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    count: str | None = None,
    ignore: str | Iterable[str] | None = None,
    n: int | None = None,
    group_size: int | None = None,
    stop_time: float | None = None,
    failures: int | None = None,
    rule: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> LifeData:
    """Read life data from a text file, an .xlsx workbook or a data frame.

    The columns decide the layout: times alone, time and event, time and removals, rank and time,
    lower and upper bounds, or a list each of failures and survivors. A column's role follows from
    its name and its values together, or from a keyword. A column that is not used gives a warning
    if it could matter, and an error if the fit would likely be wrong without it.

    Parameters
    ----------
    path : str, path-like or DataFrame
        A CSV, TSV, txt or xlsx file, or a pandas or polars frame.
    time : str, optional
        The name of the column of times.
    event, censored : str, optional
        The column of flags. In ``event``, 1, true and yes mean failed; in ``censored`` they mean
        still working. Words such as "failed" and "suspended" mean the same in both, as do
        the kinds of censoring ("exact", "left", "right", "interval"). ``event`` may also name a
        column of failure modes or dates that is blank for survivors.
    removals : str, optional
        The column of units, or groups, withdrawn at each failure.
    rank : str, optional
        The column of each failure's place, from 1, among all ``n``.
    lower, upper : str, optional
        The columns of bounds on each life. An empty cell is an open end.
    count : str, optional
        The column of how many units each row stands for.
    ignore : str or list of str, optional
        Columns to pass over, whatever they are called or hold, and without a warning.
    n : int, optional
        The number of units on test. With times alone it makes a Type II test; ranks need it.
    group_size : int, optional
        With removals, the units in each group of a first-failure test.
    stop_time : float, optional
        With times alone and ``n``, when a Type I or hybrid test was due to stop.
    failures : int, optional
        With ``stop_time``, the number of failures in a hybrid test's plan.
    rule : {"first", "last"}, optional
        The rule of that hybrid test; "first" if not given.
    sheet : str, optional
        The name of the sheet, if several hold numbers.
    decimal : {".", ","}, optional
        The decimal mark, if the numbers do not show it.
    encoding : str, optional
        The encoding of a text file, if names outside ASCII come out wrong.

    Returns
    -------
    LifeData
        ``(times, scheme, sample_weight)``, so that ``model.fit(*data)`` works. Rows keep their
        order, except that those with removals or ranks are sorted.

    Warns
    -----
    UnusedColumnWarning
        If a column that may be a stress or a group is not used.
    AmbiguousDataWarning
        If the data could be meant in another way, as when an unused column may hold counts.

    Raises
    ------
    ValueError
        If anything is ambiguous or unreadable, or a keyword does not go with the data. The
        message names the line, the column, the value and the remedy.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> import pandas as pd
    >>> fans = pd.DataFrame({"Life (h)": [450, 460, 1150], "Status": ["F", "S", "F"]})
    >>> times, failed, _ = read_life_data(fans)
    >>> times, failed
    (array([ 450.,  460., 1150.]), array([ True, False,  True]))
    >>> read_life_data(pd.DataFrame({"hours": [12.5, 30.0]}), n=10).scheme
    TypeII(n=10, failures=2)
    """
    reading = read(
        path, time=time, event=event, censored=censored, removals=removals, rank=rank, lower=lower,
        upper=upper, count=count, ignore=ignore, n=n, group_size=group_size, stop_time=stop_time,
        failures=failures, rule=rule, sheet=sheet, decimal=decimal, encoding=encoding,
    )  # fmt: skip
    for warning in reading.warnings:
        warnings.warn(warning, stacklevel=2)
    return reading.data


def read(source: Any, **keywords: Any) -> Reading:
    """Read a source with the keywords of ``read_life_data``, and keep the whole account."""
    named, design, options = (
        {name: keywords[name] for name in names if keywords.get(name) is not None}
        for names in (_COLUMNS, _DESIGN, ("sheet", "encoding"))
    )
    ignore, decimal = keywords.get("ignore"), keywords.get("decimal")
    is_several = isinstance(ignore, Iterable) and not isinstance(ignore, str)
    ignored: list[Any] = [] if ignore is None else list(ignore) if is_several else [ignore]
    for keyword, name in (*named.items(), *options.items(), *(("ignore", i) for i in ignored)):
        if not isinstance(name, str):
            raise TypeError(f"{keyword} must be a name, as a string; got {reprlib.repr(name)}")
    if decimal is not None:
        checks.choice("decimal", decimal, (".", ","))

    wanted = [named[role] for role in ("time", "lower", "upper") if role in named]
    for table in _tables(source, wanted, decimal, options):
        try:
            roles, unused = choose_columns(table.columns, named, ignored)
            data, unit, doubts = life_data(roles, named, design, decimal, table.any_locale)
        except ValueError as error:
            refusal = error  # the last reading has the last word
        else:
            due: list[Warning] = [AmbiguousDataWarning(text) for text in (*table.doubts, *doubts)]
            due += [entry.warning for entry in unused if entry.warning]
            return Reading(data, roles, unused, unit, due)
    raise refusal


def _tables(
    source: Any, wanted: list[str], decimal: str | None, options: dict[str, str]
) -> Iterator[Table]:
    """Readings of the source, the quickest first. Files are known by content, not by name."""
    if isinstance(source, pd.DataFrame) or hasattr(source, "get_columns"):
        _allow(options, None, "a data frame")
        yield from_frame(source)
    elif not isinstance(source, str | os.PathLike):
        raise TypeError(f"path must be a file's path or a DataFrame, got {type(source).__name__}")
    elif (data := read_bytes(source)).startswith(b"PK\x03\x04"):
        _allow(options, "sheet", "a workbook")
        yield workbook_table(data, options.get("sheet"), wanted)
    else:
        _allow(options, "encoding", "a text file")
        yield from text_tables(decode(data, options.get("encoding")), wanted, decimal)


def _allow(options: dict[str, str], allowed: str | None, kind: str) -> None:
    for keyword in options.keys() - {allowed}:
        raise ValueError(f'{keyword}="{options[keyword]}" does not apply to {kind}; leave it out')
