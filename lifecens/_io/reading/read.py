"""The public reader: check the keywords, and open the file or frame."""

from __future__ import annotations

import os
import reprlib
import warnings
from collections.abc import Iterable
from numbers import Real
from typing import Any

import pandas as pd

from lifecens._core import checks
from lifecens._core.data.inputs import LifeData
from lifecens._core.data.vocabulary import TIME_UNITS, spelling
from lifecens._core.errors import say
from lifecens._io.reading.dates import SECONDS
from lifecens._io.reading.header import from_frame
from lifecens._io.reading.keywords import COLUMNS, DESIGN
from lifecens._io.reading.reading import Reading, Request, reading_of_chart, reading_of_units
from lifecens._io.reading.table import FlagWords, Table, listed, to_cell
from lifecens._io.reading.text import decode, read_bytes, text_table
from lifecens._io.reading.workbook import workbook_table

_SETTINGS = ("decimal", "unit", "as_of", "date_order", "warranty")
_WORDS = ("failure_word", "survivor_word")
_CHOICES = {
    "decimal": (".", ","),
    "unit": tuple(SECONDS),
    "date_order": ("dmy", "mdy"),
    "layout": ("nevada",),
}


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
    entry: str | None = None,
    horizon: str | None = None,
    mode: str | None = None,
    start: str | None = None,
    end: str | None = None,
    as_of: Any = None,
    unit: str | None = None,
    date_order: str | None = None,
    layout: str | None = None,
    keep: str | Iterable[str] | None = None,
    ignore: str | Iterable[str] | None = None,
    n: int | None = None,
    group_size: int | None = None,
    stop_time: float | None = None,
    failures: int | None = None,
    rule: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    warranty: int | None = None,
    failure_word: str | Iterable[str] | None = None,
    survivor_word: str | Iterable[str] | None = None,
    tested: str | None = None,
    system: str | None = None,
) -> LifeData:
    """Read life data from a text file, an .xlsx workbook or a data frame.

    The columns decide the layout: times alone, time and event, time and removals, rank and time,
    lower and upper bounds, a list each of failures and survivors, or counts of units at each time.
    A column's role follows from its name and its values together, or from a keyword. A column that
    is not used gives a warning if it could matter, and an error if the fit would likely be wrong
    without it.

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
    entry, horizon : str, optional
        The columns of ages at which watching began, and by which a unit had to fail to be listed.
    mode : str, optional
        The column of failure modes. Without flags, a blank marks a survivor.
    start, end : str, optional
        The columns of dates on which service began and ended. A unit in service has no end.
        Once named, they may hold a spreadsheet's serial numbers.
    as_of : str, date or datetime, optional
        The date up to which the units without an end are known to have worked.
    unit : {"seconds", "minutes", "hours", "days", "weeks", "months", "years"}, optional
        The unit in which dates and durations become ages. A year is 365.25 days, or 12 months.
    date_order : {"dmy", "mdy"}, optional
        Whether the day or the month comes first, if the dates do not show it.
    layout : {"nevada"}, optional
        Read a warranty chart of shipments and returns, as ``from_nevada`` does.
    keep : str or list of str, optional
        Stress or group columns to return in the result's ``columns``.
    ignore : str or list of str, optional
        Columns to pass over, whatever they are called or hold, and without a warning.
    n : int, optional
        The number of units on test. With failure times alone, counted or not, it makes a Type II
        test. Ranks need it.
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
    warranty : int, optional
        In a warranty chart, the number of periods in service for which returns are recorded.
    failure_word, survivor_word : str or list of str, optional
        The word, in any language, that marks a failure or a unit still working. One of the two is
        enough: every other cell of its column, even an empty one, then means the opposite.
        ``survivor_word`` also names the survivors among failure modes.
    tested : str, optional
        The column of how many units were inspected once at each time, beside a column of how many
        of them had failed. If that one is not evident, name it in ``count``.
    system : str, optional
        In a record of repairs, the column that names each row's system. A failure is then a
        repair, and a survivor the end of watching. The labels are returned in the result's
        ``columns``, so that ``Repairable(...).fit(data.columns, data)`` follows.

    Returns
    -------
    LifeData
        ``(times, scheme, sample_weight)``, so that ``model.fit(*data)`` works. Rows keep their
        order, except that those with removals or ranks are sorted. With entry ages, horizons or
        ``mode``, ``times`` is a ``lifetimes`` table.

    Warns
    -----
    UnusedColumnWarning
        If a column that may be a stress or a group is not used, or failure modes are pooled.
    AmbiguousDataWarning
        If the data could be meant in another way, as when an unused column may hold counts or
        flags, or if the rows seem to be repairs or repeated measurements rather than lives.

    Raises
    ------
    ValueError
        If anything is ambiguous or unreadable, or a keyword does not go with the data. The
        message names the line, the column, the value and the remedy.
    OSError
        If the file cannot be opened.

    See Also
    --------
    lifetimes : The same field data from arrays.
    from_nevada : A warranty chart from arrays.

    Examples
    --------
    >>> import pandas as pd
    >>> fans = pd.DataFrame({"Life (h)": [450, 460, 1150], "Status": ["F", "S", "F"]})
    >>> times, failed, _ = read_life_data(fans)
    >>> times, failed
    (array([ 450.,  460., 1150.]), array([ True, False,  True]))
    >>> read_life_data(pd.DataFrame({"hours": [12.5, 30.0]}), n=10).scheme
    TypeII(n=10, failures=2)
    >>> german = pd.DataFrame({"Stunden": [410, 980], "Ausfall": ["ja", "nein"]})
    >>> read_life_data(german, failure_word="ja").scheme
    array([ True, False])
    """
    reading = read(
        path, time=time, event=event, censored=censored, removals=removals, rank=rank, lower=lower,
        upper=upper, count=count, ignore=ignore, n=n, group_size=group_size, stop_time=stop_time,
        failures=failures, rule=rule, sheet=sheet, decimal=decimal, encoding=encoding, entry=entry,
        horizon=horizon, mode=mode, start=start, end=end, as_of=as_of, unit=unit,
        date_order=date_order, layout=layout, keep=keep, warranty=warranty,
        failure_word=failure_word, survivor_word=survivor_word, tested=tested, system=system,
    )  # fmt: skip
    for warning in reading.warnings:
        warnings.warn(warning, stacklevel=2)
    return reading.data


