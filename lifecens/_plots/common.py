"""What the plots share: axes, colours, and a fitted curve with its band."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lifecens._data.arrays import Array
from lifecens._estimators.bootstrap import Bootstrap
from lifecens._inference.fit import Fit
from lifecens._inference.intervals import HUGE
from lifecens._inference.targets import Target
from lifecens._inference.unwrap import unwrap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MODEL, DATA = "#1f66a8", "#222222"
_MOST_MARKERS = 2000


def axes(ax: "Axes | None", height: float = 4.5) -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(6.8, height), layout="constrained")[1]
    ax.grid(color="0.9", linewidth=0.8)
    ax.set_axisbelow(True)
    return ax


def finish(ax: "Axes", title: str, x: str, y: str, **legend: Any) -> "Axes":
    """Labels may be a user's, so none is read as mathematics."""
    texts = [ax.set_title(title), ax.set_xlabel(x), ax.set_ylabel(y), *ax.get_yticklabels()]
    if ax.get_legend_handles_labels()[0]:
        texts += ax.legend(fontsize="small", **legend).get_texts()
    for text in texts:
        text.set_parse_math(False)
    return ax


def log_axis(ax: "Axes", low: float, high: float) -> None:
    """A logarithmic x axis, with plain numbers where they are short enough."""
    from matplotlib import ticker

    ax.set_xscale("log")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    if high < 8 * low:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    elif high < 1000 * low:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    if high < 1000 * low or 1e-4 < low < high < 1e6:
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.7g}"))


def short(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"


def family_name(fit: Fit) -> str:
    return fit.method.family.name.capitalize()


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


def draw_fit(
    ax: "Axes",
    model: Any,
    target: Target,
    times: Array,
    curve: Array,
    alpha: float | None,
    flip: bool = False,
) -> Array:
    """Draw the curve and the pointwise band of ``target``, or of one minus it. Returns the band."""
    heads, last = unwrap(model)
    values = ", ".join(f"{name} {short(value)}" for name, value in last.params_.items())
    ax.plot(times, curve, color=MODEL, label=f"{type(last).__name__}: {values}")
    if alpha is None:
        return curve
    source = model if isinstance(model, Bootstrap) and not heads else last
    table = source.conf_int(alpha, targets=target)
    band = np.nan_to_num(table.to_numpy().T, posinf=1e3 * np.nanmax(curve))  # runs off the plot
    band = 1 - band if flip else band
    method = "bootstrap " * (source is not last) + table.attrs["method"]
    method = "approximate" if "approximate" in table.attrs["note"] else method
    label = f"{100 * (1 - alpha):.10g}% pointwise band ({method})"
    ax.fill_between(times, band[0], band[1], color=MODEL, alpha=0.15, linewidth=0, label=label)
    return band


def thinned(heights: Array) -> Array:
    """Indices of points that are far enough apart in height to be seen, with the last one."""
    if len(heights) <= _MOST_MARKERS:
        return np.arange(len(heights))
    cells = np.floor((heights - heights[0]) / (heights[-1] - heights[0]) * _MOST_MARKERS)
    return np.unique(cells, return_index=True)[1]
