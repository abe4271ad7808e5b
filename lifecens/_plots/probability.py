"""The probability plot."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lifecens._data.arrays import Array
from lifecens._data.sample import Sample
from lifecens._inference.targets import Survival
from lifecens._inference.unwrap import own_fit
from lifecens._methods.base import quiet
from lifecens._methods.nonparametric import empirical
from lifecens._methods.rank_regression import can_rank, median_ranks
from lifecens._models.standard import Standard
from lifecens._plots import common

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Tick positions, the most wanted first.
_DECADES = 10.0 ** -np.arange(2, 16)
_TICKS = [0.5, 0.1, 0.9, 0.99, *_DECADES, *1 - _DECADES[1:6], 0.05, 0.2, 0.7, 0.3, 0.95, 0.8]
_TICKS += [*2 * _DECADES, *5 * _DECADES[1:], 0.4, 0.6, 0.98]


def plot_probability(model: Any, *, alpha: float | None = 0.05, ax: "Axes | None" = None) -> "Axes":
    """Plot the data on the family's probability paper, where the fit is a straight line.

    Failures stand at their median ranks, adjusted for the design or the suspensions. Inspection
    data stand at Turnbull's estimate.

    Parameters
    ----------
    model : fitted estimator
        With a `Bootstrap`, the band is the bootstrap's.
    alpha : float or None
        One minus the level of the pointwise band; ``None`` for no band.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its data coordinates are time and the probability of failure.
    """
    fit = own_fit(model)
    family, standard = fit.method.family, fit.method.family.standard
    with quiet():
        times, p, label = _positions(fit.sample.above(fit.method.floor))
        heights = standard.quantile(p)
        first, last = common.time_range(fit)
        ends = family.to_y(np.array([times[0] if len(times) else first, last]))
        margin = 0.06 * (np.ptp(ends) or 10 * fit.distribution.sigma)
        grid = family.to_time(
            np.linspace(ends[0] - margin, ends[1] + margin, common.curve_points(fit))
        )
        line = -np.expm1(-fit.distribution.cumulative_hazard(grid))

    ax = common.axes(ax, height=5)
    shown = common.thinned(heights)
    size = 5 if len(shown) < 200 else 2
    if len(shown):
        ax.plot(times[shown], p[shown], "o", color=common.DATA, ms=size, zorder=3, label=label)
    band = common.draw_fit(ax, model, Survival(grid), grid, line, alpha, flip=True)
    if family.log_time:
        common.log_axis(ax, grid[0], grid[-1])
    ax.set_xlim(grid[0], grid[-1])
    # The line and its band may leave the plot, but not squeeze the data into a corner of it.
    core = _height(standard, p if len(set(p)) > 1 else np.concatenate([p, line]))
    reach, drawn = 0.35 * np.ptp(core), _height(standard, np.append(band, line))
    low = np.clip(drawn.min(), core.min() - reach, core.min())
    _paper(ax, standard, low, np.clip(drawn.max(), core.max(), core.max() + reach))
    title = f"{common.family_name(fit)} probability plot"
    return common.finish(ax, title, "Time", "Failed (%)", loc="upper left")


def _positions(sample: Sample) -> tuple[Array, Array, str]:
    if can_rank(sample):
        rows, p = median_ranks(sample)
        return rows.times, p, "Failures, at median ranks"
    _, times, after = empirical(sample)
    inside = (after > 1e-9) & (after < 1)
    return times[inside], 1 - after[inside], "Turnbull estimate"


def _height(standard: Standard, p: Any) -> Array:
    return standard.quantile(np.clip(p, 1e-300, 1 - 1e-12))


def _paper(ax: "Axes", standard: Standard, low: float, high: float) -> None:
    height = partial(_height, standard)

    def probability(z: Any) -> Array:
        with quiet():
            return -np.expm1(standard.logsf(z))

    margin = 0.05 * ((high - low) or 1)
    limits = probability(np.array([low - margin, high + margin]))
    ax.set_yscale("function", functions=(height, probability))
    ticks: list[float] = []
    for tick in _TICKS:
        clear = all(abs(height(tick) - height(other)) > 1.2 * margin for other in ticks)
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
