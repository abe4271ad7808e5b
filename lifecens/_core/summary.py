"""The printed account of a fit, and the table that it shares with the command and the report."""

from __future__ import annotations

import html
import math
import re
import textwrap
import unicodedata
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from lifecens._core.data.sample import Sample
from lifecens._core.storable import storable

WIDTH = 79  # of a line of text

_UNPRINTABLE = re.compile(
    r"[\x00-\x09\x0b-\x1f\x7f-\x9f"  # control characters, which a terminal would obey
    r"\u2028-\u202e\u2066-\u2069"  # those that break a line, or reverse the text after them
    r"\ud800-\udfff\ufffe\uffff]"  # undecoded bytes and others that HTML and SVG cannot hold
)
_LATEX = {char: "\\" + char for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
}
# pdfLaTeX knows Greek letters and mathematical signs only as commands.
_SYMBOLS = (
    "αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa "
    "λlambda μmu νnu ξxi πpi ρrho σsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega ΓGamma "
    "ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΦPhi ΨPsi ΩOmega ≤leq ≥geq ≠neq ≈approx ∞infty"
)
_LATEX |= {entry[0]: f"$\\{entry[1:]}$" for entry in _SYMBOLS.split()} | {"−": "$-$"}
# All but the characters that pdfLaTeX can set without a package.
_BEYOND_PDFLATEX = re.compile(r"(?:[^\x00-\u017e–—‘’“”…]|[«»ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲų])+")


def printable(text: str, *, keep_lines: bool = False) -> str:
    r"""A user's text, with each character that is not text spelled as Python would spell it.

    A tab becomes a space, and so does a line break unless ``keep_lines`` is true.

    >>> print(printable("lot\x1b[2J\n7"))
    lot\x1b[2J 7
    """
    text = re.sub(r"\r?\n", "\n" if keep_lines else " ", text).replace("\t", " ")
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


