"""The wide table of a paper, from the long one of `compare`.

Only the columns are read, since ``attrs`` survive neither a file nor every operation of pandas.
"""

from __future__ import annotations

import html
import math
import re
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from lifecens._core import checks
from lifecens._core.storable import storable
from lifecens._core.summary import latex, printable, wrapped
from lifecens._studies.comparing.labels import as_in_papers, without_addresses
from lifecens._studies.comparing.tally import INTERVAL_COLUMNS

_ROWS, _COLUMNS = ("distribution", "scheme", "target"), ("estimator", "interval")
_HEADINGS = {"mse": "MSE", "mse_se": "s.e. of MSE"}
_MISSING, _GAP = "-", "  "


def study_table(
    table: pd.DataFrame,
    values: str | Iterable[str] = ("bias", "mse"),
    *,
    decimals: int | None = None,
) -> StudyTable:
    """Lay out a comparison as papers do: schemes and targets down, and estimators across.

    Removals are written as in ``(10, 0*19)``. Point results appear once for each estimator, and
    those of intervals once for each method that applies to it.

    Parameters
    ----------
    table : DataFrame
        A result of `compare`. It may have been filtered, joined to others or read from a file.
    values : str or list of str
        The numeric columns to show, such as ``"width"`` and ``"coverage"``, or any that you added.
    decimals : int, optional
        The digits after the point. By default, each value of each target gets enough of them to
        show three significant digits of a typical entry.

    Returns
    -------
    StudyTable
        It prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``to_frame``.

    See Also
    --------
    compare : Run the study.
    plot_comparison : Draw it.

    Examples
    --------
    >>> import lifecens as lc
    >>> from scipy import stats
    >>> estimators = {"BLUE": lc.ExponentialBLUE(), "MRE": lc.ExponentialMRE()}
    >>> scheme = lc.ProgressiveTypeII([4, 0, 0, 0, 0])
    >>> table = lc.compare(estimators, scheme, stats.expon(), targets="scale", random_state=0)
    >>> lc.study_table(table, "mse", decimals=2)
                                       BLUE   MRE
    scheme                     target   MSE   MSE
    ---------------------------------------------
    ProgressiveTypeII(4, 0*4)  scale   0.25  0.20
    """
    return StudyTable(table, values, decimals)


