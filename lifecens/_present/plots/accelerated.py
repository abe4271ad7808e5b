"""Plots of an accelerated test: life against a stress, and the residuals."""

from __future__ import annotations

import re
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.arrays import Array, quiet
from lifecens._core.errors import capitalised
from lifecens._core.fit import FittedLine
from lifecens._core.foreign import unwrap
from lifecens._core.targets import Quantile
from lifecens._estimators.accelerated.estimators import AcceleratedLife
from lifecens._estimators.accelerated.fit import AcceleratedFit, Conditions
from lifecens._estimators.accelerated.stresses import Stress, label
from lifecens._estimators.bootstrap.estimator import Bootstrap
from lifecens._present.plots import canvas
from lifecens._present.plots.probability import plot_probability
from lifecens._present.plots.units import Timed, unit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 5000
_HAS_DEGREES = re.compile(r"celsius|kelvin|°|[(\[_ ](deg ?)?[ck][)\]]?$", re.IGNORECASE).search


def plot_life_stress(
    model: Any,
    use: Conditions | None = None,
    *,
    stress: str | None = None,
    p: ArrayLike = (0.1, 0.5, 0.9),
    alpha: float | None = 0.05,
    ax: Axes | None = None,
    unit: str | None = None,
) -> Axes:
    """Plot the data and percentiles of life against a stress, out to the use condition.

    A unit whose stress changed in steps is drawn at its last level, at the time that would have
    aged it as much there.

    Parameters
    ----------
    model : fitted AcceleratedLife
        With a `Bootstrap`, the bounds are the bootstrap's.
    use : dict, optional
        The value of every column in use. A model of several columns needs it: the others are held
        at these values, and each unit's time is moved there by the fitted relations.
    stress : str, optional
        The column on the horizontal axis; by default, the first that is not a category.
    p : float or array-like
        The fractions failed that get a line.
    alpha : float or None
        One minus the level of the bounds on each percentile in use; ``None`` for no bounds.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    unit : str, optional
        The unit of time, such as ``"hours"``, for the axis labels. It converts nothing.

    Returns
    -------
    matplotlib.axes.Axes
        Its data coordinates are the stress, in its own unit, and time.

    See Also
    --------
    AcceleratedLife : The model.
    plot_residuals : Check its family.

    Examples
    --------
    >>> import lifecens as lc
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().subplots()
    >>> model = lc.AcceleratedLife(lc.LognormalMLE(), "power")
    >>> model = model.fit({"volts": [10, 10, 20, 20]}, [40, 160, 5, 20])
    >>> lc.plot_life_stress(model, {"volts": 5}, alpha=None, ax=ax).get_title()
    'Lognormal life against volts'
    """
    last, unit = accelerated(model), unit_of(model, unit, inputs=True)
    test, fractions = last._test(), np.sort(np.atleast_1d(Quantile(p).p))
    test.require_one_life("one line of life against stress")
    shown = _chosen(test, stress)
    if use is None and len(test.columns) > 1:
        raise ValueError(f"use must give a value to each of the columns {test.covariates.names}")
    held, bounds = {}, None
    if use is not None:
        test.constant_at(use, "use")
        held = {name: value for name, value in use.items() if name != shown.name}
        if alpha is not None:
            there = (model if isinstance(model, Bootstrap) else last).at(use)
            bounds = there.conf_int(alpha, targets=Quantile(fractions)).to_numpy()

    def covariates(values: Array) -> Array:
        others = {name: np.repeat(np.array([v]), len(values)) for name, v in held.items()}
        return test.covariates.of({shown.name: values, **others})

    def lives(values: Array) -> Array:
        with quiet():
            hazards = -np.log1p(-fractions[:, None]) * np.ones(len(values))
            return test.distribution(covariates(values)).time_at_hazard(hazards)

    ax, tested = canvas.axes(ax, height=4.7), test.tested[shown.name]
    in_use = np.array([] if use is None else [use[shown.name]], object if shown.levels else float)
    grid = _axis(ax, shown, tested, in_use)
    place = shown.codes if shown.levels else np.asarray
    last_levels = test.last_levels()[shown.name]
    _draw_units(ax, test, place(last_levels), covariates(last_levels))
    style: Any = {"marker": "_", "ms": 18, "mew": 2, "linestyle": ""} if shown.levels else {}
    for i, (fraction, line) in enumerate(zip(fractions, lives(grid), strict=True)):
        name = f"B{100 * fraction:.6g}" + " (never reached)" * bool(np.isinf(line).all())
        (drawn,) = ax.plot(place(grid), line, label=name, **style)
        if use is not None:
            at = place(in_use)
            ax.plot(at, lives(in_use)[i], marker="D", ms=5, color=drawn.get_color())
            if bounds is not None:
                # Side by side, since the bounds of neighbouring percentiles overlap.
                ax.plot([at[0]] * 2, bounds[i], marker="_", color=drawn.get_color())
                _nudge(ax, 4 * (i - (len(fractions) - 1) / 2))
    if use is not None:
        level = "" if alpha is None else f", with {100 * (1 - alpha):.10g}% bounds"
        name = canvas.own_label(ax, f"Use: {label({shown.name: use[shown.name]})}{level}")
        ax.axvline(place(in_use)[0], color=canvas.ink(ax), linestyle=":", lw=1, label=name)
    family = test.plain.family
    if test.plain.floor >= 0:
        ax.set_yscale("log")
    title = f"{capitalised(family.name)} life against {shown.name}"
    title += f", at {label(held)}" * bool(held)
    return canvas.finish(ax, title, _stress_label(ax, shown), Timed("Time"), unit)


