"""Does the model fit? Distances from the product-limit estimate, with simulated p-values."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lifecens._checking.distances import distance
from lifecens._data import checks
from lifecens._data.arrays import Array, only_where
from lifecens._data.errors import EstimationError
from lifecens._data.sample import Sample
from lifecens._data.storable import storable
from lifecens._inference.fit import Fit
from lifecens._inference.resampling import runner, sources
from lifecens._inference.unwrap import own_fit
from lifecens._methods.base import Method, quiet

STATISTICS = {"ad": "Anderson-Darling", "cvm": "Cramer-von Mises", "ks": "Kolmogorov-Smirnov"}
MAX_SIMULATED_ROWS = 10**8


@storable
class GoodnessOfFit(NamedTuple):
    statistic: float
    pvalue: float
    method: str
    n_failed: int
    assumption: str


def goodness_of_fit(
    model: Any,
    statistic: str = "ad",
    *,
    n_resamples: int = 1999,
    random_state: checks.RandomState = 0,
    n_jobs: int | None = None,
) -> GoodnessOfFit:
    """Test a fitted model against the data that it was fitted to.

    The statistic measures how far the fitted distribution is from the product-limit estimate,
    over the range that was observed. The p-value comes from simulating the same test from the
    model and fitting it again. Under a scheme that stops at a failure it is exact.

    Parameters
    ----------
    model : fitted estimator
        Fitted with any scheme, or to right-censored field data.
    statistic : {"ad", "cvm", "ks"}
        Anderson–Darling, Cramér–von Mises or Kolmogorov–Smirnov.
    n_resamples : int
        The number of simulated tests.
    random_state : int or numpy.random.Generator, optional
        The seed; the default gives the same p-value every time.
    n_jobs : int, optional
        Parallel workers, as in joblib.

    Returns
    -------
    GoodnessOfFit
        ``statistic`` and ``pvalue``; the statistic's name as ``method``; ``n_failed``, the
        simulated tests without an estimate; and the ``assumption`` behind the p-value.

    Examples
    --------
    >>> import lifecens as lc
    >>> data = lc.datasets.load_insulating_fluid()
    >>> lc.goodness_of_fit(lc.RayleighMLE().fit(*data)).pvalue
    0.0005
    """
    fit = own_fit(model)
    checks.choice("statistic", statistic, STATISTICS)
    count = checks.whole("n_resamples", n_resamples)
    runner.check_n_jobs(n_jobs)
    result = assess(fit, statistic, count, checks.seed(random_state), n_jobs)
    runner.report_failures(result.n_failed, count, "the model")
    return result


def assess(
    fit: Fit, statistic: str, count: int, seed: int, n_jobs: int | None = None
) -> GoodnessOfFit:
    sample = fit.sample
    if sample.scheme is None:
        sample = sample.above(fit.method.floor)
    if sample.scheme is None and not sample.right_censored:
        raise ValueError(
            "goodness_of_fit cannot replay left- or interval-censored field data, whose "
            "inspection schedule it does not know; compare families by AICc, or plot the fit"
        )
    if sample.failed.units <= len(fit.method.free):
        raise EstimationError(
            f"A test of fit needs more observed failures than the {len(fit.method.free)} estimated "
            f"parameter(s), got {sample.failed.units:g}"
        )
    with quiet():
        source = sources.replay(sample, fit.distribution)
        if count * source.width > MAX_SIMULATED_ROWS:
            raise ValueError(
                f"goodness_of_fit simulates at most {MAX_SIMULATED_ROWS:,} rows, and {count:,} "
                f"tests of {source.width:,} are more; lower n_resamples"
            )
        observed = float(distance(statistic, fit._replace(sample=sample)))
    task = partial(_simulate, statistic, fit.method)
    simulated = np.concatenate(list(runner.run(source, task, count, seed, n_jobs)))
    failed = int(np.isnan(simulated).sum())
    runner.check_failures(failed, count, "the model")
    pvalue = (1 + int(np.sum(simulated >= observed))) / (1 + count - failed)
    assumption = (
        "the test was run as its scheme says"
        if sample.scheme is not None
        else "units are censored independently of their lives, in the pattern seen in the data"
    )
    return GoodnessOfFit(observed, pvalue, STATISTICS[statistic], failed, assumption)


def _simulate(statistic: str, method: Method, batch: Sample, rng: np.random.Generator) -> Array:
    return only_where(batch.failed.units > 0, distance(statistic, Fit.of_batch(method, batch)))
