"""`report`: one self-contained page that an engineer can hand on."""

from __future__ import annotations

import datetime
import os
import platform
import reprlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import resources
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike
from sklearn import config_context

import lifecens as lc
from lifecens._core import checks
from lifecens._core.data.vocabulary import as_text
from lifecens._core.errors import capitalised, held_back
from lifecens._core.forecast import Outlook
from lifecens._core.intervals.request import Level
from lifecens._core.summary import Table, printable
from lifecens._core.targets import Targets, listed
from lifecens._io.reading.read import read
from lifecens._io.reading.reading import Reading
from lifecens._io.reading.table import Column, to_cell
from lifecens._io.storage.files import as_path, writable, write_whole
from lifecens._present.analysis import Analysis, Question
from lifecens._present.report.cautions import cautions
from lifecens._present.report.sections import Block, Facts, Heading, Sections, Text, attempt
from lifecens._present.subject import Subject
from lifecens._present.wording import as_sentence, counted, some

_MOST_TARGETS = 50  # and as many spans
_BOOTSTRAP_METHODS = ("percentile", "t", "basic", "bca")
_KINDS = {
    "groups": "by group",
    "stresses": "accelerated life",
    "modes": "failure modes",
    "repairs": "repairable systems",
}
_ROLES = {
    "time": "Time in service",
    "event": "Whether the unit failed",
    "censored": "Whether the unit was still working",
    "removals": "Units withdrawn at each failure",
    "rank": "The failure's place in order",
    "lower": "Last seen working",
    "upper": "First seen failed",
    "count": "Units in the row",
    "entry": "When watching began",
    "horizon": "When it had to have failed, to be listed",
    "mode": "Failure mode",
    "start": "Start of service",
    "end": "End of service",
    "survivors": "Times of units still working",
    "tested": "Units inspected once at that time",
    "remaining": "Units still working after that time",
    "at risk": "Units at risk at that time",
    "running total": "Failures so far",
    "system": "The system that was repaired or watched",
}
_METHODS = {
    "exact": "It holds its confidence level however few the failures, if the model is right.",
    "chi-square": "It comes from the total time on test and the number of failures.",
    "modified-likelihood-ratio": "It keeps the values that explain the data nearly as well as the "
    "estimate, with a correction for small samples. Its level is approximate.",
    "likelihood-ratio": "It keeps the values that explain the data nearly as well as the estimate. "
    "Its level is approximate.",
    "wald": "It is a multiple of the standard error, and needs many failures.",
    "wald-log": "It is a multiple of the standard error, on a log or probability scale, and needs "
    "many failures.",
    "credible": "It is a probability under the posterior, and so depends on the prior.",
    "beta-product": "It assumes no family, and errs on the safe side.",
    "gamma": "It assumes no family, and comes from the scatter between the systems.",
    "percentile": "It is a percentile of the estimates from bootstrap replicates of the test.",
    "t": "It comes from bootstrap replicates of the test, each scaled by its standard error.",
    "basic": "It is a percentile of bootstrap replicates, mirrored in the estimate.",
    "bca": "It is a percentile of bootstrap replicates, corrected for bias and skewness.",
}
_MOST_COLUMNS, _LONGEST_CELL = 60, 24


@dataclass(frozen=True)
class Source:
    """What a fitted model does not remember of how it came about."""

    file: str | None = None
    reading: Reading | None = None
    warnings: Sequence[Warning | str] = ()  # those issued so far, the reading's among them
    command: str | None = None  # the command line that asked for the page
    reworded: Callable[[Any], str] = str  # puts a message in the terms of that command
    code: str = ""  # without a command, the Python that writes the page again


