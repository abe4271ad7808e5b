"""The fits to draw, each with its data, its curve and its band."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lifecens._data.arrays import Array
from lifecens._estimators.bootstrap import Bootstrap
from lifecens._inference.fit import Fit
from lifecens._inference.intervals.wald import HUGE
from lifecens._inference.targets import Target
from lifecens._inference.unwrap import own_fit, unwrap
from lifecens._plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_MOST_MARKERS = 2000


class Layer(NamedTuple):
    """One fit among those on a plot. Its data, curve and band share a colour."""

    model: Any
    name: str | None = None  # for the legend; by default the estimator's class

    @property
    def fit(self) -> Fit:
        return own_fit(self.model)


class Drawn(NamedTuple):
    """What a fitted curve remembers, for the fits that join it on the same axes."""

    family: Any
    title: str


def layers(model: Any) -> list[Layer]:
    """The fits that a model is drawn as. One made of several lists them in ``_layers``."""
    if hasattr(type(model), "_layers"):
        return [Layer(part, name) for name, part in model._layers()]
    own_fit(model)  # so that a wrong argument is refused before a figure is opened
    return [Layer(model)]


def drawn(ax: "Axes", title: str) -> list[Any]:
    """The families of the curves that plots of this kind have put on the axes, in order."""
    marks = [getattr(line, "_lifecens", None) for line in ax.lines]
    return [mark.family for mark in marks if mark and mark.title == title]


def finish(ax: "Axes", title: str, y: str, loc: str = "best") -> "Axes":
    """The title names the family for as long as all the curves are of one."""
    names = [family.name.capitalize() for family in drawn(ax, title)]
    heading = f"{names[0]} {title}"
    if len(set(names)) > 1 and ax.get_title() in ("", heading):
        ax.set_title(title.capitalize())
    return canvas.finish(ax, heading, "Time", y, loc=loc)


def short(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"


def curve_points(fit: Fit) -> int:
    """Fewer where each point of a likelihood-ratio band takes many passes over many rows."""
    return 24 if fit.sample.size > 10_000 and fit.sample.failures <= HUGE else 80


def time_range(fit: Fit) -> tuple[float, float]:
    """The first and last time in the data."""
    times = fit.sample.above(fit.method.floor).to_bounds()[0]
    times = times[np.isfinite(times)]
    if not len(times):
        raise ValueError("The data hold no time to plot")
    return float(times.min()), float(times.max())


def draw_data(ax: "Axes", times: Array, values: Array, label: str, **style: Any) -> None:
    """Data that several fits share are drawn once, and belong to none of their colours."""
    points = np.column_stack([times, values])
    for line in ax.lines:
        if hasattr(line, "_lifecens_data") and np.array_equal(line.get_xydata(), points):
            line.set_color(canvas.ink(ax))
            return
    (line,) = ax.plot(times, values, label=canvas.shared_label(ax, label), zorder=3, **style)
    vars(line)["_lifecens_data"] = True


def draw_curve(
    ax: "Axes", layer: Layer, times: Array, curve: Array, colour: Any, title: str
) -> "Line2D":
    last = unwrap(layer.model)[1]
    values = ", ".join(f"{name} {short(value)}" for name, value in last.params_.items())
    name = type(last).__name__ if layer.name is None else layer.name
    (line,) = ax.plot(times, curve, color=colour, label=canvas.own_label(ax, f"{name}: {values}"))
    vars(line)["_lifecens"] = Drawn(layer.fit.method.family, title)
    return line


def draw_band(
    ax: "Axes",
    layer: Layer,
    target: Target,
    line: "Line2D",
    alpha: float | None,
    flip: bool = False,
) -> Array:
    """The pointwise band of ``target``, or of one minus it, around a curve. Returns its values."""
    times, curve = np.transpose(line.get_xydata())
    if alpha is None:
        return curve
    heads, last = unwrap(layer.model)
    source = layer.model if isinstance(layer.model, Bootstrap) and not heads else last
    table = source.conf_int(alpha, targets=target)
    band = np.nan_to_num(table.to_numpy().T, posinf=1e3 * np.nanmax(curve))  # runs off the plot
    band = 1 - band if flip else band
    method = "bootstrap " * (source is not last) + table.attrs["method"]
    method = "approximate" if "approximate" in table.attrs["note"] else method
    label = canvas.shared_label(ax, f"{100 * (1 - alpha):.10g}% pointwise band ({method})")
    with canvas.off_view(ax):
        ax.fill_between(
            times, band[0], band[1], color=line.get_color(), alpha=0.18, linewidth=0, label=label
        )
    return band


def thinned(heights: Array) -> Array:
    """Indices of points that are far enough apart in height to be seen, with the last one."""
    if len(heights) <= _MOST_MARKERS:
        return np.arange(len(heights))
    cells = np.floor((heights - heights[0]) / (heights[-1] - heights[0]) * _MOST_MARKERS)
    return np.unique(cells, return_index=True)[1]
