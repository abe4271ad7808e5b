"""How the data were read, how each bound was obtained, and how to get the same page again."""

import platform
from collections import Counter
from collections.abc import Iterator
from importlib import import_module
from itertools import islice
from typing import Any

import numpy as np
import scipy
from sklearn import config_context

from lifecens._core.foreign import unwrap
from lifecens._core.summary import describe_data
from lifecens._estimators.accelerated.estimators import AcceleratedLife
from lifecens._estimators.bootstrap.estimator import Bootstrap
from lifecens._estimators.bootstrap.formulas import BOOTSTRAP_METHODS as BOOTSTRAP_METHODS
from lifecens._estimators.groups.estimator import ByGroup
from lifecens._estimators.modes.estimator import FailureModes
from lifecens._io.reading.reading import Reading
from lifecens._io.reading.table import Column, as_text, to_cell
from lifecens._present.report.answers import Findings
from lifecens._present.report.document import Block, Facts, Heading, Table, Text, as_sentence
from lifecens._present.report.question import Question, Source
from lifecens._present.report.subject import Subject
from lifecens._present.report.wording import counted, some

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
}
_METHODS = {
    "exact": "It holds its confidence level however few the failures, if the model is right.",
    "chi-square": "It comes from the total time on test and the number of failures.",
    "modified-likelihood-ratio": "It keeps the values that explain the data nearly as well as the "
    "estimate, with a correction for small samples. Its level is approximate.",
    "likelihood-ratio": "It keeps the values that explain the data nearly as well as the estimate. "
    "Its level is approximate.",
    "wald-log": "It is a multiple of the standard error, on a log or probability scale, and needs "
    "many failures.",
    "credible": "It is a probability under the posterior, and so depends on the prior.",
    "beta-product": "It assumes no family, and errs on the safe side.",
    "percentile": "It is a percentile of the estimates from bootstrap replicates of the test.",
    "t": "It comes from bootstrap replicates of the test, each scaled by its standard error.",
    "basic": "It is a percentile of bootstrap replicates, mirrored in the estimate.",
    "bca": "It is a percentile of bootstrap replicates, corrected for bias and skewness.",
}
_MOST_COLUMNS, _LONGEST_CELL = 60, 24


def model_name(subject: Subject) -> str:
    """Such as "Weibull distribution, maximum likelihood"."""
    if subject.kind == "no failures":
        return f"Weibull distribution of assumed shape {subject.model.shape:g}"
    life = subject.lives[0].model if subject.kind == "groups" else subject.model
    last = life.estimator_ if isinstance(life, Bootstrap) else life
    title = last._title().partition(": ")[2] if hasattr(type(last), "_title") else ""
    title = title or ("no family assumed" if hasattr(last, "masses_") else type(last).__name__)
    kinds = {"groups": "by group", "stresses": "accelerated life", "modes": "failure modes"}
    parts = [kinds.get(subject.kind), title, "bootstrap" * isinstance(life, Bootstrap)]
    text = ", ".join(filter(None, parts))
    return text[0].upper() + text[1:]


def data_and_methods(
    subject: Subject, question: Question, source: Source, findings: Findings
) -> Iterator[Block]:
    facts = [("File", source.file)] if source.file else []
    facts += [
        (name, text) for name, text in describe_data(subject.sample) if "field data" not in text
    ]
    if subject.sample.truncated:
        facts.append(("Truncation", "the fit allows for units that failed out of sight"))
    facts += [("Unit of time", question.unit or "not stated"), ("Model", model_name(subject))]
    if hasattr(type(subject.last), "_facts"):
        shown = ("Design", "Units", "Mode", "Assumes")
        facts += [fact for fact in subject.last._facts() if fact[0] not in shown]
    yield Facts(facts)
    if source.reading is not None:
        yield _columns(source.reading)
    yield Heading("How each bound was obtained")
    notes: dict[str, list[str]] = {}
    uses = Counter(what for bounded in findings.methods.values() for what in bounded)
    for (method, note), bounded in findings.methods.items():
        # The lives are named only where they did not all have the same method.
        names = [
            f"{what} ({some(named)})"
            if uses[what] > 1 and (named := [*filter(None, lives)])
            else what
            for what, lives in bounded.items()
        ]
        line = f"Used for: {'; '.join(names)}" + f" ({note})" * bool(note)
        notes.setdefault(method, []).append(as_sentence(line))
    for method, lines in notes.items():
        name = f"Bootstrap {method}" if method in BOOTSTRAP_METHODS else method.capitalize()
        text = "\n".join([_METHODS.get(method, ""), *lines]).strip()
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
    return Table("How the file was read", header, rows[:_MOST_COLUMNS], note, labels=3)


def _first_cells(column: Column) -> str:
    cells = [as_text(to_cell(cell)) or "(empty)" for cell in islice(column.cells, 3)]
    cells = [cell[:_LONGEST_CELL] + "…" * (len(cell) > _LONGEST_CELL) for cell in cells]
    return "; ".join(cells + ["…"] * (len(column.cells) > 3))


def reproduction(model: Any, path: str, question: Question, source: Source) -> Iterator[Block]:
    if source.command is not None:
        yield from (Text("This command writes the same report."), Text(source.command, "code"))
    else:
        yield Text("In Python, with the names of lifecens imported and the same data:")
        yield Text(_code(model, path, question, source), "code")
    versions = f"Python {platform.python_version()}, NumPy {np.__version__} and SciPy"
    yield Text(f"Written by {release()}, with {versions} {scipy.__version__}.")
    seeds = [value for name, value in model.get_params().items() if name.endswith("random_state")]
    if any(not isinstance(seed, int | np.integer) for seed in seeds):
        yield Text("The model has no fixed seed, so another fit gives slightly different bounds.")


def _code(model: Any, path: str, question: Question, source: Source) -> str:
    with config_context(print_changed_only=True):
        line = f"model = {' '.join(repr(model).split())}"
    if hasattr(model, "conditions"):
        line = f"model = AcceleratedLife(...).fit(...).at({model.conditions!r})"
    elif model.__sklearn_is_fitted__():
        line += ".fit(...)" if source.file is None else _fit_call(model, source.file)
    given = question._asdict() | {"data": source.file}
    options = "".join(f", {name}={value!r}" for name, value in given.items() if value)
    return f"{line}\nreport(model, {path!r}{options})"


def _fit_call(model: Any, file: str) -> str:
    """Groups, stresses and modes are fitted to columns that only the caller knows."""
    by_columns = isinstance(unwrap(model)[1], ByGroup | AcceleratedLife | FailureModes)
    return ".fit(...)" if by_columns else f".fit(*read_life_data({file!r}))"


def release() -> str:
    return f"lifecens {import_module('lifecens').__version__}"
