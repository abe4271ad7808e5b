"""One self-contained page that an engineer can hand on."""

import datetime
import os
import reprlib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from lifecens._data.inputs import LifeData, lower
from lifecens._inference.targets import Targets
from lifecens._io.reading.read import read
from lifecens._io.storage.files import as_path, writable, write_whole
from lifecens._present.report import account, document
from lifecens._present.report.answers import Answers, Findings
from lifecens._present.report.cautions import cautions
from lifecens._present.report.checks import checks
from lifecens._present.report.document import Block, Section, Text, attempt
from lifecens._present.report.families import families
from lifecens._present.report.pictures import pictures
from lifecens._present.report.question import Question, Source
from lifecens._present.report.subject import Subject, subject_of
from lifecens._present.report.tables import tables
from lifecens._present.report.wording import counted


def report(
    model: Any,
    path: str | os.PathLike[str],
    *,
    targets: Targets = None,
    alpha: float = 0.05,
    side: str = "lower",
    use: Mapping[str, Any] | None = None,
    ahead: ArrayLike | None = None,
    unit: str | None = None,
    data: Any = None,
    title: str | None = None,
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
        As in ``conf_int``; by default the B10 life. The page leads with the first.
    alpha : float
        One minus the confidence level.
    side : {"lower", "upper", "two-sided"}
        Of the targets' bounds. Those of parameters and plots are two-sided, and so are those of a
        forecast unless this is ``"upper"``.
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
    """
    source = Source()
    if isinstance(data, str | os.PathLike):
        reading = read(data)
        source, data = Source(os.fspath(data), reading, reading.warnings), reading.data
    elif isinstance(data, pd.DataFrame):
        data = LifeData(data)
    elif not (data is None or (isinstance(data, tuple) and 1 <= len(data) <= 3)):
        raise TypeError(
            "data must be what read_life_data returns, a tuple of the arguments of fit, or a "
            f"file's name; got {reprlib.repr(data)}"
        )
    write_page(
        model, path, source, targets=targets, alpha=alpha, side=side, use=use, ahead=ahead,
        unit=unit, data=data, title=title,
    )  # fmt: skip


def write_page(
    model: Any,
    path: str | os.PathLike[str],
    source: Source,
    *,
    unit: str | None = None,
    data: Any = None,
    title: str | None = None,
    **asked: Any,
) -> None:
    """`report`, for a caller who knows the source. ``data`` and ``unit`` default to its own."""
    target = writable(path)
    if source.file and target.exists() and _is_file(source.file, target):
        raise ValueError(f"The report would overwrite its data file, {source.file}")
    if source.reading is not None:
        data, unit = source.reading.data if data is None else data, unit or source.reading.unit
    unit = getattr(data, "unit", None) if unit is None else unit
    question = Question.checked(unit, **asked)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        subject = subject_of(model, question, data)
        _check_parameters(subject, question)
        if data is not None:
            _check_same_data(subject, LifeData(*data))
        sections = _sections(subject, question, source, caught)
    steps = list(account.reproduction(model, as_path(path).name, question, source))
    sections.append(Section("reproduce", "To reproduce this report", steps))
    sample, named = subject.sample, f" of {Path(source.file).name}" if source.file else ""
    subtitle = [
        account.model_name(subject),
        f"{counted(sample.units, 'unit')}, {counted(sample.failures, 'failure')}",
        datetime.date.today().isoformat(),
    ]
    heading = f"Life data analysis{named}" if title is None else str(title)
    write_whole(target, document.render(heading, subtitle, sections, account.release()).encode())


def _sections(subject: Subject, question: Question, source: Source, caught: Any) -> list[Section]:
    """The answer and the warnings are written last, since the other sections add to them."""
    findings = Findings()
    answers = Answers(subject, question, findings)
    results = [*pictures(subject, question, answers), *answers.table()]
    results += tables(subject, question, findings)
    fit = checks(subject, findings) + families(subject, question, findings)
    method = attempt("This account", account.data_and_methods, subject, question, source, findings)
    messages = [*source.warnings, *findings.cautions, *cautions(subject, answers)]
    messages += [each.message for each in caught if issubclass(each.category, UserWarning)]
    texts = dict.fromkeys(map(document.as_sentence, messages))
    warned: list[Block] = [Text(text, "caution") for text in texts]
    if texts:
        count = "warning" if len(texts) == 1 else counted(len(texts), "warning")
        findings.verdicts.append(f"Read the {count} below.")
    closing = [Text(" ".join(findings.verdicts), "verdict")] * bool(findings.verdicts)
    opening = [*answers.in_words(), *closing]
    return [
        Section("answer", "Answer", opening),
        Section("warnings", "Warnings", warned or [Text("None.")]),
        Section("results", "Results", results),
        Section("fit", "Does the model fit?", fit),
        Section("method", "Data and method", method),
    ]


def _is_file(name: str, target: Path) -> bool:
    return as_path(name).exists() and as_path(name).samefile(target)


def _check_parameters(subject: Subject, question: Question) -> None:
    """A misspelt name is the caller's to mend, and nothing for the reader."""
    for life in subject.lives[:1]:
        for name in question.targets:
            if isinstance(name, str) and name not in life.parameters:
                raise ValueError(
                    "targets must be Quantile(p), Survival(t), Hazard(t), Mean() or one of the "
                    f"parameters {list(life.parameters)}; got {name!r}"
                )


def _check_same_data(subject: Subject, data: LifeData) -> None:
    """A page must not describe one file and answer for another."""
    given, fitted = (
        f"{counted(sample.units, 'unit')} with {counted(sample.failures, 'failure')}"
        for sample in (lower(*data), subject.sample)
    )
    if given != fitted:
        raise ValueError(
            f"data must be those that the model was fitted to: {fitted}; got {given}. If the file "
            "needs keywords, give what read_life_data returned"
        )
