"""The probability plot."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lifecens._core.arrays import Array, quiet
from lifecens._core.models.standard import Standard
from lifecens._core.targets import Survival
from lifecens._present.plots import canvas, common, empirical, legends
from lifecens._present.plots.units import unit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Tick positions, the most wanted first.
_DECADES = 10.0 ** -np.arange(2, 16)
_TICKS = [0.5, 0.1, 0.9, 0.99, *_DECADES, *1 - _DECADES[1:6], 0.05, 0.2, 0.7, 0.3, 0.95, 0.8]
_TICKS += [*2 * _DECADES, *5 * _DECADES[1:], 0.4, 0.6, 0.98]


def plot_probability(
    model: Any, *, alpha: float | None = 0.05, ax: Axes | None = None, unit: str | None = None
) -> Axes:
    """Plot the data and the fit on probability paper, where a location-scale fit is straight.

    A family with a threshold is a curve on that family's paper, and any other model on the paper
    that the title names. Failures stand at their median ranks, adjusted for the design or the
    suspensions. Inspected and truncated data stand at the estimate of `NonparametricMLE`.

    Parameters
    ----------
    model : fitted estimator
        With a `Bootstrap`, the band is the bootstrap's.
    alpha : float or None
        One minus the level of the pointwise band; ``None`` for no band.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure. A fit joins those already there, in a colour of
        its own and on the first one's paper.
    unit : str, optional
        The unit of time, such as ``"hours"``, for the axis labels. It converts nothing.

    Returns
    -------
    matplotlib.axes.Axes
        Its data coordinates are time and the probability of failure.

    See Also
    --------
    plot_survival : The same fit on plain axes.
    goodness_of_fit : Test the fit.

    Examples
    --------
    >>> import lifecens as lc
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> model = lc.WeibullMLE().fit(*lc.datasets.load_insulating_fluid())
    >>> lc.plot_probability(model, alpha=None, ax=ax).get_title()
    'Weibull probability plot'
    """
    layers, unit = common.layers(model), unit_of(model, unit)
    ax = canvas.axes(ax, height=4.7)
    positive = all(layer.positive for layer in layers)
    for layer in common.in_turn(layers):
        _draw(ax, layer, layer.mark(legends.PROBABILITY, positive), alpha)
    return legends.finish(ax, legends.PROBABILITY, "Failed (%)", unit)


def _draw(ax: Axes, layer: common.Layer, mark: legends.Drawn, alpha: float | None) -> None:
    earlier = legends.drawn(ax, mark.kind)
    paper = (earlier[0] if earlier else mark).paper
    standard, logarithmic = paper.standard, paper.log_time or canvas.is_log(ax)
    with quiet():
        times, p, label = empirical.positions(layer)
        shown = common.thinned(standard.quantile(p))
        if not (len(p) or layer.parametric):
            raise ValueError("The data hold no failure to put on probability paper")
        grid = _grid(layer, times, logarithmic)
    in_view = list(_height(standard, ax.get_ylim())) if earlier else []
    span = [*ax.get_xlim(), grid[0], grid[-1]] if earlier else [grid[0], grid[-1]]

    colour = common.colour(ax, layer)
    if len(shown):
        style = {"marker": "o", "linestyle": "", "ms": 5 if len(shown) < 200 else 2}
        line = common.draw_data(ax, times[shown], p[shown], label, color=colour, **style)
    if layer.parametric:
        with quiet():
            fine = common.refined(layer, grid)
            curve = -np.expm1(-layer.fit.distribution.cumulative_hazard(fine))
        line = common.draw_curve(ax, layer, fine, curve, colour, mark)
        band = common.draw_band(ax, layer, Survival(grid), curve, colour, alpha, flip=True)
    else:
        legends.remember(line, mark)
        curve, band = p, empirical.draw_band(ax, layer, grid, colour, alpha, flip=True)
    if logarithmic:
        canvas.log_axis(ax, min(span), max(span))
    canvas.keep_in_view(ax, line, "x", grid[0], grid[-1])
    # The line and its band may leave the plot, but not squeeze the data into a corner of it.
    core = p if len(set(p)) > 1 else np.append(p, curve[(curve > 1e-12) & (curve < 1)])
    core = _height(standard, core if len(core) else curve)
    reach, drawn = 0.35 * np.ptp(core), _height(standard, np.append(band, curve))
    low = np.clip(np.nanmin(drawn), core.min() - reach, core.min())
    high = np.clip(np.nanmax(drawn), core.max(), core.max() + reach)
    high = min(high, max(core.max(), float(_height(standard, 0.999))))
    margin = 0.05 * ((high - low) or 1)
    _paper(ax, standard, min([low - margin, *in_view]), max([high + margin, *in_view]))


def _grid(layer: common.Layer, failures: Array, logarithmic: bool) -> Array:
    """Times from a little before the first failure to a little past the data."""
    first, last = common.time_range(layer)
    ends = np.array([failures[0] if len(failures) else first, last])
    if logarithmic and ends[0] <= 0:
        raise ValueError(f"A logarithmic time axis cannot show the time {ends[0]:g}; use new axes")
    log_time = layer.fit.method.family.log_time if layer.parametric else layer.positive
    on_log, spread = logarithmic or log_time, np.nan
    if layer.parametric:  # for data at a single time
        family, theta = layer.fit.distribution
        spread = (
            10 * np.ptp(family.at_z(theta, np.arange(2.0))) / (last if on_log > log_time else 1)
        )
    ends = np.log(ends) if on_log else ends
    margin = 0.06 * (np.ptp(ends) or (spread if np.isfinite(spread) else 10))
    grid = np.linspace(ends[0] - margin, ends[1] + margin, common.band_points(layer))
    return np.exp(grid) if on_log else grid


def _height(standard: Standard, p: Any) -> Array:
    return standard.quantile(np.clip(p, 1e-300, 1 - 1e-12))


def _paper(ax: Axes, standard: Standard, low: float, high: float) -> None:
    """Give the y axis the probability scale of ``standard``, between two standard quantiles."""
    height = partial(_height, standard)

    def probability(z: Any) -> Array:
        with quiet():
            return -np.expm1(standard.logsf(z))

    gap, limits = 0.055 * (high - low), probability(np.array([low, high]))
    ax.set_yscale("function", functions=(height, probability))
    ticks: list[float] = []
    for tick in _TICKS:
        clear = all(abs(height(tick) - height(other)) > gap for other in ticks)
        if clear and limits[0] <= tick <= limits[1]:
            ticks.append(tick)
    ticks = (
        sorted(ticks)
        if len(ticks) > 2
        else [float(f"{p:.3g}") for p in np.linspace(limits[0], limits[1], 6)]
    )
    labels = [
        np.format_float_positional(100 * tick, 14, fractional=False, trim="-") for tick in ticks
    ]
    ax.set_yticks(ticks, labels)
    ax.set_ylim(*limits)