def report(
    model: Any,
    path: str | os.PathLike[str],
    *,
    targets: Targets = None,
    alpha: float = 0.05,
    side: str | None = None,
    use: Mapping[str, Any] | None = None,
    ahead: ArrayLike | None = None,
    unit: str | None = None,
    data: Any = None,
    title: str | None = None,
    until: float | None = None,
    new_units: Mapping[float, float] | None = None,
) -> None:
    """Write one HTML page with the answer, the warnings, plots, tables and checks of the model.

    The page loads nothing from outside. A part that cannot be computed says why, and warnings
    that arise go into the page. If this raises, an old file stays whole.

    Parameters
    ----------
    model : fitted estimator
        For a test without failures, an unfitted ``WeibullMLE(shape=...)`` together with ``data``.
    path : str or path
        The file, which is replaced if it exists.
    targets : list, optional
        As in ``conf_int``. The page leads with the first. By default the B10 life, or for
        `Repairable` the mean number of repairs by the last age watched, and any rate there.
    alpha : float
        One minus the confidence level.
    side : {"lower", "upper", "two-sided"}, optional
        Of the targets' bounds; by default lower, but upper for repairs. Those of parameters and
        plots are two-sided, and so are those of a forecast unless this is ``"upper"``.
    use : dict, optional
        For `AcceleratedLife`, the value of each column in use.
    ahead : float or array-like, optional
        Spans of further running time, for a forecast of failures among the survivors.
    unit : str, optional
        The unit of the times, such as ``"hours"``; by default the one that ``data`` name.
    data : LifeData, DataFrame, str or path, optional
        The model's data, as `read_life_data` or `lifetimes` returned them. Given the name of a
        file that needs no keywords, the page also tells how each column was read.
    title : str, optional
        The page's heading.
    until, new_units : optional
        As in ``forecast``: the age up to which failures count, such as the end of a warranty, and
        the units that enter service later. Both need ``ahead``.

    Raises
    ------
    ValueError
        If ``data`` are not those that the model was fitted to, in their counts or their times.
    OSError
        If the file cannot be written. Its folder must be writable too.

    See Also
    --------
    Summary : The estimates and intervals alone, as text, HTML or LaTeX.
    save : Store the model itself.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import lifecens as lc
    >>> survivors = lc.lifetimes([1000] * 29, [False] * 29)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = pathlib.Path(folder, "run.html")
    ...     lc.report(lc.WeibullMLE(shape=2), page, data=survivors, targets=lc.Survival(1000))
    ...     "at least 90.1% survive" in page.read_text("utf-8")
    True
    """
    file = writable(path)
    source = Source()
    if isinstance(data, str | os.PathLike):
        reading = read(data)
        source, data = Source(os.fspath(data), reading, reading.warnings), reading.data
        if file.exists() and file.samefile(as_path(source.file)):
            raise ValueError(f"The report would overwrite its data file, {source.file}")
        unit = unit or reading.unit
    elif isinstance(data, pd.DataFrame):
        data = lc.LifeData(data)
    elif not (data is None or (isinstance(data, tuple) and 1 <= len(data) <= 3)):
        raise TypeError(
            "data must be what read_life_data returns, a tuple of the arguments of fit, or a "
            f"file's name; got {reprlib.repr(data)}"
        )
    if not isinstance(use, Mapping | pd.Series | None):
        raise TypeError(f"use must be a dict, as in {{'celsius': 40}}; got {reprlib.repr(use)}")
    unit = getattr(data, "unit", None) if unit is None else unit
    uses = [] if use is None else [dict(use)]
    with _warnings_gathered() as caught:
        subject = Subject.of(model, uses, data)
        targets = subject.usual_targets() if targets is None else targets
        side = subject.safe_side if side is None else side
        question = _question(targets, alpha, side, ahead, unit)
        question = _with_outlook(question, subject, until, new_units)
        if subject.kind == "plain" and isinstance(subject.model, lc.MLE):
            question = replace(question, own_family=subject.whole.family)
        _check_parameter_names(subject, question)
        if data is not None:
            subject.check_fitted_to(data)
    code = _code(model, subject, question, uses, file.name, source.file)
    source = replace(source, warnings=[*source.warnings, *caught], code=code)
    write_page(Analysis(subject, question), file, source, title)


def _question(targets: Any, alpha: Any, side: Any, ahead: Any, unit: Any) -> Question:
    if not isinstance(unit, str | None):
        raise TypeError(f"unit must be a word, such as 'hours'; got {reprlib.repr(unit)}")
    spans = checks.floats("ahead", [] if ahead is None else ahead)
    spans = checks.vector("ahead", np.atleast_1d(spans))
    checks.each("ahead", spans, np.isfinite(spans) & (spans > 0), "be finite and positive")
    rows = listed(targets, [])
    for name, count in ("targets", len(rows)), ("ahead", len(spans)):
        if count > _MOST_TARGETS:
            raise ValueError(f"{name} may have at most {_MOST_TARGETS} entries, got {count:,}")
    alpha, side = Level.checked(alpha, side)
    return Question(rows, alpha, side, spans.tolist(), unit or None)


