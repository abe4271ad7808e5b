"""The printed account of a fit."""

from __future__ import annotations

import html
import math
import textwrap
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from lifecens._core.data.sample import Sample
from lifecens._core.storable import storable

_LATEX = {char: "\\" + char for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
}


@storable
class Summary:
    """A fit's method, data, estimates and intervals. It prints in a terminal or a notebook."""

    def __init__(self, title: str, facts: list[tuple[str, str]], table: list[list[str]]) -> None:
        self._title, self._facts, self._table = title, facts, table

    def as_text(self) -> str:
        """Plain text."""
        table = self._estimates(str).as_text().splitlines()
        margin = max(len(label) for label, _ in self._facts) + 2
        facts = [
            textwrap.fill(label.ljust(margin) + text, 79, subsequent_indent=" " * margin)
            for label, text in self._facts
        ]
        return "\n".join([self._title, "", *facts, "", *(line.rstrip() for line in table)])

    def as_html(self) -> str:
        """Two HTML tables."""
        facts = self._about(html.escape, title=html.escape(self._title))
        return facts.as_html() + "\n" + self._estimates(html.escape).as_html()

    def as_latex(self) -> str:
        """Two LaTeX tables, which need the ``booktabs`` package."""

        def escape(text: str) -> str:
            return "".join(_LATEX.get(char, char) for char in text)

        tables = (self._about(escape), self._estimates(escape))
        parts = [table.as_latex_tabular(replacements={}, header_align="r") for table in tables]
        return "\n\n".join([rf"\textbf{{{escape(self._title)}}}", *parts])

    def _about(self, escape: Callable[[str], str], **options: Any) -> Any:
        cells = [[escape(label), escape(text)] for label, text in self._facts]
        return _simple_table([row[1:] for row in cells], None, cells, "l", **options)

    def _estimates(self, escape: Callable[[str], str]) -> Any:
        header, *cells = ([escape(cell) for cell in row] for row in self._table)
        return _simple_table([row[1:] for row in cells], header[1:], cells, "r")

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def _simple_table(data: Any, header: Any, rows: Any, align: str, **options: Any) -> Any:
    with warnings.catch_warnings():  # importing statsmodels adds warning filters
        from statsmodels.iolib.table import SimpleTable
    stubs = [row[0] for row in rows]
    return SimpleTable(data, header, stubs, txt_fmt={"colsep": "   "}, data_aligns=align, **options)


def describe_data(sample: Sample) -> list[tuple[str, str]]:
    counts = {
        "failed": sample.failed.units,
        "failed at an unseen time": sample.left.units + sample.interval_upper.units,
        "still working or removed": sample.survived.units,
    }
    parts = ", ".join(f"{count:,.15g} {what}" for what, count in counts.items() if count)
    design = "none (field data)" if sample.scheme is None else sample.scheme._brief()
    return [("Design", design), ("Units", f"{sample.units:,.15g}: {parts}")]


def format_bounds(intervals: pd.DataFrame, label: str, digits: int) -> list[str]:
    """A row's two bounds with this many digits, or with as many as their simulation supports."""
    errors = intervals.attrs.get("numerical_error", {}).get(label, (0, 0))
    bounds = intervals.loc[[label], ["lower", "upper"]].iloc[0]
    return [_rounded(*pair, digits) for pair in zip(bounds, errors, strict=True)]


def last_supported_digit(error: float) -> int:
    """The power of ten of the last digit that is uncertain by no more than about three units."""
    return math.floor(math.log10(error) + 0.5)


def _rounded(value: float, error: float, digits: int) -> str:
    if error > 0 and 0 < abs(value) < math.inf:
        last = last_supported_digit(error)
        supported = max(math.floor(math.log10(abs(value))) - last + 1, 1)
        value = float(f"{value:.{min(supported, digits)}g}")
    return f"{value:.{digits}g}"


def summarise(
    title: str,
    facts: list[tuple[str, str]],
    estimates: Mapping[str, float],
    errors: Mapping[str, float],
    intervals: pd.DataFrame,
) -> Summary:
    """A parameter without an interval is shown as fixed."""
    method, note, alpha = (intervals.attrs[key] for key in ("method", "note", "alpha"))
    level = f"{100 * (1 - alpha):.10g}%"
    table = [["", "estimate", "std. error", f"{level} lower", f"{level} upper"]]
    for name, estimate in estimates.items():
        if name not in intervals.index:
            table.append([name, f"{estimate:.10g}", "fixed", "", ""])
            continue
        # Enough digits to tell the estimate from its bounds.
        ratio = abs(estimate) / errors[name] if errors[name] > 0 else 0
        digits = min(max(6, 3 + math.ceil(math.log10(ratio))), 16) if 0 < ratio < math.inf else 6
        lower, upper = format_bounds(intervals, name, digits)
        error = f"{float(f'{errors[name]:.4g}'):g}"  # four digits, but no early exponent
        table.append([name, f"{estimate:.{digits}g}", error, lower, upper])
    return Summary(title, [*facts, ("Intervals", f"{method} ({note})" if note else method)], table)
