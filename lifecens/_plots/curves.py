"""Survival and hazard against time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lifecens._data.arrays import Array
from lifecens._inference.fit import Fit
from lifecens._inference.targets import Hazard, Survival
from lifecens._inference.unwrap import own_fit
from lifecens._methods.base import quiet
from lifecens._methods.nonparametric import empirical
from lifecens._plots import common

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _grid(fit: Fit) -> Array:
    """From time 0, unless nothing happens for most of the way, to just past the data."""
    first, last = common.time_range(fit)
    start = first - 0.25 * (last - first) if first < 0 or last > first > 0.75 * last else 0
    end = last + 0.04 * ((last - start) or 1)
    return start + (end - start) * np.linspace(0, 1, common.curve_points(fit)) ** 1.5


def plot_survival(model: Any, *, alpha: float | None = 0.05, ax: "Axes | None" = None) -> "Axes":
    """Plot the fitted survival and its band over the Kaplan–Meier curve.

    Where failure times are not known exactly the curve is Turnbull's, and slopes across the
    intervals within which the data cannot place them. Arguments are as in `plot_probability`.
    """
    fit = own_fit(model)
    grid, sample = _grid(fit), fit.sample
    with quiet():
        curve = np.exp(-fit.estimates.cumulative_hazard(grid))
        drops = empirical(sample)
    opens, closes, after = (part[common.thinned(drops.after)] for part in drops)
    corners = np.column_stack([np.maximum(opens, grid[0]), closes]).ravel()
    times = np.concatenate([grid[:1], corners, [corners.max(initial=sample.last_working())]])
    levels = np.concatenate([[1], after]).repeat(2)

    ax = common.axes(ax)
    label = "Kaplan–Meier" if sample.right_censored else "Turnbull estimate"
    ax.plot(times, levels, color=common.DATA, linewidth=1.1, label=label, zorder=3)
    common.draw_fit(ax, model, Survival(grid), grid, curve, alpha)
    ax.set_xlim(grid[0], grid[-1])
    depth = min(1.6 * (1 - np.nanmin([levels[-1], *curve])), 1) or 1
    ax.set_ylim(1 - 1.02 * depth, 1 + 0.02 * depth)
    ax.ticklabel_format(useOffset=False)
    title = f"{common.family_name(fit)} survival"
    return common.finish(ax, title, "Time", "Survival probability", loc="best")


def plot_hazard(model: Any, *, alpha: float | None = 0.05, ax: "Axes | None" = None) -> "Axes":
    """Plot the fitted failure rate and its band. Arguments are as in `plot_probability`."""
    fit = own_fit(model)
    span = _grid(fit)
    grid = span[1 + len(span) // 40 :]  # the rate may be infinite at time 0
    with quiet():
        curve = fit.estimates.hazard(grid)
    ax = common.axes(ax)
    common.draw_fit(ax, model, Hazard(grid), grid, curve, alpha)
    ax.set_xlim(span[0], span[-1])
    # A wide band may run off the top, so that the curve keeps its shape.
    ax.set_ylim(0, min(1.05 * ax.dataLim.y1, 3 * np.nanmax(curve)) * (1.2 if alpha is None else 1))
    title = f"{common.family_name(fit)} hazard"
    return common.finish(ax, title, "Time", "Failures per unit of time", loc="best")