def _with_outlook(question: Question, subject: Subject, until: Any, new_units: Any) -> Question:
    if until is None and new_units is None:
        return question
    if subject.kind == "repairs":
        raise ValueError("until and new_units do not apply to a forecast of repairs")
    if not question.ahead:
        raise ValueError("until and new_units belong to a forecast, so give its spans as ahead")
    _, end, arrivals = Outlook.checked(question.ahead, until, new_units)
    new = dict(zip(arrivals.times.tolist(), arrivals.counts.tolist(), strict=True))
    return replace(question, until=end if end < np.inf else None, new_units=new or None)


def _check_parameter_names(subject: Subject, question: Question) -> None:
    """A misspelt name raises, since it is the caller's to mend and nothing for the reader."""
    for life in subject.lives[:1]:
        for name in question.targets:
            if isinstance(name, str) and name not in life.parameters:
                raise ValueError(
                    "targets must be Quantile(p), Survival(t), Hazard(t), Mean() or one of the "
                    f"parameters {list(life.parameters)}; got {name!r}"
                )


def write_page(analysis: Analysis, file: Path, source: Source, title: str | None = None) -> None:
    """Write an analysis as a page. Warnings that arise meanwhile go into it."""
    subject = analysis.subject
    with _warnings_gathered() as caught:
        sections = Sections(analysis)
        results, fit = sections.results(), sections.checks()
        method = attempt("This account", _data_and_methods(sections, source))
        messages = [*source.warnings, *sections.cautions, *cautions(sections)]
    messages += map(source.reworded, caught)
    warned = [Text(text, "caution") for text in dict.fromkeys(map(as_sentence, messages))]
    contents: list[tuple[str, str, Sequence[Block]]] = [
        ("answer", "Answer", sections.opening(len(warned))),
        ("warnings", "Warnings", warned or [Text("None.")]),
        ("results", "Results", results),
        ("fit", "Does the model fit?", fit),
        ("method", "Data and method", method),
        ("reproduce", "To reproduce this report", list(_reproduction(subject, source))),
    ]
    contents = [
        (key, name, [_reworded(block, source) for block in blocks])
        for key, name, blocks in contents
    ]
    if title is None:
        title = "Life data analysis" + (f" of {Path(source.file).name}" if source.file else "")
    subtitle = [_model_name(subject), ", ".join(subject.counts), datetime.date.today().isoformat()]
    page = _render(title=str(title), subtitle=subtitle, sections=contents, footer=_release())
    write_whole(file, page.encode())


def _reworded(block: Block, source: Source) -> Block:
    """The block, with its remedies in the terms of whatever asked for the page."""
    if isinstance(block, Text):
        return block._replace(text=source.reworded(block.text))
    if isinstance(block, Table):
        return block._replace(note=source.reworded(block.note))
    return block


@contextmanager
def _warnings_gathered() -> Iterator[list[Warning | str]]:
    """Hold back all warnings. On leaving, the list has those that are meant for users."""
    messages: list[Warning | str] = []
    with held_back() as caught:
        yield messages
    messages += [each.message for each in caught if issubclass(each.category, UserWarning)]


