"""The findings for a terminal: the answer first, and then what it rests on."""

import math
import textwrap
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import pandas as pd

from lifecens._io.reading.reading import Reading
from lifecens._present.command.findings import Findings, Part
from lifecens._present.command.messages import in_flags
from lifecens._present.report.answers import with_unit
from lifecens._present.report.no_failures import NoFailures
from lifecens._present.report.numbers import MISSING, figures, number, p_value, plain, plain_percent
from lifecens._present.report.wording import Answer, counted, forecast_sentences, in_group

_WIDTH = 79
_MOST_SENTENCES = 6  # beyond these, a table reads better
_MOST_REASONS = 10
# For each test: its name, and what it means if it rejects and if it does not.
_TESTS = {
    "equal": ("One distribution", "the groups differ", "no evidence that the groups differ"),
    "equal_shape": ("One shape", "the shapes differ", "no evidence that the shapes differ"),
    "logrank": ("Log-rank", "the groups differ", "no evidence that the groups differ"),
    "common_shape": (
        "Common shape",
        "the shape changes with stress, so do not extrapolate",
        "no evidence that the shape changes with stress",
    ),
    "lack_of_fit": (
        "Lack of fit",
        "the relations do not fit, so do not extrapolate",
        "no evidence against the relations",
    ),
}
_LEVEL = 0.05  # below which a p-value is taken to reject


def text(found: Findings, reading: Reading, census: dict[str, Any], options: Namespace) -> str:
    parts = [found.whole, *found.parts]
    saved = {"plot": options.plot, "report": options.report}
    blocks = [
        "\n".join(map(_wrapped, _lead(found, reading.unit))),
        _answers(parts, found.kind),
        _listed([_verdict(name, test) for name, test in found.tests.items()]),
        "\n".join(_account(reading, census, options.file)),
        _wrapped(found.title),
        _listed([*found.facts, *_notes(found), *_reasons(found.parts)]),
        "" if isinstance(found.whole.model, NoFailures) else _parameters(parts),
        *(_factors(part) for part in found.parts),
        _ranking(found.ranking),
        "\n".join(f"Saved the {what} as {path}." for what, path in saved.items() if path),
    ]
    return "\n\n".join(filter(None, blocks))


def alarms(found: Findings) -> Iterator[str]:
    """A check that an accelerated test fails is a warning, since its answers rest on it."""
    for name, test in found.tests.items():
        if found.kind == "use" and not isinstance(test, str) and test.pvalue < _LEVEL:
            yield f"{_TESTS[name][1]} ({_p(test.pvalue)})"


def _lead(found: Findings, unit: str | None) -> Iterator[str]:
    leading = [found.whole] if found.kind == "modes" else [found.whole, *found.parts]
    answers = [answer for part in leading for answer in part.answers]
    if len(answers) <= _MOST_SENTENCES:
        yield from (answer.claim() for answer in answers)
    for part in leading:
        if part.forecast is not None:
            yield from forecast_sentences(part.forecast, unit, part.name and in_group(part.name))
    if found.kind == "use" and not found.use:
        yield "For the life at use conditions, pass --use COLUMN=VALUE for each stress."


def _answers(parts: list[Part], kind: str) -> str:
    def label(answer: Answer) -> str:
        return with_unit(answer) if answer.target.age is None else answer.name

    rows = [(part, answer) for part in parts for answer in part.answers]
    if not rows:
        return ""
    first = rows[0][1]
    # A one-sided bound has no other end, and no failures give no estimate.
    has_estimates = not all(math.isnan(answer.estimate) for _, answer in rows)
    shown = [has_estimates, first.side != "upper", first.side != "lower"]
    cells = [["", "", *(h for h, show in zip(_heads(first.alpha), shown, strict=True) if show)]]
    for part, answer in rows:
        name = (part.name or "system" * (kind == "modes")) * (answer is part.answers[0])
        own = (figure for figure, show in zip(answer.figures, shown, strict=True) if show)
        cells.append([name * (kind != "use" or len(parts) > 2), label(answer), *own])
    return _table(cells, 2)