class Table(NamedTuple):
    """Cells of plain text. The first ``labels`` columns hold words, and the others numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    caption: str = ""
    note: str = ""  # which a report prints under the table
    marked: Sequence[int] = ()  # the rows that stand out in a report

    def as_text(self) -> str:
        """Aligned columns under the caption. A column that is wholly empty is left out."""
        columns = []
        for place, column in enumerate(zip(self.header, *self.rows, strict=True)):
            cells = [printable(cell) for cell in column]
            align = str.ljust if place < self.labels else str.rjust
            if width := max(map(len, cells)):
                columns.append([align(cell, width) for cell in cells])
        lines = ["   ".join(row).rstrip() for row in zip(*columns, strict=True)]
        return "\n".join([wrapped(self.caption), *lines] if self.caption else lines)

    def ruled(self, escape: Callable[[str], str]) -> Any:
        """The same cells as a table of statsmodels, which draws rules and writes HTML or LaTeX."""
        with warnings.catch_warnings():  # Importing statsmodels adds warning filters.
            from statsmodels.iolib.table import SimpleTable

        header, *rows = (
            [escape(printable(cell)) for cell in row] for row in (self.header, *self.rows)
        )
        return SimpleTable(
            [row[1:] for row in rows],
            headers=header[1:] or None,
            stubs=[row[0] for row in rows],
            title=escape(printable(self.caption)),
            txt_fmt={"colsep": "   "},
            data_aligns="l" if self.labels > 1 else "r",
        )


def wrapped(text: str, margin: int = 0, *, at_hyphens: bool = False) -> str:
    """A paragraph for a terminal, with the lines after the first indented by ``margin``."""
    indent = " " * margin
    return textwrap.fill(
        printable(text), WIDTH, subsequent_indent=indent, break_on_hyphens=at_hyphens
    )


def facts_as_text(facts: Sequence[tuple[str, str]], *, at_hyphens: bool = False) -> str:
    """A paragraph for each fact, beside its label."""
    margin = max((len(label) for label, _ in facts), default=0) + 2
    return "\n".join(
        wrapped(label.ljust(margin) + text, margin, at_hyphens=at_hyphens) for label, text in facts
    )


@storable
class Summary:
    """A fit's method, data, estimates and intervals. It prints in a terminal or a notebook.

    An estimator's ``summary`` method returns one. In every form, labels stay text: markup is
    escaped, and control characters are spelled out.

    Parameters
    ----------
    title : str
        The estimator and its method.
    facts : list of (str, str)
        A label and a text for each fact about the data and the fit.
    table : list of list of str
        The row of headings, and then the rows of estimates. Each row begins with its name.

    See Also
    --------
    report : A whole page with answers, plots and checks.

    Examples
    --------
    >>> import lifecens as lc
    >>> summary = lc.WeibullMLE().fit(*lc.datasets.load_diesel_fans()).summary()
    >>> summary.as_text().splitlines()[0]
    'WeibullMLE: Weibull distribution, maximum likelihood'
    """

    # The unrounded intervals and errors behind the table, which the command and the report use
    # rather than compute them again. `summarise` sets them, and they are not stored.
    _intervals: pd.DataFrame | None = None
    _errors: Mapping[str, float] | None = None

    def __init__(self, title: str, facts: list[tuple[str, str]], table: list[list[str]]) -> None:
        self._title, self._facts, self._table = title, facts, table

    def as_text(self) -> str:
        """The summary for a terminal.

        Returns
        -------
        str
            Plain text, as ``print`` shows it.
        """
        facts = facts_as_text(self._facts, at_hyphens=True)
        table = self._estimates().ruled(str).as_text().splitlines()
        return "\n".join([printable(self._title), "", facts, "", *map(str.rstrip, table)])

    def as_html(self) -> str:
        """The summary for a web page.

        Returns
        -------
        str
            Two HTML tables: the facts, and the estimates.
        """
        tables = self._about(self._title), self._estimates()
        return "\n".join(table.ruled(html.escape).as_html() for table in tables)

    def as_latex(self) -> str:
        """The summary for a paper.

        Returns
        -------
        str
            The title and two LaTeX tables, which need the ``booktabs`` package.
        """
        tables = [
            table.ruled(latex).as_latex_tabular(replacements={}, header_align="r")
            for table in (self._about(), self._estimates())
        ]
        return "\n\n".join([rf"\textbf{{{latex(printable(self._title))}}}", *tables])

    def _about(self, caption: str = "") -> Table:
        return Table([], self._facts, labels=2, caption=caption)

    def _estimates(self) -> Table:
        return Table(self._table[0], self._table[1:])

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def latex(text: str) -> str:
    """Printable text, escaped so that every LaTeX engine sets it as text.

    Where pdfLaTeX would stop at a character, it is given the character's code point instead.
    """

    def either(found: re.Match[str]) -> str:
        codes = " ".join(f"U+{ord(char):04X}" for char in found[0])
        return rf"\ifdefined\Umathcode{{}}{found[0]}\else{{}}({codes})\fi{{}}"

    text = "".join(_LATEX.get(char, char) for char in unicodedata.normalize("NFC", text))
    # Hyphens would join into a dash, and a star would be read as part of the previous row's end.
    return _BEYOND_PDFLATEX.sub(either, re.sub(r"(?<=-)(?=-)|^ *(?=\*)", "{}", text))


def describe_data(sample: Sample) -> list[tuple[str, str]]:
    """The design and the numbers of units, as facts for a summary."""
    counts = {
        "failed": sample.failed.units,
        "failed at an unseen time": sample.left.units + sample.interval_upper.units,
        "still working or removed": sample.survived.units,
    }
    parts = ", ".join(f"{count:,.15g} {what}" for what, count in counts.items() if count)
    design = "none (field data)" if sample.scheme is None else sample.scheme._brief()
    return [("Design", design), ("Units", f"{sample.units:,.15g}: {parts}")]


def _format_bounds(intervals: pd.DataFrame, label: str, digits: int) -> list[str]:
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
    """The summary of one fit. A parameter without an interval is shown as fixed."""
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
        lower, upper = _format_bounds(intervals, name, digits)
        error = f"{float(f'{errors[name]:.4g}'):g}"  # four digits, but no early exponent
        table.append([name, f"{estimate:.{digits}g}", error, lower, upper])
    facts = [*facts, ("Intervals", f"{method} ({note})" if note else method)]
    summary = Summary(title, facts, table)
    summary._intervals, summary._errors = intervals, errors
    return summary
