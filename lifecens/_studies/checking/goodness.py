"""Test whether a model fits, and rank families by how well they do."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from lifecens._core import checks
from lifecens._core.data.inputs import lower
from lifecens._core.estimator import Estimator
from lifecens._core.foreign import own_fit
from lifecens._core.parallel import Bar, Workers
from lifecens._core.simulation import MAX_TEST_RESAMPLES, Run, report_failures
from lifecens._estimators.families.estimators import (
    ExponentialMLE,
    LoglogisticMLE,
    LognormalMLE,
    NormalMLE,
    RayleighMLE,
    WeibullMLE,
)
from lifecens._studies.checking.pvalues import ROUGH, STATISTICS, FitTest, GoodnessOfFit
from lifecens._studies.checking.residuals import Advance


def goodness_of_fit(
    model: Any,
    statistic: str = "ad",
    *,
    n_resamples: int = 1999,
    random_state: checks.RandomState = 0,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> GoodnessOfFit:
    """Test a fitted model against the data that it was fitted to.

    The statistic measures how far the fitted distribution is from the product-limit estimate,
    over the range that was observed. The p-value comes from simulating the same test from the
    model and fitting it again. Under a scheme that stops at a failure it is exact.

    Inspection data, truncated data, coarsely rounded times and samples of more than 1,000 rows
    are tested by the units' residuals instead, with a large-sample p-value.

    Parameters
    ----------
    model : fitted estimator
        Fitted to data with any censoring. Tied failure times are taken to be rounded.
    statistic : {"ad", "cvm", "ks"}
        Anderson–Darling, Cramér–von Mises or Kolmogorov–Smirnov.
    n_resamples : int
        The number of simulated tests.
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
    run = Run.checked(n_resamples, random_state, n_jobs, progress, 1, MAX_TEST_RESAMPLES)
    with run.workers.bar(run.size, "tests") as bar:
        advance = in_ticks(bar, run.size)
        result = FitTest(statistic, run, advance).apply(fit)
        advance(1)
    report_failures(result.n_failed, run.size, "the model")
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
    estimators: Mapping[str, Estimator] | None = None,
    n_resamples: int = 1999,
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
        Any parametric lifecens estimators. By default the Weibull, lognormal, loglogistic, normal,
        exponential with location 0, and Rayleigh.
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
    units = float(lower(times, scheme, sample_weight).units)
    run = Run.checked(n_resamples, random_state, n_jobs, progress, 0, MAX_TEST_RESAMPLES)
    count, each_test = run.size, run._replace(workers=Workers(1))
    models = default_models() if estimators is None else estimators
    if not (isinstance(models, Mapping) and all(isinstance(m, Estimator) for m in models.values())):
        raise TypeError(f"estimators must be a dict of lifecens estimators, got {estimators!r}")
    sizes = {family: len(estimator._method().free) for family, estimator in models.items()}
    ticks = max(count, 1)

    def assess(family: str) -> dict[str, Any]:
        k = sizes[family]
        row = dict.fromkeys(_COLUMNS, np.nan) | {"family": family, "n_params": k, "note": ""}
        advance = in_ticks(bar, ticks)
        try:
            model = clone(models[family]).fit(times, scheme, sample_weight)
            correction = 2 * k * (k + 1) / (units - k - 1) if units > k + 1 else np.inf
            row |= {"loglik": model.loglik_, "aicc": model.aic_ + correction, "bic": model.bic_}
            if count:
                test = FitTest("ad", each_test, advance).apply(model._fitted())
                row["pvalue"] = test.pvalue
                if ROUGH in test.assumption:
                    row["note"] = ROUGH
                if test.n_failed:
                    row["note"] = f"{test.n_failed:,} of {count:,} simulated tests had no estimate"
        except ValueError as error:
            row["note"] = str(error)
        advance(1)
        return row

    with run.workers.bar(len(models) * ticks, "tests") as bar:
        rows = list(run.workers.map(assess, models, "shared"))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.sort_values(["aicc", "bic"], kind="stable", ignore_index=True)
