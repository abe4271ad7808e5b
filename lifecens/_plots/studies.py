"""Plots of simulation results."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifecens._data import checks
from lifecens._estimators.bootstrap import Bootstrap
from lifecens._inference.resampling import third_party
from lifecens._inference.targets import Target
from lifecens._plots import common

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_METRICS = {
    "mse": "Mean squared error",
    "bias": "Bias",
    "variance": "Variance",
    "coverage": "Coverage",
    "width": "Mean interval width",
}


def plot_bootstrap(
    model: Bootstrap,
    target: str | Target | None = None,
    *,
    alpha: float = 0.05,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a histogram of one target's replicates, with the estimate and its interval.

    The default ``target`` is the first estimated parameter. Replicates that spread over decades
    get a logarithmic axis.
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
    logarithmic = 0 < 15 * low < high
    edges = (np.geomspace if logarithmic else np.linspace)(low, high, 46)

    ax = common.axes(ax)
    beyond = np.count_nonzero((values < low) | (values > high))
    label = f"{len(values):,} replicates" + (f" ({beyond:,} off the plot)" if beyond else "")
    ax.hist(
        values, edges.tolist() if low < high else 1, color=common.MODEL, alpha=0.45, label=label
    )
    estimate = third_party.value(model, target)
    ax.axvline(estimate, color=common.DATA, label=f"Estimate {common.short(estimate)}")
    ends = " to ".join(map(common.short, bounds))
    label = f"{100 * (1 - alpha):.10g}% interval ({interval.attrs['method']}) {ends}"
    for bound, text in zip(bounds, (label, None), strict=True):
        ax.axvline(bound, color=common.DATA, linestyle="--", linewidth=1, label=text)
    if logarithmic:
        common.log_axis(ax, low, high)
    ax.set_ylim(0, 1.3 * ax.dataLim.y1)
    return common.finish(
        ax, "Bootstrap distribution", str(target), "Replicates", loc="upper right", framealpha=1
    )


def plot_comparison(
    table: pd.DataFrame,
    target: str | Target | None = None,
    *,
    metric: str = "mse",
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot one column of a `compare` result: a row per estimator, a marker per scheme.

    ``metric`` is ``"mse"``, ``"bias"``, ``"variance"``, ``"coverage"`` or ``"width"``, and the
    default ``target`` is the table's first. The MSE has bars of two Monte Carlo standard errors.
    """
    if not (isinstance(table, pd.DataFrame) and {"estimator", "scheme", "target"} <= set(table)):
        raise TypeError("table must be a result of compare")
    checks.choice("metric", metric, [name for name in _METRICS if name in table])
    targets = list(table.target.unique())
    name = checks.choice("target", targets[0] if target is None else str(target), targets)
    rows = table[table.target == name]
    places = {label: place for place, label in enumerate(rows.estimator.unique())}
    schemes = rows.groupby("scheme", sort=False)

    ax = common.axes(
        ax, height=1.6 + (0.3 + 0.08 * len(schemes)) * len(places) + 0.2 * len(schemes)
    )
    for index, (scheme, group) in enumerate(schemes):
        y = group.estimator.map(places) + 0.6 * ((index + 0.5) / len(schemes) - 0.5)
        error = 2 * group.mse_se if metric == "mse" else None
        label = textwrap.shorten(str(scheme), 70, placeholder=" ...")
        ax.errorbar(
            group[metric], y, xerr=error, fmt="osD^vP"[index % 6], markersize=5, label=label
        )
    if metric == "bias":
        ax.axvline(0, color=common.DATA, linewidth=1)
    elif metric == "coverage" and table.attrs.get("alpha"):
        ax.axvline(1 - table.attrs["alpha"], color=common.DATA, linewidth=1)
    else:
        ax.set_xlim(left=0)
    ax.set_yticks(
        range(len(places)), [textwrap.fill(str(label), 36) for label in places], size="small"
    )
    ax.set_ylim(len(places) - 0.5, -0.5)
    from matplotlib.transforms import ScaledTranslation

    below = ax.transAxes + ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
    legend = {
        "loc": "upper right",
        "bbox_to_anchor": (1, 0),
        "bbox_transform": below,
        "frameon": False,
    }
    return common.finish(ax, f"Estimators of {name}", _METRICS[metric], "", **legend)
