"""Does the model fit? Distances from the data, with simulated p-values."""

from typing import Any

from lifecens._checking.pvalues import STATISTICS, FitTest, GoodnessOfFit
from lifecens._checking.residuals import Advance
from lifecens._data import checks
from lifecens._inference.resampling import runner
from lifecens._inference.resampling.progress import Bar, progress_bar
from lifecens._inference.unwrap import own_fit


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
    with progress_bar(count, progress, "tests") as bar:
        advance = in_ticks(bar, count)
        result = FitTest(statistic, count, checks.seed(random_state), n_jobs, advance).apply(fit)
        advance(1)
    runner.report_failures(result.n_failed, count, "the model")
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
