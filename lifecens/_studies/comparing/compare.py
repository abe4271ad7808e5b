"""Compare estimators: by simulation, or exactly where they are linear."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from lifecens._core import checks
from lifecens._core.arrays import Array, quiet
from lifecens._core.data.distributions import frozen
from lifecens._core.data.sample import Sample
from lifecens._core.data.schemes import Scheme, check_scheme
from lifecens._core.estimator import is_batched
from lifecens._core.foreign import (
    Form,
    ModelFit,
    ModelFits,
    check_estimator,
    check_fitted,
    fit_each,
    parameter_names,
    reason_of,
    unwrap,
)
from lifecens._core.intervals.choice import INTERVAL_METHODS
from lifecens._core.methods.linear import check_size, spacing_moments
from lifecens._core.parallel import Bar, Workers
from lifecens._core.pipelines import Clock, check_order, clock_of, last_step
from lifecens._core.simulation import Run
from lifecens._core.sources import SchemeReplay
from lifecens._core.targets import Target, Targets, listed
from lifecens._estimators.bootstrap.formulas import BOOTSTRAP_METHODS
from lifecens._estimators.families.location_scale import as_life_distribution
from lifecens._studies.comparing.labels import (
    as_given,
    call,
    changed,
    distinct,
    label_of,
    without_addresses,
)
from lifecens._studies.comparing.tally import Candidate, Question, Tally, tally_all
from lifecens._studies.comparing.truth import meanings, true_parameters


def grid(estimator: Any, **choices: Any) -> dict[str, Any]:
    """Copies of an estimator for every combination of settings, by label.

    Parameters
    ----------
    estimator : estimator
        The estimator to copy. Settings that are not in ``choices`` stay as they are.
    **choices : list
        The values to try for each setting.

    Returns
    -------
    dict
        The unfitted copies, each under a label that shows its settings.

    See Also
    --------
    compare : Measure the copies on the same samples.

    Examples
    --------
    >>> import lifecens as lc
    >>> list(lc.grid(lc.WeibullAMLE(), form=["linear", "quadratic"]))
    ["WeibullAMLE(form='linear')", "WeibullAMLE(form='quadratic')"]
    """
    check_estimator("estimator", estimator)
    fixed = changed(clone(estimator))
    copies = [
        (settings, clone(estimator).set_params(**clone(settings, safe=False)))
        for settings in ParameterGrid(choices)
    ]
    labels = distinct(call(type(estimator).__name__, fixed | settings) for settings, _ in copies)
    return dict(zip(labels, (copy for _, copy in copies), strict=True))


def compare(
    estimators: Iterable[Any] | Mapping[Any, Any],
    schemes: Scheme | Iterable[Scheme] | Mapping[Any, Scheme],
    distribution: Any,
    *,
    targets: Targets = None,
    n_replicates: int = 10_000,
    alpha: float | None = None,
    interval: str | Iterable[str] = "auto",
    random_state: checks.RandomState = None,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> pd.DataFrame:
    """Simulate tests and measure each estimator on the same samples.

    Parameters
    ----------
    estimators : list, or dict by label
        Ours, `Bootstrap`, pipelines, or your own: a class whose ``fit(times, scheme)`` sets
        ``params_`` and ``distribution_``.
    schemes : Scheme, list of Scheme, or dict by label
        The tests to simulate.
    distribution : scipy.stats distribution, frozen or new-style, or dict by label
        The truth. It need not belong to the estimators' families. A dict adds the column
        ``distribution``.
    targets : list, optional
        As in ``conf_int``. By default, the parameters that each estimator estimates.
    n_replicates : int
        Simulated tests per scheme and truth. Memory does not grow with it.
    alpha : float, optional
        Also measure each estimator's two-sided ``1 - alpha`` interval.
    interval : str or list of str
        The ``method`` of that interval, as in ``conf_int``. A list adds the column ``interval``,
        with a row for each method, all from the same fits. A method that does not apply to an
        estimator leaves only its interval cells empty.
    random_state : int or numpy.random.Generator, optional
        The seed. The result does not depend on ``n_jobs`` or the joblib backend.
    n_jobs : int, optional
        Parallel workers, as in joblib.
    progress : bool or "auto"
        Show a progress bar; ``"auto"`` does after two seconds.

    Returns
    -------
    DataFrame
        A row per ``estimator``, ``scheme`` and ``target``: the ``true`` value; the ``mean``,
        ``bias``, ``variance`` and ``mse`` of the estimates, with the Monte Carlo standard error
        ``mse_se``; the number of replicates that ``failed`` and are left out; with ``alpha``,
        ``coverage``, mean ``width``, and the shares of ``lower_misses`` (the lower bound lay
        above the truth) and ``upper_misses``; and a ``note`` on anything missing.

    See Also
    --------
    grid : Make estimators for many settings.
    exact_risk : The risk of linear estimators, without simulation.
    study_table : Lay the result out as in a paper.
    plot_comparison : Draw the result.

    Examples
    --------
    >>> import lifecens as lc
    >>> from scipy import stats
    >>> estimators = [lc.ExponentialBLUE(), lc.ExponentialMRE()]
    >>> table = lc.compare(estimators, lc.TypeII(9, 5), stats.expon(), random_state=0)
    >>> table.query("target == 'scale'")[["estimator", "mse"]].round(2)
               estimator   mse
    1  ExponentialBLUE()  0.25
    3   ExponentialMRE()  0.20
    """
    labelled = _labelled("estimators", estimators, _estimator_label)
    for estimator in labelled.values():
        check_estimator("each of estimators", estimator)
    plans = {k: check_scheme("schemes", s) for k, s in _labelled("schemes", schemes).items()}
    named = isinstance(distribution, Mapping)
    truths = _labelled("distribution", distribution) if named else {None: distribution}
    truths = {label: frozen(truth) for label, truth in truths.items()}
    count = checks.whole("n_replicates", n_replicates)
    rows = None if targets is None else listed(targets, [])
    alpha = None if alpha is None else checks.probability("alpha", alpha)
    methods = _interval_methods(interval, alpha)
    workers = Workers.checked(n_jobs, progress)
    run = Run(count, checks.seed(random_state), workers)

    table = []
    with workers.bar(count * len(truths) * len(plans) * len(labelled)) as bar, quiet():
        for (truth_label, truth), (plan, scheme) in product(truths.items(), plans.items()):
            source = SchemeReplay(scheme, as_life_distribution(truth))
            question = Question(truth, rows, alpha, methods)
            candidates = {k: _candidate(e, source, question) for k, e in labelled.items()}
            tallies = dict(_tallies(candidates, source, run, bar))
            table += [
                {"estimator": label, "scheme": plan, "distribution": truth_label}
                | {"target": without_addresses(str(row.target)), "interval": method}
                | tally.row(row.true, count, intervals=alpha is not None)
                | {"note": without_addresses(tally.note or row.note)}
                for label, candidate in candidates.items()
                for (row, method), tally in zip(candidate.cells, tallies[label], strict=True)
            ]
    unasked = ["distribution"] * (not named) + ["interval"] * isinstance(interval, str)
    result = pd.DataFrame(table).drop(columns=unasked)
    result.attrs.update(n_replicates=count, alpha=alpha)
    return result


def _labelled(name: str, given: Any, label: Callable[[Any], str] = label_of) -> dict[Any, Any]:
    """One value, a list or a dict, as a dict by label."""
    if isinstance(given, Mapping):
        labels, values = as_given(given), list(given.values())
    else:
        several = isinstance(given, Iterable) and not hasattr(given, "fit")  # unlike a pipeline
        values = list(given) if several else [given]
        labels = distinct(map(label, values))
    if not values:
        raise ValueError(f"{name} must hold at least one {name.removesuffix('s')}, got none")
    return dict(zip(labels, values, strict=True))


def _estimator_label(estimator: Any) -> str:
    return label_of(estimator) if hasattr(estimator, "get_params") else type(estimator).__name__


def _interval_methods(interval: Any, alpha: float | None) -> list[str]:
    several = isinstance(interval, Iterable) and not isinstance(interval, str)
    known = (*INTERVAL_METHODS, *BOOTSTRAP_METHODS)
    methods = [checks.choice("interval", m, known) for m in (interval if several else [interval])]
    if not methods or len(set(methods)) < len(methods):
        raise ValueError(f"interval must list at least one method, and each once; got {methods}")
    if several and alpha is None:
        raise ValueError("A list for interval needs a level; pass alpha=0.05 for 95% intervals")
    return methods


def _candidate(estimator: Any, source: SchemeReplay, question: Question) -> Candidate:
    if not is_batched(estimator):
        return _looped(estimator, source, question)
    method = estimator._method()
    return Candidate.of_method(method, question, true_parameters(method, question.distribution))


def _tallies(
    candidates: Mapping[Any, Candidate],
    source: SchemeReplay,
    run: Run,
    bar: Bar,
) -> Iterator[tuple[Any, list[Tally]]]:
    """Yield each estimator's label and its tallies.

    All batched estimators share one pass. The same seed gives the others the same samples.
    """
    batched = [label for label, candidate in candidates.items() if not candidate.looped]
    passes = [([label], True) for label in candidates if label not in batched]
    for labels, loop in [(batched, False), *passes] if batched else passes:
        group = [candidates[label] for label in labels]
        slow = any(candidate.slow for candidate in group)
        totals = [[Tally()] * len(candidate.cells) for candidate in group]
        for size, chunk in run.chunks(source, partial(tally_all, group), loop=loop, slow=slow):
            totals = [list(map(Tally.merge, *pair)) for pair in zip(totals, chunk, strict=True)]
            bar.update(size * len(group))
        yield from zip(labels, totals, strict=True)


# --------------------------------------------------------------------------------------------------
# Any other estimator in a comparison, fitted to one sample at a time.


_PILOTS = 50


class _Refits(NamedTuple):
    """How an estimator is fitted to each sample of a batch."""

    estimator: Any
    form: Form
    typical: Array  # times of the input, at which a pipeline's transformers are tried
    targets: list[str | Target]
    refusal: str = ""

    def fit(self, batch: Sample, rng: np.random.Generator) -> ModelFits:
        if self.refusal:
            raise ValueError(self.refusal)
        fits = ModelFits([], {}, tolerated=Exception)  # Any error is reported in the table.
        for model in fit_each(self.estimator, self.form, batch, rng):
            if isinstance(model, Exception):
                fits.fits.append(None)
                for target in self.targets:
                    fits.reasons.setdefault(target, reason_of(model))
            else:
                heads, last = last_step(model)
                fits.fits.append(ModelFit(last, self.clock(heads)))
        return fits

    def clock(self, heads: tuple[Any, ...]) -> Clock:
        return clock_of(heads, self.form.columns, self.typical)

    def pilots(self, batch: Sample, rng: np.random.Generator) -> tuple[list[Any], Sample]:
        results = fit_each(self.estimator, self.form, batch, rng)
        return list(islice((m for m in results if not isinstance(m, Exception)), 2)), batch


def _looped(estimator: Any, source: SchemeReplay, question: Question) -> Candidate:
    """Prepare an estimator that is fitted sample by sample.

    A few pilot fits show which parameters it has, and what they mean.
    """
    typical = question.distribution.ppf([0.1, 0.9])
    form = Form(2 if source.scheme._takes_bounds else int(bool(unwrap(estimator)[0])))
    refits = _Refits(estimator, form, typical, [])
    pilots, batch = next(Run(_PILOTS, 0, Workers(1)).chunks(source, refits.pilots))
    names, parameters, refusal = ["(parameters)"], {}, ""
    if pilots:
        heads, last = unwrap(pilots[0])
        check_fitted(last)
        check_order(heads, batch, typical)
        names, clocks = parameter_names(last), [refits.clock(unwrap(m)[0]) for m in pilots]
        seen = [clock.forward(typical) for clock in clocks]
        unchanged = np.array_equal(seen[0], typical)
        if np.array_equal(seen[0], seen[-1]):
            parameters = meanings(last, Clock() if unchanged else clocks[0], question.distribution)
        if source.scheme._design is None and not unchanged:
            refusal = "the pipeline changes the times but not the scheme's own, such as a stop time"
    rows = question.rows(names, parameters)
    targets = [row.target for row in rows]
    refits = refits._replace(targets=targets, refusal=refusal)
    return Candidate(refits.fit, rows, targets, question, looped=True)


# --------------------------------------------------------------------------------------------------
# Bias, variance and mean squared error of the linear estimators, without simulation.


def exact_risk(estimator: Any, scheme: Scheme) -> pd.DataFrame:
    """The risk of an estimator that is linear in the times, or in their logarithms.

    Parameters
    ----------
    estimator : estimator
        `ExponentialBLUE`, `ExponentialSLE`, `ExponentialMRE`, `WeibullBLUE`, the linear form of
        either AMLE, or the usual `WeibullRankRegression`; also `ExponentialMLE` and the quadratic
        `ExponentialAMLE` where no missed failure makes them nonlinear.
    scheme : Scheme
        One that stops at a failure; for the Weibull, of at most 1,000 failures.

    Returns
    -------
    DataFrame
        ``bias``, ``variance`` and ``mse`` of each estimated parameter, in units of the scale.
        For the Weibull the rows are ``mu`` and ``sigma`` of log time, in units of ``sigma``.

    See Also
    --------
    compare : Simulate the risk of any estimator.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.exact_risk(lc.ExponentialMRE(), lc.Complete(4)).round(6)
                bias  variance       mse
    location  0.0625  0.074219  0.078125
    scale    -0.2500  0.187500  0.250000
    """
    design = check_scheme("scheme", scheme)._design
    check_estimator("estimator", estimator)
    if design is None:
        raise ValueError(
            f"exact_risk needs a scheme that stops at a failure, not {scheme}; use compare"
        )
    weights = None
    if is_batched(estimator):
        method = estimator._method()
        check_size(method, design)
        with quiet():
            weights = method.weights(design)
    if weights is None:
        raise ValueError(
            f"{estimator!r} is not linear under {scheme._brief()}, so its risk has no closed "
            "form; use compare"
        )
    mean, covariance = spacing_moments(method.family.standard, design).of(weights)
    bias, variance = (mean - [0, 1])[method.free], np.diag(covariance)[method.free]
    names = (
        [("mu", "sigma")[axis] for axis in method.free] if method.family.log_time else method.names
    )
    return pd.DataFrame({"bias": bias, "variance": variance, "mse": variance + bias**2}, names)
