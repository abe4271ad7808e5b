"""The plots of a page, as pictures that it carries within itself."""

import base64
import io
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from lifecens._inference.targets import Quantile, Survival
from lifecens._plots import canvas
from lifecens._plots.curves import plot_survival
from lifecens._plots.forecast import plot_forecast
from lifecens._plots.life_stress import plot_life_stress
from lifecens._plots.probability import plot_probability
from lifecens._plots.residuals import plot_residuals
from lifecens._report.answers import Answers
from lifecens._report.document import Block, Picture, attempt, printable
from lifecens._report.numbers import plain_percent
from lifecens._report.question import Question
from lifecens._report.subject import Subject

_MOST_BANDS = 4  # more would hide each other
_MOST_STRESSES = 3
_STYLE = {
    "svg.fonttype": "none",  # The browser draws the text, and has fonts for every script.
    "svg.hashsalt": "lifecens",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
# Inches across and of the plot's height, and the characters that the legend has room for.
_WIDE, _NARROW = (7.0, 3.3, 110), (3.9, 2.9, 56)
_LEGEND_LINE = 0.165  # inches
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))

_PROBABILITY = (
    "Each point is a failure: its time, and the share of units that had failed by then. Points "
    "that follow the line speak for the model."
)
_SURVIVAL = "The share of units still working at each age: the model, and the data without one."


def pictures(subject: Subject, question: Question, answers: Answers) -> list[Block]:
    blocks = []
    for title, caption, draw in _plots(subject, question, answers):
        blocks += attempt(f"The plot “{title}”", _picture, title, caption, draw, question.unit)
    return blocks


def _plots(subject: Subject, question: Question, answers: Answers) -> Iterator[Any]:
    model, alpha = subject.model, question.alpha
    if subject.kind == "no failures":
        caption = "The reliability that the test has shown, if the shape is as assumed."
        yield "Reliability shown", caption, partial(_demonstrated, subject, alpha)
        return
    if subject.kind == "stresses":
        yield from _stress_plots(subject, question)
        return
    for life, table in answers.forecasts[:_MOST_BANDS]:
        caption = "Failures to come among the units still running. The band allows for chance too."
        draw = partial(plot_forecast, life.model, table.index.max(), alpha=alpha)
        yield f"Forecast {life.where}".strip(), caption, draw
    band = alpha if len(subject.lives) <= _MOST_BANDS else None
    shading = f" Shading marks two-sided {plain_percent(1 - alpha)} bounds." * (band is not None)
    yield "Probability plot", _PROBABILITY + shading, partial(plot_probability, model, alpha=band)
    yield "Reliability over time", _SURVIVAL + shading, partial(plot_survival, model, alpha=band)


def _stress_plots(subject: Subject, question: Question) -> Iterator[Any]:
    model, use, alpha = subject.model, subject.use, question.alpha
    stresses = subject.last._test().covariates.names
    asked = [t.p for t in question.targets if isinstance(t, Quantile) and t.age is None]
    fractions = sorted({*(asked[:1] or [0.1]), 0.5, 0.9})
    caption = "The lines are the times by which so many percent fail."
    if len(stresses) > 1:
        caption += " Each unit's time is moved to the use value of the other columns."
    for name in stresses[:_MOST_STRESSES] if use is not None or len(stresses) == 1 else []:
        draw = partial(plot_life_stress, model, use, stress=name, p=fractions, alpha=alpha)
        yield f"Life against {name}", caption, draw
    draw = partial(plot_probability, model, alpha=None)
    yield "Probability plot of each level", _PROBABILITY, draw
    caption = "All units, with the effect of stress taken out. A bend speaks against the family."
    yield "Residuals", caption, partial(plot_residuals, model)


def _demonstrated(subject: Subject, alpha: float, ax: Any) -> None:
    longest = float(subject.sample.last_working())
    times = np.linspace(0, 1.5 * longest, 100)
    bound = subject.model.conf_int(alpha, targets=Survival(times))["lower"]
    canvas.axes(ax).plot(times, bound, label=f"Lower {plain_percent(1 - alpha)} bound")
    ax.fill_between(times, bound, 1, alpha=0.18, linewidth=0)
    ax.axvline(longest, color=canvas.ink(ax), linestyle=":", lw=1, label="Longest running time")
    ax.set_xlim(0, times[-1])
    canvas.finish(ax, "", "Time", "Survival probability")


def _picture(title: str, caption: str, draw: Callable[..., Any], unit: str) -> Iterator[Block]:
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
            axis.set_label_text(printable(_shortened(axis.get_label_text(), 50)))
        if legend := ax.get_legend():
            legend.remove()
        wide, narrow = (_drawing(figure, ax, *size) for size in (_WIDE, _NARROW))
    yield Picture(title, caption, wide, narrow)


def _drawing(figure: Any, ax: Any, width: float, height: float, room: int) -> str:
    """With the legend under the plot, where it hides no data."""
    handles, labels = ax.get_legend_handles_labels()
    labels = [textwrap.fill(printable(_shortened(text, 150)), room - 6) for text in labels]
    longest = max((len(line) for text in labels for line in text.splitlines()), default=0)
    columns = max(min(room // (longest + 8), len(labels)), 1)
    lines = -(-sum(1 + text.count("\n") for text in labels) // columns)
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