def read(source: Any, **keywords: Any) -> Reading:
    """Read a source with the keywords of ``read_life_data``, and keep the whole account."""
    named, design, options = (
        {name: keywords[name] for name in names if keywords.get(name) is not None}
        for names in (COLUMNS, DESIGN, ("sheet", "encoding"))
    )
    ignore, keep = (_several(keywords.get(keyword)) for keyword in ("ignore", "keep"))
    lists = [*(("ignore", name) for name in ignore), *(("keep", name) for name in keep)]
    for keyword, name in (*named.items(), *options.items(), *lists):
        if not isinstance(name, str):
            raise TypeError(f"{keyword} must be a name, as a string; got {reprlib.repr(name)}")
    if isinstance(keywords.get("unit"), str):
        keywords["unit"] = TIME_UNITS.get(keywords["unit"].casefold(), keywords["unit"])
    for keyword, choices in _CHOICES.items():
        if keywords.get(keyword) is not None:
            checks.choice(keyword, keywords[keyword], choices)
    settings: dict[str, Any] = {name: keywords.get(name) for name in _SETTINGS}
    request = Request(named, design, ignore, keep, flag_words=_flag_words(keywords), **settings)
    is_chart = keywords.get("layout") is not None
    for keyword in (*named, *design, "keep", "as_of", "date_order", *_WORDS) if is_chart else ():
        if keywords.get(keyword) not in (None, []):
            raise ValueError(
                say("`{}=...` does not apply to a warranty chart; leave it out", keyword)
            )
    if request.warranty is not None and not is_chart:
        raise ValueError(
            say('`warranty=...` applies only to a chart; pass `layout="nevada"` if this is one')
        )

    wanted = [named[role] for role in ("time", "lower", "upper", "start", "end") if role in named]
    labels = [*keep, *(named[r] for r in ("event", "censored", "mode", "system") if r in named)]
    table = _table_of(source, wanted, labels, request.decimal, options)
    return (reading_of_chart if is_chart else reading_of_units)(table, request)


def _flag_words(keywords: dict[str, Any]) -> FlagWords | None:
    spellings = []
    for keyword in _WORDS:
        given = _several(keywords.get(keyword))
        if not all(isinstance(word, str | Real) for word in given):
            raise TypeError(
                f"{keyword} must be a word or a list of words; got {reprlib.repr(given)}"
            )
        spellings.append(frozenset(spelling(to_cell(word)) for word in given))
    failure, survivor = spellings
    if both := failure & survivor:
        raise ValueError(
            say("`failure_word` and `survivor_word` must differ; both have {}", listed(both))
        )
    return FlagWords(failure, survivor) if failure or survivor else None


def _several(names: Any) -> list[Any]:
    if isinstance(names, Iterable) and not isinstance(names, str):
        return list(names)
    return [] if names is None else [names]


def _table_of(
    source: Any, wanted: list[str], labels: list[str], decimal: str | None, options: dict[str, str]
) -> Table:
    """The cells of a frame or a file. A file's kind is told by its content, not by its name."""
    if isinstance(source, pd.DataFrame) or hasattr(source, "get_columns"):
        _allow(options, None, "a data frame")
        return from_frame(source)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"path must be a file's path or a DataFrame, got {type(source).__name__}")
    if (data := read_bytes(source)).startswith(b"PK\x03\x04"):
        _allow(options, "sheet", "a workbook")
        return workbook_table(data, options.get("sheet"), wanted)
    _allow(options, "encoding", "a text file")
    return text_table(decode(data, options.get("encoding")), wanted, labels, decimal)


def _allow(options: dict[str, str], allowed: str | None, kind: str) -> None:
    for keyword in options.keys() - {allowed}:
        raise ValueError(
            say('`{}="{}"` does not apply to {}; leave it out', keyword, options[keyword], kind)
        )