@storable
class StudyTable:
    """The result of `study_table`. It prints in a terminal or a notebook.

    In every form, labels stay text: markup is escaped. A dash stands for a missing number, for
    which the ``note`` of `compare` gives the reason.

    Parameters
    ----------
    table, values, decimals
        As in `study_table`.

    Attributes
    ----------
    note : str
        Which estimators failed on some replicates, if any did. It is printed under the table.

    See Also
    --------
    study_table : Make one.

    Examples
    --------
    >>> import lifecens as lc
    >>> from scipy import stats
    >>> table = lc.compare({"ML": lc.WeibullMLE()}, lc.TypeII(9, 5), stats.weibull_min(2))
    >>> lc.study_table(table).to_frame().columns.tolist()
    [('ML', 'bias'), ('ML', 'mse')]
    """

    def __init__(
        self, table: pd.DataFrame, values: str | Iterable[str], decimals: int | None = None
    ) -> None:
        labels = labels_of(table)
        numeric = [name for name in table.select_dtypes("number") if name not in labels]
        self._values = _checked(values, numeric)
        if decimals is not None:
            decimals = checks.whole("decimals", decimals, minimum=0, maximum=20)
        kept = [name for name in numeric if name in (*self._values, "failed")]
        self._table = labels.assign(
            **{name: table[name].to_numpy(float, na_value=np.nan) for name in kept}
        )
        self._decimals, self._frame = decimals, _widened(self._table, self._values)
        self.note = _failures(self._table)

    def to_frame(self) -> pd.DataFrame:
        """The numbers, unrounded.

        Returns
        -------
        DataFrame
            Rows by any ``distribution``, ``scheme`` and ``target``; columns by ``estimator``, any
            ``interval``, and ``value``. Point results have an empty ``interval``.
        """
        return self._frame.copy()

    def as_text(self) -> str:
        """The table for a terminal.

        Returns
        -------
        str
            Plain text, as ``print`` shows it.
        """
        spanning, (header, *body), stubs = (
            self._spanning(),
            self._cells(),
            self._frame.index.nlevels,
        )
        widths = [max(map(len, column)) for column in zip(header, *body, strict=True)]

        def room(columns: range) -> int:
            return len(_GAP.join(" " * widths[i] for i in columns))

        for spans in reversed(spanning):  # A long heading widens the columns under it.
            for text, columns in spans:
                for extra in range(len(text) - room(columns)):
                    widths[columns[extra % len(columns)]] += 1

        def line(cells: list[str]) -> str:
            pairs = enumerate(zip(cells, widths, strict=True))
            return _GAP.join(c.ljust(w) if i < stubs else c.rjust(w) for i, (c, w) in pairs)

        def heading(text: str, columns: range) -> str:
            if text and len(text) + 4 <= room(columns):  # Rules show how far it reaches.
                return f" {text} ".center(room(columns), "-")
            return text.rjust(room(columns))

        lines = [_GAP.join(heading(*span) for span in spans) for spans in spanning]
        lines += [line(header), "-" * room(range(len(widths))), *map(line, body)]
        return "\n".join([*map(str.rstrip, lines), *filter(None, [wrapped(self.note)])])

    def as_html(self) -> str:
        """The table for a web page.

        Returns
        -------
        str
            One HTML table.
        """
        (header, *body), stubs = self._cells(), self._frame.index.nlevels

        def cell(tag: str, text: str, align: str, span: int = 1) -> str:
            spanned = f' colspan="{span}"' * (span > 1)
            return f'<{tag}{spanned} style="text-align: {align}">{html.escape(text)}</{tag}>'

        def row(tag: str, cells: list[str]) -> list[str]:
            return [cell(tag, c, "left" if i < stubs else "right") for i, c in enumerate(cells)]

        head = [[cell("th", t, "center", len(c)) for t, c in spans] for spans in self._spanning()]
        parts = {"thead": [*head, row("th", header)], "tbody": [row("td", r) for r in body]}
        if self.note:
            parts["tfoot"] = [[cell("td", self.note, "left", len(header))]]
        lines = ["<table>"]
        for tag, rows in parts.items():
            lines += [f"<{tag}>", *(f"<tr>{''.join(cells)}</tr>" for cells in rows), f"</{tag}>"]
        return "\n".join([*lines, "</table>"])

    def as_latex(self) -> str:
        """The table for a paper.

        Returns
        -------
        str
            A ``tabular``, which needs the ``booktabs`` package, and any note after it.
        """
        (header, *body), stubs = self._cells(), self._frame.index.nlevels

        def row(cells: Iterable[str]) -> str:
            return " & ".join(cells) + r" \\"

        lines = [rf"\begin{{tabular}}{{{('l' * stubs).ljust(len(header), 'r')}}}", r"\toprule"]
        for spans in self._spanning():
            lines.append(row(rf"\multicolumn{{{len(c)}}}{{c}}{{{latex(t)}}}" for t, c in spans))
            lines.append(
                "".join(rf"\cmidrule(lr){{{c.start + 1}-{c.stop}}}" for t, c in spans if t)
            )
        lines += [row(map(latex, header)), r"\midrule"]
        lines += [row([*map(latex, r[:stubs]), *map(_in_math, r[stubs:])]) for r in body]
        note = ["", r"\smallskip", latex(self.note)] if self.note else []
        return "\n".join([*filter(None, lines), r"\bottomrule", r"\end{tabular}", *note])

    def _spanning(self) -> list[list[tuple[str, range]]]:
        """The rows of estimators and of interval methods: each heading, with its columns."""
        keys = [(None, None)] * self._frame.index.nlevels + list(self._frame.columns)
        rows = []
        for level in range(self._frame.columns.nlevels - 1):
            runs = groupby(range(len(keys)), [key[: level + 1] for key in keys].__getitem__)
            spans = [(printable(key[-1] or ""), list(columns)) for key, columns in runs]
            rows.append([(text, range(at[0], at[-1] + 1)) for text, at in spans])
        return [spans for spans in rows if any(text for text, _ in spans)]

    def _cells(self) -> list[list[str]]:
        """The last row of headings, and the body. A label that repeats is left blank."""
        frame, shown = self._frame, [key[-1] for key in self._frame.columns]
        headings = [_HEADINGS.get(name, name.replace("_", " ")) for name in shown]
        rows = [[*frame.index.names, *headings]]
        alike = self._table.groupby([name for name in frame.index.names if name != "scheme"])
        formats = {
            key: {name: _format(group[name], self._decimals) for name in self._values}
            for key, group in alike
        }
        for i, (key, numbers) in enumerate(zip(frame.index, frame.to_numpy(), strict=True)):
            above = frame.index[i - 1] if i else ()
            stub = [label * (key[: n + 1] != above[: n + 1]) for n, label in enumerate(key)]
            specs = map(formats[(*key[:-2], key[-1])].get, shown)
            rows.append([*stub, *map(_number, numbers, specs)])
        return [list(map(printable, row)) for row in rows]

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def labels_of(table: Any) -> pd.DataFrame:
    """The columns that say what each row of a comparison is about, as text.

    Where tables were joined, the rows of one that lacked a column have an empty label in it.
    """
    if not (isinstance(table, pd.DataFrame) and {"estimator", "scheme", "target"} <= set(table)):
        raise TypeError("table must be a result of compare, with its estimator, scheme and target")
    if table.empty:
        raise ValueError("table must have at least one row, got none")
    labels = {
        name: [
            "" if absent else label if isinstance(label, str) else without_addresses(str(label))
            for label, absent in zip(table[name], table[name].isna(), strict=True)
        ]
        for name in (*_ROWS, *_COLUMNS)
        if name in table
    }
    return pd.DataFrame(labels | {"scheme": list(map(as_in_papers, labels["scheme"]))})


