"""Curves against time: survival, hazard, incidence, and the forecast of failures."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.arrays import Array, quiet
from lifecens._core.foreign import own_fit, unwrap
from lifecens._core.targets import Hazard, Survival
from lifecens._present.plots import canvas, common, empirical, legends
from lifecens._present.plots.units import Timed, unit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEAR_END = -np.log(0.2)  # the cumulative hazard at which a fifth of the units are left


def _grid(layer: common.Layer, ax: Axes) -> Array:
    """Times to draw at: from 0, or from near the data if they are far from 0, to just past them."""
    first, last = common.time_range(layer)
    if canvas.is_log(ax) and last > 0:
        start = first / 2 if first > 0 else last / 1000
        return np.geomspace(start, 1.2 * last, common.band_points(layer))
    start = first - 0.25 * (last - first) if first < 0 or last > first > 0.75 * last else 0
    end = last + 0.04 * ((last - start) or 1)
    return start + (end - start) * np.linspace(0, 1, common.band_points(layer)) ** 1.5


def plot_survival(
    model: Any, *, alpha: float | None = 0.05, ax: Axes | None = None, unit: str | None = None
) -> Axes:
    """Plot the fitted survival and its band over the Kaplan–Meier curve.

    Where failure times are not known exactly the curve is Turnbull's, and slopes across the
    intervals within which the data cannot place them, as it does across a design's missed failures.
    A `NonparametricMLE` is drawn as that curve, with its own band.

    Parameters
    ----------
    model : fitted estimator
        With a `Bootstrap`, the band is the bootstrap's.
    alpha : float or None
        One minus the level of the pointwise band; ``None`` for no band.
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
    plot_probability, plot_hazard : Other views of the fit.

    Examples
    --------
    >>> import lifecens as lc
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> model = lc.WeibullMLE().fit(*lc.datasets.load_insulating_fluid())
    >>> lc.plot_survival(model, alpha=None, ax=ax).get_title()
    'Weibull survival'
    """
    layers, unit, ax = common.layers(model), unit_of(model, unit), canvas.axes(ax)
    for layer in common.in_turn(layers):
        _draw_survival(ax, layer, alpha)
    return legends.finish(ax, "survival", "Survival probability", unit)


def _draw_survival(ax: Axes, layer: common.Layer, alpha: float | None) -> None:
    from matplotlib.ticker import ScalarFormatter

    grid, colour = _grid(layer, ax), common.colour(ax, layer)
    times, levels, label = empirical.steps(layer, grid[0])
    if layer.parametric:
        fine = common.refined(layer, grid)
        with quiet():
            curve = np.exp(-layer.fit.estimates.cumulative_hazard(fine))
        common.draw_data(ax, times, levels, label, color=colour, linewidth=0.9)
        line = common.draw_curve(ax, layer, fine, curve, colour, layer.mark("survival"))
        band = common.draw_band(ax, layer, Survival(grid), curve, colour, alpha)
    else:
        (line,) = ax.plot(times, curve := levels, color=colour, label=canvas.own_label(ax, label))
        legends.remember(line, layer.mark("survival"))
        band = empirical.draw_band(ax, layer, grid, colour, alpha)
    # A wide band may run off the bottom, so that a shallow curve keeps its shape.
    bottom = 1 - 1.6 * (1 - np.nanmin([levels[-1], *curve])) if np.nanmin(curve) < 1 else 0
    canvas.keep_in_view(ax, line, "x", grid[0], grid[-1])
    canvas.keep_in_view(ax, line, "y", max(bottom, np.nanmin(band, initial=1)), 1, snug=False)
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)


def plot_hazard(
    model: Any, *, alpha: float | None = 0.05, ax: Axes | None = None, unit: str | None = None
) -> Axes:
    """Plot the fitted failure rate and its band.

    Parameters
    ----------
    model : fitted estimator
        With a `Bootstrap`, the band is the bootstrap's.
    alpha : float or None
        One minus the level of the pointwise band; ``None`` for no band.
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
    plot_probability, plot_survival : Views of the fit with the data.

    Examples
    --------
    >>> import lifecens as lc
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> model = lc.WeibullMLE().fit(*lc.datasets.load_insulating_fluid())
    >>> lc.plot_hazard(model, alpha=None, ax=ax).get_title()
    'Weibull hazard'
    """
    layers = common.layers(model)
    if not layers[0].parametric:
        raise TypeError(layers[0].last._refusal)
    unit, ax = unit_of(model, unit), canvas.axes(ax)
    for layer in common.in_turn(layers):
        _draw_hazard(ax, layer, alpha)
    return legends.finish(ax, "hazard", Timed("Failures", is_rate=True), unit)


def _draw_hazard(ax: Axes, layer: common.Layer, alpha: float | None) -> None:
    span, colour = _grid(layer, ax), common.colour(ax, layer)
    # The rate may be infinite at time 0.
    grid = span if canvas.is_log(ax) else span[1 + len(span) // 40 :]
    # It jumps at each step of stress.
    jumps = np.outer(layer.fit.method.family.jumps(None), [1 - 1e-9, 1 + 1e-9])
    grid = np.union1d(grid, jumps[(jumps > grid[0]) & (jumps < grid[-1])])
    with quiet():
        fine = common.refined(layer, grid)
        curve, detailed = map(layer.fit.estimates.hazard, (grid, fine))
        # The rate is infinite at the end of a bounded support, which would flatten all the rest.
        early, end = layer.fit.distribution.time_at_hazard(np.array([_NEAR_END, np.inf]))
    ends = grid[0] < early < end < 2 * grid[-1] - grid[0]
    with canvas.off_view(ax) if ends else nullcontext():
        line = common.draw_curve(ax, layer, fine, detailed, colour, layer.mark("hazard"))
    peak = common.highest(curve[grid <= early] if ends else curve)
    band = common.draw_band(ax, layer, Hazard(grid), curve, colour, alpha)
    # A wide band may run off the top, so that the curve keeps its shape.
    top = np.clip(common.highest(band), 1.2 * peak, 3 * peak)
    canvas.keep_in_view(ax, line, "x", span[0], span[-1])
    canvas.keep_in_view(ax, line, "y", 0)
    canvas.keep_in_view(ax, line, "y", top, snug=False)


def plot_incidence(
    model: Any, *, alpha: float | None = 0.05, ax: Axes | None = None, unit: str | None = None
) -> Axes:
    """Plot the probability to have failed by each mode.

    Parameters
    ----------
    model : FailureModes
        Fitted. A nonparametric one is drawn in steps, with a band for each of up to four modes.
    alpha : float or None
        One minus the level of the pointwise bands; ``None`` for none.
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
    plot_survival : The system, and each mode as if there were no other.

    Examples
    --------
    >>> import lifecens as lc
    >>> from matplotlib.figure import Figure
    >>> data = lc.lifetimes([12, 30, 41, 55, 62, 70], mode=["a", "b", "a", "b", "b", None])
    >>> model = lc.FailureModes(lc.NonparametricMLE()).fit(data)
    >>> lc.plot_incidence(model, ax=Figure().subplots()).get_title()
    'Incidence of each mode'
    """
    if not hasattr(type(last := unwrap(model)[1]), "incidence"):
        raise TypeError(f"model must be a fitted FailureModes, got {model!r}")
    if alpha is not None:
        checks.probability("alpha", alpha)
    system, unit, ax = common.layers(last)[-1], unit_of(model, unit), canvas.axes(ax)
    grid, bounds = _grid(system, ax), None
    times = common.refined(system, grid) if system.parametric else empirical.corners(system, grid)
    if alpha is not None and not system.parametric and len(last.modes_) <= _MOST_BANDS:
        bounds = last.incidence_conf_int(times, alpha).to_numpy().reshape(len(times), -1, 2)
    name = "" if system.parametric else ": Aalen–Johansen"
    # A mode keeps its colour from one fit to the next.
    colours = {vars(line).get("_lifecens_mode"): line.get_color() for line in ax.lines}
    for place, (mode, chances) in enumerate(last.incidence(times).items()):
        label = canvas.own_label(ax, f"{mode}{name}")
        colour = colours[mode] if mode in colours else canvas.next_colour(ax)
        (line,) = ax.plot(times, chances, color=colour, label=label)
        vars(line)["_lifecens_mode"] = mode
        if alpha is not None and bounds is not None:
            band = canvas.shared_label(ax, f"{100 * (1 - alpha):.10g}% pointwise band")
            style: Any = {"color": colour, "alpha": 0.18, "linewidth": 0, "label": band}
            ax.fill_between(times, *bounds[:, place].T, **style)
    canvas.keep_in_view(ax, line, "x", grid[0], grid[-1])
    canvas.keep_in_view(ax, line, "y", 0)
    y = "Probability to have failed by the mode"
    return canvas.finish(ax, "Incidence of each mode", Timed("Time"), y, unit)


_MOST_BANDS = 4
_POINTS = 25


def plot_forecast(
    model: Any,
    ahead: ArrayLike,
    *,
    alpha: float | None = 0.05,
    ax: Axes | None = None,
    until: float | None = None,
    new_units: Mapping[float, float] | None = None,
    unit: str | None = None,
) -> Axes:
    """Plot the expected number of failures among the survivors, and its prediction band.

    Parameters
    ----------
    model : estimator
        Fitted to data that hold survivors.
    ahead : float or array-like
        How far to look, or the spans at which to compute the forecast.
    alpha : float or None
        One minus the probability that the band holds the number at any one span; ``None`` for no
        band.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    until, new_units : optional
        As in ``forecast``: the age up to which failures count, and units that enter service later.
    unit : str, optional
        The unit of time, such as ``"hours"``, for the axis labels. It converts nothing.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    plot_survival : The life of a new unit.

    Examples
    --------
    >>> import lifecens as lc
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> model = lc.WeibullMLE().fit(*lc.datasets.load_diesel_fans())
    >>> lc.plot_forecast(model, [1000, 2000], alpha=None, ax=ax).get_title()
    'Forecast of failures'
    """
    from matplotlib.ticker import MaxNLocator

    own_fit(model)
    spans = np.unique(np.append(checks.floats("ahead", ahead), 0))
    checks.each("ahead", spans, np.isfinite(spans) & (spans >= 0), "be finite and not negative")
    if len(spans) < 3:
        spans = np.linspace(0, checks.positive("ahead", spans[-1]), _POINTS)
    source = model if hasattr(model, "forecast") else unwrap(model)[1]
    unit = unit_of(model, unit, inputs=source is model)
    table = source.forecast(
        spans, 0.05 if alpha is None else alpha, until=until, new_units=new_units
    )
    name, ax = type(unwrap(model)[1]).__name__, canvas.axes(ax)
    label = f"{name}: expected among {table.attrs['survivors']:,.0f} survivors"
    if new := table.attrs["new_units"]:
        label += f"\nand {new:,.0f} new units"
    if until is not None:
        label += f", up to age {until:g}"
    (line,) = ax.plot(spans, table["expected"], label=canvas.own_label(ax, label))
    if alpha is not None:
        band = canvas.shared_label(ax, f"{100 * (1 - alpha):.10g}% pointwise prediction band")
        style: Any = {"color": line.get_color(), "alpha": 0.18, "linewidth": 0, "label": band}
        ax.fill_between(spans, table["lower"], table["upper"], **style)
    canvas.keep_in_view(ax, line, "x", 0, spans[-1])
    canvas.keep_in_view(ax, line, "y", 0)
    if not canvas.is_log(ax, "y"):
        ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return canvas.finish(
        ax, "Forecast of failures", Timed("Time ahead"), "Failures from today", unit
    )
