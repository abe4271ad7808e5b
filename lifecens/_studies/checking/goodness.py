"""Test whether a model fits, and rank families by how well they do."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from lifecens._core import checks
from lifecens._core.data.inputs import lower
from lifecens._core.errors import Message
from lifecens._core.estimator import Estimator
from lifecens._core.foreign import check_estimator, own_fit
from lifecens._core.parallel import Bar, Workers
from lifecens._core.simulation import MAX_TEST_RESAMPLES, Run, report_failures
from lifecens._core.stored import StoredEstimator
from lifecens._estimators.families.estimators import (
    ExponentialMLE,
    LoglogisticMLE,
    LognormalMLE,
    NormalMLE,
    RayleighMLE,
    WeibullMLE,
)
from lifecens._studies.checking.own import OwnFit
from lifecens._studies.checking.pvalues import ROUGH, STATISTICS, FitTest, GoodnessOfFit
from lifecens._studies.checking.residuals import Advance


def goodness_of_fit(
    model: Any,
    statistic: str = "ad",
    *,
    n_resamples: int | None = None,
    random_state: checks.RandomState = 0,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> GoodnessOfFit:
    """Test a fitted model against the data that it was fitted to.

    The statistic measures how far the fitted distribution is from the product-limit estimate,
    over the range that was observed. The p-value comes from simulating the same test from the
    model and fitting it again. Under a scheme that stops at a failure it is exact.

    Inspection data, truncated data, coarsely rounded times and samples of more than 1,000 rows
    are tested by the units' residuals instead, with a large-sample p-value. A Bayes model's
    family is tested at its maximum likelihood fit.

    Parameters
    ----------
    model : fitted estimator
        Fitted to data with any censoring. Tied failure times are taken to be rounded.
    statistic : {"ad", "cvm", "ks"}
        Anderson–Darling, Cramér–von Mises or Kolmogorov–Smirnov.
    n_resamples : int, optional
        The number of simulated tests. By default 1,999, but a slow simulation stops once the
        p-value is sure to exceed 0.05.
    random_state : int or numpy.random.Generator, optional
        The seed; the default gives the same p-value every time.
    n_jobs : int, optional
        Parallel workers, as in joblib.
    progress : bool or "auto"
        Whether to show a progress bar; by default, after two seconds.

    Returns
    -------
    GoodnessOfFit
        ``statistic`` and ``pvalue``; the statistic's name as ``method``; ``n_failed``, the
        simulated tests without an estimate; and the ``assumption`` behind the p-value.

    See Also
    --------
    rank_models : Compare several families.
    plot_probability : See where the fit departs from the data.

    Examples
    --------
    >>> import lifecens as lc
    >>> data = lc.datasets.load_insulating_fluid()
    >>> lc.goodness_of_fit(lc.RayleighMLE().fit(*data)).pvalue
    0.0005
    """
    fit = own_fit(model)
    checks.choice("statistic", statistic, STATISTICS)
    run = Run.for_test(n_resamples, random_state, n_jobs, progress, 1, MAX_TEST_RESAMPLES)
    with run.workers.bar(run.size, "tests") as bar:
        advance = in_ticks(bar, run.size)
        result, replicates = FitTest(statistic, run, advance).apply(fit)
        advance(1)
    report_failures(result.n_failed, replicates, "the model")
    return result


def in_ticks(bar: Bar, ticks: int) -> Advance:
    """Turn the shares of one test into whole steps of a bar, ``ticks`` of them at most."""
    done = 0.0

    def advance(share: float) -> None:
        nonlocal done
        before, done = done, min(done + share, 1)
        with bar.get_lock():
            bar.update(round(done * ticks) - round(before * ticks))

    return advance


# --------------------------------------------------------------------------------------------------
# Rank families by how well they fit.


_COLUMNS = ["family", "n_params", "loglik", "aicc", "bic", "pvalue", "note"]


def default_models() -> dict[str, Estimator]:
    """The families that `rank_models` tries by default.

    The exponential has location 0, since AIC does not hold for a location that is estimated.
    """
    return {
        "weibull": WeibullMLE(),
        "lognormal": LognormalMLE(),
        "loglogistic": LoglogisticMLE(),
        "normal": NormalMLE(),
        "exponential": ExponentialMLE(location=0),
        "rayleigh": RayleighMLE(),
    }


def rank_models(
    times: ArrayLike,
    scheme: Any = None,
    sample_weight: ArrayLike | None = None,
    *,
    estimators: Mapping[str, Any] | None = None,
    n_resamples: int | None = None,
    random_state: checks.RandomState = 0,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> pd.DataFrame:
    """Fit each family by maximum likelihood, and sort them by AICc, best first.

    Parameters
    ----------
    times, scheme, sample_weight
        As for ``fit``.
    estimators : dict by label, optional
        By default the Weibull, lognormal, loglogistic, normal, exponential with location 0, and
        Rayleigh. Any parametric estimator will do, also your own, as in `compare`. Its likelihood
        is that of its ``distribution_``, each entry of its ``params_`` counts as a parameter, and
        its p-value comes from at most 199 simulated tests.
    n_resamples, random_state, n_jobs, progress
        As in `goodness_of_fit`. With ``n_resamples=0`` no p-values are computed.

    Returns
    -------
    DataFrame
        ``family``, ``n_params``, ``loglik``, ``aicc``, ``bic`` and the Anderson–Darling
        ``pvalue``. Where a number is missing, ``note`` gives the reason.

    See Also
    --------
    goodness_of_fit : Test one fitted model.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.rank_models(*lc.datasets.load_insulating_fluid()).family.tolist()[:3]
    ['exponential', 'weibull', 'lognormal']
    """
    run = Run.for_test(n_resamples, random_state, n_jobs, progress, 0, MAX_TEST_RESAMPLES)
    models = default_models() if estimators is None else estimators
    table = ranked(models, (times, scheme, sample_weight), run)[0]
    return table.assign(note=list(map(str, table.note)))


def ranked(
    models: Mapping[str, Any], data: tuple[Any, Any, Any], run: Run
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table of `rank_models`, whose notes still hold their remedies, and the fitted models."""
    units = float(lower(*data).units)
    _check_models(models)
    sizes = {name: len(m._method().free) for name, m in models.items() if isinstance(m, Estimator)}
    each_test, ticks = run._replace(workers=Workers(1)), max(run.size, 1)
    fitted: dict[str, Any] = {}

    def assess(family: str) -> dict[str, Any]:
        row = {"family": family, "n_params": sizes.get(family, np.nan), "note": ""}
        advance = in_ticks(bar, ticks)
        test: Callable[[Run, Advance], tuple[float, str]]
        try:
            if family in sizes:
                model = clone(models[family]).fit(*data)
                k, loglik, test = sizes[family], model.loglik_, partial(_pvalue, model)
            else:
                own = OwnFit.of(models[family], *data)
                model, k, loglik, test = own.model, own.size, own.log_likelihood(), own.pvalue
            fitted[family] = model
            correction = 2 * k * (k + 1) / (units - k - 1) if units > k + 1 else np.inf
            aic, bic = 2 * k - 2 * loglik, k * float(np.log(units)) - 2 * loglik
            row |= {"n_params": k, "loglik": loglik, "aicc": aic + correction, "bic": bic}
            if run.size:
                row["pvalue"], row["note"] = test(each_test, advance)
        except ValueError as error:
            row["note"] = Message(error)
        advance(1)
        return row

    with run.workers.bar(len(models) * ticks, "tests") as bar:
        rows = list(run.workers.map(assess, models, "shared"))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    # A column of text may keep only the words of a note, so these are held as objects.
    table["note"] = pd.Series([row["note"] for row in rows], dtype=object)
    return table.sort_values(["aicc", "bic"], kind="stable", ignore_index=True), fitted


def _check_models(models: Any) -> None:
    if not isinstance(models, Mapping):
        raise TypeError(f"estimators must be a dict of estimators by label, got {models!r}")
    for model in models.values():
        check_estimator("each of estimators", model)
        # A pipeline's likelihood may be in another unit of time, and a wrapper adds no new fit.
        if isinstance(model, Pipeline | StoredEstimator) and not isinstance(model, Estimator):
            raise TypeError(
                "estimators must each fit one distribution to the times as they are, got a "
                f"{type(model).__name__}; pass the estimator inside it"
            )


def _pvalue(model: Estimator, run: Run, advance: Advance) -> tuple[float, str]:
    test, replicates = FitTest("ad", run, advance).apply(model._fitted())
    if test.n_failed:
        return test.pvalue, f"{test.n_failed:,} of {replicates:,} simulated tests had no estimate"
    return test.pvalue, ROUGH if ROUGH in test.assumption else ""
