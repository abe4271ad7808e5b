"""Titles that name what is drawn, and legends that stay readable."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from lifecens._core.errors import capitalised
from lifecens._present.plots import canvas
from lifecens._present.plots.papers import Paper
from lifecens._present.plots.units import Timed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

PROBABILITY = "probability plot"
_WIDTH = 52  # characters in a line of the legend


class Drawn(NamedTuple):
    """What a curve remembers, for the fits that join it on the same axes."""

    kind: str  # of plot
    name: str  # of the model
    paper: Paper  # that it asks for
    straight: bool  # on that paper


def remember(line: Line2D, mark: Drawn) -> None:
    vars(line)["_lifecens"] = mark


def drawn(ax: Axes, kind: str) -> list[Drawn]:
    """The curves that plots of this kind have put on the axes, in order."""
    marks = [getattr(line, "_lifecens", None) for line in ax.lines]
    return [mark for mark in marks if mark and mark.kind == kind]


def entry(name: str, details: list[str]) -> str:
    """A name and its details, in lines that break between the details."""
    lines = [f"{name}:" if details else name]
    for number, detail in enumerate(details, 1):
        text = detail + "," * (number < len(details))
        if len(lines[-1]) + len(text) < _WIDTH:
            lines[-1] += f" {text}"
        else:
            lines.append(text)
    return "\n".join(lines)


def _title(marks: list[Drawn]) -> str:
    """Name the model if all curves share one, and the paper if it is not the model's own."""
    kind, name, paper, straight = marks[0]
    alike = all((mark.name, mark.straight) == (name, straight) for mark in marks)
    title = f"{name} {kind}" if alike else kind
    if kind == PROBABILITY and not (alike and straight):
        title = f"{f'{name} fit' if alike else 'fits'} on {paper.name or name} probability paper"
    return capitalised(title)


def finish(ax: Axes, kind: str, y: str | Timed, unit: str | None) -> Axes:
    """Set the title, labels and legend from all the curves now on the axes."""
    if ax.get_title() == vars(ax).get("_lifecens_title"):  # not the user's own
        ax.set_title("")
    title = _title(drawn(ax, kind))
    vars(ax)["_lifecens_title"] = canvas.literal(title)
    return canvas.finish(ax, title, Timed("Time"), y, unit)
