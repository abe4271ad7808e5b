"""Plots of simulation results."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecens._core import checks
from lifecens._core.estimator import Estimator
from lifecens._core.foreign import unwrap, value_of
from lifecens._core.models.location_scale import LocationScale
from lifecens._core.targets import Hazard, Target
from lifecens._estimators.bootstrap.estimator import Bootstrap
from lifecens._estimators.threshold import Threshold
from lifecens._present.plots import canvas, common
from lifecens._present.plots.units import Timed, unit_of
from lifecens._studies.comparing.table import by_interval, labels_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_METRICS = {
    "mse": "Mean squared error",
    "bias": "Bias",
    "variance": "Variance",
    "coverage": "Coverage",
    "lower_misses": "Lower bound above the truth",
    "upper_misses": "Upper bound below the truth",
    "width": "Mean interval width",
}


def plot_bootstrap(
    model: Bootstrap,
    target: str | Target | None = None,
    *,
    alpha: float = 0.05,
    ax: Axes | None = None,
    unit: str | None = None,
) -> Axes:
    """Plot a histogram of one target's replicates, with the estimate and its interval.

    Replicates that spread over decades get a logarithmic axis.

    Parameters
    ----------
    model : fitted Bootstrap
        Its default method gives the interval.
    target : str, Survival, Hazard, Quantile or Mean, optional
        One target. By default, the first estimated parameter.
    alpha : float
        One minus the confidence level.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    unit : str, optional
        The unit of time, such as ``"hours"``, for the axis labels. It converts nothing.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    Bootstrap : The estimator that makes the replicates.

    Examples
    --------
    >>> import lifecens as lc
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> boot = lc.Bootstrap(lc.RayleighMLE(), 200, random_state=0)
    >>> boot = boot.fit(*lc.datasets.load_rayleigh_example())
    >>> lc.plot_bootstrap(boot, ax=ax).get_xlabel()
    'lambda'
    """
    if not isinstance(model, Bootstrap):
        raise TypeError(f"model must be a fitted Bootstrap, got {model!r}")
    target = model.replicates_.columns[0] if target is None else target
    interval = model.conf_int(alpha, targets=target)
    if len(interval) != 1:
        raise ValueError(f"target must be one target, got {len(interval)}")
    bounds, values = interval.to_numpy()[0], model.replicates(target).iloc[:, 0].dropna().to_numpy()
    marks = np.concatenate([np.quantile(values, [0.002, 0.998], method="nearest"), bounds])
    low, high = marks[np.isfinite(marks)].min(), marks[np.isfinite(marks)].max()
    unit, ax = unit_of(model, unit, inputs=True), canvas.axes(ax)
    rescale = 0 < 15 * low < high and not ax.has_data()
    logarithmic = rescale or (canvas.is_log(ax) and low > 0)
    edges = (np.geomspace if logarithmic else np.linspace)(low, high, 46)

    colour, beyond = canvas.next_colour(ax), np.count_nonzero((values < low) | (values > high))
    label = f"{len(values):,} replicates" + (f" ({beyond:,} off the plot)" if beyond else "")
    bins = edges.tolist() if low < high else 1
    ax.hist(values, bins, color=colour, alpha=0.4, label=canvas.own_label(ax, label))
    estimate = value_of(model, target)
    label = canvas.own_label(ax, f"Estimate {common.short(estimate)}")
    ax.axvline(estimate, color=colour, linewidth=2, label=label)
    ends = " to ".join(map(common.short, bounds))
    label = f"{100 * (1 - alpha):.10g}% interval ({interval.attrs['method']}) {ends}"
    for bound, text in zip(bounds, (canvas.own_label(ax, label), None), strict=True):
        ax.axvline(bound, color=colour, linestyle="--", linewidth=1.2, label=text)
    if logarithmic:
        canvas.log_axis(ax, *ax.dataLim.intervalx)
    return canvas.finish(ax, "Bootstrap distribution", _axis_of(model, target), "Replicates", unit)


def _axis_of(model: Bootstrap, target: str | Target) -> str | Timed:
    """A target's label. A parameter of a user's family or pipeline may be in any unit."""
    if not isinstance(target, str):
        is_rate = isinstance(target, Hazard)
        return Timed(str(target), is_rate) if is_rate or target._is_time else str(target)
    heads, last = unwrap(model)
    is_ours = isinstance(last, Estimator) and not heads
    if is_ours and isinstance(last._fitted().method.family, LocationScale | Threshold):
        return Timed(target) if target in ("scale", "location") else target
    return target


def plot_comparison(
    table: pd.DataFrame,
    target: str | Target | None = None,
    *,
    metric: str = "mse",
    ax: Axes | None = None,
) -> Axes:
    """Plot one column of a `compare` result: a row per estimator, a marker per scheme.

    Several truths each get a marker per scheme. For a metric of intervals, an estimator has a row
    for each method that applies to it.

    Parameters
    ----------
    table : DataFrame
        The result of `compare`.
    target : str, Survival, Hazard, Quantile or Mean, optional
        One of the table's targets. By default, the first.
    metric : str
        ``"mse"``, which has bars of two Monte Carlo standard errors, ``"bias"`` or ``"variance"``.
        If intervals were measured, also ``"coverage"``, ``"width"``, ``"lower_misses"`` or
        ``"upper_misses"``.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    compare : Make the table.

    Examples
    --------
    >>> import lifecens as lc
    >>> from scipy import stats
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> estimators = [lc.ExponentialBLUE(), lc.ExponentialMRE()]
    >>> table = lc.compare(estimators, lc.TypeII(9, 5), stats.expon(), n_replicates=100)
    >>> lc.plot_comparison(table, "scale", ax=ax).get_title()
    'Estimators of scale'
    """
    labels = labels_of(table)
    checks.choice("metric", metric, [name for name in _METRICS if name in table])
    targets = list(labels.target.unique())
    name = checks.choice("target", targets[0] if target is None else str(target), targets)
    numbers = {column: table[column].to_numpy() for column in (metric, "mse_se") if column in table}
    rows = _plotted(labels.assign(**numbers)[labels.target == name], metric)
    names = rows.estimator.map(lambda label: canvas.literal(textwrap.fill(label, 36)))
    # The rows of an earlier comparison on these axes keep their places.
    earlier = [text.get_text() for text in ax.get_yticklabels()] if ax and ax.containers else []
    places = {label: place for place, label in enumerate(dict.fromkeys([*earlier, *names]))}
    schemes = rows.assign(estimator=names).groupby("scheme", sort=False)

    ax = canvas.axes(ax, height=1.6 + (0.3 + 0.08 * len(schemes)) * len(places))
    for index, (scheme, group) in enumerate(schemes):
        y = group.estimator.map(places) + 0.6 * ((index + 0.5) / len(schemes) - 0.5)
        error = 2 * group.mse_se if metric == "mse" else None
        label = canvas.own_label(ax, textwrap.fill(scheme, 70, max_lines=2, placeholder=" ..."))
        ax.errorbar(
            group[metric], y, xerr=error, fmt="osD^vP"[index % 6], markersize=5, label=label
        )
    if metric == "bias":
        ax.axvline(0, color=canvas.ink(ax), linewidth=1)
    elif metric == "coverage" and table.attrs.get("alpha"):
        ax.axvline(1 - table.attrs["alpha"], color=canvas.ink(ax), linewidth=1)
    else:
        canvas.keep_in_view(ax, ax.lines[-1], "x", 0)
    ax.set_yticks(range(len(places)), list(places), size="small")
    ax.set_ylim(len(places) - 0.5, -0.5)
    return canvas.finish(ax, f"Estimators of {name}", _METRICS[metric], "")


def _plotted(rows: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The rows to draw, with the interval method in ``estimator`` and the truth in ``scheme``."""

    def both(first: str, second: str) -> list[str]:
        return [", ".join(filter(None, pair)) for pair in rows[[first, second]].to_numpy()]

    if by_interval(rows, metric):
        applies = rows.groupby(["estimator", "interval"])[metric].transform("count") > 0
        rows = rows[applies] if applies.any() else rows
        rows = rows.assign(estimator=both("estimator", "interval"))
    elif "interval" in rows:
        rows = rows.drop(columns="interval").drop_duplicates()
    return rows.assign(scheme=both("distribution", "scheme")) if "distribution" in rows else rows
