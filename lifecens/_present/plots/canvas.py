"""Draw on axes that may be a user's: with their style, scales, labels and earlier plots."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from lifecens._core.summary import printable
from lifecens._present.plots import placing
from lifecens._present.plots.units import Timed

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


def axes(ax: Axes | None, height: float = 4.2) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(6.8, height), layout="constrained")[1]
        vars(ax)["_lifecens_grown"] = np.zeros(2)  # inches that the figure has added for a legend
    if not ax.has_data():
        ax.grid(color=ink(ax), alpha=0.12, linewidth=0.8)
        ax.set_axisbelow(True)
        vars(ax).pop("_lifecens_units", None)  # of plots that have been cleared away
    return ax


def ink(ax: Axes) -> str:
    """A neutral colour that stands out from the background."""
    from matplotlib import colors, rcParams

    *background, opacity = colors.to_rgba(ax.get_facecolor())
    if not opacity:
        return colors.to_hex(rcParams["text.color"])
    return "#222222" if np.mean(background) > 0.5 else "#eeeeee"


def next_colour(ax: Axes) -> Any:
    """Take the next colour of the axes' own cycle, so that it differs from a user's lines."""
    (line,) = ax.plot([], [], scalex=False, scaley=False)
    line.remove()
    return line.get_color()


def literal(text: object) -> str:
    """Escape a user's text, so that it is not read as mathematics and has no control characters."""
    from matplotlib import rcParams

    shown = printable(str(text), keep_lines=True)
    return shown.replace("$", r"\$") if rcParams["text.parse_math"] else shown


def own_label(ax: Axes, text: str) -> str:
    """A legend entry unlike any that the axes have."""
    label, taken = literal(text), ax.get_legend_handles_labels()[1]
    label = f" {label}" if label.startswith("_") else label  # or the legend would leave it out
    numbered = (label if n == 1 else f"{label} ({n})" for n in count(1))
    return next(label for label in numbered if label not in taken)


def shared_label(ax: Axes, text: str) -> str | None:
    """A legend entry that explains a kind of mark, and so is needed only once."""
    return None if text in ax.get_legend_handles_labels()[1] else text


def is_log(ax: Axes, axis: str = "x") -> bool:
    return getattr(ax, f"get_{axis}scale")() == "log"


@contextmanager
def off_view(ax: Axes) -> Iterator[None]:
    """Keep what is drawn in this context from widening the axis limits."""
    before = ax.dataLim.get_points().copy()
    yield
    ax.dataLim.set_points(before)


def keep_in_view(ax: Axes, artist: Artist, axis: str, *edges: float, snug: bool = True) -> None:
    """Widen the view to these values, with no margin past them if ``snug``.

    Autoscaling does the rest. It keeps earlier plots in view, respects limits that the user has
    set, and follows a later change of scale, none of which fixed limits would do.
    """
    points = np.column_stack([edges, edges])
    ax.update_datalim(points, updatex=axis == "x", updatey=axis == "y")
    if snug:
        getattr(artist.sticky_edges, axis).extend(edges)
    ax.autoscale_view(scalex=axis == "x", scaley=axis == "y")


def finish(ax: Axes, title: str, x: str | Timed, y: str | Timed, unit: str | None = None) -> Axes:
    """Label the axes, except where they have a label already, and add the legend."""
    if not ax.get_title():
        ax.set_title(literal(title))
    for axis, label in (ax.xaxis, x), (ax.yaxis, y):
        if axis.get_label_text():
            continue
        axis.set_label_text(literal(label.text(None) if isinstance(label, Timed) else label))
        if isinstance(label, Timed):
            vars(axis)["_lifecens"] = label, axis.get_label_text()
    units = vars(ax).setdefault("_lifecens_units", {})
    if unit:
        units[unit] = None
    name_unit(ax, " or ".join(units))  # Fits in different units must not pass for one.
    placing.legend(ax)
    return ax


def name_unit(ax: Axes, unit: str | None) -> None:
    """Name the unit on each axis of times or rates, unless its label is the user's own."""
    for axis in ax.xaxis, ax.yaxis:
        label, written = vars(axis).get("_lifecens", (None, None))
        if unit and label and written == axis.get_label_text():
            axis.set_label_text(literal(label.text(unit)))
            vars(axis)["_lifecens"] = label, axis.get_label_text()


def log_axis(ax: Axes, low: float, high: float) -> None:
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