def _stress_label(ax: Axes, stress: Stress) -> str:
    """The column's name, with the unit that its relation requires and the scale of the axis."""
    if not isinstance(relation := stress.relation, str):
        return stress.name
    notes = [f"{relation} scale"] * (ax.get_xscale() == "function")
    if relation.startswith(("arrhenius", "eyring")) and not _HAS_DEGREES(stress.name):
        notes.insert(0, "K" if relation.endswith("-kelvin") else "°C")
    return stress.name + f" ({', '.join(notes)})" * bool(notes)


def _chosen(test: AcceleratedFit, name: str | None) -> Stress:
    stresses = {stress.name: stress for stress in test.covariates.stresses}
    if name is None:
        return min(stresses.values(), key=lambda stress: bool(stress.levels))
    return stresses[checks.choice("stress", name, stresses)]


def _axis(ax: Axes, stress: Stress, tested: Array, in_use: Array) -> Array:
    """Set up the horizontal axis, and return the values at which to draw the lines."""
    from matplotlib import ticker

    if stress.levels:
        ax.set_xticks(range(len(stress.levels)), [canvas.literal(v) for v in stress.levels])
        ax.set_xlim(-0.5, len(stress.levels) - 0.5)
        return np.array(stress.levels, dtype=object)
    values = np.append(tested, in_use).astype(float)
    low, high = values.min(), values.max()
    grid = np.geomspace(low, high, 200) if low > 0 else np.linspace(low, high, 200)
    grid = np.union1d(grid, values if len(values) < 1000 else in_use)
    term = stress.terms(grid)[0]
    term = term * np.sign(term[-1] - term[0])
    if stress.relation != "linear" and stress.width == 1 and (np.diff(term) >= 0).all():
        ax.set_xscale(
            "function", functions=(partial(_along, grid, term), partial(_along, term, grid))
        )
        if low > 0 and high > 20 * low and stress.relation == "power":
            ax.xaxis.set_major_locator(
                ticker.LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,))
            )
            ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.7g}"))
    return grid


def _along(known: Array, images: Array, values: Any) -> Array:
    """Interpolate, and extrapolate linearly into the margins, where a relation may be undefined."""
    inside = np.clip(values, known[0], known[-1])
    slope = (images[-1] - images[0]) / (known[-1] - known[0])
    return np.interp(inside, known, images) + (values - inside) * slope


def _nudge(ax: Axes, points: float) -> None:
    """Move the last line sideways on the page, not in the data."""
    from matplotlib.transforms import offset_copy

    figure: Any = ax.figure
    ax.lines[-1].set_transform(offset_copy(ax.transData, figure, x=points, units="points"))


def _draw_units(ax: Axes, test: AcceleratedFit, places: Array, x: Array) -> None:
    """Draw each unit at the time that it would have had at the covariates ``x``."""
    units, (low, high) = test.units, test.moved(x)[:2]
    exact, survived = units.lower == units.upper, units.upper == np.inf
    for rows, times, marker, name in (
        (exact, low, "o", "Failed"),
        (~exact & ~survived, high, "v", "Found failed"),
        (survived & (units.lower > test.plain.floor), low, "^", "Still working"),
    ):
        if len(chosen := np.flatnonzero(rows)):
            chosen = chosen[:: 1 + len(chosen) // _MOST_MARKERS]
            look: Any = {
                "ms": 5 if len(places) < 500 else 2,
                "mfc": None if marker == "o" else "none",
            }
            look |= {"marker": marker, "color": canvas.ink(ax), "linestyle": "", "alpha": 0.7}
            ax.plot(places[chosen], times[chosen], label=name, zorder=3, **look)


def plot_residuals(model: Any, *, ax: Axes | None = None, unit: str | None = None) -> Axes:
    """Plot the residuals of all units on the family's probability paper.

    A residual is a unit's time divided by the scale that the model gives its stresses, and is
    censored as the time is. In the normal, logistic and Gumbel families it is the time less μ.
    Under stress in steps it is the sum over the steps, and any known threshold is taken off first.
    Points that bend away from the line speak against the family.

    Parameters
    ----------
    model : fitted AcceleratedLife
        Also inside a pipeline or a `Bootstrap`.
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
    fit = accelerated(model)._test().residuals()
    unit = unit_of(model, unit, inputs=True)  # Steps of a pipeline act only on the stresses.
    family, ax = fit.method.family, canvas.axes(ax, height=4.7)
    residual = "Time ÷ fitted scale" if family.log_time else Timed("Time − fitted μ")
    canvas.finish(
        ax, f"{capitalised(family.name)} probability plot of residuals", residual, "", unit
    )
    return plot_probability(FittedLine(fit, name="Residuals"), alpha=None, ax=ax)


def accelerated(model: Any) -> AcceleratedLife:
    last = unwrap(model)[1]
    if not isinstance(last, AcceleratedLife):
        raise TypeError(f"model must be a fitted AcceleratedLife, got {model!r}")
    return last