def by_interval(table: pd.DataFrame, value: str) -> bool:
    """Whether a value depends on the interval method. Point results only repeat under each."""
    if "interval" not in table or value in INTERVAL_COLUMNS:
        return "interval" in table
    return not _conflicts(table, [n for n in (*_ROWS, "estimator") if n in table], value).empty


def _conflicts(table: pd.DataFrame, keys: list[str], value: str) -> pd.DataFrame:
    """The rows that have the labels of an earlier one, and another value."""
    first = table.groupby(keys)[value].transform("first")
    return table[~np.isclose(table[value], first, rtol=1e-12, atol=0) & table[value].notna()]


def _checked(values: Any, numeric: list[str]) -> list[str]:
    names = (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
    for name in names:
        if isinstance(name, str) and name in INTERVAL_COLUMNS and name not in numeric:
            raise ValueError(f"values has {name!r}, which needs intervals; give compare an alpha")
        checks.choice("values", name, numeric)
    if not names or len(set(names)) < len(names):
        raise ValueError(f"values must name at least one column, and each once; got {names}")
    return names


def _widened(table: pd.DataFrame, values: list[str]) -> pd.DataFrame:
    """A row for each case, and a column for each estimator and value, in the table's order."""
    rows, across = ([name for name in names if name in table] for names in (_ROWS, _COLUMNS))
    for value in values:
        if len(twice := _conflicts(table, rows + across, value)):
            case = twice.iloc[0][rows + across].to_dict()
            raise ValueError(
                f"table has different values of {value} for {case}; before joining studies, label "
                "them apart, as in assign(distribution='A')"
            )
    split, columns = [value for value in values if by_interval(table, value)], {}
    for estimator, own in table.groupby("estimator", sort=False):
        for value in values:
            if value not in split:
                columns[estimator, "", value] = own.groupby(rows)[value].first()
        for method, part in own.groupby("interval", sort=False) if split else ():
            # A method that does not apply to this estimator gets no columns, if another does.
            if part[split].count().any() or not own[split].count().any():
                columns |= {(estimator, method, v): part.groupby(rows)[v].first() for v in split}
    places = pd.DataFrame({name: pd.factorize(table[name])[0] for name in rows})
    cases = table.loc[places.drop_duplicates().sort_values(rows).index, rows]
    index = pd.MultiIndex.from_frame(cases)
    frame = pd.DataFrame({key: numbers.reindex(index) for key, numbers in columns.items()}, index)
    frame.columns.names = [*_COLUMNS, "value"]
    return frame if split else frame.droplevel("interval", axis=1)


def _failures(table: pd.DataFrame) -> str:
    if "failed" not in table:
        return ""
    # An estimator that failed on every replicate shows dashes, and has no results to qualify.
    shown = table[table.select_dtypes("number").drop(columns="failed").notna().any(axis=1)]
    most = shown[shown.failed > 0].groupby("estimator", sort=False).failed.max()
    counts = "; ".join(f"{count:,.0f} for {label}" for label, count in most.items())
    text = f"Replicates without an estimate are left out. The most in one row: {counts}."
    return printable(text) if counts else ""


def _format(numbers: pd.Series, decimals: int | None) -> str:
    """One format for numbers that will be compared with each other."""
    sizes = abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if decimals is not None or numbers.name == "failed":
        return "z.0f" if numbers.name == "failed" else f"z.{decimals}f"
    if numbers.name in INTERVAL_COLUMNS and numbers.name != "width":  # a share
        return "z.3f"
    typical = sizes.quantile(0.5, interpolation="lower") if len(sizes) else 1
    return ".2e" if typical < 1e-5 else f"z.{max(2 - math.floor(math.log10(typical)), 0)}f"


def _number(number: float, spec: Any) -> str:
    return _MISSING if math.isnan(number) else format(number, ".2e" if abs(number) >= 1e7 else spec)


def _in_math(number: str) -> str:
    """A formatted number for LaTeX, with a true minus sign and a power of ten."""
    if number == _MISSING:
        return "--"
    number = re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", number).replace("inf", r"\infty")
    return f"${number}$"