def _parameters(parts: list[Part]) -> str:
    cells = []
    for part in (part for part in parts if part.parameters):
        head = [part.name, part.name and "{failures:,} of {units:,} failed".format(**part.about)]
        for each in part.parameters:
            if each.target in part.std_errors:
                own = [*each.figures, number(part.std_errors[each.target])]
            else:
                own = [plain(each.estimate), "", "", "fixed"]
            cells.append([*head, each.target, *own])
            head, alpha = ["", ""], each.alpha
    return _table([["", "", "", *_heads(alpha), "std. error"], *cells], 3) if cells else ""


def _factors(part: Part) -> str:
    if part.factors is None:
        return ""
    cells = [[str(level), *figures(*row)] for level, *row in part.factors.itertuples()]
    table = _table([["", *_heads(part.factors.attrs["alpha"])], *cells], 1)
    return f"{_wrapped(f'Acceleration factors, against life {part.name}')}\n{table}"


def _ranking(ranking: pd.DataFrame | None) -> str:
    if ranking is None:
        return ""
    cells = [["", "parameters", "log-likelihood", "AICc", "BIC", "p-value"]]
    for row in ranking.itertuples():
        # Only differences between these matter, so they keep their decimals however large.
        scores = [f"{x:,.2f}" if math.isfinite(x) else MISSING for x in row[3:6]]
        cells.append([row.family, str(row.n_params), *scores, p_value(row.pvalue)])
    notes = ranking[ranking.note != ""].groupby("note", sort=False).family.agg(", ".join)
    lines = [_wrapped(f"{families}: {in_flags(str(note))}") for note, families in notes.items()]
    return "\n".join(["Families by AICc, best first", _table(cells, 1), *lines])


def _verdict(name: str, test: Any) -> tuple[str, str]:
    title, rejected, kept = _TESTS[name]
    if isinstance(test, str):
        return title, f"not tested. {in_flags(test)}"
    return title, f"{rejected if test.pvalue < _LEVEL else kept} ({_p(test.pvalue)})"


def _p(pvalue: float) -> str:
    return f"p = {p_value(pvalue)}".replace("= <", "<")


def _notes(found: Findings) -> list[tuple[str, str]]:
    notes = dict(found.notes)
    if notes.get("Bounds") == notes.get("Intervals"):
        notes.pop("Intervals", None)
    labels = {"Intervals": "Parameters" if "Bounds" in notes else "Bounds"}
    return [(labels.get(label, label), in_flags(note)) for label, note in notes.items()]


def _reasons(parts: list[Part]) -> list[tuple[str, str]]:
    lines = [f"{p.name}: {in_flags(p.about['reason'])}" for p in parts if p.about.get("reason")]
    if len(lines) > _MOST_REASONS:
        lines[_MOST_REASONS:] = [f"{len(lines) - _MOST_REASONS:,} more; see --json"]
    return [("No estimate", line) for line in lines]


def _account(reading: Reading, census: dict[str, Any], file: str) -> Iterator[str]:
    counts = (counted(census[f"{what}s"], what) for what in ("unit", "failure", "survivor"))
    yield f"Read {file} as {census['layout']}: {', '.join(counts)}."
    roles = [*reading.roles.items(), *(("condition", c) for c in reading.kept.values())]
    roles.sort(key=lambda pair: pair[1].position)
    used = ", ".join(f"{column.key} as {role}" for role, column in roles)
    yield f"Columns: {used}." + f" Unit: {reading.unit}." * bool(reading.unit)
    if unused := [f"{entry.column.key} ({entry.holds})" for entry in reading.unused]:
        yield f"Not used: {', '.join(unused)}."


def _heads(alpha: float) -> list[str]:
    return ["estimate", *(f"{plain_percent(1 - alpha)} {end}" for end in ("lower", "upper"))]


def _table(cells: list[list[str]], labels: int) -> str:
    """The first columns hold ``labels``, and the others numbers. An empty column is left out."""
    columns = [
        [(str.ljust if place < labels else str.rjust)(cell, width) for cell in column]
        for place, column in enumerate(zip(*cells, strict=True))
        if (width := max(map(len, column)))
    ]
    return "\n".join("   ".join(row).rstrip() for row in zip(*columns, strict=True))


def _listed(facts: list[tuple[str, str]]) -> str:
    margin = max((len(label) for label, _ in facts), default=0) + 2
    return "\n".join(_wrapped(label.ljust(margin) + fact, margin) for label, fact in facts)


def _wrapped(line: str, margin: int = 0) -> str:
    return textwrap.fill(line, _WIDTH, subsequent_indent=" " * margin, break_on_hyphens=False)
