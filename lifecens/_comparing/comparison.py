"""Monte Carlo comparison of estimators."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from lifecens._comparing.batched import BatchedEntrant
from lifecens._comparing.looped import LoopedEntrant
from lifecens._comparing.question import Question
from lifecens._comparing.tally import Tally, tally_all
from lifecens._data import checks
from lifecens._data.life_distribution import frozen
from lifecens._data.schemes import Scheme, check_scheme
from lifecens._inference.intervals import table as intervals
from lifecens._inference.resampling import bootstrap_formulas, runner, third_party
from lifecens._inference.resampling.progress import Bar, check_progress, progress_bar
from lifecens._inference.resampling.sources import SchemeReplay
from lifecens._inference.targets import Targets, listed
from lifecens._methods.base import quiet
from lifecens._models.families import as_life_distribution

Entrant = BatchedEntrant | LoopedEntrant


def grid(estimator: Any, **choices: Any) -> dict[str, Any]:
    """Copies of an estimator for every combination of settings, by label.

    Examples
    --------
    >>> import lifecens as lc
    >>> list(lc.grid(lc.WeibullAMLE(), form=["linear", "quadratic"]))
    ["WeibullAMLE(form='linear')", "WeibullAMLE(form='quadratic')"]
    """
    third_party.check_estimator("estimator", estimator)
    fixed = _changed(clone(estimator))
    copies = [
        (settings, clone(estimator).set_params(**clone(settings, safe=False)))
        for settings in ParameterGrid(choices)
    ]
    labels = [
        f"{type(estimator).__name__}({', '.join(f'{k}={v!r}' for k, v in (fixed | s).items())})"
        for s, _ in copies
    ]
    return dict(zip(_distinct(labels), (copy for _, copy in copies), strict=True))


def _changed(estimator: Any) -> dict[str, Any]:
    """The settings that differ from the constructor's defaults, so that grids can be merged."""
    defaults = inspect.signature(type(estimator)).parameters
    settings = estimator.get_params(deep=False).items()
    return {k: v for k, v in settings if k not in defaults or repr(v) != repr(defaults[k].default)}


def _distinct(labels: list[str]) -> list[str]:
    labels = [" ".join(label.split()) for label in labels]
    return [
        f"{label} #{labels[: i + 1].count(label)}" if labels.count(label) > 1 else label
        for i, label in enumerate(labels)
    ]


def compare(
    estimators: Iterable[Any] | Mapping[Any, Any],
    schemes: Scheme | Iterable[Scheme],
    distribution: Any,
    *,
    targets: Targets = None,
    n_replicates: int = 10_000,
    alpha: float | None = None,
    interval: str = "auto",
    random_state: checks.RandomState = None,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> pd.DataFrame:
    """Simulate tests and measure each estimator on the same samples.

    Parameters
    ----------
    estimators : list, or dict by label
        Ours, `Bootstrap`, pipelines, or your own.
    schemes : Scheme or list of Scheme
        The tests to simulate.
    distribution : scipy.stats distribution, frozen or new-style
        The truth. It need not belong to the estimators' families.
    targets : list, optional
        As in ``conf_int``. By default, the parameters that each estimator estimates.
    n_replicates : int
        Simulated tests per scheme. Memory does not grow with it.
    alpha : float, optional
        Also measure each estimator's two-sided ``1 - alpha`` interval.
    interval : str
        The ``method`` of that interval, as in ``conf_int``.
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
    labelled = _labelled(estimators)
    given: Any = schemes if isinstance(schemes, Iterable) else [schemes]
    plans = [check_scheme("schemes", scheme) for scheme in given]
    if not plans:
        raise ValueError("schemes must hold at least one scheme, got none")
    distribution = frozen(distribution)
    life, count = as_life_distribution(distribution), checks.whole("n_replicates", n_replicates)
    rows = None if targets is None else listed(targets, [])
    alpha = None if alpha is None else checks.probability("alpha", alpha)
    checks.choice("interval", interval, (*intervals.METHODS, *bootstrap_formulas.METHODS))
    question = Question(distribution, rows, alpha, interval)
    check_progress(progress)
    runner.check_n_jobs(n_jobs)
    seed = checks.seed(random_state)

    table = []
    with progress_bar(count * len(plans) * len(labelled), progress) as bar, quiet():
        for scheme in plans:
            source = SchemeReplay(scheme, life)
            entrants = {
                label: BatchedEntrant(estimator._method(), question)
                if third_party.is_batched(estimator)
                else LoopedEntrant(estimator, source, question)
                for label, estimator in labelled.items()
            }
            tallies = dict(_tallies(entrants, source, count, seed, n_jobs, bar))
            table += [
                {"estimator": label, "scheme": repr(scheme), "target": str(row.target)}
                | tally.row(row.true, count, intervals=alpha is not None)
                | {"note": tally.note or row.note}
                for label, entrant in entrants.items()
                for row, tally in zip(entrant.rows, tallies[label], strict=True)
            ]
    result = pd.DataFrame(table)
    result.attrs.update(n_replicates=count, alpha=alpha)
    return result


def _labelled(estimators: Any) -> dict[Any, Any]:
    if hasattr(estimators, "fit") or not isinstance(estimators, Iterable):
        estimators = [estimators]
    if not isinstance(estimators, Mapping):
        listing = list(estimators)
        labels = [repr(e) if hasattr(e, "get_params") else type(e).__name__ for e in listing]
        estimators = dict(zip(_distinct(labels), listing, strict=True))
    if not estimators:
        raise ValueError("estimators must hold at least one estimator, got none")
    for estimator in estimators.values():
        third_party.check_estimator("each of estimators", estimator)
    return dict(estimators)


def _tallies(
    entrants: Mapping[Any, Entrant],
    source: SchemeReplay,
    count: int,
    seed: int,
    n_jobs: int | None,
    bar: Bar,
) -> Iterator[tuple[Any, list[Tally]]]:
    """All batched estimators share one pass. The same seed gives the others the same samples."""
    batched = [label for label, entrant in entrants.items() if isinstance(entrant, BatchedEntrant)]
    passes = [([label], True) for label in entrants if label not in batched]
    for labels, loop in [(batched, False), *passes] if batched else passes:
        group = [entrants[label] for label in labels]
        totals = [[Tally()] * len(entrant.rows) for entrant in group]
        for size, chunk in runner.run(
            source, partial(tally_all, group), count, seed, n_jobs, loop=loop
        ):
            totals = [list(map(Tally.merge, *pair)) for pair in zip(totals, chunk, strict=True)]
            bar.update(size * len(group))
        yield from zip(labels, totals, strict=True)
