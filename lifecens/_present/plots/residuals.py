"""The probability plot of an accelerated test's residuals."""

from typing import TYPE_CHECKING, Any

from lifecens._core.fit import FittedLine
from lifecens._core.foreign import unwrap
from lifecens._estimators.accelerated.estimators import AcceleratedLife
from lifecens._present.plots import canvas
from lifecens._present.plots.probability import plot_probability

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_residuals(model: Any, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the residuals of all units on the family's probability paper.

    A residual is a unit's time divided by the scale that the model gives its stresses, and is
    censored as the time is. In the normal, logistic and Gumbel families it is the time less μ.
    Points that bend away from the line speak against the family.

    Parameters
    ----------
    model : fitted AcceleratedLife
        Also inside a pipeline or a `Bootstrap`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    plot_life_stress : Check the relation.

    Examples
    --------
    >>> import lifecens as lc
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> model = lc.AcceleratedLife(lc.LognormalMLE(), "power")
    >>> model = model.fit({"volts": [10, 10, 20, 20]}, [40, 160, 5, 20])
    >>> lc.plot_residuals(model, ax=ax).get_title()
    'Lognormal probability plot of residuals'
    """
    fit = accelerated(model)._test().moved_to(0.0)
    family, ax = fit.method.family, canvas.axes(ax, height=5)
    residual = "Time ÷ fitted scale" if family.log_time else "Time − fitted μ"
    canvas.finish(ax, f"{family.name.capitalize()} probability plot of residuals", residual, "")
    return plot_probability(FittedLine(fit, name="Residuals"), alpha=None, ax=ax)


def accelerated(model: Any) -> AcceleratedLife:
    last = unwrap(model)[1]
    if not isinstance(last, AcceleratedLife):
        raise TypeError(f"model must be a fitted AcceleratedLife, got {model!r}")
    return last
