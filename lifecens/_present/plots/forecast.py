"""The failures to come among today's survivors."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.foreign import own_fit, unwrap
from lifecens._present.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 25


def plot_forecast(
    model: Any, ahead: ArrayLike, *, alpha: float | None = 0.05, ax: "Axes | None" = None
) -> "Axes":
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
    table, ax = source.forecast(spans, 0.05 if alpha is None else alpha), canvas.axes(ax)
    name, survivors = type(unwrap(model)[1]).__name__, table.attrs["survivors"]
    label = f"{name}: expected among {survivors:,.0f} survivors"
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
        ax, "Forecast of failures", "Time ahead", "Failures from today", loc="upper left"
    )
