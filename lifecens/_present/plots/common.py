"""The fits to draw, each with its data, its curve and its band."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lifecens._core.arrays import Array, quiet
from lifecens._core.data.sample import Sample
from lifecens._core.fit import Fit, FittedLine
from lifecens._core.foreign import own_fit, unwrap
from lifecens._core.intervals.formulas import HUGE
from lifecens._core.models.standard import ExtremeValue
from lifecens._core.parallel import Workers
from lifecens._core.targets import AtTime
from lifecens._estimators.bootstrap.estimator import Bootstrap
from lifecens._estimators.nonparametric.estimator import NonparametricMLE
from lifecens._present.plots import canvas, legends
from lifecens._present.plots.papers import Paper, paper_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_MOST_MARKERS = 2000
_MOST_DETAILED, _MOST_PARAMETERS = 6, 9  # past this many fits or parameters, a legend gives names


class Layer(NamedTuple):
    """One fit among those on a plot. Its data, curve and band share a colour."""

    model: Any
    name: str | None = None  # for the legend; by default the estimator's class
    banded: bool = True
    whole: bool = False  # whether the other layers are its parts
    crowded: bool = False  # whether the legend has no room for its parameters
    foreign: bool = False  # whether other layers are of another family

    @property
    def last(self) -> Any:
        return unwrap(self.model)[1]

    @property
    def parametric(self) -> bool:
        return not isinstance(self.last, NonparametricMLE)

    @property
    def fit(self) -> Fit:
        return self.model.fit if isinstance(self.model, FittedLine) else own_fit(self.model)

    @property
    def sample(self) -> Sample:
        if not self.parametric:
            return self.last._fitted().sample
        method, sample, _ = self.fit  # Failures may carry their mode, which no curve needs.
        return sample._replace(failed=sample.failed._replace(x=None)).above(method.floor)

    @property
    def positive(self) -> bool:
        """Whether a logarithmic time axis can show its failures."""
        return bool(self.sample.first_failed() > 0)

    def mark(self, kind: str, positive: bool = True) -> legends.Drawn:
        """``positive`` says whether a logarithmic time axis can show the other layers too."""
        positive = positive and self.positive
        if not self.parametric:
            return legends.Drawn(kind, "nonparametric", Paper(ExtremeValue(), positive), False)
        family, theta = life = self.fit.distribution
        straight = family.location_scale(theta) is not None
        return legends.Drawn(kind, family.name, paper_of(life, positive), straight)

    def label(self) -> str:
        name = type(self.last).__name__ if self.name is None else self.name
        values = [f"{key} {short(value)}" for key, value in self.last.params_.items()]
        if self.crowded or len(values) > _MOST_PARAMETERS:
            return name
        of_any = name in ("MLE", "MPS", "Bayes")  # These names do not tell the family.
        family = [self.fit.method.family.name] * (self.foreign or of_any)
        return legends.entry(name, family + values)


def layers(model: Any) -> list[Layer]:
    """Return the fits to draw for a model, which lists them in ``_layers`` if it has several.

    If it lists itself or its ``_system`` last, the others are its parts, and have no band.
    """
    named = model._layers() if hasattr(type(model), "_layers") else [(None, model)]
    found = [Layer(part, name) for name, part in named]
    for layer in found:  # so that a wrong argument is refused before a figure is opened
        _ = layer.sample
    if len(found) == 1:
        return found
    parts = found[:-1] if found[-1].model is getattr(model, "_system", model) else found
    foreign = len({layer.fit.method.family.name for layer in parts if layer.parametric}) > 1
    crowded = len(found) > _MOST_DETAILED
    whole = [layer._replace(whole=True, crowded=True) for layer in found[len(parts) :]]
    return [
        layer._replace(banded=not whole, foreign=foreign, crowded=crowded) for layer in parts
    ] + whole


def in_turn(found: list[Layer]) -> Iterator[Layer]:
    """Yield the layers, with a progress bar if their bands take long."""
    banded = sum(layer.banded for layer in found)
    return Workers().shown(found, len(found), "curves") if banded > 1 else iter(found)


def colour(ax: Axes, layer: Layer) -> Any:
    return canvas.ink(ax) if layer.whole else canvas.next_colour(ax)


def short(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"


def band_points(layer: Layer) -> int:
    """The number of times in a band: fewer where many rows or parameters make each slow."""
    sample, free = layer.sample, len(layer.fit.method.free) if layer.parametric else 0
    if free > 16:
        return 20
    return 24 if sample.size > 10_000 and sample.failures <= HUGE else 40 if free > 2 else 80


def refined(layer: Layer, grid: Array) -> Array:
    """Return a finer grid for the curve, densest just after a threshold."""
    steps = 4 if layer.fit.method.frequentist else 1  # A posterior mean takes an integral.
    times = np.interp(np.arange(steps * (len(grid) - 1) + 1) / steps, np.arange(len(grid)), grid)
    with quiet():
        onset = layer.fit.distribution.time_at_hazard(np.append(0, np.geomspace(1e-9, 0.01, 15)))
    return np.union1d(times, onset[onset < grid[-1]]) if onset[0] > grid[0] else times


def time_range(layer: Layer) -> tuple[float, float]:
    """The first and last time in the data."""
    times = layer.sample.to_bounds()[0]
    times = times[np.isfinite(times)]
    if not len(times):
        raise ValueError("The data hold no time to plot")
    return float(times.min()), float(times.max())


def draw_data(ax: Axes, times: Array, values: Array, label: str, **style: Any) -> Line2D:
    """Draw the data. Those that several fits share are drawn once, in a neutral colour."""
    points = np.column_stack([times, values])
    for line in ax.lines:
        if hasattr(line, "_lifecens_data") and np.array_equal(line.get_xydata(), points, True):
            line.set_color(canvas.ink(ax))
            return line
    (line,) = ax.plot(times, values, label=canvas.shared_label(ax, label), zorder=3, **style)
    vars(line)["_lifecens_data"] = True
    return line


def draw_curve(
    ax: Axes, layer: Layer, times: Array, curve: Array, colour: Any, mark: legends.Drawn
) -> Line2D:
    """Draw a fitted curve, dashed if an earlier one has the same colour."""
    repeats = sum(line.get_color() == colour for line in ax.lines if hasattr(line, "_lifecens"))
    style: Any = {"linestyle": ("--", ":", "-.")[(repeats - 1) % 3]} if repeats else {}
    (line,) = ax.plot(
        times, curve, color=colour, label=canvas.own_label(ax, layer.label()), **style
    )
    legends.remember(line, mark)
    return line


def draw_band(
    ax: Axes,
    layer: Layer,
    target: AtTime,
    curve: Array,
    colour: Any,
    alpha: float | None,
    flip: bool = False,
) -> Array:
    """Draw the pointwise band of ``target``, or of one minus it, and return its values."""
    if alpha is None or not layer.banded:
        return curve
    heads, last = unwrap(layer.model)
    source = layer.model if isinstance(layer.model, Bootstrap) and not heads else last
    table = source.conf_int(alpha, targets=target)
    band = np.nan_to_num(table.to_numpy().T, posinf=1e3 * highest(curve))  # runs off the plot
    band = 1 - band if flip else band
    method = "bootstrap " * (source is not last) + table.attrs["method"]
    method = "approximate" if "approximate" in table.attrs["note"] else method
    label = canvas.shared_label(ax, f"{100 * (1 - alpha):.10g}% pointwise band ({method})")
    with canvas.off_view(ax):
        ax.fill_between(
            target.t, band[0], band[1], color=colour, alpha=0.18, linewidth=0, label=label
        )
    return band


def highest(values: Array) -> float:
    return float(values[np.isfinite(values)].max(initial=0))


def thinned(heights: Array) -> Array:
    """Indices of points that are far enough apart in height to be seen, with the last one."""
    if len(heights) <= _MOST_MARKERS:
        return np.arange(len(heights))
    cells = np.floor((heights - heights[0]) / np.ptp(heights) * _MOST_MARKERS)
    return np.append(np.flatnonzero(np.diff(cells[:-1], prepend=np.nan)), len(heights) - 1)
