"""Survival and hazard against time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lifecens._data.arrays import Array
from lifecens._inference.fit import Fit
from lifecens._inference.targets import Hazard, Survival
from lifecens._methods.base import quiet
from lifecens._methods.nonparametric import empirical
from lifecens._plots import canvas, common

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _grid(fit: Fit, ax: "Axes") -> Array:
    """From time 0, unless nothing happens for most of the way, to just past the data."""
    first, last = common.time_range(fit)
    if canvas.is_log(ax) and last > 0:
        start = first / 2 if first > 0 else last / 1000
        return np.geomspace(start, 1.2 * last, common.curve_points(fit))
    start = first - 0.25 * (last - first) if first < 0 or last > first > 0.75 * last else 0
    end = last + 0.04 * ((last - start) or 1)
    return start + (end - start) * np.linspace(0, 1, common.curve_points(fit)) ** 1.5


def plot_survival(model: Any, *, alpha: float | None = 0.05, ax: "Axes | None" = None) -> "Axes":
    """Plot the fitted survival and its band over the Kaplan–Meier curve.

    Where failure times are not known exactly the curve is Turnbull's, and slopes across the
    intervals within which the data cannot place them, as it does across a design's missed
    failures. Arguments are as in `plot_probability`.
    """
    layers, ax = common.layers(model), canvas.axes(ax)
    for layer in layers:
        _draw_survival(ax, layer, alpha)
    return common.finish(ax, "survival", "Survival probability")


def _draw_survival(ax: "Axes", layer: common.Layer, alpha: float | None) -> None:
    from matplotlib.ticker import ScalarFormatter

    fit, colour = layer.fit, canvas.next_colour(ax)
    grid, sample = _grid(fit, ax), fit.sample
    with quiet():
        curve = np.exp(-fit.estimates.cumulative_hazard(grid))
        drops = empirical(sample)
    opens, closes, after = (part[common.thinned(drops.after)] for part in drops)
    corners = np.column_stack([np.maximum(opens, grid[0]), closes]).ravel()
    times = np.concatenate([grid[:1], corners, [corners.max(initial=sample.last_working())]])
    levels = np.concatenate([[1], after]).repeat(2)

    exact = sample.right_censored or sample.design is not None
    label = "Kaplan–Meier" if exact else "Turnbull estimate"
    common.draw_data(ax, times, levels, label, color=colour, linewidth=0.9)
    line = common.draw_curve(ax, layer, grid, curve, colour, "survival")
    band = common.draw_band(ax, layer, Survival(grid), line, alpha)
    # A wide band may run off the bottom, so that a shallow curve keeps its shape.
    bottom = 1 - 1.6 * (1 - np.nanmin([levels[-1], *curve]))
    canvas.keep_in_view(ax, line, "x", grid[0], grid[-1])
    canvas.keep_in_view(ax, line, "y", max(bottom, np.nanmin(band)), 1, snug=False)
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)


def plot_hazard(model: Any, *, alpha: float | None = 0.05, ax: "Axes | None" = None) -> "Axes":
    """Plot the fitted failure rate and its band. Arguments are as in `plot_probability`."""
    layers, ax = common.layers(model), canvas.axes(ax)
    for layer in layers:
        _draw_hazard(ax, layer, alpha)
    return common.finish(ax, "hazard", "Failures per unit of time")


def _draw_hazard(ax: "Axes", layer: common.Layer, alpha: float | None) -> None:
    span = _grid(layer.fit, ax)
    # The rate may be infinite at time 0.
    grid = span if canvas.is_log(ax) else span[1 + len(span) // 40 :]
    with quiet():
        curve = layer.fit.estimates.hazard(grid)
    line = common.draw_curve(ax, layer, grid, curve, canvas.next_colour(ax), "hazard")
    band = common.draw_band(ax, layer, Hazard(grid), line, alpha)
    # A wide band may run off the top, so that the curve keeps its shape.
    top = np.clip(np.nanmax(band), 1.2 * np.nanmax(curve), 3 * np.nanmax(curve))
    canvas.keep_in_view(ax, line, "x", span[0], span[-1])
    canvas.keep_in_view(ax, line, "y", 0)
    canvas.keep_in_view(ax, line, "y", top, snug=False)
