"""A plot as a picture that the page carries within itself."""

import base64
import io
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from lifecens._present.plots import canvas
from lifecens._present.report.document import Block, Picture, printable
from lifecens._present.report.numbers import plain

_STYLE = {
    "svg.fonttype": "none",  # The browser draws the text, and has fonts for every script.
    "svg.hashsalt": "lifecens",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
# Inches across and of the plot's height, and the characters that the legend has room for.
_WIDE, _NARROW = (7.0, 3.3, 110), (3.9, 2.9, 56)
_LONGEST_TICK = 20
_LEGEND_LINE = 0.165  # inches
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def picture(
    title: str, caption: str, draw: Callable[..., Any], unit: str | None
) -> Iterator[Block]:
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(layout="constrained")
        draw(ax=(ax := figure.subplots()))
        ax.set_title("")  # The caption has it, where it can wrap.
        for axis in ax.xaxis, ax.yaxis:
            if unit and axis.get_label_text() in ("Time", "Time ahead"):
                axis.set_label_text(f"{axis.get_label_text()} ({canvas.literal(unit)})")
            if axis.get_scale() == "linear" and 1e3 < max(axis.get_view_interval()) < 1e7:
                axis.set_major_formatter(lambda value, _: plain(round(value, 9)))
            axis.set_label_text(printable(_shortened(axis.get_label_text(), 50)))
        names = [tick.get_text() for tick in ax.get_xticklabels()]  # of categories, if long
        if any(len(name) > _LONGEST_TICK and "\\mathdefault" not in name for name in names):
            ax.set_xticks(ax.get_xticks(), [_shortened(name, _LONGEST_TICK) for name in names])
        if legend := ax.get_legend():
            legend.remove()
        wide, narrow = (_drawing(figure, ax, *size) for size in (_WIDE, _NARROW))
    yield Picture(title, caption, wide, narrow)


def _drawing(figure: Any, ax: Any, width: float, height: float, room: int) -> str:
    """With the legend under the plot, where it hides no data."""
    from matplotlib.collections import PolyCollection

    entries = zip(*ax.get_legend_handles_labels(), strict=True)
    ordered = sorted(entries, key=lambda entry: isinstance(entry[0], PolyCollection))  # bands last
    handles, labels = [handle for handle, _ in ordered], [label for _, label in ordered]
    labels = [textwrap.fill(printable(_shortened(text, 150)), room - 6) for text in labels]
    longest = max((len(line) for text in labels for line in text.splitlines()), default=0)
    columns = max(min(room // (longest + 8), len(labels)), 1)
    lines = -(-sum(1 + text.count("\n") for text in labels) // columns)
    ax.tick_params("x", labelrotation=0 if width > _NARROW[0] else 35)
    figure.set_size_inches(width, height + _LEGEND_LINE * lines)
    legend = figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=8
    )
    figure.savefig(svg := io.StringIO(), format="svg", metadata=_NO_METADATA)
    legend.remove()
    text = printable(svg.getvalue()[svg.getvalue().index("<svg") :])
    text = re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL)
    return "data:image/svg+xml;base64," + base64.b64encode(text.encode()).decode()


def _shortened(text: str, most: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1].rstrip("\\") + "…"