def _render(**content: Any) -> str:
    """All text is plain until here, where the template escapes it."""
    import jinja2

    folder = resources.files(__package__)
    files = {name: (folder / name).read_text("utf-8") for name in ("page.html", "page.css")}
    engine = jinja2.Environment(
        loader=jinja2.DictLoader(files),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    engine.filters["kind"] = lambda block: type(block).__name__
    return printable(engine.get_template("page.html").render(content), keep_lines=True)


# How the data were read, and how each bound was obtained.


def _model_name(subject: Subject) -> str:
    """Such as "Weibull distribution, maximum likelihood"."""
    if subject.kind == "no failures":
        return f"Weibull distribution of assumed shape {subject.model.shape:g}"
    life = subject.lives[0] if subject.kind == "groups" else subject.whole
    name, _, description = life.title.partition(": ")
    parts = [
        _KINDS.get(subject.kind),
        "no family assumed" if life.is_nonparametric else description or name,
        "bootstrap" if life.is_bootstrap else None,
    ]
    return capitalised(", ".join(filter(None, parts)))


def _data_and_methods(sections: Sections, source: Source) -> Iterator[Block]:
    subject, methods = sections.subject, sections.methods
    facts = [("File", source.file)] if source.file else []
    facts += [(name, text) for name, text in subject.data_facts if "field data" not in text]
    facts.append(("Unit of time", sections.question.unit or "not stated"))
    facts.append(("Model", _model_name(subject)))
    told_elsewhere = ("Design", "Units", "Mode", "Assumes", "Steps")
    yield Facts(facts + [fact for fact in subject.whole.facts if fact[0] not in told_elsewhere])
    if source.reading is not None:
        yield _columns(source.reading)
    yield Heading("How each bound was obtained")
    lines: dict[str, list[str]] = {}
    ways = Counter(what for bounded in methods.values() for what in bounded)
    for (method, note), bounded in methods.items():
        # The lives are named only where they did not all have the same method.
        names = [
            f"{what} ({some(lives)})" if ways[what] > 1 and lives else what
            for what, lives in bounded.items()
        ]
        line = f"Used for: {'; '.join(names)}" + (f" ({source.reworded(note)})" if note else "")
        lines.setdefault(method, []).append(as_sentence(line))
    for method, uses in lines.items():
        name = f"Bootstrap {method}" if method in _BOOTSTRAP_METHODS else method.capitalize()
        # Many groups that were answered together name all their methods at once.
        meanings = [
            _METHODS[each] if each == method else f"{each.capitalize()}: {_METHODS[each]}"
            for each in method.split(", ")
            if each in _METHODS
        ]
        text = "\n".join([*meanings, *uses])
        yield Facts([(name.replace("-likelihood-", " likelihood "), text)])


def _columns(reading: Reading) -> Table:
    uses = [(column, _ROLES.get(role, role.capitalize())) for role, column in reading.roles.items()]
    uses += [(column, "Stress or group") for column in reading.kept.values()]
    uses += [(entry.column, f"Not used ({entry.holds})") for entry in reading.unused]
    uses.sort(key=lambda pair: pair[0].position)
    rows = [[column.name or column.label, use, _first_cells(column)] for column, use in uses]
    more = len(rows) - _MOST_COLUMNS
    note = f"The file has {counted(more, 'more column')}." if more > 0 else ""
    header = ["Column", "Read as", "First cells"]
    return Table(header, rows[:_MOST_COLUMNS], labels=3, caption="How the file was read", note=note)


def _first_cells(column: Column) -> str:
    cells = [as_text(to_cell(cell)) or "(empty)" for cell in islice(column.cells, 3)]
    cells = [cell[:_LONGEST_CELL] + "…" * (len(cell) > _LONGEST_CELL) for cell in cells]
    return "; ".join(cells + ["…"] * (len(column.cells) > 3))


# How to get the same page again.


def _reproduction(subject: Subject, source: Source) -> Iterator[Block]:
    if source.command is not None:
        yield Text("This command writes the same report.")
    else:
        yield Text("In Python, with the names of lifecens imported and the same data:")
    yield Text(source.command or source.code, "code")
    versions = f"Python {platform.python_version()}, NumPy {np.__version__} and SciPy"
    yield Text(f"Written by {_release()}, with {versions} {scipy.__version__}.")
    if subject.kind != "no failures" and not _is_seeded(subject.model):
        yield Text("The model has no fixed seed, so another fit gives slightly different bounds.")


def _is_seeded(model: Any) -> bool:
    seeds = [value for name, value in model.get_params().items() if name.endswith("random_state")]
    return all(isinstance(seed, int | np.integer) for seed in seeds)


def _code(
    model: Any,
    subject: Subject,
    question: Question,
    uses: list[dict[str, Any]],
    page: str,
    data_file: str | None,
) -> str:
    with config_context(print_changed_only=True):
        line = f"model = {' '.join(repr(model).split())}"
    if subject.uses and not uses:  # The conditions came with the model.
        line = f"model = AcceleratedLife(...).fit(...).at({subject.uses[0]!r})"
    elif subject.kind == "plain" and data_file is not None:
        line += f".fit(*read_life_data({data_file!r}))"
    elif subject.kind != "no failures":  # Only the caller knows the data, or their columns.
        line += ".fit(...)"
    given = {
        "targets": question.targets,
        "alpha": question.alpha,
        "side": question.side,
        "use": uses[0] if uses else None,
        "ahead": question.ahead,
        "unit": question.unit,
        "data": data_file,
        **question.outlook,
    }
    options = "".join(f", {name}={value!r}" for name, value in given.items() if value)
    return f"{line}\nreport(model, {page!r}{options})"


def _release() -> str:
    return f"lifecens {lc.__version__}"
