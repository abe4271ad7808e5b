"""Put a legend where it covers nothing that is drawn.

A layout engine resizes the axes until the figure is shown, so no corner is sure to stay free. There
the legend stands outside, and the engine makes room. Other axes keep their size, so they hold the
legend if they have a free place, and otherwise shrink to make room for it.
"""

from __future__ import annotations

import textwrap
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.transforms import Bbox

_INSIDE: dict[Any, tuple[float, float]] = {
    "upper left": (0, 0), "upper right": (1, 0), "lower right": (1, -1), "lower left": (0, -1),
    "center right": (1, -0.5), "center left": (0, -0.5),
    "upper center": (0.5, 0), "lower center": (0.5, -1),
}  # fmt: skip
_GAP = 5  # points around a legend, which is more than half a marker
_HANDLE = 30  # points that an entry takes beside its text


def legend(ax: Axes) -> None:
    """Give the axes a legend of all their labelled marks, with the bands last."""
    entries = zip(*ax.get_legend_handles_labels(), strict=True)
    ordered = sorted(entries, key=lambda entry: entry[0] in ax.collections)
    if not ordered:
        return
    handles, labels = zip(*ordered, strict=True)
    make = partial(ax.legend, handles, fontsize="small")
    if (taken := vars(ax).pop("_lifecens_room", None)) and taken[1] == ax.get_position().bounds:
        _move(ax, taken[0])  # An earlier legend gives back its room.
    box, point = make(labels, loc="upper left"), ax.figure.dpi / 72
    first, whole = box.get_window_extent(), np.array(ax.bbox.size)
    if (whole < first.size).any():
        make = partial(make, fontsize="x-small", labelspacing=0.3)
        box = make(labels, loc="upper left")
        first = box.get_window_extent()
    slack = whole - first.size - 2 * (first.x0 - ax.bbox.x0)  # how far it can move inside
    if not _is_laid_out(ax) and (slack > 0).all():
        for place, shift in _INSIDE.items():
            if not _covers(ax, first.translated(*slack * shift).padded(_GAP * point)):
                box.set_loc(place)
                return
    _outside(ax, make, labels, np.divide(first.size, point))


def _covers(ax: Axes, area: Bbox) -> bool:
    """Whether this area of the display touches a point, a line, a bar or a band."""
    ax.get_xlim(), ax.get_ylim()  # Matplotlib puts off autoscaling until it is asked.
    shapes = [(patch.get_path(), patch.get_transform(), True) for patch in ax.patches]
    points = [np.empty((0, 2))]
    for line in ax.lines:
        if line.get_linestyle() == "None":
            points.append(line.get_transform().transform(line.get_xydata()))
        else:
            shapes.append((line.get_path(), line.get_transform(), False))
    for marks in ax.collections:
        points.append(marks.get_offset_transform().transform(marks.get_offsets()))  # a scatter
        shapes += [(path, marks.get_transform(), True) for path in marks.get_paths()]
    return bool(area.count_contains(np.concatenate(points))) or any(
        transform.transform_path(path).intersects_bbox(area, filled)
        for path, transform, filled in shapes
    )


def _outside(ax: Axes, make: Any, labels: tuple[str, ...], size: Any) -> None:
    """Put the legend under the axes, or beside them if that takes a smaller share of them.

    ``size`` is that of the legend in one column. All lengths are in points.
    """
    from matplotlib.transforms import ScaledTranslation

    figure: Any = ax.figure
    point = figure.dpi / 72
    grown = vars(ax).get("_lifecens_grown")
    if grown is not None:  # The figure is ours, so it grows and the plot keeps its size.
        figure.set_size_inches(figure.get_size_inches() - grown)
    width, height = ax.bbox.size / point
    columns = int(np.clip(width // (size[0] + 2 * _GAP), 1, len(labels)))
    beside = int(np.ceil(size[1] / height))
    if beside * size[0] / width < size[1] / columns / height:
        box = make(labels, loc="upper left", bbox_to_anchor=(1, 1), ncols=beside, frameon=False)
        room = np.array([box.get_window_extent().width / point + _GAP, 0])
    else:
        if size[0] > width:
            labels = _wrapped(labels, max(width - _HANDLE, 0) / (size[0] - _HANDLE))
        tick: Any = ax.xaxis.get_major_ticks(1)[0]
        drop = tick.get_tick_padding() + tick.get_pad() + ax.xaxis.labelpad
        drop += 1.2 * (float(tick.label1.get_fontsize()) + float(ax.xaxis.label.get_fontsize()))
        below = ax.transAxes + ScaledTranslation(0, -drop / 72, figure.dpi_scale_trans)
        anchor = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below, "borderaxespad": 0}
        box = make(labels, loc="upper center", ncols=columns, frameon=False, **anchor)
        off_figure = max(drop - ax.bbox.y0 / point, 0)
        room = np.array([0, box.get_window_extent().height / point + off_figure])
    if grown is not None:
        vars(ax)["_lifecens_grown"] = room / 72
        figure.set_size_inches(figure.get_size_inches() + room / 72)
    if not _is_laid_out(ax):
        x, y, across, up = before = ax.get_position().bounds
        right, bottom = np.minimum(room / (width, height), 0.7) * (across, up)
        _move(ax, (x, y + bottom, across - right, up - bottom))
        vars(ax)["_lifecens_room"] = before, ax.get_position().bounds


def _wrapped(labels: tuple[str, ...], share: float) -> tuple[str, ...]:
    """The labels in lines that have at most this share of the longest one's length."""
    longest = max(len(line) for label in labels for line in label.splitlines())
    most = max(int(share * longest), 16)
    return tuple(textwrap.fill(label, most, break_long_words=False) for label in labels)


def _is_laid_out(ax: Axes) -> bool:
    from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine

    figure: Any = ax.figure
    is_active = isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine | TightLayoutEngine)
    return is_active and ax.get_subplotspec() is not None


def _move(ax: Axes, bounds: Any) -> None:
    in_layout = ax.get_in_layout()
    ax.set_position(bounds)
    ax.set_in_layout(in_layout)  # Otherwise a later tight_layout would pass these axes by.
