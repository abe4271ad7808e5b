"""Rank families by how well they fit."""

from collections.abc import Mapping
from typing import Any

import joblib
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from lifecens._checking.goodness import in_ticks
from lifecens._checking.pvalues import ROUGH, FitTest
from lifecens._data import checks
from lifecens._data.inputs import lower
from lifecens._estimators.base import Estimator
from lifecens._estimators.exponential import ExponentialMLE
from lifecens._estimators.loglogistic import LoglogisticMLE
from lifecens._estimators.lognormal import LognormalMLE
from lifecens._estimators.normal import NormalMLE
from lifecens._estimators.rayleigh import RayleighMLE
from lifecens._estimators.weibull import WeibullMLE
from lifecens._inference.resampling import runner
from lifecens._inference.resampling.progress import progress_bar

_COLUMNS = ["family", "n_params", "loglik", "aicc", "bic", "pvalue", "note"]


def default_models() -> dict[str, Estimator]:
    """The exponential has location 0: AIC does not hold for a location that is estimated."""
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

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.rank_models(*lc.datasets.load_insulating_fluid()).family.tolist()[:3]
    ['exponential', 'weibull', 'lognormal']
    """
    units = float(lower(times, scheme, sample_weight).units)
    count = checks.whole("n_resamples", n_resamples, minimum=0)
    seed = checks.seed(random_state)
    models = default_models() if estimators is None else estimators
    if not (isinstance(models, Mapping) and all(isinstance(m, Estimator) for m in models.values())):
        raise TypeError(f"estimators must be a dict of lifecens estimators, got {estimators!r}")
    runner.check_n_jobs(n_jobs)
    sizes = [len(estimator._method().free) for estimator in models.values()]
    ticks = max(count, 1)

    def assess(family: str, k: int) -> dict[str, Any]:
        row = dict.fromkeys(_COLUMNS, np.nan) | {"family": family, "n_params": k, "note": ""}
        advance = in_ticks(bar, ticks)
        try:
            model = clone(models[family]).fit(times, scheme, sample_weight)
            correction = 2 * k * (k + 1) / (units - k - 1) if units > k + 1 else np.inf
            row |= {"loglik": model.loglik_, "aicc": model.aic_ + correction, "bic": model.bic_}
            if count:
                test = FitTest("ad", count, seed, 1, advance).apply(model._fitted())
                row["pvalue"] = test.pvalue
                if ROUGH in test.assumption:
                    row["note"] = ROUGH
                if test.n_failed:
                    row["note"] = f"{test.n_failed:,} of {count:,} simulated tests had no estimate"
        except ValueError as error:
            row["note"] = str(error)
        advance(1)
        return row

    with progress_bar(len(models) * ticks, progress, "tests") as bar:
        jobs = map(joblib.delayed(assess), models, sizes)
        rows = joblib.Parallel(n_jobs, require="sharedmem")(jobs)
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.sort_values(["aicc", "bic"], kind="stable", ignore_index=True)
