"""The cumulative repairs of a system, against its age."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from lifecens._core.errors import capitalised
from lifecens._estimators.repairable.estimator import Repairable
from lifecens._estimators.repairable.targets import Expected
from lifecens._present.plots import canvas, common, legends
from lifecens._present.plots.units import Timed, unit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 40  # of a fitted curve's band
_MOST_STEPS = 200  # of the band around the steps


def plot_repairs(
    model: Any, *, alpha: float | None = 0.05, ax: Axes | None = None, unit: str | None = None
) -> Axes:
    """Plot the mean number of repairs per system against age, with a band.

    The steps are the mean cumulative function. A family's curve is drawn over them, and should
    follow them. Where it bends upwards, repairs come ever faster.

    Parameters
    ----------
    model : Repairable
        The fitted model.
    alpha : float or None
        One minus the level of the pointwise band; ``None`` for no band.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure. On logarithmic axes the power law is straight.
    unit : str, optional
        The unit of time, such as ``"hours"``, for the axis labels. It converts nothing.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    Repairable : The model.

    Examples
    --------
    >>> import lifecens as lc
    >>> from matplotlib.figure import Figure
    >>> model = lc.Repairable(lc.WeibullMLE()).fit(["a"] * 4, [20, 70, 90, 100])
    >>> lc.plot_repairs(model, alpha=None, ax=Figure().subplots()).get_title()
    'Cumulative repairs'
    """
    if not isinstance(model, Repairable):
        raise TypeError(f"model must be a fitted Repairable, got {model!r}")
    history, fitted = model._fitted().history, model._has_model
    if not (last := history.ends.max()) > 0:
        raise ValueError("The data hold no time to plot")
    ages, levels = model.steps_[["age", "expected"]].to_numpy().T
    if fitted:
        # Nobody counted the repairs before the first entry, so the steps start on the curve.
        levels = levels + (base := model.expected(history.entries.min()))
    else:
        base = 0.0
    is_log = ax is not None and canvas.is_log(ax)
    first = ages[ages > 0].min(initial=last) / 2 if is_log else 0.0
    grid = (
        np.geomspace(first, last, _POINTS) if is_log else last * np.linspace(0, 1, _POINTS) ** 1.5
    )
    if not fitted:
        grid = np.union1d(grid, ages[:: len(ages) // _MOST_STEPS + 1])
    # The last age alone may have exact bounds, which would put a kink in the band.
    inside = np.minimum(grid, np.nextafter(last, 0)) if fitted else grid
    band = None if alpha is None else model.conf_int(alpha, targets=Expected(inside))

    unit, ax = unit_of(model, unit), canvas.axes(ax)
    colour, shown = canvas.next_colour(ax), common.thinned(levels)
    x = np.concatenate([[max(first, history.entries.min())], ages[shown], [last]])
    y = np.concatenate([[base], levels[shown], [levels.max(initial=base)]])
    style: dict[str, Any] = {"color": colour, "drawstyle": "steps-post"}
    if fitted:
        common.draw_data(ax, x, y, "Mean cumulative function", linewidth=0.9, **style)
        x = np.interp(np.arange(4 * _POINTS - 3) / 4, np.arange(_POINTS), grid)
        y, style = model.expected(x), {"color": colour}
    values = [f"{key} {common.short(v)}" for key, v in model.params_.items()] if fitted else []
    label = legends.entry(capitalised(model._name()), values)
    (line,) = ax.plot(x, y, label=canvas.own_label(ax, label), **style)
    top = common.highest(y)
    if band is not None and alpha is not None:
        text = f"{100 * (1 - alpha):.10g}% pointwise band ({band.attrs['method']})"
        lower, upper = np.nan_to_num(band.to_numpy().T, posinf=1e3 * top)
        style = {"color": colour, "alpha": 0.18, "linewidth": 0, "step": None if fitted else "post"}
        with canvas.off_view(ax):
            ax.fill_between(grid, lower, upper, label=canvas.shared_label(ax, text), **style)
        top = min(upper.max(), 2 * top or np.inf)  # A wide band may run off the top.
    canvas.keep_in_view(ax, line, "x", first, last)
    canvas.keep_in_view(ax, line, "y", top, snug=False)
    if not canvas.is_log(ax, "y"):
        canvas.keep_in_view(ax, line, "y", 0)
    return canvas.finish(ax, "Cumulative repairs", Timed("Age"), "Repairs per system", unit)
