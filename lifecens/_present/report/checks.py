"""Whether the model fits, and whether groups differ."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from lifecens._core.errors import FailedReplicatesWarning
from lifecens._present.report.answers import Findings
from lifecens._present.report.document import (
    Block,
    Heading,
    Table,
    Text,
    as_sentence,
    attempt,
    missing,
)
from lifecens._present.report.numbers import p_value
from lifecens._present.report.subject import MOST_LIVES, Life, Subject
from lifecens._present.report.wording import counted, listing
from lifecens._studies.checking.goodness import goodness_of_fit

_SMALL_P = 0.05
_MOST_TESTED = 8  # so that the fewest simulations can still reach the shared level
_FEW_SIMULATIONS = 199  # for a model whose every fit is a search or an integral
_QUIET: dict[str, Any] = {"progress": False}


def checks(subject: Subject, findings: Findings) -> list[Block]:
    if subject.kind == "no failures":
        return [Text("Without a failure, the data cannot test the family or the shape.")]
    blocks = attempt("The test of fit", _tests, subject, findings)
    if subject.kind == "groups" and len(subject.lives) > 1:
        blocks += attempt("The comparison of the groups", _equality, subject, findings)
    return blocks


def _tests(subject: Subject, findings: Findings) -> Iterator[Block]:
    """Each test has a claim, and a function that returns its p-value and its method."""
    tests: list[tuple[str, Callable[[], tuple[float, str]]]] = [
        (f"the {life.family or 'fitted'} model fits {life.where}".strip(), partial(_fit_test, life))
        for life in subject.populations[:_MOST_TESTED]
    ]
    if subject.kind == "stresses":
        tests = [
            ("all levels share one shape", lambda: subject.last.test_common_shape(**_QUIET)[1:]),
            ("life follows the relations", lambda: subject.last.test_lack_of_fit(**_QUIET)[1:]),
        ]
    elif not all(life.family for life in subject.populations):
        yield Text("This estimator assumes none of the families of lifecens, so none is tested.")
        return
    rows, methods, rejected, gaps = [], [], [], []
    # Of many sound groups or modes, some would fall below the usual level by chance.
    limit = _SMALL_P / (1 if subject.kind == "stresses" else len(tests))
    for claim, test in tests:
        try:
            p, method = test()
        except ValueError as error:
            gaps.append(missing(f"The test that {claim}", error))
            continue
        verdict = "Rejected" if p < limit else "Not rejected"
        rows.append([claim[0].upper() + claim[1:], verdict, p_value(p)])
        methods.append(as_sentence(method[0].upper() + method[1:]))
        rejected += [f"{claim} (p-value {p_value(p)})"] * bool(p < limit)
    if rejected:
        findings.verdicts.append("The data speak against the model, so do not rely on this.")
        findings.cautions.append(
            f"The data reject the assumption that {listing(rejected)}. The bounds rest on it."
        )
    elif rows and not gaps:
        findings.verdicts.append("The tests of fit find no evidence against the model.")
    if rows:
        shared = f" ({_SMALL_P} shared among {len(tests)} tests)" * (limit < _SMALL_P)
        note = (
            f"A p-value below {limit:.2g}{shared} speaks against the model; a larger one does not "
        )
        note += " ".join(["prove it.", *dict.fromkeys(methods)])
        if len(subject.populations) > _MOST_TESTED:
            note += f" Only the first {_MOST_TESTED} were tested."
        yield Table("Tests of the model", ["Assumption", "Verdict", "p-value"], rows, note, 2)
    yield from gaps


def _fit_test(life: Life) -> tuple[float, str]:
    method, _, (family, theta) = life.last._fitted()
    quick = family.location_scale(theta) is not None and method.frequentist
    options = _QUIET if quick else _QUIET | {"n_resamples": _FEW_SIMULATIONS}
    with warnings.catch_warnings():  # They would be taken for a warning about the bounds.
        warnings.simplefilter("ignore", FailedReplicatesWarning)
        test = goodness_of_fit(life.last, **options)
    failed = f"; {counted(test.n_failed, 'simulated test')} had no estimate" * bool(test.n_failed)
    fewer = f" with {_FEW_SIMULATIONS} simulations" * (not quick)
    return test.pvalue, f"{test.method} test{fewer}; assumed: {test.assumption}{failed}"


def _equality(subject: Subject, findings: Findings) -> Iterator[Block]:
    if len(subject.model.estimators_) > MOST_LIVES:
        raise ValueError(f"A report compares at most {MOST_LIVES} groups; test_equal takes more")
    try:
        _, p, method = subject.model.test_equal()
    except TypeError:  # The estimator has no likelihood to compare.
        _, p, method = subject.model.logrank_test()
    verdict = "The groups differ" if p < _SMALL_P else "The data do not show that the groups differ"
    findings.verdicts.insert(0, f"{verdict} in life.")
    yield Heading("Do the groups differ?")
    yield Text(f"{verdict} in life: p-value {p_value(p)} ({method}).")
